"""Public time courses against their published or plainly calculated rates."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem.analysis.derived.rates import phases
from macrochem.analysis.derived.rates.course import courses


@pytest.fixture
def reactor(shared_data):
    """Read a study file of tests/data/reactors, whose paths are relative to the shared data."""

    def read(name, **keys):
        path = Path(__file__).parents[1] / "data" / "reactors" / f"{name}.toml"
        files = tomllib.loads(path.read_text(encoding="utf-8"))["data"]
        return mc.read_study(path, data=[{**own, "file": str(shared_data / own["file"])} for own in files], **keys)

    return read


def test_the_ecoli_runs_give_the_published_rates(ecoli, shared_data, growth):
    study, paper = ecoli(), pd.read_excel(shared_data / "ecoli-batch-keio" / "published_rates.xlsx")
    paper = paper.pivot_table(index="experiments", columns="parameter name", values="Berges_2020")
    rate, change = growth(study).mean(axis=1), np.array([own.path[-1] for own in courses(study, study.observed())])
    ours = pd.DataFrame({"growth_rate": rate, "Glc_q": rate * change[:, 1] / change[:, 0]}, study.conditions)
    apart = (ours / paper[ours.columns] - 1).abs().dropna()
    assert len(apart) == 196
    assert (apart.median() < 0.05).all()
    assert (apart.quantile(0.9) < 0.15).all()


def test_sixteen_of_the_runs_on_dihydroxyacetone_give_the_published_rate(reactor, shared_data, growth):
    study, paper = reactor("ecoli-dha"), pd.read_csv(shared_data / "ecoli-dha" / "published_rates.csv", index_col=0)
    apart = growth(study).mean(axis=1) / paper.loc[list(study.conditions), "growth_rate"] - 1
    assert (apart.abs() < 0.12).sum() >= 16


def test_streptomyces_gives_its_growth_rate_and_the_rates_of_both_phases(reactor, quick):
    fit = quick(reactor("streptomyces", phases=[[21, 33], [41, 57]]))
    assert fit.select("growth_rate")[0].mean == pytest.approx(0.26, rel=0.12)
    for phase, expected in zip(phases(fit), ([-1.01, -2.50, 7.4], [-0.25, -0.95, 3.9]), strict=True):
        rates = {estimate.index.partition(":")[0]: estimate.mean for estimate in phase.specific_rates}
        assert [rates[name] for name in ("glucose", "glutamate", "CO2")] == pytest.approx(expected, rel=0.2)


def test_the_yield_of_streptomyces_is_seen_to_fall_when_its_phosphate_is_gone(reactor, warnings):
    study = reactor("streptomyces")
    (course,) = courses(study, study.observed())
    assert course.time[course.growth_phase.last] == pytest.approx(35, abs=4)
    assert "the yield falls" in warnings(study)["window"].message


def test_the_fed_batch_gives_its_growth_rate(reactor, growth):
    assert growth(reactor("yeast-fed-batch")).mean() == pytest.approx(0.311, rel=0.12)


@pytest.mark.parametrize(("name", "end", "expected"), [("BB-1", 14.75, 0.150), ("PD-1", 19, 0.221)])
def test_the_nitrate_reducers_give_their_growth_rates_with_or_without_a_window(
    shared_data, growth, name, end, expected
):
    keys = {"sheet": ["conc_data", "growth_data"], "substrate": "nitrate", "where": {"exp_id": name}}
    for window in (None, [0, end]):
        study = mc.read_study(shared_data / "nitrate-reducers" / "data.xlsx", window=window, **keys)
        assert growth(study).mean() == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("where", [{}, {"replicate": "A"}])
def test_the_collapse_of_bacteroides_is_warned_of_and_leaves_its_growth_rate(bacteroides, warnings, growth, where):
    where = {"experiment": "btri", **where}
    whole, early = bacteroides(window=[0, 120], where=where), bacteroides(where=where)
    assert "decline" in warnings(whole)["window"].message
    # ln OD rises by 0.60 /h from 4 to 8 h. In the single culture, the line from 0 to 8 h has 0.49 /h.
    for study in (whole, early):
        assert np.quantile(growth(study), 0.05) < 0.60 < np.quantile(growth(study), 0.95)
        assert 0.9 * 0.49 < growth(study).mean() < 1.1 * 0.60
