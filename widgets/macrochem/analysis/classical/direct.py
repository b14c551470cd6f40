"""The yields that people work out by hand, one per culture, to set beside the model's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.errors import InputError
from macrochem.model.options import resolve_options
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
