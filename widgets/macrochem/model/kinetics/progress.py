"""Each measurement regressed on its culture's progress, which follows no kinetic law.

In balanced growth every measurement m is a + b_m p(t). The progress is p = g + φ·θ: the fitted growth curve g, which
serves as a first guess, plus a random departure. The columns of φ are the sines that make up a Brownian path, of an
amplitude that the data choose, and the derivatives of g, which allow for g having been fitted to these samples.

With b_m φ·θ taken at the last estimate of b_m, the model is linear and normal. Regress y and φ on g within each series,
giving the slopes β_m and G_m and the residuals ỹ and φ̃. The residuals are independent of the slopes, and

    θ ~ N(Σ r, Σ),   Σ⁻¹ = prior precision + Σ_m b_m² φ̃ᵀWφ̃,   r = Σ_m b_m φ̃ᵀWỹ,
    change_m = β_m Δg + b_m (Δφ − G_m Δg)·θ,

where Δ is the difference over the span. If the measurements share their times and weights, G_m is the same for all, so
an error in p scales all changes alike and cannot bias their ratios. If not, the ratio of m to the most precise
measurement, 0, gains the relative variance (G_m − G_0) Σ (G_m − G_0)ᵀ, which is added to that of m.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.kinetics.curves import Curves
from macrochem.model.kinetics.linear import Line, shared_choice
from macrochem.model.kinetics.readings import Readings
from macrochem.model.kinetics.scatter import Scatter, estimate_scatter

_SINES = 14
_AMPLITUDES = np.array([0.003, 0.01, 0.03, 0.1, 0.3])  # Of the departure, as a share of the culture's growth.
_AMPLITUDE_PRIOR = np.array([0.4, 0.2, 0.2, 0.1, 0.1])
# Growth is never balanced to the precision of the faintest readings, so these may not steer the line.
_LEAST_FLOOR = 0.2
_LOOSENING = 3.0  # The curve's own parameters may move by so many of their sds.
_LINEAR = 0.3  # And no further than this, beyond which a derivative no longer tells how the curve would move.


@dataclass(frozen=True, eq=False)
class Progress:
    """Arrays are (culture, measurement), or else as the readings."""

    readings: Readings
    curves: Curves
    scatter: Scatter
    departure: np.ndarray  # θ: (culture, column)
    tilt: np.ndarray  # (column, culture, 1, 1): the multiple of g that was taken from each column.
    level: np.ndarray  # Fitted, at each sample.
    weight: np.ndarray
    squares: np.ndarray  # Of the residuals.
    leverage: np.ndarray
    change: np.ndarray  # Over the span.
    variance: np.ndarray  # Of `change`, but for an error that scales all of a culture's changes alike.

    def at(self, time: np.ndarray) -> np.ndarray:
        """p at `time` (culture, measurement, sample)."""
        growth, columns = _columns(self.curves, time)
        return growth + np.einsum("jcmn,cj->cmn", columns - self.tilt * growth, self.departure)

    def levels(self, time: np.ndarray) -> np.ndarray:
        """Each measurement's fitted level at `time` (culture, sample)."""
        progress = self.at(self.readings.time)
        return Line.on(progress, self.weight).predict(progress, self.readings.value, self.at(time[:, None]))


