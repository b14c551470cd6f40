"""A time course whose span is cut short, because one measurement starts late or ends early."""

import numpy as np

from macrochem.study.log import Log
from macrochem.study.samples import Samples
from macrochem.study.study import Study
from macrochem.study.wording import listed, quoted

# Assays that are sampled in turn leave out the last step of each other's change. With a doubling between samples,
# that step alone is half of the whole.
_MOST_LEFT_OUT = 2 / 3
# A yield does not need the products, so less may be given up for their sake.
_MOST_FOR_A_PRODUCT = 1 / 4

type Course = tuple[np.ndarray, np.ndarray]  # Times and values.


def check_coverage(study: Study, log: Log) -> None:
    """Warn if much of the growth, or of the substrate's use, lies outside the span over which changes are taken."""
    samples = study.samples
    if samples is None or not samples.span.size:
        return
    substrates = {species.pool for population in study.system.populations for species in population.substrates}
    needed = [not m.pool or m.pool in substrates for m in study.measurements]
    cut: dict[tuple[int, int, bool], list[str]] = {}
    for position, label in enumerate(study.cultures):
        courses = _courses(samples, position)
        if found := _cut(courses, needed, *samples.span[position]):
            starts_late = courses[found[0]][0][0] == samples.span[position, 0] > courses[found[1]][0][0]
            cut.setdefault((*found, starts_late), []).append(label)
    for (limiting, lost, starts_late), labels in cut.items():
        short, long = study.measurement_names[limiting], study.measurement_names[lost]
        remedy = ""
        if study.measurements[limiting].pool and starts_late:
            remedy = f' If there was none at first, set start = {{{quoted(short)} = "0 mM"}}.'
        elif study.measurements[limiting].pool:
            remedy = " If a missing reading means that none was left, write 0 or a limit such as <0.05."
        log.warn(
            f"{short} was measured over only part of the time in {listed(map(quoted, labels), 3)}, so much of the "
            f"change in {long} is left out of the yield.{remedy} You can also set window to the times that you want, "
            f'or set {short} to "ignore" in columns.'
        )


def _cut(courses: dict[int, Course], needed: list[bool], first: float, last: float) -> tuple[int, int] | None:
    """The measurement that limits the span, and a needed one of whose change it leaves out too much."""
    essential = {m: course for m, course in courses.items() if needed[m]}
    if not essential:
        return None
    # The span that there would be without the products.
    widest = max(times[0] for times, _ in essential.values()), min(times[-1] for times, _ in essential.values())
    for m, course in essential.items():
        kept = _range(course, first, last)
        if kept < (1 - _MOST_FOR_A_PRODUCT) * _range(course, *widest):
            others = [other for other in courses if other not in essential]
        elif kept < (1 - _MOST_LEFT_OUT) * np.ptp(course[1]):
            others = [other for other in courses if other != m]
        else:
            continue
        # A window may end between two samples, and then no measurement is at fault.
        limiting = [other for other in others if courses[other][0][0] == first > course[0][0]]
        limiting += [other for other in others if courses[other][0][-1] == last < course[0][-1]]
        if limiting:
            return limiting[0], m
    return None


def _range(course: Course, first: float, last: float) -> float:
    times, values = course
    return float(np.ptp(np.interp([first, *times[(first < times) & (times < last)], last], times, values)))


def _courses(samples: Samples, culture: int) -> dict[int, Course]:
    """By measurement, the times and the values within the window."""
    own = np.flatnonzero((samples.culture == culture) & samples.in_window)
    own = own[np.argsort(samples.time[own])]
    by_measurement = {int(m): own[samples.measurement[own] == m] for m in np.unique(samples.measurement[own])}
    return {m: (samples.time[rows], samples.value[rows]) for m, rows in by_measurement.items()}
