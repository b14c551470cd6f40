"""The level of every measurement through time, smoothed without a kinetic law.

In balanced growth all of a culture's measurements are straight lines in one progress. So measurement m is

    y_m(t) = a_m + β_m g(t) + b_m W(t) + D_m(t) + noise,

where g is the outline of the progress, W the culture's departure from that outline, and D_m the measurement's own
departure from the others. W and D_m are random walks, which step mostly while the culture changes. With b_m taken at
the last estimate of β_m, everything is normal: a Gaussian process.

The data choose the size of each walk, by condition. Where D_m is small, the change over the window is a regression on
all samples. Where it is large, as after diauxie or decay, the change is that between the two ends. Between these the
answer moves gradually, and no test decides.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from macrochem.model.kinetics.ceilings import capped
from macrochem.model.kinetics.noise import USUAL_SD, Noise, fitted_noise, normalised
from macrochem.model.kinetics.outline import Outline, fit_outline
from macrochem.model.kinetics.readings import Readings

# The sd of a walk over the whole course, as a share of the measurement's range, and its prior.
WALKS = np.array([0.003, 0.012, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0])
_OWN_PRIOR = np.array([0.35, 0.15, 0.12, 0.1, 0.09, 0.08, 0.07, 0.04])
_SHARED_PRIOR = np.array([0.2, 0.2, 0.15, 0.15, 0.12, 0.1, 0.05, 0.03])
# When one measurement leaves the others, metabolism has changed and their proportions are in doubt too. So each walk
# is at least this share of the largest one's square, which is little unless that walk is as long as the range.
_ALONG = 0.25
_FIRST_SHARED, _FIRST_OWN = 0.1, 0.3
_PRIOR_CONDITIONS = 2.0  # What the other conditions chose adds to the prior, which counts as so many of them.
_BY_TIME = 0.5  # The share of a walk's steps that is spread evenly over time, and not over the progress.
_VAGUE = 100.0  # The prior variance of a and β, in squared ranges.
_FINEST = 0.003  # Of a range. Growth is never balanced to the precision of the faintest readings.
# Readings below this share of a typical one weigh no more than one at that level. Otherwise the proportions of the
# first hours, when little was made, would be carried to the end.
_FAINT = 0.7
_SWEEPS = 5


@dataclass(frozen=True, eq=False)
class Paths:
    """The model at some sizes of the walks and of the noise. A culture's samples stand side by side in one row.

    Inside, a series is scaled by its range and centred.
    """

    readings: Readings
    outline: Outline
    noise: tuple[Noise, ...]  # By series.
    level: np.ndarray  # (culture, sample): the last estimate, which the noise depends on.
    slope: np.ndarray  # (culture, series): b
    shared: np.ndarray  # (culture): the sd of W.
    own: np.ndarray  # (culture, series): the sd of D.
    samples: _Samples

    @cached_property
    def variance(self) -> np.ndarray:
        """(culture, sample): of the noise."""
        samples = self.samples
        variance = np.hstack(
            [
                noise.variance(np.maximum(np.abs(self.level[:, own]), _FAINT * noise.typical))
                for noise, own in zip(self.noise, samples.columns, strict=True)
            ]
        )
        # A reading below detection may lie anywhere in its interval.
        variance = (variance + samples.halfwidth**2 / 3) / samples.scale[:, samples.at.series] ** 2 + _FINEST**2
        return variance / np.where(samples.count > 0, samples.count, 1e-12)

    @cached_property
    def precision(self) -> np.ndarray:
        """(culture, sample, sample): the inverse of the samples' covariance."""
        return np.linalg.inv(self._of_samples)

    @cached_property
    def pull(self) -> np.ndarray:
        """(culture, sample): each residual over the variance of its noise."""
        return np.vecdot(self.precision, self.samples.value[:, None])

    @property
    def residual(self) -> np.ndarray:
        """(culture, sample), in the measurement's unit."""
        return self.pull * self.variance * self.samples.scale[:, self.samples.at.series]

    @property
    def dof(self) -> np.ndarray:
        """(culture, sample): how much of a reading its residual is worth to the noise. Zero below detection."""
        exact = (self.samples.count > 0) & (self.samples.halfwidth == 0)
        return exact * np.clip(self.variance * np.diagonal(self.precision, axis1=1, axis2=2), 0, 1)

    def levels(self, time: np.ndarray) -> np.ndarray:
        """(culture, series, time): the mean levels at `time` (culture, time)."""
        cross = self._covariance(self._points(time), self.samples.at)
        scaled = np.vecdot(cross, self.pull[:, None]).reshape(len(time), len(self.noise), -1)
        return np.asarray(self.samples.centre[..., None] + self.samples.scale[..., None] * scaled)

    def covariance(self, time: np.ndarray) -> np.ndarray:
        """(culture, series × time, series × time): that of `levels`."""
        points = self._points(time)
        cross, scale = self._covariance(points, self.samples.at), self.samples.scale[:, points.series]
        # The vague priors are so much wider than the result that the rounding errors of an inverse would swamp it.
        whitened = np.linalg.solve(np.linalg.cholesky(self._of_samples), cross.mT)
        return np.asarray((self._covariance(points, points) - whitened.mT @ whitened) * _outer(scale, scale))

    def _points(self, time: np.ndarray) -> _Points:
        count = len(self.noise)
        return _Points.on(self.outline, np.tile(time, count), np.repeat(np.arange(count), time.shape[1]))

    @property
    def _of_samples(self) -> np.ndarray:
        at = self.samples.at
        return np.asarray(self._covariance(at, at) + self.variance[..., None] * np.eye(len(at.series)))

    def _covariance(self, one: _Points, other: _Points) -> np.ndarray:
        walk = one.walk(other)
        own = _VAGUE * (1 + _outer(one.progress, other.progress)) + self.own[:, one.series, None] ** 2 * walk
        shared = self.shared[:, None, None] ** 2 * walk + one.shifts.mT @ other.shifts
        slopes = _outer(self.slope[:, one.series], self.slope[:, other.series])
        return own * (one.series[:, None] == other.series) + slopes * shared


