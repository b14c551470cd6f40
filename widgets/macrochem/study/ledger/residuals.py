"""Compounds of which none is left, as when a feed limits growth."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.roles import Part, Role
from macrochem.study.reading.series import Measured, Series
from macrochem.study.reading.times import Times
from macrochem.study.wording import quoted


def ask_for_residual(name: str) -> InputError:
    return InputError(
        f"{name} was fed, but no column says how much was left. If none was, as when the feed limits growth, set "
        f"negligible = [{quoted(name)}]. Otherwise add a column of its concentration."
    )


def with_none_left(
    measured: Measured, role: Role, is_fed: bool, cultures: Sequence[Culture], times: Times | None, keys: Keys, log: Log
) -> Measured:
    """Readings of zero where a compound was not measured. No reading that the table has is changed."""
    m = measured.position(role)
    own = [series for series in measured.series if series.measurement == m and series.role.part != "fed"]
    if m is None or not (own or is_fed):
        raise InputError(
            f"negligible: nothing says how much {role.name} there was. Give it in start, feed or fed, or in a column."
        )
    read = [series for series in own if not series.stated and series.role.part != "start"]
    values = np.full(len(measured.series[0].values), np.nan)
    for culture in (culture for culture in cultures if culture.kind == "culture"):
        if times is not None:
            values[_empty_rows(culture, own, times)] = 0.0
        elif not any(np.isfinite(series.values[culture.rows]).any() for series in read):
            values[culture.rows[0]] = 0.0
    parts: list[Part] = [""]
    if times is None and read:
        parts = [read[0].role.part]
    elif times is None and not keys.feed:
        parts = ["end"] if own else ["start", "end"]
    log.note(f"No {role.name} was taken to be left where it was not measured.")
    added = (measured.new_series(role.name, replace(role, part=part), m, values) for part in parts)
    return replace(measured, series=(*measured.series, *added))


def _empty_rows(culture: Culture, own: Sequence[Series], times: Times) -> np.ndarray:
    """One row for each time after the last reading. If that found some left, it is not known when it ran out."""
    last, was_left = -np.inf, False
    for series in own:
        for row in culture.rows[np.isfinite(series.values[culture.rows])].tolist():
            if (time := 0.0 if series.stated else times.values[row]) > last:
                last, was_left = time, series.values[row] > series.halfwidths[row]
    distinct, first = np.unique(times.values[culture.rows], return_index=True)
    later = culture.rows[first][distinct > last]
    return later[times.values[later] <= times.window[1]][-1:] if was_left else later
