"""Sheets of an Excel 97-2003 workbook."""

import datetime
import io
from typing import Any

from macrochem.study.limits import MAX_CELLS, check_limit, check_shape
from macrochem.study.tables.books import TRIM, Book, merged_grid, trimmed
from macrochem.study.tables.source import Grid, to_cell
from macrochem.study.units.numerals import Cell


class OldWorkbook(Book):
    fault = "is a damaged old .xls workbook, or has a password"

    def __init__(self, content: bytes, name: str) -> None:
        import xlrd

        super().__init__(name)
        with self.reading():
            self._book = xlrd.open_workbook(
                file_contents=content, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
            )
            self.sheets = tuple(self._book.sheet_names())
            # A sheet's own `visibility` would load it.
            self.visible = tuple(
                t for t, hidden in zip(self.sheets, self._book._sheet_visibility, strict=True) if not hidden
            )

    def grid(self, title: str, most_rows: int | None = None) -> Grid:
        place, rows, width, spanned = self.place(title), {}, 0, 0
        with self.reading():
            sheet = self._book.sheet_by_name(title)
            self._book.unload_sheet(title)
            for row in range(sheet.nrows):
                spanned += sheet.row_len(row)
                check_limit(place, spanned, MAX_CELLS, "cells, counting empty ones", TRIM)
                if cells := trimmed(list(map(self._cell, sheet.row_types(row), sheet.row_values(row)))):
                    rows[row + 1], width = cells, max(width, len(cells))
                    check_shape(place, len(rows), width)
                if len(rows) == most_rows:
                    break
            return merged_grid(
                place, rows, ((left + 1, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells)
            )

    def _cell(self, kind: int, value: Any) -> Cell:
        import xlrd

        if kind == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(value, "#ERROR"))
        if kind == xlrd.XL_CELL_BOOLEAN:
            return to_cell(bool(value))
        if kind == xlrd.XL_CELL_DATE and 0 <= value < 2_000_000:
            # No sample was taken within a year of the calendar's first day, so such a date is a duration.
            is_duration = value < 366
            return to_cell(
                datetime.timedelta(value) if is_duration else xlrd.xldate_as_datetime(value, self._book.datemode)
            )
        return to_cell(value)
