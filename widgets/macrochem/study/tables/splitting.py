"""Labels that pack several things into one name, as WT-1 does."""

import re
from collections.abc import Sequence
from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.limits import check_shape
from macrochem.study.tables.table import Table
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import listed, quoted

_SEPARATOR = re.compile(r"([-_ /#:;|]+)")
_NUMBERED = re.compile(r"(.*\D)(\d+)")


def split_column(table: Table, header: str, names: Sequence[str]) -> Table:
    """Add a column for each part. The first part takes whatever the others leave, since a strain may have a hyphen."""
    if len(names) < 2:
        raise InputError(f'split: name each part of {quoted(header)}, as in {{sample = ["strain", "replicate"]}}.')
    if clashes := [name for name in names if set(table.matches(name)) - {header}]:
        raise InputError(f"split: {table.place} has a column {quoted(clashes[0])} already. Choose another name.")
    check_shape(table.place, len(table.row_numbers), len(table.columns) + len(names))
    texts = table.texts(header)
    parts = {text: _parts(text, len(names)) for text in dict.fromkeys(texts)}
    if short := [text for text, own in parts.items() if text and len(own) < len(names)]:
        table.log.guess(f"{listed(map(quoted, short), 4)} in {quoted(header)} has too few parts for {listed(names)}.")
    replaced = next((name for name in names if table.matches(name)), None)
    for position, name in enumerate(names):
        cells: list[Cell] = ["".join(parts[text][position : position + 1]) for text in texts]
        table = table.with_label(header if name == replaced else name, cells)
    table.log.note(f"{quoted(header)} was split into {listed(names)}.")
    return table if replaced else replace(table, culture_names=table.culture_names or header)


def _parts(text: str, count: int) -> list[str]:
    pieces = _SEPARATOR.split(text)
    cut = max(len(pieces) - 2 * (count - 1), 1)
    parts = ["".join(pieces[:cut]), *pieces[cut + 1 :: 2]]
    if len(parts) < count and (numbered := _NUMBERED.fullmatch(parts[-1])):
        parts[-1:] = numbered.groups()
    return parts
