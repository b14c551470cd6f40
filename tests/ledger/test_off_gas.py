"""Off-gas as rates and as shares, in batches and chemostats."""

import numpy as np
import pytest

import macrochem as mc
from macrochem.errors import InputError
from macrochem.study.read import Upload

SAMPLES = "time (h),glucose (mM),DW (g/L)\n0,50,0.1\n5,30,2\n10,10,4\n"
NORMAL_LITRES_PER_MOL = 22.414


def log(header, *cells, times=range(11)):
    return header + "\n" + "".join(",".join(map(str, (time, *cells))) + "\n" for time in times)


def exhaust(litres_per_hour, cer, our):
    """The per cents of CO2 and O2 that leave, from the moles of each gas."""
    air = 1000 * litres_per_hour / NORMAL_LITRES_PER_MOL
    co2, o2, rest = 0.0004 * air + cer, 0.2095 * air - our, 0.7901 * air
    return 100 * co2 / (co2 + o2 + rest), 100 * o2 / (co2 + o2 + rest)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time (h),CER (mmol/L/h),OUR (mmol/L/h)", (10, 8)),
        ("time (h),CTR (g/L/h),OTR (g/L/h)", (0.4401, 0.256)),
        ("time (h),CO2 (mM/h),O2 (mM/h)", (10, -8)),
        ("time (h),CO2 (mM/h),O2 (mM/h)", (10, 8)),
        ("time (h),CO2 produced (mmol/h),O2 uptake (mol/d)", (20, 0.384)),
    ],
)
def test_rates_in_any_spelling(read, change, header, cells):
    study = read(SAMPLES, log(header, *cells), volume="2 L")
    assert (change(study, "CO2"), change(study, "O2")) == pytest.approx((100, -80), rel=1e-3)
    assert study.warnings == ()
    assert {"CO2 in off-gas", "O2 in off-gas"} <= {column.role for column in study.columns}


@pytest.mark.parametrize(
    "off_gas",
    [
        {"flow": "60 NL/h"},
        {"flow": "1 slpm"},
        {"flow": "0.5 vvm", "temperature": "0 C"},
        {"flow": "65.4915 L/h", "temperature": "25 C"},
        {"flow": "air"},
    ],
)
def test_shares_allow_for_the_gas_that_a_fermenting_culture_adds(read, change, off_gas):
    table = log("time (h),CO2 (%),O2 (%),air (NL/min)", *exhaust(60, cer=100, our=20), 1)
    study = read(SAMPLES, table, volume="2 L", off_gas=off_gas)
    assert (change(study, "CO2"), change(study, "O2")) == pytest.approx((500, -100), rel=1e-3)
    assert study.warnings == ()


def test_co2_alone_is_taken_to_replace_the_oxygen(read, change):
    table = log("time (h),CO2 out (%)", exhaust(60, cer=100, our=100)[0])
    study = read(SAMPLES, table, volume="2 L", off_gas="60 L/h")
    assert change(study, "CO2") == pytest.approx(500, rel=1e-3)
    assert "8% lower" in study.warnings[0]


def test_a_gas_that_is_all_consumed_needs_the_flow_out(read, change):
    samples, keys = "time (h),DW (g/L)\n0,0.1\n10,1\n", {"system": "methanogen-hydrogen", "volume": "1 L"}
    # Of 80 H2 and 20 CO2, half become 10 methane.
    table = log("time (h),H2 (%),CO2 (%),CH4 (%)", 4000 / 60, 1000 / 60, 1000 / 60)
    inlet = {"flow": "2.2414 NL/h", "H2": "80%", "CO2": "20%"}
    with pytest.raises(InputError, match="outflow"):
        read(samples, table, off_gas=inlet, **keys)
    study = read(samples, table, off_gas=inlet | {"outflow": "1.34484 NL/h"}, **keys)
    assert [change(study, name) for name in ("H2", "CO2", "methane")] == pytest.approx([-400, -100, 100], rel=1e-3)


def test_a_sparse_rate_beside_the_samples_is_integrated_as_a_curve(read, change):
    rows = "".join(f"{t},{50 - t},{1 + t},{np.exp(0.4 * t)}\n" for t in (0, 3, 6, 9, 12))
    study = read("time (h),glucose (mM),DW (g/L),CER (mmol/L/h)\n" + rows)
    # Straight lines give 12% too much.
    assert change(study, "CO2") == pytest.approx(np.expm1(4.8) / 0.4, rel=0.04)


def test_dissolved_carbon_adds_to_what_left(read, change):
    samples = "time (h),glucose (mM),DIC (mM)\n0,50,1\n10,10,8\n"
    assert change(read(samples, log("time (h),CER (mmol/L/h)", 10)), "DIC") == pytest.approx(107)


def test_a_log_keeps_its_own_clock(read, change):
    minutes = log("Time [min],CER (mmol/L/h)", 10, times=range(0, 601, 7))
    assert change(read(SAMPLES.replace("time (h)", "t"), minutes, time="t", units={"t": "h"}), "CO2") == pytest.approx(
        100
    )
    stamps = "time,glucose (mM)\n2024-03-01 10:00,50\n2024-03-01 20:00,10\n"
    early = "time,CER (mmol/L/h)\n" + "".join(f"2024-03-01 {hour:02}:00,{hour}\n" for hour in range(6, 23))
    assert change(read(stamps, early), "CO2") == pytest.approx((20**2 - 10**2) / 2)


TWO = "strain,reactor,time (h),glucose (mM)\nwt,R1,0,50\nwt,R1,10,10\nko,R2,0,50\nko,R2,10,20\n"


