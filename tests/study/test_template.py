import re
import tomllib

import pytest

from macrochem.chemistry.system import system_names
from macrochem.errors import InputError
from macrochem.study.read import read_study
from macrochem.study.template import init_study


def test_study_file_reads_the_table_as_the_keywords_did(tmp_path):
    table = tmp_path / "vials.csv"
    table.write_text("T,lactate,X\n5,-30,3e9\n10,-29,2e9\n")
    (tmp_path / "studies").mkdir()
    keys = {"system": "srb-lactate", "volume": "3 mL", "columns": {"X": "cells"}, "seed": 2}
    (out,) = init_study(tmp_path / "studies" / "may.toml", table=table, **keys)
    stored = tomllib.loads(out.read_text(encoding="utf-8"))
    assert stored == {**keys, "format": 1, "data": "../vials.csv", "condition": "T"}
    assert read_study(out).data_hash == read_study(table, **keys).data_hash


def test_what_is_missing_is_said_in_a_comment_and_can_be_uncommented(tmp_path):
    (tmp_path / "vials.csv").write_text("T,lactate,cells\n5,-30,3e9\n")
    (out,) = init_study(tmp_path / "study.toml", table=tmp_path / "vials.csv")
    text = out.read_text(encoding="utf-8")
    assert "# STILL TO SETTLE: No growth chemistry" in text
    out.write_text(re.sub("(?m)^# (system|volume) =", r"\1 =", text), encoding="utf-8")
    assert read_study(out).measurement_names == ("lactate", "cells")


def test_users_text_cannot_break_the_file(tmp_path):
    (tmp_path / "vials.csv").write_text('"a ""b"" \\ \x7f\nseed = 1",lactate\n5,-30\n6,-29\n')
    credit = 'line\nseed = 1\x00 """ \\'
    (out,) = init_study(tmp_path / "study.toml", table=tmp_path / "vials.csv", system="srb-lactate", credit=credit)
    study = read_study(out)
    assert (study.credit, study.settings, study.conditions) == (credit, {}, ("5", "6"))


@pytest.mark.parametrize("system", system_names())
def test_blank_table_reads_once_it_is_partly_filled_in(tmp_path, system):
    out, table = init_study(tmp_path / "study.toml", system=system)
    headers = table.read_text().strip().split(",")
    table.write_text(",".join(headers) + "\nwarm,1,30,1" + "," * (len(headers) - 4) + "\n")
    assert read_study(out).values.tolist() == [[-29]]


@pytest.mark.parametrize("existing", ["study.toml", "study.csv"])
def test_nothing_is_written_if_either_file_exists(tmp_path, existing):
    (tmp_path / existing).write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        init_study(tmp_path / "study.toml", system="srb-lactate")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(existing, "mine")]
