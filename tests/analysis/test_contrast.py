import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import macrochem as mc
from macrochem import contrast
from macrochem.analysis.headline import headline
from macrochem.charts import tables

WILD_TYPE, RATIO = np.array([0.216, 0.240, 0.264]), 1.45


def crossed(study, **columns):
    """The same study, with its conditions made of these columns, each given by condition."""
    covariates = {name: tuple(values[i] for i in study.condition_index) for name, values in columns.items()}
    labels = [", ".join(f"{v:g}" if isinstance(v, float) else v for v in row) for row in zip(*covariates.values())]  # noqa: B905
    names = {"factors": tuple(columns), "condition_name": ", ".join(columns), "truth": ()}
    return replace(study, culture_conditions=tuple(labels), covariates=covariates, **names)


@pytest.fixture(scope="module")
def study():
    plain = mc.scenario("scenario1", conditions=list("abcdef"), biomass_yield=[*WILD_TYPE, *WILD_TYPE / RATIO])
    return crossed(plain, strain=["WT"] * 3 + ["mutant"] * 3, temperature=[25.0, 30.0, 37.0] * 2)


@pytest.fixture(scope="module")
def fit(study):
    return mc.fit(study)


def with_yields(fit, labels, draws, **changes):
    """A fit with these draws (draw, condition) of the yield, so that the right answer is known in closed form."""
    study = mc.scenario("scenario1", conditions=labels, biomass_yield=0.2, replicates=1)
    variable = {"biomass_yield": (("chain", "draw", "condition"), draws[None])}
    estimates = tuple(
        replace(fit.estimates[0], index=label, condition=label, mean=own.mean(), sd=own.std(), **changes)
        for label, own in zip(study.conditions, draws.T, strict=True)
    )
    posterior = xr.Dataset(variable, {"condition": list(study.conditions)})
    return replace(fit, study=study, estimates=estimates, posterior=posterior)


def normal(means, sd, draws=20_000):
    return np.random.default_rng(0).normal(means, sd, (draws, len(means)))


def test_an_error_that_two_conditions_share_cancels(fit):
    shared = np.random.default_rng(1).normal(0, 0.04, (20_000, 1))
    (found,) = contrast(with_yields(fit, ["A", "B"], normal([0.30, 0.29], 0.005) + shared))
    expected = stats.norm(-0.01, 0.005 * np.sqrt(2))
    assert (found.level, found.reference) == ("B", "A")
    assert [found.difference.q05, found.difference.q95] == pytest.approx(expected.ppf([0.05, 0.95]), abs=3e-4)
    assert found.probability_higher == pytest.approx(expected.sf(0), abs=0.006)
    assert found.ratio.median == pytest.approx(0.29 / 0.30, abs=0.002)


def test_one_factor_is_given_overall_and_within_each_level_of_the_other(fit):
    overall, *within = contrast(fit, "Strain", "wt").select("yield")
    assert [dict(found.within) for found in (overall, *within)] == [{}] + [
        {"temperature": t} for t in ("25", "30", "37")
    ]
    assert overall.ratio.q05 < 1 / RATIO < overall.ratio.q95 and overall.probability_higher < 0.01
    means = {estimate.condition: estimate.mean for estimate in fit.select("yield")}
    gaps = [means[f"mutant, {t}"] - means[f"WT, {t}"] for t in (25, 30, 37)]
    assert [found.difference.mean for found in (overall, *within)] == pytest.approx([np.mean(gaps), *gaps])


def test_a_level_that_one_strain_lacks_does_not_enter_the_overall_effect(fit, study):
    columns = {"strain": ["WT"] * 3 + ["mutant"] * 3, "temperature": [25.0, 30.0, 37.0, 25.0, 30.0, 45.0]}
    covariates = {name: tuple(values[i] for i in study.condition_index) for name, values in columns.items()}
    overall, *within = contrast(replace(fit, study=replace(study, covariates=covariates)), "strain").select("yield")
    assert len(within) == 2
    assert overall.difference.mean == pytest.approx(np.mean([found.difference.mean for found in within]))


