"""A problem as the tables that the compiled density reads."""

from __future__ import annotations

import ctypes
import math
from dataclasses import dataclass, field

import numpy as np

from macrochem.model import records as rec
from macrochem.model.compiled import compiled
from macrochem.model.layout import Block
from macrochem.model.problem import Problem
from macrochem.model.rough import summarise
from macrochem.model.stoichiometry import stoichiometry


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The model at some points. The first axis is the point; `mean`, `sd` and `log_likelihood` are by row."""

    log_density: np.ndarray  # Up to the constant of the priors.
    gradient: np.ndarray
    parameters: np.ndarray
    extents: np.ndarray  # (point, condition, reaction)
    mean: np.ndarray
    sd: np.ndarray
    log_likelihood: np.ndarray


@dataclass(frozen=True, eq=False)
class Tables:
    """Without a start, shrinks or shears, a point is given in the model's own unbounded coordinates."""

    parameters: np.ndarray
    pools: np.ndarray
    steps: np.ndarray
    rows: np.ndarray
    numbers: np.ndarray
    shape: tuple[int, int]  # Conditions and reactions.
    robust: bool
    shrinks: np.ndarray = field(default_factory=lambda: np.zeros(0, rec.SHRINK))
    shears: np.ndarray = field(default_factory=lambda: np.zeros(0, rec.SHEAR))

    def header(self, points: int = 1, report: bool = False) -> np.ndarray:
        """Holds bare addresses: keep these tables alive while it is in use."""
        tables = (self.parameters, self.pools, self.steps, self.rows, self.shrinks, self.shears, self.numbers)
        places = [number for table in tables for number in (table.ctypes.data, len(table))]
        return np.array([*places, self.shape[1], math.prod(self.shape), self.robust, points, report], dtype=np.int64)

    def evaluate(self, points: np.ndarray) -> Evaluation:
        n, extents = len(self.parameters), math.prod(self.shape)
        points = np.ascontiguousarray(points, dtype=float).reshape(-1, n)
        results, log_density = np.empty((len(points), 2 * n + extents + 3 * len(self.rows))), np.empty(len(points))
        header = self.header(len(points), report=True)
        pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in (points, results, log_density)]
        compiled().density.ctypes(n, *pointers, header.ctypes.data)
        gradient, parameters, extent, fitted = np.split(results, [n, 2 * n, 2 * n + extents], axis=1)
        return Evaluation(
            log_density,
            gradient,
            parameters,
            extent.reshape(len(points), *self.shape),
            *(fitted[:, part::3] for part in range(3)),
        )


def build_tables(problem: Problem, grouped: bool = True) -> Tables:
    """With `grouped`, replicates are merged where that is exact; otherwise rows follow `np.nonzero(mask.T)`."""
    layout, matrix = problem.layout, stoichiometry(problem.study).matrix
    conditions, reactions = len(problem.study.conditions), matrix.shape[1]
    parameters = np.zeros(layout.size, rec.PARAMETER)
    pools, numbers = [], [matrix.ravel()]
    for block in layout.blocks.values():
        parameters[block.positions] = _prior(block)
        if block.spread is not None:
            correlations = () if block.correlations is None else block.correlations
            centre, offset = block.centre.first if block.centre else -1, sum(map(len, numbers))
            pools.append((block.first, block.size, centre, block.spread.first, len(correlations), offset))
            for correlation in correlations:
                numbers.append(np.append(np.linalg.inv(correlation), -0.5 * np.linalg.slogdet(correlation)[1]))

    steps, index = np.zeros((conditions, len(layout.steps)), rec.STEP), np.arange(conditions)
    for s, step in enumerate(layout.steps):
        steps["action"][:, s], steps["scale"][:, s] = step.action, step.scale
        steps["parameter"][:, s] = step.block.at(index) if step.block else -1
        steps["extent"][:, s] = index * reactions + step.reaction
    return Tables(
        parameters,
        np.array(pools, rec.POOL),
        steps.ravel(),
        _rows(problem, grouped),
        np.concatenate(numbers),
        (conditions, reactions),
        problem.options.likelihood == "robust",
    )


