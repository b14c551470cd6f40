import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from macrochem.study.units.numerals import AmbiguousNumber, NumberError, parse_number
from macrochem.study.units.parsing import parse_unit

quick = settings(derandomize=True, max_examples=150, deadline=None, database=None)
numbers = st.floats(-1e15, 1e15)
SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3.2×10^9", 3.2e9),
        ("3,2 x 10⁹", 3.2e9),
        ("3.2*10**9", 3.2e9),
        ("10^-3", 0.001),
        ("3.200E+09", 3.2e9),
        ("−29.89", -29.89),
        ("(29.89)", -29.89),
        ("29.89-", -29.89),
        ("+.5", 0.5),
        ("0,123", 0.123),
        ("1234,567", 1234.567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1’234’567", 1234567),
        ("12,34,567", 1234567),
        ("１２．５", 12.5),
    ],
)
def test_spellings_of_a_number_are_read(text, value):
    assert parse_number(text) == (value, 0)


@pytest.mark.parametrize("text", ["", "NA", "n/a", "#N/A", "n.d.", "ND", "NaN", "–", "<LOD"])
def test_marks_for_no_value_are_missing_rather_than_zero(text):
    assert math.isnan(parse_number(text).value)


@pytest.mark.parametrize(
    "text",
    ["13,4x", "inf", "1e999", "1_000", "3.2×109", "1,23,4", "1 2", "1.2.3", "--1", ">100", "<0", "12 ± 1", "1-2", "2³"],
)
def test_what_is_not_one_number_is_refused(text):
    with pytest.raises(NumberError):
        parse_number(text)


def test_below_detection_is_the_interval_from_zero():
    assert parse_number("<0.05") == parse_number("≤ 0,05") == (0.025, 0.025)


def test_one_separator_before_three_digits_needs_the_decimal_mark():
    with pytest.raises(AmbiguousNumber, match=r"1234 or 1\.234"):
        parse_number("1,234")
    assert (parse_number("1,234", ".").value, parse_number("1,234", ",").value) == (1234, 1.234)


@quick
@given(numbers)
def test_python_spelling_round_trips_with_either_mark(value):
    assert parse_number(repr(value), ".").value == parse_number(repr(value).replace(".", ","), ",").value == value


@quick
@given(numbers, st.integers(0, 5), st.sampled_from([",.", ".,", " ,", "\xa0,", "'."]))
def test_grouped_number_is_read_rightly_or_called_ambiguous(value, places, marks):
    text = f"{value:,.{places}f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]).value == float(f"{value:.{places}f}")
    with suppress(AmbiguousNumber):
        assert parse_number(text).value == float(f"{value:.{places}f}")


@quick
@given(st.floats(1, 9.9), st.integers(-20, 20), st.sampled_from(["×", " x ", "·", "*"]))
def test_power_of_ten_equals_exponent_notation(mantissa, exponent, times):
    for power in (f"^{exponent}", str(exponent).translate(SUPERSCRIPT)):
        assert parse_number(f"{mantissa:.3f}{times}10{power}").value == float(f"{mantissa:.3f}e{exponent}")


@quick
@given(st.text(max_size=12) | st.text("0123456789.,-+eEx^<()' ⁹/mLg", max_size=12))
def test_any_text_is_a_number_or_is_refused_with_a_reason(text):
    with suppress(NumberError):
        assert not math.isinf(parse_number(text).value)
    unit = parse_unit(text)
    assert unit is None or 0 < unit.factor < math.inf