def test_the_reference_names_the_factor_and_may_be_a_number_or_a_whole_condition(fit):
    assert {(found.by, found.reference) for found in contrast(fit, reference=30.0)} == {("temperature", "30")}
    assert len(contrast(fit, reference="WT, 25").select("yield")) == 5
    assert {found.by for found in contrast(fit)} == {"strain", "temperature"}


def test_a_column_that_groups_conditions_is_averaged_over_them(fit):
    runs = with_yields(fit, ["r1", "r2", "r3"], normal([0.2, 0.3, 0.5], 0.001))
    result = contrast(replace(runs, study=replace(runs.study, covariates={"kind": ("x", "x", "y")})), "kind")
    assert result.contrasts[0].ratio.mean == pytest.approx(2, abs=0.01)
    assert "average of its conditions" in result.notes[0]


@pytest.mark.parametrize("quantity", ["cell_weight", "cell_yield", "substrate_used", "yield_mass"])
def test_any_estimate_can_be_contrasted(fit, quantity):
    means = {estimate.condition: estimate.mean for estimate in fit.select(quantity)}
    found = contrast(fit, "strain", quantity=quantity).contrasts[1]
    assert found.difference.mean == pytest.approx(means["mutant, 25"] - means["WT, 25"], rel=1e-6, abs=0)


def test_counts_of_unknown_weight_give_the_ratio_of_yields_but_not_their_difference(study):
    others = [name for name in study.measurement_names if name not in ("lactate", "cells")]
    result = contrast(study, "strain", drop=others, cell_weight="shared", draws=400)
    assert not any(estimate.identified for estimate in result.fit.select("yield"))
    assert all(found.ratio.identified and not found.difference.identified for found in result.select("yield"))
    assert result.verdict.startswith("The yield in cells is clearly lower in mutant")
    per_lactate = study.values[:, study.find_measurement("cells")] / study.values[:, study.find_measurement("lactate")]
    # Pooling draws the ratio a little towards one, so the mean need not be the plain ratio.
    ratio = result.select("yield")[0].ratio
    assert ratio.q05 < per_lactate[9:].mean() / per_lactate[:9].mean() < ratio.q95 < 0.9
    assert "assumption that cell weight is the same" in " ".join(result.notes)


def test_a_contrast_that_is_only_the_prior_shows_no_numbers(study):
    result = contrast(study, "strain", drop=study.measurement_names[1:], draws=400)
    assert "cannot tell" in result.verdict and not result.rankings
    assert not any(found.identified or found.differs for found in result)
    assert result.to_frame()[["ratio", "difference", "probability_higher"]].isna().all(axis=None)
    assert not any(character.isdigit() for row in tables.contrast_table(result).rows for character in "".join(row[3:]))


def test_equal_levels_are_each_as_likely_to_be_best_and_make_no_peak(fit):
    (found,) = contrast(with_yields(fit, [1, 2, 3, 4, 5], normal([0.2] * 5, 0.01))).rankings
    assert list(found.probability_best.values()) == pytest.approx([0.2] * 5, abs=0.01)
    assert found.probability_peak == pytest.approx(0.6, abs=0.01)
    assert "do not establish a peak" in found.sentence


def test_a_real_peak_is_called_one(fit):
    (found,) = contrast(with_yields(fit, [1, 2, 3], normal([0.1, 0.2, 0.1], 0.01))).rankings
    assert "has a peak inside the tested range, with probability over 99%. It lies at temperature 2." in found.sentence


def test_a_level_that_is_highest_by_a_little_is_no_peak_in_sentence_or_table(fit):
    # The second level beats the first with probability 0.96, and the others lie far below.
    result = contrast(with_yields(fit, [5, 10, 15, 20, 25], normal([0.3, 0.3248, 0.2, 0.2, 0.1], 0.01)))
    (found,) = result.rankings
    assert found.probability_peak == pytest.approx(0.96, abs=0.005) and not found.has_peak
    assert found.peak_chance == pytest.approx(0.96**3, abs=0.015)
    assert found.sentence.startswith("The data do not establish a peak.") and "96%" not in found.sentence
    assert f"a peak has probability {tables.best_table(result).rows[-1][-1]}" in found.sentence


