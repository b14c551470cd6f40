"""What the figures that follow from a yield share: the draws that they come from, and whether the data fix them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Estimate, Quantity
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.study.study import Study


def by_condition(fit: Fit, variable: str) -> np.ndarray:
    """(chain, draw, condition, population)."""
    draws: np.ndarray = fit.posterior[variable].values
    return draws[..., None] if draws.ndim == 3 else draws.swapaxes(-1, -2)


def by_population(study: Study, name: str, unit: str, draws: np.ndarray) -> Quantity:
    """From draws of shape (chain, draw, condition, population)."""
    names = tuple(population.name for population in study.system.populations)
    if len(names) == 1:
        return Quantity(name, unit, draws[..., 0], {"condition": study.conditions})
    return Quantity(name, unit, draws.swapaxes(-1, -2), {"population": names, "condition": study.conditions})


def yields_of(study: Study, estimates: Iterable[Estimate], population: int) -> list[Estimate]:
    """A population's yields, in the order of the conditions."""
    name = study.system.populations[population].name
    found = {e.condition: e for e in estimates if e.quantity == "yield" and e.population in (None, name)}
    return [found[condition] for condition in study.conditions]


def follows_from_yield(study: Study, observed: np.ndarray, population: int, amount: np.ndarray) -> np.ndarray:
    """(condition): whether a known yield and the assays fix `amount @ extents` per biomass.

    With several catabolic reactions they need not: the split between them may be left to the prior.
    """
    chemistry = stoichiometry(study)
    if len(chemistry.catabolic(population)) == 1:
        return np.ones(len(study.conditions), dtype=bool)
    given = np.stack([np.eye(len(amount))[chemistry.anabolic[population]], chemistry.substrate[population]])
    measured = np.zeros((len(study.conditions), len(study.measurements)), dtype=bool)
    np.logical_or.at(measured, study.condition_index, observed & chemistry.linear)
    patterns, which = np.unique(measured, axis=0, return_inverse=True)
    return np.array([in_row_space(np.vstack([given, chemistry.matrix[rows]]), amount) for rows in patterns])[which]


def agrees_with_reactions(fit: Fit) -> np.ndarray:
    """(condition, population): whether the reported yield is the reactions' biomass over the substrate used.

    In a saved fit of format 2 it is mostly the plain ratio wherever a balance failed. What the reactions did is then in
    doubt, and so is whatever is worked out from them.
    """
    own = by_condition(fit, "anabolic_extent") / by_condition(fit, "substrate_used")
    return np.isclose(own.mean(axis=(0, 1)), by_condition(fit, "biomass_yield").mean(axis=(0, 1)), rtol=1e-6, atol=0)
