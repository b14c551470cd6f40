"""Small made-up time courses that once went wrong. Expected values are plain calculations with no ash."""

from pathlib import Path

import numpy as np
import pytest

import macrochem as mc
from macrochem.analysis.derived.rates import phases, rate_sentence
from macrochem.model.kinetics.likelihood import course_term

FOLDER = Path(__file__).parents[1] / "data" / "courses"


@pytest.fixture
def case(quick):
    return lambda name, **keys: quick(mc.read_study(FOLDER / f"{name}.toml", ash=0, **keys))


def mean(fit, quantity):
    (estimate,) = fit.select(quantity)
    assert estimate.identified
    return estimate.mean


def warning(fit, code):
    return " ".join(check.message for check in fit.warnings if check.code == code)


def test_the_rate_is_no_steeper_than_the_od(case):
    fit = case("rate-above-od")
    assert mean(fit, "growth_rate") == pytest.approx(0.40, rel=0.03)
    assert (phases(fit)[0].kind, phases(fit)[0].end) == ("lag", 1)


def test_a_products_dropout_is_named_and_withholds_nothing(case):
    fit = case("one-dropout")
    assert mean(fit, "growth_rate") == pytest.approx(0.300, rel=0.03)
    assert ": glycerol at 1.5 h (" in warning(fit, "samples")
    assert not warning(fit, "window")
    assert fit.summary("specific_rate")["identified"]["glucose:all"]


def test_two_wild_counts_are_named(case):
    fit = case("wild-counts")
    assert mean(fit, "growth_rate") == pytest.approx(0.35, rel=0.03)
    assert "cells at 5 h in A (over 99%) and cells at 6 h in A" in warning(fit, "samples")
    # Between them, the flasks used 35.37 mM of glucose for 7.205e12 cells per litre.
    assert fit.select("specific_rate_per_cell")[0].mean == pytest.approx(-0.35 * 35.37 / 7.205, rel=0.05)


def test_negative_ods_are_warned_of_and_allowed_for(case):
    fit = case("over-blanked")
    assert "The OD is negative" in warning(fit, "reading")
    assert fit.summary("growth_rate")["mean"].tolist() == pytest.approx([0.550, 0.592], rel=0.03)


@pytest.mark.parametrize(
    ("name", "net", "growing", "end"), [("uncoupled", 0.57, 1.03, 64), ("uptake-after-growth", 0.82, 1.55, 20)]
)
def test_uptake_that_outlasts_growth_gives_two_yields(case, name, net, growing, end):
    fit = case(name)
    assert mean(fit, "yield") == pytest.approx(net, rel=0.06)
    assert mean(fit, "growth_phase_yield") == pytest.approx(growing, rel=0.08)
    assert (phases(fit)[0].kind, phases(fit)[0].end) == ("growth", pytest.approx(end, abs=0.5))
    assert "the yield falls" in warning(fit, "window")
    assert "While the cells grow" in rate_sentence(fit)


def test_growth_that_slows_early_has_the_rate_of_its_first_hours(growth):
    assert growth(mc.read_study(FOLDER / "uptake-after-growth.toml")).mean() == pytest.approx(0.26, rel=0.06)


def test_the_yield_moves_smoothly_with_the_end_of_the_window(case):
    def plain(end):
        study = mc.read_study(FOLDER / "window-between.toml", window=[0, end])
        glucose, *_, od = course_term(study, study.observed()).change.sum(axis=0)
        return -od * 0.4 / 0.024626 / glucose

    ends = [9, 9.01, 9.5, 10, 10.5, 11, 11.5, 11.99, 12, 12.01, 12.5]
    yields = np.array([plain(end) for end in ends])
    assert yields[[0, 8]] == pytest.approx([5.9, 2.6], rel=0.05)
    assert (np.diff(np.log(yields)) < 0.01).all()
    assert (np.diff(np.log(yields)) > -0.03 - 0.6 * np.diff(ends)).all()
    assert 2.6 < mean(case("window-between"), "yield") < 5.9


def test_sacrificed_wells_make_one_course(case):
    fit = case("sacrificed-wells")
    assert len(fit.study.cultures) == 1
    assert "sacrificed" in warning(fit, "reading")
    assert mean(fit, "yield_mass") == pytest.approx(0.45, rel=0.04)
    assert mean(fit, "growth_rate") == pytest.approx(0.30, rel=0.03)


def test_without_biomass_there_is_no_growth_rate(case):
    fit = case("resting-cells")
    assert not any(e.identified or e.lower_bound for e in fit.select("growth_rate"))
    assert rate_sentence(fit) == "The samples do not give a growth rate."


def test_a_strain_that_did_not_grow_is_called_that(case):
    fit = case("no-growth")
    assert warning(fit, "no_growth").startswith("s001 did not grow")
    assert fit.summary("growth_rate")["identified"].to_dict() == {"s000": True, "s001": False}
    assert fit.select("yield")[1].lower_bound is None
    assert "substrate" not in warning(fit, "unidentified")


def test_a_measurement_that_is_read_only_once_is_warned_of(samples_of, read):
    table = samples_of()
    table.loc[(table["flask"] == 2) & (table["time (h)"] > 0), "acetate (mM)"] = np.nan
    assert any("only once" in text and "acetate" in text for text in read(table).warnings)
