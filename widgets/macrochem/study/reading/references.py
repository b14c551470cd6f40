"""Subtracting the feed, and the change in uninoculated controls."""

from collections.abc import Sequence

import numpy as np

from macrochem.errors import InputError
from macrochem.study.log import Log
from macrochem.study.reading.changes import difference
from macrochem.study.reading.cultures import Culture
from macrochem.study.study import Control, Measurement, SharedError
from macrochem.study.units.numerals import is_number
from macrochem.study.wording import listed, quoted


def subtract_feed(
    levels: np.ndarray, cultures: Sequence[Culture], measurements: Sequence[Measurement], log: Log
) -> tuple[np.ndarray, list[SharedError]]:
    """The sd that the table gives for a feed is shared by its cultures."""
    changes, shared = levels.copy(), []
    biomass = np.array([measurement.kind != "compound" for measurement in measurements])
    for feeds, members in _assign(cultures, "feed").items():
        if not feeds:
            raise InputError(
                f"feed: no feed row belongs to {quoted(cultures[members[0]].condition)}. Add one, or leave the "
                "condition of a feed row empty to use it for all."
            )
        mean, counts = _mean(levels[list(feeds)])
        mean[biomass & (counts == 0)] = 0.0
        for m in np.flatnonzero(np.isnan(mean[:, 0]) & np.isfinite(levels[members, :, 0]).any(axis=0)).tolist():
            raise InputError(
                f"feed: the feed of {quoted(cultures[members[0]].condition)} has no {measurements[m].name}. "
                "Write 0 if it had none."
            )
        conditions = tuple(dict.fromkeys(cultures[member].condition for member in members))
        known = np.flatnonzero(mean[:, 2] > 0).tolist()
        shared += [SharedError(measurements[m].name, conditions, float(np.sqrt(mean[m, 2]))) for m in known]
        mean[:, 2] = np.nan
        changes[members] = difference(levels[members], mean)
    count = sum(culture.kind == "feed" for culture in cultures)
    log.note(
        f"A change is a row minus the mean feed of its condition (feed rows: {count}). "
        "The feed has no biomass unless it is given."
    )
    return changes, shared


def subtract_controls(
    changes: np.ndarray, cultures: Sequence[Culture], measurements: Sequence[Measurement], log: Log
) -> tuple[np.ndarray, tuple[Control, ...]]:
    corrected = changes.copy()
    records = []
    for controls, members in _assign(cultures, "control").items():
        members = [member for member in members if cultures[member].kind == "culture"]
        conditions = tuple(dict.fromkeys(cultures[member].condition for member in members))
        if not controls:
            if conditions:
                log.note(f"No control belongs to {listed(conditions)}, so nothing was subtracted there.")
            continue
        mean, counts = _mean(changes[list(controls)])
        mean[:, 2] = np.nan  # The model allows for the controls' noise by their number.
        used = [m for m, measurement in enumerate(measurements) if measurement.kind == "compound" and counts[m]]
        if members and used:
            block = np.ix_(members, used)
            corrected[block] = difference(changes[block], mean[used])
            records.append(Control(conditions, {measurements[m].name: int(counts[m]) for m in used}))
    if records:
        names = dict.fromkeys(name for record in records for name in record.counts)
        whose = "the controls" if len(records) == 1 else "each condition's controls"
        log.note(f"The mean change in {whose} was subtracted from {listed(names)}.")
    return corrected, tuple(records)


def _assign(cultures: Sequence[Culture], kind: str) -> dict[tuple[int, ...], list[int]]:
    """The other rows, grouped by the rows of `kind` that match their condition most closely.

    A level that is empty, or a word that no culture has (such as "blank"), matches every condition.
    """
    real = [culture.levels for culture in cultures if culture.kind == "culture"]
    known = [set(column) for column in zip(*real, strict=True)]
    patterns: dict[tuple[tuple[int, str], ...], list[int]] = {}
    targets: dict[tuple[str, ...], list[int]] = {}
    for position, culture in enumerate(cultures):
        if culture.kind == kind:
            pattern = tuple(
                (i, level) for i, level in enumerate(culture.levels) if level in known[i] or is_number(level)
            )
            patterns.setdefault(pattern, []).append(position)
        elif culture.kind != "feed":
            targets.setdefault(culture.levels, []).append(position)
    groups: dict[tuple[int, ...], list[int]] = {}
    for levels, members in targets.items():
        matching = [pattern for pattern in patterns if all(levels[i] == level for i, level in pattern)]
        closest = max(map(len, matching), default=0)
        chosen = tuple(position for pattern in matching if len(pattern) == closest for position in patterns[pattern])
        groups.setdefault(chosen, []).extend(members)
    return groups


def _mean(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    present = np.isfinite(block[..., 0])
    counts = present.sum(axis=0)
    total = np.where(present[..., None], block, 0.0).sum(axis=0)
    return total / np.where(counts, counts, np.nan)[:, None] ** (1, 1, 2), counts
