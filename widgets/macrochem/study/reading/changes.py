"""The change of each measurement in each culture, from single values or pairs.

A result has the shape (culture, measurement, 3): the value, its half-width from readings below detection, and its
variance, which is NaN unless the table gives one.
"""

from collections.abc import Sequence

import numpy as np

from macrochem.chemistry.system import GrowthSystem
from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.design import Design
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured, Series
from macrochem.study.reading.signs import is_reactant
from macrochem.study.study import Measurement
from macrochem.study.wording import quoted

UNKNOWN = (np.nan, 0.0, np.nan)


def difference(end: np.ndarray, start: np.ndarray) -> np.ndarray:
    last, first = end[..., 2], start[..., 2]
    variance = np.where(np.isnan(last), first, last + np.nan_to_num(first))
    return np.stack([end[..., 0] - start[..., 0], end[..., 1] + start[..., 1], variance], axis=-1)


def reading(series: Series, row: int) -> tuple[float, float, float]:
    return series.values[row], series.halfwidths[row], np.nan if series.stated else series.sds[row] ** 2


def mean_reading(readings: Sequence[Sequence[float]]) -> np.ndarray:
    return np.mean(readings, axis=0) / (1, 1, len(readings))


def from_columns(
    rows: Rows,
    measured: Measured,
    cultures: Sequence[Culture],
    design: Design,
    system: GrowthSystem,
    keys: Keys,
    log: Log,
) -> np.ndarray:
    """Changes from columns that hold a change, or a start and an end. With `feed`, the levels as they are."""
    changes = np.tile(UNKNOWN, (len(cultures), len(measured.measurements), 1))
    collect = _Collector(rows, cultures, design.averaged)
    for m, measurement in enumerate(measured.measurements):
        own = [series for series in measured.series if series.measurement == m]
        if not own:
            continue  # Off-gas that could not be used.
        with log.gathering():
            if keys.feed:
                require_levels([series for series in own if series.role.part != "end"], "feed gives the start")
                changes[:, m] = collect(own)
            else:
                changes[:, m] = _change(own, measurement, collect, system, keys, log)
    return changes


class _Collector:
    """One reading of a quantity for each culture."""

    def __init__(self, rows: Rows, cultures: Sequence[Culture], averaged: bool) -> None:
        self._rows, self._cultures, self._averaged = rows, cultures, averaged
        self._owner = np.full(rows.size, -1)
        for position, culture in enumerate(cultures):
            self._owner[culture.rows] = position

    def __call__(self, own: Sequence[Series]) -> np.ndarray:
        found: dict[int, list[tuple[int, Series]]] = {}
        for series in own:
            present = np.flatnonzero(np.isfinite(series.values) & (self._owner >= 0))
            for row, culture in zip(present.tolist(), self._owner[present].tolist(), strict=True):
                if culture in found and not (self._averaged or series.stated):
                    raise repeated(self._rows, found[culture][0][0], row, series, self._cultures[culture], "")
                found.setdefault(culture, []).append((row, series))
        result = np.tile(UNKNOWN, (len(self._cultures), 1))
        for culture, cells in found.items():
            readings = [reading(series, row) for row, series in cells]
            result[culture] = readings[0] if len(readings) == 1 else mean_reading(readings)
        return result


def _change(
    own: Sequence[Series], measurement: Measurement, collect: _Collector, system: GrowthSystem, keys: Keys, log: Log
) -> np.ndarray:
    start, end, plain = ([series for series in own if series.role.part == part] for part in ("start", "end", ""))
    whole = [series for series in own if series.role.part in ("change", "consumed")]
    if len({series.stated for series in start}) > 1:
        raise InputError(
            f"{keys.start_key}: {quoted(measurement.name)} has a column for its start too. Keep one of the two."
        )
    # With a start in the study file, a plain column is what was there at the end.
    end, whole = (end + plain, whole) if keys.start and not end else (end, plain + whole)
    if whole and end:
        raise InputError(
            f"{end[0].place}: {quoted(whole[0].header)} and {quoted(end[0].header)} both give the change in "
            f'{measurement.name}. Set one aside with columns = {{{quoted(whole[0].header)} = "ignore"}}.'
        )
    if whole and not start:
        return collect(whole)
    if start and end:
        first, last = collect(start), collect(end)
        if not start[0].stated and (halves := int((np.isnan(first[:, 0]) != np.isnan(last[:, 0])).sum())):
            log.note(f"{measurement.name} has only a start or an end in {halves} of the cultures: not used there.")
        if not start[0].stated and np.isnan(first[:, 2]).all() != np.isnan(last[:, 2]).all():
            log.note(f"{measurement.name} has an sd at only one end, so the other was taken as exact.")
        return difference(last, first)
    if end and measurement.kind != "compound":
        if not keys.start_is_feed:
            log.note(f"{quoted(end[0].header)} has no start, so the inoculum was taken as negligible.")
        return collect(end)
    if end and keys.start:
        key = keys.start_key
        if is_reactant(system, measurement.pool or ""):
            raise InputError(
                f"{key}: it gives no {measurement.name}, which growth consumes. Add it. If {quoted(end[0].header)} is "
                f'already a change, set columns = {{{quoted(end[0].header)} = "{measurement.name}_change"}}.'
            )
        log.note(f"{key} gives no {measurement.name}, so there was taken to be none.")
        return collect(end)
    raise _unpaired((start or end or own)[0], whole)


def require_levels(own: Sequence[Series], because: str) -> None:
    faults = [
        f"{series.place}: {because}, so {quoted(series.header)} must hold what was measured in each sample. "
        f'If it does, set columns = {{{quoted(series.header)} = "{series.role.name}"}}; if not, ignore it there.'
        for series in own
        if series.role.part and not series.stated
    ]
    if faults:
        raise InputError("\n".join(faults))


def _unpaired(series: Series, whole: Sequence[Series]) -> InputError:
    name, header = series.role.name, quoted(series.header)
    if series.role.part == "end":
        remedy = (
            f'If it was the same in all, set start = {{{quoted(name)} = "30 mM"}}. If there was none at the start, set '
            f'columns = {{{header} = "{name}"}}.'
        )
    elif whole and "feed" in series.header.lower():
        remedy = (
            f'If it is the running total fed, set columns = {{{header} = "{name}_fed"}}; if {quoted(whole[0].header)} '
            f'is the effluent, set that to "{name}_end".'
        )
    elif whole:
        remedy = f'If {quoted(whole[0].header)} is the end, set it to "{name}_end" in columns; if not, ignore {header}.'
    else:
        remedy = f'If all of it was used, set columns = {{{header} = "{name}_consumed"}}; to leave it out, "ignore".'
    missing = "start" if series.role.part == "end" else "end"
    return InputError(f"{series.place}: {header} has no {missing} to go with it. Add {name}_{missing}. {remedy}")


def repeated(rows: Rows, first: int, second: int, series: Series, culture: Culture, when: str) -> InputError:
    remedy = "Set culture to the columns that tell cultures apart. For repeats of one sample, set average = true."
    if rows.table_of(first) is not (table := rows.table_of(second)) and table.file:
        remedy += f' If a header is wrong, name its role: columns = {{"{table.file}: {series.header}" = "..."}}.'
    return InputError(
        f"{rows.at(second)} gives {series.role.name} for {quoted(culture.title)} again{when}, after {rows.at(first)}. "
        + remedy
    )
