"""The probability that each reading of a time course is wild: a slip, a clog, or a peak that was not found.

Three lines predict a reading: the one through its two neighbours, and those through the two readings before it and the
two after it. Where a curve bends or turns a corner, it passes between the first line and the others. So a sound reading
lies in that range, give or take its noise, whatever the kinetics. A wild one may lie anywhere, and is often exactly
zero. For biomass the lines are exponentials.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from macrochem.model.kinetics.noise import Noise, robust_noise, typical_size
from macrochem.study.study import Measurement

WILD_CHANCE = 0.01  # Of any one reading, before it is seen.
LEAST_SD = 0.025  # However precise an assay is, a reading that is off by a few per cent is not worth naming.
FEWEST_READINGS = 5  # In a series that can judge one of them.
_DROPOUT_WIDTH = 0.15  # In sds of the noise: the range of sound readings that would be written as the same zero.
_BEND_DOUBT = 0.5  # A curve may bend further than the lines allow, with an sd of this share of what they do allow.
_SUSPECT = -1.0  # The log odds from which a reading is judged again, with the noise estimated without it.
_LEAST_OF_THREE = 5.0  # A squared normal residual is typically so many times the least of three.
_MOST_ROUNDS = 5
_MOST_FOR_NOISE = 1000  # Residuals. More would only cost time.


@dataclass(frozen=True, eq=False)
class Assay:
    """All readings of one measurement, in order of culture and then of time."""

    measurement: Measurement
    culture: np.ndarray
    condition: np.ndarray
    time: np.ndarray
    value: np.ndarray
    halfwidth: np.ndarray


@dataclass(frozen=True, eq=False)
class _Range:
    """Where each reading should lie, and the variance of `centre` and the reading in units of one reading's."""

    low: np.ndarray
    centre: np.ndarray
    high: np.ndarray
    readings: np.ndarray
    inner: np.ndarray  # Whether it has a neighbour on each side.


def judge(assay: Assay) -> tuple[np.ndarray, Noise]:
    """Each reading's probability of being wild, and a first estimate of the noise."""
    sound = np.ones(len(assay.value), dtype=bool)
    # A wild reading makes its neighbours look odd too, so only the worst of each culture is set aside in a round.
    for _ in range(_MOST_ROUNDS):
        noise = _noise_between_neighbours(assay, sound)
        lenient = replace(noise, sd=max(noise.sd, LEAST_SD))
        alone, first, second = (_log_odds(assay, sound, lenient, skip) for skip in ((0, 0), (0, 1), (1, 0)))
        # Two wild readings in a row hide each other, so each is also judged without the other.
        pair = np.where(np.diff(assay.culture) == 0, np.minimum(first[:-1], second[1:]), -np.inf)
        pair[np.maximum(alone[:-1], alone[1:]) > 0] = -np.inf
        odds = np.where(sound, np.max([alone, np.append(pair, -np.inf), np.append(-np.inf, pair)], axis=0), -np.inf)
        worst = np.full(assay.culture.max() + 1, -np.inf)
        np.maximum.at(worst, assay.culture, odds)
        if not (found := (odds > _SUSPECT) & (odds == worst[assay.culture])).any():
            break
        sound &= ~found
    return (1 + np.tanh(alone / 2)) / 2, noise


def _noise_between_neighbours(assay: Assay, sound: np.ndarray) -> Noise:
    expected = _expected(assay, sound)
    own = np.flatnonzero(sound & expected.inner & (assay.halfwidth == 0) & (assay.value != expected.centre))
    squares = (assay.value - expected.centre)[own] ** 2 / expected.readings[own]
    # A corner or a wild reading spoils the residuals beside it, so each is taken as the least of three in a row.
    least = np.minimum(squares, np.minimum(np.roll(squares, 1), np.roll(squares, -1))) * _LEAST_OF_THREE
    every = len(own) // _MOST_FOR_NOISE + 1
    return robust_noise(assay.measurement, typical_size(assay.value), expected.centre[own][::every], least[::every])


