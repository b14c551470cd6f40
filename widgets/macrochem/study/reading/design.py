"""The columns that tell rows apart: condition, culture and time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys import Keys
from macrochem.study.numerals import is_number
from macrochem.study.reading.columns import Column
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.roles import PARTS, bare_name
from macrochem.study.tables.table import loose
from macrochem.study.wording import fold, listed, quoted

_REPLICATE = re.compile(
    r"(culture|vial|bottle|flask|tube|well|reactor|sample|(bio(logical)? ?)?rep(licate)?)s?"
    r"( ?(id|name|no\.?|number|#))?|id"
)
_GROUP = re.compile(r"(experiment|run|batch|strain)s?( ?(id|name|no\.?|number))?")
_TIME = re.compile(r"(time|elapsed time)( ?(point|h|hr|hours|d|days|min))?|hours?|days?")
_REMARK = re.compile(r"notes?|comments?|remarks?|date|operator|no\.?|#|row|index|column \d+|unnamed: \d+")


@dataclass(frozen=True)
class Design:
    condition: tuple[str, ...]
    culture: tuple[str, ...]
    time: str | None
    merged: bool  # Whether several rows make one culture.


def choose_design(rows: Rows, measured: Measured, keys: Keys, notes: list[str]) -> Design:
    free = free_columns(rows, measured.columns, keys)
    time = keys.time or _guess_time(rows, free, measured, keys)
    if keys.window and time is None:
        raise InputError(f"window needs a time course. Set time to the column of sampling times: {listed(free)}.")
    if time and not keys.time:
        notes.append(
            f"The table was read as a time course over {quoted(time)}. If its values are already changes, set that "
            'column to "ignore" in columns.'
        )
    free = [header for header in free if header != time]
    condition = keys.condition if keys.condition is not None else guess_condition(rows, free, notes)
    contents = {frozenset(str(column.role) for column in own if column.role) for own in measured.columns}
    merged = bool(time) or len(contents) > 1 or any(table.long_columns for table in rows.tables)
    if keys.culture is not None:
        return Design(condition, keys.culture, time, merged)
    culture = [h for h in free if h not in condition and (_named(_REPLICATE, h) or (merged and _named(_GROUP, h)))]
    if time:
        # A name that every row has to itself belongs to a sample, not to a culture.
        culture = [header for header in culture if len(set(rows.texts(header, "culture"))) < rows.size]
    if merged:
        notes.append(
            f"Rows with the same {listed((*condition, *culture))} are one culture. To change that, set culture."
            if condition or culture
            else "All rows are one culture. If they are not, set culture."
        )
    return Design(condition, tuple(culture), time, merged)


def free_columns(rows: Rows, columns: Sequence[Sequence[Column]], keys: Keys) -> list[str]:
    """The columns that every table has and that nothing has claimed."""
    first = rows.tables[0]
    claimed = {
        h for name in (*(keys.condition or ()), *([keys.time] if keys.time else ())) for h in first.matches(name)
    }
    return [
        column.header
        for column in columns[0]
        if not (column.role or column.reason or column.header in claimed)
        and all(len(table.matches(column.header)) == 1 for table in rows.tables)
    ]


def condition_candidates(rows: Rows, free: Sequence[str]) -> list[str]:
    named = [header for header in free if loose(bare_name(header)) == "condition"]
    return named or [
        header
        for header in free
        if not _named(_REPLICATE, header)
        and not _named(_REMARK, header)
        and len(set(rows.texts(header, "condition")) - {""}) > 1
    ]


def guess_condition(rows: Rows, free: Sequence[str], notes: list[str]) -> tuple[str, ...]:
    candidates = condition_candidates(rows, free)
    if len(candidates) > 1:
        raise InputError(
            f"{rows.tables[0].place}: several columns could be the condition. Set condition to one or more of: "
            f"{listed(map(quoted, candidates))}. If all cultures are replicates, set condition = []."
        )
    if not candidates:
        notes.append("No condition is given and no column could be one, so all cultures are replicates.")
    elif loose(bare_name(candidates[0])) != "condition":
        notes.append(f"No condition is given. {quoted(candidates[0])} was taken, as the only column that could be one.")
    return tuple(candidates)


def _is_time_name(header: str) -> bool:
    return _named(_TIME, header) or bool(re.fullmatch(r"t ?[(\[](h|d|min)[)\]]", fold(header)))


def read_times(rows: Rows, name: str, needed: np.ndarray) -> tuple[np.ndarray, bool]:
    """Each row's time, and whether the column only says start (0) or end (1)."""
    texts = rows.texts(name, "time")
    if staged := _is_staged(texts):
        times = np.array([{"start": 0.0, "end": 1.0}.get(_stage(text), np.nan) for text in texts])
    else:
        units = {fold(table.find(name, "time")).partition("(")[2] for table in rows.tables} - {""}
        if len(units) > 1:
            raise InputError(f"time: the tables give {quoted(name)} in different units. Use the same in all.")
        times = np.concatenate([table.numbers(table.find(name, "time"))[0] for table in rows.tables])
    for row in np.flatnonzero(needed & np.isnan(times)).tolist():
        raise InputError(f"{rows.at(row, name)} has no time. Fill it in, or delete the row.")
    return times, staged


def _guess_time(rows: Rows, free: Sequence[str], measured: Measured, keys: Keys) -> str | None:
    """A column of times makes a time course only if the values can be levels: it may just say how long each grew."""
    compounds = [series for series in measured.series if series.role.species]
    are_changes = (
        measured.basis.rate
        or keys.uptake
        or keys.feed
        or any(series.role.part for series in measured.series)
        # An assay near zero can read slightly below it.
        or any(np.nanmin(series.values) < -0.2 * np.nanmax(np.abs(series.values)) for series in compounds)
    )
    if are_changes and not keys.window:
        return None
    for header in free:
        texts = rows.texts(header, "time")
        if _is_staged(texts) or (_is_time_name(header) and len(set(texts)) > 1 and any(map(is_number, texts))):
            return header
    return None


def _stage(text: str) -> str:
    return "start" if fold(text) == "in" else PARTS.get(fold(text), "")


def _is_staged(texts: Sequence[str]) -> bool:
    return {_stage(text) for text in set(texts) if text} == {"start", "end"}


def _named(pattern: re.Pattern[str], header: str) -> bool:
    return bool(pattern.fullmatch(loose(bare_name(header))))
