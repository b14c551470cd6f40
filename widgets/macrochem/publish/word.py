"""A report as a Word file, written without Quarto."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Mm
from docx.text.paragraph import Paragraph

from macrochem.charts.export import note_of
from macrochem.charts.markup import Table, printable
from macrochem.charts.spec import Chart, to_spec
from macrochem.publish.blocks import SUPPLEMENT, Block, Exhibit, Sections, levelled, numbering, pointer
from macrochem.publish.embed import WORD_FIGURE_MM, word_picture
from macrochem.publish.word_styles import TABLE_POINTS, TEXT_WIDTH_MM, add_field, blank_document, to_bytes

_TALLEST_FIGURE = Mm(215)
# A character is about 0.56 of the type size wide, and a cell's margins are worth two more.
_LINE = TEXT_WIDTH_MM / (0.56 * TABLE_POINTS * 25.4 / 72)
_MOST_ROWS_KEPT_TOGETHER = 20
_SCRIPTS = re.compile(r"([₀-₉]+(?:\.[₀-₉]+)?|[⁰¹²³⁴-⁹]*[⁺⁻][⁰¹²³⁴-⁹]*)")
_ESTIMATE = re.compile(r"[-+\d.e]+ \([-+\d.e]+ to [-+\d.e]+\)")
_HARD_SPACE = "\N{NO-BREAK SPACE}"
_ON_THE_LINE = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "01234567890123456789+−")


def word_file(name: str, sections: Sections) -> bytes:
    document, numbers = blank_document(), numbering(sections)
    document.core_properties.title = _legal(name)[:255]
    _write(document.add_paragraph(style="Title"), name)
    for level, heading, blocks in levelled(sections):
        document.add_heading(heading, level).paragraph_format.page_break_before = heading == SUPPLEMENT or None
        for block in blocks:
            _block(document, block, numbers)
    return to_bytes(document)


def _block(document: Document, block: Block, numbers: dict[str, str]) -> None:
    if not isinstance(block, Exhibit):
        style = "Warning" if block.warning else "Bibliography" if block.small else "Body Text"
        paragraph = document.add_paragraph(style=style)
        if block.warning:
            paragraph.add_run("Warning. ").bold = True
        _write(paragraph, block.text + pointer(numbers[label] for label in block.see))
    elif block.is_figure:
        _figure(document, block.made)
        _caption(document, "Caption", numbers[block.label], f"{block.caption} {note_of(block.made)}".strip())
    else:
        _caption(document, "Table Caption", numbers[block.label], block.caption)
        for part, table in enumerate(_side_by_side(_with_whole_intervals(block.made))):
            if part:
                document.add_paragraph(f"{numbers[block.label]}, continued.", "Table Caption")
            _table(document, table)


def _legal(text: str) -> str:
    """XML cannot hold control characters, nor these two."""
    return re.sub("[\ufffe\uffff]", "\ufffd", printable(text))


def _write(paragraph: Paragraph, text: str) -> None:
    """Subscripts and charges become Word's own, since many fonts lack Unicode's."""
    for i, piece in enumerate(_SCRIPTS.split(_legal(text))):
        if i % 2:
            font = paragraph.add_run(piece.translate(_ON_THE_LINE)).font
            setattr(font, "subscript" if "₀" <= piece[0] <= "₉" else "superscript", True)
        elif piece:
            paragraph.add_run(piece)


def _caption(document: Document, style: str, name: str, text: str) -> None:
    """The supplement's figures and tables, whose numbers follow an S, are counted apart."""
    prefix = name.rstrip("0123456789")
    paragraph = document.add_paragraph(style=style)
    paragraph.add_run(prefix).bold = True
    add_field(paragraph, f"SEQ {prefix.replace(' ', '')}", name.removeprefix(prefix), bold=True)
    paragraph.add_run(". ").bold = True
    _write(paragraph, text)


