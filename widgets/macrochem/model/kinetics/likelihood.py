"""Every sample of a time course, as four numbers for each culture and measurement.

In balanced growth a measurement's samples lie on a line, y_i = a + b p_i + e_i. The progress p runs from 0 to 1 over
the culture's span, so b is the change that the model explains. The errors have the variance σ² / w_i, where σ is the sd
of the series' highest reading and w_i ≥ 1 allows for lower ones being more precise. With a flat prior on the start a,

    ∫ Π N(y_i | a + b p_i, σ² / w_i) da  ∝  N(b̂ | b, σ² R) × σ^−ν exp(−S / 2σ²),

    b̂ = Σ w (p − p̄) y / Σ w (p − p̄)²,    R = 1 / Σ w (p − p̄)²,    S = Σ w (y − â − b̂ p)²,    ν = n − 2.

The first factor is the term that the model has for any change, with R in place of the 2 of a start and an end; two
samples give just that. The second informs the noise. Neither costs more with more samples.

p is itself estimated (`progress.py`). That takes some of the n − 2 degrees of freedom, and adds to R where
measurements were sampled at different times. A series that is not on a line keeps the change between its two ends.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.kinetics.course import Courses, courses
from macrochem.study.study import Study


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
    found = courses(study, mask)
    if found is None or study.samples is None:
        return term
    progress, readings, rows = found.progress, found.progress.readings, found.readings.cultures
    exact = readings.used & (readings.halfwidth == 0)
    on_line = found.on_line & ~found.turned[:, None] & np.isnan(study.sds[rows])

    highest = np.where(readings.used, progress.scatter.variance(progress.level), 0).max(axis=2)
    weight = exact * progress.scatter.weights(readings, progress.level) * highest[..., None]
    ends = study.samples.ends[rows]
    stretch = _stretch(found, on_line, ends)
    change, variance = progress.change * stretch, progress.variance * stretch**2
    variance = variance + _between_replicates(found, on_line, change, variance)
    # Exact or rounded numbers can lie on a line with no residual at all, which is no proof of a perfect assay.
    dof = (exact * np.clip(1 - progress.leverage, 0, 1)).sum(axis=2)
    squares = np.maximum((weight * progress.squares).sum(axis=2), 0.01 * dof * highest)
    for array, values in (
        (term.change, change + study.values[rows] - ends),
        (term.readings, variance / np.where(on_line, highest, np.inf)),
        (term.squares, squares),
        (term.dof, dof),
    ):
        array[rows] = np.where(on_line, values, array[rows])
    return term


def _stretch(found: Courses, on_line: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """(culture, 1): a window that ends between samples reaches beyond the progress, which is scaled up to it."""
    readings, progress = found.readings, found.progress
    assert readings.study.samples is not None
    first, last = readings.study.samples.span[readings.cultures].T
    weight = on_line * progress.change / np.maximum(progress.variance, 1e-200)
    ratio = np.vecdot(weight, np.nan_to_num(ends)) / (np.vecdot(weight, progress.change) + 1e-200)
    return np.where(((first < readings.first) | (last > readings.last)) & (ratio > 0), ratio, 1.0)[:, None]


def _between_replicates(found: Courses, on_line: np.ndarray, change: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The variance by which replicates differ in their proportions, beyond the scatter of their samples.

    With two ends, that passes for noise. Many samples pin the noise down, and would leave it out of the interval.
    Each measurement is taken in ratio to the most precise one, and the excess is found by the method of moments.
    """
    readings, weight = found.readings, on_line * change**2 / np.maximum(variance, 1e-200)
    base = int(np.median(weight, axis=0).argmax())
    paired = on_line & (weight[:, [base]] > 25)
    size = np.where(paired, change[:, [base]], 1.0)
    ratio = paired * change / size
    expected = paired * (variance + ratio**2 * variance[:, [base]]) / size**2
    count = np.maximum(readings.by_condition(paired)[readings.condition], 1)
    mean, expected = (readings.by_condition(part)[readings.condition] / count for part in (ratio, expected))
    excess = np.zeros(change.shape)
    for m in range(change.shape[1]):
        own = paired[:, m] & (count[:, m] > 1)
        if m != base and own.any():
            squares = (ratio[own, m] - mean[own, m]) ** 2 / expected[own, m] / (1 - 1 / count[own, m])
            # One spoilt culture must not pass for variation, or the screen would miss it.
            factor = np.minimum(squares, 15 * np.median(squares)).mean() - 1
            factor -= np.sqrt(2 / (1 - 1 / count[own, m]).sum())
            excess[:, m] = max(factor, 0) * expected[:, m] * size[:, m] ** 2
    return excess
