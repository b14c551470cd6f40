import json
from contextlib import suppress
from pathlib import Path

import pytest

from macrochem.errors import InputError
from macrochem.study.read import STUDY_KEYS, Upload, preview, read_study, role_choices
from macrochem.study.study import Study

BASE = 'data = "tables/vials.csv"\nsystem = "srb-lactate"\n'


@pytest.fixture
def study_file(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "vials.csv").write_text("T,lactate,acetate\n5,-30,27\n10,-29,26\n")

    def write(text, encoding="utf-8"):
        (tmp_path / "may.toml").write_text(text, encoding=encoding)
        return tmp_path / "may.toml"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_study_file_describes_the_study(study_file, encoding):
    text = BASE + 'format = 1\ncredit = "Müller"\nsimulated = true\nash = "8%"\nseed = 3\n[prior]\ncell_weight = "x"'
    study = read_study(study_file(text, encoding))
    assert (study.name, study.credit, study.ash, study.system.name) == ("may", "Müller", 0.08, "srb-lactate")
    assert study.simulated == set(study.cultures)
    assert study.settings == {"seed": 3, "prior": {"cell_weight": "x"}}
    assert Study.from_dict(json.loads(json.dumps(study.to_dict()))).data_hash == study.data_hash


def test_keywords_override_the_file_entry_by_entry(study_file):
    path = study_file(BASE + 'condition = "T"\nunits = {lactate = "M", acetate = "M"}')
    study = read_study(path, condition=None, units={"acetate": "mM"})
    assert (study.conditions, study.values[0].tolist()) == (("5", "10"), [-30000, 27])


def test_study_file_can_hold_its_own_chemistry(study_file):
    text = 'data = "tables/vials.csv"\nsubstrate = "lactate"\ncatabolism = "lactate -> acetate + CO2 + 2 H2"\n'
    path = study_file(text + 'anabolism = "medium -> biomass"')
    assert read_study(path).system.find("H2")
    assert read_study(path, system="srb-lactate").system.find("sulfate")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + 'conditon = "T"', 'may.toml: "conditon" is not a key of a study. Did you mean "condition"'),
        (BASE + "format = 2\nnovelty = 1", "format 2 is newer"),
        (BASE + "volume = 3", "not a volume"),
        (BASE + "volume = 3 mL", "not valid TOML.*line 3"),
        (BASE + "window = [16, 0]", "a first and a later time"),
        (BASE + "ash = 8", "below 1"),
        (BASE + 'where = "T = 5"', "a table of columns"),
        (BASE + 'encoding = "klingon"', "not known"),
        ('system = "srb-lactate"', "data must name the table"),
        ('[units]\nlactate = "mM"\n' + BASE, r"below \[units\]"),
        (BASE.replace("vials", "vial"), 'does not exist. Did you mean "vials.csv"'),
    ],
)
def test_bad_study_file_is_refused_with_the_remedy(study_file, text, message):
    with pytest.raises(InputError, match=message):
        read_study(study_file(text))


@pytest.mark.parametrize("value", [True, -1, 1.5, "", "?", [], [None], [[1]], {"a": None}, {1: 2}])
def test_a_wrong_type_in_any_key_raises_nothing_but_an_input_error(value):
    for key in STUDY_KEYS:
        with suppress(InputError):
            read_study(Upload("vials.csv", b"T,lactate\n5,-30\n"), **{"system": "srb-lactate", key: value})


def test_uploaded_study_file_cannot_open_files_on_the_server():
    with pytest.raises(InputError, match="Upload the table itself"):
        read_study(Upload("study.toml", BASE.encode()))


def test_every_key_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "study-file.md").read_text(encoding="utf-8")
    assert [key for key in STUDY_KEYS if f"`{key}`" not in page] == []


def test_preview_shows_a_table_that_cannot_be_read():
    upload = Upload("vials.csv", b"Title\nT,Lactic acid (g/L),X,cells\n5,oops,1,2\n10,-3\n")
    seen = preview(upload, system="srb-lactate", columns={"X": "nonsense"})
    assert seen.headers == ("T", "Lactic acid (g/L)", "X", "cells")
    assert seen.rows == (("5", "oops", "1", "2"), ("10", "-3", "", ""))
    assert (seen.roles, seen.units) == (("ignore", "lactate", "ignore", "cells"), ("", "g/L", "", "cells/vial"))
    assert seen.conditions == ("T",)
    assert set(seen.roles) <= set(role_choices("srb-lactate"))
    assert preview(upload).roles[1] == "lactic acid"


def test_confirming_the_previewed_roles_and_units_changes_nothing(read):
    text = "T,Lactic acid (g/L),H2S consumed (mM),OD600 end\n5,-3,1,0.5\n"
    seen = preview(Upload("vials.csv", text.encode()), system="srb-lactate")
    columns, units = (dict(zip(seen.headers, entries, strict=True)) for entries in (seen.roles, seen.units))
    assert read(text, condition="T", columns=columns, units=units).data_hash == read(text, condition="T").data_hash
