"""A cell is what the spreadsheet shows. The workbooks are made up, and LibreOffice saved each in all three formats."""

import io
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from macrochem.errors import InputError
from macrochem.study.read import Upload, preview, read_study

FOLDER = Path(__file__).parents[1] / "data" / "files" / "libreoffice"
MM_PER_GRAM = 1000 / 180.156


@pytest.fixture(params=["xlsx", "xls", "ods"])
def sheet(request):
    def read(title, book="formats", **keys):
        return read_study(FOLDER / f"{book}.{request.param}", sheet=title, system="ecoli-overflow", **keys)

    return read


def test_per_cent_formats_in_a_concentration_and_its_cv(sheet):
    study = sheet("percent")
    assert study.values[:, 0] == pytest.approx([-18 * MM_PER_GRAM, -9 * MM_PER_GRAM], rel=1e-4)
    assert study.sds[:, 0] / -study.values[:, 0] == pytest.approx([0.02, 0.05])
    assert study.warnings == ()


def test_unit_in_a_format_serves_a_header_that_has_none(sheet):
    assert sheet("units").values[0, 0] == pytest.approx(-1.8 * MM_PER_GRAM, rel=1e-4)
    with pytest.raises(InputError, match=r'row 2, "glucose consumed \(mM\)": "1.8%" has a unit that its column'):
        sheet("wrong unit")


def test_raised_and_symbol_text(sheet):
    np.testing.assert_allclose(sheet("fonts").values, [[-10, 0.451, 1e8, 0.5], [-11, 0.452, 2.5e8, 0.6]])
    with pytest.raises(InputError, match=r'row 2, "DW \(mg/L\)": "810¹" ends in a raised number'):
        sheet("footnote")


def test_labels_keep_the_zeros_of_their_format(sheet):
    assert sheet("labels").conditions == ("1.1", "1.10", "007", "1E2", "1.2")


def test_hidden_struck_and_scaled_cells_are_read_and_named(sheet):
    study = sheet("doubts")
    assert study.values.tolist() == [[-10, 2, 5e8]] * 6
    expected = [
        "hidden rows .* rows 3–4",
        r'"acetate \(mM\)" is hidden',
        "struck through .* row 6",
        "millions in row 7",
    ]
    assert len(study.warnings) == len(expected)
    assert [pattern for pattern in expected if not any(re.search(pattern, text) for text in study.warnings)] == []
    assert sheet("doubts", where={"flask": [1, 4]}, columns={"acetate": "ignore"}).warnings == ()


def test_calculated_formulas_may_give_zero_or_nothing(sheet):
    study = sheet("formulas")
    np.testing.assert_array_equal(study.values, [[-10, 0, np.nan], [-11, 2, 1]])
    assert study.warnings == ()


@pytest.mark.parametrize("book", ["formats", "mac"], ids=["1900", "1904"])
@pytest.mark.parametrize(
    ("title", "hours"), [("durations", [0, 4 + 12.345 / 3600, 30]), ("clock", [0, 6, 30]), ("dates", [0, 4, 30.5])]
)
def test_times_in_both_date_systems(sheet, book, title, hours):
    assert np.unique(sheet(title, book).samples.time) == pytest.approx(hours, abs=1e-6)


def test_preview_shows_cells_as_the_spreadsheet_does():
    assert preview(FOLDER / "formats.xlsx", sheet="percent").rows[0] == ("1", "1.8%", "2%", "2")


def test_per_cent_labels_are_picked_as_shown_or_as_stored(ecoli_table):
    book = openpyxl.Workbook()
    for row in (["oxygen supply", "glucose"], [0.05, -10], [0.21, -11]):
        book.active.append(row)
    book.active["A2"].number_format = book.active["A3"].number_format = "0%"
    book.save(content := io.BytesIO())
    for wanted in ("5%", 0.05):
        assert ecoli_table(content.getvalue(), where={"oxygen supply": wanted}).values.tolist() == [[-10]]


def test_cv_of_a_gas_in_per_cent_is_relative_and_its_sd_is_not(read):
    bottle = {"liquid": "50 mL", "headspace": "105 mL", "temperature": "37 C", "pressure": "1 atm", "gas": "wet"}
    for spread, share in (("CV", 0.02), ("sd", 0.1)):
        study = read(f"methane (%),methane {spread}\n20%,2%\n", system="methanogen-acetate", bottle=bottle)
        assert study.sds[0, 0] / study.values[0, 0] == pytest.approx(share)


@pytest.mark.parametrize("headers", ["," * 16_382, "".join(f",Column{n}" for n in range(1, 16_383))], ids=["", "named"])
def test_empty_columns_may_run_to_the_edge_of_the_sheet(read, headers):
    assert read(f"lactate,od{headers}\n-30,1{',' * 16_382}\n").values.tolist() == [[-30, 1]]


def test_formatted_empty_cells_may_run_to_the_edge_of_the_sheet(read):
    book = openpyxl.Workbook()
    book.active.append(["lactate"])
    for row in range(2, 202):
        book.active.cell(row, 1, -30)
        book.active.cell(row, 16_384).number_format = "0.0"
    book.save(content := io.BytesIO())
    assert len(read(content.getvalue()).cultures) == 200


@pytest.mark.parametrize(
    "content",
    [b"%PDF-1.7\n\xe2\xe3", b"\x89PNG\r\n\x1a\n\0\0", b"PK\x03\x04...word/document.xml", b"Dear Ann,\nHere it is.\n"],
)
def test_file_that_is_no_table_is_called_that(content):
    with pytest.raises(InputError, match=r"^results\.csv is not a table"):
        read_study(Upload("results.csv", content), system="srb-lactate")
