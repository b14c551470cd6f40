"""A first outline of each culture's progress: nothing, then exponential and perhaps linear change, then nothing again.

It is fitted to all measurements, and only guides `paths.py` between the samples. No rate is read from it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from macrochem.model.kinetics.readings import Series

# An outline is its start, its stop, its e-folds, and how many of the last e-folds have turned into linear change.
# Time runs from 0 to 1, so that a start of −1 is no lag and a stop of 2 no plateau.
_STARTS = (-1, 0.1, 0.25, 0.4, 0.6)
_STOPS = (0.15, 0.3, 0.42, 0.54, 0.66, 0.76, 0.86, 0.96, 2)
_BENDS = ((-2.1, -6), (0.1, -6), (1.5, -6), (3, -6), (5, -6), (5, 2), (8, 5))  # Below zero e-folds, change slows down.
_COARSE = np.array([(a, b, *bend) for a, b, bend in product(_STARTS, _STOPS, _BENDS) if b > a + 0.1])
_STEPS = np.array([0.07, 0.06, 0.9, 0.9])  # Of the first finer search, and twice the doubt that is left of an outline.
_SEARCHES = 4
_CORNER_COST = 1.5  # In log probability: for a lag, for a plateau, and for a turn to linear change.
_NOISE_DOF = 4.0  # A series that no outline fits is taken as noisier, so that it does not pull the others along.


@dataclass(frozen=True, eq=False)
class Outline:
    """Arrays are by culture."""

    first: np.ndarray
    last: np.ndarray
    shape: np.ndarray  # (culture, 4)

    def elapsed(self, time: np.ndarray) -> np.ndarray:
        """`time` (culture, sample), from 0 at `first` to 1 at `last`."""
        return (time - self.first[:, None]) / (self.last - self.first)[:, None]

    def progress(self, time: np.ndarray) -> np.ndarray:
        """(culture, sample), from 0 at `first` to 1 at `last`."""
        return _progress(self.elapsed(time), self.shape[:, None])[:, 0]

    def shifts(self, time: np.ndarray) -> np.ndarray:
        """(culture, 4, sample): how the progress would move with a small change in each part of the shape."""
        moved = _progress(self.elapsed(time), self.shape[:, None] + np.diag(_STEPS / 2))
        return moved - self.progress(time)[:, None]


def _progress(elapsed: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """(culture, shape, sample)"""
    start, stop, folds, linear = np.moveaxis(shapes, -1, 0)[..., None]
    stop = np.maximum(stop, np.maximum(start, 0) + 0.02)
    end = np.minimum(stop, 1)
    folds = np.where(np.abs(folds) < 1e-3, 1e-3, folds)
    share = (np.clip(elapsed[:, None], start, stop) - end) / np.maximum(end - np.maximum(start, 0), 0.02)

    def level(share: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.log1p(np.exp(np.minimum(folds * share, 4 + np.abs(folds) * (folds < 0)) + linear)))

    return np.asarray((level(share) - level(-1.0)) / (level(0.0) - level(-1.0)))


def fit_outline(series: Sequence[Series], span: np.ndarray) -> Outline:
    times = np.hstack([span, *(np.where(own.inside, own.time, np.nan) for own in series)])
    outline = Outline(np.nanmin(times, axis=1), np.nanmax(times, axis=1), np.zeros((len(span), 4)))
    shapes = np.broadcast_to(_COARSE, (len(span), *_COARSE.shape))
    around = np.array(list(product((0, -1, 1), repeat=4)))
    for search in range(_SEARCHES + 1):
        cost = _CORNER_COST * (1.0 * (shapes[..., 0] > 0) + (shapes[..., 1] < 1) + (shapes[..., 3] > -1))
        cost += sum(_misfit(own, _progress(outline.elapsed(own.time), shapes)) for own in series)
        best = shapes[np.arange(len(span)), cost.argmin(axis=1)]
        shapes = best[:, None] + around * _STEPS * 0.6**search
    return Outline(outline.first, outline.last, best)


def _misfit(series: Series, progress: np.ndarray) -> np.ndarray:
    """(culture, shape): minus the log likelihood of the series as a straight line in the progress."""
    # Faint readings say little of the amounts that matter here, however precise they are.
    weight = series.count / series.noise.variance(np.maximum(np.abs(series.value), 0.2 * series.noise.typical))
    share = weight / (weight.sum(axis=1, keepdims=True) + 1e-300)
    value = series.value - np.vecdot(share, series.value)[:, None]
    progress = progress - progress @ share[..., None]
    explained = np.vecdot(progress, (weight * value)[:, None]) ** 2 / (np.vecdot(progress**2, weight[:, None]) + 1e-300)
    squares = np.maximum(np.vecdot(weight, value**2)[:, None] - explained, 0)
    return (np.minimum(series.count, 1).sum(axis=1, keepdims=True) + _NOISE_DOF) / 2 * np.log1p(squares / _NOISE_DOF)
