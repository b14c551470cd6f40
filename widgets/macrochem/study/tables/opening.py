"""Open any source as a table."""

import os
from dataclasses import replace
from functools import partial

from macrochem.errors import InputError
from macrochem.study.keys import Keys
from macrochem.study.limits import MAX_FILE_BYTES, MAX_TITLE_ROWS
from macrochem.study.roles import Headings, bare_name
from macrochem.study.tables.header import Recogniser, header_score, to_table
from macrochem.study.tables.long import LONG_NAMES
from macrochem.study.tables.source import Upload, file_name, frame_grid, load
from macrochem.study.tables.table import Table, loose
from macrochem.study.tables.text import text_grid
from macrochem.study.tables.workbook import Workbook
from macrochem.study.wording import listed, quoted

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def open_table(source: object, keys: Keys, headings: Headings, lenient: bool = False) -> Table:
    """The content decides how a file is read, since extensions are often wrong. `lenient` is for showing a table."""
    recognise = _recogniser(keys, headings)
    if not isinstance(source, str | os.PathLike | Upload):
        import pandas as pd

        if isinstance(source, pd.DataFrame):
            return to_table(frame_grid(source), recognise, keys.decimal, lenient)
        raise InputError(
            f"A {type(source).__name__} cannot be read. Give the path of a study file or a table, or a DataFrame."
        )
    name, content = file_name(source), load(source, MAX_FILE_BYTES)
    if content.startswith(_OLD_WORKBOOK):
        raise InputError(f"{name} is an old .xls workbook, or has a password. Save it as plain xlsx or as CSV.")
    if not content.startswith(b"PK\x03\x04"):
        grid = text_grid(content, name, keys.encoding, partial(header_score, recognise=recognise))
        return replace(to_table(grid, recognise, keys.decimal, lenient), file=name)

    book = Workbook(content, name)
    sheet = book.find(keys.sheet) if keys.sheet is not None else _only_sheet(book, name, recognise, lenient)
    table = to_table(book.grid(sheet), recognise, keys.decimal, lenient)
    if keys.sheet is None and len(book.sheets) > 1:
        table.notes.append(f"{name}: {quoted(sheet)} is the only sheet with such a table. To read another, set sheet.")
    return replace(table, file=name, sheets=book.sheets, sheet=sheet)


def _only_sheet(book: Workbook, name: str, recognise: Recogniser, lenient: bool) -> str:
    titles = book.visible or book.sheets
    if not titles:
        raise InputError(f"{name} has no sheet of cells. Save the table in it.")
    if len(titles) == 1:
        return titles[0]
    scores = {title: header_score(book.grid(title, MAX_TITLE_ROWS + 1), recognise) for title in titles}
    # One known name may be chance, as in a sheet that lists the compounds.
    likely = [title for title in titles if scores[title][0] > 1] or [title for title in titles if scores[title][0]]
    likely = likely or [title for title in titles if scores[title][1]] or [titles[0]]
    if len(likely) > 1 and not lenient:
        raise InputError(f"{name} has tables on several sheets. Set sheet to one of: {listed(map(quoted, likely))}.")
    return likely[0]


def _recogniser(keys: Keys, headings: Headings) -> Recogniser:
    names = {loose(name) for name in (*keys.named_columns, *keys.columns)}
    names |= {loose(name.partition(":")[2]) for name in keys.columns if ":" in name}
    names |= {"condition", "time", *LONG_NAMES["quantity"], *LONG_NAMES["value"]}

    def recognise(header: str) -> bool:
        return loose(header) in names or loose(bare_name(header)) in names or headings.read(header).role is not None

    return recognise
