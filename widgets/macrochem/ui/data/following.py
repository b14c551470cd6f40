"""Settings that name a culture or a row by its place, kept on that culture or row when the places change.

Where a table does not name its cultures, they are numbered: "WT #2". A correction names its row by number too. Take a
row out of the file, and each would fall on the next one. So both are found again by what they hold.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Mapping, Set
from typing import Any

from macrochem.study.project import Project
from macrochem.study.study import Study
from macrochem.ui.data.reading import Reading
from macrochem.ui.data.stale import Setting
from macrochem.ui.toolkit.shapes import same_column

type Records[Place] = Mapping[Place, Set[tuple[str, object]]]  # The (column, value) of each cell, by its place.
_NUMBERED = re.compile(r".* #\d+")


def followed(old: Project, new: Project) -> tuple[Project, list[str], list[Setting]]:
    """`new` with its settings on what they meant in `old`; a sentence on each that moved; and those removed."""
    new, gone = _follow_corrections(old, new) if _tables(old) != _tables(new) else (new, [])
    labels = new.listed("leave_out")
    numbered = [label for label in old.listed("leave_out") if label in labels and _NUMBERED.fullmatch(str(label))]
    if not numbered or labels != old.listed("leave_out"):
        return new, [], gone
    before, after = (_cultures(Reading.of(project).whole) for project in (old, new))
    same_tables = _tables(old) == _tables(new)
    # A setting that keeps every label has moved no culture, though it may have changed every value.
    if same_tables and (not before or not after or list(before) == list(after)):
        return new, [], gone
    found = {label: counterpart(label, before, after) for label in numbered}
    moved = [f"{was}, which you left out, is now called {now}." for was, now in found.items() if now not in (None, was)]
    gone += [Setting("leave_out", None, label) for label, now in found.items() if now is None]
    kept = [now for label in labels if (now := found.get(label, label)) is not None]
    return new.changed({"leave_out": kept or None}), moved, gone


def counterpart[Place: Hashable](place: Place, before: Records[Place], after: Records[Place]) -> Place | None:
    """The place of the record that shares most cells with this one, and the other way round, if that is over half.

    Records that cannot be told apart keep their order, as long as their number is the same.
    """
    ahead = _most_alike(before.get(place, set()), after)
    back = _most_alike(after[ahead[0]], before) if ahead else []
    return ahead[back.index(place)] if place in back and len(back) == len(ahead) else None


def _most_alike[Place](record: Set[tuple[str, object]], others: Records[Place]) -> list[Place]:
    shared = {place: len(record & other) for place, other in others.items()}
    most = max(shared.values(), default=0)
    return [place for place, count in shared.items() if count == most] if 2 * most > len(record) else []


def _follow_corrections(old: Project, new: Project) -> tuple[Project, list[Setting]]:
    """`new` has the corrections of `old`, in order, though perhaps under another file's name."""
    before, after, kept, gone = Reading(old), Reading(new), [], []
    for was, entry in zip(old.listed("corrections"), new.listed("corrections"), strict=True):
        if not isinstance(entry, Mapping) or type(entry.get("row")) is not int:
            kept.append(entry)  # The reader says what is wrong with it.
        elif (row := counterpart(entry["row"], _rows(before, was), _rows(after, entry))) is not None:
            kept.append({**entry, "row": row})
        else:
            gone.append(Setting("corrections", None, entry))
    return new.changed({"corrections": kept or None}), gone


def _rows(reading: Reading, correction: Mapping[str, Any]) -> Records[int]:
    """Those of the table that a correction is in."""
    for position, file in enumerate(reading.project.files):
        first = reading.preview(position) if correction.get("file", file.name) == file.name else None
        for number, (_, sheet) in enumerate(first.tables if first else ()):
            table = reading.preview(position, number) if correction.get("sheet", sheet) == sheet else None
            if table and any(same_column(correction.get("column"), header) for header in table.headers):
                cells = (set(zip(table.headers, row, strict=True)) for row in table.rows)
                return dict(zip(table.row_numbers, cells, strict=True))
    return {}


def _cultures(study: Study | None) -> Records[str]:
    if study is None:
        return {}
    names = study.measurement_names
    return {
        culture: {(name, value) for name, value in zip(names, row, strict=True) if not math.isnan(value)}
        for culture, row in zip(study.cultures, study.values.tolist(), strict=True)
    }


def _tables(project: Project) -> list[bytes]:
    return [file.upload.content for file in project.files]
