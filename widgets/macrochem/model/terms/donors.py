"""Cells with several donors build biomass from each in the proportion in which they break them down.

The anabolic reaction is written with one donor. Growth on another is that reaction, less the catabolism of as much of
the first donor as it takes, plus the catabolism of as many electrons of the other. So the first donor may be unused.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from macrochem.model.algebra import Tensor
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.observations import once_per_study
from macrochem.model.state import State
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.base import Term
from macrochem.study.study import Study


class Donors(Term):
    def apply(self, inputs: Inputs, state: State) -> None:
        chemistry = stoichiometry(inputs.study)
        for population in _sharing(inputs):
            moved = borrowed(inputs, state.extents, population)
            state.mean = state.mean + (moved @ chemistry.matrix.T)[state.rows.condition]
            state.substrate = state.substrate + moved @ chemistry.substrate.T

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        if _sharing(inputs):
            yield "Biomass was built from the donors in the proportion in which they were catabolised."


def net_extents(inputs: Inputs, extents: Tensor) -> Tensor:
    """(..., reaction): those that give each compound's change with the reactions as written. One may be negative."""
    return sum((borrowed(inputs, extents, population) for population in _sharing(inputs)), extents)


def borrowed(inputs: Inputs, extents: Tensor, population: int) -> Tensor:
    """(..., reaction): what growth on the other donors adds to the extents."""
    if population not in _sharing(inputs):
        return 0.0
    chemistry = stoichiometry(inputs.study)
    anabolic = chemistry.anabolic[population]
    taken = chemistry.substrate[population] * (np.arange(len(chemistry.reactions)) != anabolic)
    exchange = taken[:, None] * _exchanges(inputs.study)[population]
    return (extents[..., anabolic] / (extents @ taken))[..., None] * (extents @ exchange)


def _sharing(inputs: Inputs) -> list[int]:
    return [p for p, own in enumerate(_exchanges(inputs.study)) if inputs.priors.variant.shares_donors and own.any()]


@once_per_study
def _exchanges(study: Study) -> np.ndarray:
    """(population, reaction, reaction): the extents to add to a unit of anabolism, to run it on a reaction's donor."""
    chemistry = stoichiometry(study)
    reactions, unit = chemistry.reactions, np.eye(len(chemistry.reactions))
    found = np.zeros((len(chemistry.anabolic), *unit.shape))
    for p, population in enumerate(study.system.populations):
        donors = [species for species in population.substrates if species.electrons > 0]
        if len(donors) < 2:
            continue
        electrons = np.array([[max(-r.coefficient(s.pool), 0) * s.electrons for s in donors] for r in reactions])
        products = [s for s in study.system.species if s not in donors]
        made = np.array([[r.coefficient(s.pool) * s.electrons for s in products] for r in reactions])
        needed, gives = electrons[chemistry.anabolic[p]], electrons.sum(axis=1)
        fed = [r for r in chemistry.catabolic(p) if gives[r] > 0]
        first = [r for r in fed if np.array_equal(electrons[r] > 0, needed > 0)]
        for r in (r for r in fed if first and r not in first):
            swaps = [needed.sum() * (unit[r] / gives[r] - unit[own] / gives[own]) for own in first]
            # Where both donors give the same products, those cancel.
            found[p, r] = min(swaps, key=lambda swap: np.abs(swap @ made).sum())
    return found
