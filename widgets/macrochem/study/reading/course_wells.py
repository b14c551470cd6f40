"""Wells that are sacrificed for an assay, each at its own time, and so make one time course between them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.design import Design
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.wording import listed

# Two times could as well be cultures that were harvested on different days.
_FEWEST_TIMES = 3


def join_sacrificed(
    rows: Rows, measured: Measured, cultures: Sequence[Culture], design: Design, keys: Keys, log: Log
) -> tuple[list[Culture], Design]:
    """The cultures, with each condition's sacrificed wells as one. Readings at the same time are then averaged."""
    if not design.time:
        return list(cultures), design
    times = np.array(
        list(map(" ".join, zip(*(rows.texts(n, "time") for n in (*design.date, design.time)), strict=True)))
    )
    alike: dict[tuple[str, str], list[Culture]] = {}
    for culture in cultures:
        alike.setdefault((culture.kind, culture.condition), []).append(culture)
    sacrificed = {key: wells for key, wells in alike.items() if _are_sacrificed(wells, measured, times)}
    if not sacrificed:
        return list(cultures), design

    joined = []
    for culture in cultures:
        if (wells := sacrificed.get((culture.kind, culture.condition))) is None:
            joined.append(culture)
        elif culture is wells[0]:
            joined.append(replace(culture, name="", rows=np.sort(np.concatenate([well.rows for well in wells]))))
    titles = [well.title for wells in sacrificed.values() for well in wells]
    log.guess(
        f"{listed(titles, 3)} were each assayed only once, at different times. They were read as wells sacrificed from "
        "one time course for each condition, and readings at the same time were averaged."
    )
    return joined, replace(design, averaged=True)


def _are_sacrificed(wells: Sequence[Culture], measured: Measured, times: np.ndarray) -> bool:
    """Whether no well has a compound at two times, although the wells between them have it at several."""
    if any(series.stated and series.role.kind == "compound" for series in measured.series):
        return False  # With a start from the study file, each well has a change of its own.
    most_times = 0
    for series in measured.series:
        if series.role.kind == "compound" and not series.role.part:
            assayed = [set(times[well.rows[np.isfinite(series.values[well.rows])]]) for well in wells]
            if any(len(own) > 1 for own in assayed):
                return False
            most_times = max(most_times, len(set().union(*assayed)))
    return most_times >= _FEWEST_TIMES
