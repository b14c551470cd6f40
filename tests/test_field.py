"""The scoreboard's verdicts, and the maximum yields of the published chemostat series."""

import importlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import macrochem as mc

QUICK = {"draws": 250, "chains": 2}
GLUCOSE = 180.16  # g/mol


@pytest.fixture
def benchmark(monkeypatch):
    """Import a module of the benchmarks, which are scripts and no package."""
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module


@pytest.mark.parametrize(
    ("ours", "within", "warning", "verdict"),
    [
        ((1.09, 1.08, 1.10), None, None, "yes"),
        ((1.30, 0.90, 1.70), None, None, "yes"),
        ((1.30, 1.20, 1.40), None, None, "no"),
        ((1.09, 0.90, 1.30), 0.06, None, "no"),
        ((), None, None, "no"),
        ((1.30, 1.20, 1.40), None, ("balance", "More carbon came out than went in."), "warned"),
        ((1.30, 1.20, 1.40), None, ("balance", "Far from the other replicates: culture 3."), "no"),
    ],
)
def test_only_a_warning_of_its_cause_excuses_a_miss(benchmark, monkeypatch, ours, within, warning, verdict):
    scoring = benchmark("field_scoring")
    warnings = [SimpleNamespace(code=warning[0], message=warning[1])] if warning else []
    monkeypatch.setattr(mc, "fit", lambda study: SimpleNamespace(warnings=warnings))
    tolerance = scoring.Within(within) if within else scoring.NEAR
    row = scoring.Run(None, {}).row("Yield", "g/g", scoring.Value(*ours), 1.0, 1.0, tolerance, scoring.TOO_MUCH)
    assert row["agrees"] == verdict


def test_the_scoreboard_exits_1_on_a_miss_and_saves_beside_other_sets(benchmark, shared_data, monkeypatch, tmp_path):
    field = benchmark("field")
    monkeypatch.setattr(field, "RESULTS", tmp_path)
    assert field.main(["--only", "formate-flasks", "--save"]) == 0
    monkeypatch.setitem(field.SETS, "ecoli-dha", lambda options: [{"tolerance": "6%", "agrees": "no"}])
    assert field.main(["--only", "ecoli-dha", "--save"]) == 1
    saved = pd.read_csv(tmp_path / "field.csv", index_col="set")
    assert saved["agrees"].to_dict() == {"formate-flasks": "yes", "ecoli-dha": "no"}
    assert saved.loc["formate-flasks", "ours"] == pytest.approx(0.0384, rel=0.1)


@pytest.fixture(scope="module")
def fits():
    return {}


@pytest.fixture
def series(benchmark, shared_data, fits):
    """The fit of a chemostat series, and its maximum yield in g/g."""
    reading = benchmark("field_reading")

    def yeast(oxygen, system):
        return reading.read("yeast-compiled", where={"oxygen": oxygen}, condition="D", system=system)

    studies = {
        "E. coli": lambda: reading.read("ecoli-chemostat"),
        "Rhodotorula": reading.rhodotorula,
        "aerobic yeast": lambda: yeast("aerobic", "yeast-glucose"),
        "anaerobic yeast": lambda: yeast("anaerobic", "yeast-anaerobic"),
    }

    def fitted(name, index):
        if name not in fits:
            # E. coli lies 5% from its listed value, so with few draws chance could take it past 6%.
            fits[name] = mc.fit(studies[name](), **({} if name == "E. coli" else QUICK))
        return fits[name], fits[name].summary("max_yield_molar").loc[index, "mean"] / GLUCOSE

    return fitted


WEIGHTING = pytest.mark.xfail(
    reason="The listed line is unweighted, and the model's errors grow with the uptake.", raises=AssertionError
)


@pytest.mark.release
@pytest.mark.parametrize(
    ("name", "index", "listed"),
    [
        ("E. coli", "all", 0.595),
        ("Rhodotorula", "first", 0.416),
        pytest.param("Rhodotorula", "second", 0.418, marks=WEIGHTING),
        ("aerobic yeast", "all", 0.491),
        pytest.param("anaerobic yeast", "all", 0.086, marks=WEIGHTING),
    ],
)
def test_maximum_yields_are_within_6_percent_of_the_listed_ones(series, name, index, listed):
    assert series(name, index)[1] == pytest.approx(listed, rel=0.06)


@pytest.mark.release
@pytest.mark.parametrize(
    ("name", "index", "rows"), [("Rhodotorula", "second", slice(7, None)), ("anaerobic yeast", "all", slice(None))]
)
def test_the_two_that_differ_agree_with_a_line_whose_errors_are_proportional(series, name, index, rows):
    fit, ours = series(name, index)
    rate, uptake = (fit.study.values[rows, fit.study.find_measurement(own)] for own in ("dry_weight", "glucose"))
    slope, _ = np.polyfit(rate, -uptake, 1, w=-1 / uptake)
    assert ours == pytest.approx(1000 / slope / GLUCOSE, rel=0.06)
