"""Charts and tables of time courses."""

import numpy as np
import pytest

import macrochem as mc
from macrochem.analysis.derived.yield_units import in_unit
from macrochem.charts import to_svg
from macrochem.charts.rate_tables import growth_table, phase_table, rate_table, slope_table
from macrochem.charts.spec import to_spec
from macrochem.charts.time_course import course_chart, growth_chart, rate_chart


@pytest.fixture(scope="module")
def fit(quick):
    return quick(mc.example("ecoli"))


def rows(chart, role):
    return [row for row in to_spec(chart)["data"]["values"] if row["role"] == role]


def test_the_example_is_credited_and_gives_the_published_growth_rate(fit):
    assert "Bergès" in fit.study.credit
    assert not fit.study.simulated
    assert fit.summary("growth_rate")["mean"]["BW"] == pytest.approx(0.65, rel=0.05)


def test_a_study_is_drawn_without_a_fit_and_shows_its_window(samples_of, read):
    table = samples_of()
    chart = course_chart(read(table, window=[0, 9]))
    assert len(rows(chart, "sample")) == 3 * len(table)
    assert not rows(chart, "curve")
    assert all(row["used"] == (row["time"] <= 9) for row in rows(chart, "sample"))
    assert "Open marks" in to_svg(chart)


def test_fitted_curves_pass_through_the_samples(fit):
    chart = course_chart(fit, ["MG"])
    curve, samples = (
        np.array([(r["time"], r["value"]) for r in rows(chart, role) if (r["culture"], r["panel"][0]) == ("MG 1", "g")])
        for role in ("curve", "sample")
    )
    assert np.interp(samples[:, 0], *curve.T) == pytest.approx(samples[:, 1], abs=0.5)
    assert {row["series"] for row in rows(chart, "sample")} == {"MG"}


def test_the_line_of_biomass_against_substrate_has_the_yield_as_its_slope(fit):
    layers = {layer["name"]: layer["data"]["values"] for layer in to_spec(growth_chart(fit, ["BW"]))["layer"]}
    ends = np.array([(row["left"], row["value"]) for row in layers["line"]])
    left, grown = (ends[1::2] - ends[::2]).sum(axis=0)
    assert -grown / left / 0.18016 == pytest.approx(fit.summary("yield_mass")["mean"]["BW"], rel=0.05)


def test_the_log_chart_draws_each_cultures_plain_slope(fit):
    layers = {layer["name"]: layer for layer in to_spec(rate_chart(fit, ["MG"]))["layer"]}
    assert layers["sample"]["encoding"]["y"]["scale"]["type"] == "log"
    line, samples = (
        np.array(
            [(row["time"], np.log(row["value"])) for row in layers[name]["data"]["values"] if row["culture"] == "MG 1"]
        )
        for name in ("slope", "sample")
    )
    inside = samples[(samples[:, 0] >= line[0, 0]) & (samples[:, 0] <= line[1, 0])]
    slope = np.polyfit(*inside.T, 1)[0]
    assert np.polyfit(*line.T, 1)[0] == pytest.approx(slope)
    assert next(row for row in slope_table(fit).rows if row[0] == "MG 1")[4] == f"{slope:.3f}"


def test_labels_stay_text(samples_of, read, quick):
    study = read(samples_of().assign(strain='a.b[0]\\"</script>'))
    fit = quick(study)
    for chart in (course_chart(fit), growth_chart(fit), rate_chart(fit)):
        assert "</script>" not in to_svg(chart)


def test_what_cannot_be_drawn_is_said(samples_of, read):
    assert growth_chart(read(samples_of().drop(columns="dry weight (g/L)"))) is None
    with pytest.raises(mc.InputError, match="no time course"):
        course_chart(mc.example("scenario1"))


def test_tables_list_each_rate_each_phase_and_each_culture(fit):
    assert {"Growth rate (1/h)", "Doubling time (h)", "glucose (mmol/g/h)"} < {row[1] for row in rate_table(fit).rows}
    assert [row[0] for row in growth_table(fit).rows] == ["BW", "MG"]
    assert [row[:2] for row in phase_table(fit).rows] == [("BW", "growth"), ("MG", "growth")]
    assert [row[0] for row in slope_table(fit).rows] == list(fit.study.cultures)


def test_a_phases_yield_follows_the_studys_unit(fit):
    table = phase_table(in_unit(fit, "g/g"))
    grams = float(table.rows[0][table.headers.index("Yield (g/g glucose)")].split()[0])
    assert grams == pytest.approx(fit.summary("yield_mass")["mean"]["BW"], rel=0.05)
