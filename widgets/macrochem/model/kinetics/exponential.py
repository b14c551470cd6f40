"""The evidence that each stretch of a culture's biomass readings is its exponential phase.

Within the phase, ln biomass lies on a line with the slope µ. Each step from one reading to the next outside it is
slower than µ, by any amount. That says nothing of why, so it holds for a lag, Monod's law, a lack of oxygen, a second
substrate or decay. With the line's height and a flat prior on ln µ integrated out, a stretch has the evidence

    Π √(w / 2π) × 2π / (µ̂ √(Σw Σw (t − t̄)²)) × exp(−χ² / 2) × Π p(step | µ̂),

where w is the precision of a reading's logarithm. The last product runs over the steps outside. A longer stretch gains
by explaining more steps exactly, and loses as soon as they bend away from its line.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrochem.model.kinetics.noise import Noise

# The prior of the phase. Sampling is often stopped while a culture still grows.
FROM_THE_START, TO_THE_END = 0.3, 0.9
# A phase is expected to span an e-fold of growth, or all that there was. Half of that is 2⁶ times less likely.
_RISE_POWER = 6
# A stretch of one step stands also for the phases that begin or end between the readings near it. So it has this much
# more weight, provided that there are replicates to confirm its two readings.
_ONE_STEP = 2.0
# The prior of a step outside the phase: it is like its neighbour, or still, or rises at any rate, or falls.
LIKE_ITS_NEIGHBOUR, STILL, RISING, FALLING = 0.45, 0.2, 0.3, 0.05
_NEIGHBOUR_SD = 0.4  # As a share of the neighbour's rate.
SECOND_PHASE = 0.1  # The prior weight of a slower exponential phase before it, and of one after it.
LIKE_ITS_REPLICATES, _REPLICATE_SD = 0.9, 0.03  # The chance that replicates take the same step, and how nearly.
_NOISE_DOF = 8.0  # One culture may be noisier than the rest. Its variance is known as well as from so many residuals.
_TINY = 1e-100


@dataclass(frozen=True, eq=False)
class Curves:
    """Readings of biomass as (culture, sample), padded at the end."""

    time: np.ndarray
    value: np.ndarray
    length: np.ndarray  # (culture)
    condition: np.ndarray  # (culture), numbered from 0 and in order.

    @cached_property
    def used(self) -> np.ndarray:
        return np.arange(self.time.shape[1]) < self.length[:, None]

    @cached_property
    def stretches(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last sample of each."""
        first, last = np.triu_indices(self.time.shape[1], 1)
        return first, last

    @cached_property
    def members(self) -> np.ndarray:
        """(stretch, sample): 1 for the samples that a stretch holds."""
        (first, last), sample = self.stretches, np.arange(self.time.shape[1])
        return 1.0 * ((first[:, None] <= sample) & (sample <= last[:, None]))

    @cached_property
    def longest(self) -> np.ndarray:
        """(condition): its culture with the most readings."""
        ranked = np.lexsort((-self.length, self.condition))
        return ranked[np.flatnonzero(np.diff(self.condition[ranked], prepend=-1))]

    @cached_property
    def same_step(self) -> np.ndarray:
        """(culture, step): a number that the steps of replicates share if they are the nearest in time."""
        middle = np.where(self.used[:, 1:], (self.time[:, 1:] + self.time[:, :-1]) / 2, np.nan)
        apart = np.abs(middle[:, :, None] - middle[self.longest[self.condition], None])
        nearest = np.nan_to_num(apart, nan=np.inf).argmin(axis=2)
        return np.where(self.used[:, 1:], 1 + self.condition[:, None] * middle.shape[1] + nearest, 0)


@dataclass(frozen=True, eq=False)
class Stretches:
    """Arrays are (culture, stretch)."""

    log_prior: np.ndarray
    log_evidence: np.ndarray
    slope: np.ndarray  # Per unit of time.
    error: np.ndarray  # The slope's sd.
    rise: np.ndarray  # Of ln biomass along the line.
    drift: np.ndarray  # The sd of the slope along the stretch, from a parabola. It is negative where growth slows.
    drift_error: np.ndarray
    steps: np.ndarray  # (stretch)


