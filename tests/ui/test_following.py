"""A setting stays on its culture or its row when the table changes around it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import macrochem as mc
from macrochem.ui.data.following import counterpart

from .hands import Hands
from .test_data import UNNAMED

HEADER, FIRST, BAD, THIRD, *MUTANTS = UNNAMED.splitlines(keepends=True)
RERUN = b"WT,-29.7,26.9,-13.3\n"


@pytest.fixture
def data(make):
    data = make(mc.DataWidget)
    Hands(data).upload({"t.csv": UNNAMED})
    return data


def drop_again(data, *rows):
    Hands(data).upload({"t.csv": b"".join([HEADER, *rows, *MUTANTS])}, "Add files")


def acetate_of_wild_type(data):
    return data.study.to_frame().query("strain == 'WT'")["acetate (mM)"].tolist()


@pytest.mark.parametrize(
    ("rows", "kept", "words"),
    [
        ((FIRST, THIRD), [27.0, 27.1], "were removed: Leave out (WT #2)"),
        ((FIRST, RERUN, THIRD), [27.0, 26.9, 27.1], "were removed: Leave out (WT #2)"),
        ((BAD, THIRD), [27.1], "WT #2, which you left out, is now called WT #1"),
        ((RERUN, THIRD, FIRST, BAD), [26.9, 27.1, 27.0], "is now called WT #4"),
        ((FIRST, BAD.replace(b"-13.6", b"-13.7"), THIRD), [27.0, 27.1], "with all your settings"),
    ],
)
def test_a_numbered_culture_is_followed_into_a_new_file(data, rows, kept, words):
    Hands(data).set("Leave out WT #2", True)
    drop_again(data, *rows)
    assert acetate_of_wild_type(data) == kept
    assert words in Hands(data).text


def test_it_is_followed_through_a_setting_that_renumbers_and_stays_through_one_that_rescales(data):
    user = Hands(data)
    user.set("Leave out WT #2", True)
    user.set("strain, row 2", "mutant")
    assert acetate_of_wild_type(data) == [27.1]
    user.set("Dilution before measuring: everything", "2")
    assert acetate_of_wild_type(data) == [54.2]


def test_a_correction_follows_its_row_and_never_falls_on_another_with_the_same_value(data):
    user = Hands(data)
    user.set("lactate (mM), row 4", "-31")
    drop_again(data, BAD, THIRD)
    assert data.study.values[:2, 0].tolist() == [-29.8, -31]
    drop_again(data, BAD, RERUN.replace(b"-29.7", b"-30.0"))
    assert data.study.values[:2, 0].tolist() == [-29.8, -30]
    assert "were removed: Corrected cells (row 3, lactate (mM))" in user.text


@settings(derandomize=True, max_examples=60)
@given(st.lists(st.integers(0, 11), unique=True), st.integers(0, 7))
def test_a_record_is_found_in_any_order_and_no_other_is_taken_for_it(order, wanted):
    """Records share two of their three cells with others, as the rows of a time course do."""

    def record(number):
        return {("strain", "WT"), ("flask", number % 2), ("value", number)}

    before = {number: record(number) for number in range(8)}
    after = {place: record(number) for place, number in enumerate(order)}
    assert counterpart(wanted, before, after) == (order.index(wanted) if wanted in order else None)
