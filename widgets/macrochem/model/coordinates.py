"""Coordinates in which the posterior is close to independent normals. They change speed, never the posterior.

A *shrink* scales a pooled deviation by what both the pool and the data allow it. That is a non-centred
hierarchy while the spread is small and a centred one once the data take over, so neither funnel appears.
A *shear* adds a multiple of one coordinate to another, to follow ridges such as "heavier cells, more biomass".
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from macrochem.model import records as rec
from macrochem.model.layout import Action, Block
from macrochem.model.priors import expected_sd
from macrochem.model.problem import Problem
from macrochem.model.rough import culture_sizes, rough_extents, summarise
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.tables import Tables, build_tables

WIDE = 0.15  # The sd of a logit over which a straight shear no longer follows the ridge.


def sampler_tables(problem: Problem) -> tuple[Tables, np.ndarray]:
    """The problem's tables in the sampler's coordinates, and how widely to scatter chains about zero."""
    layout, tables, start = problem.layout, build_tables(problem), _start(problem)
    index = np.arange(len(problem.study.conditions))
    factors = list(dict.fromkeys(layout.factors.values()))
    amounts = [step.block for step in layout.steps if step.block and step.action in (Action.TOTAL, Action.DIRECT)]
    shares = [step.block for step in layout.steps if step.block and step.block not in amounts]
    fractions = [step.block for step in layout.steps if step.action == Action.SHARE]
    # Each block leans on those before it, so the best measured come last.
    order = sorted([*factors, *shares, *reversed(amounts)], key=lambda block: block.labels is not None)
    covariance = _local_covariance(problem, tables, start, order)
    lower = np.linalg.cholesky(covariance)
    slopes = -np.linalg.inv(lower / np.einsum("cii->ci", lower)[:, None, :])

    shrinks: list[tuple[int, int, float]] = []
    shears: list[tuple[float, ...]] = []
    if problem.options.cell_weight != "separate":
        # Counts and OD see the same biomass, so their factors move together.
        for source, target in combinations(factors, 2):
            slope = slopes[:, order.index(target), order.index(source)].mean()
            shears.append(((target.centre or target).first, (source.centre or source).first, slope, 0.0))
    jitter = np.ones(layout.size)
    for k, block in enumerate(order):
        width = np.sqrt(covariance[:, k, k])
        jitter[block.at(index)] = np.minimum(width, 0.5)
        if block in factors and block.centre and block.spread:
            members, centre = block.positions.tolist(), block.centre.first
            shrinks += [(j, block.spread.first, w) for j, w in zip(members, width, strict=True)]
            # The centre's coordinate becomes the members' weighted mean, which the data pin down.
            shears += [(centre, j, -w, 0.0) for j, w in zip(members, width**-2 / np.sum(width**-2), strict=True)]
            shears += [(j, centre, 1.0, 0.0) for j in members]
            jitter[members], jitter[centre] = 1.0, min(width.min(), 0.5)

    anchor = None
    if sizes := layout.blocks.get("culture_size"):
        # The data fix what each culture used, whatever the typical amount of its condition.
        anchor = amounts[0]
        pairs = zip(sizes.positions, anchor.at(problem.study.condition_index), strict=True)
        shears += [(j, source, -1.0, 0.0) for j, source in pairs]
        shears += [(block.first + c, anchor.first + c, 1.0, 0.0) for block in amounts[1:] for c in range(len(index))]
        jitter[sizes.positions] = 0.02

    for k, block in enumerate(order):
        if block.labels is not None and not (block in factors and block.centre):
            for i, source in enumerate(order[:k]):
                if source is not anchor:
                    found = zip(block.positions, source.at(index), slopes[:, k, i], strict=True)
                    wide = (covariance[:, i, i] > WIDE**2) & (source in fractions) & (block in amounts)
                    for (target, j, slope), bends in zip(found, wide, strict=True):
                        if abs(slope) > 1e-6:
                            shears.append((target, j, *(_bent(slope, start[j]) if bends else (slope, 0.0))))

    parameters = tables.parameters.copy()
    parameters["start"] = start
    warped = replace(
        tables, parameters=parameters, shrinks=np.array(shrinks, rec.SHRINK), shears=np.array(shears, rec.SHEAR)
    )
    return warped, jitter


def _bent(slope: float, logit: float) -> tuple[float, float]:
    """If the data fix amount × (1 − share) or amount × share, the ridge is straight in the log of that part."""
    bend = float(np.sign(slope))
    strength = abs(slope) * (1 + np.exp(-bend * logit))
    return (strength, bend) if strength < 1.5 else (slope, 0.0)


def _start(problem: Problem) -> np.ndarray:
    study, layout, chemistry = problem.study, problem.layout, stoichiometry(problem.study)
    start = np.zeros(layout.size)
    for block in layout.blocks.values():
        if block.prior:
            start[block.positions] = block.prior.coordinate(block.prior.typical)
        elif block.centre:
            start[block.positions] = start[block.centre.first]
    if sizes := layout.blocks.get("culture_size"):
        start[sizes.positions] = np.log(culture_sizes(study, problem.mask))

    cells = summarise(study, problem.mask)
    sd = expected_sd(study, problem.priors, cells.mean)
    extents = rough_extents(study, cells, sd)
    silent = ~(cells.count * chemistry.linear).any(axis=1)
    if silent.any():
        extents[silent] = build_tables(problem).evaluate(start).extents[0, silent]
    # Counts say how biomass differs between conditions far better than the compounds do.
    for m, block in layout.factors.items():
        counted, sources = cells.count[:, m] > 0, np.flatnonzero(chemistry.matrix[m])
        if counted.any() and len(sources) == 1 and problem.options.cell_weight != "separate":
            signal = np.maximum(cells.mean[counted, m], sd[counted, m] / 2)
            biomass = signal * np.exp(start[block.first]) / chemistry.matrix[m, sources[0]]
            extents[counted, sources[0]] = np.clip(
                biomass, extents[counted, sources[0]] / 10, extents[counted, sources[0]] * 3
            )

    totals, total, left = iter((extents @ chemistry.substrate.T).T), np.ones(1), np.ones(1)
    for step in layout.steps:
        taken = extents[:, step.reaction] / step.scale
        if step.action == Action.TOTAL:
            value = total = left = next(totals)
        elif step.action == Action.SHARE:
            left = left - taken
            value = taken / left
        else:
            value = taken / total if step.action == Action.RATIO else taken
        if step.block:
            start[step.block.positions] = np.log(value) if step.block.labels else np.log(value).mean()
            if step.block.centre:
                start[step.block.centre.first] = np.log(value).mean()
    return start


def _local_covariance(problem: Problem, tables: Tables, start: np.ndarray, blocks: list[Block]) -> np.ndarray:
    """(condition, block, block): what each condition's own data say of its parameters, to second order."""
    step = 1e-6
    points = np.tile(start, (len(blocks) + 1, 1))
    for k, block in enumerate(blocks):
        points[k + 1, block.positions] += step
    fitted = tables.evaluate(points)
    weight = np.sqrt(tables.rows["count"] / (fitted.sd[0] ** 2 + tables.rows["halfwidth"] ** 2 / 3))
    slopes = ((fitted.mean[1:] - fitted.mean[0]) / step * weight).T
    # A pool has a prior of its own, and the widths must describe the data alone.
    prior = [(block.prior.log_sd if block.prior else 2.0) ** -2 for block in blocks]
    precision = np.tile(np.diag(prior), (len(problem.study.conditions), 1, 1))
    np.add.at(precision, tables.rows["extents"] // tables.shape[1], slopes[:, :, None] * slopes[:, None, :])
    return np.linalg.inv(precision)
