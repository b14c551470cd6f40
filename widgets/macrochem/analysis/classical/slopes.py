"""The growth rate as a spreadsheet gives it: the slope of ln biomass against time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.kinetics.growth import growth_rates
from macrochem.model.kinetics.readings import gather
from macrochem.model.results.fit import Fit


@dataclass(frozen=True)
class Slope:
    """The least-squares line of ln biomass over one culture's exponential phase. Times are in the table's unit."""

    culture: int  # Position in `Study.cultures`.
    measurement: int
    start: float
    end: float
    readings: int
    rate: float  # 1/h
    levels: tuple[float, float]  # Of the line, at `start` and `end`.


def plain_slopes(fit: Fit) -> list[Slope]:
    """For each culture that grew, from its readings as they are, but for wild and negative ones."""
    study, samples, readings = fit.study, fit.study.samples, gather(fit.study, fit.problem.mask)
    if samples is None or readings is None:
        return []
    usable = samples.in_window & (samples.value > 0)
    for wild in readings.wild:
        usable &= (
            (samples.culture != wild.culture) | (samples.measurement != wild.measurement) | (samples.time != wild.time)
        )
    order = np.flatnonzero(usable)[np.argsort(samples.culture[usable], kind="stable")]
    by_culture = np.split(order, np.searchsorted(samples.culture[order], np.arange(1, len(study.cultures))))
    found = []
    for growth in growth_rates(study, fit.problem.mask).values():
        for c, (start, end) in zip(growth.cultures[growth.grew], growth.culture_phases[growth.grew], strict=True):
            own = by_culture[c][samples.measurement[by_culture[c]] == growth.measurement]
            own = own[(samples.time[own] >= start - 1e-9 * abs(start)) & (samples.time[own] <= end + 1e-9 * abs(end))]
            if len(own) > 1:
                time = samples.time[own]
                line = np.polynomial.Polynomial.fit(time, np.log(samples.value[own]), 1)
                low, high = line(np.array([time.min(), time.max()]))
                rate, levels = (high - low) / np.ptp(time) / samples.hours, (np.exp(low), np.exp(high))
                found.append(Slope(int(c), growth.measurement, time.min(), time.max(), len(own), rate, levels))
    return sorted(found, key=lambda slope: slope.culture)


def culture_slopes(fit: Fit) -> np.ndarray:
    """(culture): each plain slope in 1/h, or NaN where there is none."""
    rates = np.full(len(fit.study.cultures), np.nan)
    for slope in plain_slopes(fit):
        rates[slope.culture] = slope.rate
    return rates
