"""The noise of one reading, which has a constant and a proportional part.

A reading at the level y has the variance s² (f² + (1 − f²) (y / typical)²) typical². So s is the relative sd of a
typical reading, and f runs from 0 for proportional noise to 1 for constant noise. Both are found on a grid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.study.study import Measurement

USUAL_SD, USUAL_SD_OF_COUNTS = 0.03, 0.06  # The prior's median of s.
PRIOR_WIDTH, PRIOR_WIDTH_IF_STATED = 1.0, 0.2  # The prior's sd of log s.
CONSTANT_PARTS = np.array([0.001, 0.03, 0.1, 0.3, 0.6, 1.0])  # f
# Compounds are mostly read to a fixed precision. Biomass is diluted into range before it is read.
_COMPOUND_PARTS = np.array([0.0001, 0.001, 0.02, 0.18, 0.2, 0.6])
_BIOMASS_PARTS = np.array([0.2, 0.25, 0.3, 0.15, 0.06, 0.04])
_T_SCALE = 0.8  # Of a t distribution with 3 dof that is fitted to normal errors, in units of their sd.
_SDS = np.geomspace(0.002, 0.6, 41)


@dataclass(frozen=True)
class Noise:
    typical: float  # The size of a typical reading, in the measurement's unit.
    sd: float  # s
    constant_part: float  # f

    def variance(self, level: np.ndarray | float) -> np.ndarray:
        return self.sd**2 * _shape(self.constant_part, level, self.typical)


def _shape(constant_part: np.ndarray | float, level: np.ndarray | float, typical: float) -> np.ndarray:
    return np.square(constant_part * typical) + (1 - constant_part**2) * np.square(level)


def typical_size(values: np.ndarray) -> float:
    """The upper quartile of the readings that are not zero, which a few wild ones do not move."""
    sizes = np.abs(values[values != 0])
    return float(np.quantile(sizes, 0.75, method="lower")) if sizes.size else 1.0


def log_prior(measurement: Measurement, typical: float, sds: np.ndarray) -> np.ndarray:
    """(constant part, sd), for `sds` that are evenly spaced in their logarithm."""
    usual = USUAL_SD_OF_COUNTS if measurement.kind == "cells" else USUAL_SD
    stated = max((measurement.absolute_error or 0) / typical, measurement.relative_error or 0)
    distance = np.log(sds / (stated or usual)) / (PRIOR_WIDTH_IF_STATED if stated else PRIOR_WIDTH)
    return np.log(_COMPOUND_PARTS if measurement.kind == "compound" else _BIOMASS_PARTS)[:, None] - distance**2 / 2


def fitted_noise(
    measurement: Measurement, typical: float, level: np.ndarray, squares: np.ndarray, dof: np.ndarray
) -> Noise:
    """From squared residuals, each of which counts as `dof` readings, as in restricted maximum likelihood."""
    shape = _shape(CONSTANT_PARTS[:, None], level, typical)
    total = (squares / shape).sum(axis=1, keepdims=True)
    log_likelihood = -0.5 * (np.log(shape) @ dof)[:, None] - dof.sum() * np.log(_SDS) - 0.5 * total / _SDS**2
    return _posterior_mean(measurement, typical, log_likelihood)


def robust_noise(measurement: Measurement, typical: float, level: np.ndarray, squares: np.ndarray) -> Noise:
    """From squared residuals of which some may be far out, so that they are taken as Student's t with 3 dof."""
    variance = _shape(CONSTANT_PARTS[:, None, None], level, typical) * (_T_SCALE * _SDS[:, None]) ** 2
    log_likelihood = -(0.5 * np.log(variance) + 2 * np.log1p(squares / variance / 3)).sum(axis=2)
    return _posterior_mean(measurement, typical, log_likelihood)


def _posterior_mean(measurement: Measurement, typical: float, log_likelihood: np.ndarray) -> Noise:
    posterior = normalised((log_likelihood + log_prior(measurement, typical, _SDS)).ravel()).reshape(-1, len(_SDS))
    sd, constant_part = np.exp(posterior.sum(axis=0) @ np.log(_SDS)), posterior.sum(axis=1) @ CONSTANT_PARTS
    return Noise(typical, float(sd), min(float(constant_part), 1.0))


def normalised(log_weights: np.ndarray) -> np.ndarray:
    """Probabilities along the last axis."""
    weights = np.exp(np.maximum(log_weights - log_weights.max(axis=-1, keepdims=True), -300))
    return weights / weights.sum(axis=-1, keepdims=True)
