"""The samples within the window, as arrays that hold every culture at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from macrochem.study.study import Study

FEWEST_SAMPLES = 3  # In a culture's longest series. Two are a start and an end.
MOST_SAMPLES = 96  # A longer series, as from a plate reader, is averaged in runs of neighbours.


@dataclass(frozen=True, eq=False)
class Readings:
    """Arrays are (culture, measurement, sample), in order of time. A series is one measurement in one culture."""

    study: Study
    cultures: np.ndarray  # Positions in `study.cultures`.
    time: np.ndarray  # In the samples' own unit.
    value: np.ndarray
    halfwidth: np.ndarray
    count: np.ndarray  # Readings averaged. Zero pads a short series, and leaves a sample out.

    @cached_property
    def used(self) -> np.ndarray:
        return self.count > 0

    @cached_property
    def biomass(self) -> np.ndarray:
        """(measurement)"""
        return np.array([measurement.kind != "compound" for measurement in self.study.measurements])

    @cached_property
    def substrate(self) -> np.ndarray:
        """(measurement)"""
        pools = {species.pool for population in self.study.system.populations for species in population.substrates}
        return np.array([measurement.pool in pools for measurement in self.study.measurements])

    @cached_property
    def staggered(self) -> np.ndarray:
        """(culture): whether biomass and substrate were both followed, and mostly at different times."""
        followed = self.used.sum(axis=2) >= FEWEST_SAMPLES
        found = np.zeros(len(followed), dtype=bool)
        for c, own in enumerate(followed):
            weighed, assayed = (
                set(self.time[c][self.used[c] & (own & kind)[:, None]]) for kind in (self.biomass, self.substrate)
            )
            found[c] = len(weighed & assayed) < 0.75 * min(len(weighed), len(assayed))
        return found

    @cached_property
    def condition(self) -> np.ndarray:
        """(culture): numbered among the conditions that are here."""
        return np.unique(self.study.condition_index[self.cultures], return_inverse=True)[1]

    @cached_property
    def first(self) -> np.ndarray:
        """(culture): the time of the first sample."""
        return np.where(self.used, self.time, self.time.max()).min(axis=(1, 2))

    @cached_property
    def last(self) -> np.ndarray:
        return np.maximum(np.where(self.used, self.time, self.time.min()).max(axis=(1, 2)), self.first)

    def elapsed(self, time: np.ndarray) -> np.ndarray:
        """`time` (culture, ...) from 0 at a culture's first sample to 1 at its last."""
        shape = (-1, *[1] * (time.ndim - 1))
        duration = np.where(self.last > self.first, self.last - self.first, 1.0)
        return np.clip((time - self.first.reshape(shape)) / duration.reshape(shape), 0, 1)

    def series(self, culture: int, measurement: int) -> tuple[np.ndarray, np.ndarray]:
        """Times and values."""
        used = self.used[culture, measurement]
        return self.time[culture, measurement, used], self.value[culture, measurement, used]

    def follows(self, measurements: np.ndarray) -> np.ndarray:
        """(culture, 1): whether any of `measurements`, a mask, has a time course."""
        return ((self.used.sum(axis=2) >= FEWEST_SAMPLES) & measurements).any(axis=1, keepdims=True)

    def keep(self, kept: np.ndarray) -> Readings:
        return replace(self, count=self.count * kept)

    def by_condition(self, values: np.ndarray) -> np.ndarray:
        """Sums (condition, ...) of `values` (culture, ...)."""
        sums = np.zeros((self.condition.max() + 1, *values.shape[1:]))
        np.add.at(sums, self.condition, values)
        return sums


def gather(study: Study, mask: np.ndarray) -> Readings | None:
    """The series that `mask` (culture, measurement) switches on, or None if no culture has a time course."""
    samples = study.samples
    if samples is None or not samples.in_window.any():
        return None
    kept = np.flatnonzero(samples.in_window & mask[samples.culture, samples.measurement])
    series = samples.culture[kept] * mask.shape[1] + samples.measurement[kept]
    order = np.lexsort((samples.time[kept], series))
    kept, series = kept[order], series[order]
    lengths = np.bincount(series, minlength=mask.size)
    cultures = np.flatnonzero(lengths.reshape(mask.shape).max(axis=1) >= FEWEST_SAMPLES)
    if not len(cultures):
        return None

    place = np.arange(len(kept)) - (np.cumsum(lengths) - lengths)[series]
    place //= -(-lengths[series] // MOST_SAMPLES)
    width = int(place.max()) + 1

    def sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(series * width + place, values, mask.size * width).reshape(*mask.shape, width)[cultures]

    count = sums(lengths[series] > 1)
    time, value, halfwidth = (
        sums(values[kept]) / np.maximum(count, 1) for values in (samples.time, samples.value, samples.halfwidth)
    )
    return Readings(study, cultures, time, value, halfwidth, count)
