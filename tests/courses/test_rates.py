"""Growth rates, specific rates and phases."""

import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem.analysis.derived.rates import fitted_courses
from macrochem.analysis.derived.rates_phases import find_phases, growth_rates
from macrochem.model.kinetics.course import courses
from macrochem.model.kinetics.likelihood import course_term


@pytest.fixture(scope="module")
def fit(samples_of, read):
    return mc.fit(read(samples_of(samples=14), calibration=0))


def test_rates_are_those_of_the_simulation(fit):
    assert fit.summary("growth_rate")["mean"].item() == pytest.approx(0.5, rel=0.03)
    assert fit.summary("doubling_time")["mean"].item() == pytest.approx(np.log(2) / 0.5, rel=0.03)
    glucose = 0.5 / (3.0 * 0.024626)
    # Of glucose's six carbons, three go to biomass and one to acetate.
    expected = {"glucose:a": -glucose, "acetate:a": 0.5 * glucose, "CO2:a": 2 * glucose}
    assert fit.summary("specific_rate")["mean"][list(expected)].to_dict() == pytest.approx(expected, rel=0.07)


def test_every_draw_of_the_rates_closes_the_carbon_balance(fit):
    rate = fit.posterior["specific_rate"].sel
    carbon = 6 * rate(compound="glucose") + 2 * rate(compound="acetate") + rate(compound="CO2")
    assert (-carbon).values == pytest.approx(fit.posterior["growth_rate"].values / 0.024626, rel=1e-3)


def test_lag_and_plateau_are_found_and_said(batches, fit):
    phases = find_phases(fitted_courses(fit))
    assert np.mean([own.start for own in phases]) == pytest.approx(2.0, abs=0.4)
    assert np.mean([own.end for own in phases]) == pytest.approx(batches.Batch().exhausted, abs=0.4)
    assert "a lag in 3 of 3 cultures" in next(check.message for check in fit.checks if check.code == "rates")
    assert not fit.warnings


def test_rates_are_per_hour_whatever_the_unit_of_time(samples_of, read):
    table = samples_of()
    days = table.rename(columns={"time (h)": "time (d)"}).assign(**{"time (d)": table["time (h)"] / 24})
    hourly, daily = (
        find_phases(courses(study, study.observed()))[0] for study in (read(table), read(days, time="time (d)"))
    )
    assert daily.growth_rate == pytest.approx(hourly.growth_rate, rel=1e-3)
    assert daily.end == pytest.approx(hourly.end / 24, rel=1e-3)


def test_intervals_of_the_growth_rate_cover(batches, read):
    rng = np.random.default_rng(0)
    truths = {f"s{i}": batches.random_batch(rng, "corners") for i in range(60)}
    study = read(batches.sample(truths, rng, flasks=2))
    low, high = np.quantile(growth_rates(courses(study, study.observed())).draw(1000, rng), [0.05, 0.95], axis=0)
    true = np.array([batch.growth_rate for batch in truths.values()])
    assert 0.8 <= np.mean((low < true) & (true < high)) <= 0.98


def test_growth_between_two_samples_gives_a_yield_but_no_rate(samples_of, read):
    fit = mc.fit(read(samples_of(samples=5, duration=5)))
    assert fit.select("yield")[0].identified
    assert not any(e.identified for name in ("growth_rate", "specific_rate") for e in fit.select(name))


def test_without_the_mass_of_biomass_there_is_a_growth_rate_but_no_specific_rate(samples_of, read):
    fit = mc.fit(read(samples_of().rename(columns={"dry weight (g/L)": "OD"})), chains=2, draws=300)
    assert fit.summary("growth_rate")["mean"].item() == pytest.approx(0.5, rel=0.08)
    assert not any(e.identified for e in fit.select("specific_rate"))


def test_a_rate_that_hangs_on_an_unmeasured_product_is_not_given(fit):
    rates = mc.fit(fit.study, drop=["acetate"]).summary("specific_rate")["identified"]
    assert rates.to_dict() == {"glucose:a": True, "acetate:a": False, "O2:a": False, "CO2:a": False, "ammonium:a": True}


def test_a_saved_fit_keeps_its_rates_and_curves(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    opened = mc.load_fit(tmp_path / "fit.nc")
    assert opened.select("specific_rate") == fit.select("specific_rate")
    assert find_phases(fitted_courses(opened)) == find_phases(fitted_courses(fit))


def test_the_ecoli_runs_give_the_published_rates(ecoli, shared_data):
    study, paper = ecoli(), pd.read_excel(shared_data / "ecoli-batch-keio" / "published_rates.xlsx")
    paper = paper.pivot_table(index="experiments", columns="parameter name", values="Berges_2020")
    growth = growth_rates(courses(study, study.observed())).draw(500, np.random.default_rng(0)).mean(axis=0)
    change = course_term(study, study.observed()).change
    ours = pd.DataFrame({"growth_rate": growth, "Glc_q": growth * change[:, 1] / change[:, 0]}, study.conditions)
    apart = (ours / paper[ours.columns] - 1).abs().dropna()
    assert len(apart) == 196
    assert (apart.median() < 0.05).all()
    assert (apart.quantile(0.9) < 0.15).all()


def test_a_single_run_keeps_its_own_uptake_among_unlike_runs(batches, read):
    truths = {f"s{i}": batches.Batch() for i in range(8)} | {"odd": batches.Batch(biomass_yield=4.2)}
    study = read(batches.sample(truths, np.random.default_rng(0), flasks=1, samples=12, noise=2))
    fit = mc.fit(study, chains=2, draws=300)
    grown, glucose, _ = course_term(study, study.observed()).change[-1]
    per_gram = fit.posterior["specific_rate"].sel(compound="glucose") / fit.posterior["growth_rate"]
    assert per_gram.sel(condition="odd").median().item() == pytest.approx(glucose / grown, rel=0.015)
