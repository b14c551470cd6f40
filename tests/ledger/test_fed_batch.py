"""Feeds, samples, evaporation and decay, against a reactor that is integrated here in small steps."""

import json

import numpy as np
import pandas as pd
import pytest

from macrochem.charts.ledger import ledger_table
from macrochem.errors import InputError
from macrochem.study.study import Study

MU, GRAMS_PER_MMOL, CO2_PER_GRAM, STOCK = 0.2, 0.09, 26.0, 800.0


def reactor(feed=0.0, feed_start=0.0, base=0.0, sample=0.0, evaporation=0.0, decay=0.0):
    """Samples every 2 h, a log every 0.1 h, and the grams made. Volumes are in litres and rates per hour."""
    litres, glucose, biomass, fed, added, lost, made = 1.0, 60.0, 0.3, 0.0, 0.0, 0.0, 0.0
    samples, log, step = [], [], 0.002
    for i in range(6001):
        time = i * step
        if i % 50 == 0:
            log.append((round(time, 3), MU * biomass * CO2_PER_GRAM / litres, MU * biomass * CO2_PER_GRAM, fed))
        if i % 1000 == 0:
            samples.append((time, litres, fed, added, lost, sample, glucose / litres, biomass / litres))
            kept = 1 - sample / litres
            litres, glucose, biomass = litres * kept, glucose * kept, biomass * kept
        growth, pumped = biomass * np.expm1(MU * step), feed * step * (time >= feed_start)
        made += growth * (i < 6000)
        biomass, glucose = biomass + growth, glucose * (1 - decay * step) + STOCK * pumped - growth / GRAMS_PER_MMOL
        fed, added, lost = fed + pumped, added + base * step, lost + evaporation * step
        litres += pumped + (base - evaporation) * step
    headers = ["time (h)", "V (L)", "pump (L)", "titrant (L)", "lost (L)", "drawn (L)", "glucose (mM)", "DW (g/L)"]
    logged = ["time (h)", "CER (mmol/L/h)", "CO2 (mmol/h)", "pump (L)"]
    return pd.DataFrame(samples, columns=headers), pd.DataFrame(log, columns=logged), made


def csv(frame, *names):
    return frame[[c for c in frame if c.split()[0] in ("time", "glucose", "DW", *names)]].to_csv(index=False)


FEED = {"volume": "pump", "glucose": "800 mM"}
FLOWS = {"feed": 0.02, "feed_start": 3.0, "base": 0.004, "sample": 0.06, "evaporation": 0.005}
WAYS = {
    "columns": (
        ("V", "pump", "titrant", "lost", "drawn"),
        {"volume": "V", "fed": [FEED, {"volume": "titrant"}], "sampled": "drawn", "evaporated": "lost"},
    ),
    "constants": (
        (),
        {
            "volume": "1 L",
            "fed": [{"rate": "20 mL/h", "start": "180 min", "glucose": "144.125 g/L"}, {"rate": "0.096 L/d"}],
            "sampled": "60 mL",
            "evaporated": "5 mL h-1",
        },
    ),
    "water from the volume": (("V", "pump"), {"volume": "V", "fed": FEED, "sampled": "60 mL"}),
    "samples from the volume": (
        ("V", "pump", "titrant", "lost"),
        {"volume": "V", "fed": [FEED, {"volume": "titrant"}], "evaporated": "lost"},
    ),
}


@pytest.fixture(scope="module")
def run():
    return reactor(**FLOWS)


def course(study, name):
    own = study.samples.measurement == study.find_measurement(name)
    return study.samples.time[own], study.samples.value[own]


@pytest.mark.parametrize("way", WAYS)
def test_every_way_to_state_a_fed_batch_gives_its_yield_and_rates(read, change, run, way):
    (samples, log, made), (names, keys) = run, WAYS[way]
    study = read(csv(samples, *names), csv(log, "CER"), **keys)
    times, biomass = course(study, "dry_weight")
    assert biomass == pytest.approx(0.3 * np.exp(MU * times), rel=1e-3)
    assert course(study, "glucose")[1] == pytest.approx(60 - (biomass - 0.3) / GRAMS_PER_MMOL, abs=0.05)
    assert change(study, "CO2") == pytest.approx(CO2_PER_GRAM * change(study, "dry_weight"), rel=2e-3)
    entries = {entry.measurement: entry.made for entry in study.ledger}
    expected = {"dry_weight": made, "glucose": -made / GRAMS_PER_MMOL, "CO2": made * CO2_PER_GRAM}
    assert entries == pytest.approx(expected, rel=3e-3)


