"""The Gaussian process behind a trend over a numeric condition."""

from __future__ import annotations

import numpy as np

from macrochem.study.study import Study

# In units of the tested range. Summing over a few length scales keeps the density free of matrix factorisations.
LENGTH_SCALES = (0.25, 0.5, 1.0, 2.0)
# What a condition may differ from the smooth curve by, relative to the curve's spread.
ROUGHNESS = 0.02


def trend_correlations(study: Study, points: np.ndarray | None) -> np.ndarray:
    """(length scale, point, point): Matérn 5/2 correlations."""
    assert points is not None and study.condition_values is not None
    lengths = np.array(LENGTH_SCALES)[:, None, None] * np.ptp(study.condition_values)
    distance = np.sqrt(5) * np.abs(points[:, None] - points[None, :]) / lengths
    return (1 + distance + distance**2 / 3) * np.exp(-distance) + ROUGHNESS**2 * (distance == 0)
