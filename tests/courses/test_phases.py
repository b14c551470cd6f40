"""The phases of simulated batches, found and stated."""

import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem.analysis.derived.rates import phases
from macrochem.analysis.derived.rates.course import courses
from macrochem.analysis.derived.rates.segments import cuts, straying
from macrochem.model.kinetics.likelihood import course_term
from macrochem.study.study import Study


def found(study):
    return {
        course.label: [(own.kind, course.time[own.last]) for own in course.phases]
        for course in courses(study, study.observed())
    }


def test_a_path_is_cut_at_its_corners_and_where_it_turns_back():
    path = np.array([[0, 0], [10, 0], [20, 0], [20, 10], [20, 20], [20, 10], [20.5, 0]])
    assert cuts(straying(path)) == [0, 2, 4, 6]
    assert cuts(straying(path / 10)) == [0, 6]


@pytest.mark.parametrize(("then", "last"), [("", "stationary"), ("decay", "decline")])
def test_lag_growth_and_what_follows_are_found(batches, samples_of, read, then, last):
    kinds, ends = zip(*found(read(samples_of({"then": then}, samples=20, duration=1.6)))["a"], strict=True)
    assert (*kinds[:2], kinds[-1]) == ("lag", "growth", last)
    assert ends[:2] == pytest.approx([2, batches.Batch().exhausted], abs=0.75)


def test_each_condition_has_its_own_phases(batches, read, warnings):
    truths = {"fast": batches.Batch(then="decay"), "slow": batches.Batch(growth_rate=0.2, then="decay")}
    study = read(batches.sample(truths, np.random.default_rng(0), samples=20, duration=1.6))
    for label, own in found(study).items():
        assert dict(own)["growth"] == pytest.approx(truths[label].exhausted, rel=0.08)
    # One window would cut the slow strain short.
    assert not warnings(study)["window"].remedies


@pytest.mark.parametrize("flasks", [1, 3])
@pytest.mark.parametrize(("then", "words"), [("diauxie", "acetate is taken up again"), ("decay", "declines")])
def test_a_turn_is_warned_of_and_the_proposed_window_mends_it(samples_of, read, warnings, then, words, flasks):
    table = samples_of({"then": then}, samples=12, duration=1.8, flasks=flasks)
    check = warnings(read(table))["window"]
    assert words in check.message
    mended = read(table, **check.remedies[0].keys)
    assert not warnings(mended)
    change = course_term(mended, mended.observed()).change.sum(axis=0)
    assert -change[0] / change[1] / 0.024626 == pytest.approx(3.0, rel=0.1)


def test_a_diauxic_culture_has_its_net_yield_and_the_yield_and_rates_of_growth(samples_of, read, quick):
    fit = quick(read(samples_of({"then": "diauxie"}, samples=14, duration=1.8), calibration=0))
    # Each glucose gave half an acetate, and each acetate 0.018 g of biomass per mmol.
    assert fit.select("yield")[0].mean == pytest.approx(3.0 + 0.5 * 0.018 / 0.024626, rel=0.05)
    assert fit.select("growth_phase_yield")[0].mean == pytest.approx(3.0, rel=0.05)
    assert fit.select("growth_rate")[0].mean == pytest.approx(0.5, rel=0.08)
    assert fit.summary("specific_rate")["mean"]["acetate:a"] == pytest.approx(0.25 / (3 * 0.024626), rel=0.1)


def test_growth_on_a_second_unmeasured_substrate_is_warned_of(samples_of, read, warnings):
    table = samples_of(samples=14, duration=1.8)
    table["dry weight (g/L)"] += 0.1 * np.maximum(table["time (h)"] - 10, 0)
    assert "the yield rises" in warnings(read(table))["window"].message


@pytest.mark.parametrize("design", [{}, {"noise": 2}, {"samples": 48}, {"staggered": True}, {"flasks": 1}])
def test_balanced_growth_raises_no_warning_of_its_phases(samples_of, read, warnings, design):
    assert "window" not in warnings(read(samples_of(**{"flasks": 12, "duration": 2, **design})))


def test_stated_phases_give_the_change_over_the_integral_of_the_biomass(samples_of, read, quick):
    study = read(samples_of(samples=14), phases=[[3, "420 min"], [9.5, 99]], calibration=0)
    growing, resting = phases(quick(study))
    assert (growing.start, growing.end, growing.kind, growing.stated) == (3, 7, "growth", True)
    assert growing.biomass_yield.mean == pytest.approx(3.0, rel=0.07)
    assert growing.specific_rates[0].mean == pytest.approx(-0.5 / (3.0 * 0.024626), rel=0.07)
    assert (resting.kind, resting.biomass_yield) == ("stationary", None)
    assert resting.specific_rates[0].mean == pytest.approx(0, abs=0.2)


def test_phases_can_be_stated_for_one_condition_and_follow_its_cultures(samples_of, read):
    study = read(pd.concat([samples_of(), samples_of().assign(strain="b")]), phases={"b": [[0, 5]]})
    for own in (study, study.without(study.cultures[0]), Study.from_dict(study.to_dict())):
        assert found(own)["b"] == [("growth", 5)]
        assert len(found(own)["a"]) > 1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([[0, 5], [4, 8]], "no two may overlap"),
        ([[50, 60]], "lies outside the time"),
        ([[0, "noon"]], "not a time since the start"),
        ({"c": [[0, 5]]}, "not a condition"),
    ],
)
def test_phases_that_cannot_be_are_refused(samples_of, read, given, words):
    with pytest.raises(mc.InputError, match=words):
        read(samples_of(flasks=1), phases=given)