def test_the_pump_may_be_in_the_log_and_the_gas_per_vessel(read, change, run):
    samples, log, _ = run
    keys = WAYS["constants"][1] | {"fed": [FEED, {"rate": "4 mL/h"}]}
    study = read(csv(samples), csv(log, "CO2", "pump"), **keys)
    grams = change(study, "dry_weight")
    assert change(study, "glucose") == pytest.approx(-grams / GRAMS_PER_MMOL, rel=2e-3)
    # The log's rate drops at each sample, between two of its rows.
    assert change(study, "CO2") == pytest.approx(grams * CO2_PER_GRAM, rel=5e-3)
    assert study.warnings == ()


def test_a_sample_counts_even_if_nothing_was_measured_in_it(read, run):
    samples = run[0].copy()
    samples.loc[2, ["glucose (mM)", "DW (g/L)"]] = np.nan
    keys = WAYS["constants"][1] | {"sampled": "drawn"}
    assert read(csv(samples, "drawn"), **keys).values == pytest.approx(read(csv(run[0], "drawn"), **keys).values)


def test_joined_tables_draw_each_sample_once(read, run):
    samples, keys = run[0].assign(flask="a"), WAYS["constants"][1] | {"sampled": "drawn"}
    assays = samples[["flask", "time (h)", "drawn (L)", "glucose (mM)"]].to_csv(index=False)
    weights = samples[["flask", "time (h)", "DW (g/L)"]].to_csv(index=False)
    assert read(assays, weights, **keys).values == pytest.approx(read(csv(samples, "drawn"), **keys).values)


def test_amounts_per_vessel_give_the_same_yield(read, change, run):
    samples, keys = run[0], WAYS["columns"][1]
    amounts = samples.assign(**{"glucose (mmol)": samples["glucose (mM)"] * samples["V (L)"]})
    study = read(csv(amounts.drop(columns="glucose (mM)"), *WAYS["columns"][0]), **keys)
    assert study.basis == "mmol"
    assert change(study, "dry_weight") / -change(study, "glucose") == pytest.approx(GRAMS_PER_MMOL, rel=1e-3)


def test_decay_is_not_uptake(read, change):
    table = csv(reactor(sample=0.05, decay=0.02)[0])
    study = read(table, decay={"glucose": "0.48 /d"}, volume="1 L", sampled="50 mL")
    assert change(study, "dry_weight") / -change(study, "glucose") == pytest.approx(GRAMS_PER_MMOL, rel=2e-3)


def test_a_falling_volume_is_samples_unless_none_were_drawn(read, change):
    table = csv(reactor(evaporation=0.02)[0], "V")
    assert 'set sampled = "0 mL"' in read(table, volume="V").warnings[0]
    study = read(table, volume="V", sampled="0 mL")
    assert change(study, "dry_weight") == pytest.approx(0.3 * np.expm1(12 * MU))
    assert study.warnings == ()


def test_a_start_from_the_study_file_counts_the_feed_from_time_zero(read, change):
    table = "time (h),glucose (mM),DW (g/L)\n5,10,1\n10,0,2\n"
    keys = {"volume": "1 L", "fed": {"rate": "100 mL/h", "glucose": "100 ± 2 mM"}}
    study = read(table, start={"glucose": "20 ± 1.5 mM", "dry_weight": "0.1 g/L"}, **keys)
    assert study.values[0].tolist() == pytest.approx([0 - 20 - 100, 2 * 2 - 0.1])
    assert [(error.measurement, error.sd) for error in study.shared_errors] == [("glucose", pytest.approx(2.5))]


def test_starts_and_ends_take_a_total_feed_and_each_culture_its_own_stock(read):
    table = "flask,stock (M),glucose start,glucose end,DW end (g/L)\na,1,20,4,2\nb,2,20,4,4\n"
    keys = {"volume": "100 mL", "evaporated": "5 mL", "fed": {"volume": "30 mL", "glucose": "stock"}}
    study = read(table, condition=[], **keys)
    np.testing.assert_allclose(study.values, [[5 - 20 - 300, 2.5], [5 - 20 - 600, 5]])


def test_none_left_fills_only_what_was_not_measured(read):
    keys = {"volume": "1 L", "fed": {"rate": "1 mL/h", "glucose": "1 M"}, "negligible": "glucose"}
    rows = "time (h),glucose (mM),DW (g/L)\n0,10,1\n1,,2\n2,{},3\n3,,4\n4,,5\n"
    times, levels = course(read(rows.format(0), **keys), "glucose")
    assert (times.tolist(), levels.tolist()) == ([0, 2, 3, 4], pytest.approx([10, -2, -3, -4]))
    # Some was left at 2 h, so only the end is known to have none.
    assert course(read(rows.format(5), **keys), "glucose")[0].tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("D,DW (g/L)\n0.1,2\n", {"feed": {"glucose": "25 mM"}, "growth_rate": "D"}),
        ("DW (g/L)\n2\n", {"start": {"glucose": "25 mM"}}),
        ("glucose start,DW (g/L)\n25,2\n", {}),
        ("time,DW (g/L)\n0,0\n4,1\n8,2\n", {"start": {"glucose": "25 mM"}}),
        ("DW end (g/L)\n1\n", {"volume": "1 L", "fed": {"volume": "1 L", "glucose": "25 mM"}}),
    ],
)
def test_none_left_serves_every_layout(read, change, table, keys):
    study = read(table, negligible=["glucose"], **keys)
    assert (change(study, "glucose"), change(study, "dry_weight")) == pytest.approx((-25, 2))


