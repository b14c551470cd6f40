import datetime
import io
import zipfile

import openpyxl
import pytest

from macrochem.errors import InputError
from macrochem.study.read import Upload, preview

ROWS = [["temperature", "lactate", "od"], [5, -29.89, 1.234], [10, -30.3, 0.5]]


def workbook(merge=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merge:
            sheet.merge_cells(cells)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def edited(content, old, new):
    """What other programs write and openpyxl cannot."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return result.getvalue()


def test_the_only_sheet_with_measurements_is_read(read):
    study = read(workbook(Notes=[["Grown in May"]], Data=ROWS))
    assert study.values.tolist() == [[-29.89, 1.234], [-30.3, 0.5]]
    assert any('"Data" is the only sheet' in note for note in study.notes)


def test_several_sheets_of_measurements_need_a_choice(read):
    content = workbook(May=ROWS, June=ROWS[:2])
    with pytest.raises(InputError, match='Set sheet to one of: "May", "June"'):
        read(content)
    with pytest.raises(InputError, match='Did you mean "June"'):
        read(content, sheet="Juni")
    assert len(read(content, sheet="june").cultures) == len(read(content, sheet=2).cultures) == 1
    assert preview(Upload("vials.xlsx", content)).sheets == ("May", "June")


def test_merged_conditions_and_headers_apply_to_what_they_span(read):
    rows = [["temperature", "lactate (mM)"], [None, "start", "end"], [5, 30, 1], [None, 30, 2]]
    study = read(workbook(merge=["A1:A2", "B1:C1", "A3:A4"], Data=rows), condition="temperature")
    assert study.culture_conditions == ("5", "5")
    assert study.values.tolist() == [[-29], [-28]]


def test_formula_is_read_by_its_saved_result_and_refused_without_one(read):
    content = workbook(Data=[ROWS[0], [5, "=1-30", 0.5]])
    with pytest.raises(InputError, match=r'row 2, "lactate": "=1-30" is a formula with no saved result'):
        read(content)
    empty = (
        b"<v></v>" if b"<v></v>" in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml") else b"<v />"
    )
    assert read(edited(content, empty, b"<v>-29</v>")).values.tolist() == [[-29, 0.5]]


def test_date_in_a_measurement_is_not_taken_for_its_serial_number(read):
    with pytest.raises(InputError, match=r'row 2, "od": "2024-05-01" is a date'):
        read(workbook(Data=[ROWS[0], [5, -30, datetime.datetime(2024, 5, 1)]]))


@pytest.mark.parametrize("declared", [b"A1:XFD1048576", b"A1:A1"])
def test_declared_size_of_a_sheet_does_not_matter(read, declared):
    assert read(edited(workbook(Data=ROWS), b"A1:C3", declared)).values.shape == (2, 2)


def test_cell_far_outside_the_table_is_refused(read):
    with pytest.raises(InputError, match="limit of 1,000 columns"):
        read(workbook(Data=[*ROWS, {"XFD": 1}]))


def test_damaged_workbook_is_refused(read):
    with pytest.raises(InputError, match="damaged"):
        read(workbook(Data=ROWS)[:500])
