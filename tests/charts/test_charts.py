from dataclasses import replace
from xml.etree import ElementTree

import altair as alt
import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem import charts
from macrochem.analysis.contrasts.contrast import contrast
from macrochem.charts.spec import to_spec
from macrochem.charts.theme import vega_config

SVG = "{http://www.w3.org/2000/svg}"


def rows(chart, name):
    return [row for layer in to_spec(chart)["layer"] if layer["name"] == name for row in layer["data"]["values"]]


def drawn(chart, name):
    """The marks that Vega draws for one layer."""
    groups = ElementTree.fromstring(charts.to_svg(chart)).iter(f"{SVG}g")
    return [mark for group in groups if group.get("class", "").endswith(f"{name}_marks") for mark in group]


def texts(chart):
    return ["".join(text.itertext()) for text in ElementTree.fromstring(charts.to_svg(chart)).iter(f"{SVG}text")]


@pytest.fixture(scope="module")
def every_chart(fit, shared, trend, comparison, sensitivity, plan, regression):
    """Charts, each with its main layer and the number of marks that this should have."""
    direct = mc.direct_yields(fit.study)
    return {
        "estimate_chart": (charts.estimate_chart(fit, direct=direct, pinned=shared), "estimate", 10),
        "direct_chart": (charts.direct_chart(fit.study, direct), "direct", 75),
        "trend_chart": (charts.trend_chart(trend), "estimate", 5),
        "predictive_chart": (charts.predictive_chart(mc.predictive(fit)), "observed", 90),
        "recovery_chart": (charts.recovery_chart(mc.recovery(fit)), "recovery", 10),
        "sensitivity_chart": (charts.sensitivity_chart(sensitivity), "shift", len(sensitivity.shifts)),
        "contrast_chart": (charts.contrast_chart(contrast(fit, reference=5)), "contrast", 4),
        "best_chart": (charts.best_chart(contrast(fit)), "best", 5),
        "comparison_chart": (charts.comparison_chart(comparison), "difference", 3),
        "contribution_chart": (charts.contribution_chart(comparison), "contribution", 30),
        "regression_chart": (charts.regression_chart(regression), "coefficient", 2),
        "plan_chart": (charts.plan_chart(plan), "design", 2),
        "worth_chart": (charts.worth_chart(plan), "worth", 2),
    }


def test_a_chart_is_valid_described_and_draws_every_result(every_chart):
    for name, (chart, layer, count) in every_chart.items():
        assert len(chart.to_dict(validate=True)["description"]) > 8, name
        assert len(drawn(chart, layer)) == count, name
        assert "tooltip" in str(to_spec(chart)), name


def test_intervals_are_the_posterior_quantiles(fit):
    draws = fit.posterior["biomass_yield"].values.reshape(-1, 5)
    found = rows(charts.estimate_chart(fit), "interval")
    assert [row["x"] for row in found] == [5, 10, 15, 20, 25]
    np.testing.assert_allclose([[row["q05"], row["q95"]] for row in found], np.quantile(draws, [0.05, 0.95], axis=0).T)


def test_cell_weight_and_its_truth_are_both_in_picograms(fit):
    chart = charts.estimate_chart(fit, "cell_weight")
    assert {"Cell weight (pg)", "simulated truth"} <= set(texts(chart))
    assert rows(chart, "estimate")[0]["mean"] == pytest.approx(fit.select("cell_weight")[0].mean * 1e12)
    assert rows(chart, "truth")[3]["value"] == pytest.approx(0.18, abs=0.005)


def test_a_shared_weight_is_one_band_for_all_conditions(shared):
    (band,) = rows(charts.estimate_chart(shared, "cell_weight"), "shared_band")
    assert band["condition"] == "all"


def test_an_unidentified_estimate_is_marked_and_never_drawn(fit, unidentified):
    alone, beside = charts.estimate_chart(unidentified), charts.estimate_chart(unidentified, pinned=fit)
    assert "mean" not in str(to_spec(alone)["layer"])
    assert "Not identified by these measurements" in texts(alone)
    assert {row["series"] for row in rows(beside, "estimate")} == {"pinned"}
    assert texts(beside).count("not identified") == 5


def test_a_quantity_that_only_the_pinned_fit_has_is_drawn(fit, unidentified):
    assert len(drawn(charts.estimate_chart(unidentified, "cell_weight", pinned=fit), "estimate")) == 5


def test_populations_are_separate_series(coculture):
    found = rows(charts.estimate_chart(coculture), "estimate")
    assert [row["series"] for row in found] == ["fermenter"] * 4 + ["methanogen"] * 4


@pytest.mark.parametrize("result", ["fit", "shared", "coculture"])
def test_every_quantity_can_be_drawn(request, result):
    fit = request.getfixturevalue(result)
    for quantity in fit.quantities:
        known = sum(estimate.identified for estimate in fit.select(quantity))
        assert len(drawn(charts.estimate_chart(fit, quantity), "estimate")) >= known, quantity


def test_the_axis_reaches_a_prediction_beyond_the_tested_range(trend):
    band = next(layer for layer in to_spec(charts.trend_chart(trend))["layer"] if layer["name"] == "trend_band")
    assert band["encoding"]["x"]["scale"]["domain"] == [0, 30]