def weigh_stretches(curves: Curves, noise: Noise, blank: float) -> Stretches:
    """`blank` is added to every reading."""
    (first, last), exists = curves.stretches, curves.stretches[1] < curves.length[:, None]
    # A reading within the noise of zero has no logarithm, and is moved up to that noise at the cost of the move.
    level = np.maximum(curves.value + blank, np.sqrt(noise.variance(0.0)))
    logs, variance = np.log(level), noise.variance(level) / level**2
    moved = (level - curves.value - blank) ** 2 / noise.variance(level)
    log_jacobian = -(curves.used * (logs + moved / 2)).sum(axis=1, keepdims=True)

    # Axes are (culture, stretch, sample).
    weight = (curves.used / variance)[:, None] * curves.members
    mass = weight.sum(axis=2) + _TINY

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (np.vecdot(weight, values) / mass)[..., None]

    time, height = centred(curves.time[:, None]), centred(logs[:, None])
    spread = np.vecdot(weight, time**2) + _TINY
    slope = exists * np.vecdot(weight, time * height) / spread
    misfit = np.maximum(np.vecdot(weight, height**2) - slope**2 * spread, 0)
    error, dof, time_sd = np.where(exists, spread**-0.5, 1.0), last - first - 1, np.sqrt(spread / mass)

    parabola = centred(time**2) - (np.vecdot(weight, time**3) / spread)[..., None] * time
    bend_error = np.where(exists & (dof > 0), np.vecdot(weight, parabola**2) + _TINY, np.inf) ** -0.5
    bend = np.vecdot(weight, parabola * height) * bend_error**2

    # A stretch that does not rise is given the least rate that it could hide, again at the cost of the move.
    rate = np.maximum(slope, error)
    log_line = -(curves.used * np.log(2 * np.pi * variance)) @ curves.members.T / 2 + _log_misfit(misfit, dof)
    log_line += np.log(2 * np.pi / rate) - np.log(mass * spread) / 2 - ((rate - slope) / error) ** 2 / 2
    log_evidence = log_jacobian + log_line + _log_steps_outside(curves, logs, variance, rate, error, log_line)
    # The range of evenly spaced readings, from their sd. Faint readings weigh little, and so add little to it.
    rise_seen = slope * time_sd * np.sqrt(12 * (dof + 1) / (dof + 3))
    return Stretches(
        _log_prior(curves, rise_seen),
        np.where(exists, log_evidence, -np.inf),
        slope,
        error * np.sqrt(np.maximum((_NOISE_DOF + misfit) / (_NOISE_DOF + dof), 1)),
        slope * (curves.time[:, last] - curves.time[:, first]),
        2 * bend * time_sd,
        2 * bend_error * time_sd,
        last - first,
    )


def _log_prior(curves: Curves, rise: np.ndarray) -> np.ndarray:
    (first, last), others = curves.stretches, curves.length[:, None] - 2
    start = np.where(first == 0, FROM_THE_START, (1 - FROM_THE_START) / others)
    end = np.where(last == curves.length[:, None] - 1, TO_THE_END, (1 - TO_THE_END) / others)
    replicated = np.bincount(curves.condition)[curves.condition, None] > 1
    expected = np.clip(rise.max(axis=1, keepdims=True), _TINY, 1.0)
    return np.log(start * end * np.where((last == first + 1) & replicated, _ONE_STEP, 1)) + _RISE_POWER * np.log(
        np.clip(rise / expected, 0.01, 1)
    )


def _log_misfit(misfit: np.ndarray, dof: np.ndarray) -> np.ndarray:
    """What becomes of −χ² / 2 when the culture's own variance is integrated out: a multivariate t."""
    from scipy.special import gammaln

    half, prior = (_NOISE_DOF + dof) / 2, _NOISE_DOF / 2
    return gammaln(half) - gammaln(prior) - dof / 2 * np.log(prior) - half * np.log1p(misfit / _NOISE_DOF)


