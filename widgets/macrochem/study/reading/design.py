"""The columns that tell rows apart: condition, culture and time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.columns import Column
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.reading.side_columns import side_kind, unit_of
from macrochem.study.reading.times import is_staged
from macrochem.study.tables.opening import SHEET
from macrochem.study.tables.table import loose
from macrochem.study.units.clock import is_clock, is_time, parse_duration
from macrochem.study.units.headers import bare_name, without_unit
from macrochem.study.units.numerals import is_number, split_error
from macrochem.study.units.parsing import plain_size
from macrochem.study.wording import fold, listed, quoted

_REPLICATE = re.compile(
    r"(culture|vial|bottle|flask|tube|well|reactor|sample|(bio(logical)? ?)?rep(licate)?)s?"
    r"( ?(id|name|no\.?|number|#))?|id"
)
_GROUP = re.compile(r"(experiment|run|batch|strain|trial)s?( ?(id|name|no\.?|number))?")
_TIME = re.compile(
    r"((elapsed|incubation|sampling|sample|process|run|culture|cultivation|fermentation|clock) ?)?time"
    r"( ?(point|stamp|elapsed|of day|h|hr|hours|d|days|min))?|hours?|days?|minutes|date ?(and|/|&)? ?time|elapsed"
    r"|time (in|since|after) .+|(hours|days) (of|since|after|post) .+|eft|zeit|temps|tiempo"
)
_INJECTION = re.compile(r"(inj(ection)?|tech(nical)? ?rep(licate)?|repeat)s?( ?(id|no\.?|number|#))?")
_REMARK = re.compile(r"notes?|comments?|remarks?|date|operator|no\.?|#|row|index|column \d+|unnamed: \d+|.+ area")


@dataclass(frozen=True)
class Design:
    condition: tuple[str, ...]
    culture: tuple[str, ...]
    time: str | None  # Of a batch culture.
    merged: bool  # Whether several rows make one culture.
    averaged: bool = False  # Whether repeated readings are averaged.
    date: tuple[str, ...] = ()  # The column of days, if `time` is the time of day.
    by_row: bool = False  # The only rows to merge are those that one row of the file was split into.
    steady: tuple[str, ...] = ()  # The times of a steady state.


def choose_design(rows: Rows, measured: Measured, steady: tuple[str, ...], keys: Keys, log: Log) -> Design:
    free = [h for h in free_columns(rows, measured.columns, keys) if h not in steady]
    time = None if steady else keys.time[-1] if keys.time else _guess_time(rows, free, measured, keys)
    if keys.window and not (time or steady):
        raise InputError(f"window needs a time course. Set time to the column of sampling times: {listed(free)}.")
    if time and not keys.time:
        log.note(
            f"The table was read as a time course over {quoted(time)}. If its values are already changes, set that "
            'column to "ignore" in columns.'
        )
    date = keys.time[:-1] or _guess_date(rows, free, time, log) if time else ()
    free = [header for header in free if header not in (time, *date)]
    contents = [{str(column.role) for column in own if column.role} for own in measured.columns]
    joined = any(own != contents[0] for own in contents)
    repeats = [h for h in free if _named(_INJECTION, h) or h == rows.tables[0].repeats]
    averaged = keys.average or any(table.repeats for table in rows.tables)
    merged = bool(time or steady) or joined or any(table.long_columns for table in rows.tables)
    by_row = not merged and all(table.repeats for table in rows.tables)
    merged = merged or (averaged and not by_row)
    # Sheets with the same measurements are different cultures. Those with different ones are the same cultures.
    stacked = SHEET in free and SHEET in rows.tables[0].added and bool(set.intersection(*contents))
    free = [h for h in free if h not in repeats and (h != SHEET or stacked or SHEET not in rows.tables[0].added)]
    culture = [h for h in free if _named(_REPLICATE, h) or (merged and (_named(_GROUP, h) or _is_given(rows, h)))]
    if time or steady:
        # A name that every row has to itself belongs to a sample, not to a culture.
        culture = [header for header in culture if len(set(rows.texts(header, "culture"))) < rows.size]
    if keys.condition is not None:
        condition = keys.condition
    else:
        constant = [h for h in free if not (time or steady) or _lasts(rows, h, culture, time or steady[-1])]
        condition = _guess_condition(rows, constant, measured, merged, keys, log)
    culture = [h for h in culture if h not in condition] if keys.culture is None else list(keys.culture)
    if not merged and stacked and SHEET not in condition and keys.culture is None and culture:
        culture.insert(0, SHEET)
    if merged and keys.culture is None and (culture or not steady):
        log.note(
            f"Rows with the same {listed((*condition, *culture))} are one culture. To change that, set culture."
            if condition or culture
            else "All rows are one culture. If they are not, set culture."
        )
    if not (merged or averaged):
        _check_repeats(rows, repeats, condition, culture, log)
    if keys.average and not (culture or by_row or time or steady) and keys.culture is None:
        log.warn("No column names the cultures, so all rows of a condition were averaged into one. Set culture.")
    if averaged:
        log.note("Repeated readings of one sample were averaged.")
    design = Design(condition, tuple(culture), time, merged, averaged, tuple(date), by_row, steady)
    return _over_steady_state(rows, design, keys, log) if steady else design


def _check_repeats(
    rows: Rows, repeats: Sequence[str], condition: Sequence[str], culture: Sequence[str], log: Log
) -> None:
    telling = [header for header in repeats if len(set(rows.texts(header, "culture"))) > 1]
    # Replicates are numbered anew in each experiment, but a vial has one name.
    if not telling and any("rep" not in fold(header) for header in culture):
        names = list(zip(*(rows.texts(name, "culture") for name in (*condition, *culture)), strict=True))
        telling = list(culture) if len(set(names)) < len(names) and all(name[-1] for name in names) else []
    if telling:
        log.warn(
            f"Each row counts as a culture, but {quoted(telling[0])} suggests that some are repeated readings of one, "
            "which makes the intervals too narrow. If so, set average = true. If not, set culture to the columns that "
            "tell them apart."
        )


def _over_steady_state(rows: Rows, design: Design, keys: Keys, log: Log) -> Design:
    """Days of one reactor are not independent, so they stand in for replicates only where there are no others."""
    inoculated = ~(rows.select(keys.feed, "feed") | rows.select(keys.control, "control"))
    columns = [rows.texts(name, "culture") for name in (*design.condition, *design.culture)]
    reactors = {tuple(column[row] for column in columns) for row in np.flatnonzero(inoculated).tolist()}
    if design.averaged or len({reactor[: len(design.condition)] for reactor in reactors}) < len(reactors):
        log.note("The rows of each culture's steady state were averaged.")
        return replace(design, averaged=True)
    log.note("No condition has a second reactor, so each time in the steady state counts as a replicate.")
    return replace(design, culture=(*design.culture, *design.steady))


def free_columns(rows: Rows, columns: Sequence[Sequence[Column]], keys: Keys) -> list[str]:
    """The columns that every table has and that nothing has claimed."""
    first = rows.tables[0]
    claimed = {h for name in (*(keys.condition or ()), *keys.time) for h in first.matches(name)}
    return [
        column.header
        for column in columns[0]
        if not (column.role or column.reason or column.header in claimed)
        and (not column.use or side_kind(column.header) == "temperature")
        and all(len(table.matches(column.header)) == 1 for table in rows.tables)
    ]


def condition_candidates(rows: Rows, free: Sequence[str]) -> list[str]:
    named = [header for header in free if loose(bare_name(header)) == "condition"]
    varied = [
        header
        for header in free
        if not any(_named(pattern, header) for pattern in (_REPLICATE, _REMARK, _INJECTION))
        and not (side_kind(header) == "dilution" and "factor" in fold(header))
        and len(set(rows.texts(header, "condition")) - {""}) > 1
    ]
    labelled = any(header != SHEET and _is_given(rows, header) for header in varied)
    return named or [header for header in varied if header != SHEET or not labelled]


def _guess_condition(
    rows: Rows, free: Sequence[str], measured: Measured, merged: bool, keys: Keys, log: Log
) -> tuple[str, ...]:
    candidates = condition_candidates(rows, free)
    if keys.growth_rate:
        others = [header for header in candidates if _is_factor(rows.texts(header, "condition"))]
        within = f" of each {listed(map(quoted, others))}" if others else ""
        log.note(f"No condition is given, so each growth rate{within} is one.")
        return (*others, keys.growth_rate)
    if len(candidates) > 1:
        log.refuse(
            f"{rows.tables[0].place}: several columns could be the condition. Set condition to one or more of: "
            f"{listed(map(quoted, candidates))}. If all cultures are replicates, set condition = [].",
            blocking=merged,
        )
        return ()
    if not candidates:
        log.note("No condition is given and no column could be one, so all cultures are replicates.")
        table = rows.tables[0]
        for header in (column.header for column in measured.columns[0] if column.unused_compound):
            if 1 < len(set(table.columns[header]) - {""}) <= len(table.row_numbers) / 3:
                log.warn(f"All cultures were taken as replicates. If {quoted(header)} was varied, set condition to it.")
    elif loose(bare_name(candidates[0])) != "condition":
        log.note(f"No condition is given. {quoted(candidates[0])} was taken, as the only column that could be one.")
    return tuple(candidates)


def _is_factor(labels: Sequence[str]) -> bool:
    """Whether a column sorts the rows into a few groups by words, as the strain does."""
    return 2 * len(set(labels)) <= len(labels) and not any(is_number(split_error(text)[0]) for text in set(labels))


def is_time_name(header: str) -> bool:
    name = without_unit(header)
    return (
        _named(_TIME, header)
        or _named(_TIME, name)
        or (loose(name) == "t" and bool(plain_size(unit_of(header), "hour")))
    )


def names_cultures(header: str) -> bool:
    return _named(_REPLICATE, header) or _named(_GROUP, header)


def _is_given(rows: Rows, header: str) -> bool:
    """Whether a column comes from the study file or the sheet's name, and so has one value in each table."""
    return all(header in table.added and len(set(table.columns[header])) < 2 for table in rows.tables)


