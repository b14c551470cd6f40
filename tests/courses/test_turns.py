"""Cultures that leave balanced growth."""

import numpy as np
import pytest

import macrochem as mc
from macrochem.analysis.derived.rates import course_checks
from macrochem.model.kinetics.likelihood import course_term


def warnings(study):
    return {check.code: check for check in course_checks(study, study.observed()) if check.status == "failed"}


@pytest.mark.parametrize("flasks", [1, 3])
@pytest.mark.parametrize(("then", "words"), [("diauxie", "acetate is taken up again"), ("decay", "declines")])
def test_a_turn_is_warned_of_and_the_proposed_window_mends_it(samples_of, read, then, words, flasks):
    table = samples_of({"then": then}, samples=12, duration=1.8, flasks=flasks)
    study = read(table)
    check = warnings(study)["window"]
    assert words in check.message
    assert np.array_equal(course_term(study, study.observed()).change, study.values)
    mended = read(table, **check.remedies[0].keys)
    assert not warnings(mended)
    change = course_term(mended, mended.observed()).change.sum(axis=0)
    assert -change[0] / change[1] / 0.024626 == pytest.approx(3.0, rel=0.1)


def test_a_diauxic_culture_has_its_net_yield_and_the_growth_rate_of_its_first_phase(samples_of, read):
    fit = mc.fit(read(samples_of({"then": "diauxie"}, samples=14, duration=1.8), calibration=0))
    # Each glucose gave half an acetate, and each acetate 0.018 g of biomass per mmol.
    assert fit.select("yield")[0].mean == pytest.approx(3.0 + 0.5 * 0.018 / 0.024626, rel=0.05)
    assert fit.select("growth_rate")[0].mean == pytest.approx(0.5, rel=0.08)
    assert not any(e.identified for e in fit.select("specific_rate"))


def test_growth_on_a_second_unmeasured_substrate_is_warned_of(samples_of, read):
    table = samples_of(samples=14, duration=1.8)
    table["dry weight (g/L)"] += 0.1 * np.maximum(table["time (h)"] - 10, 0)
    assert "glucose stops changing" in warnings(read(table))["window"].message


def test_a_yield_that_shifts_without_a_turn_stays_the_net_one(samples_of, read):
    table = samples_of(samples=14)
    table["dry weight (g/L)"] += 0.04 * np.minimum(15 - table["glucose (mM)"], 7)
    study = read(table)
    assert np.array_equal(course_term(study, study.observed()).change, study.values)
    assert "shifts" in course_checks(study, study.observed())[0].message


@pytest.mark.parametrize("design", [{}, {"noise": 2}, {"samples": 48}, {"staggered": True}])
def test_balanced_growth_raises_no_warning(samples_of, read, design):
    assert not warnings(read(samples_of(flasks=12, duration=2, **design)))


def test_one_mistyped_sample_is_named_and_does_no_harm(samples_of, read):
    table = samples_of()
    slipped = table.copy()
    slipped.loc[11, "dry weight (g/L)"] *= 10
    study, sound = read(slipped), read(table)
    assert list(warnings(study)) == ["samples"]
    assert warnings(study)["samples"].cultures == (study.cultures[1],)
    changes = [course_term(own, own.observed()).change for own in (study, sound)]
    assert changes[0] == pytest.approx(changes[1], rel=0.03)


@pytest.mark.parametrize("where", [{}, {"replicate": "A"}])
def test_the_collapse_of_bacteroides_is_warned_of_only_inside_the_window(bacteroides, where):
    where = {"experiment": "btri", **where}
    assert warnings(bacteroides(window=[0, 120], where=where))["window"].remedies[0].keys == {"window": [0, 16]}
    study = bacteroides(where=where)
    assert not warnings(study)
    # Biomass runs ahead of the glucose here, so a line through the samples would overstate it by a third.
    assert np.array_equal(course_term(study, study.observed()).change, study.values)
