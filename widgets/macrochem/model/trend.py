"""The Gaussian process behind a trend over a numeric condition."""

from __future__ import annotations

import numpy as np

from macrochem.study.study import Study

# Summing over a few length scales keeps the density free of matrix factorisations.
LENGTH_SCALES = 5
# Without this, relative to the curve's spread, the matrices of a smooth curve are too near singular to sample.
JITTER = 0.02


def trend_correlations(study: Study, points: np.ndarray | None) -> np.ndarray:
    """(length scale, point, point): squared-exponential correlations."""
    assert points is not None and study.condition_values is not None
    span, spacing = np.ptp(study.condition_values), np.median(np.diff(study.condition_values))
    # The design cannot see a feature much narrower than its spacing, so the curve is assumed to have none.
    lengths = np.geomspace(max(1.3 * spacing, span / 20), 1.3 * span, LENGTH_SCALES)[:, None, None]
    distance = (points[:, None] - points[None, :]) / lengths
    return np.exp(-0.5 * distance**2) + JITTER**2 * (distance == 0)
