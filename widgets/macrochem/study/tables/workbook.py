"""Sheets of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from macrochem.errors import InputError
from macrochem.study.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit, check_shape
from macrochem.study.numerals import Cell
from macrochem.study.tables.source import Grid, to_cell
from macrochem.study.wording import fold, listed, quoted, suggestion

_LAST_ROW = 1_048_576
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})[\"']")
_TRIM = "Copy the table into a new workbook."


class Workbook:
    """A workbook that is streamed, so that a sheet's declared size costs nothing."""

    def __init__(self, content: bytes, name: str) -> None:
        self._content, self._name = content, name
        with self._reading():
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                # zipfile stops at a member's declared size, so the declarations can be trusted as a bound.
                unpacked = sum(member.file_size for member in archive.infolist())
            check_limit(f"{name}, unpacked,", unpacked, MAX_UNPACKED_BYTES, "bytes", _TRIM)
            self._book = self._open(results=True)
        self.sheets: tuple[str, ...] = tuple(sheet.title for sheet in self._book.worksheets)
        self.visible = tuple(sheet.title for sheet in self._book.worksheets if sheet.sheet_state == "visible")

    def find(self, sheet: str | int) -> str:
        """A sheet by its name or, failing that, by its number from 1."""
        for title in sorted(self.sheets, key=lambda title: title != sheet):
            if fold(title) == fold(str(sheet)):
                return title
        numbered = {str(number): title for number, title in enumerate(self.sheets, 1)}
        if str(sheet) in numbered:
            return numbered[str(sheet)]
        raise InputError(
            f"sheet: {self._name} has no sheet {quoted(sheet)}.{suggestion(str(sheet), self.sheets)} "
            f"Its sheets are: {listed(self.sheets)}."
        )

    def grid(self, title: str, most_rows: int | None = None) -> Grid:
        """A sheet's cells, or a quick look at its first `most_rows`."""
        place = f"{self._name}, sheet {quoted(title)}" if len(self.sheets) > 1 else self._name
        rows: dict[int, list[Cell]] = {}
        blanks: set[tuple[int, int]] = set()
        width = 0
        with self._reading():
            for number, row in _rows(self._book[title], place):
                cells = [to_cell(cell.value) for cell in row]
                # A formula whose saved result is empty text has the type "str".
                blanks.update(
                    (number, c.column) for c in row if c.value is None and hasattr(c, "column") and c.data_type != "str"
                )
                while cells and cells[-1] == "":
                    cells.pop()
                if cells:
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
            notes = _fill_merged(markup, place, rows)
        return Grid(place, sorted(rows.items()), None, notes)

    def _show_unsaved_formulas(
        self, title: str, place: str, rows: dict[int, list[Cell]], blanks: set[tuple[int, int]]
    ) -> None:
        """Put the formula where its result is missing, so that the cell is not taken for an empty one."""
        for number, row in _rows(self._open(results=False)[title], place):
            for cell in row:
                if cell.data_type == "f" and (number, cell.column) in blanks:
                    check_shape(place, len(rows), cell.column)
                    _put(rows.setdefault(number, []), cell.column, cell.value if isinstance(cell.value, str) else "=")

    def _open(self, results: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=results, keep_links=False)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # They are about styles and extensions, which hold no measurements.
                warnings.simplefilter("ignore")
                yield
        except InputError:
            raise
        except Exception as error:  # A damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl.
            raise InputError(f"{self._name} is damaged or is not an xlsx workbook. Save it as xlsx or CSV.") from error


def _rows(sheet: Any, place: str) -> Iterator[tuple[int, Any]]:
    # Programs declare sizes that are too small as well as absurdly large.
    sheet.reset_dimensions()
    spanned = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        check_limit(place, number, _LAST_ROW, "rows, counting empty ones", _TRIM)
        if row:
            spanned += len(row)
            check_limit(place, spanned, MAX_CELLS, "cells, counting empty ones", _TRIM)
            yield number, row


def _fill_merged(markup: bytes, place: str, rows: dict[int, list[Cell]]) -> tuple[str, ...]:
    """Repeat a cell that is merged downwards, as a condition often is over its replicates."""
    from openpyxl.utils import column_index_from_string

    spanned = 0
    for letters, top, bottom in _MERGED.findall(markup):
        column, first = column_index_from_string(letters.decode()), rows.get(int(top), [])
        if column <= len(first) and first[column - 1] != "":
            below = range(int(top) + 1, int(bottom) + 1)
            spanned += len(below)
            check_limit(place, spanned, MAX_CELLS, "merged cells", _TRIM)
            for number in below:
                if number in rows:
                    _put(rows[number], column, first[column - 1])
    return (f"{place}: a cell merged over several rows counts for each of them.",) if spanned else ()


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells.extend([""] * (column - len(cells)))
    cells[column - 1] = cell
