"""The yields that people work out by hand, one per culture, to set beside the model's."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from macrochem.analysis.derived.yield_units import YieldScale
from macrochem.errors import InputError
from macrochem.model.observations import observations
from macrochem.model.options import resolve_options
from macrochem.model.results.fit import Fit
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.study.study import Study

PAPER_CELL_WEIGHT = 1.8e-13


@dataclass(frozen=True)
class DirectYield:
    """In C-mol/mol. `method` is the measurement that was set against the substrate, or "all compounds"."""

    culture: str
    condition: str
    method: str
    value: float
    population: str | None = None


def direct_yields(
    study: Study,
    *,
    cell_weight: float = PAPER_CELL_WEIGHT,
    drop: tuple[str, ...] | list[str] | None = None,
    replicates: int | None = None,
) -> tuple[DirectYield, ...]:
    """Yields from the substrate and one other measurement, wherever the pair determines it.

    Counts are multiplied by the assumed `cell_weight` in g. Where no single compound will do, as with several
    catabolic reactions, all the compounds are used together. Noise can make a direct yield negative.
    """
    if isinstance(cell_weight, bool) or not isinstance(cell_weight, int | float) or not 0 < cell_weight < np.inf:
        raise InputError(f"cell_weight: {cell_weight!r} is not a weight. Give grams per cell, such as 1.8e-13.")
    options, chemistry = resolve_options(study, drop=drop, replicates=replicates), stoichiometry(study)
    mask = study.observed(options.drop, options.replicates)
    kinds = np.array([measurement.kind for measurement in study.measurements])
    matrix = chemistry.matrix / np.where(kinds == "cells", cell_weight, 1.0)[:, None]
    on = mask.any(axis=0) & (kinds != "od")
    found = []
    for p, population in enumerate(study.system.populations):
        pools = {species.pool for species in population.substrates}
        substrates = [m for m in np.flatnonzero(on) if study.measurements[m].pool in pools]
        biomass, used = np.eye(matrix.shape[1])[chemistry.anabolic[p]], chemistry.substrate[p]
        methods = {study.measurement_names[m]: [*substrates, m] for m in np.flatnonzero(on) if m not in substrates}
        methods["all compounds"] = list(np.flatnonzero(on & (kinds == "compound")))
        # Without the substrate, its use follows from the products, and the biomass must have been measured.
        measured = {
            f"{study.measurement_names[m]} and all compounds": [*methods["all compounds"], m]
            for m in np.flatnonzero(on & (kinds != "compound"))
        }
        methods, measured = (
            {
                name: rows
                for name, rows in tried.items()
                if rows and in_row_space(matrix[rows], biomass) and in_row_space(matrix[rows], used)
            }
            for tried in (methods, measured)
        )
        methods = methods or measured
        if any(kinds[rows[-1]] == "compound" for name, rows in methods.items() if name != "all compounds"):
            methods.pop("all compounds", None)
        owner = population.name if len(study.system.populations) > 1 else None
        for name, rows in methods.items():
            scale = np.where(kinds[rows] == "compound", 1.0, np.abs(matrix[rows]).max(axis=1))
            extents = study.values[:, rows] / scale @ np.linalg.pinv(matrix[rows] / scale[:, None]).T
            for i in np.flatnonzero(mask[:, rows].all(axis=1) & (extents @ used != 0)):
                value = float(extents[i] @ biomass / (extents[i] @ used))
                found.append(DirectYield(study.cultures[i], study.culture_conditions[i], name, value, owner))
    return tuple(found)


def converted(scale: YieldScale, direct: Iterable[DirectYield]) -> list[DirectYield]:
    """The direct yields in the unit of `scale`, less those that have no value in it."""
    position = {culture: i for i, culture in enumerate(scale.study.cultures)}

    def factor(found: DirectYield) -> float:
        own = position.get(found.culture)
        return scale.typical() if own is None else float(scale.by_culture(found.population)[own])

    scaled = (replace(found, value=found.value * factor(found)) for found in direct)
    return [found for found in scaled if np.isfinite(found.value)]


def over_substrate(fit: Fit, measurement: int) -> tuple[np.ndarray, np.ndarray]:
    """(culture): a measurement's change in its base unit, and the substrate used. Both are NaN unless both count."""
    study = fit.study
    changes = np.where(study.observed(fit.options.drop, fit.options.replicates), observations(study).values, np.nan)
    changes = changes * [own.to_basis for own in study.measurements]
    pools = [own.pool for own in study.measurements]
    (population, *others), unknown = study.system.populations, np.full(len(changes), np.nan)
    # In a co-culture, a substrate's net change is not what one population used.
    if others or any(species.pool not in pools for species in population.substrates):
        return unknown, unknown
    made, used = changes[:, measurement], -changes[:, [pools.index(s.pool) for s in population.substrates]].sum(axis=1)
    both = np.isfinite(made) & (used > 0)
    return np.where(both, made, np.nan), np.where(both, used, np.nan)


def numerators(study: Study, quantity: str) -> dict[str, int]:
    """For a yield that is one measurement over the substrate: that measurement, by the estimates' group."""
    kind = {"od_yield": "od", "cell_yield": "cells", "product_yield": "compound"}.get(quantity)
    return {own.name if own.pool else "": m for m, own in enumerate(study.measurements) if own.kind == kind}


def plain_ratios(fit: Fit, quantity: str) -> dict[str, float]:
    """The summed change over the summed substrate, by each estimate's index."""
    study, found = fit.study, {}
    for group, m in numerators(study, quantity).items():
        made, used = (np.bincount(study.condition_index, np.nan_to_num(own)) for own in over_substrate(fit, m))
        for c in np.flatnonzero(used):
            found[f"{group}:{study.conditions[c]}" if group else study.conditions[c]] = float(made[c] / used[c])
    return {e.index: found[e.index] for e in fit.select(quantity) if e.index in found}
