"""The samples of time courses, and the changes between their ends."""

from collections.abc import Sequence

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.changes import UNKNOWN, difference, mean_reading, reading, repeated, require_levels
from macrochem.study.reading.course_phases import stated_phases
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.design import Design
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured, Series
from macrochem.study.reading.times import Times
from macrochem.study.samples import Samples
from macrochem.study.wording import listed, quoted

type Course = np.ndarray  # Rows of time, value, half-width and variance, in order of time.


def from_time_course(
    rows: Rows,
    measured: Measured,
    cultures: Sequence[Culture],
    design: Design,
    keys: Keys,
    log: Log,
    times: Times,
) -> tuple[np.ndarray, Samples | None]:
    """Changes over the window that all of a culture's measurements cover, since only those can be balanced."""
    assert design.time is not None
    require_levels(measured.series, f"{quoted(design.time)} makes this a time course")
    names = [measurement.name for measurement in measured.measurements]
    changes, spans = np.tile(UNKNOWN, (len(cultures), len(names), 1)), np.full((len(cultures), 2), np.nan)
    found: dict[tuple[int, int], Course] = {}
    interpolated, lone, no_inoculum = set(), set(), set()
    by_measurement = [[s for s in measured.series if s.measurement == m] for m in range(len(names))]
    for c, culture in enumerate(cultures):
        courses = {}
        for m, measurement in enumerate(measured.measurements):
            course = _course(by_measurement[m], culture, times, rows, design.averaged)
            if len(course) > 1:
                courses[m] = found[c, m] = course
            elif len(course) and times.staged and course[0, 0] == 1 and measurement.kind != "compound":
                changes[c, m] = course[0, 1:]
                no_inoculum.add(measurement.name)
            elif len(course):
                lone.add(measurement.name)
        if not courses:
            continue
        with log.gathering():
            first, last = spans[c] = _common_window(courses, culture, measured, times, rows)
            for m, course in courses.items():
                exponential = measured.measurements[m].kind != "compound"
                changes[c, m] = difference(_level(course, last, exponential), _level(course, first, exponential))
                if not {first, last} <= set(course[:, 0]):
                    interpolated.add(names[m])
    if not found:
        raise InputError(
            f"{rows.tables[0].place}: no culture has a measurement at two times. Set culture to the columns that stay "
            f'the same while a culture is sampled, or set {quoted(design.time)} to "ignore" in columns.'
            + _undetected(measured)
        )
    for own, text in (
        (interpolated, "Interpolated at an end of the window (compounds linearly, biomass exponentially): {}."),
        (no_inoculum, "With no start, the inoculum was taken as negligible: {}."),
    ):
        if own:
            log.note(text.format(listed(sorted(own))))
    if lone:
        log.guess(f"Measured only once in some cultures, and not used there: {listed(sorted(lone))}.")
    _check_constant(found, measured, log)
    _check_blanks(found, measured, cultures, log)
    if times.staged:
        return changes, None
    log.note(_describe_windows(spans, cultures, design.time, keys))
    culture_of, measurement_of = np.repeat(list(found), [len(course) for course in found.values()], axis=0).T
    time, value, halfwidth, _ = np.concatenate(list(found.values())).T
    inside = (times.window[0] <= time) & (time <= times.window[1])
    ends, phases = changes[..., 0].copy(), stated_phases(keys.phases, cultures, spans, times)
    return changes, Samples(
        culture_of, measurement_of, time, value, halfwidth, inside, times.unit, times.hours, spans, ends, phases
    )


def _course(own: Sequence[Series], culture: Culture, times: Times, rows: Rows, averaged: bool) -> Course:
    points: dict[float, list[tuple[int, Series]]] = {}
    for series in sorted(own, key=lambda series: series.stated):
        present = culture.rows[np.isfinite(series.values[culture.rows])]
        if series.stated:
            if present.size and points:
                points.setdefault(0.0, [(int(present[0]), series)])
            continue
        for row in present[1:][np.diff(times.values[present]) < 0].tolist() if times.of_day else ():
            raise InputError(
                f"{rows.at(row)} has an earlier time than the row above, so it may be the next day. Add a column of "
                "dates, or give the time since the start. If it is the same day, put the rows in order."
            )
        for row in present.tolist():
            if times.values[row] in points and not averaged:
                raise repeated(rows, points[times.values[row]][0][0], row, series, culture, " at the same time")
            points.setdefault(times.values[row], []).append((row, series))
    readings = {time: [reading(series, row) for row, series in points[time]] for time in sorted(points)}
    return np.array([(time, *(mean_reading(own) if len(own) > 1 else own[0])) for time, own in readings.items()])


