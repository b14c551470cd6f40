"""Where a culture leaves balanced growth: diauxie, re-uptake of a product, decay, or one wild sample.

A curve fitted through such a turn would take it for noise. So turns are first suspected from their size alone, then the
noise is estimated without what is suspect, and a turn is kept only if it stands out from that noise.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from macrochem.model.kinetics.readings import FEWEST_SAMPLES, Readings
from macrochem.model.kinetics.scatter import Scatter, poor_scatter, replicate_scatter, rough_scatter

NOTABLE = 0.15  # Of a series' range.
FINISHED = 0.95  # Of a series' change.
OUT_OF_STEP = 0.4  # The lead of biomass over the substrate, or its arrears, that matters even while both go on.
TRACE = 0.03  # A compound that moves by less than this share of the one that moves most is not judged.
FALSE_ALARMS = 0.02  # The chance of one in a study.

Kind = Literal["wild", "peak", "trough", "stop", "step"]


@dataclass(frozen=True)
class Turn:
    """In "stop", `measurement` ended while `other` went on. In "step", the two parted."""

    kind: Kind
    culture: int  # Position in the readings.
    measurement: int
    time: float
    until: float  # The last sample before the turn.
    size: float
    # `size` is a sum of readings: the measurement, level and squared coefficient of each.
    terms: tuple[tuple[int, float, float], ...]
    other: int = -1


def suspect(readings: Readings) -> list[Turn]:
    study, used = readings.study, readings.used
    highest = np.where(used, readings.value, -np.inf).max(axis=2)
    ranges = np.where(used.any(axis=2), highest - np.where(used, readings.value, np.inf).min(axis=2), 0)
    amounts = ranges * [m.to_basis for m in study.measurements] * ~readings.biomass
    judged = (ranges > 0) & (readings.biomass | (amounts >= TRACE * amounts.max(axis=1, keepdims=True)))
    odd = [_wild(c, m, *readings.series(c, m)) for c, m in np.argwhere(judged).tolist()]
    places = {turn: (readings.condition[turn.culture], turn.measurement, turn.time) for turn in odd if turn}
    # What replicates repeat is no accident.
    repeats = Counter(places.values())
    lone = {(turn.culture, turn.measurement): turn for turn, place in places.items() if repeats[place] == 1}
    found = list(lone.values())
    for c in range(len(ranges)):
        series = {}
        for m in np.flatnonzero(judged[c]).tolist():
            time, value = readings.series(c, m)
            if wild := lone.get((c, m)):
                time, value = time[time != wild.time], value[time != wild.time]
            series[m] = _Series.smoothed(m, time, value, bool(readings.biomass[m]))
            found += _reversals(c, series[m])
        substrates = [own for m, own in series.items() if readings.substrate[m] and own.change < 0]
        for substrate, other in product(substrates, series.values()):
            if other is not substrate:
                found += _partings(c, substrate, other, len(substrates) == 1)
    return found


def confirm(readings: Readings, suspects: list[Turn], fitted: Scatter) -> list[Turn]:
    """The turns that noise cannot explain, and the same turns in their replicates.

    Each measure of the noise can only be too high, through misfit, unlike replicates or curvature, so any will do.
    """
    from scipy.special import stdtrit

    chance = FALSE_ALARMS / max(int(readings.used.sum()), 1)

    scatters, poor = (fitted, replicate_scatter(readings), rough_scatter(readings)), poor_scatter(readings)

    def stands_out(turn: Turn, scatter: Scatter) -> bool:
        parts = np.array([weight * scatter.at(m, level) for m, level, weight in turn.terms])
        dof = parts.sum() / (parts / scatter.dof[[m for m, _, _ in turn.terms]]).sum()
        # Few assays are poor, which is margin enough for the number of samples.
        return bool(turn.size > (3 if scatter is poor else -stdtrit(dof + 2, chance)) * np.sqrt(parts.sum()))

    def key(turn: Turn) -> tuple[object, ...]:
        group = turn if turn.kind == "wild" else readings.condition[turn.culture]
        return group, turn.kind, turn.measurement, turn.other

    sure = {key(turn) for turn in suspects if any(stands_out(turn, scatter) for scatter in (*scatters, poor))}
    return [turn for turn in suspects if key(turn) in sure]


def before(readings: Readings, turns: list[Turn]) -> Readings:
    """Without wild samples, and without what follows a turn, unless that leaves no curve."""
    kept = readings.used.copy()
    for turn in turns:
        time, own = readings.time[turn.culture], kept[turn.culture]
        if turn.kind == "wild":
            own[turn.measurement] &= time[turn.measurement] != turn.time
        elif (own & (time <= turn.until)).sum(axis=1).max() >= FEWEST_SAMPLES:
            own &= time <= turn.until
    return readings.keep(kept)


@dataclass(frozen=True, eq=False)
class _Series:
    measurement: int
    time: np.ndarray
    value: np.ndarray
    biomass: bool
    averaged: int

    @classmethod
    def smoothed(cls, measurement: int, time: np.ndarray, value: np.ndarray, biomass: bool) -> _Series:
        """The extremes of a long series are mostly noise, so neighbours are averaged."""
        if (run := 1 + 2 * (len(time) // 24)) > 1:
            time, value = time[run // 2 : -(run // 2)], np.convolve(value, np.full(run, 1 / run), "valid")
        return cls(measurement, time, value, biomass, run)

    @property
    def change(self) -> float:
        return float(self.value[-1] - self.value[0])

    def term(self, sample: int, scale: float = 1.0) -> tuple[int, float, float]:
        return self.measurement, float(self.value[sample]), 1 / (scale**2 * self.averaged)


def _rise_and_fall(value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each sample lies above the lowest before it, and above the lowest after it."""
    return value - np.minimum.accumulate(value), value - np.minimum.accumulate(value[::-1])[::-1]


