"""Every sample of a time course, as four numbers for each culture and measurement.

`paths.py` gives the change over the culture's span, b̂, and its variance σ²R, where σ is the sd of the series' highest
reading. The residuals have the weighted sum of squares S, with ν degrees of freedom. So the samples' likelihood is

    N(b̂ | b, σ² R) × σ^−ν exp(−S / 2σ²).

The first factor is the term that the model has for any change, with R in place of the 2 of a start and an end. The
second informs the noise. Neither costs more with more samples.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.kinetics.paths import Paths, fit_paths
from macrochem.model.kinetics.readings import gather
from macrochem.study.study import Study

_LEAST_OWN_SHARE = 0.25  # Of a change's variance that is counted as its own, and not as shared with the others.
_LEAST_SQUARES = 0.01  # Exact or rounded numbers can leave no residual at all, which is no proof of a perfect assay.


@dataclass(frozen=True, eq=False)
class CourseTerm:
    """Arrays are (culture, measurement). A value without a time course is as the study has it."""

    change: np.ndarray  # b̂
    readings: np.ndarray  # R
    squares: np.ndarray  # S
    dof: np.ndarray  # ν


def course_term(study: Study, mask: np.ndarray) -> CourseTerm:
    """From the values that `mask` (culture, measurement) switches on."""
    blank = np.zeros(study.values.shape)
    per_change = blank + [measurement.readings for measurement in study.measurements]
    term = CourseTerm(study.values.copy(), per_change, blank, blank.copy())
    if (readings := gather(study, mask)) is None:
        return term
    paths = fit_paths(readings)
    change, variance = _changes(paths)
    for m, (series, columns) in enumerate(zip(readings.series, paths.samples.columns, strict=True)):
        cells, dof = (readings.cultures, series.measurement), paths.dof[:, columns]
        noise = paths.noise[m].variance(paths.level[:, columns])
        highest = np.where(series.count > 0, noise, noise.min()).max(axis=1)
        squares = ((dof > 0) * series.count * paths.residual[:, columns] ** 2 / noise).sum(axis=1)
        # A change with an sd of its own, or with nothing but limits of detection, stays as it was read.
        smoothed = np.isnan(study.sds[cells]) & ((series.count > 0).sum(axis=1) > 1) & (dof > 0).any(axis=1)
        of_controls = study.values[cells] - readings.samples.ends[cells]
        for array, values in (
            (term.change, change[:, m] + of_controls),
            (term.readings, variance[:, m] / highest),
            (term.squares, highest * np.maximum(squares, _LEAST_SQUARES * dof.sum(axis=1))),
            (term.dof, dof.sum(axis=1)),
        ):
            array[cells] = np.where(smoothed, values, array[cells])
    return term


def _changes(paths: Paths) -> tuple[np.ndarray, np.ndarray]:
    """(culture, series): each change over the span, and its variance.

    Doubt about how far the culture got scales all of its changes alike. That cannot bias a yield, and the model takes
    it as part of the culture's size. So it is estimated from the covariances between the changes, and taken out.
    """
    span, difference = paths.readings.span, np.kron(np.eye(len(paths.noise)), [-1.0, 1.0])
    change, covariance = np.diff(paths.levels(span))[..., 0], difference @ paths.covariance(span) @ difference.T
    variance = np.maximum(np.diagonal(covariance, axis1=1, axis2=2), (1e-4 * paths.samples.scale) ** 2)
    products = change[:, :, None] * change[:, None]
    weight = products * (1 - np.eye(len(paths.noise))) / (variance[:, :, None] * variance[:, None])
    common = (weight * covariance).sum(axis=(1, 2)) / ((weight * products).sum(axis=(1, 2)) + 1e-300)
    return change, np.clip(variance - common[:, None] * change**2, _LEAST_OWN_SHARE * variance, variance)
