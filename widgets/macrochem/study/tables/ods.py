"""Sheets of an OpenDocument spreadsheet."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

from macrochem.errors import InputError
from macrochem.study.limits import MAX_COLUMNS, MAX_ODS_BYTES, check_shape
from macrochem.study.tables.books import Book, Sheet
from macrochem.study.tables.cells import EPOCH_1900, Doubt, Font, date_cell, doubted, number_cell, text_cell, to_cell
from macrochem.study.tables.source import Grid
from macrochem.study.units.numerals import Cell

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_DURATION = re.compile(r"(-)?P(?:0+Y)?(?:0+M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
_MOST_PARENTS = 10  # Of a style. It keeps styles that name each other from looping.


def is_ods(content: bytes) -> bool:
    """The format puts its type, uncompressed, at the start. Some programs put it elsewhere."""
    return b"opendocument.spreadsheet" in content[:200] or b"META-INF/manifest.xml" in content[-20_000:]


class OpenWorkbook(Book):
    """A run of equal rows or cells is stored once with a count, so it is measured before it is laid out."""

    fault = "is damaged, has a password or is not an .ods workbook"

    def __init__(self, content: bytes, name: str) -> None:
        super().__init__(name)
        with self.reading():
            self.check_unpacked(content, MAX_ODS_BYTES)
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                parts = ["styles.xml"] * ("styles.xml" in archive.namelist()) + ["content.xml"]
                roots = [self._parsed(archive.read(part)) for part in parts]
            self._styles = _Styles(roots)
            body = roots[-1].find(f"{_OFFICE}body/{_OFFICE}spreadsheet")
            self._tables = {table.get(f"{_TABLE}name"): table for table in body.findall(f"{_TABLE}table")}
            first_day = body.find(f".//{_TABLE}null-date[@{_TABLE}date-value]")
            self._epoch = EPOCH_1900 if first_day is None else _date(first_day.get(f"{_TABLE}date-value"))
            self.sheets = tuple(self._tables)
            self.visible = tuple(title for title, table in self._tables.items() if self._styles.is_shown(table))

    def grid(self, title: str, most_rows: int | None = None) -> Grid:
        sheet, number = Sheet(self.place(title)), 1
        with self.reading():
            styles = self._column_styles(self._tables[title], sheet)
            for row in self._tables[title].iter(f"{_TABLE}table-row"):
                cells, count = self._row(row, number, styles, sheet), _count(row, "rows-repeated")
                if cells:
                    check_shape(sheet.place, len(sheet.rows) + count, 1)
                    for repeat in range(count):
                        sheet.add(number + repeat, cells, _is_hidden(row))
                number += count
                if most_rows and len(sheet.rows) >= most_rows:
                    break
            return sheet.grid()

    def _parsed(self, markup: bytes) -> Any:
        from lxml import etree

        # No spreadsheet declares entities, and they can make a small file enormous.
        if b"<!DOCTYPE" in markup or b"\0" in markup:
            raise InputError(f"{self.name} {self.fault}. Save it as plain xlsx or as CSV.")
        return etree.fromstring(markup, etree.XMLParser(resolve_entities=False, no_network=True))

    def _column_styles(self, table: Any, sheet: Sheet) -> dict[int, str]:
        """The style that each column gives to its cells that have none. It also tells `sheet` the hidden columns."""
        styles: dict[int, str] = {}
        for column in table.iter(f"{_TABLE}table-column"):
            first = len(styles) + 1
            last = min(len(styles) + _count(column, "columns-repeated"), MAX_COLUMNS)
            styles |= dict.fromkeys(range(first, last + 1), column.get(f"{_TABLE}default-cell-style-name", ""))
            if _is_hidden(column):
                sheet.hide_columns(first, last)
        return styles

    def _row(self, row: Any, number: int, styles: dict[int, str], sheet: Sheet) -> dict[int, Cell]:
        cells, first = {}, 1
        for element in row.iterchildren(f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
            count = _count(element, "columns-repeated")
            if self._cell(element, "") != "":
                check_shape(sheet.place, 1, first + count - 1)
                for column in range(first, first + count):
                    style = element.get(f"{_TABLE}style-name") or row.get(f"{_TABLE}default-cell-style-name")
                    cells[column] = self._cell(element, style or styles.get(column, ""))
                    if element.get(f"{_TABLE}formula"):
                        sheet.formula(number, column, "=", cells[column])
                sheet.merges.append((first, number, number + _count(element, "rows-spanned") - 1))
            first += count
        return cells

    def _cell(self, element: Any, style: str) -> Cell:
        kind, font = element.get(f"{_OFFICE}value-type"), self._styles.font(style, Font())
        paragraphs = element.findall(f"{_TEXT}p")
        if kind in ("float", "percentage", "currency") and not _is_error(paragraphs):
            code = "0%" if kind == "percentage" else self._styles.number_format(style)
            cell = number_cell(float(element.get(f"{_OFFICE}value")), code, self._epoch)
            return doubted(cell, Doubt.STRUCK if font.struck else "")
        if kind == "date":
            passed = _date(element.get(f"{_OFFICE}date-value")) - self._epoch
            return date_cell(passed / datetime.timedelta(1), self._epoch)
        if kind == "time":
            return date_cell(_days(element.get(f"{_OFFICE}time-value")), self._epoch)
        if kind == "boolean":
            return to_cell(element.get(f"{_OFFICE}boolean-value") == "true")
        text = text_cell(run for paragraph in paragraphs for run in (*self._runs(paragraph, font), (" ", Font())))
        uncalculated = element.get(f"{_TABLE}formula") and not kind and not len(element)
        return text or to_cell(element.get(f"{_OFFICE}string-value")) or ("=" if uncalculated else "")

    def _runs(self, element: Any, font: Font) -> Iterator[tuple[str, Font]]:
        font = self._styles.font(element.get(f"{_TEXT}style-name", ""), font)
        if text := " " if element.tag in _SPACES else element.text:
            yield text, font
        for child in element:
            yield from self._runs(child, font)
            if child.tail:
                yield child.tail, font


class _Styles:
    """A style has only what differs from its parent."""

    def __init__(self, roots: list[Any]) -> None:
        groups = (group for root in roots for group in root if str(group.tag).endswith("styles"))
        self._by_name = {style.get(f"{_STYLE}name"): style for group in groups for style in group}
        self.font, self.number_format = cache(self._font), cache(self._number_format)

    def is_shown(self, table: Any) -> bool:
        lineage = self._lineage(table.get(f"{_TABLE}style-name", ""))
        return not any(part.get(f"{_TABLE}display") == "false" for style in lineage for part in style)

    def _font(self, name: str, font: Font) -> Font:
        for style in reversed(self._lineage(name)):
            for own in style.findall(f"{_STYLE}text-properties"):
                position, line = own.get(f"{_STYLE}text-position"), own.get(f"{_STYLE}text-line-through-style")
                font = font.changed(
                    # A font that is declared twice gets a number after its name.
                    name=own.get(f"{_STYLE}font-name", "").rstrip("0123456789") or None,
                    raised=position and bool(re.match("super|[1-9]", position)),
                    struck=line and line != "none",
                )
        return font

    def _number_format(self, name: str) -> str:
        """The format as Excel would spell it, as far as it says more than the rounding."""
        names = (style.get(f"{_STYLE}data-style-name") for style in self._lineage(name))
        code = ""
        for part in self._by_name.get(next(filter(None, names), ""), ()):
            if part.tag == f"{_NUMBER}text":
                code += '"' + (part.text or "").replace('"', "") + '"'
            elif part.tag == f"{_NUMBER}number":
                digits, decimals = (int(part.get(_NUMBER + key, 0)) for key in ("min-integer-digits", "decimal-places"))
                code += "0" * min(max(digits, 1), 15) + ("." + "0" * min(decimals, 15) if decimals else "")
                code += "," if float(part.get(f"{_NUMBER}display-factor", 1)) != 1 else ""
        return code

    def _lineage(self, name: str) -> list[Any]:
        styles: list[Any] = []
        while name in self._by_name and len(styles) < _MOST_PARENTS:
            styles.append(self._by_name[name])
            name = styles[-1].get(f"{_STYLE}parent-style-name", "")
        return styles


def _count(element: Any, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _is_hidden(element: Any) -> bool:
    return element.get(f"{_TABLE}visibility") in ("collapse", "filter")


def _is_error(paragraphs: list[Any]) -> bool:
    """Some programs store a formula's error as the number 0, and only show the error."""
    return any(re.match(r"#[^#]|Err:", paragraph.text or "") for paragraph in paragraphs)


def _date(text: str) -> datetime.datetime:
    return datetime.datetime.fromisoformat(text).replace(tzinfo=None)


def _days(duration: str) -> float:
    match = _DURATION.fullmatch(duration)
    if match is None:
        raise ValueError(duration)
    days, hours, minutes, seconds = (float(amount or 0) for amount in match.groups()[1:])
    return (-1 if match[1] else 1) * (days + hours / 24 + minutes / 1440 + seconds / 86_400)