def _log_steps_outside(
    curves: Curves, logs: np.ndarray, variance: np.ndarray, rate: np.ndarray, error: np.ndarray, log_line: np.ndarray
) -> np.ndarray:
    """(culture, stretch): the log density of all the steps that lie outside a stretch."""
    from scipy.special import ndtr

    (first, last), taken = curves.stretches, curves.used[:, 1:]
    rise, duration = np.diff(logs), np.where(taken, np.diff(curves.time), 1.0)
    noise = variance[:, 1:] + variance[:, :-1]
    like_replicates, their_share = _like_replicates(curves, rise, noise)
    total = np.zeros(rate.shape)
    for density, is_before in zip(_free_steps(rise, duration, noise, taken), (True, False), strict=True):
        # Together, replicates pay only once for what a step turns out to be, and otherwise for differing.
        gain = 1 - LIKE_ITS_REPLICATES + LIKE_ITS_REPLICATES * like_replicates / density
        running = _running(taken * (np.log(density) + their_share * np.log(gain)))
        total += running[:, first] if is_before else running[:, -1:] - running[:, last]

        # Some of these steps may be a slower exponential phase, which explains them better than one by one.
        free = _running(taken * np.log(density))
        as_line = np.where(last < curves.length[:, None], log_line - free[:, last] + free[:, first], -np.inf)
        fits = (last[:, None] <= first) if is_before else (first[:, None] >= last)
        better = np.exp(np.minimum(as_line, 300)) @ fits * SECOND_PHASE / len(first)
        total += np.log1p(better) * (1 - their_share[:, :1])

    stretch, step = np.nonzero(curves.members[:, 1:] * curves.members[:, :-1] == 0)
    margin = rate[:, stretch] * duration[:, step] - rise[:, step]
    is_slower = ndtr(margin / np.sqrt(noise[:, step] + (error[:, stretch] * duration[:, step]) ** 2))
    running = _running(np.log(is_slower + _TINY) * taken[:, step])
    return np.asarray(total + np.diff(running[:, np.searchsorted(stretch, np.arange(len(first) + 1))]))


def _running(values: np.ndarray) -> np.ndarray:
    """Sums along each row, from zero."""
    return np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))


def _free_steps(rise: np.ndarray, duration: np.ndarray, noise: np.ndarray, taken: np.ndarray) -> list[np.ndarray]:
    """The density of each step if it lies before the phase, and if it lies after it."""
    from scipy.special import ndtr

    steepest = np.where(taken, (rise - np.sqrt(noise)) / duration, 0).max(axis=1, keepdims=True)
    scale, upwards = np.sqrt((np.maximum(steepest, 0) * duration) ** 2 + 2 * noise), ndtr(rise / np.sqrt(noise))
    density = STILL * _step_density(rise, noise, 0.0)
    density += (RISING * upwards + FALLING * (1 - upwards) * 2 / (np.pi * (1 + (rise / scale) ** 2))) / scale
    found = []
    # The neighbour that a step resembles is the one on the side of the phase.
    for shift in (-1, 1):
        ratio = duration / np.roll(duration, shift, axis=1)
        expected, doubt = np.roll(rise, shift, axis=1) * ratio, np.roll(noise, shift, axis=1) * ratio**2
        alike = _step_density(rise - expected, noise, doubt + (_NEIGHBOUR_SD * expected) ** 2)
        found.append(density + LIKE_ITS_NEIGHBOUR * alike)
    return found


def _step_density(distance: np.ndarray, noise: np.ndarray, doubt: np.ndarray | float) -> np.ndarray:
    """A normal density. Neighbouring steps share a reading, so each brings only half of its noise anew."""
    return np.exp(-0.5 * np.minimum(distance**2 / (noise + doubt), 200)) / np.sqrt(2 * np.pi * (noise / 2 + doubt))


def _like_replicates(curves: Curves, rise: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The density of each step given the replicates' steps at that time, and their share of all those steps."""
    same = curves.same_step
    count = np.bincount(same.ravel())[same]
    others = np.maximum(count - 1, 1)
    mean, their_noise = ((np.bincount(same.ravel(), own.ravel())[same] - own) / others for own in (rise, noise))
    return _step_density(rise - mean, noise + their_noise / others, (_REPLICATE_SD * mean) ** 2), 1 - 1 / count
