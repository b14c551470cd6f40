from collections import Counter
from contextlib import suppress
from fractions import Fraction

import periodictable
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from macrochem.chemistry.formula import MAX_NESTING, parse_formula
from macrochem.errors import InputError

repeatable = settings(derandomize=True, deadline=None, database=None, max_examples=100)

atoms = st.tuples(st.sampled_from(["C", "H", "O", "N", "S", "P", "Fe", "Cl", "Co"]), st.integers(1, 19))
bodies = st.recursive(
    atoms.map(lambda atom: (f"{atom[0]}{atom[1] if atom[1] > 1 else ''}", Counter({atom[0]: atom[1]}))),
    lambda parts: st.tuples(st.lists(parts, min_size=1, max_size=3), st.integers(1, 3)).map(
        lambda group: (
            f"({''.join(text for text, _ in group[0])}){group[1]}",
            sum([counts for _, counts in group[0]] * group[1], Counter()),
        )
    ),
    max_leaves=6,
).filter(lambda body: "(" * (MAX_NESTING + 1) not in body[0])


@repeatable
@given(bodies)
def test_brackets_multiply_out_as_in_periodictable(body):
    text, counts = body
    assert dict(parse_formula(text).atoms) == counts
    assert {element.symbol: count for element, count in periodictable.formula(text).atoms.items()} == counts


@repeatable
@given(bodies, st.integers(1, 6), st.sampled_from("+-"), st.sampled_from(["{s}{n}", "^{n}{s}", " {n}{s}", "({n}{s})"]))
def test_a_charge_never_changes_the_atoms(body, size, sign, spelling):
    formula = parse_formula(body[0] + spelling.format(n=size, s=sign))
    assert (dict(formula.atoms), formula.charge) == (body[1], int(f"{sign}{size}"))


@repeatable
@given(st.text(max_size=30) | st.text("CHONFe0123456789.()[]^+- ₂²⁻", max_size=20))
def test_any_text_is_a_formula_or_an_input_error(text):
    with suppress(InputError):
        assert all(count > 0 for _, count in parse_formula(text).atoms)


@pytest.mark.parametrize("text", ["SO4^2-", "SO4 2-", "SO4--", "SO₄²⁻", "SO4^-2", "SO4^{2-}", "[SO4]2-", "SO4−2(aq)"])
def test_sulfate_is_the_same_in_every_spelling(text):
    assert parse_formula(text) == parse_formula("SO4-2")


@pytest.mark.parametrize(
    ("text", "counts", "charge"),
    [
        ("Fe3+", {"Fe": 1}, 3),
        ("Fe+3", {"Fe": 1}, 3),
        ("S2-", {"S": 1}, -2),
        ("O2-", {"O": 2}, -1),
        ("NH4+", {"N": 1, "H": 4}, 1),
        ("CH3CH(OH)CO2-", {"C": 3, "H": 5, "O": 3}, -1),
        ("[Fe(CN)6]3-", {"Fe": 1, "C": 6, "N": 6}, -3),
        ("CH1.8O0.5N0.2", {"C": 1, "H": Fraction(9, 5), "O": Fraction(1, 2), "N": Fraction(1, 5)}, 0),
    ],
)
def test_a_digit_is_a_count_or_a_charge_as_a_chemist_reads_it(text, counts, charge):
    formula = parse_formula(text)
    assert (dict(formula.atoms), formula.charge) == (counts, charge)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no atoms"),
        ("Xx2", "not an element"),
        ("C(OH", "missing"),
        ("C(OH]", "closes no bracket"),
        ("C02", "letter O"),
        ("C6H1206", "letter O"),
        ("CrO42-", r"CrO4\^2-"),
        ("CH1,8", "cannot be read"),
        ("(" * 9 + "C" + ")" * 9, "limit of 8"),
        ("C" * 201, "limit of 200"),
        ("(C9999)9999", "limit of 1,000,000"),
        ("Fe+1000", "limit of 99"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_formula(text)
