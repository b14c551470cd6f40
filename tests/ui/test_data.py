import io

import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem.study.read import Upload

TABLE = b"T,batch,S,acetate (mM)\n10,x,-30,27\n10,y,-29,26\n20,x,-30,28\n20,y,-31,29\n"


@pytest.fixture
def data(make):
    return make(mc.DataWidget)


def test_a_missing_volume_is_asked_for_and_then_used(data, vials, shown):
    data._upload([Upload(vials.name, vials.read_bytes())])
    assert data.study is None
    assert "volume" in shown(data)
    data._form.volume.value = "3 mL"
    expected = mc.read_study(vials, system="srb-lactate", volume="3 mL")
    assert data.study.to_dict() == expected.to_dict()


def test_roles_units_and_the_condition_can_be_corrected(data):
    data.system = mc.growth_system("srb-lactate")
    data._upload([Upload("t.csv", TABLE)])
    form = data._form
    form.rows["S"].role.value = "lactate"
    form.rows["S"].unit.value = "M"
    form.condition.value = "batch"
    assert data.study.conditions == ("x", "y")
    np.testing.assert_allclose(data.study.to_frame()["lactate (mM)"].sort_values(), [-31e3, -30e3, -30e3, -29e3])
    form.rows["S"].role.value = "ignore"
    form.condition.value = ()
    assert (data.study.measurement_names, len(data.study.conditions)) == (("acetate",), 1)


def test_chemistry_is_guessed_openly_but_never_over_the_users_choice(data, shown):
    table = Upload("y.csv", b"rate,glucose,ethanol,CO2\n0.1,-10,5,20\n0.2,-12,8,22\n")
    data._upload([table])
    assert data.system.name == "yeast-glucose"
    assert "Check the chemistry" in shown(data)
    data._chemistry.value = "lactic-fermentation"
    data._upload([table])
    assert data.study.system.name == "lactic-fermentation"
    assert "Check the chemistry" not in shown(data)


def test_another_sheet_can_be_chosen(data):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for name, used in (("first", -30.0), ("second", -20.0)):
            frame = pd.DataFrame({"T": [1, 2], "lactate (mM)": used, "acetate (mM)": -0.9 * used})
            frame.to_excel(book, sheet_name=name, index=False)
    data._upload([Upload("book.xlsx", content.getvalue())])
    data._form.sheet.value = "second"
    assert data.study.values[0, 0] == -20


def test_a_study_file_that_comes_along_supplies_the_keys(data):
    keys = b'data = "t.csv"\nsystem = "srb-lactate"\ncondition = "T"\nseed = 3\ncolumns = {S = "lactate"}\n'
    data._upload([Upload("s.toml", keys), Upload("t.csv", TABLE)])
    assert (data.study.conditions, data.study.settings) == (("10", "20"), {"seed": 3})
    assert data._form.rows["S"].role.value == "lactate"


@pytest.mark.parametrize(
    ("typed", "message"),
    [("condition = ", "Other keys"), ('data = "other.csv"', "set by the upload"), ("cell_weight = 3", "not known")],
)
def test_bad_keys_are_explained_and_can_be_taken_back(data, shown, typed, message):
    data._upload([Upload("t.csv", b"T,lactate,acetate\n1,-30,27\n2,-30,28\n")])
    data._form.more.value = typed
    assert data.study is None
    assert message in shown(data)
    data._form.more.value = ""
    assert data.study is not None


@pytest.mark.parametrize("upload", [Upload("a.csv", b""), Upload("a.xlsx", b"PK\3\4"), Upload("a.toml", b"x = 1")])
def test_an_unreadable_upload_takes_the_earlier_result_away(upload, study, make, shown):
    app = make(mc.App, study)
    app.explorer.wait()
    app.data._upload([upload])
    assert app.data._display.status["state"] == "error"
    assert "unexpectedly" not in shown(app.data)
    assert (app.explorer.fit, app.export.code) == (None, "")
    app.data._example.value = "scenario1"
    assert app.explorer.wait().study.name.startswith("Scenario 1")
