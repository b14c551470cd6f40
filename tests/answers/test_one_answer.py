"""One unit, one verdict, and the plain calculation beside every result."""

import csv
import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import macrochem as mc
from macrochem import charts
from macrochem.analysis.derived.yield_units import in_unit, shown, yield_scale
from macrochem.analysis.headline import headline
from macrochem.analysis.planning.designs import Design, conclude
from macrochem.analysis.words import place
from macrochem.charts import tables
from macrochem.charts.energy_tables import energetics_table
from macrochem.charts.spec import to_spec

GRAMS = 24.626 / 89.07  # g/g lactate for one C-mol/mol, with no ash.


@pytest.fixture(scope="module")
def usual():
    noise = {"lactate": 0.15, "acetate": 0.2, "sulfate": 0.2, "dry_weight": "3%"}
    study = mc.scenario("scenario1", noise=noise, ash=0)
    return mc.fit(replace(study, ash_stated=True), biomass_yield="trend", draws=300, chains=2)


@pytest.fixture(scope="module")
def by_mass(usual):
    return in_unit(usual, "g/g")


def values(chart, role, field):
    return [row[field] for layer in to_spec(chart)["layer"] if layer["name"] == role for row in layer["data"]["values"]]


def test_a_unit_changes_what_is_shown_and_nothing_that_is_stored(usual, by_mass):
    assert by_mass.to_dict() == usual.to_dict() and by_mass.posterior is usual.posterior
    assert [e.mean for e in shown(by_mass, "yield")] == pytest.approx([e.mean for e in usual.select("yield_mass")])
    assert headline(in_unit(by_mass, None)) == headline(usual)
    with pytest.raises(mc.InputError, match=r"yield_unit.*Choose from"):
        in_unit(usual, "g/L")


def test_every_sentence_table_and_chart_follows_the_unit(by_mass):
    differences, trend, energy = mc.contrast(by_mass), mc.predict(by_mass, [12]), mc.energetics(by_mass)
    plan = conclude(by_mass.study, [Design(1, ("lactate",), None, 0.1, 0.01)], [], 0.02, None, 4)
    texts = [
        headline(by_mass),
        differences.verdict,
        energy.sentence,
        plan.verdict,
        *(t.text() for t in (tables.estimate_table(by_mass), tables.contrast_table(differences))),
        *(t.text() for t in (tables.trend_table(trend), tables.plan_table(plan), energetics_table(energy))),
        str(to_spec(charts.estimate_chart(by_mass))),
        str(to_spec(charts.contrast_chart(differences, scale="difference"))),
        str(to_spec(charts.direct_chart(by_mass.study, mc.direct_yields(by_mass.study)))),
        *(str(to_spec(chart)) for chart in (charts.energetics_chart(energy), charts.plan_chart(plan))),
    ]
    for text in texts:
        assert "g/g" in text and "C-mol/mol" not in text, text
    assert plan.best.width == pytest.approx(0.1 * GRAMS, rel=1e-3) and "1 replicate with" in plan.verdict
    rows = [row for row in csv.DictReader(io.StringIO(tables.estimates_csv(by_mass))) if row["quantity"] == "yield"]
    assert [float(row["mean"]) for row in rows] == pytest.approx([e.mean for e in by_mass.select("yield_mass")], 1e-5)


@pytest.mark.parametrize(
    ("role", "field"), [("estimate", "mean"), ("trend", "mean"), ("direct", "value"), ("truth", "value")]
)
def test_whatever_is_drawn_beside_the_yield_is_converted_with_it(usual, by_mass, role, field):
    beside = {"direct": mc.direct_yields(usual.study), "pinned": usual, "trend": mc.predict(usual, [7, 12])}
    before, after = (values(charts.estimate_chart(fit, **beside), role, field) for fit in (usual, by_mass))
    assert before and after == pytest.approx(np.array(before) * GRAMS, rel=1e-3)


def test_a_maximum_yield_follows_the_unit():
    rates = np.array([0.05, 0.1, 0.2, 0.3])
    table = {"D": rates, "xylose (mM)": [-30.0] * 4, "dry weight (g/L)": 30 * rates / (rates / 0.075 + 0.4)}
    errors = {"xylose": "1%", "dry_weight": "1%"}
    study = mc.read_study(pd.DataFrame(table), substrate="xylose", condition="D", growth_rate="D", errors=errors)
    fit = mc.fit(study, draws=300, chains=2)
    (most,) = shown(fit, "max_yield")
    assert most.mean == pytest.approx(0.075 / 0.15013, rel=0.05) and "C-mol" not in headline(fit)


