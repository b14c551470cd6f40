"""Each condition's growth rate, from its readings of biomass alone.

The posterior is a mixture over what is not known: the stretch that is the exponential phase (`exponential.py`), the
noise of the assay, and how far replicates differ (`replicates.py`). Given those, the logarithm of the rate is normal.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from macrochem.model.kinetics.exponential import Curves, weigh_stretches
from macrochem.model.kinetics.noise import CONSTANT_PARTS, USUAL_SD_OF_COUNTS, Noise, log_prior, normalised
from macrochem.model.kinetics.readings import FEWEST_SAMPLES, Readings, Series, gather
from macrochem.model.kinetics.replicates import Mixture, Replicates, combine, match_replicates
from macrochem.study.study import Measurement, Study

# No growth is exponential to better than the first of these, however precisely it was read.
NOISE_SDS = 0.025 * 2 ** np.arange(0, 4, 0.5)
FAINT_NOISE = 0.4  # Of the faintest readings. Each doubling of the noise beyond this is e³ times less likely.
# If most cultures have a negative reading, too large a blank may have been subtracted, by so many times that reading.
BLANKS, NO_BLANK = np.append(0, np.geomspace(1.5, 10, 16)), 0.5
LEAST_RISE, CLEAR_RISE = 0.2, 6.0  # Growth is a rise of the biomass by this share, and by so many sds of its noise.
UNRESOLVED = 0.75  # If one step is the phase and holds this share of all growth, the rate is only a lower bound.
COMPONENTS = 400  # Equally likely ones, which stand for the mixture.
_NEGLIGIBLE = 5.0  # A noise whose log posterior is this far below the best is left out.


@dataclass(frozen=True, eq=False)
class Growth:
    """One condition's growth. Times are in the samples' own unit."""

    measurement: int  # The biomass that it rests on.
    cultures: np.ndarray  # Positions in `Study.cultures`.
    grew: np.ndarray  # (culture)
    culture_phases: np.ndarray  # (culture, 2): the first and last time of its likeliest exponential phase.
    resolved: bool  # Otherwise nearly all growth fell between two readings.
    blank: float  # The likeliest amount by which all readings are too low.
    # (component): the normal distribution of ln µ in 1/h, and the phase that it goes with.
    mean: np.ndarray
    sd: np.ndarray
    phases: np.ndarray  # (component, 2)

    @property
    def rate(self) -> float:
        """In 1/h."""
        return float(np.exp(np.median(self.mean)))


def growth_rates(study: Study, mask: np.ndarray) -> dict[int, Growth]:
    """By position in `Study.conditions`, for the conditions whose biomass was followed."""
    readings = gather(study, mask & [measurement.kind != "compound" for measurement in study.measurements])
    return {} if readings is None else _growth_rates(readings)


def without_growth(study: Study, mask: np.ndarray) -> tuple[str, ...]:
    """The conditions whose biomass was followed, and did not rise in any culture."""
    return tuple(study.conditions[i] for i, growth in growth_rates(study, mask).items() if not growth.grew.any())


@lru_cache(maxsize=8)
def _growth_rates(readings: Readings) -> dict[int, Growth]:
    """Where biomass was read in several ways, each condition takes the one with the most readings."""
    study = readings.study
    lengths = np.array([series.inside.sum(axis=1) for series in readings.series])
    lengths *= lengths >= FEWEST_SAMPLES
    totals = np.array([np.bincount(readings.condition, own) for own in lengths])
    measurements = [study.measurements[series.measurement] for series in readings.series]

    def rank(position: int, condition: int) -> tuple[bool, bool, int, bool]:
        """The whole culture's biomass comes before one population's. Counts are the noisiest, and so lose a tie."""
        own, total = measurements[position], totals[position, condition]
        return total > 0, own.population is None, total, own.kind != "cells"

    best = np.array([max(range(len(totals)), key=partial(rank, condition=i)) for i in readings.condition])
    found: dict[int, Growth] = {}
    for position, series in enumerate(readings.series):
        if (rows := np.flatnonzero((best == position) & (lengths[position] > 0))).size:
            found |= _from_series(readings, series, rows)
    return dict(sorted(found.items()))


def _from_series(readings: Readings, series: Series, rows: np.ndarray) -> dict[int, Growth]:
    rows = rows[np.argsort(readings.condition[rows], kind="stable")]
    conditions, group = np.unique(readings.condition[rows], return_inverse=True)
    length = series.inside[rows].sum(axis=1)
    order = np.argsort(~series.inside[rows], axis=1, kind="stable")[:, : length.max()]
    time, value = (np.take_along_axis(part[rows], order, 1) for part in (series.time, series.value))
    curves = Curves(time, value, length, group)
    grew = _grew(curves, series.noise)
    replicates = match_replicates(curves, grew)
    measurement = readings.study.measurements[series.measurement]
    mixtures = _over_noise(curves, replicates, measurement, series.noise)

    own, rise = (np.sum([p * getattr(one, name) for p, _, one in mixtures], axis=0) for name in ("own", "rise"))
    (first, last), likeliest = curves.stretches, own.argmax(axis=1)
    spans = np.stack([curves.time[:, first], curves.time[:, last]], axis=-1)
    one_step = (own * (last == first + 1) * (rise > UNRESOLVED * rise.max(axis=1, keepdims=True))).sum(axis=1)
    blank, found = max(mixtures, key=lambda mixture: mixture[0])[1], {}
    for k, condition in enumerate(conditions.tolist()):
        members = np.flatnonzero(group == k)
        mean, variance, stretch = _components(mixtures, k)
        found[condition] = Growth(
            series.measurement,
            readings.cultures[rows[members]],
            grew[members],
            spans[members, likeliest[members]],
            bool(one_step[members[replicates.counted[members]]].mean() < 0.5),
            float(blank),
            mean - np.log(readings.samples.hours),
            np.sqrt(variance),
            spans[replicates.longest[k], stretch],
        )
    return found


def _grew(curves: Curves, noise: Noise) -> np.ndarray:
    """(culture): whether the biomass rises by clearly more than it zigzags."""
    value = np.where(curves.used, curves.value, np.nan)
    lowest = np.fmin.accumulate(value, axis=1)
    peak = np.nanargmax(value - lowest, axis=1)[:, None]
    top, bottom = (np.take_along_axis(part, peak, 1)[:, 0] for part in (value, lowest))
    # A reading zigzags by how far it lies outside its two neighbours. The highest may be a true peak.
    before, middle, after = value[:, :-2], value[:, 1:-1], value[:, 2:]
    zigzag = np.nan_to_num(middle - np.clip(middle, np.minimum(before, after), np.maximum(before, after)))
    zigzag *= middle < np.nanmax(value, axis=1, keepdims=True)
    sd = np.sqrt((zigzag**2).sum(axis=1) / (curves.length - 2))
    sd = np.maximum(sd, np.clip(noise.sd, NOISE_SDS[0], USUAL_SD_OF_COUNTS) * top)
    # Merely coming back from a dip is no growth, unless the biomass doubles on the way.
    gains = (top > (1 + LEAST_RISE) * np.abs(value[:, 0])) | (top > 2 * np.abs(bottom))
    return np.asarray(gains & (top - bottom > CLEAR_RISE * sd))


def _over_noise(
    curves: Curves, replicates: Replicates, measurement: Measurement, first_estimate: Noise
) -> list[tuple[float, float, Mixture]]:
    """The probability, blank and mixture of each noise that matters, found by spreading out from the likeliest."""
    lowest = np.median(np.where(curves.used, curves.value, np.inf).min(axis=1)[replicates.counted])
    typical = first_estimate.typical
    blanks = -lowest * BLANKS if lowest < 0 else BLANKS[:1]
    blank_prior = np.where(blanks == 0, NO_BLANK, (1 - NO_BLANK) / (len(BLANKS) - 1))
    prior = log_prior(measurement, typical, NOISE_SDS) + _log_prior_of_faint_readings(curves, first_estimate)
    prior = prior[..., None] + np.log(blank_prior)
    found: dict[tuple[int, ...], Mixture] = {}
    score: dict[tuple[int, ...], float] = {}
    visited: set[tuple[int, ...]] = set()
    waiting = [tuple(map(int, np.unravel_index(prior.argmax(), prior.shape)))]
    while waiting:
        for place in waiting:
            noise = Noise(typical, NOISE_SDS[place[1]], CONSTANT_PARTS[place[0]])
            found[place] = combine(weigh_stretches(curves, noise, blanks[place[2]]), replicates)
            score[place] = found[place].log_evidence + prior[place]
        found = {place: own for place, own in found.items() if score[place] > max(score.values()) - _NEGLIGIBLE}
        waiting = []
        while not waiting and (unvisited := found.keys() - visited):
            visited.add(centre := max(unvisited, key=lambda place: (score[place], place)))
            waiting = [place for place in _neighbours(centre, prior.shape) if place not in score]
    probability = normalised(np.array([score[place] for place in found]))
    return [(p, blanks[place[2]], found[place]) for p, place in zip(probability, found, strict=True)]


def _log_prior_of_faint_readings(curves: Curves, first_estimate: Noise) -> np.ndarray:
    """(constant part, sd). An assay is chosen to see the inoculum, so its noise is seldom most of a culture's start."""
    # The very lowest of many readings is mostly noise.
    faint = np.median(np.nanquantile(np.where(curves.used, curves.value, np.nan), 0.1, axis=1, method="lower"))
    usual = max(FAINT_NOISE * faint, 1.5 * np.sqrt(first_estimate.variance(0.0)))
    doublings = np.log2(CONSTANT_PARTS[:, None] * NOISE_SDS * first_estimate.typical / usual)
    return np.asarray(-3 * np.clip(doublings, 0, 3) * (faint > 0))


def _neighbours(place: tuple[int, ...], shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    moved = np.array(place) + np.vstack([np.eye(len(place), dtype=int), -np.eye(len(place), dtype=int)])
    return [tuple(own) for own in moved[((moved >= 0) & (moved < shape)).all(axis=1)].tolist()]


def _components(mixtures: list[tuple[float, float, Mixture]], k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, variance and stretch of equally likely components of condition `k`, evenly spaced in probability."""
    running = np.cumsum([p * mixture.probability[k] for p, _, mixture in mixtures])
    chosen = np.searchsorted(running, running[-1] * (np.arange(COMPONENTS) + 0.5) / COMPONENTS)
    mean, variance = (np.array([getattr(own, name)[k] for _, _, own in mixtures]) for name in ("mean", "variance"))
    return mean.ravel()[chosen], variance.ravel()[chosen], np.unravel_index(chosen, mean.shape)[1]
