"""Small made-up files that were once misread, each with the answer of a plain calculation."""

from pathlib import Path

import numpy as np
import pytest

import macrochem as mc
from macrochem.cli import main
from macrochem.errors import InputError

FOLDER = Path(__file__).parents[1] / "data" / "files" / "misread"
CMOL_PER_GRAM = 1000 / 24.63


def case(name, **keys):
    return mc.read_study(FOLDER / f"{name}.toml", **keys)


def column(study, name):
    position = study.find_measurement(name)
    return study.values[:, position]


def weighed_yield(study, substrate="glucose"):
    return column(study, "dry_weight").sum() * CMOL_PER_GRAM / -column(study, substrate).sum()


def slope_of_log(study, name):
    own = study.samples.measurement == study.find_measurement(name)
    return np.polyfit(study.samples.time[own] * study.samples.hours, np.log(study.samples.value[own]), 1)[0]


def growth_rates(study):
    return [estimate.mean for estimate in mc.fit(study, draws=250, chains=2).select("growth_rate")]


@pytest.mark.parametrize(
    ("name", "measurement", "expected"),
    [
        ("percent-cells", "methane", 18.5),
        ("gauge-pressure", "methane", 18.5),
        ("dry-gas", "methane", 18.5),
        ("rich-text", "sulfide", 0.451),
        ("rich-text", "cells", 1e8),
        ("header-breaks", "lactate", -10.01),
        ("header-breaks", "dry_weight", 0.05),
        ("cells-per-ml", "cells", 5e8),
        ("comment-header", "H2", -3.8),
        ("comment-header", "methane", 0.9),
        ("short-names", "acetate", 3.0),
    ],
)
def test_first_culture_has_the_right_value(name, measurement, expected):
    assert column(case(name), measurement)[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("superscript-footnote", r'row 3, "dry weight \(mg/L\)": "810¹" ends in a raised number[^\n]*$'),
        ("uncalculated", r'row 2, "lactate_end \(mM\)".*the workbook was never calculated[^\n]*$'),
        ("end-pressure", "pressure at the start"),
    ],
)
def test_refusal_names_the_one_cause(name, message):
    with pytest.raises(InputError, match=message):
        case(name)


@pytest.mark.parametrize(("name", "hours"), [("durations", 24.02), ("dates-1904", 30)])
def test_last_sample_is_at_the_time_shown(name, hours):
    assert case(name).samples.time.max() == pytest.approx(hours, abs=0.005)


def test_counts_named_without_a_slash_are_per_millilitre():
    assert case("cells-per-ml").measurements[-1].unit == "cells/mL"


def test_hidden_rows_are_read_and_named():
    study = case("hidden-rows")
    assert len(study.cultures) == 6
    assert "rows 5–7" in study.warnings[0]
    shown = case("hidden-rows", range="1:4")
    assert (weighed_yield(shown), shown.warnings) == (pytest.approx(3.25, rel=0.01), ())


def test_clones_stay_apart():
    assert case("clone-names").conditions == ("1.1", "1.10", "1.2")


def test_hours_are_the_time_and_not_the_number_of_the_sample():
    study = case("sample-number")
    assert growth_rates(study) == pytest.approx([0.100], rel=0.05)
    assert '"timepoint"' in study.warnings[0]


def test_short_name_is_no_condition():
    study = case("short-names")
    assert study.conditions == ("all",)
    assert "read as acetate" in study.warnings[0]


def test_log_counts_are_converted():
    study = case("log-counts")
    assert 1000 * column(study, "cells").sum() / -column(study, "glucose").sum() == pytest.approx(2.8e11, rel=0.02)
    assert slope_of_log(study, "cells") == pytest.approx(0.50, rel=0.01)


def test_protein_is_dry_weight_only_with_its_share():
    assert "dry_weight" not in case("protein").measurement_names
    assert "per_dry_weight" in case("protein").warnings[0]
    assert weighed_yield(case("protein", per_dry_weight={"protein": "55%"})) == pytest.approx(3.25, rel=0.01)


def test_missing_peak_does_not_cut_the_growth_short_in_silence():
    said = " ".join(case("no-peak").warnings)
    assert 'below_detection = ["n.a."]' in said
    assert "much of the change in dry_weight is left out" in said
    study = case("no-peak", below_detection=["n.a."])
    assert (weighed_yield(study) * 24.63 / 180.16, study.warnings) == (pytest.approx(0.40, rel=0.02), ())


def test_polymer_counts_by_its_repeating_unit():
    assert weighed_yield(case("polymer"), "starch") == pytest.approx(3.2, rel=0.025)


def test_odd_labels_lose_only_what_cannot_be_shown():
    assert case("odd-labels").conditions == ("A", "🧫 B")


@pytest.mark.release
@pytest.mark.parametrize("suffix", ["svg", "png", "pdf"])
def test_odd_labels_can_be_charted(tmp_path, suffix):
    chart = tmp_path / f"chart.{suffix}"
    assert main(["fit", str(FOLDER / "odd-labels.toml"), "--draws", "200", "--chart", str(chart)]) == 0
    assert chart.stat().st_size > 1000


@pytest.mark.release
@pytest.mark.parametrize("suffix", ["html", "docx"])
def test_odd_labels_can_be_reported(tmp_path, suffix):
    report = tmp_path / f"report.{suffix}"
    assert main(["report", str(FOLDER / "odd-labels.toml"), "--draws", "200", "--out", str(report)]) == 0
    assert report.stat().st_size > 1000


def test_days_are_a_block_and_no_condition():
    study = case("paired-days", block="day")
    assert study.covariates["day"] == ("Mon", "Tue", "Thu", "Fri") * 2
    unnamed = mc.read_study(FOLDER / "paired-days.csv", donor="glucose", acceptor="O2", block="day")
    assert (unnamed.conditions, unnamed.warnings) == (("wild type", "mutant"), ())


@pytest.mark.parametrize(("experiment", "end", "expected"), [("BB-1", 14.75, 0.150), ("PD-1", 19, 0.221)])
def test_nitrate_workbook_gives_its_rates_with_no_time_key(shared_data, experiment, end, expected):
    study = mc.read_study(
        shared_data / "nitrate-reducers" / "data.xlsx",
        substrate="nitrate",
        sheet=["conc_data", "growth_data"],
        where={"exp_id": experiment},
        window=[0, end],
    )
    assert len(study.cultures) == 3
    assert growth_rates(study) == pytest.approx([expected], rel=0.1)
