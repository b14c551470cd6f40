import csv
import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from macrochem.chemistry.balance import balance
from macrochem.errors import InputError

PUBLISHED = Path(__file__).resolve().parents[3] / "shared" / "data" / "balanced_reactions.csv"
PAPER = [
    "C3H5O3- + 0.5 SO4-2 -> C2H3O2- + HCO3- + 0.5 H2S",
    "0.35 C3H5O3- + 0.2 NH4+ + 0.1 H+ -> CH1.8O0.5N0.2 + 0.05 HCO3- + 0.4 H2O",
    "2 C2O4-2 + 2 H2O + O2 -> 4 HCO3-",
    "0.5 C2O4-2 + 0.2 NH4+ + 0.1 H2O + 0.8 H+ -> CH1.8O0.5N0.2 + 0.8 O2",
]
SUPPLEMENT = "0.3354 C3H5O3- + 0.158 NH4+ + 0.1712 H+ -> CH1.613O0.557N0.158 + 0.0063 HCO3- + 0.4305 H2O"


def printed_coefficients(equation):
    return {
        term.split()[-1]: sign * float(term.split()[0] if " " in term else 1)
        for side, sign in zip(equation.split(" -> "), (-1, 1), strict=True)
        for term in side.split(" + ")
    }


def assert_reproduced_from_species(equation, tolerance=1e-12):
    printed = printed_coefficients(equation)
    scale = next((value for name, value in printed.items() if "." in name), -next(iter(printed.values())))
    expected = {name: value / scale for name, value in printed.items()}
    for left_out in ((), ("H2O", "H+")):
        sides = ([name for name in printed if printed[name] * sign > 0 and name not in left_out] for sign in (-1, 1))
        text = " -> ".join(" + ".join(side) for side in sides)
        assert balance(text).coefficients == pytest.approx(expected, abs=tolerance), text


@pytest.mark.parametrize("equation", PAPER)
def test_the_papers_reactions_follow_from_their_species(equation):
    assert_reproduced_from_species(equation)


def test_the_supplements_reaction_follows_from_its_species():
    assert_reproduced_from_species(SUPPLEMENT, tolerance=5.1e-5)


@pytest.mark.skipif(not PUBLISHED.exists(), reason="../shared/data/balanced_reactions.csv is not beside the repository")
def test_published_reactions_follow_from_their_species():
    rows = list(csv.DictReader(PUBLISHED.read_text(encoding="utf-8").splitlines()))
    assert rows
    for row in rows:
        assert_reproduced_from_species(row["equation"])
        assert balance(row["equation"]).coefficients == printed_coefficients(row["equation"])


@pytest.mark.parametrize("equation", [*PAPER, SUPPLEMENT])
def test_given_coefficients_are_kept_even_if_rounded(equation):
    assert balance(equation).coefficients == printed_coefficients(equation)


@pytest.mark.parametrize(
    ("text", "balanced"),
    [
        ("glucose+O2→CO2", "glucose + 6 O2 -> 6 CO2 + 6 H2O"),
        ("NH4++NO2-=>N2", "ammonium + nitrite -> N2 + 2 H2O"),
        ("4H2+SO4--->HS-", "4 H2 + sulfate + H+ -> bisulfide + 4 H2O"),
        ("Fe3+ + H2 = Fe+2", "ferric iron + 0.5 H2 -> ferrous iron + H+"),
        ("H2 + 1/4 CO2 --> CH4", "H2 + 0.25 CO2 -> 0.25 methane + 0.5 H2O"),
        ("H2 + CO2 -> CH4 + 2 H2O", "4 H2 + CO2 -> methane + 2 H2O"),
        ("glucose + 1 O2 -> CO2", "0.166667 glucose + O2 -> CO2 + H2O"),
        ("acetate -> CH4 + HCO3- + H2O", "acetate + H2O -> methane + bicarbonate"),
        ("CO2 + OH- -> CO3-2", "CO2 + 2 OH- -> carbonate + H2O"),
        ("11 glucose -> 2,3-butanediol + CO2", "11 glucose -> 12 2,3-butanediol + 18 CO2 + 6 H2O"),
        ("glucose -> 2 formate + acetate + ethanol", "glucose + H2O -> 2 formate + acetate + ethanol + 3 H+"),
        ("glucose + O2 -> 1.5 ethanol + CO2", "glucose + 1.5 O2 -> 1.5 ethanol + 3 CO2 + 1.5 H2O"),
        ("peptone -> biomass", "medium -> biomass"),
    ],
)
def test_missing_coefficients_water_and_protons_are_filled_in(text, balanced):
    assert str(balance(text)) == balanced
    assert str(balance(balanced)) == balanced


