"""Open any source as tables."""

import os
import re
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.keys.values import CellRange
from macrochem.study.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_FILES, MAX_TITLE_ROWS, check_limit
from macrochem.study.log import Log
from macrochem.study.reading.roles import IGNORE, Headings
from macrochem.study.tables.books import Book, trimmed
from macrochem.study.tables.header import Layout, Recogniser, header_score, to_table
from macrochem.study.tables.labels import as_text
from macrochem.study.tables.long import LONG_NAMES
from macrochem.study.tables.ods import OpenWorkbook, is_ods
from macrochem.study.tables.plate_maps import list_wells
from macrochem.study.tables.source import Grid, Upload, file_name, frame_grid, load
from macrochem.study.tables.table import Table
from macrochem.study.tables.text import text_grid
from macrochem.study.tables.workbook import Workbook
from macrochem.study.tables.xls import OldWorkbook
from macrochem.study.units.headers import bare_name
from macrochem.study.units.numerals import Cell, is_number
from macrochem.study.wording import fold, listed, loose, quoted

SHEET, FILE = "sheet", "file"

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_OTHER_FILES = {
    "a PDF document": re.compile(rb"%PDF-"),
    "a picture": re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF"),
    "a text document": re.compile(rb"\{\\rtf|PK.*(word/document|opendocument\.text)", re.DOTALL),
    "a presentation": re.compile(rb"PK.*(ppt/presentation|opendocument\.presentation)", re.DOTALL),
    "a packed archive": re.compile(rb"\x1f\x8b|7z\xbc\xaf|Rar!"),
}
_GIVE_A_TABLE = "Give the measurements as a CSV file or a workbook."


class Opener:
    """Opens a study's files. A workbook that is listed several times is unpacked once."""

    def __init__(self, headings: Headings, log: Log, lenient: bool = False) -> None:
        """`lenient` is for showing a table that cannot be read yet."""
        self._headings, self._log, self._lenient = headings, log, lenient
        self._books: dict[tuple[str, bytes], Book] = {}
        self._cells = self._tables = 0

    def open(self, source: object, keys: Keys) -> list[Table]:
        """A table for each sheet. The content decides how a file is read, since extensions are often wrong."""
        if not isinstance(source, str | os.PathLike | Upload):
            import pandas as pd

            if isinstance(source, pd.DataFrame):
                return [self._table(frame_grid(source), keys, "")]
            raise InputError(
                f"A {type(source).__name__} cannot be read. Give the path of a study file or a table, or a DataFrame."
            )
        name, content = file_name(source), load(source, MAX_FILE_BYTES)
        recognise = _recogniser(keys, self._headings)
        _check_kind(name, content)
        if not content.startswith((_OLD_WORKBOOK, b"PK\x03\x04")):
            grid = text_grid(content, name, keys.encoding, partial(header_score, recognise=recognise))
            if _is_prose(grid, recognise):
                raise InputError(f"{name} is not a table: it has text, but no columns of numbers. {_GIVE_A_TABLE}")
            return [self._table(grid, keys, name)]
        if (name, content) not in self._books:
            kind = OldWorkbook if content.startswith(_OLD_WORKBOOK) else OpenWorkbook if is_ods(content) else Workbook
            self._books[name, content] = kind(content, name)
        book = self._books[name, content]
        tables = []
        for title, condition in self._sheets(book, keys, recognise).items():
            labels: dict[str, Cell] = {} if condition is None else {"condition": condition}
            table = self._table(book.grid(title), replace(keys, labels={**keys.labels, **labels}), name)
            tables.append(replace(table, sheets=book.sheets, sheet=title))
        wanted = len(tables) > 1 or SHEET in map(fold, keys.named_columns)
        return [t.with_label(SHEET, t.sheet or "") if wanted and not t.matches(SHEET) else t for t in tables]

    def _table(self, grid: Grid, keys: Keys, file: str) -> Table:
        picked = [
            fold(as_text(o)) for key in (keys.feed, keys.control, keys.where) for own in key.values() for o in own
        ]
        mapped = {loose(name) for name, role in keys.columns.items() if role != IGNORE}
        layout = Layout(
            recognise=_recogniser(keys, self._headings),
            is_measured=lambda header: bool(
                self._headings.read(header).role or {loose(header), loose(bare_name(header))} & mapped
            ),
            is_picked=lambda cell: isinstance(cell, str) and any(fnmatchcase(fold(cell), option) for option in picked),
            has_end=bool(keys.range and keys.range.last_row),
            lenient=self._lenient,
        )
        table = to_table(list_wells(_crop(grid, keys.range) if keys.range else grid), layout, self._log)
        table = replace(table, decimal=keys.decimal, file=file)
        self._cells, self._tables = self._cells + len(table.columns) * len(table.row_numbers), self._tables + 1
        check_limit("The study", self._cells, MAX_CELLS, "cells", "Keep only the rows and columns that it needs.")
        check_limit("The study", self._tables, MAX_FILES, "tables", "Put them together in fewer tables.")
        for name, value in keys.labels.items():
            if any(loose(name) == loose(header) for header in table.columns):
                raise InputError(f"labels: {table.place} has a column {quoted(name)} already. Choose another name.")
            table = table.with_label(name, value)
        return (
            table.with_label(FILE, file) if FILE in map(fold, keys.named_columns) and not table.matches(FILE) else table
        )

    def _sheets(self, book: Book, keys: Keys, recognise: Recogniser) -> dict[str, Cell | None]:
        if keys.sheet is None:
            return {self._only_sheet(book, recognise): None}
        titles: dict[str, Cell | None] = {}
        for position, name in enumerate(keys.sheet.names):
            # No sheet can have * in its name.
            pattern = fold(str(name)).replace("[", "[[]")
            found = [title for title in book.visible if fnmatchcase(fold(title), pattern)] if "*" in pattern else []
            condition = keys.sheet.conditions[position] if keys.sheet.conditions else None
            titles |= dict.fromkeys(found or [book.find(name)], condition)
        return titles

    def _only_sheet(self, book: Book, recognise: Recogniser) -> str:
        titles = book.visible or book.sheets
        if not titles:
            raise InputError(f"{book.name} has no sheet of cells. Save the table in it.")
        if len(book.sheets) == 1:
            return titles[0]
        tops = {title: book.grid(title, MAX_TITLE_ROWS + 1) for title in titles}
        scores = {title: header_score(top, recognise) for title, top in tops.items()}
        filled = [title for title, top in tops.items() if top.rows] or [titles[0]]
        # One known name may be chance, as in a sheet that lists the compounds.
        likely = [title for title in titles if scores[title][0] > 1] or [title for title in titles if scores[title][0]]
        likely = likely or [title for title in titles if scores[title][1]] or filled[:1]
        if len(likely) > 1 and not self._lenient:
            raise InputError(
                f"{book.name} has tables on several sheets. Set sheet to one of: {listed(map(quoted, filled), 40)}. "
                "A list of them is joined or stacked."
            )
        others = [title for title in filled if title != likely[0]]
        self._log.note(
            f"{book.name}: {quoted(likely[0])} is the only sheet with such a table. To read another, set sheet"
            + (f": {listed(map(quoted, others), 40)}." if others else ".")
        )
        return likely[0]


