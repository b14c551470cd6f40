"""A series of rates, or of a chemostat's effluent, of which a window is a steady state."""

from collections.abc import Sequence

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.basis import Basis
from macrochem.study.reading.column import Column
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.times import read_times
from macrochem.study.tables.names import counts_samples, is_time_name
from macrochem.study.wording import listed, quoted


def steady_time(rows: Rows, columns: Sequence[Sequence[Column]], basis: Basis, keys: Keys) -> tuple[str, ...]:
    """The column of times, if the rows are a continuous culture over time."""
    paired = any(column.role and column.role.part == "start" for own in columns for column in own)
    if not (basis.rate or keys.feed or keys.start_is_feed or keys.growth_rate or paired):
        return ()
    if keys.time or not keys.window:
        return keys.time
    clocks = [column.header for column in columns[0] if not column.role and is_time_name(column.header)]
    return tuple(sorted(clocks, key=counts_samples)[:1])


def keep_steady_rows(rows: Rows, names: Sequence[str], keys: Keys, log: Log) -> Rows:
    """Done before the measurements are read, since the rows of the start-up often hold errors."""
    times = read_times(rows, names, np.split(np.arange(rows.size), rows.offsets[1:]), keys, log)
    if times.staged:
        raise InputError("time: rows of start and end are of a batch culture, which has no feed and no rates.")
    inside = (times.window[0] <= times.values) & (times.values <= times.window[1])
    if not inside.any():
        present = np.unique(times.values[np.isfinite(times.values)])
        raise InputError(
            f"window: no row is within it. {quoted(names[-1])} holds: {listed(f'{t:g}' for t in present)}."
        )
    keep = inside | rows.select(keys.feed, "feed")
    span = f"{quoted(names[-1])} {times.values[inside].min():g} to {times.values[inside].max():g}"
    if keys.window:
        log.note(f"The {inside.sum():,} rows of {span} were taken as a steady state, and {(~keep).sum():,} left out.")
    else:
        log.guess(f"All rows, {span}, were taken as a steady state. To leave out the start-up, set window.")
    for row in np.flatnonzero(~keep & np.isnan(times.values))[:1].tolist():
        log.warn(f"{rows.at(row, names[-1])} has no time, so it and any like it were left out.")
    return rows.take(keep)