def _columns(curves: Curves, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """g from 0 to 1, and φ (column, ...), at `time` (culture, measurement, sample)."""
    growth, derivatives = curves.growth(time)
    start = curves.growth(curves.readings.first[:, None, None])[0]
    rise = np.maximum(1 - start, 1e-6)
    growth = (growth - start) / rise
    # The path wanders mostly while the culture grows, but also a little while the curve stands still.
    clock = 0.8 * growth + 0.2 * curves.readings.elapsed(time)
    waves = np.pi * np.arange(1, _SINES + 1)[:, None, None, None]
    root = _LOOSENING * np.linalg.cholesky(curves.covariance[curves.best])
    root /= np.maximum(1, np.abs(root).max(axis=1, keepdims=True) / _LINEAR)
    loose = np.einsum("icmn,cij->jcmn", derivatives / rise, root)
    return growth, np.concatenate([loose, (clock - growth)[None], np.sqrt(2) * np.sin(waves * clock) / waves])


def fit_progress(curves: Curves, readings: Readings, span: np.ndarray) -> Progress:
    """`readings` are those of the curves, or fewer. `span` is (culture, 2)."""
    growth, columns = _columns(curves, readings.time)
    rise, shift = (np.diff(part)[..., 0] for part in _columns(curves, span[:, None]))
    cultures, rows = len(span), np.arange(len(span))
    # A departure along g would only rescale p, and could cancel it.
    whole = Line.on(growth.reshape(cultures, -1), readings.count.reshape(cultures, -1))
    tilt = whole.split(columns.reshape(len(columns), cultures, -1))[0][..., None]
    columns, shift = columns - tilt * growth, shift - tilt[..., 0] * rise
    prior_sd = np.where(np.arange(len(columns)) < 3, 1.0, _AMPLITUDES[:, None])
    scatter, level, departure = curves.scatter, readings.value, np.zeros((cultures, len(columns)))
    # Where p links biomass and substrate across different times, its shape matters to the yield. A precisely measured
    # product whose proportion shifts would bend it unseen, so products have no say there.
    steers = (readings.biomass | readings.substrate | ~readings.staggered[:, None])[..., None]
    for _ in range(4):
        line = Line.on(growth, scatter.floored(_LEAST_FLOOR).weights(readings, level))
        (slope, residual), (leaning, rest) = line.split(readings.value), line.split(columns)
        leaning = leaning[..., 0]
        size = slope[..., 0] / np.clip(1 + np.einsum("jcm,cj->cm", leaning, departure), 0.5, 2)
        root = np.sqrt(line.weight)
        design = np.moveaxis((root * size[..., None] * rest).reshape(len(columns), cultures, -1), 0, 1)
        steered = design * np.broadcast_to(steers, residual.shape).reshape(cultures, 1, -1)
        information, pull = steered @ design.mT, np.vecdot(steered, (root * residual).reshape(cultures, 1, -1))

        precision = information[:, None] * prior_sd[:, :, None] * prior_sd[:, None] + np.eye(len(columns))
        scaled = pull[:, None] * prior_sd
        gain = np.vecdot(scaled, np.linalg.solve(precision, scaled[..., None])[..., 0])
        evidence = readings.by_condition(0.5 * (gain - np.linalg.slogdet(precision)[1]))
        prior_variance = shared_choice(evidence, _AMPLITUDE_PRIOR)[readings.condition] @ prior_sd**2

        covariance = np.linalg.inv(information + np.eye(len(columns)) / prior_variance[:, None])
        departure = np.vecdot(covariance, pull[:, None])
        residual = residual - size[..., None] * np.einsum("jcmn,cj->cmn", rest, departure)
        doubt = ((covariance @ design) * design).sum(axis=1).reshape(residual.shape)
        # The doubt about p takes from the residuals that steered it, and adds to the others.
        level, leverage = readings.value - residual, line.leverage + steers * doubt
        squares = residual**2 / (1 + ~steers * doubt / np.maximum(1 - line.leverage, 1e-6))
        scatter = estimate_scatter(readings, level, squares, leverage)

    spread = line.spread[..., 0]
    change = slope[..., 0] * rise + size * np.einsum("jcm,cj->cm", shift - leaning * rise, departure)
    apart = leaning - leaning[:, rows, (size**2 * spread).argmax(axis=1), None]
    variance = rise**2 * (1 / spread + size**2 * np.einsum("icm,cij,jcm->cm", apart, covariance, apart))
    return Progress(readings, curves, scatter, departure, tilt, level, line.weight, squares, leverage, change, variance)
