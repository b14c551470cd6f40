"""How noisy an assay can be at most, so that a misfit does not pass for noise."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from macrochem.model.kinetics.noise import Noise, fitted_noise
from macrochem.model.kinetics.readings import Readings, Series
from macrochem.model.kinetics.wild import same_times

_RUN = 5  # Readings. A cubic passes through four, and the fifth tells the noise.
_MARGIN = 1.3  # A ceiling is itself an estimate, and should seldom lie below the truth.

type _Residuals = tuple[np.ndarray, np.ndarray, np.ndarray]  # Levels, squares and degrees of freedom.


def capped(
    noise: Noise, readings: Readings, series: Series, level: np.ndarray, residual: np.ndarray, dof: np.ndarray
) -> Noise:
    """`noise`, unless replicates share their residuals, or the series is too smooth to be so noisy."""
    measurement, exact = readings.study.measurements[series.measurement], (series.count > 0.5) & (series.halfwidth == 0)
    group = same_times(readings.condition[np.nonzero(exact)[0]], series.time[exact])
    size = np.bincount(group)[group]
    apart = residual[exact] - np.bincount(group, residual[exact])[group] / size
    between_replicates = level[exact], series.count[exact] * apart**2, dof[exact] * (1 - 1 / size)
    for residuals in (between_replicates, _from_smooth(series, exact)):
        if residuals[2].any():
            most = fitted_noise(measurement, noise.typical, *residuals)
            noise = min(noise, replace(most, sd=_MARGIN * most.sd), key=lambda own: own.sd)
    return noise


def _from_smooth(series: Series, exact: np.ndarray) -> _Residuals:
    """Divided differences, which vanish for a cubic, scaled to the variance of one reading."""
    if exact.shape[1] < _RUN:
        return np.zeros(0), np.zeros(0), np.zeros(0)
    whole = sliding_window_view(exact, _RUN, axis=1).all(axis=2)
    time, value, count = (
        sliding_window_view(part, _RUN, axis=1)[whole] for part in (series.time, series.value, series.count)
    )
    weight = 1 / (time[:, :, None] - time[:, None] + np.eye(_RUN)).prod(axis=2)
    squares = np.vecdot(weight, value) ** 2 / np.vecdot(weight**2, 1 / count)
    return np.vecdot(weight**2, value) / np.vecdot(weight, weight), squares, np.ones(len(squares))
