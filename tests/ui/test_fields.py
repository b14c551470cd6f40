"""Every key has a control, and messages name it."""

import pytest

from macrochem.study.keys.declared import STUDY_KEYS
from macrochem.study.keys.values import FILE_KEYS
from macrochem.ui.toolkit import fields, shapes
from macrochem.ui.toolkit.advice import on_screen

from .hands import _Parsed


def test_every_key_has_a_control_in_plain_words():
    assert set(STUDY_KEYS) - fields.LABELS.keys() == {"format"}
    assert [field.key for field in fields.FIELDS if field.shape is shapes.anything] == []
    assert {field.key for field in fields.section(fields.FILE)} | {"columns", "units"} == set(FILE_KEYS)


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
        ('Give errors = {lactate = "1 mM"}.', "Give Scatter of one reading: lactate 1 mM."),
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


@pytest.mark.parametrize(
    ("typed", "value"),
    [("16", 16), ("1,5", 1.5), ("1,500", "1,500"), ("2e-3", 0.002), ("12 h", "12 h"), ("inf", "inf")],
)
def test_only_a_plain_number_is_taken_for_one(typed, value):
    assert shapes.number_or_text(typed) == value