@dataclass(frozen=True, eq=False)
class _Points:
    """Times as the outline sees them. Arrays are (culture, point)."""

    series: np.ndarray  # (point)
    progress: np.ndarray
    clock: np.ndarray  # Of the walks.
    shifts: np.ndarray  # (culture, 4, point): these allow for the outline having been fitted to the same samples.

    @classmethod
    def on(cls, outline: Outline, time: np.ndarray, series: np.ndarray) -> _Points:
        progress = outline.progress(time)
        return cls(series, progress, (1 - _BY_TIME) * progress + _BY_TIME * outline.elapsed(time), outline.shifts(time))

    def walk(self, other: _Points) -> np.ndarray:
        """The covariance of a random walk that passes through zero when the clock does."""
        one, two = self.clock[:, :, None], other.clock[:, None]
        return (np.abs(one) + np.abs(two) - np.abs(one - two)) / 2


@dataclass(frozen=True, eq=False)
class _Samples:
    """Arrays are (culture, sample)."""

    at: _Points
    columns: tuple[slice, ...]  # Of each series.
    centre: np.ndarray  # (culture, series), as is the next.
    scale: np.ndarray
    value: np.ndarray  # Centred and scaled.
    halfwidth: np.ndarray
    count: np.ndarray


def _outer(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one[:, :, None] * other[:, None]


@lru_cache(maxsize=4)
def fit_paths(readings: Readings) -> Paths:
    """The walks and the noise depend on each other, so they are estimated in turn."""
    outline = fit_outline(readings.series, readings.span)
    samples = _side_by_side(readings, outline)
    cultures, count = samples.scale.shape
    level = np.hstack([series.value for series in readings.series])
    # Much noise and a long walk can both explain a misfit. Taking it for noise would bias the change, so the search
    # starts from the other side.
    noise = tuple(replace(series.noise, sd=min(series.noise.sd, USUAL_SD)) for series in readings.series)
    walks = np.full(cultures, _FIRST_SHARED), np.full((cultures, count), _FIRST_OWN)
    paths = Paths(readings, outline, noise, level, np.zeros((cultures, count)), *walks, samples)
    for _ in range(_SWEEPS):
        paths = _with_slopes(paths)
        slopes = paths.slope[:, samples.at.series]
        walk = samples.at.walk(samples.at)
        paths = replace(
            paths, shared=_walk_size(paths, _outer(slopes, slopes) * walk, slice(None), paths.shared, _SHARED_PRIOR)
        )
        for m, columns in enumerate(samples.columns):
            own = paths.own.copy()
            own[:, m] = _walk_size(paths, walk[:, columns, columns], columns, own[:, m], _OWN_PRIOR)
            paths = replace(paths, own=own)
        paths = _with_noise(paths, level)
    return replace(paths, own=np.maximum(paths.own, _ALONG * paths.own.max(axis=1, keepdims=True) ** 2))


def _side_by_side(readings: Readings, outline: Outline) -> _Samples:
    time, value, halfwidth, count = (
        np.hstack([getattr(series, name) for series in readings.series])
        for name in ("time", "value", "halfwidth", "count")
    )
    widths = [series.time.shape[1] for series in readings.series]
    columns = tuple(slice(end - width, end) for end, width in zip(np.cumsum(widths).tolist(), widths, strict=True))
    series = np.repeat(np.arange(len(widths)), widths)
    weight, starts = np.minimum(count, 1) + 1e-12, [own.start for own in columns]

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(weight * values, starts, axis=1) / np.add.reduceat(weight, starts, axis=1)

    centre = mean(value)
    noise = np.column_stack([own.noise.variance(centre[:, m]) for m, own in enumerate(readings.series)])
    # Three sds are about the range, and unlike it they change gradually as a sample gains weight.
    scale = 3 * np.sqrt(mean((value - centre[:, series]) ** 2) + noise)
    points = _Points.on(outline, np.where(count > 0, time, outline.first[:, None]), series)
    return _Samples(points, columns, centre, scale, (value - centre[:, series]) / scale[:, series], halfwidth, count)


def _with_slopes(paths: Paths) -> Paths:
    starts = [own.start for own in paths.samples.columns]
    return replace(paths, slope=_VAGUE * np.add.reduceat(paths.samples.at.progress * paths.pull, starts, axis=1))


def _walk_size(paths: Paths, kernel: np.ndarray, columns: slice, now: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """(culture): the posterior mean of a walk's sd, which the cultures of a condition share.

    Adding δK to the covariance of some samples, whose block of the precision is P and whose pull is r, changes the log
    likelihood by (δ rᵀ (I + δKP)⁻¹ K r − log |I + δKP|) / 2.
    """
    pull, added = paths.pull[:, columns], WALKS**2 - now[:, None] ** 2
    change = np.eye(pull.shape[1]) + added[..., None, None] * (kernel @ paths.precision[:, columns, columns])[:, None]
    solved = np.linalg.solve(change, (kernel @ pull[..., None])[:, None])[..., 0]
    gain = (added * np.vecdot(solved, pull[:, None]) - np.linalg.slogdet(change)[1]) / 2
    conditions, group = np.unique(paths.readings.condition, return_inverse=True)
    log_likelihood = np.zeros((len(conditions), len(WALKS)))
    np.add.at(log_likelihood, group, gain)
    chosen = normalised(log_likelihood + np.log(prior))
    others = np.maximum(chosen.sum(axis=0) - chosen, 0)
    return (normalised(log_likelihood + np.log(others + _PRIOR_CONDITIONS * prior)) @ WALKS)[group]


def _with_noise(paths: Paths, value: np.ndarray) -> Paths:
    readings, residual, dof, found = paths.readings, paths.residual, paths.dof, []
    level, squares = value - residual, (dof > 0) * paths.samples.count * residual**2
    for series, own in zip(readings.series, paths.samples.columns, strict=True):
        measurement = readings.study.measurements[series.measurement]
        noise = fitted_noise(measurement, series.noise.typical, *(x[:, own].ravel() for x in (level, squares, dof)))
        found.append(capped(noise, readings, series, level[:, own], residual[:, own], dof[:, own]))
    return replace(paths, noise=tuple(found), level=level)
