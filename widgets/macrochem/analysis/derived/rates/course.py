"""Each condition's course: draws of its levels through time, and its phases.

A phase is a stretch of time over which the measurements change in fixed proportions. So the phases are the straight
pieces of the path that the measurements trace together. Time spent without growth is one more coordinate of that path,
which makes the end of a lag and the start of a plateau turns like any other.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from macrochem.analysis.derived.rates.segments import cuts, draw_cuts, straying
from macrochem.model.kinetics.growth import Growth, growth_rates
from macrochem.model.kinetics.paths import Paths, fit_paths
from macrochem.model.kinetics.readings import Readings, gather
from macrochem.study.study import Study

DRAWS = 200
TOLERANCE = 0.04  # Of a measurement's range: one unit of distance on the path, unless its noise is larger.
TRACE = 0.2  # A compound is measured by at least this share of the largest compound's range, so traces make no turns.
IDLE_TOLERANCE = 0.02  # Of the whole span: one unit of distance in time spent without growth.
IDLE_BELOW = 0.15  # Of the growth rate. Slower growth counts as none.
NOTABLE = 0.1  # The relative change of biomass that makes an idle phase one of slow growth, or of decline.
_SAME_TIME = 0.01  # Of the whole span.

Kind = Literal["lag", "growth", "slow growth", "stationary", "decline", "biomass not followed"]


@dataclass(frozen=True, eq=False)
class Stretch:
    """A phase, as positions in `Course.time`."""

    kind: Kind
    first: int
    last: int
    drawn: np.ndarray  # (2, draw): both ends, with the doubt about where they lie.


@dataclass(frozen=True, eq=False)
class Course:
    """Levels are in their measurements' units, and times in the samples' own."""

    study: Study
    condition: int  # Position in `Study.conditions`.
    cultures: np.ndarray  # Positions in `Study.cultures`.
    growth: Growth | None  # None if the biomass was not followed.
    time: np.ndarray
    levels: np.ndarray  # (time, draw, culture, measurement), NaN for a measurement that a culture lacks.
    path: np.ndarray  # (time, measurement): the mean change since the start, NaN where no culture has it.
    phases: tuple[Stretch, ...]
    stated: bool  # Whether the user set the phases.

    @property
    def label(self) -> str:
        return self.study.conditions[self.condition]

    def has(self, measurement: int) -> bool:
        return bool(np.isfinite(self.path[0, measurement]))

    def nearest(self, times: np.ndarray) -> np.ndarray:
        """The positions in `time` of `times` (2, ...), the second after the first."""
        first, last = np.abs(times[..., None] - self.time).argmin(axis=-1)
        first = np.minimum(first, len(self.time) - 2)
        return np.array([first, np.maximum(last, first + 1)])

    def change(self, ends: np.ndarray) -> np.ndarray:
        """(draw, culture, measurement), between the positions `ends` (2, draw)."""
        return _between(self.levels, ends)

    def integral(self, ends: np.ndarray, measurement: int) -> np.ndarray:
        """(draw, culture): of a measurement of biomass over hours, taken as exponential from one time to the next."""
        assert self.study.samples is not None
        blank = self.growth.blank if self.growth and self.growth.measurement == measurement else 0.0
        level = self.levels[..., measurement] + blank
        logs = np.log(np.maximum(level, 1e-6 * np.nanmax(np.abs(level))))
        folds = np.where(np.abs(np.diff(logs, axis=0)) < 1e-9, 1e-9, np.diff(logs, axis=0))
        steps = np.exp(logs[:-1]) * np.expm1(folds) / folds * np.diff(self.time)[:, None, None]
        return self.study.samples.hours * _between(np.cumsum([0 * steps[0], *steps], axis=0), ends)

    @property
    def substrate(self) -> np.ndarray | None:
        """(measurement): the mmol of substrate used by a change of one unit. None unless every substrate was read."""
        pools = {species.pool for population in self.study.system.populations for species in population.substrates}
        measurements = [(own, own.pool in pools and self.has(m)) for m, own in enumerate(self.study.measurements)]
        complete = len(self.study.system.populations) == 1 and pools <= {own.pool for own, on in measurements if on}
        return np.array([-own.to_basis * on for own, on in measurements]) if complete else None

    def uses_substrate(self, phase: Stretch) -> bool:
        """Whether enough of it goes in the phase for a yield to mean anything."""
        if (substrate := self.substrate) is None:
            return False
        used = np.nan_to_num(self.path) @ substrate
        return bool(used[phase.last] - used[phase.first] > TOLERANCE * np.ptp(used))

    @property
    def growth_phase(self) -> Stretch | None:
        """The first phase of growth, with those that follow directly while the cells grow and use substrate."""
        found = next((phase for phase in self.phases if phase.kind == "growth"), None)
        for phase in self.phases:
            if found and phase.kind == "growth" and phase.first == found.last and self.uses_substrate(phase):
                found = Stretch("growth", found.first, phase.last, np.array([found.drawn[0], phase.drawn[1]]))
        return found


def _between(values: np.ndarray, ends: np.ndarray) -> np.ndarray:
    draw = np.arange(DRAWS)
    return np.asarray(values[ends[1], draw] - values[ends[0], draw])


def courses(study: Study, mask: np.ndarray) -> tuple[Course, ...]:
    """Of the conditions that have a time course, from the values that `mask` (culture, measurement) switches on."""
    return () if gather(study, mask) is None else _courses(study, np.asarray(mask, dtype=bool).tobytes())


@lru_cache(maxsize=2)
def _courses(study: Study, switched_on: bytes) -> tuple[Course, ...]:
    mask = np.frombuffer(switched_on, dtype=bool).reshape(study.values.shape)
    readings, growths = gather(study, mask), growth_rates(study, mask)
    assert readings is not None
    # The draws only stand for a distribution, so they are the same in every fit of these data.
    paths, rng = fit_paths(readings), np.random.default_rng(0)
    members = {int(i): np.flatnonzero(readings.condition == i) for i in np.unique(readings.condition)}
    stated = {i: _stated_phases(readings, rows) for i, rows in members.items()}
    times = {i: _times(readings, rows, growths.get(i), stated[i]) for i, rows in members.items()}
    width = max(map(len, times.values()))
    padded = np.array([np.pad(times[i], (0, width - len(times[i])), "edge") for i in readings.condition])
    levels = _draw_levels(paths, np.clip(padded, *readings.span.T[..., None]), rng)

    found = []
    for i, rows in members.items():
        time, growth, own = times[i], growths.get(i), levels[: len(times[i]), :, rows]
        path, idle = _mean_path(own, time, readings.span[rows]), _idle_time(readings, rows, growth, time)
        if len(stated[i]):
            ends = [np.tile(pair[:, None], DRAWS) for pair in np.abs(stated[i][..., None] - time).argmin(axis=-1)]
            best = [(int(first[0]), int(last[0])) for first, last in ends]
        else:
            cost = straying(np.column_stack([np.nan_to_num(path / _units(study, path, own)), idle / IDLE_TOLERANCE]))
            chosen = cuts(cost)
            best, ends = list(pairwise(chosen)), list(map(np.array, pairwise(draw_cuts(cost, chosen, DRAWS, rng))))
        biomass = None if growth is None else path[:, growth.measurement] + np.nanmean(own[0, ..., growth.measurement])
        phases = tuple(
            Stretch(_kind(time, idle, biomass, first, last), first, last, drawn)
            for (first, last), drawn in zip(best, ends, strict=True)
            if first < last
        )
        found.append(Course(study, i, readings.cultures[rows], growth, time, own, path, phases, bool(len(stated[i]))))
    return tuple(found)


def _stated_phases(readings: Readings, rows: np.ndarray) -> np.ndarray:
    """(phase, 2)"""
    phases = readings.samples.phases.reshape(-1, 3)
    return phases[phases[:, 0] == readings.cultures[rows[0]], 1:]


def _times(readings: Readings, rows: np.ndarray, growth: Growth | None, stated: np.ndarray) -> np.ndarray:
    """The ends of the usual span and of the stated phases, then the times of the biomass and of the longest series."""
    first, last = np.median(readings.span[rows], axis=0)
    longest = max(readings.series, key=lambda series: (series.count[rows] > 0).sum(axis=1).max())
    biomass = [series for series in readings.series if growth and series.measurement == growth.measurement]
    found = sorted({first, last, *np.clip(stated.ravel(), first, last)})
    for series in (*biomass, longest):
        row = rows[(series.count[rows] > 0).sum(axis=1).argmax()]
        for time in series.time[row, series.count[row] > 0].tolist():
            if first < time < last and min(abs(time - other) for other in found) > _SAME_TIME * (last - first):
                found.append(time)
    return np.sort(found)


def _draw_levels(paths: Paths, time: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(time, draw, culture, measurement), at `time` (culture, time), less what changed in the controls."""
    readings, study = paths.readings, paths.readings.study
    mean, covariance = paths.levels(time).reshape(len(time), -1), paths.covariance(time)
    jitter = (1e-4 * np.repeat(paths.samples.scale, time.shape[1], axis=1))[..., None] ** 2 * np.eye(mean.shape[1])
    half = np.linalg.cholesky(covariance + jitter) @ rng.standard_normal((*mean.shape, DRAWS // 2))
    # Each draw has its mirror image, so that their mean is exact.
    drawn = (mean[..., None] + np.concatenate([half, -half], axis=2)).reshape(len(time), -1, time.shape[1], DRAWS)
    of_controls = (study.values - readings.samples.ends)[readings.cultures]
    elapsed = (time - readings.span[:, :1]) / np.diff(readings.span)
    levels = np.full((time.shape[1], DRAWS, len(time), len(study.measurements)), np.nan)
    for k, series in enumerate(readings.series):
        offset = np.where((series.count > 0).sum(axis=1) > 1, of_controls[:, series.measurement], np.nan)
        levels[..., series.measurement] = (drawn[:, k] + (offset[:, None] * elapsed)[..., None]).transpose(1, 2, 0)
    return levels


def _mean_path(levels: np.ndarray, time: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Each step is the mean over the cultures that were followed through it."""
    steps, middle = np.diff(levels.mean(axis=1), axis=0), (time[1:, None] + time[:-1, None]) / 2
    known = np.isfinite(steps) & ((spans[:, 0] < middle) & (middle < spans[:, 1]))[..., None]
    mean = np.where(known, steps, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    return np.where(known.any(axis=(0, 1)), np.cumsum([0 * mean[0], *mean], axis=0), np.nan)


def _units(study: Study, path: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(measurement): one unit of distance along the path."""
    moles = np.array([own.to_basis * (own.kind == "compound") for own in study.measurements])
    ranges = np.nan_to_num(np.ptp(path, axis=0))
    least = TRACE * (ranges * moles).max() / np.where(moles > 0, moles, np.inf)
    noise = np.nan_to_num(np.median(levels.std(axis=1), axis=0)).max(axis=0) / np.sqrt(levels.shape[2])
    return np.asarray(np.hypot(TOLERANCE * np.maximum(ranges, least), noise) + 1e-300)


def _idle_time(readings: Readings, rows: np.ndarray, growth: Growth | None, time: np.ndarray) -> np.ndarray:
    """(time): the share of the whole span that has so far passed without growth."""
    elapsed = (time - time[0]) / (time[-1] - time[0])
    if growth is None or not growth.grew.any():
        return 0 * elapsed if growth is None else elapsed
    # The readings themselves are used, since the smoothed levels are too coarse where the biomass is faint.
    series = next(series for series in readings.series if series.measurement == growth.measurement)
    level, logs, doubts = np.maximum(series.value + growth.blank, 1e-6 * series.noise.typical), [], []
    for row in rows[np.isin(readings.cultures[rows], growth.cultures[growth.grew])]:
        on = series.count[row] > 0
        variance = series.noise.variance(level[row, on]) / level[row, on] ** 2 / series.count[row, on]
        logs.append(np.interp(time, series.time[row, on], np.log(level[row, on])))
        doubts.append(np.interp(time, series.time[row, on], variance))
    doubt = np.mean(doubts, axis=0) / len(doubts)
    # A rise that is no larger than its noise is no sign of growth.
    rise = np.maximum(np.diff(np.mean(logs, axis=0)) - np.sqrt(doubt[1:] + doubt[:-1]) / 2, 0)
    share = rise / (np.diff(time) * readings.samples.hours * growth.rate)
    first, last = np.median(growth.phases, axis=0)
    exponential = (first < time[1:]) & (time[:-1] < last)
    return np.append(0, np.cumsum(np.diff(elapsed) * ~exponential / (1 + (share / IDLE_BELOW) ** 4)))


def _kind(time: np.ndarray, idle: np.ndarray, biomass: np.ndarray | None, first: int, last: int) -> Kind:
    if biomass is None:
        return "biomass not followed"
    active = (time - time[0]) / (time[-1] - time[0]) - idle
    if active[last] - active[first] > idle[last] - idle[first]:
        return "growth"
    if active[first] < IDLE_TOLERANCE < active[-1] - active[last]:
        return "lag"
    rise, notable = biomass[last] - biomass[first], NOTABLE * abs(biomass[first])
    if rise > notable and active[-1] > IDLE_TOLERANCE:
        return "slow growth"
    return "decline" if rise < -notable else "stationary"