def test_coefficients_are_exact_and_keyed_as_typed():
    reaction = balance("Glc -> glycerol + CO₂")
    assert [amount for _, amount in reaction.terms] == [-1, Fraction(12, 7), Fraction(6, 7), Fraction(-6, 7)]
    assert list(reaction.coefficients) == ["Glc", "glycerol", "CO₂", "H2O"]
    assert reaction.formulas() == "C6H12O6 + 0.857143 H2O -> 1.71429 C3H8O3 + 0.857143 CO2"


def test_a_pools_coefficient_sums_its_forms():
    reaction = balance("acetate + 2 O2 -> CO2 + HCO3-")
    assert (reaction.coefficient("CO2"), reaction.coefficient("sulfate")) == (2.0, 0.0)


@pytest.mark.parametrize(
    ("text", "acetate"),
    [
        ("2 lactate + sulfate -> acetate + CO2 + HS-", 2),
        ("sulfate + lactate -> acetate + CO2 + HS-", 2),
        ("glucose + O2 -> acetate + CO2", 2),
        ("propionate -> acetate + HCO3- + H2", 1),
    ],
)
def test_incomplete_oxidation_gives_one_acetate_per_three_carbons_and_says_so(text, acetate):
    reaction = balance(text)
    assert reaction.coefficient("acetate") == reaction.coefficient("CO2") == acetate
    assert "three carbons" in reaction.note


def test_coefficients_override_the_acetate_convention():
    reaction = balance("glucose + 4 O2 -> acetate + 4 CO2")
    assert (reaction.coefficient("acetate"), reaction.note) == (1, "")


@pytest.mark.parametrize(
    "text",
    [
        "glucose -> formate + acetate + ethanol",
        "glucose + O2 -> ethanol + CO2",
        "glucose -> lactate + ethanol + acetate + CO2 + H2",
        "ethanol + O2 -> acetate + CO2",
        "glucose + O2 + NH3 -> biomass + CO2",
    ],
)
def test_an_ambiguous_reaction_comes_with_an_example_that_works(text):
    with pytest.raises(InputError, match="ambiguous") as refusal:
        balance(text)
    balance(re.search('for example "(.*)"', str(refusal.value))[1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("glucose -> biomass + CO2", r"N \(nitrogen\).*ammonium"),
        ("lactate + sulfate -> acetate + HCO3-", r"S \(sulfur\).*no product"),
        ("glucose -> ethanol", "electrons cannot be balanced"),
        ("glucose + CO2 -> ethanol", "CO2 as a product"),
        ("glucose -> lactate + CO2", "without CO2"),
        ("glucose -> 3 ethanol + 2 CO2", r"C \(carbon\): 6 on the left, 8 on the right"),
        ("glucose + 5 O2 -> CO2 + H2O", "electrons.*6 O2"),
        ("glucose + 6 O2 -> 6 CO2 + 5 H2O", r"O \(oxygen\)"),
        ("glucose -> 2 lactate + 3 H+", "charge"),
        ("0.36 lactate + NH4+ -> biomass + HCO3-", "electrons"),
        (SUPPLEMENT.replace("0.3354", "0.3364"), "carbon"),
        ("glucos -> ethanol", 'Did you mean "glucose"'),
        ("glucose + O2", "one arrow"),
        ("glucose -> ethanol -> CO2", "one arrow"),
        ("glucose + -> CO2", "no species"),
        ("H2 + 0,5 O2 -> H2O", "decimal point"),
        ("H2 + 1/0 O2 -> H2O", "above zero"),
        ("glucose -> Glc", "once"),
        ("H2 + " * 40 + "O2 -> H2O", "limit of 30"),
        ("H2 + " * 500, "limit of 2,000"),
        (None, "is text"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_reaction_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        balance(text)


sides = st.lists(
    st.tuples(
        st.sampled_from(["", "", "", "1 ", "2 ", "1/2 "]),
        st.sampled_from(["glucose", "acetate", "ethanol", "CO2", "O2", "H2", "H2O", "H+", "OH-", "NH4+", "biomass"]),
    ).map("".join),
    min_size=1,
    max_size=3,
).map(" + ".join)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(sides, sides)
def test_whatever_is_accepted_conserves_elements_and_charge(left, right):
    with suppress(InputError):
        terms = balance(f"{left} -> {right}").terms
        assert sum(species.charge * amount for species, amount in terms) == 0
        for element in "CHON":
            assert sum(species.composition.count(element) * amount for species, amount in terms) == 0
