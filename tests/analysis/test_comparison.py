from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit, logsumexp

import macrochem as mc
from macrochem.analysis.compare.loo import leave_one_out


@pytest.mark.parametrize(
    ("name", "difference", "error", "words"),
    [("scenario1", -3.1, 0.9, "no support"), ("scenario2", 1.4, 2.0, "cannot tell")],
)
@pytest.mark.parametrize("seed", range(3))
def test_loo_matches_fifteen_exact_refits_in_stan(name, difference, error, words, seed):
    result = mc.compare(mc.example(name), ["shared", "separate"], priors="paper", seed=seed)
    elpd = {model.name: model.elpd for model in result.models}
    assert elpd["separate"] - elpd["shared"] == pytest.approx(difference, abs=0.6)
    assert result.models[1].difference_se == pytest.approx(error, rel=0.3)
    assert words in result.verdict
    assert all(0 < model.refitted < 15 for model in result.models)
    assert sum(c.difference for c in result.contributions) == pytest.approx(-result.models[1].difference)


def test_the_default_comparison_admits_that_three_replicates_cannot_settle_scenario_2():
    result = mc.compare(mc.example("scenario2"))
    assert {model.name for model in result.models} == {"shared", "separate", "partial"}
    assert "cannot tell" in result.verdict


def test_a_large_change_in_cell_weight_is_found():
    study = mc.scenario("scenario1", cell_weight=[4e-13, 2e-13, 1e-13, 1e-13, 1e-13], replicates=5)
    assert mc.compare(study).verdict.startswith("The data support that cell weight changes with temperature")


def test_without_counts_the_question_is_whether_the_yield_changes():
    assert "support that the yield changes" in mc.compare(mc.example(), drop=["cells"]).verdict


def test_measurements_that_do_not_determine_cell_weight_give_no_verdict_on_it():
    drop = ["sulfate", "acetate", "bicarbonate", "sulfide"]
    result = mc.compare(mc.example("scenario2"), ["shared", "separate"], drop=drop, draws=300)
    assert "cannot tell" in result.verdict
    assert "unidentified" in [warning.code for warning in result.warnings]


def test_the_true_reactions_beat_wrong_ones():
    hypotheses = {"incomplete": {}, "complete": {"catabolism": ["lactate + sulfate -> HCO3- + H2S"]}}
    assert 'The data favour "incomplete"' in mc.compare(mc.example(), hypotheses, drop=["cells"], draws=300).verdict


def test_fits_to_different_data_are_refused():
    study = mc.example()
    for other in ({"drop": ["acetate"]}, {"replicates": 2}, mc.fit(mc.example("scenario2"))):
        with pytest.raises(mc.InputError, match="different measurements or cultures"):
            mc.compare(study, {"all": {}, "other": other})


def independent_conditions():
    """With known errors, no counts and a fixed pool, nothing links the conditions, so each can be integrated alone."""
    study = mc.scenario("scenario1", conditions=[5, 20, 25], noise={"lactate": 0.2, "acetate": 0.2}, replicates=2)
    return replace(study, measurements=tuple(replace(m, absolute_error=0.2) for m in study.measurements))


FIXED = {"anabolic_share": "logitnormal(0.05, 0.0001)", "yield_spread": "lognormal(1, 0.0001)"}


def log_marginal(fit, rows):
    used = fit.priors.distributions["substrate_used"]
    total, share = np.meshgrid(np.linspace(28, 32, 400), np.linspace(1e-5, 0.25, 1000))
    density = stats.lognorm(used.b, scale=used.a).logpdf(total)
    density += stats.norm(logit(0.05), 1).logpdf(logit(share)) - np.log(share * (1 - share))
    for lactate, acetate in rows:
        density += stats.norm(0, 0.2 * np.sqrt(2)).logpdf([lactate + total, acetate - total * (1 - share)]).sum(axis=0)
    return logsumexp(density) + np.log(4 / 399 * 0.25 / 999)


def test_leaving_out_a_condition_matches_numerical_integration():
    fit = mc.fit(independent_conditions(), prior=FIXED, extents="condition")
    expected = [log_marginal(fit, rows) for rows in fit.study.values.reshape(3, 2, 2)]
    np.testing.assert_allclose(leave_one_out(fit.problem, fit.parameters, "condition").elpd, expected, atol=0.1)


def test_leaving_out_a_culture_matches_numerical_integration():
    fit = mc.fit(independent_conditions(), prior=FIXED, extents="condition", draws=4000)
    pairs = fit.study.values.reshape(3, 2, 2)
    expected = [log_marginal(fit, rows) - log_marginal(fit, rows[[1 - i]]) for rows in pairs for i in (0, 1)]
    np.testing.assert_allclose(leave_one_out(fit.problem, fit.parameters).elpd, expected, atol=0.2)


def test_an_extent_per_culture_wins_when_replicates_differ_in_size():
    study = independent_conditions()
    uneven = replace(study, values=study.values * np.array([[0.9], [1.1]] * 3))
    result = mc.compare(uneven, {"condition": {"extents": "condition"}, "culture": {"extents": "culture"}}, draws=300)
    assert result.models[0].name == "culture"


def test_without_replicates_a_comparison_does_not_deny_a_change():
    result = mc.compare(mc.example(), drop=["cells"], replicates=1, draws=300)
    assert "no support" not in result.verdict
    assert all(model.refitted == 5 for model in result.models)