def test_each_reactor_gets_its_own_rows_of_a_log(read, change):
    both = log("time (h),reactor,CER (mmol/L/h)", "R1", 10) + log("", "R2", 7)
    study = read(TWO, both, condition="strain")
    assert [change(study, "CO2", c) for c in (0, 1)] == pytest.approx([100, 70])
    assert read(TWO, both, condition="strain", where={"strain": "ko"}).values.tolist() == [pytest.approx([-30, 70])]
    with pytest.raises(InputError, match="does not say which culture"):
        read(TWO, log("time (h),CER (mmol/L/h)", 10), condition="strain")


def test_logs_in_files_of_their_own_take_labels(change):
    files = [Upload(f"{n}.csv", log("time (h),CER (mmol/L/h)", rate).encode()) for n, rate in enumerate((10, 7))]
    data = [{"file": file, "labels": {"reactor": name}} for file, name in zip(files, ("R1", "R2"), strict=True)]
    study = mc.read_study([Upload("s.csv", TWO.encode()), *data], system="ecoli-overflow", condition="strain")
    assert [change(study, "CO2", c) for c in (0, 1)] == pytest.approx([100, 70])


def test_a_short_log_and_a_gap_are_named(read, change):
    short = read(SAMPLES, log("time (h),CER (mmol/L/h)", 10, times=range(8)))
    assert (change(short, "CO2"), change(short, "glucose")) == pytest.approx((50, -20))
    assert "runs from 0 to 7, and the samples from 0 to 10" in short.warnings[0]
    gap = read(SAMPLES, log("time (h),CER (mmol/L/h)", 10, times=[0, 0.2, 0.4, 0.6, 9.6, 9.8, 10]))
    assert "no reading from 0.6 to 9.6" in gap.warnings[0]


CHEMOSTAT = {"growth_rate": "D", "feed": {"glucose": "50 mM"}}


@pytest.mark.parametrize(
    ("tables", "keys"),
    [
        (["D,glucose,DW (g/L),CER (mmol/L/h),OUR (mmol/L/h)\n0.1,0,4,12,11\n"], {}),
        (["D,glucose,DW (g/L)\n0.1,0,4\n", "D,CER (mmol/L/h),OUR (mmol/L/h)\n0.2,1,1\n0.1,12,11\n"], {}),
        (
            ["D,glucose,DW (g/L),CO2 (%),O2 (%)\n0.1,0,4,{},{}\n".format(*exhaust(30, 24, 22))],
            {"volume": "2 L", "off_gas": "30 NL/h"},
        ),
        (
            ["kind,D,glucose,DW (g/L),CER (mmol/L/h),OUR (mmol/L/h)\nin,0.1,50,,,\nout,0.1,0,4,12,11\n"],
            {"feed": {"kind": "in"}, "condition": "D"},
        ),
        (
            [
                "day,D,glucose,DW (g/L)\n1,0.1,9,1\n5,0.1,0,4\n6,0.1,0,4\n",
                "day,CER (mmol/L/h),OUR (mmol/L/h)\n1,2,2\n5,11,10\n5.5,13,12\n",
            ],
            {"window": [4, 7]},
        ),
    ],
)
def test_in_a_chemostat_a_gas_rate_is_divided_by_the_dilution_rate(read, change, tables, keys):
    study = read(*tables, **CHEMOSTAT | keys)
    assert [change(study, name) for name in ("glucose", "CO2", "O2")] == pytest.approx([-50, 120, -110], rel=1e-3)
    made = {entry.measurement: entry.made for entry in study.ledger}
    assert made == pytest.approx({"glucose": -50, "dry_weight": 4, "CO2": 120, "O2": -110}, rel=1e-3)


def test_among_other_rates_a_gas_rate_is_one_more(read):
    study = read("D,glucose (mM/h),CER (mmol/L/h),OUR (mmol/L/h)\n0.1,-5,12,11\n", growth_rate="D")
    assert (study.basis, study.values.tolist(), study.ledger) == ("mM/h", [[-5, 12, -11]], ())


@pytest.mark.parametrize(
    ("table", "keys", "advice"),
    [
        ("D,glucose,DW (g/L),CTR\n0.1,0,4,12\n", CHEMOSTAT, "needs a unit"),
        ("glucose,DW (g/L),CER (mmol/L/h)\n-50,4,12\n", {}, "growth_rate"),
        ("D,glucose (mmol/g/h),CER (mmol/L/h)\n0.1,-1,12\n", {"growth_rate": "D"}, "mmol/g/h"),
    ],
)
def test_a_study_that_cannot_use_its_cer_is_read_without_it(read, table, keys, advice):
    study = read(table, **keys)
    assert "CO2" not in study.measurement_names
    assert advice in study.warnings[0]


@pytest.mark.parametrize(
    ("header", "keys", "message"),
    [
        ("CO2 (%)", {}, 'set off_gas = {flow = "30 L/h"}'),
        ("CO2 (%)", {"off_gas": "30 L/h"}, "needs the volume"),
        ("CO2 (%)", {"off_gas": {"CO2": "0%"}, "volume": "1 L"}, "flow of gas is missing"),
        ("CO2 (%)", {"off_gas": "30", "volume": "1 L"}, '"30" is not understood'),
        ("CO2 (%)", {"off_gas": {"flow": "30 L/h", "temperature": "300"}, "volume": "1 L"}, "temperature"),
        ("CO2 (%)", {"off_gas": {"flow": "30 L/h", "colour": "1%"}, "volume": "1 L"}, '"colour"'),
        ("CER (mmol/L/h)", {"off_gas": "30 L/h"}, "no column gives a share"),
    ],
)
def test_off_gas_that_cannot_be_converted_is_refused(read, header, keys, message):
    with pytest.raises(InputError, match=message):
        read(SAMPLES, log(f"time (h),{header}", 2), **keys)
