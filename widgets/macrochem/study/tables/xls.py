"""Sheets of an Excel 97-2003 workbook."""

import io
from itertools import pairwise
from typing import Any

from macrochem.study.tables.books import Book, Sheet
from macrochem.study.tables.cells import (
    EPOCH_1900,
    EPOCH_1904,
    Doubt,
    Font,
    date_cell,
    doubted,
    number_cell,
    text_cell,
    to_cell,
)
from macrochem.study.tables.source import Grid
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
            self._epoch = EPOCH_1904 if self._book.datemode else EPOCH_1900
            self._fonts = [
                Font(font.name, font.escapement == 1, bool(font.struck_out)) for font in self._book.font_list
            ]
            self.sheets = tuple(self._book.sheet_names())
            # A sheet's own `visibility` would load it.
            self.visible = tuple(
                t for t, hidden in zip(self.sheets, self._book._sheet_visibility, strict=True) if not hidden
            )

    def grid(self, title: str, most_rows: int | None = None) -> Grid:
        sheet = Sheet(self.place(title))
        with self.reading():
            stored = self._book.sheet_by_name(title)
            self._book.unload_sheet(title)
            for column in (column for column, own in stored.colinfo_map.items() if own.hidden):
                sheet.hide_columns(column + 1, column + 1)
            for row in range(stored.nrows):
                filled = (column for column, value in enumerate(stored.row_values(row)) if value != "")
                hidden = row in stored.rowinfo_map and bool(stored.rowinfo_map[row].hidden)
                sheet.add(row + 1, {column + 1: self._cell(stored, row, column) for column in filled}, hidden)
                if len(sheet.rows) == most_rows:
                    break
            sheet.merges = [(left + 1, top + 1, bottom) for top, bottom, left, _ in stored.merged_cells]
            return sheet.grid()

    def _cell(self, stored: Any, row: int, column: int) -> Cell:
        import xlrd

        kind, value = stored.cell_type(row, column), stored.cell_value(row, column)
        style = self._book.xf_list[stored.cell_xf_index(row, column)]
        if kind == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(value, "#ERROR"))
        if kind == xlrd.XL_CELL_BOOLEAN:
            return to_cell(bool(value))
        if kind == xlrd.XL_CELL_TEXT:
            starts = [(0, style.font_index), *stored.rich_text_runlist_map.get((row, column), ()), (len(value), 0)]
            return text_cell((value[a:b], self._font(font)) for (a, font), (b, _) in pairwise(starts) if a < b)
        code = getattr(self._book.format_map.get(style.format_key), "format_str", None)
        # The formats of dates that are built in for some countries have no code.
        if kind == xlrd.XL_CELL_DATE and not code:
            return date_cell(value, self._epoch)
        cell = number_cell(value, code or "", self._epoch)
        return doubted(cell, Doubt.STRUCK if self._font(style.font_index).struck else "")

    def _font(self, index: int) -> Font:
        return self._fonts[index] if index < len(self._fonts) else Font()