def _common_window(
    courses: dict[int, Course], culture: Culture, measured: Measured, times: Times, rows: Rows
) -> tuple[float, float]:
    first = max(times.window[0], *(course[0, 0] for course in courses.values()))
    last = min(times.window[1], *(course[-1, 0] for course in courses.values()))
    if first >= last:
        spans = (f"{measured.measurements[m].name} {own[0, 0]:g} to {own[-1, 0]:g}" for m, own in courses.items())
        raise InputError(
            f"{rows.at(int(culture.rows[0]))}: the measurements of {quoted(culture.title)} share no span of time"
            f"{' within the window' if np.isfinite(times.window).any() else ''} ({listed(spans)})."
            f"{_undetected(measured)} Change window, ignore a column, or leave the culture out with exclude."
        )
    return float(first), float(last)


def _undetected(measured: Measured) -> str:
    if not any(series.undetected for series in measured.series):
        return ""
    return (
        " Cells such as n.d. were read as not measured. If they mean below detection, give the limit, as in "
        'detection_limit = {compounds = "0.1 mM"}.'
    )


def _level(course: Course, time: float, exponential: bool) -> np.ndarray:
    after = int(np.searchsorted(course[:, 0], time))
    if course[after, 0] == time:
        return course[after, 1:]
    earlier, later = course[after - 1], course[after]
    share = (time - earlier[0]) / (later[0] - earlier[0])
    level = earlier[1:] + share * (later[1:] - earlier[1:])
    if exponential and min(earlier[1], later[1]) > 0 and not level[1]:
        level[0] = earlier[1] * (later[1] / earlier[1]) ** share
    return level


def _check_constant(found: dict[tuple[int, int], Course], measured: Measured, log: Log) -> None:
    """No assay gives the same number every time, but a recipe does."""
    for m, measurement in enumerate(measured.measurements):
        own = [course for (_, position), course in found.items() if position == m]
        unchanged = all(np.ptp(course[:, 1]) == 0 and not course[:, 2].any() for course in own)
        if measurement.pool and unchanged and any(course[0, 1] for course in own):
            log.warn(
                f"{measurement.name} is the same at every time, and was read as not changing. If the column gives "
                'what was supplied, set it to "ignore" in columns.'
            )


def _check_blanks(
    found: dict[tuple[int, int], Course], measured: Measured, cultures: Sequence[Culture], log: Log
) -> None:
    """No culture holds less than no biomass. A change survives a wrong blank, but a growth rate does not."""
    for m, measurement in enumerate(measured.measurements):
        lowest = {c: own[:, 1].min() for (c, at), own in found.items() if at == m and cultures[c].kind == "culture"}
        if measurement.kind != "compound" and (below := [cultures[c].title for c in lowest if lowest[c] < 0]):
            log.warn(
                f"{'The OD' if measurement.name == 'od' else measurement.name} is negative in {listed(below, 3)}, down "
                f"to {min(lowest.values()):.3g}. If too large a blank was subtracted, growth looks faster than it was: "
                "check the blank. The yield does not depend on it."
            )


def _describe_windows(spans: np.ndarray, cultures: Sequence[Culture], time: str, keys: Keys) -> str:
    windows: dict[tuple[float, float], list[str]] = {}
    for (first, last), culture in zip(spans.tolist(), cultures, strict=True):
        if np.isfinite(first):
            windows.setdefault((first, last), []).append(culture.title)
    if len(windows) == 1:
        ((first, last),) = windows
        hint = "" if keys.window else " To leave out lag or decay, set window."
        return f"Changes run from {time} {first:g} to {last:g}, which all measurements cover.{hint}"
    shown = (f"{listed(titles, 2)}: {first:g} to {last:g}" for (first, last), titles in list(windows.items())[:3])
    return (
        f"Changes run over the {time} that all of a culture's measurements cover, which differs between cultures "
        f"({'; '.join(shown)}{'; ...' if len(windows) > 3 else ''})."
    )
