"""Posterior predictive checks: would the fitted model produce data like these?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.analysis.words import listing
from macrochem.model.likelihood import ROBUST_DOF
from macrochem.model.observations import observations
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Check, Fit
from macrochem.model.sampling.fast.density import expected_rows

DRAWS = 400
FALSE_ALARM = 0.02


@dataclass(frozen=True)
class Predicted:
    """One measured value, beside the mean and 90% interval of what the model would have measured."""

    culture: str
    condition: str
    measurement: str
    unit: str
    observed: float
    mean: float
    q05: float
    q95: float


def predictive(fit: Fit) -> tuple[Predicted, ...]:
    """The model's prediction for every value that was fitted."""
    study, problem = fit.study, fit.problem
    mean, sd = _expected(problem, fit.parameters)
    parts = (part[problem.grouped[1]] for part in (mean.mean(axis=0), *_interval(problem, mean, sd)))
    numbers = np.column_stack([part.T[problem.mask.T] for part in (observations(study).values, *parts)]).tolist()
    return tuple(
        Predicted(
            study.cultures[i], study.culture_conditions[i], study.measurements[m].name, study.measurements[m].unit, *row
        )
        for m, i, row in zip(*np.nonzero(problem.mask.T), numbers, strict=True)
    )


def _expected(problem: Problem, parameters: np.ndarray) -> list[np.ndarray]:
    points = parameters.reshape(-1, parameters.shape[-1])
    return expected_rows(problem, points[:: max(1, len(points) // DRAWS)], problem.grouped[0])[:2]


def _interval(problem: Problem, mean: np.ndarray, sd: np.ndarray) -> list[np.ndarray]:
    """(row, measurement): the 5% and 95% points of the mixture over draws, by Newton's method."""
    from scipy.special import ndtr, stdtr

    robust = problem.options.likelihood == "robust"
    width, ends = np.sqrt(mean.var(axis=0) + (sd**2).mean(axis=0)), []
    for level, z in ((0.05, -1.645), (0.95, 1.645)):
        end = mean.mean(axis=0) + z * width
        for _ in range(6 if robust else 2):
            below = stdtr(ROBUST_DOF, (end - mean) / sd) if robust else ndtr((end - mean) / sd)
            end = end + np.clip((level - below.mean(axis=0)) / 0.103, -0.5, 0.5) * width  # The normal density there.
        ends.append(end)
    return ends


def predictive_check(problem: Problem, parameters: np.ndarray) -> Check:
    """Inferred noise grows to cover a misfit, so the telling sign is replicates that all miss the same way."""
    from scipy.special import fdtrc

    study, (rows, row_of), (mean, sd) = problem.study, problem.grouped, _expected(problem, parameters)
    low, high = (end[row_of] for end in _interval(problem, mean, sd))
    values, total = observations(study).values, int(problem.mask.sum())
    outside = problem.mask & ((values < low) | (values > high))

    counts = rows.used * rows.count[:, None] * (rows.halfwidth == 0) * (problem.room[rows.culture] == 0)
    residual, order = (rows.mean - mean) / sd, np.argsort(rows.condition)
    firsts = np.unique(rows.condition[order], return_index=True)[1]
    sums, sizes = (np.add.reduceat(part[..., order, :], firsts, axis=-2) for part in (counts * residual, counts))
    groups, spare = (sizes > 0).sum(axis=0), np.maximum(sizes - 1, 0).sum(axis=0)
    between = (sums**2 / np.maximum(sizes, 1)).sum(axis=1)
    squares = (counts * residual**2 + (counts > 0) * np.einsum("gmm->gm", rows.scatter) / sd**2).sum(axis=1)
    # Identical replicates are rounding, and do not make every small miss significant.
    within = np.maximum((squares - between) / np.maximum(spare, 1), 0.05)
    chance = fdtrc(np.maximum(groups, 1), np.maximum(spare, 1), between / np.maximum(groups, 1) / within).mean(axis=0)
    missed = tuple(np.array(study.measurement_names)[(spare > 0) & (chance < FALSE_ALARM / len(chance))].tolist())

    message = f"{total - outside.sum()} of {total} values lie inside their 90% predictive intervals."
    if missed:
        message += (
            f" For {listing(missed)}, replicates agree with each other better than with the model, so an assumption "
            "is off: the reactions, a calibration, or something held equal across conditions."
        )
    too_few = (outside & (study.halfwidths == 0)).sum() > 0.1 * total + max(3 * np.sqrt(0.09 * total), 0.05 * total)
    if too_few:
        message += " That is too few: the data are noisier than the stated or assumed errors."
    if not (missed or too_few or spare.any()):
        return Check("predictive", f"{message} Without replicates, that tests little.", None)
    return Check("predictive", message, not (missed or too_few), measurements=missed)
