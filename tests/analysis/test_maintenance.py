import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem.analysis.compare.hypotheses import yield_hypotheses
from macrochem.analysis.derived.pirt_range import find_range
from macrochem.charts import tables
from macrochem.charts.spec import to_spec

FERMENTATION = {
    "substrate": "glucose",
    "catabolism": ["glucose -> ethanol + CO2", "glucose -> glycerol + CO2"],
    "anabolism": "glucose + ammonium -> biomass + CO2",
}
RATES = np.array([0.025, 0.05, 0.1, 0.15, 0.2, 0.3])


def check_of(fit):
    return next(check for check in fit.checks if check.code == "maintenance")


def series(uptakes, rates=RATES):
    """Aerobic chemostats with these uptakes of glucose by strain, known to 2%."""
    rows = [(name, rate, -q) for name, own in uptakes.items() for rate, q in zip(rates, own, strict=True)]
    return mc.read_study(
        pd.DataFrame(rows, columns=["strain", "D", "glucose (mmol/g/h)"]),
        substrate="glucose",
        catabolism=["glucose + O2 -> CO2 + H2O"],
        anabolism=FERMENTATION["anabolism"],
        condition=["strain", "D"] if len(uptakes) > 1 else "D",
        growth_rate="D",
        errors={"glucose": "2%"},
    )


@pytest.fixture(scope="module")
def yeast():
    """Anaerobic yeast of Boender et al. 2009, as read from a figure in SysBioChalmers/yeast-GEM (CC BY 4.0)."""
    columns = {"glucose (mmol/g/h)": [-2.02, -2.21, -6.17, -12.03], "glycerol (mmol/g/h)": [0.26, 0.26, 0.82, 1.85]}
    table = pd.DataFrame({"D": [0.025, 0.03, 0.1, 0.2], **columns})
    return mc.fit(mc.read_study(table, condition="D", growth_rate="D", **FERMENTATION))


@pytest.fixture(scope="module")
def strains():
    """Both make 90 g per mol. The mutant has thrice the maintenance, and overflows at the fastest rate."""
    mutant = (1000 * RATES / 90 + 0.6) * np.where(RATES > 0.25, 1.4, 1)
    return mc.fit(series({"WT": 1000 * RATES / 90 + 0.2, "mutant": mutant}), draws=500)


def test_the_yeast_rows_give_the_published_maintenance(yeast):
    (upkeep,), (most,), (molar,) = (yeast.select(name) for name in ("maintenance", "max_yield", "max_yield_molar"))
    assert upkeep.identified and 0.25 < upkeep.q05 < 0.50 < upkeep.q95 < 0.9 and upkeep.unit == "mmol/g/h"
    # Least squares gives 0.097 g/g.
    assert molar.q05 < 0.097 * 180.16 < molar.q95 and most.q05 < 0.097 * 180.16 / 24.63 < most.q95
    assert check_of(yeast).status == "passed"


def test_each_strain_has_its_own_line_and_overflow_does_not_bend_it(strains):
    assert {e.index: e.mean for e in strains.select("maintenance")} == pytest.approx(
        {"WT": 0.2, "mutant": 0.6}, rel=0.05
    )
    assert [e.mean for e in strains.select("max_yield_molar")] == pytest.approx([90, 90], rel=0.03)
    check = check_of(strains)
    assert check.status == "passed" and check.cultures == strains.study.cultures[-1:]
    assert "for mutant only from 0.025 to 0.2 /h" in check.message and "overflow" in check.message


def test_maintenance_can_be_contrasted_between_strains(strains):
    (found,) = mc.contrast(strains, "strain", quantity="maintenance")
    assert found.ratio.q05 < 3 < found.ratio.q95 and found.probability_higher > 0.99
    with pytest.raises(mc.InputError, match="only by strain"):
        mc.contrast(strains, "D", quantity="maintenance")


def test_the_plot_meets_the_axis_at_the_maintenance_and_opens_what_was_left_out(strains):
    chart = mc.charts.maintenance_chart(strains)
    chart.to_dict(validate=True)
    rows = {layer["name"]: layer["data"]["values"] for layer in to_spec(chart)["layer"]}
    assert rows["law"][0]["rate"] == 0 and rows["law"][0]["mean"] == pytest.approx(
        strains.select("maintenance")[0].mean
    )
    assert [row["condition"] for row in rows["beyond"]] == ["mutant, 0.3"]
    assert [row["mean"] for row in rows["uptake"][:6]] == pytest.approx(1000 * RATES / 90 + 0.2, rel=0.04)


def test_a_saved_fit_keeps_the_law_and_its_range(strains, tmp_path):
    strains.save(tmp_path / "fit.nc")
    loaded = mc.load_fit(tmp_path / "fit.nc")
    assert tables.maintenance_table(loaded) == tables.maintenance_table(strains)
    assert to_spec(mc.charts.maintenance_chart(loaded)) == to_spec(mc.charts.maintenance_chart(strains))


def test_assuming_the_law_makes_every_draw_of_the_yields_obey_it(yeast):
    draws = mc.fit(yeast.study, biomass_yield="pirt", draws=200).posterior
    grams_per_mol = draws["biomass_yield"] * draws["max_yield_molar"] / draws["max_yield"]
    for label in yeast.study.conditions:
        uptake = 1000 * float(label) / grams_per_mol.sel(condition=label)
        np.testing.assert_allclose(uptake, 1000 * float(label) / draws["max_yield_molar"] + draws["maintenance"])


def test_a_comparison_prefers_the_law_to_free_yields_where_it_holds(strains):
    assert yield_hypotheses(strains.study) == (
        "one-yield",
        "yield-by-strain",
        "yield-by-D",
        "pirt",
        "yield-per-condition",
    )
    rates = np.repeat([0.025, 0.05, 0.1, 0.2], 3)
    study = series({"WT": (1000 * rates / 90 + 0.4) * np.tile([0.985, 1, 1.015], 4)}, rates)
    result = mc.compare(study, ["yield-per-condition", "pirt"], extents="condition", chains=2)
    assert result.models[0].name == "pirt"
    assert "Pirt's law describes the series" in result.verdict


def test_one_growth_rate_gives_no_maintenance():
    study = series({"WT": [1.3], "mutant": [1.5]}, [0.1])
    fit = mc.fit(study, draws=200)
    assert check_of(fit).status == "untested" and not fit.select("maintenance")
    with pytest.raises(mc.InputError, match="two growth rates"):
        mc.fit(study, biomass_yield="pirt")


@pytest.mark.parametrize(("scatter", "overflow", "most_wrong"), [(0, 0, 2), (0.05, 0, 6), (0, 0.25, 2)])
def test_a_break_is_told_from_scatter(scatter, overflow, most_wrong):
    rng, wrong = np.random.default_rng(0), 0
    for _ in range(30):
        logs = np.log1p(0.03 / RATES) + rng.normal(0, np.hypot(0.01, scatter), 6) + overflow * (RATES > 0.25)
        # An error that all share must not count as misfit.
        found = find_range(RATES, np.exp(-logs + rng.normal(0, 0.01, (300, 6)) + rng.normal(0, 0.1, (300, 1))))
        wrong += (found.first, found.last) != (0, 5 if overflow else 6)
    assert wrong <= most_wrong
