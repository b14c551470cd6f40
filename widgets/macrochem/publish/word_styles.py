"""The look of a report in Word. The names are Pandoc's, so that Quarto's Word file looks the same."""

from __future__ import annotations

import io
from datetime import UTC, datetime

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

TEXT_WIDTH_MM = 160
TEXT_POINTS, TABLE_POINTS = 10, 9
_W = nsdecls("w")
# Name: (size, space before, space after), in points.
_PARAGRAPHS = {
    "Normal": (TEXT_POINTS, 0, 0),
    "Body Text": (TEXT_POINTS, 4, 3),
    "First Paragraph": (TEXT_POINTS, 4, 3),
    "Title": (16, 0, 6),
    "Heading 1": (13, 12, 2),
    "Heading 2": (11, 12, 2),
    "Compact": (TABLE_POINTS, 1, 1),
    "Caption": (9, 2, 6),
    "Image Caption": (9, 2, 6),
    "Table Caption": (9, 10, 3),
    "Figure": (TEXT_POINTS, 6, 0),
    "Warning": (TEXT_POINTS, 4, 3),
    "Bibliography": (8.5, 2, 0),
}
# Rules above, below and under the header only, as journals set a table.
_TABLE = f"""<w:style {_W} w:type="table" w:customStyle="1" w:styleId="Table"><w:name w:val="Table"/>
<w:tblPr><w:tblBorders><w:top w:val="single" w:sz="8"/><w:bottom w:val="single" w:sz="8"/></w:tblBorders>
<w:tblCellMar><w:left w:w="80" w:type="dxa"/><w:right w:w="80" w:type="dxa"/></w:tblCellMar></w:tblPr>
<w:tblStylePr w:type="firstRow"><w:rPr><w:b/></w:rPr>
<w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="4"/></w:tcBorders></w:tcPr></w:tblStylePr></w:style>"""
_BAR = f'<w:pBdr {_W}><w:left w:val="single" w:sz="24" w:space="6" w:color="E69F00"/></w:pBdr>'


def blank_document() -> Document:
    """A4, black on white, with numbered pages."""
    document = docx.Document()
    page, about = document.sections[0], document.core_properties
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm((210 - TEXT_WIDTH_MM) / 2)
    about.author = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    # The library's template is of Word 2010, which later versions would open in "Compatibility Mode".
    for setting in document.settings.element.xpath('.//w:compatSetting[@w:name="compatibilityMode"]'):
        setting.set(f"{{{setting.nsmap['w']}}}val", "15")

    styles = document.styles
    for name, (size, before, after) in _PARAGRAPHS.items():
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        # Drop the template's theme fonts, colours and rules.
        for part in style.element.xpath("w:rPr | w:pPr/w:pBdr"):
            part.getparent().remove(part)
        if name == "Warning":
            style.element.get_or_add_pPr().append(parse_xml(_BAR))
        heading = name.startswith(("Title", "Heading"))
        style.font.name, style.font.size, style.font.bold = "Arial", Pt(size), heading or None
        style.font.color.rgb = RGBColor(0, 0, 0)
        layout = style.paragraph_format
        layout.space_before, layout.space_after = Pt(before), Pt(after)
        layout.line_spacing = 1.1 if size == TEXT_POINTS else 1
        layout.keep_with_next = heading or name in ("Table Caption", "Figure")
    styles.element.append(parse_xml(_TABLE))

    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    add_field(footer, "PAGE", "1")
    return document


def add_field(paragraph: Paragraph, instruction: str, shown: str, *, bold: bool = False) -> None:
    """A number that Word keeps up to date, and can refer to."""
    field = parse_xml(f'<w:fldSimple {_W} w:instr="{instruction}"/>')
    run = paragraph.add_run(shown)
    run.bold = bold or None
    field.append(run.element)
    paragraph._p.append(field)


def to_bytes(document: Document) -> bytes:
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def reference_file() -> bytes:
    """The styles alone, for Quarto's `reference-doc`."""
    return to_bytes(blank_document())
