"""Sheets of an xlsx workbook."""

import io
import re
from collections.abc import Iterator
from typing import Any

from macrochem.study.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit, check_shape
from macrochem.study.tables.books import TRIM, Book, merged_grid, put, trimmed
from macrochem.study.tables.source import Grid, to_cell
from macrochem.study.units.numerals import Cell

_LAST_ROW = 1_048_576
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})[\"']")


class Workbook(Book):
    """A workbook that is streamed, so that a sheet's declared size costs nothing."""

    def __init__(self, content: bytes, name: str) -> None:
        super().__init__(name)
        self._content = content
        with self.reading():
            self.check_unpacked(content, MAX_UNPACKED_BYTES)
            self._book = self._open(results=True)
        self.sheets = tuple(sheet.title for sheet in self._book.worksheets)
        self.visible = tuple(sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible")

    def grid(self, title: str, most_rows: int | None = None) -> Grid:
        from openpyxl.utils import column_index_from_string

        place = self.place(title)
        rows: dict[int, list[Cell]] = {}
        blanks: set[tuple[int, int]] = set()
        width = 0
        with self.reading():
            for number, row in _rows(self._book[title], place):
                cells = [to_cell(cell.value) for cell in row]
                # A formula whose saved result is empty text has the type "str".
                blanks.update(
                    (number, c.column) for c in row if c.value is None and hasattr(c, "column") and c.data_type != "str"
                )
                if trimmed(cells):
                    rows[number] = cells
                    width = max(width, len(cells))
                    check_shape(place, len(rows), width)
                if len(rows) == most_rows:
                    return Grid(place, list(rows.items()))
            # A streamed sheet tells neither its merged cells nor whether it has formulas.
            with self._book[title]._get_source() as source:
                markup = source.read()
            if blanks and _FORMULA.search(markup):
                self._show_unsaved_formulas(title, place, rows, blanks)
            merges = _MERGED.findall(markup)
            return merged_grid(
                place, rows, ((column_index_from_string(c.decode()), int(t), int(b)) for c, t, b in merges)
            )

    def _show_unsaved_formulas(
        self, title: str, place: str, rows: dict[int, list[Cell]], blanks: set[tuple[int, int]]
    ) -> None:
        """Put the formula where its result is missing, so that the cell is not taken for an empty one."""
        for number, row in _rows(self._open(results=False)[title], place):
            for cell in row:
                if cell.data_type == "f" and (number, cell.column) in blanks:
                    check_shape(place, len(rows), cell.column)
                    put(rows.setdefault(number, []), cell.column, cell.value if isinstance(cell.value, str) else "=")

    def _open(self, results: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=results, keep_links=False)


def _rows(sheet: Any, place: str) -> Iterator[tuple[int, Any]]:
    # Programs declare sizes that are too small as well as absurdly large.
    sheet.reset_dimensions()
    spanned = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        check_limit(place, number, _LAST_ROW, "rows, counting empty ones", TRIM)
        if row:
            spanned += len(row)
            check_limit(place, spanned, MAX_CELLS, "cells, counting empty ones", TRIM)
            yield number, row