@pytest.mark.parametrize("labels", [["7"], [str(i) for i in range(200)], [f"strain {i}" for i in range(200)]])
def test_one_to_two_hundred_conditions_are_drawn(fit, labels):
    study = mc.scenario("scenario1", conditions=labels, biomass_yield=0.2, replicates=1)
    estimates = tuple(replace(fit.estimates[0], index=label, condition=label) for label in labels)
    marks = drawn(charts.estimate_chart(replace(fit, study=study, estimates=estimates)), "estimate")
    assert len({mark.get("transform") for mark in marks}) == len(labels)


def test_names_stay_text(awkward):
    names, title = awkward.study.conditions, awkward.study.condition_name
    for chart in (
        charts.estimate_chart(awkward, pinned=awkward, labels=names[-2:]),
        charts.predictive_chart(mc.predictive(awkward), title),
        charts.best_chart(contrast(awkward)),
    ):
        assert {*names, title} <= set(texts(chart))
    assert set(names[:-1]) <= set(texts(charts.contrast_chart(contrast(awkward, reference=names[-1]))))


def test_results_with_nothing_to_draw_say_so(unidentified):
    assert "give no direct yield" in texts(charts.direct_chart(unidentified.study, ()))[0]
    assert "close no balance" in texts(charts.recovery_chart(mc.recovery(unidentified)))[0]


def test_bad_arguments_name_the_remedy(fit, trend, regression):
    with pytest.raises(mc.InputError, match='Did you mean "yield"'):
        charts.estimate_chart(fit, "yeild")
    with pytest.raises(mc.InputError, match="different name for each fit"):
        charts.estimate_chart(fit, pinned=fit, labels=["a", "a"])
    with pytest.raises(mc.InputError, match="Choose from: yield"):
        charts.trend_chart(trend, "cell_weight")
    with pytest.raises(mc.InputError, match="two or more"):
        charts.comparison_chart(replace(regression, models=()))


def test_a_chart_can_be_extended_with_altair(fit):
    extra = alt.Chart(pd.DataFrame({"level": [0.1]}), name="extra").mark_rule().encode(y="level")
    chart = (charts.estimate_chart(fit) + extra).properties(width=300)
    assert len(drawn(chart, "extra")) == 1
    assert len(drawn(chart, "estimate")) == 5


def test_changing_a_spec_leaves_the_chart_alone(fit):
    chart = charts.estimate_chart(fit)
    to_spec(chart)["layer"][-1]["data"]["values"].clear()
    assert len(rows(chart, "estimate")) == 5


def test_a_dark_chart_has_no_black_or_white(every_chart):
    import vl_convert

    for chart, *_ in every_chart.values():
        svg = vl_convert.vegalite_to_svg({**to_spec(chart), "config": vega_config(dark=True)})
        assert not any(f'="{colour}"' in svg for colour in ("black", "#000", "white", "#fff"))


def test_png_has_the_requested_scale(fit):
    small, large = (charts.to_png(charts.estimate_chart(fit), scale=scale) for scale in (1, 2))
    assert small.startswith(b"\x89PNG")
    assert int.from_bytes(large[16:20]) == pytest.approx(2 * int.from_bytes(small[16:20]), abs=2)


def test_two_factors_are_told_apart_by_position_and_colour(fit):
    labels = [f"{strain}, {degrees}" for strain in ("WT", "mutant") for degrees in (25, 30, 37)]
    columns = {"strain": ("WT",) * 3 + ("mutant",) * 3, "Temp": (25.0, 30.0, 37.0) * 2}
    study = mc.scenario("scenario1", conditions=labels, biomass_yield=0.2, replicates=1, condition="strain, Temp")
    study = replace(study, covariates=columns, factors=tuple(columns))
    estimates = tuple(replace(fit.select("yield")[0], index=label, condition=label) for label in labels)
    chart = charts.estimate_chart(replace(fit, study=study, estimates=estimates))
    assert [(row["series"], row["x"]) for row in rows(chart, "estimate")] == list(zip(*columns.values(), strict=True))
    assert {"Temp", "WT", "mutant"} <= set(texts(chart)) and not set(labels) & set(texts(chart))


def test_many_strains_are_sorted_and_one_can_be_picked_out(fit):
    labels, means = [f"strain {i}" for i in range(40)], np.random.default_rng(0).uniform(0.1, 0.3, 40).tolist()
    study = mc.scenario("scenario1", conditions=labels, biomass_yield=0.2, replicates=1)
    first = fit.select("yield")[0]
    estimates = tuple(
        replace(first, index=c, condition=c, mean=mean, q05=0, q95=1) for c, mean in zip(labels, means, strict=True)
    )
    chart = charts.estimate_chart(replace(fit, study=study, estimates=estimates), highlight="STRAIN 17")
    points = next(layer for layer in to_spec(chart)["layer"] if layer["name"] == "estimate")
    assert points["encoding"]["x"]["scale"]["domain"] == [labels[i] for i in np.argsort(means)]
    assert [row["condition"] for row in rows(chart, "ringed")] == ["strain 17"]
