"""The columns that tell rows apart: condition, culture and time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.condition_column import guess_condition
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.reading.side_columns import side_kind
from macrochem.study.reading.time_column import guess_date, guess_time
from macrochem.study.tables.names import GROUP, INJECTION, REPLICATE, is_named
from macrochem.study.tables.opening import SHEET
from macrochem.study.wording import fold, listed, quoted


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
    block: str | None = None  # The column whose cultures share an effect.


def choose_design(rows: Rows, measured: Measured, steady: tuple[str, ...], keys: Keys, log: Log) -> Design:
    free = [h for h in free_columns(rows, measured.columns, keys) if h not in steady]
    block = [h for name in filter(None, [keys.block]) for h in rows.tables[0].matches(name)]
    times = () if steady else _choose_time(rows, [h for h in free if h not in block], measured, keys, log)
    time, date = times[-1] if times else None, times[:-1]
    if keys.window and not (time or steady):
        raise InputError(f"window needs a time course. Set time to the column of sampling times: {listed(free)}.")
    if keys.phases and not time:
        raise InputError(f"phases needs a time course. Set time to the column of sampling times: {listed(free)}.")
    free = [header for header in free if header not in times]
    contents = [{str(column.role) for column in own if column.role} for own in measured.columns]
    joined = any(own != contents[0] for own in contents)
    repeats = [h for h in free if is_named(h, INJECTION) or h == rows.tables[0].repeats]
    averaged = keys.average or any(table.repeats for table in rows.tables)
    merged = bool(time or steady) or joined or any(table.long_columns for table in rows.tables)
    by_row = not merged and all(table.repeats for table in rows.tables)
    merged = merged or (averaged and not by_row)
    # Sheets with the same measurements are different cultures. Those with different ones are the same cultures.
    stacked = SHEET in free and SHEET in rows.tables[0].added and bool(set.intersection(*contents))
    free = [h for h in free if h not in repeats and (h != SHEET or stacked or SHEET not in rows.tables[0].added)]
    culture = _guess_culture(rows, free, merged, bool(time or steady))
    if keys.condition is not None:
        condition = keys.condition
    else:
        names = [*(culture if keys.culture is None else keys.culture), *block]
        constant = [h for h in free if not (time or steady) or _lasts(rows, h, culture, time or steady[-1])]
        constant = [header for header in constant if header not in block]
        condition = guess_condition(rows, constant, names if merged else None, measured, keys, log)
    culture = [h for h in culture if h not in condition] if keys.culture is None else list(keys.culture)
    if merged and rows.groups([*condition, *culture, *block]) > rows.groups([*condition, *culture]):
        # Flasks are often numbered anew on each day.
        culture = [*block, *culture]
    if not merged and stacked and SHEET not in condition and keys.culture is None and culture:
        culture.insert(0, SHEET)
    if merged and keys.culture is None and (culture or not steady):
        log.note(
            f"Rows with the same {listed((*condition, *culture))} are one culture. To change that, set culture."
            if condition or culture
            else "All rows are one culture. If they are not, set culture."
        )
    if not (merged or averaged):
        _check_repeats(rows, repeats, [*condition, *block], culture, log)
    if keys.average and not (culture or by_row or time or steady) and keys.culture is None:
        log.warn("No column names the cultures, so all rows of a condition were averaged into one. Set culture.")
    if averaged:
        log.note("Repeated readings of one sample were averaged.")
    design = Design(condition, tuple(culture), time, merged, averaged, date, by_row, steady, keys.block)
    return _over_steady_state(rows, design, keys, log) if steady else design


def _choose_time(rows: Rows, free: Sequence[str], measured: Measured, keys: Keys, log: Log) -> tuple[str, ...]:
    if len(keys.time) == 1:
        return (*guess_date(rows, free, keys.time[0], log), *keys.time)
    return keys.time or guess_time(rows, free, measured, keys, log)


def _guess_culture(rows: Rows, free: Sequence[str], merged: bool, over_time: bool) -> list[str]:
    first = rows.tables[0]
    culture = [
        header
        for header in free
        if is_named(header, REPLICATE)
        or header == first.culture_names
        or (merged and (is_named(header, GROUP) or rows.is_given(header)))
    ]
    if over_time:
        # A name that every row has to itself belongs to a sample, not to a culture.
        culture = [header for header in culture if rows.groups([header]) < rows.size]
    if first.culture_names in culture:
        # What was split off a name, or looked up by it, would only repeat it.
        culture = [
            h
            for h in culture
            if h == first.culture_names or h not in first.added or (rows.is_given(h) and rows.groups([h]) > 1)
        ]
    return culture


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


def _lasts(rows: Rows, header: str, culture: Sequence[str], time: str) -> bool:
    """Whether a column can be a condition of time courses: one that changes from sample to sample cannot."""
    groups = list(zip(*(rows.texts(name, "condition") for name in (header, *culture)), strict=True))
    times: dict[tuple[str, ...], set[str]] = {}
    for group, text in zip(groups, rows.texts(time, "time"), strict=True):
        times.setdefault(group, set()).add(text)
    return side_kind(header) not in ("dilution", "fed") and 2 * sum(len(times[g]) > 1 for g in groups) > len(groups)
