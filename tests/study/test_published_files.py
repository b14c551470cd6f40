"""Published files read as their descriptions say they should."""

import numpy as np
import pytest

GRAMS_PER_CMOL = 24.63


def column(study, name):
    return study.values[:, study.find_measurement(name)]


def yields(study):
    return column(study, "dry_weight") / GRAMS_PER_CMOL * 1000 / -column(study, "glucose")


def test_bacteroides_tables_join_into_three_cultures(bacteroides):
    study = bacteroides()
    assert study.cultures == ("A", "B", "C")
    expected = {"glucose": -6.79, "pyruvate": -6.51, "succinate": 6.94, "acetate": 9.14, "lactate": 3.10}
    assert {name: column(study, name).mean() for name in expected} == pytest.approx(expected, abs=0.006)
    cells_per_litre = column(study, "cells") * study.measurements[study.find_measurement("cells")].to_basis
    assert cells_per_litre.mean() == pytest.approx(1.10e12, rel=0.01)
    assert cells_per_litre.mean() / -column(study, "glucose").mean() == pytest.approx(1.6e11, rel=0.03)


def test_ecoli_runs_give_the_median_yield_of_a_regression_on_the_time_courses(ecoli):
    study = ecoli()
    assert study.values.shape == (198, 3)
    assert np.isfinite(study.values).all()
    assert np.median(yields(study)) == pytest.approx(4.04, rel=0.02)


def test_yeast_uptake_rates_become_negative_and_the_growth_rate_stays_out(yeast_file):
    study = yeast_file()
    assert study.basis == "mmol/g/h"
    last = dict(zip(study.measurement_names, study.values[-1], strict=True))
    assert last == {"O2": -3.7, "CO2": 18.9, "glucose": -11.1, "ethanol": 13.9, "acetate": 0.6, "glycerol": 0.15}
    assert {measurement.readings for measurement in study.measurements} == {1}
    assert study.covariates["Yield"][0] == 0.45
    assert any("qpyruvate" in note for note in study.notes)


def test_yeast_growth_rate_can_be_both_condition_and_dry_weight(yeast_file):
    study = yeast_file(columns={"D": "dry_weight"})
    assert column(study, "dry_weight") == pytest.approx(study.condition_values)
    assert study.measurements[0].unit == "1/h"


def test_lactis_samples_are_measured_against_their_own_feed(lactis):
    study = lactis()
    for strain, feed in (("WT", 26.197), ("ccpa", 28.057)):
        own = np.array(study.culture_conditions) == strain
        assert column(study, "glucose")[own] == pytest.approx(-feed)
        assert 1.20 < np.nanmean(yields(study)[own]) < 1.32
    assert len(lactis(exclude={"sample": "t6"}).cultures) == 40