def _wild(culture: int, measurement: int, time: np.ndarray, value: np.ndarray) -> Turn | None:
    """One sample far outside its neighbours, in a series that is otherwise orderly."""
    if len(value) < 5:
        return None
    nearest = np.clip(value[1:-1], np.minimum(value[:-2], value[2:]), np.maximum(value[:-2], value[2:]))
    beyond = value[1:-1] - nearest
    # A sample far out also puts its neighbour outside. The culprit is the one that leaves order when it goes.
    options = []
    for i in (np.flatnonzero(np.abs(beyond) > NOTABLE * np.ptp(value)) + 1).tolist():
        rest, size = np.delete(value, i), abs(float(beyond[i - 1]))
        disorder = max(np.minimum(*_rise_and_fall(sign * rest)).max() for sign in (1, -1))
        slack = NOTABLE * max(np.ptp(rest), size)
        # An overshoot just before the end may as well be a peak.
        overshoot = i == len(value) - 2 and beyond[i - 1] * (rest[-1] - rest[0]) > 0 and size < np.ptp(rest)
        peak = overshoot and abs(rest[-1] - rest[-2]) > (1 - FINISHED) * np.ptp(rest)
        if disorder <= slack and not peak:
            options.append((-size, i))
    if not options:
        return None
    size, i = min(options)
    when = float(time[i])
    return Turn("wild", culture, measurement, when, when, -size, ((measurement, float(nearest[i - 1]), 2.0),))


def _reversals(culture: int, series: _Series) -> Iterator[Turn]:
    value = series.value
    for sign in (1,) if series.biomass else (1, -1):
        rise, fall = _rise_and_fall(sign * value)
        sizes = fall if series.biomass else np.minimum(rise, fall)
        i = int(np.lexsort((sign * value, sizes))[-1])
        if sizes[i] > NOTABLE * (value.max() if series.biomass else np.ptp(value)):
            when, terms = float(series.time[i]), (series.term(i), series.term(i + int(np.argmin(sign * value[i:]))))
            kind: Kind = "peak" if sign > 0 else "trough"
            yield Turn(kind, culture, series.measurement, when, when, float(sizes[i]), terms)


def _partings(culture: int, substrate: _Series, other: _Series, sole: bool) -> Iterator[Turn]:
    yield from _parting("stop", culture, substrate, other)
    # Biomass need not keep step with one substrate of several.
    if sole and other.biomass and other.change > 0:
        yield from _parting("stop", culture, other, substrate)
        yield from _parting("step", culture, substrate, other)


def _parting(kind: Kind, culture: int, lead: _Series, other: _Series) -> Iterator[Turn]:
    """Compare the shares of their changes that two series have made, between the samples that `other` encloses."""
    inside = np.flatnonzero((lead.time >= other.time[0]) & (lead.time <= other.time[-1]))
    if len(inside) < FEWEST_SAMPLES:
        return
    time, value = lead.time[inside], lead.value[inside]
    # Where `other` was not sampled at a time, it is given the benefit of the doubt: either neighbouring sample.
    earlier, later = np.searchsorted(other.time, time, "right") - 1, np.searchsorted(other.time, time)
    own, whole = value[-1] - value[0], other.value[later[-1]] - other.value[earlier[0]]
    if abs(own) < 0.5 * np.ptp(lead.value) or abs(whole) < 0.5 * np.ptp(other.value) or not own * whole:
        return
    done = (value - value[0]) / own
    if kind == "stop":
        # Biomass is noisier than compounds, so it must be seen to stand still for longer.
        ended = np.flatnonzero(done[: -2 if lead.biomass else -1] >= FINISHED)
        if not len(ended):
            return
        i = int(ended[0])
        size = (other.value[earlier[-1]] - other.value[later[i]]) / whole - max(1 - done[i], 0)
    else:
        low, high = ((other.value[ends] - other.value[earlier[0]]) / whole for ends in (earlier, later))
        gaps = np.maximum(np.minimum(low, high) - done, done - np.maximum(low, high))
        i = int(gaps.argmax())
        size = gaps[i]
    if size > (NOTABLE if kind == "stop" else OUT_OF_STEP):
        terms = (*(lead.term(k, own) for k in inside[[i, -1]]), *(other.term(k, whole) for k in later[[i, -1]]))
        until = float(time[max(i - 1, 0)])
        yield Turn(kind, culture, lead.measurement, float(time[i]), until, float(size), terms, other.measurement)
