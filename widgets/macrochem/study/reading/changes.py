"""The change of each measurement in each culture, from single values, pairs or a time course.

A result has the shape (culture, measurement, 2): the value, and its half-width from readings below detection.
"""

from collections.abc import Sequence

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys import Keys
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.design import Design, read_times
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured, Series
from macrochem.study.study import Measurement
from macrochem.study.wording import listed, quoted


def difference(end: np.ndarray, start: np.ndarray) -> np.ndarray:
    return np.stack([end[..., 0] - start[..., 0], end[..., 1] + start[..., 1]], axis=-1)


def from_columns(
    rows: Rows, measured: Measured, cultures: Sequence[Culture], keys: Keys, notes: list[str]
) -> np.ndarray:
    """Changes from columns that hold a change, or a start and an end. With `feed`, the levels as they are."""
    changes = np.zeros((len(cultures), len(measured.measurements), 2))
    owner = _owners(rows, cultures)
    for m, measurement in enumerate(measured.measurements):
        own = [series for series in measured.series if series.measurement == m]
        start, end = ([series for series in own if series.role.part == part] for part in ("start", "end"))
        whole = [series for series in own if series.role.part not in ("start", "end")]
        if keys.feed:
            _require_levels([series for series in own if series.role.part != "end"], "feed gives the start")
            changes[:, m] = _collect(own, owner, cultures, rows)
        elif whole and (end or not start):
            if end:
                raise InputError(
                    f"{end[0].place}: {quoted(whole[0].header)} and {quoted(end[0].header)} both give the change in "
                    f'{measurement.name}. Set one aside with columns = {{{quoted(whole[0].header)} = "ignore"}}.'
                )
            changes[:, m] = _collect(whole, owner, cultures, rows)
        elif start and end:
            first, last = (_collect(part, owner, cultures, rows) for part in (start, end))
            changes[:, m] = difference(last, first)
            if halves := int((np.isnan(first[:, 0]) != np.isnan(last[:, 0])).sum()):
                notes.append(
                    f"{measurement.name} has only a start or an end in {halves} of the cultures: not used there."
                )
        elif end and measurement.kind != "compound":
            changes[:, m] = _collect(end, owner, cultures, rows)
            notes.append(f"{quoted(end[0].header)} has no start, so the inoculum was taken as negligible.")
        else:
            raise _unpaired((start or end)[0], whole)
    return changes


def from_time_course(
    rows: Rows, measured: Measured, cultures: Sequence[Culture], design: Design, keys: Keys, notes: list[str]
) -> np.ndarray:
    """Changes over the window that all of a culture's measurements cover, since only those can be balanced."""
    assert design.time is not None
    _require_levels(measured.series, f"{quoted(design.time)} makes this a time course")
    if keys.feed or measured.basis.rate:
        raise InputError("time: a time course is of a batch culture, so it has no feed and no rates. Leave time out.")
    times, staged = read_times(rows, design.time, _owners(rows, cultures) >= 0)
    changes = np.zeros((len(cultures), len(measured.measurements), 2))
    changes[..., 0] = np.nan
    windows: dict[tuple[float, float], list[str]] = {}
    interpolated, lone, no_inoculum = set(), set(), set()
    by_measurement = [[s for s in measured.series if s.measurement == m] for m in range(len(measured.measurements))]
    for c, culture in enumerate(cultures):
        courses = {}
        for m, measurement in enumerate(measured.measurements):
            course = _course(by_measurement[m], culture, times, rows)
            if len(course) > 1:
                courses[m] = course
            elif len(course) and staged and course[0, 0] == 1 and measurement.kind != "compound":
                changes[c, m] = course[0, 1:]
                no_inoculum.add(measurement.name)
            elif len(course):
                lone.add(measurement.name)
        if not courses:
            continue
        first, last = _common_window(courses, culture, measured.measurements, keys, rows)
        windows.setdefault((first, last), []).append(culture.title)
        for m, course in courses.items():
            exponential = measured.measurements[m].kind != "compound"
            changes[c, m] = difference(_level(course, last, exponential), _level(course, first, exponential))
            if not {first, last} <= set(course[:, 0]):
                interpolated.add(measured.measurements[m].name)
    if not windows:
        raise InputError(
            f"{rows.tables[0].place}: no culture has a measurement at two times. Set culture to the columns that stay "
            f'the same while a culture is sampled, or set {quoted(design.time)} to "ignore" in columns.'
        )
    if not staged:
        notes.append(_describe_windows(windows, design.time, keys))
    for names, text in (
        (interpolated, "Interpolated at an end of the window (compounds linearly, biomass exponentially): {}."),
        (lone, "Measured only once in some cultures, and not used there: {}."),
        (no_inoculum, "With no start, the inoculum was taken as negligible: {}."),
    ):
        if names:
            notes.append(text.format(listed(sorted(names))))
    return changes


def _owners(rows: Rows, cultures: Sequence[Culture]) -> np.ndarray:
    owner = np.full(rows.size, -1)
    for position, culture in enumerate(cultures):
        owner[culture.rows] = position
    return owner