def test_the_ledger_adds_up_as_printed_and_survives_saving(read, run):
    study = read(csv(run[0]), csv(run[1], "CER"), window=[1, 11], **WAYS["constants"][1])
    table = ledger_table(study)
    for row in table.rows:
        cell = {header: float(text) for header, text in zip(table.headers[2:8], row[2:8], strict=True)}
        held = cell["Held at the end"] - cell["Held at the start"]
        assert held + cell["In samples"] + cell["Left as gas"] - cell["Fed"] == pytest.approx(cell["Made"], rel=3e-3)
    assert ledger_table(Study.from_dict(json.loads(json.dumps(study.to_dict())))) == table


def test_plain_vials_have_no_ledger_and_a_culture_left_out_leaves_it(read):
    table = "vial,glucose start,glucose end,DW end (g/L)\na,20,4,2\nb,20,5,2\n"
    assert ledger_table(read(table, volume="5 mL")).rows == ()
    assert {entry.culture for entry in read(table, volume="5 mL", evaporated="1 mL", leave_out="a").ledger} == {"b"}


COURSE = "time (h),pump (mL),glucose (mM),DW (g/L)\n0,0,20,1\n4,5,15,2\n8,9,10,3\n"
LITRE = {"volume": "1 L"}


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (COURSE, {"fed": FEED}, "fed: it needs the volume"),
        (COURSE, LITRE | {"fed": {"glucose": "1 M"}}, "either the volume of a feed or its rate"),
        (COURSE, LITRE | {"fed": FEED | {"volume": "pmup"}}, 'no column "pmup"'),
        (COURSE, LITRE | {"fed": FEED | {"glucose": "5 g"}}, '"5 g" is not understood'),
        (COURSE, LITRE | {"fed": FEED | {"glucose": 100}}, '"100" is not understood'),
        (COURSE, LITRE | {"fed": FEED | {"glcuose": "1 M"}}, 'Did you mean "glucose"'),
        (COURSE, LITRE | {"fed": FEED | {"start": "2 h"}}, "start goes with a rate"),
        (COURSE, LITRE | {"fed": FEED | {"volume": "9 mL"}}, "when it was fed"),
        (COURSE, LITRE | {"fed": {"rate": "1 mL/h", "start": 5, "end": 2}}, "before its end"),
        (COURSE.replace("8,9", "8,4"), LITRE | {"fed": FEED}, "falls .* at the time 8"),
        (COURSE.replace("0,0", "0,5").replace("8,9", "8,5"), LITRE | {"fed": FEED}, "the same in every row"),
        (COURSE, LITRE | {"sampled": "600 mL"}, "nothing would be left .* at the time 4"),
        (COURSE, LITRE | {"sampled": "-5 mL"}, "sampled"),
        (COURSE, LITRE | {"sampled": 5}, "with its unit"),
        (COURSE, {"decay": {"glucose": 0.1}}, "not a rate constant"),
        (COURSE, {"decay": {"acetate": "0.1 /h"}}, "acetate is not measured"),
        (COURSE, {"negligible": "acetate"}, "nothing says how much acetate"),
        ("glucose,DW (g/L)\n-20,1\n", {"decay": {"glucose": "0.1 /h"}}, "needs a time course"),
        ("glucose,DW (g/L)\n-20,1\n", LITRE | {"fed": FEED | {"volume": "5 mL"}}, '"glucose_end"'),
        ("D,glucose,DW (g/L)\n0.1,-20,1\n", LITRE | {"growth_rate": "D", "sampled": "1 mL"}, "of a chemostat"),
    ],
)
def test_what_cannot_be_balanced_is_refused_with_its_cause(read, table, keys, message):
    with pytest.raises(InputError, match=message):
        read(table, **keys)


@pytest.mark.parametrize(("header", "key"), [("sample (mL)", "sampled"), ("evaporation (mL)", "evaporated")])
def test_a_column_of_losses_is_a_warning_until_its_key_names_it(read, header, key):
    table = COURSE.replace("pump (mL)", header)
    assert f'set {key} = "{header}"' in read(table, **LITRE).warnings[0]
    assert read(table, **LITRE, **{key: header}).warnings == ()
