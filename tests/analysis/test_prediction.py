from dataclasses import replace

import pytest

import macrochem as mc
from macrochem.study.simulation.scenarios import paper_cell_weight, paper_yield


@pytest.fixture(scope="module")
def fit():
    return mc.fit(mc.example("scenario2"), biomass_yield="trend", cell_weight="trend")


def test_predictions_between_conditions_are_near_the_true_curves(fit):
    trend = mc.predict(fit, [7.5, 12.5, 17.5, 22.5])
    assert len(trend.estimates) == 8
    assert not trend.warnings
    for estimate in trend.estimates:
        curve = paper_yield if estimate.quantity == "yield" else paper_cell_weight
        assert abs(estimate.mean - curve(float(estimate.condition))) < 3 * estimate.sd


def test_at_a_tested_condition_the_prediction_is_the_estimate(fit):
    assert mc.predict(fit, 20).estimates[0].mean == pytest.approx(fit.summary().loc["20", "mean"])


def test_outside_the_tested_range_the_band_widens_and_warns(fit):
    trend = mc.predict(fit, [12, -10])
    outside, inside = (estimate for estimate in trend.estimates if estimate.quantity == "yield")
    assert outside.sd > 3 * inside.sd
    assert "temperature -10 is outside the tested range" in trend.warnings[0].message


def test_a_trend_needs_numeric_conditions_and_a_prediction_needs_a_trend(fit):
    with pytest.raises(mc.InputError, match="numeric conditions"):
        mc.fit(replace(fit.study, culture_conditions=tuple("aaabbbcccdddeee")), biomass_yield="trend")
    with pytest.raises(mc.InputError, match="no trend"):
        mc.predict(mc.fit(fit.study), [12])
