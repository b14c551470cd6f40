"""However a table is saved, it gives the same values or a message that names the cause."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from macrochem.errors import InputError
from macrochem.study.read import read_study

CLEAN = "temperature,lactate (mM),sulfate (µM)\n5,-29.89,-12710.5\n5,-29.86,\n12.5,-30.3,-12920\n"
VALUES = [[-29.89, -12.7105], [-29.86, np.nan], [-30.3, -12.92]]
RESAVED = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\r\n" + CLEAN.replace(",", "|"),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "titles": "Lactate, sulfate; and more\nExported,2024-03-01\n\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n5", "\n,,\n\n5"),
    "units row": CLEAN.replace(" (mM),sulfate (µM)", ",sulfate\n°C,mM,µM"),
    "units above the header": "°C,mM,µM\n" + CLEAN.replace(" (mM),sulfate (µM)", ",sulfate"),
    "units in cells": CLEAN.replace("-29.89", "-29.89 mM"),
    "summary and footnote": CLEAN + "Mean,-30,-12800\nSD,0.2,150\nMeasured by HPLC, twice\n",
    "repeated header": CLEAN.replace("12.5,", "temperature,lactate (mM),sulfate (µM)\n12.5,"),
    "synonyms": CLEAN.replace("lactate", "L-Lactic acid").replace("sulfate", "sulphate"),
    "spelling of conditions": CLEAN.replace("\n5,-29.86,", "\n5.0,-29.86,NA"),
}


@pytest.mark.parametrize("content", RESAVED.values(), ids=RESAVED)
def test_resaved_table_gives_the_same_study(read, content):
    study = read(content, condition="temperature")
    assert study.measurement_names == ("lactate", "sulfate")
    assert study.culture_conditions == ("5", "5", "12.5")
    np.testing.assert_allclose(study.values, VALUES)


def test_columns_aligned_with_spaces_are_read(read):
    assert read("T   lactate  acetate\n5   -30      27\n").values.tolist() == [[-30, 27]]


def test_dataframe_reads_like_its_file():
    frame = pd.DataFrame(VALUES, columns=["lactate", "sulfate"], index=pd.Index([5, 5, 12.5], name="temperature"))
    study = read_study(frame.convert_dtypes(), system="srb-lactate", condition="temperature")
    assert study.conditions == ("5", "12.5")
    np.testing.assert_allclose(study.values, VALUES)


@pytest.mark.parametrize(("other", "value"), [("987.5", 1234), ("2,000,000", 1234), ("0,5", 1.234)])
def test_a_columns_other_numbers_settle_a_doubtful_one(read, other, value):
    study = read(f"lactate\tacetate\n-30\t1,234\n-30\t{other}\n")
    assert study.values[0, 1] == value
    assert any('"1,234" was read as' in note for note in study.notes)


@pytest.mark.parametrize("text", ['lactate,od\n-30.5,"1,234"\n', "lactate;od\n-30,5;1.234\n"])
def test_a_doubtful_number_names_the_key_that_settles_it(read, text):
    with pytest.raises(InputError, match=r'row 2, "od": "1.234" could be .* decimal = '):
        read(text)


def test_decimal_key_settles_a_doubtful_number(read):
    assert read("lactate;od\n-30;1,234\n", decimal=",").values[0, 1] == 1.234
    assert read("lactate;od\n-30;1,234\n", decimal=".").values[0, 1] == 1234


def test_encoding_key_reads_another_code_page(read):
    study = read("strain,lactate\nдикий,-30\n".encode("cp1251"), condition="strain", encoding="cp1251")
    assert study.conditions == ("дикий",)


def test_a_medium_called_sd_is_not_a_summary_row(read):
    assert read("medium,lactate\nYPD,-30\nSD,-20\n").conditions == ("YPD", "SD")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('T,sulfate\n\n5,"13,4x"\n', 'vials.csv, row 3, "sulfate": "13,4x" is not a number. Leave the cell empty'),
        ("T,lactate\n5,-inf\n", 'row 2, "lactate": "-inf" is not a number'),
        ("T,acetate\n5,13-Apr\n", "is a date"),
        ("T,lactate,acetate\n5,-29,5,27\n", "row 2 has 4 cells, but the header has 3"),
        ("T,lactate,acetate\n5,27\n", "row 2 has 2 cells"),
        ("T,lactate,lactate\n5,-30,-29\n", 'both measure lactate.*"lactate #3" = "ignore"'),
        ('T,note,lactate\n5,"oops,-30\n5,b,-29\n', "row 2: .*not closed"),
        ("name,a,b\nlactate,-30,-29\nacetate,27,26\n", "Transpose"),
        ("T,lactate\n", "no measurements"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (b"\xd0\xcf\x11\xe0\xa1", "old .xls"),
    ],
)
def test_bad_table_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_reading_a_csv_imports_no_heavy_library(tmp_path):
    (tmp_path / "vials.csv").write_text(CLEAN, encoding="utf-8")
    code = (
        "import sys; from macrochem.study.read import read_study; read_study('vials.csv', system='srb-lactate');"
        "print(sorted({'pandas', 'openpyxl', 'pint', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "[]"
