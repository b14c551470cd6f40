import subprocess
import sys
import tomllib
from importlib.resources import files

import pytest

from macrochem.chemistry.compounds import find_compound
from macrochem.errors import InputError

TABLE = tomllib.loads(files("macrochem.chemistry").joinpath("compounds.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("Sulphate", "sulfate"),
        ("SO42-", "sulfate"),
        ("LACTIC_ACID", "lactic acid"),
        ("L-lactate", "lactate"),
        ("C3H5O3-", "lactate"),
        ("CH3COO-", "acetate"),
        ("Glc", "glucose"),
        ("C6H12O6", "glucose"),
        ("etoh", "ethanol"),
        ("DIC", "bicarbonate"),
        ("oxygen", "O2"),
        ("co2", "CO2"),
        ("Co", "Co"),
        ("C8H7O4-", "C8H7O4-"),
        ("Yeast extract", "medium"),
    ],
)
def test_a_compound_is_found_by_name_synonym_or_formula(typed, name):
    assert find_compound(typed).name == name


@pytest.mark.parametrize("typed", ["temperature", "pH", "OD600", "", "Glu", "C" * 10_000, None])
def test_other_words_are_not_compounds(typed):
    assert find_compound(typed) is None


def test_no_name_or_synonym_is_claimed_twice():
    for name, entry in TABLE.items():
        assert {find_compound(spelling).name for spelling in (name, *entry.get("synonyms", ()))} == {name}


def test_the_forms_of_a_pool_differ_only_in_protons_and_water():
    for name in TABLE:
        form = find_compound(name)
        head = find_compound(form.pool)
        assert (form.carbon, form.electrons) == (head.carbon, head.electrons), name


@pytest.mark.parametrize(
    "forms", ["lactate,lactic acid", "H2S,HS-", "NH3,NH4+", "CO2,HCO3-,H2CO3,CO3-2", "C8H7O4-,C8H8O4"]
)
def test_acid_and_base_share_a_pool(forms):
    assert len({find_compound(form).pool for form in forms.split(",")}) == 1


def test_isomers_and_oxidation_states_do_not_share_a_pool():
    assert len({find_compound(name).pool for name in ("glucose", "fructose", "Fe+2", "Fe+3", "Cu+", "Cu+2")}) == 6


@pytest.mark.parametrize(
    ("name", "electrons"),
    [("glucose", 24), ("lactate", 12), ("biomass", 4.2), ("O2", -4), ("HS-", 8), ("nitrate", -8), ("Fe+2", 1)]
    + [(name, 0) for name in ("bicarbonate", "ammonium", "sulfate", "phosphate", "Fe+3", "NaCl")],
)
def test_degree_of_reduction_is_the_textbook_value(name, electrons):
    assert find_compound(name).electrons == pytest.approx(electrons)


@pytest.mark.parametrize(("name", "mass"), [("glucose", 180.16), ("lactic acid", 90.08), ("biomass", 24.63)])
def test_molar_mass_is_the_textbook_value(name, mass):
    assert find_compound(name).molar_mass == pytest.approx(mass, abs=0.01)


def test_a_users_isomer_has_its_own_pool_and_a_users_synonym_does_not():
    extra = {"dihydroxyacetone": "C3H6O3", "sugar": "glucose"}
    assert find_compound("Dihydroxyacetone", extra).pool != find_compound("lactic acid", extra).pool
    assert find_compound("sugar", extra) == find_compound("glucose")


@pytest.mark.parametrize("extra", [{"x": "Qq"}, {"x": 3}, {"biomass": "CH2O"}, {"x": "CO", "X": "CO2"}, ["x"]])
def test_bad_user_compounds_are_refused(extra):
    with pytest.raises(InputError, match="compounds"):
        find_compound("glucose", extra)


def test_chemistry_runs_without_the_heavy_libraries():
    code = (
        "import sys; from macrochem.chemistry.system import growth_system;"
        "growth_system('oxalate').species[0].molar_mass;"
        "assert not {'numpy', 'pandas', 'sympy', 'pymc'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
