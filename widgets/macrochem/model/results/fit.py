"""The result of fitting a study."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from macrochem.display import Displayable
from macrochem.errors import check_choice
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.problem import Problem, pose
from macrochem.model.results.extension import Extension, function_name
from macrochem.model.results.netcdf import write_tree
from macrochem.model.results.quantities import Estimate, Quantity, to_dataset
from macrochem.model.sampling.diagnostics import Diagnostics
from macrochem.model.sampling.fast.density import extents_of
from macrochem.model.screen import Allowances
from macrochem.study.study import Study

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr

_STATUSES = ("failed", "untested", "passed")


@dataclass(frozen=True)
class Remedy:
    """Keys of a study file that act on a warning, once merged into the study's own."""

    label: str
    keys: Mapping[str, Any] = field(hash=False)


@dataclass(frozen=True)
class Check:
    """One check in plain words. `passed` is False for a warning, and None where the data could not test it."""

    code: str
    message: str
    passed: bool | None = False
    cultures: tuple[str, ...] = ()  # Those that it names.
    measurements: tuple[str, ...] = ()
    remedies: tuple[Remedy, ...] = ()  # The most helpful first.

    @property
    def status(self) -> Literal["passed", "failed", "untested"]:
        return "untested" if self.passed is None else "passed" if self.passed else "failed"

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Check:
        names = (tuple(stored.get(key, ())) for key in ("cultures", "measurements"))
        remedies = tuple(Remedy(**remedy) for remedy in stored.get("remedies", ()))
        return cls(stored["code"], stored["message"], stored["passed"], next(names), next(names), remedies)


@dataclass(frozen=True)
class PlainYield:
    """Measured biomass over measured substrate, in C-mol/mol, with no chemistry and no ash but the stated."""

    condition: str
    value: float
    method: str  # The measurement of biomass.


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayable):
    """Estimates, checks and posterior draws, with the study and the choices that led to them."""

    study: Study
    options: Options
    priors: Priors
    estimates: tuple[Estimate, ...]
    checks: tuple[Check, ...]
    diagnostics: Diagnostics
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    parameters: np.ndarray  # (chain, draw, parameter), as in the layout.
    versions: Mapping[str, str]
    allowances: Allowances
    plain_yields: tuple[PlainYield, ...] = ()
    extension: Extension = field(default_factory=Extension)

    @property
    def warnings(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.status == "failed")

    @property
    def quantities(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(estimate.quantity for estimate in self.estimates))

    def select(self, quantity: str) -> tuple[Estimate, ...]:
        """The estimates of one quantity; none if the fit lacks it."""
        return tuple(estimate for estimate in self.estimates if estimate.quantity == quantity)

    def summary(self, quantity: str = "yield") -> pd.DataFrame:
        """Mean, sd and 90% interval of one quantity. What the data do not identify is left empty."""
        import pandas as pd

        estimates = self.select(check_choice("quantity", quantity, self.quantities))
        frame = pd.DataFrame([asdict(estimate) for estimate in estimates]).set_index("index")
        frame.loc[~frame["identified"], ["mean", "sd", "q05", "q95"]] = np.nan
        bounds = [name for name in ("lower_bound", "upper_bound") if frame[name].notna().any()]
        return frame[["mean", "sd", "q05", "q95", "unit", "identified", *bounds]]

    def with_results(
        self, quantities: Sequence[Quantity] = (), estimates: Iterable[Estimate] = (), checks: Iterable[Check] = ()
    ) -> Fit:
        """The fit with more draws, estimates and checks. Warnings come first, in the order in which they were added."""
        ordered = sorted((*self.checks, *checks), key=lambda check: _STATUSES.index(check.status))
        posterior = self.posterior.assign(to_dataset(list(quantities))) if quantities else self.posterior
        more = replace(self, estimates=(*self.estimates, *estimates), checks=tuple(ordered), posterior=posterior)
        # The model and its parameters are the same, so what was worked out from them still holds.
        vars(more).update({name: vars(self)[name] for name in ("problem", "extents") if name in vars(self)})
        return more

    @cached_property
    def problem(self) -> Problem:
        return replace(pose(self.study, self.options, self.priors, self.allowances), extension=self.extension)

    @cached_property
    def extents(self) -> np.ndarray:
        """(chain, draw, condition, reaction)"""
        return extents_of(self.problem, self.parameters)

    @property
    def ash(self) -> np.ndarray:
        """(chain, draw): the mass fraction of dry weight that is not organic."""
        if (block := self.problem.layout.blocks.get("ash")) is None:
            return np.full(self.parameters.shape[:2], self.study.ash)
        return 1 / (1 + np.exp(-self.parameters[..., block.first]))

    @cached_property
    def model(self) -> pm.Model:
        """The PyMC model that was sampled."""
        from macrochem.model.graph import build_model

        return build_model(self.problem)

    @cached_property
    def datatree(self) -> xr.DataTree:
        """The fit as ArviZ wants it, and as PyMC does with `model`. The log likelihood is by whole culture."""
        from macrochem.model.results.tree import build_tree

        return build_tree(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load_fit` and ArviZ both open."""
        from macrochem.model.results.tree import stored_groups

        options, extension = self.options.keywords(), None
        if function := options.pop("extend", None):
            extension = {"name": function_name(function), "determined": sorted(self.extension.determined, key=str)}
        record = {
            "extension": extension,
            "study": self.study.to_dict(),
            "options": options,
            "priors": self.priors.to_dict(),
            "allowances": asdict(self.allowances),
            "versions": dict(self.versions),
        }
        write_tree(stored_groups(self), record | self.to_dict(), path)

    def to_dict(self) -> dict[str, Any]:
        """What `macrochem fit --json` prints."""
        return {
            "estimates": [asdict(estimate) for estimate in self.estimates],
            "warnings": [warning.to_dict() for warning in self.warnings],
            "checks": [{**asdict(check), "status": check.status} for check in self.checks],
            "plain_yields": [asdict(plain) for plain in self.plain_yields],
            "diagnostics": asdict(self.diagnostics),
        }

    def __repr__(self) -> str:
        codes = ", ".join(dict.fromkeys(warning.code for warning in self.warnings)) or "none"
        return f"<Fit of {self.study.name!r}: cell weight {self.options.cell_weight}; warnings: {codes}>"


@cache
def current_versions() -> dict[str, str]:
    found = {}
    for name in ("macrochem", "pymc", "nutpie", "arviz", "numba", "numpy"):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
