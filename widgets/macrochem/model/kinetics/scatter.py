"""How far the readings of each assay scatter, and how that depends on their level.

A reading at level y has the variance s² (f² + (1 − f²) (y / top)²), where `top` is the assay's highest level in the
study. The floor f is 1 for constant noise and near 0 for proportional noise. Both s and f are posterior means on a
grid, given the residuals of all cultures. A residual counts as 1 − leverage observations, as in restricted maximum
likelihood. These values weigh the samples; the noise that a fit reports is sampled with the rest of the model.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from macrochem.model.kinetics.readings import Readings

USUAL = {"compound": 0.02, "dry_weight": 0.04, "od": 0.03, "cells": 0.08}  # The prior's median of s / top.
_FLOORS = np.array([1.0, 0.6, 0.35, 0.2, 0.1, 0.04, 0.01])
# Compounds are as often read to a fixed precision as not. Biomass is diluted before it is read.
_COMPOUND_FLOORS = np.array([0.45, 0.1, 0.1, 0.1, 0.1, 0.1, 0.05])
_BIOMASS_FLOORS = np.array([0.2, 0.05, 0.05, 0.1, 0.1, 0.15, 0.35])
_LOG_STEPS = np.linspace(-3.5, 3.5, 141)
_PRIOR_SD, _KNOWN_SD = 1.0, 0.2  # Of log s.


@dataclass(frozen=True, eq=False)
class Scatter:
    """Arrays are by measurement."""

    sd: np.ndarray
    floor: np.ndarray
    top: np.ndarray
    dof: np.ndarray  # How well `sd` is known, the prior included.

    def variance(self, level: np.ndarray) -> np.ndarray:
        """Of one reading at `level` (..., measurement, sample)."""
        return self.sd[:, None] ** 2 * _shape(self.floor[:, None], level / self.top[:, None])

    def at(self, measurement: int, level: float) -> float:
        return float(self.sd[measurement] ** 2 * _shape(self.floor[measurement], level / self.top[measurement]))

    def floored(self, least: np.ndarray | float) -> Scatter:
        return replace(self, floor=np.maximum(self.floor, least))

    def weights(self, readings: Readings, level: np.ndarray) -> np.ndarray:
        # A reading below detection may lie anywhere in its interval.
        return readings.count / (self.variance(level) + readings.halfwidth**2 / 3)


def _shape(floor: np.ndarray, share: np.ndarray) -> np.ndarray:
    return floor**2 + (1 - floor**2) * share**2


def usual_scatter(readings: Readings) -> Scatter:
    """Before any residual is seen."""
    top = np.abs(readings.value * readings.used).max(axis=(0, 2))
    top[top == 0] = 1.0
    sd = [
        np.hypot(m.absolute_error or 0, (m.relative_error or 0) * size) or USUAL[m.kind] * size
        for m, size in zip(readings.study.measurements, top, strict=True)
    ]
    return Scatter(np.array(sd), np.where(readings.biomass, 0.1, 0.7), top, np.ones(len(top)))


def estimate_scatter(readings: Readings, level: np.ndarray, squares: np.ndarray, leverage: np.ndarray) -> Scatter:
    """From the fitted level, squared residual and leverage of each sample."""
    usual = usual_scatter(readings)
    exact = readings.used & (readings.halfwidth == 0)
    free = exact * np.clip(1 - leverage, 0, 1)
    shape = _shape(_FLOORS[:, None, None, None], level / usual.top[:, None])
    total = (exact * readings.count * squares / shape).sum(axis=(1, 3))[..., None]  # (floor, measurement, 1)
    sd = usual.sd[:, None] * np.exp(_LOG_STEPS)
    known = np.array([measurement.error_is_known for measurement in readings.study.measurements])
    log_posterior = (
        np.log(np.where(readings.biomass, _BIOMASS_FLOORS[:, None], _COMPOUND_FLOORS[:, None]))[..., None]
        - 0.5 * (_LOG_STEPS / np.where(known, _KNOWN_SD, _PRIOR_SD)[:, None]) ** 2
        - 0.5 * (free * np.log(shape)).sum(axis=(1, 3))[..., None]
        - free.sum(axis=(0, 2))[:, None] * np.log(sd)
        - 0.5 * total / sd**2
    )
    posterior = np.exp(log_posterior - log_posterior.max(axis=(0, 2), keepdims=True))
    posterior /= posterior.sum(axis=(0, 2), keepdims=True)
    by_sd, by_floor = posterior.sum(axis=0), posterior.sum(axis=2)
    # The log of an sd with n degrees of freedom has the variance 1 / 2n.
    spread = by_sd @ _LOG_STEPS**2 - (by_sd @ _LOG_STEPS) ** 2
    return Scatter(
        np.exp((by_sd * np.log(sd)).sum(axis=1)), np.exp(np.log(_FLOORS) @ by_floor), usual.top, 0.5 / (spread + 1e-4)
    )


def same_times(readings: Readings, values: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of `values` over the replicates' samples at each sample's time, and its own share in that."""
    times = np.unique(readings.time, return_inverse=True)[1].reshape(readings.time.shape)
    measurements = len(readings.biomass)
    series = readings.condition[:, None, None] * measurements + np.arange(measurements)[:, None]
    group = np.unique(series * times.size + times, return_inverse=True)[1].reshape(times.shape)
    total, summed = (np.bincount(group.ravel(), part.ravel())[group] for part in (weight, weight * values))
    return summed / (total + 1e-200), weight / (total + 1e-200)


