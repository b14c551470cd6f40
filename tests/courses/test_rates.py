"""Growth rates and specific rates of simulated batches."""

import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem.analysis.derived.rates import phases, rate_sentence

GLUCOSE = 0.5 / (3.0 * 0.024626)  # The simulator's uptake, in mmol/g/h.


@pytest.fixture(scope="module")
def fit(samples_of, read, quick):
    return quick(read(samples_of(samples=14), calibration=0))


def test_rates_are_those_of_the_simulation(fit):
    assert fit.summary("growth_rate")["mean"].item() == pytest.approx(0.5, rel=0.03)
    assert fit.summary("doubling_time")["mean"].item() == pytest.approx(np.log(2) / 0.5, rel=0.03)
    # Of glucose's six carbons, three go to biomass and one to acetate.
    expected = {"glucose:a": -GLUCOSE, "acetate:a": 0.5 * GLUCOSE, "CO2:a": 2 * GLUCOSE}
    assert fit.summary("specific_rate")["mean"][list(expected)].to_dict() == pytest.approx(expected, rel=0.07)


def test_every_draw_of_the_rates_closes_the_carbon_balance(fit):
    rate = fit.posterior["specific_rate"].sel
    carbon = 6 * rate(compound="glucose") + 2 * rate(compound="acetate") + rate(compound="CO2")
    assert (-carbon).values == pytest.approx(fit.posterior["growth_rate"].values / 0.024626, rel=1e-3)


def test_a_rate_that_hangs_on_an_unmeasured_product_is_not_given(fit, quick):
    rates = quick(fit.study, drop=["acetate"]).summary("specific_rate")["identified"]
    assert rates.to_dict() == {"glucose:a": True, "acetate:a": False, "O2:a": False, "CO2:a": False, "ammonium:a": True}


def test_a_saved_fit_keeps_its_rates_and_phases(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    opened = mc.load_fit(tmp_path / "fit.nc")
    assert opened.select("specific_rate") == fit.select("specific_rate")
    assert phases(opened) == phases(fit)


def test_compounds_have_no_say_in_the_growth_rate(samples_of, read, growth):
    table = samples_of()
    odd = table.assign(**{"glucose (mM)": 15 - table["time (h)"], "acetate (mM)": table["time (h)"] % 3})
    assert np.array_equal(growth(read(table)), growth(read(odd)))


def test_rates_are_per_hour_whatever_the_unit_of_time(samples_of, read, quick, fit):
    table = samples_of(samples=14).rename(columns={"time (h)": "time (d)"})
    daily = quick(read(table.assign(**{"time (d)": table["time (d)"] / 24}), time="time (d)", calibration=0))
    for quantity in ("growth_rate", "specific_rate"):
        assert daily.summary(quantity)["mean"].values == pytest.approx(fit.summary(quantity)["mean"].values, rel=0.02)
    for day, hour in zip(phases(daily), phases(fit), strict=True):
        assert (24 * day.end, day.growth_rate.mean) == pytest.approx((hour.end, hour.growth_rate.mean), abs=0.02)


@pytest.mark.parametrize(
    ("law", "design"),
    [("corners", {}), ("monod", {}), ("linear", {"duration": 2.0}), ("corners", {"variation": 0.06, "samples": 16})],
)
def test_intervals_of_the_growth_rate_cover(batches, read, growth, law, design):
    rng = np.random.default_rng(0)
    truths = {f"s{i}": batches.random_batch(rng, law) for i in range(50)}
    low, high = np.quantile(growth(read(batches.sample(truths, rng, **design))), [0.05, 0.95], axis=1)
    true = np.array([batch.fastest for batch in truths.values()])
    # Of 50 intervals that cover 85%, fewer than 70% do so once in 300 times.
    assert np.mean((low < true) & (true < high)) >= 0.7
    assert np.median(high / low) < 1.35


def test_replicates_that_differ_widen_the_interval(samples_of, read, growth):
    alike, unlike = (np.log(growth(read(samples_of(flasks=8, samples=16, variation=sd)))).std() for sd in (0, 0.2))
    assert unlike > 2.5 * alike


def test_replicates_with_lags_of_their_own_share_one_rate(samples_of, read, growth):
    flasks = [samples_of({"lag": lag}, lag, flasks=1, samples=16).assign(flask=lag) for lag in (1, 4, 9)]
    assert growth(read(pd.concat(flasks))).mean() == pytest.approx(0.5, rel=0.05)


def test_a_plate_readers_long_plateau_does_not_blur_the_rate(samples_of, read, growth):
    assert growth(read(samples_of(samples=400, duration=6))).mean() == pytest.approx(0.5, rel=0.04)


def test_the_steeper_of_two_exponential_phases_gives_the_rate(read, growth):
    time = np.arange(25.0)
    weight = 0.02 * np.exp(0.6 * np.minimum(time, 4) + 0.1 * np.maximum(time - 4, 0))
    table = pd.DataFrame({"strain": "a", "flask": 1, "time (h)": time, "glucose (mM)": 30 - 10 * weight})
    table["dry weight (g/L)"] = weight * np.random.default_rng(0).lognormal(0, 0.03, 25)
    assert growth(read(table)).mean() == pytest.approx(0.6, rel=0.07)


def test_growth_between_two_samples_gives_a_yield_and_only_a_bound_of_the_rate(samples_of, read, quick):
    fit = quick(read(samples_of(samples=5, duration=5)))
    assert fit.select("yield")[0].identified
    assert not any(e.identified for name in ("growth_rate", "specific_rate") for e in fit.select(name))
    # The biomass rose 29-fold in the first 10.9 h.
    assert 0.25 < fit.select("growth_rate")[0].lower_bound < np.log(29) / 10.9
    assert "at least" in rate_sentence(fit)


def test_without_grams_the_rates_are_per_od(samples_of, read, quick):
    table = samples_of().rename(columns={"dry weight (g/L)": "OD"})
    fit = quick(read(table.assign(OD=table["OD"] / 0.4)))
    assert fit.summary("growth_rate")["mean"].item() == pytest.approx(0.5, rel=0.08)
    assert not any(e.identified for e in fit.select("specific_rate"))
    glucose = fit.select("specific_rate_per_od")[0]
    assert (glucose.mean, glucose.unit) == (pytest.approx(-0.4 * GLUCOSE, rel=0.08), "mM/OD/h")


def test_a_single_run_keeps_its_own_uptake_among_unlike_runs(batches, read, quick):
    truths = {f"s{i}": batches.Batch() for i in range(5)} | {"odd": batches.Batch(biomass_yield=4.2)}
    fit = quick(read(batches.sample(truths, np.random.default_rng(0), flasks=1, samples=16), calibration=0))
    assert fit.summary("specific_rate")["mean"]["glucose:odd"] == pytest.approx(-GLUCOSE * 3 / 4.2, rel=0.07)


def test_a_flask_that_did_not_grow_is_named_and_left_out_of_the_rate(samples_of, read, growth, warnings):
    study = read(
        pd.concat(
            [
                samples_of(flasks=2),
                samples_of({"inoculum": 0.05}, flasks=1).assign(flask=3, **{"dry weight (g/L)": 0.04}),
            ]
        )
    )
    assert warnings(study)["no_growth"].cultures == (study.cultures[2],)
    assert growth(study).mean() == pytest.approx(0.5, rel=0.06)
