"""Text files: their encoding and their separator."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

from macrochem.errors import InputError
from macrochem.study.limits import MAX_TITLE_ROWS, check_shape
from macrochem.study.tables.books import trimmed
from macrochem.study.tables.cells import to_cell
from macrochem.study.tables.source import Grid
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import quoted

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decode(content: bytes, name: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a warning if its encoding had to be assumed."""
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(content[:2000])
    notes: tuple[str, ...] = ()
    try:
        text = content.decode(codec or "utf-8")
    except LookupError:
        raise InputError(f'encoding: {quoted(codec)} is not known. Give one such as "utf-8" or "cp1252".') from None
    except ValueError:
        if codec:
            raise InputError(f"{name} is not {codec} text. Correct encoding, or save the file as UTF-8.") from None
        text = content.decode("utf-8", errors="replace")
        if any(sign in text for sign in "µμ°×−"):
            notes = (
                f"{name} is UTF-8 except for some bytes, which show as \ufffd. If names look wrong, set encoding.",
            )
        else:
            # Code pages cannot be told apart in a table of numbers. They agree on digits and on plain letters.
            text = content.decode("cp1252", errors="replace")
            notes = (f"{name} is not UTF-8 and was read as Windows-1252. If names or units look wrong, set encoding.",)
    return _checked(text, name), notes


def _checked(text: str, name: str) -> str:
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}, line {line}, has a NUL byte: it is damaged or is not text. Save it as CSV or xlsx.")
    return text.lstrip("\ufeff")


def text_grid(content: bytes, name: str, encoding: str | None, score: Callable[[Grid], tuple[int, int]]) -> Grid:
    """Split with the separator that gives the best header, so that decimal commas and titles do not mislead."""
    text, notes = decode(content, name, encoding)

    def trial(separator: str) -> tuple[int, int]:
        head = _rows(text[:200_000], separator, name, strict=False)
        return score(Grid(name, [(number, cells) for number, cells, _ in islice(head, MAX_TITLE_ROWS + 1)]))

    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        # The tab is always tried, so that one column of decimal commas stays one column.
        scores = {separator: trial(separator) for separator in "\t;,|" if separator == "\t" or separator in text}
        separator = max(scores, key=scores.__getitem__)
        if scores[separator][0] == 0 and trial(" ")[0] > 1:
            separator = " "
    rows, width = [], 0
    for row in _rows(text, separator, name, strict=True):
        rows.append(row)
        width = max(width, len(row[1]))
        check_shape(name, len(rows), width)
    # Empty cells within the table's width show that a row is complete. Those beyond it are only padding.
    padded = [(number, cells + [""] * (min(count, width) - len(cells))) for number, cells, count in rows]
    return Grid(name, padded, separator, guesses=notes)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _rows(text: str, separator: str, name: str, strict: bool) -> Iterator[tuple[int, list[Cell], int]]:
    """Each row's number, its cells up to the last that is filled, and how many it has in all."""
    if separator in '"\r\n':
        raise InputError(f"{name}, row 1: {quoted(separator)} cannot be a separator. Delete the row.")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            # An unclosed quote swallows the rows after it without any complaint from the reader.
            if strict and reader.line_num > number and any(_holds_rows(cell, separator, len(row)) for cell in row):
                raise csv.Error
            if cells := trimmed([cell and to_cell(cell) for cell in row]):
                yield number, cells, len(row)
            number = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(
                f'{name}, row {number}: a cell is very long, or opens a quote (") that is not closed. Correct it.'
            ) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    return any(line.count(separator) >= max(width - 1, 1) and re.search(r"\d", line) for line in cell.split("\n")[1:])