def _figure(document: Document, chart: Chart) -> None:
    run = document.add_paragraph(style="Figure").add_run()
    picture = run.add_picture(io.BytesIO(word_picture(chart)), width=Mm(WORD_FIGURE_MM))
    if picture.height > _TALLEST_FIGURE:
        picture.width, picture.height = Mm(picture.width.mm * _TALLEST_FIGURE / picture.height), _TALLEST_FIGURE
    picture._inline.docPr.set("descr", _legal(to_spec(chart).get("description", "")))


def _extents(table: Table) -> list[tuple[int, int]]:
    """Each column's width in characters: the least that breaks no word or number, and that which breaks no line."""
    extents = []
    for (header, *cells), numeric in zip(zip(table.headers, *table.rows, strict=True), table._numeric(), strict=True):
        # A header is bold, which makes a word about a letter wider.
        whole = [*(f"{word} " for word in header.split()), *(cells if numeric else " ".join(cells).split(" "))]
        margin = 3 if numeric else 2
        extents.append((min(max(map(len, whole), default=0), 24) + margin, max(map(len, (header, *cells))) + margin))
    return extents


def _with_whole_intervals(table: Table) -> Table:
    """Word may break a line before a bracketed interval, but neither inside it nor after a minus sign."""

    def joined(found: re.Match[str]) -> str:
        mean, interval = re.sub(r"(?<!e)-", "−", found[0]).split(" ", 1)
        return f"{mean} {interval.replace(' ', _HARD_SPACE)}"

    return replace(table, rows=tuple(tuple(_ESTIMATE.sub(joined, cell) for cell in row) for row in table.rows))


def _side_by_side(table: Table) -> Iterator[Table]:
    """A table too wide for the page, cut into even parts that each repeat the columns that name its rows."""
    least = [low for low, _ in _extents(table)]
    names = [0] if len({row[0] for row in table.rows}) == len(table.rows) else [0, 1][: len(least)]
    rest = list(range(len(names), len(least)))
    parts = [rest]
    while len(parts) < len(rest) and any(sum(least[i] for i in (*names, *part)) > _LINE for part in parts):
        parts = [part.tolist() for part in np.array_split(rest, len(parts) + 1)]
    for part in parts:
        header, *rows = (tuple(row[i] for i in (*names, *part)) for row in (table.headers, *table.rows))
        yield Table(header, tuple(rows))


def _table(document: Document, table: Table) -> None:
    extents, numeric = _extents(table), table._numeric()
    # What room is left goes to the columns that would wrap, but a long sentence must not take it all.
    wanted = [min(high, 70) - low for low, high in extents]
    share = min(1.0, max(0.0, _LINE - sum(low for low, _ in extents)) / (sum(wanted) or 1))
    characters = [low + share * more for (low, _), more in zip(extents, wanted, strict=True)]
    widths = [Mm(TEXT_WIDTH_MM * count / sum(characters)) for count in characters]

    made = document.add_table(0, len(widths), "Table")
    made.autofit = False
    for column, width in zip(made.columns, widths, strict=True):
        column.width = width
    compact = document.styles["Compact"].style_id
    for i, texts in enumerate((table.headers, *table.rows)):
        row = made.add_row()
        for flag in ("w:cantSplit", "w:tblHeader")[: 1 if i else 2]:
            row._tr.get_or_add_trPr().append(OxmlElement(flag))
        for cell, text, right, next_right in zip(row.cells, texts, numeric, [*numeric[1:], True], strict=True):
            paragraph = cell.paragraphs[0]
            # Setting a style by name searches them all, which for a large table takes seconds.
            paragraph._p.style = compact
            if right:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                if not next_right:
                    paragraph.paragraph_format.right_indent = Mm(2)
            if not i or i < len(table.rows) <= _MOST_ROWS_KEPT_TOGETHER:
                paragraph.paragraph_format.keep_with_next = True
            _write(paragraph, text)
