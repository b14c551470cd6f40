"""Rows of a table that are not readings: remarks, summaries, and notes below it."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise

from macrochem.study.units.numerals import Cell, is_missing, is_number, split_error

type Row = tuple[int, list[Cell]]

_SAMPLE = 200  # Rows that show a table's shape.

_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|means?|averages?|avg|median)( \(n ?= ?\d+\))?[.:]?")
# SD is also a yeast medium, so these count only straight after a mean, or below the table.
_SPREAD = re.compile(r"(sd|se|sem|std|std?\.? ?dev|standard (deviation|error))[.:]?")
_TOTAL = re.compile(r"(mean|average|total|st(andard|d)?\.? ?dev(iation)?|standard error|lod|loq|detection limit)\b.*")
# These can also be names of cultures, so they count only in a row that is set apart or incomplete.
_NOTE = re.compile(
    r"(notes?|comments?|remarks?|limit of|slope|intercept|yield|ratio|recovery|balance|molar mass|molecular weight)\b.*"
    r"|%? ?(cv|rsd)( ?\(?%\)?)?|.*:"
)
_STATISTIC = re.compile(r"sd|se|sem|std|n|count|min(imum)?|max(imum)?|range|r2|r²|mw")
_CONTROL = re.compile(r"(\S+ )?(blank|abiotic|uninoculated|sterile|killed|control|feed|medium)[ _-]?\S*")


def summary_rows(body: Sequence[Row]) -> set[int]:
    summaries = {number for number, cells in body if _is_labelled(cells[:3], _SUMMARY)}
    for number, cells in body:
        if number - 1 in summaries and _is_labelled(cells[:3], _SPREAD):
            summaries.add(number)
    return summaries


def is_remark(cells: list[Cell], width: int) -> bool:
    filled = [cell for cell in cells if cell != ""]
    if not isinstance(filled[0], str) or filled[0][0].isdigit():
        return False
    if (
        filled[0].startswith("# ")
        or (filled[0] == "#" and not is_number(filled[-1]))
        or all(re.fullmatch(r"[-=:+ ]{3,}", str(cell)) for cell in filled)
    ):
        return True
    # Words with no number beside them, in a row that stops short, are a footnote or a section title.
    alone = width > 1 and (len(filled) == 1 or len(cells) < width)
    return alone and not any(is_number(cell) or re.match(r"[-+−<>=(]?[.,]?\d|=", str(cell)) for cell in filled)


def footer_rows(body: Sequence[Row], measured: Sequence[int], picked: Callable[[Cell], bool]) -> dict[int, bool]:
    """The rows at the bottom that do not have the table's shape, and for each whether it is surely no reading.

    `measured` are the positions of the measurements. A row with a `picked` cell is one that a key asks for.
    """
    found: dict[int, bool] = {}
    end = len(body)
    shape_of = cache(lambda count: _Shape([cells for _, cells in body[:count]], measured, picked))
    for start in (i for i in range(len(body) - 1, 0, -1) if body[i][0] > body[i - 1][0] + 1):
        shape = shape_of(min(start, _SAMPLE))
        verdicts = {number: shape.verdict(cells, apart=True) for number, cells in body[start:end]}
        if None in verdicts.values() or (end - start > start and not any(verdicts.values())):
            break
        found |= {number: bool(sure) for number, sure in verdicts.items()}
        end = start
    shape = shape_of(min(max(2, end // 2), _SAMPLE))
    for number, cells in reversed(body[max(2, end // 2) : end]):
        if (sure := shape.verdict(cells, apart=False)) is None:
            break
        found[number] = sure
    return found


def stray_rows(body: Sequence[Row], measured: Sequence[int]) -> list[int]:
    """One or two last rows that stand apart and lack most measurements. They may be cultures, or may not."""
    for count in (1, 2):
        if len(body) > count + 2 and body[-count][0] > body[-count - 1][0] + 1:
            usual = [p for p in measured if all(_at(cells, p) != "" for _, cells in body[:-count])]
            if usual and all(2 * sum(_at(cells, p) == "" for p in usual) >= len(usual) for _, cells in body[-count:]):
                return [number for number, _ in body[-count:]]
    return []


class _Shape:
    """What every row of a table has."""

    def __init__(self, rows: Sequence[list[Cell]], measured: Sequence[int], picked: Callable[[Cell], bool]) -> None:
        self._measured, self._picked = measured, picked
        self._usual = {p for p in range(len(rows[0]) if rows else 0) if all(_at(cells, p) != "" for cells in rows)}
        self._numeric = {p for p in self._usual if all(_is_value(cells[p]) for cells in rows)}
        self._labels = {p for p in self._usual if p < min(measured, default=1)}
        self._patterns = [
            p for p in (_TOTAL, _NOTE, _STATISTIC) if not any(_is_labelled(cells[:1], p) for cells in rows)
        ]

    def verdict(self, cells: list[Cell], apart: bool) -> bool | None:
        """None for a reading; otherwise whether the row is surely none."""
        first = [next(cell for cell in cells if cell != "")]
        if any(map(self._picked, cells)) or _is_labelled(first, _CONTROL):
            return None
        lacking = {p for p in self._usual if _at(cells, p) == ""}
        wordy = {p for p in self._numeric - lacking if not _is_value(cells[p])}
        unnamed = self._labels & (lacking | wordy)
        named = next((pattern for pattern in self._patterns if _is_labelled(first, pattern)), None)
        if (apart and _is_numbering(cells)) or (named and named is not _STATISTIC and (apart or lacking)):
            return True
        remarked = any(isinstance(cell, str) and " " in cell and not _is_value(cell) for cell in cells)
        faults = lacking | wordy
        if apart:
            is_note = named or (unnamed and (unnamed == self._labels or len(faults) > 1 or remarked))
            is_note = is_note or (remarked and faults and (wordy or not self._labels))
        else:
            is_note = named is _TOTAL or (named and unnamed) or (remarked and unnamed and faults - self._labels)
        is_scrap = 10 * sum(cell != "" for cell in cells) <= len(self._usual)
        return is_scrap or not any(is_number(_at(cells, p)) for p in self._measured) if is_note else None


def _at(cells: list[Cell], position: int) -> Cell:
    return cells[position] if position < len(cells) else ""


def _is_value(cell: Cell) -> bool:
    return is_number(split_error(cell)[0]) or is_missing(cell)


def _is_numbering(cells: list[Cell]) -> bool:
    """Whether a row counts the columns: 1, 2, 3, 4, perhaps with jumps where columns were deleted."""
    texts = [cell if isinstance(cell, str) else f"{cell:g}" for cell in cells if cell != ""]
    if len(texts) < 3 or not all(text.isascii() and text.isdigit() and len(text) < 5 for text in texts):
        return False
    numbers = [int(text) for text in texts]
    return numbers[:3] in ([0, 1, 2], [1, 2, 3]) and all(a < b for a, b in pairwise(numbers))


def _is_labelled(cells: list[Cell], pattern: re.Pattern[str]) -> bool:
    return any(isinstance(cell, str) and len(cell) < 200 and pattern.fullmatch(cell.lower()) for cell in cells)
