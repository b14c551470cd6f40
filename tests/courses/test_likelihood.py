"""What the samples of a time course tell the model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from macrochem.analysis.derived.rates.checks import course_checks
from macrochem.model.kinetics.likelihood import course_term

GRAMS = 3.0 * 0.024626  # Of biomass per mmol of glucose, in the simulator.


def term_of(study):
    return course_term(study, study.observed())


def test_a_start_and_an_end_are_left_as_they_are(samples_of, read):
    study = read(samples_of(samples=2))
    term = term_of(study)
    assert np.array_equal(term.change, study.values)
    assert term.readings[0].tolist() == [1, 2, 2]
    assert not term.dof.any()


def test_the_term_is_that_of_least_squares_on_the_true_progress(batches, samples_of, read):
    table = samples_of(flasks=1, samples=16)
    progress = samples_of(flasks=1, samples=16, noise=0)["glucose (mM)"]
    progress = (progress - progress.iloc[0]) / (progress.iloc[-1] - progress.iloc[0])
    (slope, _), covariance = np.polyfit(progress, table["glucose (mM)"], 1, cov="unscaled")
    term = term_of(read(table))
    assert term.change[0, 1] == pytest.approx(slope, rel=0.02)
    assert term.readings[0, 1] == pytest.approx(covariance[0, 0], rel=0.3)
    assert 11 < term.dof[0, 1] <= 14


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("law", ["corners", "monod", "linear"])
def test_ratios_and_noise_are_unbiased_whatever_the_kinetics(samples_of, read, law, staggered):
    study = read(samples_of({"law": law}, flasks=40, staggered=staggered, duration=1.5))
    term = term_of(study)
    errors, of_ends = (-change[:, 0] / change[:, 1] / GRAMS - 1 for change in (term.change, study.values))
    assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(40)
    assert errors.std() < of_ends.std()
    variance = term.squares.sum(axis=0) / np.maximum(term.dof.sum(axis=0), 1)
    assert 0.85 * 0.25 < np.sqrt(variance[1]) < 1.5 * 0.25
    claimed = np.sqrt((term.readings * variance / term.change**2)[:, :2].sum(axis=1))
    assert 0.6 < np.std(errors / claimed) < 1.3


@pytest.mark.parametrize("then", ["diauxie", "decay", "uptake"])
def test_where_the_proportions_change_the_change_is_that_between_the_ends(samples_of, read, then):
    design = {"samples": 12, "duration": 1.8, "flasks": 6}
    true = read(samples_of({"then": then}, noise=0, **design)).values.mean(axis=0)
    change = term_of(read(samples_of({"then": then}, **design))).change.mean(axis=0)
    assert change[:2] == pytest.approx(true[:2], rel=0.05)


def test_a_control_is_subtracted_from_the_regression_too(samples_of, read):
    table = samples_of()
    blank = pd.DataFrame({"strain": "a", "flask": "blank", "time (h)": [0, table["time (h)"].max()]})
    blank[["dry weight (g/L)", "glucose (mM)", "acetate (mM)"]] = [[0, 15, 0], [0, 14, 0]]
    corrected = read(pd.concat([table, blank]), control={"flask": "blank"})
    assert term_of(corrected).change[:, 1] == pytest.approx(term_of(read(table)).change[:, 1] + 1)


def test_a_window_that_ends_between_samples_has_the_true_changes(batches, samples_of, read):
    change = term_of(read(samples_of(flasks=12), window=[0, 7.2])).change.mean(axis=0)
    assert change == pytest.approx(np.diff(batches.Batch().levels(np.array([0, 7.2])), axis=0)[0], rel=0.08)
    assert -change[0] / change[1] == pytest.approx(GRAMS, rel=0.04)


def test_a_plate_reader_and_a_few_assays_share_one_progress(samples_of, read):
    table = samples_of(samples=401, flasks=2)
    table.loc[table.groupby("flask").cumcount() % 80 > 0, ["glucose (mM)", "acetate (mM)"]] = np.nan
    term = term_of(read(table))
    assert -term.change[:, 0] / term.change[:, 1] == pytest.approx([GRAMS, GRAMS], rel=0.04)
    # The highest reading is 1.15 g/L, with 3% noise.
    assert np.sqrt(term.squares[:, 0].sum() / term.dof[:, 0].sum()) == pytest.approx(0.035, rel=0.25)


def test_one_flask_tells_its_own_noise(samples_of, read, quick):
    study = read(samples_of(flasks=1, samples=24), calibration=0, yield_variation=0)
    fit, ends = quick(study), quick(replace(study, samples=None))
    assert fit.summary("sigma")["mean"][["glucose", "acetate"]].tolist() == pytest.approx([0.25, 0.12], rel=0.4)
    assert fit.select("yield")[0].sd < 0.5 * ends.select("yield")[0].sd
    assert fit.select("yield")[0].mean == pytest.approx(3.0, rel=0.04)


def test_what_is_switched_off_has_no_say(samples_of, read):
    table = samples_of()
    spoilt = table.assign(**{"acetate (mM)": 8 + 8 * np.sin(table["time (h)"])})
    spoilt.loc[spoilt["flask"] == 3, "dry weight (g/L)"] *= 1 + spoilt["time (h)"] % 3
    sound, dropped = (course_term(s, s.observed(["acetate"], 2)) for s in (read(table), read(spoilt)))
    for name in ("change", "readings", "squares", "dof"):
        assert np.array_equal(getattr(sound, name)[:2, :2], getattr(dropped, name)[:2, :2])


@pytest.mark.parametrize("seed", range(12))
def test_ragged_flat_and_wild_tables_give_finite_numbers(samples_of, read, seed):
    rng = np.random.default_rng(seed)
    truth = {"then": rng.choice(["", "decay", "diauxie"]), "lag": rng.choice([0, 2, 40])}
    design = {"noise": rng.choice([0, 1, 10]), "duration": rng.choice([0.1, 1, 8]), "flasks": int(rng.integers(1, 4))}
    table = samples_of(truth, seed, samples=int(rng.integers(3, 9)), **design)
    inner = ~table["time (h)"].isin([0, table["time (h)"].max()])
    for column in table.columns[3:]:
        table.loc[inner & (rng.random(len(table)) < 0.3), column] = np.nan
    if seed % 3 == 0:
        table["acetate (mM)"] = 0.0
    # A sound flask beside them keeps the reader from refusing a study in which nothing grew.
    study = read(pd.concat([table, samples_of(flasks=1, samples=2).assign(strain="b")]), uptake="negative")
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        term, checks = term_of(study), course_checks(study, study.observed())
    assert np.isfinite([term.change, term.readings, term.squares, term.dof]).all()
    assert (term.readings > 0).all()
    assert not any("nan" in check.message for check in checks)
