"""Everything that one run of the sampler needs, and the model that the terms make of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from macrochem.model.algebra import Tensor
from macrochem.model.layout import Block, Layout
from macrochem.model.observations import Rows, group_rows
from macrochem.model.options import Options
from macrochem.model.priors import Priors, derive_priors
from macrochem.model.results.extension import Extension
from macrochem.model.results.quantities import Quantity
from macrochem.model.screen import Allowances, Findings, allow, screen
from macrochem.model.terms import TERMS
from macrochem.model.terms.base import Posterior, State
from macrochem.study.study import Measurement, Study


@dataclass(frozen=True, eq=False)
class Problem:
    study: Study
    options: Options
    priors: Priors
    mask: np.ndarray  # (culture, measurement): the values that count.
    allowances: Allowances
    findings: Findings | None = None  # What led to the allowances. A saved fit keeps only those.
    extension: Extension = field(default_factory=Extension)  # Known once `options.extend` has been sampled.

    @cached_property
    def layout(self) -> Layout:
        layout = Layout()
        for term in TERMS:
            term.declare(self, layout)
        return layout

    @cached_property
    def room(self) -> np.ndarray:
        """(culture, measurement): the extra sd that takes the weight off a suspect value."""
        room = np.zeros(self.mask.shape)
        for culture, measurement, sd in self.allowances.values:
            room[culture, measurement] = sd
        return room

    @cached_property
    def grouped(self) -> tuple[Rows, np.ndarray]:
        """The fewest rows that give the same density, and each culture's row."""
        merge = self.options.likelihood == "normal" and "culture_size" not in self.layout.blocks
        return group_rows(self.study, self.mask, self.room, merge)

    @cached_property
    def compiled(self) -> dict[bool, Any]:
        """What PyTensor compiled for it, kept for a second attempt at sampling."""
        return {}

    @property
    def measured(self) -> list[Measurement]:
        """The measurements that are switched on."""
        return [m for m, on in zip(self.study.measurements, self.mask.sum(axis=0), strict=True) if on]

    def expect(
        self,
        rows: Rows,
        coordinates: Mapping[str, Tensor],
        values: Mapping[str, Tensor] | None = None,
        blocks: Mapping[str, Block] | None = None,
    ) -> State:
        """What the model expects of `rows`, from each block's coordinates or values."""
        state = State(rows, blocks or self.layout.blocks, coordinates, dict(values or {}))
        for term in TERMS:
            term.apply(self, state)
        return state

    def report(self, posterior: Posterior) -> list[Quantity]:
        return [quantity for term in TERMS for quantity in term.report(self, posterior)]

    def without(self, cultures: np.ndarray) -> Problem:
        """The same model and priors, blind to some cultures."""
        mask = self.mask.copy()
        mask[cultures] = False
        return replace(self, mask=mask)


def on_equal_terms(problems: Sequence[Problem]) -> list[Problem]:
    """Keep only the allowances that every problem needs, or wrong chemistry would be excused by its own."""
    names = set.intersection(*(set(problem.allowances.assays) for problem in problems))
    assays = {name: sd for name, sd in problems[0].allowances.assays.items() if name in names}
    room = np.min([problem.room for problem in problems], axis=0)
    return [replace(problem, allowances=Allowances.of(assays, room)) for problem in problems]


def pose(study: Study, options: Options, priors: Priors | None = None, allowances: Allowances | None = None) -> Problem:
    priors = priors or derive_priors(study, options)
    mask = study.observed(options.drop, options.replicates)
    if allowances is not None:
        return Problem(study, options, priors, mask, allowances)
    findings = screen(study, priors, mask)
    return Problem(study, options, priors, mask, allow(findings, options, mask), findings)
