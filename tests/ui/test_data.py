"""From files to a study with the data widget's controls alone."""

import io

import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem.study.read import Upload

from .hands import Hands

TABLE = b"T,batch,S,acetate (mM)\n10,x,-30,27\n10,y,-29,26\n20,x,-30,28\n20,y,-31,29\n"
VIALS = b"""vial,T,lactate (mM),acetate (mM),sulfate (mM)
a,10,-30.1,27.0,-13.4
b,10,-29.8,27.2,-13.6
c,10,-30.0,2.71,-13.5
d,20,-30.2,28.1,-14.1
e,20,-29.9,27.9,-14.0
f,20,-30.0,28.0,-13.9
"""
UNNAMED = b"""strain,lactate (mM),acetate (mM),sulfate (mM)
WT,-30.1,27.0,-13.4
WT,-29.8,2.72,-13.6
WT,-30.0,27.1,-13.5
mutant,-30.2,28.1,-14.1
mutant,-29.9,27.9,-14.0
mutant,-30.0,28.0,-13.9
"""
COURSE = "flask,hours,glucose (mM),ethanol (mM)\n" + "".join(
    f"{flask},{hour},{50 - hour * pace},{1.7 * hour * pace}\n"
    for flask, pace in (("A", 1), ("B", 1.25), ("C", 1.5))
    for hour in (0, 8, 16, 24)
)


@pytest.fixture
def data(make):
    return make(mc.DataWidget)


@pytest.fixture
def user(data):
    return Hands(data)


def test_a_missing_volume_is_asked_for_by_the_name_of_its_control(data, user, vials):
    user.upload({vials.name: vials.read_bytes()})
    assert data.study is None
    user.find("Culture volume", ["button"])
    user.set("Culture volume", "3 mL")
    user.press("That is my organism")
    assert data.study.to_dict() == mc.read_study(vials, system="srb-lactate", volume="3 mL").to_dict()


def test_roles_units_and_several_conditions_can_be_set(data, user):
    data.system = mc.growth_system("srb-lactate")
    user.upload({"t.csv": TABLE})
    user.set("Read S as", "lactate")
    user.set("Unit of S", "µM")
    user.set("Condition: batch", True)
    assert data.study.conditions == ("x", "y")
    np.testing.assert_allclose(data.study.to_frame()["lactate (mM)"].sort_values(), [-0.031, -0.03, -0.03, -0.029])
    user.set("Condition: T", True)
    assert len(data.study.conditions) == 4
    user.set("Read S as", "not used")
    user.set("all are replicates", True)
    assert (data.study.measurement_names, len(data.study.conditions)) == (("acetate",), 1)
    assert not user.value("Condition: T")


def test_chemistry_is_guessed_openly_but_never_over_the_users_choice(data, user):
    table = {"y.csv": b"rate,glucose,ethanol,CO2\n0.1,-10,5,20\n0.2,-12,8,22\n"}
    user.upload(table)
    assert data.system.find("ethanol")
    assert "guessed from the column names" in user.text
    data.system = mc.growth_system("ecoli-overflow")
    user.upload(table, "Add files")
    assert data.study.system.name == "ecoli-overflow"
    assert "guessed" not in user.text
    assert "Measured but in no reaction: ethanol" in user.text


def test_a_suspect_culture_is_left_out_or_corrected_and_the_file_stays_as_it_was(data, user):
    user.upload({"vials.csv": VIALS})
    assert "c looks suspect: its change in acetate is 2.71 mM" in user.text
    user.press("Leave out c")
    assert (data.study.cultures, user.value("Leave out c")) == (tuple("abdef"), True)
    user.set("Leave out c", False)
    user.set("acetate (mM), row 4", "27.1")
    assert data.study.values[2, 1] == 27.1
    assert "suspect" not in user.text
    assert "2.71" in data.study.edits[0]
    assert data._project.files[0].upload.content == VIALS
    user.set("acetate (mM), row 4", "2.71")
    assert data.study.edits == ()


def test_a_cell_that_stops_the_reading_can_be_corrected(data, user):
    user.upload({"vials.csv": VIALS.replace(b"27.2", b"27.2x")})
    assert data.study is None
    user.set("acetate (mM), row 3", "27.2")
    assert data.study.values[1, 1] == 27.2


def test_a_corrected_file_keeps_the_settings_that_apply_and_names_the_others(data, user):
    user.upload({"run.csv": COURSE.encode()})
    user.set("Window to", "16")
    user.set("Leave out B", True)
    user.set("Skip rows where", "flask: C")
    user.set("glucose (mM), row 2", "51")
    assert data.study.to_frame()["glucose (mM)"].to_dict() == {"A": -17}

    user.upload({"run.csv": COURSE.replace("C,", "D,").replace("A,0,50,", "A,0,52,").encode()}, "Add files")
    assert data.study.to_frame()["glucose (mM)"].to_dict() == {"A": -18, "D": -24}
    assert "were removed: Corrected cells (row 2, glucose (mM)); Skip rows where (flask C)." in user.text
    user.press("Undo")
    assert data.study.to_frame()["glucose (mM)"].to_dict() == {"A": -17}


