import io
import time
import zipfile

import pytest

from macrochem.errors import InputError
from macrochem.study import limits
from macrochem.study.read import read_study


def test_oversized_file_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50,000,000 bytes"):
        read_study(tmp_path / "big.csv", system="srb-lactate")


def test_workbook_that_unpacks_to_a_huge_size_is_refused(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book, book.open("a.xml", "w") as sheet:
        for _ in range(101):
            sheet.write(bytes(1_000_000))
    with pytest.raises(InputError, match="unpacked, has more than the limit"):
        read(content.getvalue())


def test_too_many_rows_columns_or_conditions_are_refused(read):
    with pytest.raises(InputError, match="100,000 rows"):
        read("lactate\n" + "-1\n" * limits.MAX_ROWS)
    with pytest.raises(InputError, match="1,000 columns"):
        read("lactate" + ",a" * limits.MAX_COLUMNS)
    with pytest.raises(InputError, match="2,000 conditions"):
        read("T,lactate\n" + "".join(f"{n},-1\n" for n in range(limits.MAX_CONDITIONS + 1)))


def test_two_hundred_conditions_read_quickly(read):
    rows = "".join(f"{n // 6},v{n},-{n}.5,-{n}.25,{n}.1,{n}.2,{n}e6\n" for n in range(1200))
    started = time.process_time()
    study = read("T,vial,lactate,sulfate,acetate,sulfide,cells\n" + rows, volume="3 mL")
    assert time.process_time() - started < 2
    assert (len(study.conditions), study.replicates) == (200, 6)