def replicate_scatter(readings: Readings) -> Scatter:
    """An upper bound that needs no curve: how far replicates differ at the same time."""
    mean, share = same_times(readings, readings.value, readings.count)
    return estimate_scatter(readings, mean, (readings.value - mean) ** 2, share)


def rough_scatter(readings: Readings) -> Scatter:
    """Another: how far the median sample lies from the line through its neighbours."""
    usual, used = usual_scatter(readings), readings.used
    time, value = (np.stack([a[..., :-2], a[..., 1:-1], a[..., 2:]]) for a in (readings.time, readings.value))
    inner = used[..., :-2] & used[..., 1:-1] & used[..., 2:]
    share = inner * (time[1] - time[0]) / np.where(inner & (time[2] > time[0]), time[2] - time[0], 1)
    # The median of a normal's absolute value is 0.6745 sd.
    off = (
        np.abs(value[1] - (1 - share) * value[0] - share * value[2]) / np.sqrt(1 + share**2 + (1 - share) ** 2) / 0.6745
    )
    sd, floor, dof = usual.top.copy(), np.ones(len(usual.top)), np.ones(len(usual.top))
    for m, top in enumerate(usual.top):
        own, level = inner[:, m] & (off[:, m] > 0), np.abs(value[:, :, m].mean(axis=0))
        if (high := own & (level > 0.3 * top)).any():
            constant = np.median(off[:, m][own])
            sd[m] = max(constant, np.median(off[:, m][high] * top / level[high]), usual.sd[m] / 2)
            floor[m], dof[m] = constant / sd[m], 1 + own.sum() / 3
    return Scatter(sd, floor, usual.top, dof)


def poor_scatter(readings: Readings) -> Scatter:
    """A last one: the noise of a poor assay. A minor compound has at least a part of that of the major ones."""
    top, kinds = usual_scatter(readings).top, [m.kind for m in readings.study.measurements]
    to_basis = np.array([m.to_basis for m in readings.study.measurements])
    major = (top * to_basis * ~readings.biomass).max() / to_basis
    top = np.where(readings.biomass, top, np.maximum(top, 0.5 * major))
    sd = np.where(np.equal(kinds, "cells"), 0.18, 0.12) * top
    return Scatter(sd, np.where(readings.biomass, 0.2, 0.4), top, np.ones(len(top)))