def test_a_sentence_says_what_its_table_says(fit):
    # Each differs from A with probability 0.96, which is too little among three comparisons. D lies far off.
    result = contrast(with_yields(fit, list("ABCD"), normal([0.3, 0.3248, 0.3, 0.5], 0.01)), reference="A")
    assert [found.finding for found in result] == ["perhaps higher", "not clear", "clearly higher"]
    assert all(found.finding in row for found, row in zip(result, tables.contrast_table(result).rows, strict=True))
    assert "perhaps higher in B" in result.verdict and "clearly higher in D" in result.verdict


def test_the_false_optimum_of_scenario_2_is_said_to_mean_little():
    text = headline(mc.fit(mc.example("scenario2")))
    assert "that means little" in text and "do not establish a peak" in text


def test_a_screen_is_sorted_searched_and_guarded_against_chance_findings(fit):
    rng, labels = np.random.default_rng(2), [f"strain {i}" for i in range(199)] + ["WT"]
    means = np.append(rng.normal(0.3, 0.01, 199), 0.3)
    means[7] = 0.2
    result = contrast(with_yields(fit, labels, normal(means, [0.01] * 199 + [0.001], 2000)))
    assert {found.reference for found in result} == {"WT"} and result.contrasts[0].level == "strain 7"
    assert sum(found.differs for found in result) > 10
    assert [found.level for found in result if found.stands_out] == ["strain 7"]
    assert "by chance alone" in " ".join(result.notes)
    assert len(result.search("STRAIN 19").contrasts) == 10


def test_the_json_has_the_promised_keys(fit):
    first = json.loads(json.dumps(contrast(fit, "strain", "WT").to_dict(), allow_nan=False))["contrasts"][0]
    assert (first["quantity"], first["level"], first["reference"], first["within"]) == ("yield", "mutant", "WT", {})
    assert all({"mean", "q05", "q95"} <= set(first[key]) for key in ("ratio", "difference"))
    assert 0 <= first["probability_higher"] <= 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"by": "stain"}, 'Did you mean "strain"'),
        ({"by": "strain", "reference": "mutnat"}, 'Did you mean "mutant"'),
        ({"quantity": "yeild"}, 'Did you mean "yield"'),
        ({"quantity": "sigma"}, "no contrast"),
        ({"draws": 200}, "already made"),
    ],
)
def test_bad_arguments_name_the_remedy(fit, keywords, message):
    with pytest.raises(mc.InputError, match=message):
        contrast(fit, **keywords)


def test_a_column_that_varies_within_a_condition_is_refused_before_any_fit(study):
    days = replace(study, covariates={**study.covariates, "day": ("mon", "tue") * 9})
    with pytest.raises(mc.InputError, match=r'condition = \["strain", "temperature", "day"\]'):
        contrast(days, "day", progress=pytest.fail)


def test_the_yield_comparison_leads_with_the_effect(study):
    result = mc.compare(study, ["one-yield", "yield-per-condition"], draws=300)
    assert result.verdict.startswith("The yield is clearly lower in mutant than in WT")
    assert "cannot tell" not in result.verdict and "More replicates" not in result.verdict
    assert "support that the yield changes" in result.verdict or "because" in result.verdict


def test_a_yield_for_each_strain_is_a_hypothesis(study):
    result = mc.compare(study, ["yield-by-temperature", "yield-by-strain"], drop=["cells"], draws=200, chains=2)
    assert result.models[0].name == "yield-by-strain"
    tied = result.fits["yield-by-strain"]
    means = [estimate.mean for estimate in tied.select("yield")]
    assert means == pytest.approx([means[0]] * 3 + [means[3]] * 3) and means[0] > means[3]
    with pytest.raises(mc.InputError, match="without yield_by"):
        contrast(tied, "temperature")


def test_the_two_strain_case_shows_the_true_difference_despite_its_two_bad_vials():
    study = mc.read_study(Path(__file__).parents[1] / "data" / "model" / "two-strains.toml")
    overall = contrast(study, "Strain", "WT").contrasts[0]
    assert overall.difference.q05 < np.mean(WILD_TYPE / RATIO - WILD_TYPE) < overall.difference.q95
    assert overall.ratio.q05 < 1 / RATIO < overall.ratio.q95
    assert overall.identified and overall.probability_higher < 0.05