def _lasts(rows: Rows, header: str, culture: Sequence[str], time: str) -> bool:
    """Whether a column can be a condition of time courses: one that changes from sample to sample cannot."""
    groups = list(zip(*(rows.texts(name, "condition") for name in (header, *culture)), strict=True))
    times: dict[tuple[str, ...], set[str]] = {}
    for group, text in zip(groups, rows.texts(time, "time"), strict=True):
        times.setdefault(group, set()).add(text)
    return side_kind(header) not in ("dilution", "fed") and 2 * sum(len(times[g]) > 1 for g in groups) > len(groups)


def _guess_date(rows: Rows, free: Sequence[str], time: str, log: Log) -> tuple[str, ...]:
    texts = set(rows.texts(time, "time")) - {""}
    if not all(is_clock(text) and (parse_duration(text) or 0) < 24 for text in texts):
        return ()
    dates = tuple(h for h in free if h != time and re.fullmatch(r"(sampling )?(date|day)", loose(bare_name(h))))[:1]
    if dates:
        log.note(f"{quoted(time)} was read as the time of day on {quoted(dates[0])}.")
    return dates


def _guess_time(rows: Rows, free: Sequence[str], measured: Measured, keys: Keys) -> str | None:
    """A column of times makes a time course only if the values can be levels: it may just say how long each grew."""
    read = [series for series in measured.series if not series.stated and series.role.part != "fed"]
    are_changes = (
        measured.basis.rate
        or keys.uptake
        or keys.feed
        or keys.start_is_feed
        or keys.growth_rate
        or any(series.role.part for series in read)
        # An assay near zero can read slightly below it.
        or any(np.nanmin(s.values) < -0.2 * np.nanmax(np.abs(s.values)) for s in read if s.role.species)
    )
    if are_changes and not keys.window:
        return None
    # Beside a time of day, "day" is the date.
    for header in sorted(free, key=lambda h: not (is_time_name(h) and any(map(is_clock, rows.texts(h, "time")[:1])))):
        texts = set(rows.texts(header, "time"))
        if is_staged(list(texts)):
            return header
        if is_time_name(header) and len(texts) > 1 and any(is_number(t) or is_time(t) for t in texts):
            return header
    return None


def _named(pattern: re.Pattern[str], header: str) -> bool:
    return bool(pattern.fullmatch(loose(bare_name(header))))