def test_a_plain_ratio_per_product_is_the_weight_over_that_product(usual):
    fit, study = in_unit(usual, "g/mol acetate"), usual.study
    grams, acetate = (
        np.bincount(study.condition_index, study.to_frame()[name]) for name in ("dry_weight (g/L)", "acetate (mM)")
    )
    assert values(charts.estimate_chart(fit), "plain", "value") == pytest.approx(1000 * grams / acetate, rel=0.01)
    assert yield_scale(fit).basis == "acetate"


def test_a_difference_is_in_the_unit_and_a_ratio_does_not_depend_on_it(usual, by_mass):
    for before, after in zip(mc.contrast(usual), mc.contrast(by_mass), strict=True):
        assert after.difference.mean == pytest.approx(before.difference.mean * GRAMS, rel=1e-3)
        assert (after.ratio.mean, after.plain.p_value) == pytest.approx((before.ratio.mean, before.plain.p_value))


@pytest.mark.parametrize(
    ("name", "keys", "test"),
    [("varied-replicates", {}, stats.ttest_ind), ("paired-days", {"block": "day"}, stats.ttest_rel)],
)
def test_the_plain_t_test_is_scipys(case, name, keys, test):
    fit = case(name, **keys)
    frame = fit.study.to_frame()
    logs = np.log(frame["dry_weight (g/L)"] / -frame["glucose (mM)"]).to_numpy().reshape(2, -1)
    expected, (found,) = test(logs[1], logs[0]), mc.contrast(fit)
    assert [found.plain.q05, found.plain.q95] == pytest.approx(np.exp(expected.confidence_interval(0.9)))
    assert (found.plain.p_value, found.plain.paired) == (pytest.approx(expected.pvalue), bool(keys))
    assert f"ratio {found.plain.value:.2f}"[:-1] in tables.contrast_table(mc.contrast(fit)).rows[0][-1]


def test_cultures_with_no_replicates_have_no_t_test(usual):
    assert not any(found.plain for found in mc.contrast(replace(usual, options=replace(usual.options, replicates=1))))


def test_a_mean_that_a_long_tail_drags_out_of_its_interval_is_not_quoted(usual):
    tailed = tuple(replace(e, mean=24.0, sd=900.0) if e.quantity == "yield" else e for e in usual.estimates)
    fit = replace(usual, estimates=tailed)
    assert "24" not in re.findall(r"[\d.]+", headline(fit))
    for row, estimate in zip(tables.estimate_table(fit).rows, usual.select("yield"), strict=True):
        assert float(row[1]) == pytest.approx(estimate.median, abs=0.01)


@pytest.mark.parametrize(
    ("header", "words"),
    [("D_per_h", "at D 2 /h"), ("D (1/h)", "at D 2 /h"), ("temp_C", "at temp 2 °C"), ("salt_level", "at salt level 2")],
)
def test_a_header_is_put_in_words(header, words):
    assert place(header, "2") == words


def test_a_comparison_uses_no_code_names(case):
    result = mc.compare(case("varied-replicates").study, draws=200, chains=2)
    text = result.verdict + tables.comparison_table(result).text() + str(to_spec(charts.comparison_chart(result)))
    assert "one yield" in text and not re.search("one-yield|yield-per", text)


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"dry weight (g/L)": [0.5, 0.52, 0.49]}, "Measure glucose."),
        ({"glucose (mM)": [-10, -10.2, -9.9]}, "A few dry weights would help most."),
        ({"glucose (mM)": [-10, -10.2, -9.9, -10], "dry weight (g/L)": [0.05, -0.06, 0.02, -0.03]}, "add replicates."),
    ],
)
def test_advice_names_only_what_is_not_measured(columns, advice):
    errors = {"dry_weight": "0.05 g/L"} if "dry weight (g/L)" in columns else {}
    fit = mc.fit(mc.read_study(pd.DataFrame(columns), substrate="glucose", errors=errors), draws=200, chains=2)
    assert next(check.message for check in fit.checks if check.code == "unidentified").endswith(advice)
