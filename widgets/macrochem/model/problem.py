"""Everything that one run of the sampler needs, and the model that the terms make of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from macrochem.model.algebra import Tensor
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Block, Layout
from macrochem.model.observations import Rows, group_rows
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.extension import Extension
from macrochem.model.results.quantities import Quantity
from macrochem.model.state import Posterior, State
from macrochem.model.terms import terms_of
from macrochem.model.variant import variant_of
from macrochem.study.study import Study


@dataclass(frozen=True, eq=False)
class Problem(Inputs):
    extension: Extension = field(default_factory=Extension)  # Known once `options.extend` has been sampled.

    @cached_property
    def layout(self) -> Layout:
        layout = Layout(self.study)
        for term in terms_of(self.priors.variant):
            term.declare(self, layout)
        return layout

    @cached_property
    def grouped(self) -> tuple[Rows, np.ndarray]:
        """The fewest rows that give the same density, and each culture's row."""
        # Student's t has no sufficient statistics.
        groups = self.layout.groups("block", "culture") if self.options.likelihood == "normal" else None
        return group_rows(self.study, self.observations, self.mask, self.added_sd, groups)

    @cached_property
    def by_culture(self) -> Rows:
        return group_rows(self.study, self.observations, self.mask, self.added_sd, None)[0]

    @cached_property
    def compiled(self) -> dict[object, Any]:
        """What was recorded or compiled for it, kept for a second attempt at sampling."""
        return {}

    @cached_property
    def rivals(self) -> tuple[Problem, ...]:
        """The problem under each of its explanations."""
        if len(self.explanations) == 1:
            return (self,)
        return tuple(replace(self, assumed=number) for number in range(len(self.explanations)))

    def likeliest(self) -> Problem:
        """The same parameters, with all draws going to the most probable explanation."""
        if len(self.explanations) == 1:
            return self
        certain = (replace(own, probability=float(number == 0)) for number, own in enumerate(self.explanations))
        return replace(self, explanations=tuple(certain), assumed=0)

    def expect(
        self,
        rows: Rows,
        coordinates: Mapping[str, Tensor],
        values: Mapping[str, Tensor] | None = None,
        blocks: Mapping[str, Block] | None = None,
    ) -> State:
        """What the model expects of `rows`, from each block's coordinates or values."""
        layout = self.layout if blocks is None else replace(self.layout, blocks=dict(blocks))
        state = State(rows, layout, coordinates, dict(values or {}))
        for term in terms_of(self.priors.variant):
            term.apply(self, state)
        return state

    def report(self, posterior: Posterior) -> list[Quantity]:
        return [quantity for term in terms_of(self.priors.variant) for quantity in term.report(self, posterior)]

    def describe(self) -> list[str]:
        """The terms in use, as sentences for the methods of a paper."""
        return [sentence for term in terms_of(self.priors.variant) for sentence in term.describe(self, self.layout)]

    def without(self, cultures: np.ndarray) -> Problem:
        """The same model and priors, blind to some cultures."""
        mask = self.mask.copy()
        mask[cultures] = False
        return replace(self, mask=mask)


def derive_priors(study: Study, options: Options) -> Priors:
    priors = Priors({}, {}, variant_of(study, options))
    for term in terms_of(priors.variant):
        term.priors(study, options, priors)
    priors.override(options.prior)
    return priors


def pose(study: Study, options: Options, priors: Priors | None = None) -> Problem:
    """The problem if nothing went grossly wrong. `faults.search` adds the other explanations."""
    return Problem(
        study, options, priors or derive_priors(study, options), study.observed(options.drop, options.replicates)
    )
