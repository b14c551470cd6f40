"""What the likelihood sees of a study: one change per culture and measurement, and how precisely it was read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from weakref import WeakKeyDictionary

import numpy as np

from macrochem.model.kinetics.likelihood import course_term
from macrochem.study.study import Study


def once_per_study[T](function: Callable[[Study], T]) -> Callable[[Study], T]:
    """A study never changes, so a toggle need not repeat what depends on it alone."""
    known: WeakKeyDictionary[Study, T] = WeakKeyDictionary()

    @wraps(function)
    def cached(study: Study) -> T:
        if study not in known:
            known[study] = function(study)
        return known[study]

    return cached


@dataclass(frozen=True, eq=False)
class Observations:
    """Each is (culture, measurement)."""

    values: np.ndarray
    readings: np.ndarray  # The variance of a change over that of one reading: 2 for a start and an end.
    residual_squares: np.ndarray  # Of single readings about the change that they were reduced to.
    residual_dof: np.ndarray


@once_per_study
def observations(study: Study) -> Observations:
    """Of the whole study, since priors and the screen must not change with what is switched off."""
    return _observe(study, study.observed())


def _observe(study: Study, mask: np.ndarray) -> Observations:
    term = course_term(study, mask)
    return Observations(term.change, term.readings, term.squares, term.dof)


@dataclass(frozen=True, eq=False)
class Rows:
    """Groups of cultures that the model cannot tell apart, as sufficient statistics. Most are (row, measurement)."""

    condition: np.ndarray  # (row)
    culture: np.ndarray  # (row): its first culture.
    count: np.ndarray  # (row)
    used: np.ndarray  # 1 where the value counts, and 0 elsewhere.
    mean: np.ndarray
    scatter: np.ndarray  # (row, measurement, measurement): sums of products of deviations from the mean.
    readings: np.ndarray  # 0 where the variance is known.
    fixed: np.ndarray  # Variance that needs no inferring: a known sd, and the room given to a suspect value.
    halfwidth: np.ndarray
    residual_squares: np.ndarray
    residual_dof: np.ndarray

    def __len__(self) -> int:
        return len(self.condition)

    def __getitem__(self, index: np.ndarray) -> Rows:
        return Rows(*(getattr(self, item.name)[index] for item in fields(self)))


def group_rows(study: Study, mask: np.ndarray, room: np.ndarray, merge: bool) -> tuple[Rows, np.ndarray]:
    """The rows, and each culture's row. `room` is extra sd. Without `merge`, row i is culture i."""
    # A measurement that is switched off has no say in the progress of a time course.
    on, known = mask.any(axis=0), np.isfinite(study.sds)
    seen = observations(study) if study.samples is None or on.all() else _observe(study, study.observed() & on)
    values = np.nan_to_num(seen.values)
    readings, fixed = np.where(known, 0.0, seen.readings), np.where(known, study.sds, 0.0) ** 2 + room**2
    first = row = np.arange(len(mask))
    if merge:
        # A value below detection has no sufficient statistic, so its culture stays alone.
        alone = np.where((mask * study.halfwidths).any(axis=1), row + 1, 0)
        key = np.column_stack([study.condition_index, alone, mask, mask * readings, mask * fixed])
        _, first, row = np.unique(key.view(f"V{key.shape[1] * 8}").ravel(), return_index=True, return_inverse=True)

    def total(array: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(row, column, len(first)) for column in array.T])

    count = np.bincount(row).astype(float)
    mean = total(values) / count[:, None]
    deviation, size = (values - mean[row]) * mask, mask.shape[1]
    scatter = np.broadcast_to(0.0, (len(first), size, size))
    if len(first) < len(row):
        scatter = np.stack([total(deviation * deviation[:, [m]]) for m in range(size)], axis=1)
    residuals = (total(np.where(mask, array, 0.0)) for array in (seen.residual_squares, seen.residual_dof))
    own = (readings[first], fixed[first], (mask * study.halfwidths)[first])
    return Rows(study.condition_index[first], first, count, 1.0 * mask[first], mean, scatter, *own, *residuals), row
