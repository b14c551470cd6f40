"""The lag, exponential phase and plateau of each culture, and the growth rate of each condition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.kinetics.course import Courses
from macrochem.model.kinetics.curves import SHAPES

LEAST_SIGNAL = 25.0  # Chi-squared by which a curve must beat no growth at all.
WIDEST = 0.3  # The sd of log µ beyond which the samples do not give a growth rate.
SHORTEST_LAG = 0.15  # In e-folds of growth lost.
# The sd of log µ between replicates, with its prior probability.
_SPREADS = np.array([0.0, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32])
_SPREAD_PRIOR = np.array([0.4, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03])


@dataclass(frozen=True)
class Phases:
    """One culture's exponential phase, in the table's unit of time."""

    culture: str
    condition: str
    first: float  # The first and last sample that the curve was fitted to.
    last: float
    start: float
    end: float
    growth_rate: float  # 1/h, on the likeliest curve. NaN where no growth is seen.

    @property
    def has_lag(self) -> bool:
        return self.start > self.first

    @property
    def has_plateau(self) -> bool:
        return self.end < self.last


def find_phases(found: Courses) -> list[Phases]:
    curves, readings = found.curves, found.curves.readings
    study, (log_rate, lag, folds) = readings.study, curves.parameters[curves.best].T
    has_lag, has_plateau = (SHAPES[curves.best[1]] > 0).T
    lag, per_fold = lag * has_lag, (readings.last - readings.first) / np.exp(log_rate)
    start = np.minimum(readings.first + lag * per_fold * (lag > SHORTEST_LAG), readings.last)
    end = np.minimum(np.where(has_plateau, readings.first + (lag + folds) * per_fold, np.inf), readings.last)
    rate = np.where(curves.signal > LEAST_SIGNAL, np.exp(_log_rates(found)[curves.best]), np.nan)
    times = np.column_stack([readings.first, readings.last, start, end, rate]).tolist()
    return [
        Phases(study.cultures[c], study.culture_conditions[c], *own)
        for c, own in zip(readings.cultures, times, strict=True)
    ]


def _log_rates(found: Courses) -> np.ndarray:
    """(culture, shape), in 1/h."""
    readings = found.curves.readings
    assert readings.study.samples is not None
    hours = np.maximum(readings.last - readings.first, 1e-12) * readings.study.samples.hours
    return found.curves.parameters[..., 0] - np.log(hours)[:, None]


@dataclass(frozen=True, eq=False)
class GrowthRates:
    """The posterior of log µ in each condition that has a time course: a mixture over shapes and spreads."""

    conditions: np.ndarray  # Positions in `Study.conditions`.
    mean: np.ndarray  # (condition, spread × shape), as are the next two.
    variance: np.ndarray
    probability: np.ndarray
    grew: np.ndarray  # (condition)
    dof: float  # Of the noise.

    @property
    def identified(self) -> np.ndarray:
        centred = self.mean - np.vecdot(self.probability, self.mean)[:, None]
        return self.grew & (np.vecdot(self.probability, self.variance + centred**2) < WIDEST**2)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(draw, condition), in 1/h."""
        chosen = np.array([rng.choice(len(own), count, p=own) for own in self.probability])
        mean, variance = (np.take_along_axis(part, chosen, axis=1) for part in (self.mean, self.variance))
        return np.exp(mean + np.sqrt(variance) * np.clip(rng.standard_t(self.dof, chosen.shape), -6, 6)).T


def growth_rates(found: Courses) -> GrowthRates:
    """Replicates scatter about their condition's rate with one sd for the whole study, which may be zero."""
    curves, readings = found.curves, found.curves.readings
    total, grew = readings.by_condition, curves.signal > LEAST_SIGNAL
    # A culture that did not grow has no rate to average.
    counted = (grew | (total(grew) == 0)[readings.condition])[:, None, None]
    logs = _log_rates(found)[:, None]
    variance = curves.covariance[:, None, :, 0, 0] + _SPREADS[:, None] ** 2  # (culture, spread, shape)
    precision = total(counted / variance)
    mean = total(counted * logs / variance) / precision
    squares = (logs - mean[readings.condition]) ** 2 / variance
    log_evidence = -0.5 * (total(counted * (squares + np.log(variance))) + np.log(precision))

    shapes = (total(curves.probability) / total(np.ones((len(grew), 1))))[:, None]
    by_spread = np.vecdot(shapes, log_evidence).sum(axis=0) + np.log(_SPREAD_PRIOR)
    probability = (np.exp(by_spread - by_spread.max())[:, None] * shapes).reshape(len(mean), -1)
    informative = readings.used.any(axis=(0, 2))
    weighed = informative & readings.biomass
    return GrowthRates(
        np.unique(readings.study.condition_index[readings.cultures]),
        mean.reshape(len(mean), -1),
        1 / precision.reshape(len(mean), -1),
        probability / probability.sum(axis=1, keepdims=True),
        total(grew) > 0,
        float(curves.scatter.dof[weighed if weighed.any() else informative].sum() + 2),
    )
