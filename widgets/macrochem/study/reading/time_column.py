"""Which column is the time, where the keys do not say."""

import re
from collections.abc import Sequence

import numpy as np

from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.reading.times import is_staged
from macrochem.study.tables.names import counts_samples, hours_named, is_time_name
from macrochem.study.units.clock import is_clock, is_time, parse_duration
from macrochem.study.units.headers import bare_name
from macrochem.study.units.numerals import is_number
from macrochem.study.wording import listed, loose, quoted

# An assay near zero can read slightly below it. This share of its largest value is too far below for a level.
_PLAINLY_NEGATIVE = 0.2
# Two columns of one time, each rounded in its own unit, differ by less than this share of the whole span.
_ROUNDING = 0.02


def guess_time(rows: Rows, free: Sequence[str], measured: Measured, keys: Keys, log: Log) -> tuple[str, ...]:
    """The column of times, after that of dates if it gives the time of day. Empty if this is no time course."""
    if _are_changes(measured, keys) and not keys.window:
        return ()
    texts = {header: set(rows.texts(header, "time")) - {""} for header in free}
    candidates = [header for header in free if is_staged(list(texts[header])) or _holds_times(header, texts[header])]
    if not candidates:
        return ()
    time = candidates[0]
    if not is_staged(list(texts[time])):
        candidates = [header for header in candidates if is_time_name(header)]
        time = max(candidates, key=lambda header: _precedence(header, texts[header]))
    log.note(
        f"The table was read as a time course over {quoted(time)}. If its values are already changes, set that "
        'column to "ignore" in columns.'
    )
    date = guess_date(rows, free, time, log)
    rivals = [header for header in candidates if header not in (time, *date) and not _agree(rows, time, header)]
    if rivals and not is_staged(list(texts[time])):
        log.warn(
            f"{quoted(time)} was taken as the time, and not {listed(map(quoted, rivals))}. If that is right, set "
            f"time = {quoted(time)}."
        )
    return (*date, time)


def guess_date(rows: Rows, free: Sequence[str], time: str, log: Log) -> tuple[str, ...]:
    texts = set(rows.texts(time, "time")) - {""}
    if not all(is_clock(text) and (parse_duration(text) or 0) < 24 for text in texts):
        return ()
    dates = tuple(h for h in free if h != time and re.fullmatch(r"(sampling )?(date|day)", loose(bare_name(h))))[:1]
    if dates:
        log.note(f"{quoted(time)} was read as the time of day on {quoted(dates[0])}.")
    return dates


def _are_changes(measured: Measured, keys: Keys) -> bool:
    """A column of times makes a time course only if the values can be levels: it may just say how long each grew."""
    read = [series for series in measured.series if not series.stated and series.role.part != "fed"]
    compounds = [series.values for series in read if series.role.species]
    return bool(
        measured.basis.rate
        or keys.uptake
        or keys.feed
        or keys.start_is_feed
        or keys.growth_rate
        or any(series.role.part for series in read)
        or any(np.nanmin(values) < -_PLAINLY_NEGATIVE * np.nanmax(np.abs(values)) for values in compounds)
    )


def _holds_times(header: str, texts: set[str]) -> bool:
    return is_time_name(header) and len(texts) > 1 and any(is_number(text) or is_time(text) for text in texts)


def _precedence(header: str, texts: set[str]) -> tuple[bool, bool, int]:
    """A clock comes first, since "day" beside it is the date. A count of samples is last. Then the finer wins."""
    return all(map(is_clock, texts)), not counts_samples(header), len(texts)


def _agree(rows: Rows, first: str, second: str) -> bool:
    """Whether two columns give the same times in their own units, so that the choice does not matter."""
    hours = []
    for header in (first, second):
        values = [value for table in rows.tables for value in table.covariate(table.find(header, "time"))]
        size = hours_named(header)
        if size is None or any(isinstance(value, str) for value in values):
            return False
        hours.append(np.array(values, dtype=float) * size)
    return bool(np.allclose(hours[0], hours[1], atol=_ROUNDING * np.nanmax(np.abs(hours[0])), equal_nan=True))
