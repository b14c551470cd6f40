"""Posterior predictive checks: would the fitted model produce data like these?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.analysis.words import listing
from macrochem.model.fit import Check, Fit
from macrochem.model.problem import Problem
from macrochem.model.records import ROBUST_DOF
from macrochem.model.tables import Evaluation, build_tables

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
    fitted, rng = fitted_values(problem, fit.parameters, 1000), np.random.default_rng(fit.options.seed)
    shape = fitted.mean.shape
    noise = rng.standard_t(ROBUST_DOF, shape) if fit.options.likelihood == "robust" else rng.standard_normal(shape)
    low, high = np.quantile(fitted.mean + fitted.sd * noise, [0.05, 0.95], axis=0)
    numbers = np.column_stack([study.values.T[problem.mask.T], fitted.mean.mean(axis=0), low, high]).tolist()
    return tuple(
        Predicted(
            study.cultures[i], study.culture_conditions[i], study.measurements[m].name, study.measurements[m].unit, *row
        )
        for m, i, row in zip(*np.nonzero(problem.mask.T), numbers, strict=True)
    )


def fitted_values(problem: Problem, parameters: np.ndarray, draws: int) -> Evaluation:
    """The model at about `draws` evenly spaced draws, with a row for each value in `np.nonzero(mask.T)`."""
    points = parameters.reshape(-1, parameters.shape[-1])
    return build_tables(problem, grouped=False).evaluate(points[:: max(1, len(points) // draws)])


def predictive_check(problem: Problem, parameters: np.ndarray) -> Check:
    """Inferred noise grows to cover a misfit, so the telling sign is replicates that all miss the same way."""
    from scipy.special import fdtrc, ndtr, stdtr

    study = problem.study
    measurement, culture = np.nonzero(problem.mask.T)
    fitted = fitted_values(problem, parameters, 200)
    residual = (study.values[culture, measurement] - fitted.mean) / fitted.sd
    below = stdtr(ROBUST_DOF, residual) if problem.options.likelihood == "robust" else ndtr(residual)
    exact = study.halfwidths[culture, measurement] == 0
    inside = int(((np.abs(below.mean(axis=0) - 0.5) <= 0.45) | ~exact).sum())

    missed = []
    for m in np.unique(measurement[exact]):
        own = exact & (measurement == m)
        groups = study.condition_index[culture[own], None] == np.unique(study.condition_index[culture[own]])
        spare = len(groups) - groups.shape[1]
        if spare and np.ptp(study.values[culture[own], m]) > 0:
            between = ((residual[:, own] @ groups) ** 2 / groups.sum(axis=0)).sum(axis=1)
            # Identical replicates are rounding, and do not make every small miss significant.
            within = np.maximum((residual[:, own] ** 2).sum(axis=1) - between, 0.05 * spare)
            ratio = between / groups.shape[1] / (within / spare)
            if fdtrc(groups.shape[1], spare, ratio).mean() < FALSE_ALARM / len(study.measurements):
                missed.append(study.measurement_names[m])

    message = f"{inside} of {len(culture)} values lie inside their 90% predictive intervals."
    if missed:
        message += (
            f" For {listing(missed)}, replicates agree with each other better than with the model, so an assumption "
            "is off: the reactions, a calibration, or something held equal across conditions."
        )
    too_few = inside < 0.9 * len(culture) - max(3 * np.sqrt(0.09 * len(culture)), 0.05 * len(culture))
    if too_few:
        message += " That is too few: the data are noisier than the stated or assumed errors."
    return Check("predictive", message, passed=not (missed or too_few))
