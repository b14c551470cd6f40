"""Every key has a control, and messages name it."""

from pathlib import Path

import pytest

import macrochem as mc
from macrochem.charts.ledger import ledger_table
from macrochem.study.keys.declared import STUDY_KEYS
from macrochem.study.keys.values import FILE_KEYS
from macrochem.study.reading.bottle_entries import ALL_BOTTLE_KEYS
from macrochem.ui.toolkit import fields, shapes
from macrochem.ui.toolkit.advice import on_screen

from .hands import Hands, _Parsed
from .test_data import COURSE

REACTORS = Path(__file__).parents[1] / "data" / "reactors"


def test_every_key_has_a_control_in_plain_words():
    assert set(STUDY_KEYS) - fields.LABELS.keys() == {"format"}
    assert [field.key for field in fields.FIELDS if field.shape is shapes.anything] == []
    assert {field.key for field in fields.section(fields.FILE)} | {"columns", "units"} == set(FILE_KEYS)


def test_the_controls_of_a_reactor_and_a_bottle_say_what_a_study_file_does(make):
    data = make(mc.DataWidget)
    user = Hands(data)
    user.upload({"t.csv": COURSE.encode()})
    typed = {
        "Fed in: rate": "6.9 mL/h",
        "Fed in: glucose": "200 g/L",
        "Fed in, feed 2: volume": "5 mL",
        "Fed in, feed 2: another compound": "ammonium = 2 M",
        "None is left of: glucose": True,
        "Off-gas: flow": "30 L/h",
        "Bottle: vented after each reading": True,
        "Bottle: gas": "dry",
        "Bottle: salinity": "35 g/kg",
        "Phases": "0 to 8; 8-16.5",
        "Other words for not detected": "n.a., no peak",
        "Split labels such as WT-1: flask": "strain, replicate",
    }
    for label, value in typed.items():
        user.set(label, value)
    assert (
        data._project.keys.items()
        >= {
            "fed": [{"rate": "6.9 mL/h", "glucose": "200 g/L"}, {"volume": "5 mL", "ammonium": "2 M"}],
            "negligible": ["glucose"],
            "off_gas": {"flow": "30 L/h"},
            "bottle": {"vented": True, "gas": "dry", "salinity": "35 g/kg"},
            "phases": [[0, 8], [8, 16.5]],
            "below_detection": ["n.a.", "no peak"],
            "split": {"flask": ["strain", "replicate"]},
        }.items()
    )
    offered = {
        control["data-name"] for control in _Parsed(data._settings.drawing["html"]).controls if "data-name" in control
    }
    assert {f"Bottle/{name}" for name in ALL_BOTTLE_KEYS} <= offered


def test_a_fed_batch_opens_with_its_controls_set_and_shows_its_ledger(make):
    data = make(mc.DataWidget)
    user = Hands(data)
    user.upload({path.name: path.read_bytes() for path in REACTORS.glob("samples-drawn.*")})
    assert user.value("Fed in: glucose") == data._project.keys["fed"]["glucose"]
    assert all(cell in user.text for cell in ledger_table(data.study).rows[0])


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("Set condition to one of them.", "Set Condition to one of them."),
        ("If all are replicates, set condition = [].", "If all are replicates, set Condition to none."),
        (
            'volume: "3" has no unit. Write volume = "3 mL".',
            'Culture volume: "3" has no unit. Write Culture volume: 3 mL.',
        ),
        ('Fit with biomass_yield "separate".', "Fit with Yield by condition: “each its own”."),
        (
            'Give volume, or set units to {V = "mL"}.',
            "Give Culture volume, or set Unit to “mL” for V.",
        ),
        ("Set window = [0, 16.5], or not.", "Set Window to 0 to 16.5, or not."),
        ('Give errors = {lactate = "1 mM"}.', "Give Scatter of one reading: “1 mM” for lactate."),
        ("Change phases or window.", "Change Phases or Window."),
        ("Set phases = [[0, 8], [8, 20]].", "Set Phases to 0 to 8; 8 to 20."),
        ("feed and control take every row.", "Feed rows and Uninoculated controls take every row."),
        ("Give volume, or name a column.", "Give Culture volume, or name a column."),
        ("There is nothing to split.", "There is nothing to split."),
        ("Check that window ends in time.", "Check that Window ends in time."),
        ("Add bottle = {vented = true} to the study file.", "Add Bottle: “ticked” for vented after each reading."),
        ("If they are blanks, name them in control.", "If they are blanks, name them in Uninoculated controls."),
        (
            'It changes in time and in culture V8; see "set time".',
            'It changes in time and in culture V8; see "set time".',
        ),
    ],
)
def test_a_key_in_a_message_becomes_the_name_of_its_control(message, words):
    assert "".join(_Parsed(on_screen(message)).words) == words
    assert "".join(_Parsed(on_screen(message, ())).words) == message


def test_a_measurement_is_named_in_words_unless_the_user_named_it_so():
    assert on_screen('Check dry_weight in "dry_weight 2".') == "Check dry weight in &quot;dry_weight 2&quot;."


@pytest.mark.parametrize(
    ("typed", "value"),
    [("16", 16), ("1,5", 1.5), ("1,500", "1,500"), ("2e-3", 0.002), ("12 h", "12 h"), ("inf", "inf")],
)
def test_only_a_plain_number_is_taken_for_one(typed, value):
    assert shapes.number_or_text(typed) == value


def test_a_substrate_that_is_only_fed_can_be_stated_with_the_controls_alone(make):
    data = make(mc.DataWidget)
    user = Hands(data)
    user.upload({"t.csv": (REACTORS / "limited-feed.csv").read_bytes()})
    user.set("Substrate", "glucose")
    user.set("Culture volume", "volume (L)")
    user.set("Read glucose fed (g) as", "glucose, fed")
    user.set("None is left of: glucose", True)
    assert data.study.data_hash == mc.read_study(REACTORS / "limited-feed.toml", negligible=["glucose"]).data_hash


def test_a_known_cell_weight_can_be_typed(make):
    data = make(mc.DataWidget)
    user = Hands(data)
    user.upload({"t.csv": b"vial,glucose (mM),cells (per mL)\na,-10,1.8e9\nb,-10.2,1.9e9\n"})
    user.set("Dry weight of one cell", "0.28 pg ± 10%")
    assert "cell_weight" in data.study.settings["prior"]