def _expected(assay: Assay, sound: np.ndarray, skip: tuple[int, int] = (0, 0)) -> _Range:
    """From the `sound` readings around each, passing over `skip` readings before and after it."""
    time, value, own, kept = assay.time, assay.value, np.arange(len(sound)), np.flatnonzero(sound)
    before, after = np.searchsorted(kept, own - skip[0]) - 1, np.searchsorted(kept, own + skip[1], "right")

    def neighbour(place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = kept[np.clip(place, 0, len(kept) - 1)]
        exists = (place >= 0) & (place < len(kept)) & (assay.culture[found] == assay.culture)
        return np.where(exists, found, own), exists

    def share(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (time - time[a]) / np.where(a == b, np.inf, time[b] - time[a] + (time[b] == time[a]))

    def line(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        grows = (assay.measurement.kind != "compound") & (value[a] > 0) & (value[b] > 0)
        folds = share(a, b) * np.log(np.where(grows, value[b], 1) / np.where(grows, value[a], 1))
        return np.where(
            grows, value[a] * np.exp(np.clip(folds, -30, 30)), value[a] + share(a, b) * (value[b] - value[a])
        )

    (left, has_left), (far_left, two_left) = neighbour(before), neighbour(before - 1)
    (right, has_right), (far_right, two_right) = neighbour(after), neighbour(after + 1)
    inner = has_left & has_right
    forward = np.where(two_left, line(far_left, left), value[left])
    backward = np.where(two_right, line(far_right, right), value[right])
    centre = np.where(inner, line(left, right), np.where(has_left, forward, backward))
    lines = np.array([centre, np.where(has_left, forward, centre), np.where(has_right, backward, centre)])
    # Where the lines are a poor guide, a reading may also stay level with either neighbour. That is so near the ends,
    # across a gap, and for a compound, which speeds up as the cells grow.
    trusted = two_left & two_right & (skip == (0, 0)) & (assay.measurement.kind != "compound")
    level = np.where([has_left, has_right] & ~trusted, [value[left], value[right]], centre)
    low, high = (edge(np.vstack([lines, level]), axis=0) for edge in (np.min, np.max))
    weight = np.clip(share(left, right), 0, 1)
    return _Range(low, centre, high, 1 + weight**2 + (1 - weight) ** 2, inner)


def _log_odds(assay: Assay, sound: np.ndarray, noise: Noise, skip: tuple[int, int] = (0, 0)) -> np.ndarray:
    value, expected = assay.value, _expected(assay, sound, skip)
    bound = np.clip(value, expected.low, expected.high)
    beyond = _not_repeated(assay, value - bound)
    variance = expected.readings * noise.variance(bound) + assay.halfwidth**2
    variance += (_BEND_DOUBT * (bound - expected.centre)) ** 2
    width = np.sqrt(2 * np.pi * variance) + np.minimum(expected.high - expected.low, np.abs(bound))
    log_sound = -0.5 * beyond**2 / variance - np.log(width)

    # Half of the wild readings are zero, and the rest have a Cauchy distribution about as wide as the readings.
    scale = np.abs(bound) + noise.typical / 2
    dropout = (value <= assay.halfwidth) & (value >= 0) & (expected.low > 0)
    density = 0.5 / (np.pi * scale * (1 + (beyond / scale) ** 2)) + 0.5 * dropout / (_DROPOUT_WIDTH * np.sqrt(variance))
    log_odds = np.log(WILD_CHANCE / (1 - WILD_CHANCE) * density) - log_sound
    judged = (np.bincount(assay.culture)[assay.culture] >= FEWEST_READINGS) & (beyond != 0)
    return np.where(judged & (expected.inner | _leaps(assay, sound, expected)), log_odds, -np.inf)


def _leaps(assay: Assay, sound: np.ndarray, expected: _Range) -> np.ndarray:
    """Whether a first or last reading of biomass is further from its range than growth or decay could explain.

    Anything may have happened before the second reading of a compound, or since the last but one. So those are left to
    the main model, which judges the change against the replicates and the balances.
    """
    if assay.measurement.kind == "compound":
        return np.zeros(len(sound), dtype=bool)
    logs = np.log(np.maximum([assay.value, expected.low, expected.high], 0.01 * typical_size(assay.value)))
    within = (np.diff(assay.culture) == 0) & (expected.inner & sound)[1:] & (expected.inner & sound)[:-1]
    steps, rises = np.where(np.diff(assay.culture) == 0, np.diff(assay.time), 0), np.diff(logs[0]) * within
    fastest, risen = np.zeros((2, assay.culture.max() + 1))
    np.maximum.at(fastest, assay.culture[1:], rises / np.where(within, steps, 1))
    np.add.at(risen, assay.culture[1:], np.maximum(rises, 0))
    allowed = fastest[assay.culture] * np.maximum(np.append(steps, 0), np.append(0, steps)) + np.log(2)
    # Until a culture has been seen to grow, there is no telling how fast it can.
    return (risen[assay.culture] > 1) & (np.abs(logs[0] - np.clip(logs[0], logs[1], logs[2])) > allowed)


def _not_repeated(assay: Assay, beyond: np.ndarray) -> np.ndarray:
    """What the replicates repeat at the same time, even at a third of the size, is no accident."""
    group = same_times(assay.condition, assay.time)
    others = (np.bincount(group, beyond)[group] - beyond) / np.maximum(np.bincount(group)[group] - 1, 1)
    return np.sign(beyond) * np.maximum(np.abs(beyond) - 3 * np.maximum(np.sign(beyond) * others, 0), 0)


def same_times(condition: np.ndarray, time: np.ndarray) -> np.ndarray:
    """A number for each reading, which it shares with those of its condition at the same time."""
    times = np.unique(time, return_inverse=True)[1]
    return np.asarray(np.unique(condition * len(times) + times, return_inverse=True)[1])
