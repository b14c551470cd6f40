"""The phases that a study file sets, as times in the table's unit."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from macrochem.errors import InputError
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.times import Times
from macrochem.study.units.clock import parse_duration
from macrochem.study.wording import listed, quoted, suggestion

type Spans = Sequence[tuple[str | float, str | float]]


def stated_phases(
    given: Spans | Mapping[str, Spans], cultures: Sequence[Culture], spans: np.ndarray, times: Times
) -> np.ndarray:
    """Rows of culture, start and end. `spans` (culture, 2) are the times that each culture's samples cover."""
    conditions = list(dict.fromkeys(culture.condition for culture in cultures if culture.kind == "culture"))
    by_condition = given if isinstance(given, Mapping) else dict.fromkeys(conditions, given)
    for label in by_condition:
        if label not in conditions:
            raise InputError(
                f"phases: {quoted(label)} is not a condition.{suggestion(label, conditions)} The conditions are: "
                f"{listed(conditions)}."
            )
    found = []
    for label, stated in by_condition.items():
        members = [c for c, own in enumerate(cultures) if (own.kind, own.condition) == ("culture", label)]
        members = [c for c in members if np.isfinite(spans[c, 0])]
        for start, end in _read(stated, times) if members else ():
            first, last = np.median(spans[members], axis=0)
            if end <= first or start >= last:
                raise InputError(
                    f"phases: {start:g} to {end:g} {times.unit} lies outside the time that all measurements cover"
                    f"{f' in {quoted(label)}' * (len(conditions) > 1)}, {first:g} to {last:g}. Change phases or window."
                )
            found += [(c, start, end) for c in members]
    return np.array(found, dtype=float)


def _read(phases: Spans, times: Times) -> list[tuple[float, float]]:
    read = sorted((_time(start, times), _time(end, times)) for start, end in phases)
    if any(start >= end for start, end in read) or any(one[1] > two[0] for one, two in pairwise(read)):
        raise InputError(
            "phases: each must end after it starts, and no two may overlap. Write, for example, "
            "phases = [[0, 8], [8, 20]]."
        )
    return read


def _time(given: str | float, times: Times) -> float:
    if not isinstance(given, str):
        return float(given)
    if (hours := parse_duration(given)) is None:
        raise InputError(f'phases: {quoted(given)} is not a time since the start. Write, for example, [0, "16 h"].')
    return round(hours / times.hours, 7)
