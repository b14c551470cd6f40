"""Sheets of an OpenDocument spreadsheet."""

import io
import zipfile
from typing import Any

from macrochem.errors import InputError
from macrochem.study.limits import MAX_ODS_BYTES, check_shape
from macrochem.study.tables.books import Book, merged_grid
from macrochem.study.tables.source import Grid, to_cell
from macrochem.study.units.numerals import Cell

_ROWS = "table:table-row | (table:table-header-rows | table:table-rows | table:table-row-group)//table:table-row"


def is_ods(content: bytes) -> bool:
    """The format puts its type, uncompressed, at the start. Some programs put it elsewhere."""
    return b"opendocument.spreadsheet" in content[:200] or b"META-INF/manifest.xml" in content[-20_000:]


class OpenWorkbook(Book):
    """A run of equal rows or cells is stored once with a count, so it is measured before it is laid out."""

    fault = "is damaged, has a password or is not an .ods workbook"

    def __init__(self, content: bytes, name: str) -> None:
        from odfdo import Element

        super().__init__(name)
        with self.reading():
            self.check_unpacked(content, MAX_ODS_BYTES)
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                markup = archive.read("content.xml")
            # No spreadsheet declares entities, and they can make a small file enormous.
            if b"<!DOCTYPE" in markup or b"\0" in markup:
                raise InputError(f"{name} {self.fault}. Save it as plain xlsx or as CSV.")
            root: Any = Element.from_tag(_parsed(markup))
            self._tables = {table.name: table for table in root.get_elements("//office:spreadsheet/table:table")}
            hidden = set(root.xpath("//style:style[style:table-properties/@table:display='false']/@style:name"))
            self.sheets = tuple(self._tables)
            self.visible = tuple(title for title, table in self._tables.items() if table.style not in hidden)

    def grid(self, title: str, most_rows: int | None = None) -> Grid:
        place, number, width = self.place(title), 1, 0
        rows: dict[int, list[Cell]] = {}
        merges: list[tuple[int, int, int]] = []
        with self.reading():
            for row in self._tables[title].xpath(_ROWS):
                cells: list[Cell] = []
                position = 0
                for cell in row.xpath("table:table-cell | table:covered-table-cell"):
                    value, count = _value(cell), _count(cell, "columns-repeated")
                    if value != "":
                        check_shape(place, 1, position + count)
                        cells += [*[""] * (position - len(cells)), *[value] * count]
                        merges.append((position + 1, number, number + _count(cell, "rows-spanned") - 1))
                    position += count
                count = _count(row, "rows-repeated")
                if cells:
                    width = max(width, len(cells))
                    check_shape(place, len(rows) + count, width)
                    rows |= {number + repeat: list(cells) for repeat in range(count)}
                number += count
                if most_rows and len(rows) >= most_rows:
                    break
        return merged_grid(place, rows, merges)


def _parsed(markup: bytes) -> Any:
    from lxml import etree

    return etree.fromstring(markup, etree.XMLParser(resolve_entities=False, no_network=True))


def _count(element: Any, what: str) -> int:
    return max(int(element.get_attribute_string(f"table:number-{what}") or 1), 1)


def _value(cell: Any) -> Cell:
    kind = cell.get_attribute_string("office:value-type")
    text = to_cell(" ".join(paragraph.inner_text for paragraph in cell.get_elements("text:p")))
    if str(text).startswith(("#", "Err:")):
        return text
    if kind in ("float", "percentage", "currency"):
        return float(cell.get_attribute_string("office:value"))
    if kind in ("date", "time", "boolean"):
        return to_cell(cell.value)
    stored, formula = map(cell.get_attribute_string, ("office:string-value", "table:formula"))
    return text or to_cell(stored) or ("=" if formula and not kind and not cell.children else "")
