import numpy as np
import pytest

from macrochem.chemistry.compounds import find_compound
from macrochem.chemistry.gases import gases
from macrochem.errors import InputError
from macrochem.study.reading.bottle import read_bottle
from macrochem.study.units.gases import gas_unit, whole_bottle_unit

SERUM = {"liquid": "50 mL", "headspace": "110 mL", "temperature": "37 C", "pH": 7.0, "pressure": "1 atm"}
METHANE = find_compound("CH4")


def from_gas(reading, unit, name="CH4", **entries):
    species = find_compound(name)
    return reading * read_bottle(SERUM | entries).from_gas(species, gas_unit(unit, species), reading, name).factor


@pytest.mark.parametrize(
    ("pool", "solubility", "pk"),
    [("CO2", 25.3, 6.30), ("H2", 0.752, None), ("methane", 1.28, None), ("O2", 1.08, None), ("sulfide", 76.4, 6.80)],
)
def test_constants_at_37_degrees_are_those_of_phreeqc(pool, solubility, pk):
    assert gases()[pool].solubility(310.15) == pytest.approx(solubility, rel=0.005)
    assert gases()[pool].pk(310.15)[:1] == pytest.approx([pk] if pk else [], abs=0.005)


@pytest.mark.parametrize(("name", "share"), [("H2", 0.99), ("CH4", 0.99), ("DIC", 0.36), ("HS-", 0.31)])
def test_share_of_a_serum_bottle_that_is_in_the_headspace(name, share):
    conversion = read_bottle(SERUM).from_liquid(find_compound(name), 0.1, name)
    assert conversion.headspace_share == pytest.approx(share, rel=0.02)
    assert conversion.factor * (1 - conversion.headspace_share) == pytest.approx(1)


@pytest.mark.parametrize(
    ("reading", "unit"),
    [
        (24.3, "%"),
        (24.3, "% (v/v)"),
        (24.3, "vol%"),
        (243000, "ppm"),
        (243000, "ppmv"),
        (24.62, "kPa"),
        (246.2, "mbar"),
        (12.15, "mL"),
        (11.13, "NmL"),
        (11.13, "mL STP"),
        (9.93, "µmol/mL gas"),
        (0.4966, "mmol in headspace"),
    ],
)
def test_every_gas_unit_gives_the_same_bottle(reading, unit):
    # 9.93 mM of liquid's worth in the gas, and 0.243 atm × 1.55 mM/atm dissolved.
    assert from_gas(reading, unit, headspace="50 mL", temperature="25 °C") == pytest.approx(10.31, rel=0.005)


def test_gas_and_liquid_readings_of_one_bottle_agree():
    carbon = gases()["CO2"]
    dissolved = 0.2 * carbon.solubility(310.15) * (1 + 10 ** (7 - carbon.pk(310.15)[0]))
    liquid = read_bottle(SERUM).from_liquid(find_compound("DIC"), dissolved, "DIC")
    assert from_gas(20, "%", "CO2") == pytest.approx(dissolved * liquid.factor, rel=0.005)
    assert "36" in liquid.sentence and "pH 7" in liquid.sentence and not liquid.warnings


@pytest.mark.parametrize(
    "entries", [{"temperature": "310.15 K"}, {"temperature": 37}, {"temperature": "98.6 °F"}, {"pressure": "0 psig"}]
)
def test_entries_in_other_units(entries):
    assert from_gas(10, "%", **entries) == pytest.approx(from_gas(10, "%"))


def test_an_entry_may_name_a_column():
    columns = {"P": (np.array([1.0, 2.0, np.nan]), "atm", "P (atm)")}
    bottle = read_bottle(SERUM | {"pressure": "P"}, columns.get)
    conversion = bottle.from_gas(METHANE, gas_unit("%", METHANE), np.full(3, 10.0), "CH4")
    assert conversion.factor == pytest.approx(from_gas(1, "%") * columns["P"][0], nan_ok=True)
    assert "1 to 2 atm" in conversion.sentence


@pytest.mark.parametrize(
    ("header", "name", "unit"),
    [
        ("sulfide", "sulfide", "ppm"),
        ("dissolved oxygen", "O2", "%"),
        ("DIC", "DIC", "ppm"),
        ("ethanol", "ethanol", "%"),
        ("CH4", "CH4", "mM"),
        ("CH4", "CH4", "% w/v"),
    ],
)
def test_readings_of_the_liquid_are_not_taken_for_gas(header, name, unit):
    assert gas_unit(unit, find_compound(name), header) is None


def test_ph_and_pressure_are_asked_for_only_where_they_matter():
    bottle = read_bottle(SERUM | {"pH": None, "pressure": None})
    assert bottle.from_gas(METHANE, gas_unit("kPa", METHANE), 10, "CH4").factor > 0
    assert bottle.from_liquid(find_compound("acetate"), 10, "acetate") is None
    with pytest.raises(InputError, match="Add pressure"):
        bottle.from_gas(METHANE, gas_unit("%", METHANE), 10, "CH4")
    with pytest.raises(InputError, match="Add pH"):
        bottle.from_liquid(find_compound("sulfide"), 10, "sulfide")


def test_a_total_is_not_quietly_multiplied_as_if_dissolved():
    bottle = read_bottle(SERUM)
    with pytest.raises(InputError, match="mM whole bottle"):
        bottle.from_liquid(METHANE, 10.0, "CH4")
    assert "mM whole bottle" in bottle.from_liquid(METHANE, 1.0, "CH4").warnings[0]
    assert not bottle.from_liquid(METHANE, 1.0, "dissolved CH4").warnings
    assert whole_bottle_unit("mM whole bottle") == "mM"


def test_more_gas_than_the_bottle_holds_is_refused_as_vented():
    with pytest.raises(InputError, match="vented"):
        from_gas(900, "mL")


def test_all_faults_come_in_one_message():
    with pytest.raises(InputError) as caught:
        read_bottle(
            {"liquid": 50, "temperature": 310, "pH": True, "presure": "1 atm", "vented": "yes", "flushed": True}
        )
    for part in (
        "headspace is missing",
        'liquid: "50"',
        "125 °C",
        'pH: "True"',
        'mean "pressure"',
        "true or false",
        "flushed",
    ):
        assert part in str(caught.value)