def test_a_file_of_another_name_is_added_openly_and_can_take_the_place_of_the_first(data, user):
    user.upload({"vials.csv": VIALS})
    user.set("acetate (mM), row 4", "27.1")
    user.upload({"vials v2.csv": VIALS.replace(b"-30.1", b"-30.5")}, "Add files")
    assert "added to the study's other files" in user.text
    user.press("Use it in their place")
    assert (len(data.study.cultures), data.study.values[0, 0], data.study.values[2, 1]) == (6, -30.5, 27.1)


def test_a_setting_that_another_change_spoils_is_removed_by_a_button(data, user):
    user.upload({"vials.csv": VIALS})
    user.set("Scatter of one reading: sulfate", "0.2 mM")
    user.set("Read sulfate (mM) as", "not used")
    assert data.study is None
    user.press("Remove Scatter of one reading (sulfate 0.2 mM)")
    assert data.study.measurement_names == ("lactate", "acetate")


def test_sheets_can_be_chosen_and_each_given_a_condition(data, user):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for name, used in (("first", -30.0), ("second", -20.0)):
            frame = pd.DataFrame({"vial": ["a", "b"], "lactate (mM)": used, "acetate (mM)": -0.9 * used})
            frame.to_excel(book, sheet_name=name, index=False)
    user.upload({"book.xlsx": content.getvalue()})
    user.set("Sheets of book.xlsx: second", True)
    assert data.study.values[:, 0].tolist() == [-20, -20]
    user.set("Sheets of book.xlsx: first", True)
    user.set("Condition of sheet first", "wild type")
    assert data.study.to_frame().groupby(data.study.condition_name)["lactate (mM)"].mean().to_dict() == {
        "wild type": -30,
        "second": -20,
    }


def test_controls_are_picked_from_a_list_and_widened_to_a_pattern(data, user):
    table = VIALS + b"blank 1,10,-1,0,0\nblank 2,20,-2,0,0\n"
    user.upload({"vials.csv": table})
    user.set("Uninoculated controls", "vial: blank 1")
    user.set("Uninoculated controls: vial is", "blank*")
    assert data.study.values[[0, 3], 0] == pytest.approx([-29.1, -28.2])


def test_a_study_file_that_comes_along_supplies_the_keys(data, user):
    keys = b'data = "t.csv"\nsystem = "srb-lactate"\ncondition = "T"\nseed = 3\ncolumns = {S = "lactate"}\n'
    user.upload({"s.toml": keys, "t.csv": TABLE})
    assert (data.study.conditions, data.study.settings) == (("10", "20"), {"seed": 3})
    assert (user.value("Read S as"), user.value("Condition: T")) == ("lactate", True)
    user.set("Read S as", "as its name says")
    assert data.study.measurement_names == ("acetate",)


def test_a_typed_table_is_read_and_a_stray_word_is_not(data, user):
    user.press("Use this table", typed="hello")
    assert "not a table yet" in user.text
    user.press("Use this table", typed=VIALS.decode().replace(",", ", "))
    assert data.study.data_hash == mc.read_study(Upload("v.csv", VIALS), system="srb-lactate").data_hash


@pytest.mark.parametrize("name", ["a.toml", "a.nc", "a.macrochem"])
def test_a_file_that_cannot_be_opened_changes_nothing(name, data, user):
    user.upload({"vials.csv": VIALS})
    study = data.study
    user.upload({name: b"x = 1"}, "Add files")
    assert data.study is study
    assert name in user.text
    assert "unexpectedly" not in user.text


@pytest.mark.parametrize("content", [b"", b"PK\3\4"])
def test_an_unreadable_table_is_explained_and_can_be_removed(content, data, user):
    user.upload({"vials.csv": VIALS})
    user.upload({"a.xlsx": content}, "Add files")
    assert data.study is None
    assert "unexpectedly" not in user.text
    user.press("Remove a.xlsx")
    assert len(data.study.cultures) == 6


def test_a_users_text_stays_text(data, user):
    markup = '<img src=x onerror="alert(1)">'
    user.upload({f"{markup}.tsv": VIALS.replace(b",", b"\t").replace(b"c\t10", markup.encode() + b"\t10")})
    assert f"{markup} looks suspect" in user.text
    drawn = [form.drawing["html"] for form in (data._top, data._settings, data._tables)]
    assert "<img" not in "".join([*drawn, *(block.get("html", "") for block in data._display.content["blocks"])])
