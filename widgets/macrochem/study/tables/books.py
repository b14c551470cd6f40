"""What the workbook formats have in common."""

import io
import re
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from macrochem.errors import InputError
from macrochem.study.limits import MAX_CELLS, MAX_COLUMNS, check_limit, check_shape
from macrochem.study.tables.cells import Doubt, doubted
from macrochem.study.tables.source import Grid
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import fold, listed, quoted, suggestion

TRIM = "Copy the table into a new workbook."
# What Excel and pandas call the columns that have no header.
_NO_NAME = re.compile(r"(Column ?|Spalte ?|Colonne ?|Unnamed: )\d+")


class Book(ABC):
    sheets: tuple[str, ...]
    visible: tuple[str, ...]
    fault = "is damaged or is not an xlsx workbook"

    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def grid(self, title: str, most_rows: int | None = None) -> Grid:
        """A sheet's cells, or a quick look at its first `most_rows`."""

    def find(self, sheet: str | int) -> str:
        """A sheet by its name or, failing that, by its number from 1."""
        for title in sorted(self.sheets, key=lambda title: title != sheet):
            if fold(title) == fold(str(sheet)):
                return title
        numbered = {str(number): title for number, title in enumerate(self.sheets, 1)}
        if str(sheet) in numbered:
            return numbered[str(sheet)]
        raise InputError(
            f"sheet: {self.name} has no sheet {quoted(sheet)}.{suggestion(str(sheet), self.sheets)} "
            f"Its sheets are: {listed(self.sheets, 40)}."
        )

    def place(self, title: str) -> str:
        return f"{self.name}, sheet {quoted(title)}" if len(self.sheets) > 1 else self.name

    def check_unpacked(self, content: bytes, limit: int) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile stops at a member's declared size, so the declarations can be trusted as a bound.
            unpacked = sum(member.file_size for member in archive.infolist())
        check_limit(f"{self.name}, unpacked,", unpacked, limit, "bytes", TRIM)

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # They are about styles and extensions, which hold no measurements.
                warnings.simplefilter("ignore")
                yield
        except InputError:
            raise
        except Exception as error:  # A damaged workbook can fail anywhere in the libraries that unpack and parse it.
            raise InputError(f"{self.name} {self.fault}. Save it as plain xlsx or as CSV.") from error


class Sheet:
    """Gathers a sheet's cells within the limits. Rows and columns count from 1."""

    def __init__(self, place: str) -> None:
        self.place = place
        self.rows: dict[int, list[Cell]] = {}
        self.merges: list[tuple[int, int, int]] = []  # The column, the top and the bottom.
        self._zeros: dict[tuple[int, int], str] = {}  # The formulas that gave 0, by row and column.
        self._is_calculated = False  # Some formula gave anything else.
        self._hidden_columns = np.zeros(MAX_COLUMNS + 1, dtype=bool)
        self._width = self._padding = 0

    def hide_columns(self, first: int, last: int) -> None:
        self._hidden_columns[max(first, 1) : last + 1] = True

    def formula(self, number: int, column: int, text: str, result: object) -> None:
        if result == 0 and result is not False:
            self._zeros[number, column] = text
        else:
            self._is_calculated = True

    def add(self, number: int, cells: Mapping[int, Cell], hidden: bool) -> None:
        row: list[Cell] = []
        for column, cell in cells.items():
            if cell != "":
                is_hidden_column = column <= MAX_COLUMNS and self._hidden_columns[column]
                doubt = Doubt.HIDDEN_ROW if hidden else Doubt.HIDDEN_COLUMN if is_hidden_column else ""
                _put(row, column, doubted(cell, doubt))
        self._padding += len(row) - len(trimmed(row))
        check_limit(self.place, self._padding, MAX_CELLS, "cells of padding", TRIM)
        if row:
            self.rows[number], self._width = row, max(self._width, len(row))
            check_shape(self.place, len(self.rows), self._width)

    def grid(self, due_to_calculate: bool = False) -> Grid:
        """`due_to_calculate` says that the workbook asks to be calculated when it is next opened."""
        # One formula may well give 0, as the first of a column of changes does.
        if not self._is_calculated and (due_to_calculate or len(self._zeros) > 1):
            for (number, column), formula in self._zeros.items():
                row = self.rows[number]
                row[column - 1] = formula if due_to_calculate else doubted(row[column - 1], Doubt.ALL_ZERO)
        merged = self._repeat_merged()
        notes = (f"{self.place}: a cell merged over several rows counts for each of them.",) if merged else ()
        return Grid(self.place, sorted(self.rows.items()), None, notes)

    def _repeat_merged(self) -> int:
        """Repeat a cell that is merged downwards, as a condition often is. It gives the number of cells spanned."""
        spanned = 0
        for column, top, bottom in self.merges:
            first = self.rows.get(top, [])
            if column <= len(first) and first[column - 1] != "":
                below = range(top + 1, bottom + 1)
                spanned += len(below)
                check_limit(self.place, spanned, MAX_CELLS, "merged cells", TRIM)
                for number in below:
                    if number in self.rows:
                        _put(self.rows[number], column, first[column - 1])
        return spanned


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells.extend([""] * (column - len(cells)))
    cells[column - 1] = cell


def trimmed(cells: list[Cell]) -> list[Cell]:
    """The row without the empty cells at its end, or the made-up headers that run on to the sheet's edge."""
    is_padded = len(cells) > MAX_COLUMNS
    while cells and (cells[-1] == "" or (is_padded and _NO_NAME.fullmatch(str(cells[-1])))):
        cells.pop()
    return cells
