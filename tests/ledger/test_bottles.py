"""Gauge pressures, dry gas, salt, venting and collected gas."""

import numpy as np
import pytest

from macrochem.chemistry.gases import gases, vapour_pressure
from macrochem.errors import InputError

BOTTLE = {"liquid": "50 mL", "headspace": "100 mL", "temperature": "37 C"}
RT = 0.0820574 * 310.15 / 1000  # L atm per mmol
SOLUBILITY = 1.28  # Of methane, in mM/atm.
PER_ATM = 2 / RT + SOLUBILITY


@pytest.fixture
def methanogen(read):
    def methanogen(table, system="methanogen-acetate", **entries):
        return read(table, system=system, condition=[], bottle=BOTTLE | entries)

    return methanogen


def test_vapour_pressures_are_those_of_steam_tables():
    kilopascals = [101.325 * vapour_pressure(273.15 + celsius) for celsius in (25, 37, 60)]
    assert kilopascals == pytest.approx([3.17, 6.28, 19.95], rel=0.005)


@pytest.mark.parametrize(
    ("header", "entries", "atm"),
    [
        ("pressure (atm)", {}, 1.5),
        ("pressure (atm)", {"gauge": True}, 2.5),
        ("gauge pressure (atm)", {}, 2.5),
        ("gauge pressure (atm)", {"gauge": True}, 2.5),
        ("overpressure (atm)", {}, 2.5),
        ("P (barg)", {}, 1 + 1.5 / 1.01325),
        ("P (bar, gauge)", {}, 1 + 1.5 / 1.01325),
        ("P (atm abs)", {"gauge": True}, 1.5),
    ],
)
def test_a_gauge_pressure_gains_one_atm_once(methanogen, change, header, entries, atm):
    study = methanogen(f'acetate,CH4 (%),"{header}"\n-20,10,1.5\n', pressure=header, gas="wet", **entries)
    assert change(study, "methane") == pytest.approx(0.1 * atm * PER_ATM, rel=1e-3)
    assert study.warnings == ()


def test_a_share_of_unknown_basis_is_wet_with_a_warning_of_its_size(methanogen, change):
    table, entries = "acetate,CH4 (%)\n-20,10\n", {"pressure": "1 atm", "temperature": "60 C"}
    unsaid, wet, dry = (methanogen(table, **entries, **more) for more in ({}, {"gas": "wet"}, {"gas": "dry"}))
    assert change(unsaid, "methane") == change(wet, "methane")
    assert change(dry, "methane") / change(wet, "methane") == pytest.approx(1 - 19.95 / 101.325, rel=1e-3)
    assert "19.7% lower" in unsaid.warnings[0] and wet.warnings == dry.warnings == ()


def test_salt_holds_more_carbon_under_the_same_headspace(methanogen, change):
    table, entries = "acetate,CO2 (atm)\n-20,0.2\n", {"pH": 7.0, "headspace": "110 mL"}
    fresh, salty = methanogen(table, **entries), methanogen(table, salinity="0.1 M", **entries)
    assert change(fresh, "CO2") / change(salty, "CO2") == pytest.approx(0.87, abs=0.01)
    assert "13% too low" in fresh.warnings[0] and salty.warnings == ()
    sea, same = (change(methanogen(table, salinity=salt, **entries), "CO2") for salt in ("35 g/kg", "0.72 M"))
    assert sea == pytest.approx(same)


def test_salt_drives_methane_out_of_the_liquid():
    methane = gases()["methane"]
    assert 0.75 < methane.dissolved(298.15, 7, 0.72) / methane.dissolved(298.15, 7) < 0.9


HYDROGEN = "H2 start (%),H2 end (%),{}\n80,30,{}\n"


def test_each_end_needs_its_own_pressure(methanogen, change):
    def read(headers, cells, **entries):
        entries = {"pressure": "pressure", "gas": "wet", **entries}
        return methanogen(HYDROGEN.format(headers, cells), "methanogen-hydrogen", **entries)

    expected = pytest.approx((0.3 * 0.8 - 0.8 * 2) * (2 / RT + 0.752), rel=1e-3)
    assert change(read("pressure start (atm),pressure end (atm)", "2,0.8"), "H2") == expected
    stated = read("pressure end (atm)", "0.8", start_pressure="2 atm")
    assert (change(stated, "H2"), stated.warnings) == (expected, ())
    assert "start_pressure" in read("pressure (atm)", "0.8").warnings[0]
    for name in ("pressure", "pressure end (atm)"):
        with pytest.raises(InputError, match="pressure at the start"):
            read("pressure end (atm)", "0.8", pressure=name)
    with pytest.raises(InputError, match="pressure at the end"):
        read("pressure start (atm)", "2")


def test_a_gas_that_starts_at_zero_needs_no_start_pressure(methanogen):
    table = "acetate,CH4 start (%),CH4 end (%),pressure end (atm)\n-20,0,20,1.3\n"
    assert methanogen(table, pressure="pressure", gas="wet").warnings == ()