def _collect(own: Sequence[Series], owner: np.ndarray, cultures: Sequence[Culture], rows: Rows) -> np.ndarray:
    result = np.tile([np.nan, 0.0], (len(cultures), 1))
    seen: dict[int, int] = {}
    for series in own:
        present = np.flatnonzero(np.isfinite(series.values))
        for row, culture in zip(present.tolist(), owner[present].tolist(), strict=True):
            if culture in seen:
                raise _repeated(rows, seen[culture], row, series, cultures[culture], "")
            seen[culture] = row
        result[owner[present]] = np.column_stack([series.values[present], series.halfwidths[present]])
    return result


def _course(own: Sequence[Series], culture: Culture, times: np.ndarray, rows: Rows) -> np.ndarray:
    """Rows of time, value and half-width, in order of time."""
    points: dict[float, tuple[int, float, float]] = {}
    for series in own:
        for row in culture.rows[np.isfinite(series.values[culture.rows])].tolist():
            if times[row] in points:
                raise _repeated(rows, points[times[row]][0], row, series, culture, " at the same time")
            points[times[row]] = (row, series.values[row], series.halfwidths[row])
    return np.array([(time, *points[time][1:]) for time in sorted(points)])


def _common_window(
    courses: dict[int, np.ndarray], culture: Culture, measurements: Sequence[Measurement], keys: Keys, rows: Rows
) -> tuple[float, float]:
    first, last = keys.window or (-np.inf, np.inf)
    first = max(first, *(course[0, 0] for course in courses.values()))
    last = min(last, *(course[-1, 0] for course in courses.values()))
    if first >= last:
        spans = (f"{measurements[m].name} {course[0, 0]:g} to {course[-1, 0]:g}" for m, course in courses.items())
        raise InputError(
            f"{rows.at(int(culture.rows[0]))}: the measurements of {quoted(culture.title)} share no span of time"
            f"{' within the window' if keys.window else ''} ({listed(spans)}). Change window, ignore a column, or "
            "leave the culture out with exclude."
        )
    return float(first), float(last)


def _level(course: np.ndarray, time: float, exponential: bool) -> np.ndarray:
    after = int(np.searchsorted(course[:, 0], time))
    if course[after, 0] == time:
        return course[after, 1:]
    earlier, later = course[after - 1], course[after]
    share = (time - earlier[0]) / (later[0] - earlier[0])
    level = earlier[1:] + share * (later[1:] - earlier[1:])
    if exponential and min(earlier[1], later[1]) > 0 and not level[1]:
        level[0] = earlier[1] * (later[1] / earlier[1]) ** share
    return level


def _describe_windows(windows: dict[tuple[float, float], list[str]], time: str, keys: Keys) -> str:
    if len(windows) == 1:
        ((first, last),) = windows
        hint = "" if keys.window else " To leave out lag or decay, set window."
        return f"Changes run from {time} {first:g} to {last:g}, which all measurements cover.{hint}"
    spans = (f"{listed(titles, 2)}: {first:g} to {last:g}" for (first, last), titles in list(windows.items())[:3])
    return (
        f"Changes run over the {time} that all of a culture's measurements cover, which differs between cultures "
        f"({'; '.join(spans)}{'; ...' if len(windows) > 3 else ''}). "
        'If replicates differ in it, use extents = "culture".'
    )


def _require_levels(own: Sequence[Series], because: str) -> None:
    for series in own:
        if series.role.part:
            raise InputError(
                f"{series.place}: {because}, so {quoted(series.header)} must hold what was measured in each sample. "
                f'If it does, set columns = {{{quoted(series.header)} = "{series.role.name}"}}; '
                "if not, ignore it there."
            )


def _unpaired(series: Series, whole: Sequence[Series]) -> InputError:
    name, header = series.role.name, quoted(series.header)
    if series.role.part == "end":
        remedy = f'If there was none at the start, set columns = {{{header} = "{name}"}}.'
    elif whole:
        remedy = f'If {quoted(whole[0].header)} is the end, set it to "{name}_end" in columns; if not, ignore {header}.'
    else:
        remedy = f'To leave it out, set columns = {{{header} = "ignore"}}.'
    missing = "start" if series.role.part == "end" else "end"
    return InputError(f"{series.place}: {header} has no {missing} to go with it. Add {name}_{missing}. {remedy}")


def _repeated(rows: Rows, first: int, second: int, series: Series, culture: Culture, when: str) -> InputError:
    remedy = "Set culture to the columns that tell cultures apart, or average repeated readings of one sample."
    if rows.table_of(first) is not (table := rows.table_of(second)) and table.file:
        remedy += f' If a header is wrong, name its role: columns = {{"{table.file}: {series.header}" = "..."}}.'
    return InputError(
        f"{rows.at(second)} gives {series.role.name} for {quoted(culture.title)} again{when}, after {rows.at(first)}. "
        + remedy
    )
