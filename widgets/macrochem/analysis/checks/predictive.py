"""Posterior predictive checks: would the fitted model produce data like these?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.analysis.checks.residuals import Residuals
from macrochem.analysis.words import assay, listing
from macrochem.model.likelihood import ROBUST_DOF
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Check, Fit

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
    expected = Residuals(fit).expected
    mean, sd = expected.mean, expected.sd
    parts = (part[problem.grouped[1]] for part in (mean.mean(axis=0), *_interval(problem, mean, sd)))
    numbers = np.column_stack([part.T[problem.mask.T] for part in (problem.observations.values, *parts)]).tolist()
    return tuple(
        Predicted(
            study.cultures[i], study.culture_conditions[i], study.measurements[m].name, study.measurements[m].unit, *row
        )
        for m, i, row in zip(*np.nonzero(problem.mask.T), numbers, strict=True)
    )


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


def predictive_check(residuals: Residuals) -> Check:
    """Inferred noise grows to cover a misfit, so the telling sign is replicates that all miss the same way."""
    from scipy.special import fdtrc

    problem, mean, sd = residuals.problem, residuals.expected.mean, residuals.expected.sd
    study, (rows, row_of) = problem.study, problem.grouped
    low, high = (end[row_of] for end in _interval(problem, mean, sd))
    values, total = problem.observations.values, int(problem.mask.sum())
    outside = problem.mask & ((values < low) | (values > high))

    counts = rows.used * rows.count[:, None] * (rows.halfwidth == 0) * (problem.added_sd[rows.culture] == 0)
    residual, order = (rows.mean - mean) / sd, np.argsort(rows.condition)
    firsts = np.unique(rows.condition[order], return_index=True)[1]
    sums, sizes = (np.add.reduceat(part[..., order, :], firsts, axis=-2) for part in (counts * residual, counts))
    groups, spare = (sizes > 0).sum(axis=0), np.maximum(sizes - 1, 0).sum(axis=0)
    between = (sums**2 / np.maximum(sizes, 1)).sum(axis=1)
    squares = (counts * residual**2 + (counts > 0) * np.einsum("gmm->gm", rows.scatter) / sd**2).sum(axis=1)
    # Identical replicates are rounding, and do not make every small miss significant.
    within = np.maximum((squares - between) / np.maximum(spare, 1), 0.05)
    chance = fdtrc(np.maximum(groups, 1), np.maximum(spare, 1), between / np.maximum(groups, 1) / within).mean(axis=0)
    missed = tuple(
        np.array(study.measurement_names)[
            (problem.rough.scatter > 0) & (spare > 0) & (chance < FALSE_ALARM / len(chance))
        ].tolist()
    )

    message = f"{total - outside.sum()} of {total} values lie inside their 90% predictive intervals."
    if missed:
        message += (
            f" For {listing(map(assay, missed))}, replicates agree with each other better than with the model, so an "
            "assumption is off: the reactions, a calibration, or something held equal across conditions."
        )
    too_few = (outside & (study.halfwidths == 0)).sum() > 0.1 * total + max(3 * np.sqrt(0.09 * total), 0.05 * total)
    if too_few:
        message += " That is too few: the data are noisier than the stated or assumed errors."
    if not (missed or too_few or spare.any()):
        return Check("predictive", f"{message} Without replicates, that tests little.", None)
    return Check("predictive", message, not (missed or too_few), measurements=missed)
