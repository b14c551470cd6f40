"""Sheets of an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

from macrochem.study.limits import MAX_UNPACKED_BYTES, check_limit
from macrochem.study.tables.books import TRIM, Book, Sheet
from macrochem.study.tables.cells import EPOCH_1900, EPOCH_1904, Doubt, Font, doubted, number_cell, text_cell, to_cell
from macrochem.study.tables.source import Grid
from macrochem.study.units.numerals import Cell

_LAST_ROW = 1_048_576
_TRUE = ("1", "true")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_CALCULATE_ON_LOAD = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")


class Workbook(Book):
    """A workbook that is streamed, so that a sheet's declared size costs nothing."""

    def __init__(self, content: bytes, name: str) -> None:
        import openpyxl

        super().__init__(name)
        with self.reading():
            self.check_unpacked(content, MAX_UNPACKED_BYTES)
            self._book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False, rich_text=True
            )
            # A program that writes formulas without calculating them gives each the result 0, and sets this flag.
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                parts = (archive.read(part) for part in archive.namelist() if part.endswith("/workbook.xml"))
                self._uncalculated = any(map(_CALCULATE_ON_LOAD.search, parts))
        self._epoch = EPOCH_1904 if self._book.epoch.year == EPOCH_1904.year else EPOCH_1900
        self._style = cache(self._look_up_style)
        self.sheets = tuple(sheet.title for sheet in self._book.worksheets)
        self.visible = tuple(sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible")

    def grid(self, title: str, most_rows: int | None = None) -> Grid:
        from openpyxl.utils import range_boundaries

        # A streamed sheet tells neither its formulas, nor its merged and hidden cells. Its parser does.
        from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

        sheet, streamed = Sheet(self.place(title)), self._book[title]
        parser = WorkSheetParser(None, streamed._shared_strings, data_only=True, rich_text=True)
        with self.reading():
            for tag, element in _elements(streamed):
                if tag == "col" and element.get("hidden") in _TRUE:
                    sheet.hide_columns(int(element.get("min")), int(element.get("max")))
                elif tag == "mergeCell":
                    left, top, _, bottom = range_boundaries(element.get("ref"))
                    sheet.merges += [(left, top, bottom)] if left and top else []
                elif tag == "row":
                    while len(element) and not len(element[-1]):
                        del element[-1]  # Empty cells may be padded to the sheet's edge.
                    number, stored = parser.parse_row(element)
                    check_limit(sheet.place, number, _LAST_ROW, "rows, counting empty ones", TRIM)
                    cells = {
                        own["column"]: self._cell(own, markup.findtext(FORMULA_TAG), sheet)
                        for own, markup in zip(stored, element, strict=True)
                    }
                    sheet.add(number, cells, hidden=element.get("hidden") in _TRUE)
                    element.clear()
                    if len(sheet.rows) == most_rows:
                        break
            return sheet.grid(self._uncalculated)

    def _cell(self, stored: dict[str, Any], formula: str | None, sheet: Sheet) -> Cell:
        value = stored["value"]
        if formula is not None:
            # A formula whose saved result is empty text has the type "str".
            if value is None and stored["data_type"] != "str":
                return f"={formula}"
            sheet.formula(stored["row"], stored["column"], f"={formula}", value)
        code, font = self._style(stored["style_id"])
        if isinstance(value, str | list):
            return text_cell(_run(run, font) for run in ([value] if isinstance(value, str) else value))
        if stored["data_type"] == "n" and value is not None:
            return doubted(number_cell(value, code, self._epoch), Doubt.STRUCK if font.struck else "")
        return to_cell(value)

    def _look_up_style(self, style: int) -> tuple[str, Font]:
        from openpyxl.cell.read_only import ReadOnlyCell

        cell = ReadOnlyCell(self._book.worksheets[0], 1, 1, None, style_id=int(style or 0))
        try:
            return cell.number_format, _font(cell.font, cell.font.name)
        except IndexError:  # Some instruments write no styles.
            return "General", Font()


def _elements(streamed: Any) -> Iterator[tuple[str, Any]]:
    from openpyxl.xml.functions import iterparse

    with streamed._get_source() as source:
        for _, element in iterparse(source):
            yield element.tag.rpartition("}")[2], element


def _run(run: Any, usual: Font) -> tuple[str, Font]:
    text, font = (run, usual) if isinstance(run, str) else (run.text, _font(run.font, run.font.rFont))
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text or ""), font


def _font(font: Any, name: str | None) -> Font:
    return Font(name or "", font.vertAlign == "superscript", bool(font.strike))