def _prior(block: Block) -> tuple[int, float, float, float, float]:
    prior = block.prior
    if prior is None:
        return (rec.POOLED if block.spread else rec.NORMAL, 0.0, 1.0, 0.0, 0.0)
    family, a, b = {
        "lognormal": (rec.NORMAL, math.log(prior.a), prior.b),
        "normal": (rec.CUT_NORMAL, prior.a, prior.b),
        "halfnormal": (rec.CUT_NORMAL, 0.0, prior.a),
        "exponential": (rec.GAMMA, 1.0, prior.a),
        "gamma": (rec.GAMMA, prior.a, prior.b),
        "beta": (rec.BETA, prior.a, prior.b),
    }[prior.family]
    return (family, a, b, prior.lower, 0.0)


def _rows(problem: Problem, grouped: bool) -> np.ndarray:
    study, layout, options = problem.study, problem.layout, problem.options
    reactions = len(stoichiometry(study).reactions)
    mergeable = grouped and options.extents == "condition" and options.likelihood == "normal"
    merged = problem.mask & (study.halfwidths == 0) & mergeable
    cells = summarise(study, merged)
    cell_m, cell_c = np.nonzero(cells.count.T)
    single_m, culture = np.nonzero((problem.mask & ~merged).T)
    m, c = np.concatenate([cell_m, single_m]), np.concatenate([cell_c, study.condition_index[culture]])

    rows = np.zeros(len(m), rec.ROW)
    groups, singles = rows[: len(cell_m)], rows[len(cell_m) :]
    for name in ("count", "mean", "squares"):
        groups[name] = getattr(cells, name)[cell_c, cell_m]
    singles["count"], singles["mean"] = 1, study.values[culture, single_m]
    singles["halfwidth"] = study.halfwidths[culture, single_m]
    rows["extents"], rows["coefficients"] = c * reactions, m * reactions
    for name in ("factor", "culture", "noise", "proportional", "control"):
        rows[name] = -1
    if sizes := layout.blocks.get("culture_size"):
        singles["culture"] = sizes.at(culture)
    if offsets := layout.blocks.get("control_offset"):
        index = layout.control_index[c, m]
        rows["control"] = np.where(index >= 0, offsets.at(index), -1)
        rows["control_weight"] = layout.control_count[c, m] ** -0.5

    for position, measurement in enumerate(study.measurements):
        own, fixed = m == position, problem.priors.noise[measurement.name]
        rows["readings"][own], rows["size"][own] = measurement.readings, fixed.size
        rows["absolute"][own], rows["relative"][own] = fixed.absolute, fixed.relative
        rows["fixed_proportional"][own] = fixed.proportional
        if position in layout.factors:
            rows["factor"][own] = layout.factors[position].at(c[own])
        for column, name in (("noise", "noise"), ("proportional", "proportional_noise")):
            if block := layout.blocks.get(f"{name}.{measurement.name}"):
                rows[column][own] = block.first
    return rows


def culture_log_likelihood(problem: Problem, parameters: np.ndarray) -> np.ndarray:
    """(..., culture) from parameters (..., parameter). A culture with nothing switched on scores zero."""
    tables, culture = build_tables(problem, grouped=False), np.nonzero(problem.mask.T)[1]
    points = parameters.reshape(-1, parameters.shape[-1])
    totals = np.zeros((len(problem.mask), len(points)))
    # In batches, so that a large study does not hold every value at every draw.
    for first in range(0, len(points), 250):
        batch = slice(first, first + 250)
        np.add.at(totals[:, batch], culture, tables.evaluate(points[batch]).log_likelihood.T)
    return totals.T.reshape(*parameters.shape[:-1], -1)
