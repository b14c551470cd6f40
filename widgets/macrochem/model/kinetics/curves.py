"""Growth curves with a lag, an exponential phase and a plateau, fitted to all of a culture's measurements.

Biomass is b g(t) and a compound a + b g(t), with

    h     = log(1 + exp(−kL) (exp(kµt) − 1)) / k     the lag, which costs L e-folds, and so lasts L / µ
    log g = h − log(1 + exp(m (h − H))) / m          the plateau, after H e-folds

k = 1 is Baranyi's gradual lag and m = 1 the logistic approach to a plateau; large values give corners. Each shape in
`SHAPES` is fitted by Levenberg-Marquardt in (log µ, L, H), with a and b projected out. The shapes are averaged by
their Laplace evidence, so the doubt about where a phase ends is in the interval of µ. Time runs from 0 to 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from macrochem.model.kinetics.linear import Line, shared_choice
from macrochem.model.kinetics.readings import Readings
from macrochem.model.kinetics.scatter import Scatter, estimate_scatter, usual_scatter

CORNER = 50.0
# Sharpness, with its prior probability. Zero is a curve without that phase.
_LAGS = {0.0: 0.5, CORNER: 0.3, 1.0: 0.2}
_PLATEAUS = {0.0: 0.4, CORNER: 0.35, 4.0: 0.15, 1.0: 0.1}
SHAPES = np.array(list(product(_LAGS, _PLATEAUS)))
_SHAPE_PRIOR = np.array([lag * plateau for lag, plateau in product(_LAGS.values(), _PLATEAUS.values())])
_ACTIVE = np.column_stack([np.ones(len(SHAPES), dtype=bool), SHAPES > 0])
_CENTRE, _WIDTH = np.array([1.3, 0.0, 3.0]), np.array([1.5, 2.0, 3.0])  # A normal prior on (log µ, L, H).
_LOWEST, _HIGHEST = np.array([-4.0, 1e-6, 0.02]), np.array([6.5, 50.0, 30.0])
_STEPS = (10, 5, 4)  # At most, in each round.


@dataclass(frozen=True, eq=False)
class Curves:
    """Every shape's fit to every culture."""

    readings: Readings
    scatter: Scatter
    parameters: np.ndarray  # (culture, shape, 3)
    covariance: np.ndarray  # (culture, shape, 3, 3)
    probability: np.ndarray  # (culture, shape), alike within a condition.
    weight: np.ndarray  # Of each sample.
    signal: np.ndarray  # (culture): by how much the curve lowers chi-squared, against no change at all.

    @property
    def best(self) -> tuple[np.ndarray, np.ndarray]:
        """The index of each culture's likeliest shape."""
        return np.arange(len(self.probability)), self.probability.argmax(axis=1)

    def growth(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """g on the likeliest shape at `time` (culture, ...), and its derivatives (3, culture, ...)."""
        shape = (-1, *[1] * (time.ndim - 1))
        parameters, sharpness = self.parameters[self.best].T, SHAPES[self.best[1]].T
        return _growth(self.readings.elapsed(time), parameters.reshape(3, *shape), sharpness.reshape(2, *shape))

    def levels(self, time: np.ndarray) -> np.ndarray:
        """Each measurement's fitted level at `time` (culture, sample)."""
        readings, growth = self.readings, self.growth(self.readings.time)[0]
        line = Line.on(growth, self.weight, ~readings.biomass[:, None])
        return line.predict(growth, readings.value, self.growth(time[:, None])[0])


def _growth(time: np.ndarray, parameters: np.ndarray, sharpness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """g, scaled to 1 at the last sample, and its derivatives but for a multiple of g, which b absorbs."""
    (log_rate, lag, folds), (k, m) = parameters, np.maximum(sharpness, 1)
    lag, folds = lag * (sharpness[0] > 0) + 1e-12, np.where(sharpness[1] > 0, folds, 1e4)

    def logs(rise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        h = _log_sum(np.log(-np.expm1(-k * lag)), k * (rise - lag)) / k
        return h, -_log_sum(-m * h, -m * folds) / m

    rise = np.exp(log_rate) * time
    h, log_g = logs(rise)
    g = _exp(log_g - logs(np.exp(log_rate))[1])
    growing = g * _exp(m * (log_g - h))
    by_lag = growing * (_exp(-k * h) - 1) * (sharpness[0] > 0)
    return g, np.stack([growing * _exp(k * (rise - lag - h)) * rise, by_lag, (g - growing) * (sharpness[1] > 0)])


def _exp(x: np.ndarray) -> np.ndarray:
    # Numbers that underflow are slow.
    return np.exp(np.maximum(x, -40.0))


def _log_sum(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """As np.logaddexp, which is several times slower."""
    return np.maximum(a, b) + np.log(1 + _exp(-np.abs(a - b)))


@dataclass(frozen=True, eq=False)
class _Trial:
    """The shapes at some parameters. Leading axes are (culture, shape)."""

    line: Line
    residual: np.ndarray
    slopes: np.ndarray  # (..., 3, sample of any series): of the weighted fit, by each parameter.
    misfit: np.ndarray  # Chi-squared.
    cost: np.ndarray  # With the prior.
    gradient: np.ndarray
    curvature: np.ndarray


def _try(readings: Readings, weight: np.ndarray, parameters: np.ndarray) -> _Trial:
    time = readings.elapsed(readings.time)[:, None]
    g, derivatives = _growth(time, np.moveaxis(parameters, -1, 0)[..., None, None], SHAPES.T[..., None, None])
    line = Line.on(g, weight[:, None], ~readings.biomass[:, None])
    size, residual = line.split(readings.value[:, None])
    root, flat = np.sqrt(line.weight), (*parameters.shape[:2], -1)
    slopes = np.moveaxis((root * size * line.split(derivatives)[1]).reshape(3, *flat), 0, 2)
    scaled, distance = (root * residual).reshape(flat), _ACTIVE * (parameters - _CENTRE) / _WIDTH
    misfit = np.vecdot(scaled, scaled)
    gradient = np.vecdot(slopes, scaled[:, :, None]) - distance / _WIDTH
    curvature = slopes @ slopes.mT + np.diag(_WIDTH**-2)
    return _Trial(line, residual, slopes, misfit, misfit + np.vecdot(distance, distance), gradient, curvature)


def _start(readings: Readings, weight: np.ndarray) -> np.ndarray:
    """For each shape, the best of a coarse grid of curves whose corners lie among the sampling times."""
    time = readings.elapsed(readings.time)
    ordered = np.sort(np.where(readings.used, time, np.inf).reshape(len(time), -1), axis=1)
    places = np.linspace(0, 1, 9) * np.maximum(readings.used.sum(axis=(1, 2)) - 1, 0)[:, None]
    corners = np.minimum(np.take_along_axis(ordered, places.round().astype(int), axis=1), 1)
    folds = np.array([0.3, 0.8, 1.5, 2.2, 3.0, 4.0, 5.5, 8.0])
    best, start = np.full((len(time), len(SHAPES)), np.inf), np.tile(_CENTRE, (len(time), len(SHAPES), 1))
    for i, j in combinations(range(9), 2):
        length = np.maximum(corners[:, j] - corners[:, i], 1e-3)
        share = np.clip((time - corners[:, i, None, None]) / length[:, None, None], 0, 1)
        line = Line.on(np.exp(folds[:, None, None] * (share[:, None] - 1)), weight[:, None], ~readings.biomass[:, None])
        misfit = (line.weight * line.split(readings.value[:, None])[1] ** 2).sum(axis=(2, 3))
        fold, cost = folds[misfit.argmin(axis=1)], misfit.min(axis=1)[:, None]
        better = (cost < best) & (_ACTIVE[:, 1] | (i == 0)) & (_ACTIVE[:, 2] | (j == 8))
        found = np.column_stack([np.log(fold / length), fold / length * corners[:, i], fold])
        best, start = np.where(better, cost, best), np.where(better[..., None], found[:, None], start)
    return np.clip(start, _LOWEST, _HIGHEST)


def _descend(readings: Readings, weight: np.ndarray, parameters: np.ndarray, steps: int) -> np.ndarray:
    trial = _try(readings, weight, parameters)
    cost, gradient, curvature, damping = trial.cost, trial.gradient, trial.curvature, np.full(trial.cost.shape, 0.01)
    for _ in range(steps):
        # A parameter that presses against its bound is held there.
        held = (parameters <= _LOWEST) & (gradient < 0)
        damped = curvature * (1 + (damping[..., None] + 1e9 * held)[..., None] * np.eye(3))
        step = np.linalg.solve(damped, gradient[..., None])[..., 0]
        step /= np.maximum(1, np.abs(step).max(axis=-1, keepdims=True))
        moved = np.clip(parameters + step, _LOWEST, _HIGHEST)
        trial = _try(readings, weight, moved)
        better = trial.cost < cost
        parameters = np.where(better[..., None], moved, parameters)
        gradient = np.where(better[..., None], trial.gradient, gradient)
        curvature = np.where(better[..., None, None], trial.curvature, curvature)
        settled = np.abs(cost - trial.cost).max() < 0.02
        cost, damping = np.minimum(cost, trial.cost), np.where(better, damping / 8, np.maximum(damping * 8, 0.01))
        if settled:
            break
    return parameters


def _bend(readings: Readings, weight: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """(measurement): by how many sds the residuals of biomass, over all cultures, bend away from the curves."""
    time, root = readings.elapsed(readings.time), np.sqrt(weight)
    bend, scaled = Line.on(time, readings.used * 1.0).split(time**2)[1] * readings.used, root * residual
    noise = (scaled**2).sum(axis=(0, 2)) / np.maximum(readings.used.sum(axis=(0, 2)), 1)
    return (
        readings.biomass
        * np.abs((bend * scaled).sum(axis=(0, 2)))
        / np.sqrt((bend**2).sum(axis=(0, 2)) * noise + 1e-200)
    )


def fit_curves(readings: Readings) -> Curves:
    """Curves and scatter depend on each other, so they are fitted in turn."""
    scatter, level, least = usual_scatter(readings), readings.value, np.zeros(len(readings.biomass))
    parameters = _start(readings, scatter.weights(readings, level))
    for steps in _STEPS:
        weight = scatter.floored(least).weights(readings, level)
        parameters = _descend(readings, weight, parameters, steps)
        trial = _try(readings, weight, parameters)
        covariance = np.linalg.inv(trial.curvature)
        leverage = ((covariance @ trial.slopes) * trial.slopes).sum(axis=2).reshape(trial.residual.shape)
        leverage += trial.line.leverage

        # A culture that no shape fits well is given wider noise, so that it is not sure of the least bad one.
        free = ((1 - leverage) * readings.used[:, None]).sum(axis=(2, 3))
        excess = np.maximum(1, ((trial.misfit + 4) / (np.maximum(free, 0) + 4)).min(axis=1))[:, None]
        volume = np.linalg.slogdet(trial.curvature * np.outer(_WIDTH, _WIDTH))[1]
        evidence = -0.5 * (trial.misfit / excess + trial.cost - trial.misfit + volume)
        probability = shared_choice(readings.by_condition(evidence), _SHAPE_PRIOR)[readings.condition]

        residual, squares, leverage = (
            np.einsum("cs,csmn->cmn", probability, part) for part in (trial.residual, trial.residual**2, leverage)
        )
        level = readings.value - residual
        scatter = estimate_scatter(readings, level, squares, leverage)
        # A rate that is not quite constant is averaged by biomass, as the uptake that goes with it is. So the surer
        # the bend, the less the faint early readings may outweigh the rest.
        least = np.maximum(least, np.clip(0.25 * (_bend(readings, weight, residual) - 1.3), 0, 0.4))
    flat = Line.on(np.zeros(weight.shape), weight).split(readings.value)[1]
    signal = ((weight * flat**2).sum(axis=(1, 2)) - trial.misfit.min(axis=1)) / excess[:, 0]
    return Curves(readings, scatter, parameters, covariance * excess[..., None, None], probability, weight, signal)
