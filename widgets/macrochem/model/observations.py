"""What the likelihood sees of a study: one change per culture and measurement, and how precisely it was read."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields
from functools import wraps
from weakref import WeakKeyDictionary

import numpy as np

from macrochem.model.kinetics.likelihood import course_term
from macrochem.model.options import Options
from macrochem.study.study import Study

KEPT_PER_STUDY = 16


def once_per_study[T](function: Callable[..., T]) -> Callable[..., T]:
    """A study never changes, so a toggle need not repeat what depends only on it and on the other arguments."""
    known: WeakKeyDictionary[Study, dict[tuple[Hashable, ...], T]] = WeakKeyDictionary()

    @wraps(function)
    def cached(study: Study, *arguments: Hashable) -> T:
        own = known.get(study, {})
        if arguments not in own:
            # A new table, because another thread may be reading the old one.
            own = known[study] = dict(list(own.items())[1 - KEPT_PER_STUDY :]) | {
                arguments: function(study, *arguments)
            }
        return own[arguments]

    return cached


@dataclass(frozen=True, eq=False)
class Observations:
    """Each is (culture, measurement). What is switched off is zero, so that it can have no say in anything."""

    mask: np.ndarray
    values: np.ndarray
    readings: np.ndarray  # The variance of a change over that of one reading: 2 for a start and an end.
    known_variance: np.ndarray  # Where a value has a stated sd; its `readings` are then zero.
    halfwidths: np.ndarray
    residual_squares: np.ndarray  # Of single readings about the change that they were reduced to.
    residual_dof: np.ndarray


def observations(study: Study, options: Options | None = None) -> Observations:
    """Of what the `options` leave switched on; without them, of the whole study."""
    return _observe(study, options.drop, options.replicates) if options else _observe(study, (), None)


@once_per_study
def _observe(study: Study, drop: tuple[str, ...], replicates: int | None) -> Observations:
    mask, known = study.observed(drop, replicates), np.isfinite(study.sds)
    term = course_term(study, mask)
    stated = np.where(known, 0.0, term.readings), np.where(known, study.sds, 0.0) ** 2
    parts = (term.change, *stated, study.halfwidths, term.squares, term.dof)
    return Observations(mask, *(np.where(mask, part, 0.0) for part in parts))


@dataclass(frozen=True, eq=False)
class Rows:
    """Groups of cultures that the model cannot tell apart, as sufficient statistics. Most are (row, measurement)."""

    condition: np.ndarray  # (row), in ascending order if cultures were merged.
    culture: np.ndarray  # (row): its first culture.
    count: np.ndarray  # (row)
    used: np.ndarray  # 1 where the value counts, and 0 elsewhere.
    mean: np.ndarray
    scatter: np.ndarray  # (row, measurement, measurement): sums of products of deviations from the mean.
    readings: np.ndarray  # 0 where the variance is known.
    fixed: np.ndarray  # Variance that needs no inferring: a stated one, and that of a gross error.
    halfwidth: np.ndarray
    residual_squares: np.ndarray
    residual_dof: np.ndarray

    def __len__(self) -> int:
        return len(self.condition)

    def __getitem__(self, index: np.ndarray) -> Rows:
        return Rows(*(getattr(self, item.name)[index] for item in fields(self)))


def group_rows(
    study: Study, seen: Observations, mask: np.ndarray, added_sd: np.ndarray, groups: np.ndarray | None
) -> tuple[Rows, np.ndarray]:
    """The rows, and each culture's row. Only cultures of one of the `groups` merge; without any, row i is culture i."""
    # A value that is switched off still needs a variance for the arithmetic, and for PyMC to predict it.
    readings = np.where(seen.mask, seen.readings, [measurement.readings for measurement in study.measurements])
    fixed = seen.known_variance + added_sd**2
    first = row = np.arange(len(mask))
    if groups is not None:
        # A value below detection has no sufficient statistic, so its culture stays alone.
        alone = np.where((mask * seen.halfwidths).any(axis=1), row + 1, 0)
        key = np.column_stack([study.condition_index, groups, alone, mask, mask * readings, mask * fixed])
        # With their high bytes first, positive numbers sort as their bytes do.
        key = key.astype(">f8").view(f"V{key.shape[1] * 8}").ravel()
        _, first, row = np.unique(key, return_index=True, return_inverse=True)

    def total(array: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(row, column, len(first)) for column in array.T])

    count = np.bincount(row).astype(float)
    mean = total(seen.values) / count[:, None]
    deviation, size = (seen.values - mean[row]) * mask, mask.shape[1]
    scatter = np.broadcast_to(0.0, (len(first), size, size))
    if len(first) < len(row):
        scatter = np.stack([total(deviation * deviation[:, [m]]) for m in range(size)], axis=1)
    residuals = (total(mask * array) for array in (seen.residual_squares, seen.residual_dof))
    own = (readings[first], fixed[first], (mask * seen.halfwidths)[first])
    return Rows(study.condition_index[first], first, count, 1.0 * mask[first], mean, scatter, *own, *residuals), row