def _check_kind(name: str, content: bytes) -> None:
    # A zip file starts with its type, or ends with the names of its parts.
    ends = content[:200] + content[-20_000:]
    if b"xl/workbook" not in ends and b"opendocument.spreadsheet" not in ends:
        for kind in (kind for kind, signature in _OTHER_FILES.items() if signature.match(ends)):
            raise InputError(f"{name} is not a table: it is {kind}. {_GIVE_A_TABLE}")


def _is_prose(grid: Grid, recognise: Recogniser) -> bool:
    top = [cells for _, cells in grid.rows[:MAX_TITLE_ROWS]]
    widths = set(map(len, top))
    if not top or any(is_number(cell) for cells in top for cell in cells) or (len(widths) == 1 and widths != {1}):
        return False
    return grid.separator == " " or not header_score(grid, recognise)[0]


def _crop(grid: Grid, cells: CellRange) -> Grid:
    """Columns keep their places, so that one without a header is still called by its number in the file."""
    rows = []
    for number, row in grid.rows:
        kept = row[cells.first_column - 1 : cells.last_column]
        if cells.first_row <= number <= (cells.last_row or number) and trimmed(list(kept)):
            rows.append((number, [*[""] * (cells.first_column - 1), *kept]))
    if not rows:
        raise InputError(
            f"range: {grid.place} has nothing in these cells. Give the range from the header's first cell."
        )
    return replace(grid, rows=rows)


def _recogniser(keys: Keys, headings: Headings) -> Recogniser:
    names = {loose(name) for name in (*keys.named_columns, *keys.columns)}
    names |= {loose(name.partition(":")[2]) for name in keys.columns if ":" in name}
    names |= {"condition", "time", *LONG_NAMES["quantity"], *LONG_NAMES["value"]}

    def recognise(header: str) -> bool:
        return loose(header) in names or loose(bare_name(header)) in names or headings.read(header).role is not None

    return recognise
