"""A condition's growth rate from the stretches of its replicates.

Given a stretch, each culture has an estimate m of ln µ with the variance v. Replicates differ with the sd τ, so m is
normal about the condition's M with the variance v + τ². With w = 1 / (v + τ²) and a flat prior, M is normal about
Σ w m / Σ w with the variance 1 / Σ w, and the stretch's evidence gains √(Π w / Σ w) exp(−Σ w (m − M̂)² / 2).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.kinetics.exponential import Curves, Stretches
from macrochem.model.kinetics.noise import normalised

# The sd of ln µ between replicates has a lognormal prior, and may differ a little between conditions.
SPREADS, USUAL_SPREAD, SPREAD_WIDTH = 0.01 * 2.0 ** np.arange(7), 0.05, 0.8
OWN_PHASE = 0.05  # The chance that a culture's exponential phase is not that of its replicates.


@dataclass(frozen=True, eq=False)
class Replicates:
    """How cultures make up conditions. A condition's stretches are those of its longest series."""

    group: np.ndarray  # (culture): its condition, numbered from 0. They are in order.
    longest: np.ndarray  # (condition): a culture.
    matching: np.ndarray  # (culture, stretch): its own stretch that is nearest to the condition's.
    counted: np.ndarray  # (culture): one that did not grow has no rate to average.

    def total(self, values: np.ndarray) -> np.ndarray:
        counted = self.counted.reshape(-1, *[1] * (values.ndim - 1))
        return np.add.reduceat(np.where(counted, values, 0), np.flatnonzero(np.diff(self.group, prepend=-1)))


@dataclass(frozen=True, eq=False)
class Mixture:
    """At one noise. Arrays are (condition, stretch, spread) unless they say otherwise."""

    log_evidence: float
    probability: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    own: np.ndarray  # (culture, stretch): the probability of the culture's own stretches.
    rise: np.ndarray  # (culture, stretch)


def match_replicates(curves: Curves, grew: np.ndarray) -> Replicates:
    """`grew` is by culture."""
    group, longest = curves.condition, curves.longest
    counted = grew | (np.bincount(group, grew)[group] == 0)
    apart = np.abs(curves.time[longest[group], :, None] - np.where(curves.used, curves.time, np.inf)[:, None])
    nearest, (first, last) = apart.argmin(axis=2), curves.stretches
    start = np.minimum(nearest[:, first], curves.length[:, None] - 2)
    number = np.zeros(apart.shape[1:], dtype=int)
    number[first, last] = np.arange(len(first))
    return Replicates(group, longest, number[start, np.maximum(nearest[:, last], start + 1)], counted)


def combine(stretches: Stretches, replicates: Replicates) -> Mixture:
    """Each condition's posterior over its stretches and over the spread between its replicates."""
    group, total = replicates.group, replicates.total
    rate = np.maximum(stretches.slope, stretches.error)
    logs, variance = np.log(rate), (stretches.error / rate) ** 2

    # Each culture has the stretch of its condition or, rarely, one of its own. The two cases are merged by moments.
    alone = normalised(stretches.log_prior + stretches.log_evidence)
    top = stretches.log_evidence.max(axis=1, keepdims=True)
    evidence = np.exp(stretches.log_evidence - top)
    evidence_alone = OWN_PHASE * np.vecdot(normalised(stretches.log_prior), evidence)[:, None]
    evidence, own_logs, own_variance = (
        np.take_along_axis(x, replicates.matching, 1) for x in (evidence, logs, variance)
    )
    single = (total(np.ones(len(group))) == 1)[group, None]
    evidence = (1 - OWN_PHASE) * evidence + np.where(single, 1e-300, evidence_alone)
    shares = np.where(single, 1, 1 - evidence_alone / evidence)
    mean = shares * own_logs + (1 - shares) * np.vecdot(alone, logs)[:, None]
    square = shares * (own_variance + own_logs**2) + (1 - shares) * np.vecdot(alone, variance + logs**2)[:, None]

    weight = 1 / (np.maximum(square - mean**2, 0)[..., None] + SPREADS**2)
    precision = total(weight)
    centre = total(weight * mean[..., None]) / precision
    scatter = total(weight * (mean[..., None] - centre[group]) ** 2 - np.log(weight)) + np.log(precision)
    exists = np.isfinite(stretches.log_evidence[replicates.longest])
    prior = total(np.take_along_axis(stretches.log_prior, replicates.matching, 1)) / total(np.ones((len(group), 1)))
    log_joint = np.where(exists, prior + total(np.log(evidence) + top), -np.inf)[..., None] - scatter / 2

    log_evidence, probability = _over_spreads(log_joint)
    by_stretch = probability.sum(axis=2)[group]
    own = (by_stretch * (1 - shares)).sum(axis=1, keepdims=True) * alone
    np.add.at(own, (np.arange(len(group))[:, None], replicates.matching), by_stretch * shares)
    doubt = 1 / precision + _drift_variance(stretches, replicates, rate)[..., None]
    return Mixture(log_evidence, probability, centre, doubt, own, stretches.rise)


def _drift_variance(stretches: Stretches, replicates: Replicates, rate: np.ndarray) -> np.ndarray:
    """(condition, stretch): where the rate clearly drifts along a stretch, no one number describes it exactly."""
    count = replicates.total(np.ones((len(rate), 1)))
    drift, noise = (
        replicates.total(np.take_along_axis(part, replicates.matching, 1)) / count
        for part in (stretches.drift / rate, (stretches.drift_error / rate) ** 2)
    )
    # A longer stretch needs less of this, since its parts are stretches of their own.
    return np.clip(drift**2 - noise / count, 0, 1) / np.sqrt(np.maximum(stretches.steps - 1, 1))


def _over_spreads(log_joint: np.ndarray) -> tuple[float, np.ndarray]:
    """The study's log evidence, and each condition's posterior, from `log_joint` (condition, stretch, spread)."""
    top = log_joint.max(axis=(1, 2), keepdims=True)
    joint = np.exp(log_joint - top)
    # (study's spread, condition's): each doubling away from the study's is five times less likely.
    given = normalised(-np.log(5) * np.abs(np.log2(SPREADS / SPREADS[:, None])))
    by_study = joint.sum(axis=1) @ given.T
    log_study = np.log(by_study).sum(axis=0) - 0.5 * (np.log(SPREADS / USUAL_SPREAD) / SPREAD_WIDTH) ** 2
    probability = joint * ((normalised(log_study) / by_study) @ given)[:, None]
    return float(np.logaddexp.reduce(log_study) + top.sum()), probability
