"""The column of sampling times, as numbers in one unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.header_words import PARTS
from macrochem.study.reading.rows import Rows
from macrochem.study.tables.labels import as_text
from macrochem.study.tables.names import counts_samples, hours_named
from macrochem.study.tables.table import Table
from macrochem.study.units.clock import is_clock, parse_duration, parse_stamps
from macrochem.study.units.headers import unit_of
from macrochem.study.units.numerals import is_missing, is_number
from macrochem.study.units.parsing import HOURS, plain_size
from macrochem.study.wording import fold, listed, loose, quoted

_DATE_ORDER = re.compile(r"\b(?:dd?|day|mm?|month)[/.-](dd?|day|mm?|month)\b")
_SERIALS = (36526, 55153)  # The years 2000 to 2050, as a spreadsheet stores a date that lost its format.
_SYMBOLS = {1.0: "h", 24.0: "d", 168.0: "weeks", 1 / 60: "min", 1 / 3600: "s"}


@dataclass(frozen=True)
class Times:
    values: np.ndarray  # By row, in `unit`.
    unit: str = "h"
    hours: float = 1.0
    window: tuple[float, float] = (-np.inf, np.inf)
    staged: bool = False  # The column only says start (0) or end (1).
    of_day: bool = False  # Clock times with no date, which may have passed midnight.


def read_times(rows: Rows, names: Sequence[str], runs: Sequence[np.ndarray], keys: Keys, log: Log) -> Times:
    """`names` is a column, or a date and a time of day. Timestamps count from the first of each of the `runs`."""
    name = names[-1]
    if is_staged(texts := rows.texts(name, "time")):
        return Times(np.array([{"start": 0.0, "end": 1.0}.get(_stage(text), np.nan) for text in texts]), staged=True)
    read = [_read_table(table, names, keys, log) for table in rows.tables]
    sizes = [size for _, size, _ in read]
    hours = next(filter(None, sizes), 1.0)
    unit, kinds = _SYMBOLS.get(hours, "h"), {kind for values, _, kind in read if np.isfinite(values).any()}
    if "stamp" in kinds and len(kinds) > 1:
        raise InputError(f"time: some tables give {quoted(name)} as dates and others as time passed. Use one kind.")
    if not any(sizes):
        log.note(f'No unit is given for {name}: read as hours. To change that, set units = {{{quoted(name)} = "d"}}.')
        if counts_samples(name):
            log.warn(
                f"{quoted(name)} was read as hours. If it only numbers the samples, the rates are wrong: add a column "
                f'of times. If it is in hours, set units = {{{quoted(name)} = "h"}}.'
            )
    elif bare := [table.place for table, size in zip(rows.tables, sizes, strict=True) if not size]:
        log.warn(f"{quoted(name)} has no unit in {listed(bare, 3)}: read as {unit}, like the other tables. Set units.")
    elif len(set(sizes)) > 1:
        log.note(f"The tables give {quoted(name)} in different units. All were converted to {unit}.")
    values = np.concatenate([own * ((size or hours) / hours) for own, size, _ in read])
    if "stamp" in kinds:
        for run in runs:
            values[run] -= np.nanmin(values[run], initial=np.inf)
        log.note(f"{quoted(name)} holds dates, so time is in {unit} since each culture's first sample.")
    if len(set(sizes)) > 1 or kinds != {"number"}:
        # Converted times must meet exactly, or a sample would be interpolated beside itself.
        values = values.round(7)
    return Times(
        values, unit, hours, _window(keys, hours), of_day=kinds == {"clock"} and np.nanmax(values) * hours < 24
    )


def is_staged(texts: Sequence[str]) -> bool:
    return {_stage(text) for text in set(texts) if text} == {"start", "end"}


def _stage(text: str) -> str:
    return "start" if fold(text) == "in" else PARTS.get(fold(text), "")


def _read_table(table: Table, names: Sequence[str], keys: Keys, log: Log) -> tuple[np.ndarray, float | None, str]:
    """The times, the hours in their unit if it is known, and whether they are numbers, clock times or stamps."""
    *dates, header = (table.find(name, "time") for name in names)
    size = _unit(table, header, keys)
    cells = table.columns[header]
    if dates:
        days = _filled_down([as_text(cell) for cell in table.columns[dates[0]]])
        join = [f"{day} d" if is_number(day) else day for day in days]
        cells = [f"{day} {as_text(cell)}" if cell != "" else "" for day, cell in zip(join, cells, strict=True)]
    words = {cell for cell in cells if isinstance(cell, str) and not is_number(cell) and not is_missing(cell)}
    if not words:
        if not size and unit_of(header):
            log.warn(f"{quoted(unit_of(header))} in {quoted(header)} is not a known unit of time. Give one in units.")
        numbers = table.numbers(header)[0]
        if not size and _SERIALS[0] < np.nanmin(numbers, initial=np.inf) <= np.nanmax(numbers, initial=0) < _SERIALS[1]:
            log.guess(f"{quoted(header)} was read as a spreadsheet's dates, which count days. If not, set units.")
            return numbers * 24, 1.0, "stamp"
        return numbers, size, "number"
    order = _DATE_ORDER.search(fold(" ".join(table.entries(keys.units).get(h, h) for h in (*dates, header))))
    stamps = parse_stamps(words, order[0][0] + order[1][0] if order else "")
    if stamps[0]:
        gaps = [{text: hours - min(own.values()) for text, hours in own.items()} for own in stamps]
        if gaps[0] != gaps[-1]:
            raise InputError(
                f"{table.place}, {quoted(header)}: {quoted(min(words))} and the other dates could have the day or the "
                f'month first. Set units = {{{quoted([*dates, header][0])} = "day/month"}}, or "month/day".'
            )
        known, kind = dict(stamps[0]), "stamp"
    else:
        durations = {word: parse_duration(word, minutes_first=size == 1 / 60) for word in words}
        known = {word: hours for word, hours in durations.items() if hours is not None}
        kind = "clock" if all(map(is_clock, words)) else "duration"
        units = {HOURS.get(fold(re.sub(r"[\d., ]", "", word))) for word in words}
        size = size or (units.pop() if len(units) == 1 else None)
        if kind == "clock" and any(word.count(":") == 1 for word in words):
            log.note(f"{quoted(header)} was read as {'minutes:seconds' if size == 1 / 60 else 'hours:minutes'}.")
    plain = table.with_label(header, ["" if cell in words else cell for cell in cells]).numbers(header)[0]
    for row, cell in sorted(enumerate(cells), key=lambda item: item[1] not in words):
        # Among "30 min" and "2 h", a bare 5 could be either.
        if (cell in words and cell not in known) or (
            np.isfinite(plain[row]) and (kind == "stamp" or (plain[row] and not size))
        ):
            raise InputError(
                f"{table.at(row, header)}: {quoted(as_text(cell))} is not a time like the others. Write them all "
                'in one way, such as 12.5, "12.5 h", 12:30:00 or 2024-03-01 12:30.'
            )
    size = size or 1.0
    return np.array([known[c] / size if c in known else plain[row] for row, c in enumerate(cells)]), size, kind


def _unit(table: Table, header: str, keys: Keys) -> float | None:
    stated = table.entries(keys.units).get(header) or keys.units.get("time")
    if stated and not plain_size(stated, "hour") and not _DATE_ORDER.search(fold(stated)):
        raise InputError(f'units: {quoted(stated)} is not a unit of time. Give one such as "h", "d" or "min".')
    is_clock_time = ":" in header or "of day" in loose(header) or _DATE_ORDER.search(fold(header))
    written = plain_size(stated or unit_of(header) or table.cell_unit(header), "hour")
    return written or (None if is_clock_time else hours_named(header))


def _filled_down(texts: list[str]) -> list[str]:
    """A date is often written only beside the first sample of its day."""
    for row in range(1, len(texts)):
        texts[row] = texts[row] or texts[row - 1]
    return texts


def _window(keys: Keys, hours: float) -> tuple[float, float]:
    ends = []
    for end in keys.window or (-np.inf, np.inf):
        duration = parse_duration(end) if isinstance(end, str) else None
        if isinstance(end, str) and duration is None:
            raise InputError(f'window: {quoted(end)} is not a time since the start. Write, for example, [0, "16 h"].')
        ends.append(float(end) if duration is None else round(duration / hours, 7))
    if not ends[0] < ends[1]:
        raise InputError("window: its first time is not before its last. Write, for example, window = [0, 16].")
    return ends[0], ends[1]