def bottle_run(vented, sample=0.0, skipped=()):
    """Six days of a bottle that starts under dry N2, where each day turns 10 mM of acetate into methane."""
    liquid, gas, vapour = 0.05, 0.1, 0.062
    nitrogen, methane, acetate, rows = (1 - vapour) * gas / RT, 0.0, 70.0, []
    for day in range(7):
        partial = methane / (gas / RT + SOLUBILITY * liquid)
        dry = partial + nitrogen * RT / gas
        share = "" if day in skipped else 100 * partial / dry
        rows.append(f"{day},{acetate},{share},{dry + vapour}\n")
        lost = max(0, 1 - 1 / (dry + vapour)) if vented else 0
        methane -= lost * partial * gas / RT + sample * SOLUBILITY * partial
        nitrogen, liquid, gas = nitrogen * (1 - lost), liquid - sample, gas + sample
        methane, acetate = methane + 10 * liquid, acetate - 10
    return "day,acetate (mM),CH4 (%),pressure (atm)\n" + "".join(rows)


@pytest.mark.parametrize(("vented", "millilitres"), [(True, 0), (True, 3), (False, 3)])
def test_venting_and_sampling_lose_no_methane(read, change, vented, millilitres):
    bottle = BOTTLE | {"pressure": "pressure", "gas": "dry", "vented": vented}
    table = bottle_run(vented, millilitres / 1000)
    study = read(table, system="methanogen-acetate", bottle=bottle, sampled=f"{millilitres} mL")
    assert (change(study, "acetate"), change(study, "methane")) == pytest.approx((-60, 60), rel=1e-3)


def test_a_column_of_the_liquid_left_says_as_much_as_the_samples(read, change):
    header, *rows = bottle_run(False, 0.003).splitlines()
    table = f"{header},V (mL)\n" + "".join(f"{row},{50 - 3 * day}\n" for day, row in enumerate(rows))
    study = read(table, system="methanogen-acetate", volume="V", bottle=BOTTLE | {"pressure": "pressure", "gas": "dry"})
    assert change(study, "methane") == pytest.approx(60, rel=1e-3)


def test_a_venting_counts_even_if_its_gas_was_not_analysed(methanogen, change):
    study = methanogen(bottle_run(True, skipped=(3, 5)), pressure="pressure", gas="dry", vented=True)
    assert change(study, "methane") == pytest.approx(60, rel=0.005)


@pytest.mark.parametrize(
    ("table", "entries", "message"),
    [
        (bottle_run(True), {"pressure": "1.2 atm", "vented": True}, "Name its column"),
        ("acetate,CH4 (%),P (atm)\n-20,10,1.2\n", {"pressure": "P", "vented": True}, "needs a time course"),
        ("acetate,CH4 (%),P (atm)\n-20,10,0\n", {"pressure": "P"}, "gauge = true"),
        ("acetate,CH4 (%),P (barg)\n-20,10,1\n", {"pressure": "P", "gauge": False}, "gauge is false"),
        ("acetate,CH4 (%)\n-20,10\n", {"pressure": "1 atm", "gas": "damp"}, "dry"),
        ("acetate,CH4 (%)\n-20,10\n", {"pressure": "1 atm", "salinity": 35}, "salinity"),
        ("acetate,CH4 (%)\n-20,10\n", {"pressure": "0.1 atm", "temperature": "60 C", "gas": "dry"}, "vapour alone"),
    ],
)
def test_a_bottle_that_cannot_be_so_is_refused(methanogen, table, entries, message):
    with pytest.raises(InputError, match=message):
        methanogen(table, **entries)


@pytest.mark.parametrize(
    ("unit", "mmol"),
    [("NmL", 100 / 22.414), ("mL at 25 C", 100 / 24.465), ("mL wet at 37 C", 100 / 25.45 * (1 - 6.28 / 101.325))],
)
def test_gas_produced_over_time_is_a_course_less_its_blanks(read, change, unit, mmol):
    rows = [
        f"{name},{day},{5 - used * day},{gas * day}\n"
        for name, used, gas in (("a", 1, 30), ("blank", 0, 5))
        for day in range(5)
    ]
    table = "bottle,day,acetate (mmol),methane produced\n" + "".join(rows)
    study = read(table, system="methanogen-acetate", control={"bottle": "blank"}, units={"methane produced": unit})
    assert change(study, "methane") == pytest.approx(mmol, rel=1e-3)
    (entry,) = (entry for entry in study.ledger if entry.measurement == "methane")
    assert np.array([entry.gas, entry.blank, entry.made]) == pytest.approx(np.array([1.2, 0.2, 1]) * mmol, rel=1e-3)


def test_gas_produced_must_be_a_running_total_at_a_known_temperature(read):
    table = "day,acetate (mmol),methane produced ({})\n0,5,0\n1,3,40\n2,2,20\n"
    with pytest.raises(InputError, match="running total"):
        read(table.format("NmL"), system="methanogen-acetate")
    with pytest.raises(InputError, match='"mL at 25 C"'):
        read(table.format("mL"), system="methanogen-acetate")
