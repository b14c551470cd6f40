"""A time course whose span is cut short, because one measurement starts late or ends early."""

import numpy as np

from macrochem.study.log import Log
from macrochem.study.samples import Samples
from macrochem.study.study import Study
from macrochem.study.wording import listed, quoted

# Assays that are sampled in turn leave out the last step of each other's change. With a doubling between samples,
# that step alone is half of the whole.
_MOST_LEFT_OUT = 2 / 3


def check_coverage(study: Study, log: Log) -> None:
    """Warn if most of the growth, or of the substrate's use, lies outside the span over which changes are taken."""
    samples = study.samples
    if samples is None or not samples.span.size:
        return
    substrates = {species.pool for population in study.system.populations for species in population.substrates}
    telling = [not m.pool or m.pool in substrates for m in study.measurements]
    cut: dict[tuple[str, str], list[str]] = {}
    for position, label in enumerate(study.cultures):
        courses = _courses(samples, position)
        first, last = samples.span[position]
        for m, (times, values) in courses.items():
            inside = np.ptp(np.interp([first, *times[(first < times) & (times < last)], last], times, values))
            if telling[m] and inside < (1 - _MOST_LEFT_OUT) * np.ptp(values):
                shortest = min(courses, key=lambda other: np.ptp(courses[other][0]))
                if shortest != m:
                    cut.setdefault((study.measurement_names[shortest], study.measurement_names[m]), []).append(label)
    for (short, long), labels in cut.items():
        log.warn(
            f"{short} was measured over only part of the time in {listed(map(quoted, labels), 3)}, so most of the "
            f"change in {long} is left out of the yield. If a missing reading means that none was left, write 0 or a "
            f'limit such as <0.05. Otherwise set window to the times that you want, or set {short} to "ignore" '
            "in columns."
        )


def _courses(samples: Samples, culture: int) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """By measurement, the times and the values within the window."""
    own = np.flatnonzero((samples.culture == culture) & samples.in_window)
    own = own[np.argsort(samples.time[own])]
    by_measurement = {int(m): own[samples.measurement[own] == m] for m in np.unique(samples.measurement[own])}
    return {m: (samples.time[rows], samples.value[rows]) for m, rows in by_measurement.items() if len(rows) > 1}
