"""The draws of a fit, with what is needed to rebuild the model that they came from."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from macrochem.model.faults.kinds import Allowances, Explanation
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.problem import Problem, pose
from macrochem.model.results.extension import Extension
from macrochem.model.results.quantities import Estimate
from macrochem.model.state import natural
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.donors import net_extents
from macrochem.study.study import Study

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    study: Study
    options: Options
    priors: Priors
    explanations: tuple[Explanation, ...]  # Of what went grossly wrong, if anything. The most probable is first.
    estimates: tuple[Estimate, ...]
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    parameters: np.ndarray  # (chain, draw, parameter), as in the layout.
    extension: Extension = field(default_factory=Extension)

    @property
    def quantities(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(estimate.quantity for estimate in self.estimates))

    def select(self, quantity: str) -> tuple[Estimate, ...]:
        """The estimates of one quantity; none if the fit lacks it."""
        return tuple(estimate for estimate in self.estimates if estimate.quantity == quantity)

    @cached_property
    def problem(self) -> Problem:
        posed = pose(self.study, self.options, self.priors)
        return replace(posed, explanations=self.explanations, extension=self.extension)

    @property
    def allowances(self) -> Allowances:
        """What the most probable explanation changes in the model."""
        return self.explanations[0].allowances

    @property
    def explanation(self) -> np.ndarray:
        """(chain, draw): the position in `explanations` of the one that each draw assumes."""
        if "explanation" in self.sample_stats:
            return self.sample_stats["explanation"].to_numpy()
        return np.zeros(self.parameters.shape[:2], dtype=int)

    @property
    def likeliest_parameters(self) -> np.ndarray:
        """(chain, draw, parameter): the draws under the most probable explanation, which is that of `problem`."""
        return self.parameters[:, self.explanation[0] == 0] if len(self.explanations) > 1 else self.parameters

    @cached_property
    def extents(self) -> np.ndarray:
        """(chain, draw, condition, reaction). Times the reactions' coefficients, they give each compound's change."""
        chemistry, shape = stoichiometry(self.study), (*self.parameters.shape[:2], -1, len(self.study.conditions))
        is_anabolic = np.isin(np.arange(len(chemistry.reactions)), chemistry.anabolic)
        extents = np.empty((*shape[:2], shape[3], len(is_anabolic)))
        for name, own in (("anabolic_extent", is_anabolic), ("catabolic_extent", ~is_anabolic)):
            extents[..., own] = self.posterior[name].to_numpy().reshape(shape).swapaxes(2, 3)
        return np.asarray(net_extents(self.problem, extents))

    @property
    def ash(self) -> np.ndarray:
        """(chain, draw): the mass fraction of dry weight that is not organic."""
        if (block := self.problem.layout.blocks.get("ash")) is None:
            return np.full(self.parameters.shape[:2], self.study.ash)
        return np.asarray(natural(block, self.parameters[..., block.first]))
