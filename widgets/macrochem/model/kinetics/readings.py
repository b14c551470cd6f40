"""The samples within the window, as arrays that hold every culture at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from macrochem.model.kinetics.noise import Noise
from macrochem.model.kinetics.wild import Assay, judge
from macrochem.study.samples import Samples
from macrochem.study.study import Study

FEWEST_SAMPLES = 3  # In a culture's longest series. Two are a start and an end.
RUNS = 20  # A long series, as from a plate reader, is averaged in about so many runs of neighbours.
_LONG = 24  # A series of up to so many is left as it is.
_FAINTEST = 0.003  # Of the highest biomass. Growth below this, or within the noise, gets no runs of its own.
_LEAST_COUNT = 1e-6


@dataclass(frozen=True, eq=False)
class Series:
    """One measurement in every culture. Arrays are (culture, sample), in order of time and padded at the end."""

    measurement: int  # Position in `Study.measurements`.
    time: np.ndarray  # In the samples' own unit.
    value: np.ndarray
    halfwidth: np.ndarray
    count: np.ndarray  # Readings averaged, each by its weight. Zero in the padding.
    inside: np.ndarray  # Whether it lies within the window. The sample just beyond each end is here too.
    noise: Noise  # A first estimate.


@dataclass(frozen=True)
class WildReading:
    culture: int  # Position in `Study.cultures`.
    measurement: int
    time: float
    probability: float


@dataclass(frozen=True, eq=False)
class Readings:
    study: Study
    samples: Samples
    cultures: np.ndarray  # Positions in `Study.cultures` of those that have a time course.
    series: tuple[Series, ...]  # Of the measurements that are switched on.
    wild: tuple[WildReading, ...]  # Those that are more likely wild than not. They are in no series.

    @property
    def condition(self) -> np.ndarray:
        """(culture): position in `Study.conditions`."""
        return self.study.condition_index[self.cultures]

    @property
    def span(self) -> np.ndarray:
        """(culture, 2): the times between which the changes run."""
        return self.samples.span[self.cultures]


def gather(study: Study, mask: np.ndarray) -> Readings | None:
    """The series that `mask` (culture, measurement) switches on, or None if no culture has a time course."""
    return None if study.samples is None else _gather(study, np.asarray(mask, dtype=bool).tobytes())


@lru_cache(maxsize=8)
def _gather(study: Study, switched_on: bytes) -> Readings | None:
    samples, mask = study.samples, np.frombuffer(switched_on, dtype=bool).reshape(study.values.shape)
    assert samples is not None
    order = np.lexsort((samples.time, samples.culture, samples.measurement))
    weight = _window_weights(samples, order) * mask[samples.culture[order], samples.measurement[order]]
    order, weight = order[weight > 0], weight[weight > 0]
    lengths = np.zeros(mask.shape, dtype=int)
    np.add.at(lengths, (samples.culture[order], samples.measurement[order]), 1)
    followed = lengths.max(axis=1) >= FEWEST_SAMPLES
    if not followed.any():
        return None

    series, wild, row = [], [], np.cumsum(followed) - 1
    for m in np.flatnonzero(lengths[followed].any(axis=0)).tolist():
        chosen = (samples.measurement[order] == m) & followed[samples.culture[order]]
        own, culture = order[chosen], samples.culture[order[chosen]]
        readings = (samples.time[own], samples.value[own], samples.halfwidth[own])
        assay = Assay(study.measurements[m], row[culture], study.condition_index[culture], *readings)
        chance, noise = judge(assay)
        wild += [WildReading(int(culture[i]), m, assay.time[i], chance[i]) for i in np.flatnonzero(chance > 0.5)]
        count = weight[chosen] * (1 - chance) * (chance <= 0.5)
        series.append(_tabulate(m, assay, count, samples.in_window[own], noise, int(followed.sum())))
    return Readings(study, samples, np.flatnonzero(followed), tuple(series), tuple(wild))


def _window_weights(samples: Samples, order: np.ndarray) -> np.ndarray:
    """1 within the window. The next sample outside counts by the share of its step that the changes run over.

    So a sample gains its say gradually as the window moves towards it, and the yield does not jump.
    """
    time, (first, last) = samples.time[order], samples.span[samples.culture[order]].T
    same = (np.diff(samples.culture[order]) == 0) & (np.diff(samples.measurement[order]) == 0)
    covered = np.minimum(time[1:], last[1:]) - np.maximum(time[:-1], first[1:])
    share = np.where(same & (covered > 0), covered / np.where(same, np.diff(time), 1), 0)
    return np.where(samples.in_window[order], 1.0, np.maximum(np.append(share, 0), np.append(0, share)))


def _tabulate(m: int, assay: Assay, count: np.ndarray, inside: np.ndarray, noise: Noise, cultures: int) -> Series:
    kept = count > _LEAST_COUNT
    culture, time, value, halfwidth, count, inside = (
        part[kept] for part in (assay.culture, assay.time, assay.value, assay.halfwidth, count, inside)
    )
    lengths = np.bincount(culture, minlength=cultures)
    starts = np.cumsum(lengths) - lengths
    place = np.arange(len(culture)) - starts[culture]
    for c in np.flatnonzero(lengths > _LONG):
        own = slice(starts[c], starts[c] + lengths[c])
        place[own] = _runs(value[own], inside[own], assay.measurement.kind != "compound", noise)
    width = int(place.max()) + 1

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(culture * width + place, count * values, cultures * width).reshape(cultures, width)

    counts = total(np.ones(len(count)))
    time, value, halfwidth = (total(part) / np.where(counts > 0, counts, 1) for part in (time, value, halfwidth))
    return Series(m, time, value, halfwidth, counts, total(inside) > 0, noise)


def _runs(value: np.ndarray, inside: np.ndarray, is_biomass: bool, noise: Noise) -> np.ndarray:
    """The run of each reading in a long series. Runs of biomass are shortest where it grows fastest."""
    position = np.arange(len(value)) / len(value)
    if is_biomass and (top := value.max()) > 0:
        # Between the highest reading so far and the lowest still to come, the series never falls and is less noisy.
        rising = (np.maximum.accumulate(value) + np.minimum.accumulate(value[::-1])[::-1]) / 2
        faintest = max(_FAINTEST * top, 3 * np.sqrt(noise.variance(0.0)))
        logs = np.log(np.maximum(rising, faintest) / max(rising[0], faintest))
        position = (position + 2 * logs / max(logs[-1], 1.0)) / (1 + 2 * min(logs[-1], 1.0))
    starts_run = (np.diff((position * RUNS).astype(int)) > 0) | (np.diff(inside) != 0)
    return np.append(0, np.cumsum(starts_run))
