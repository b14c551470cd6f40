"""Which quantities the measurements could determine, however precise they were.

A quantity is determined if its gradient lies in the span of the measurements' gradients. A posterior alone cannot show
this, as pooling five vague priors also gives a narrow answer.
"""

from __future__ import annotations

import numpy as np

from macrochem.model.problem import Problem
from macrochem.model.rough import summarise, typical_extents
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.factors import is_stated

Key = tuple[str, str | None, str | None]  # Quantity, population or reaction, condition.


def determined(problem: Problem, extents: np.ndarray | None = None) -> dict[Key, bool]:
    """The structural test, at `extents` (condition, reaction) or at typical ones."""
    study, chemistry, options = problem.study, stoichiometry(problem.study), problem.options
    conditions, reactions = len(study.conditions), len(chemistry.reactions)
    typical = typical_extents(study)
    extents = np.tile(typical, (conditions, 1)) if extents is None else extents
    factors = list(dict.fromkeys(problem.layout.factors.values()))
    unit = np.eye(reactions + len(factors))

    def gradient(weights: np.ndarray) -> np.ndarray:
        """Of log(weights @ extents), by each condition's extents and log factors."""
        scaled = weights * typical
        relative = scaled / np.maximum(np.abs(extents / typical) @ np.abs(scaled), 1e-300)[:, None]
        return np.pad(relative * (extents @ chemistry.substrate.sum(axis=0))[:, None], ((0, 0), (0, len(factors))))

    def factor(m: int) -> np.ndarray:
        block = problem.layout.factors.get(m)
        return np.tile(unit[reactions + factors.index(block)] if block else 0 * unit[0], (conditions, 1))

    seen = summarise(study, _telling(problem)).count > 0
    rows = [seen[:, [m]] * (gradient(weights) - factor(m)) for m, weights in enumerate(chemistry.matrix)]
    targets: dict[tuple[str, str | None], np.ndarray] = {}
    borrowing = []
    names = [p.name if len(study.system.populations) > 1 else None for p in study.system.populations]
    for p, name in enumerate(names):
        biomass, used = gradient(np.eye(reactions)[chemistry.anabolic[p]]), gradient(chemistry.substrate[p])
        turnover = gradient(np.eye(reactions)[chemistry.catabolic(p)].sum(axis=0)) - biomass
        targets |= {("yield", name): biomass - used, ("yield_mass", name): biomass - used}
        targets |= {("anabolic_extent", name): biomass, ("substrate_used", name): used}
        targets["catabolic_turnover", name] = turnover
        for r in chemistry.catabolic(p):
            targets["catabolic_extent", chemistry.labels[r] if reactions > 2 else None] = gradient(np.eye(reactions)[r])
        if options.biomass_yield != "separate":
            borrowing.append(biomass - used)
    targets["total_biomass", None] = gradient(np.eye(reactions)[chemistry.anabolic].sum(axis=0))
    for m, block in problem.layout.factors.items():
        measurement = study.measurements[m]
        owner = (measurement.population or "total") if len(names) > 1 else None
        targets["cell_weight" if measurement.kind == "cells" else "od_factor", owner] = factor(m)
        population = chemistry.owner[np.flatnonzero(chemistry.matrix[m])[0]]
        per_substrate = gradient(chemistry.matrix[m]) - factor(m) - gradient(chemistry.substrate[population])
        targets["cell_yield" if measurement.kind == "cells" else "od_yield", owner] = per_substrate
        if is_stated(problem, block):
            rows.append(factor(m))
        elif options.cell_weight != "separate":
            borrowing.append(factor(m))

    for (quantity, owner), vector in targets.items() if problem.extension.determined else ():
        rows.append(vector * [[problem.extension.determines(quantity, owner, c)] for c in study.conditions])

    # What one condition determines, a pooled parameter carries to the others, which may determine more.
    while True:
        free = _null_space(np.stack(rows, axis=1))
        carried = [i for i, vector in enumerate(borrowing) if _is_fixed(free, vector).any()]
        if not carried:
            break
        rows += [borrowing.pop(i) for i in reversed(carried)]
    return {
        (quantity, owner, condition): bool(fixed)
        for (quantity, owner), vector in targets.items()
        for condition, fixed in zip(study.conditions, _is_fixed(free, vector), strict=True)
    }


def _telling(problem: Problem) -> np.ndarray:
    """(culture, measurement): not a value with a gross error of half its size, or one that its replicates share."""
    study, faults = problem.study, problem.explanations[problem.assumed].faults
    apart = [fault.place for fault in faults if fault.shifts_condition]
    largest = 0.5 * np.abs(np.nan_to_num(study.values)) * ~np.isin(study.condition_index, apart)[:, None]
    return problem.mask & (problem.added_sd <= largest)


def _null_space(rows: np.ndarray) -> np.ndarray:
    """(condition, direction, parameter): the changes that no measurement sees; other directions are zero."""
    rows = rows / np.maximum(np.linalg.norm(rows, axis=2, keepdims=True), 1e-300)
    padded = np.pad(rows, ((0, 0), (0, rows.shape[2]), (0, 0)))
    _, strengths, directions = np.linalg.svd(padded, full_matrices=False)
    return directions * (strengths < 1e-9)[..., None]


def _is_fixed(free: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.einsum("cdp,cp->cd", free, vectors), axis=1) <= 1e-7 * np.linalg.norm(vectors, axis=1)
