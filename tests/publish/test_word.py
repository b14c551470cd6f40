import io
import re
import zipfile
from dataclasses import replace

import docx
import pytest
from PIL import Image

import macrochem as mc
from macrochem.charts.markup import Table
from macrochem.publish.blocks import Paragraph, exhibit
from macrochem.publish.word import word_file

EDITS = ("V8 was left out.", "The sulfate of V3 was corrected from 134 to 13.4.")


@pytest.fixture(scope="module")
def path(fit, results, tmp_path_factory):
    edited = replace(fit, study=replace(fit.study, edits=EDITS))
    return mc.report(edited, tmp_path_factory.mktemp("word") / "report.docx", results=results)


@pytest.fixture(scope="module")
def document(path):
    return docx.Document(path)


def rows(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def prose(document):
    return "\n".join(paragraph.text for paragraph in document.paragraphs)


def test_every_figure_is_in_the_file_as_a_drawn_picture_that_fits_the_page(path, document):
    numbers = list(map("".join, re.findall(r'"SEQ Figure(S?)".*?>(\d+)<', document.element.xml, re.DOTALL)))
    assert numbers == ["1", "2", "3", *(f"S{i + 1}" for i in range(len(document.inline_shapes) - 3))]
    with zipfile.ZipFile(path) as archive:
        pictures = [Image.open(archive.open(name)).convert("L") for name in archive.namelist() if "media/" in name]
    assert len(pictures) == len(numbers)
    assert all(picture.width > 1600 and picture.getextrema()[0] < 80 for picture in pictures)
    assert all(shape.width.mm <= 160 and shape._inline.docPr.get("descr") for shape in document.inline_shapes)
    assert "by temperature. Mean and 90% interval." in prose(document)


def test_the_yields_are_an_editable_table(fit, document):
    header, *body = next(found for found in map(rows, document.tables) if found[0][:2] == ["temperature", "Mean"])
    means = fit.posterior["biomass_yield"].mean(("chain", "draw")).values
    assert [float(row[header.index("Mean")]) for row in body] == pytest.approx(means, abs=0.005)


def test_it_holds_what_the_user_did(document, results):
    for sentence in (*EDITS, *(result.verdict for result in results)):
        assert sentence in prose(document)
    ranking = next(found for found in map(rows, document.tables) if found[0][0] == "Hypothesis")
    assert {row[0] for row in ranking[1:]} == {"one weight", "many weights"}


def test_formulas_have_words_own_subscripts(document):
    table = next(table for table in document.tables if "Reaction" in rows(table)[0] and "Process" in rows(table)[0])
    runs = [run for cell in table.rows[1].cells for run in cell.paragraphs[0].runs]
    marked = "".join(f"_{r.text}" if r.font.subscript else f"^{r.text}" if r.font.superscript else r.text for r in runs)
    assert "C_3H_5O_3^− + 0.5 SO_4^2− →" in marked


def test_names_stay_text_even_those_that_xml_cannot_hold():
    names = ("</w:t><w:b/>", "a\x00b\x1b", "\uffff", "{ PAGE }")
    blocks = [*map(Paragraph, names), exhibit("tbl-x", names[0], Table, ("name",), [(name,) for name in names])]
    document = docx.Document(io.BytesIO(word_file(names[1] * 99, {"Data": blocks})))
    expected = ["</w:t><w:b/>", r"a\x00b\x1b", "\ufffd", "{ PAGE }"]
    assert prose(document).splitlines()[2:6] == expected == [row[0] for row in rows(document.tables[0])[1:]]


def test_a_table_too_wide_for_the_page_is_continued_and_loses_nothing():
    headers = ("Culture", *(f"compound{i} (mM)" for i in range(20)))
    values = ("V1", *(f"{-i - 0.125}" for i in range(20)))
    document = docx.Document(io.BytesIO(word_file("", {"Data": [exhibit("tbl-x", "", Table, headers, [values])]})))
    parts = [rows(table) for table in document.tables]
    assert len(parts) > 2 and all(part[1][0] == "V1" for part in parts)
    assert [cell for part in parts for cell in part[1][1:]] == list(values[1:])
