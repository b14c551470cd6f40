from dataclasses import replace

import numpy as np
import pytest

import macrochem as mc

STUDY = mc.example()


def messages(fit, code):
    return " ".join(warning.message for warning in fit.warnings if warning.code == code)


def only(study, *kept, **options):
    return mc.fit(study, drop=[name for name in study.measurement_names if name not in kept], **options)


def scaled(name, factor, rows=slice(None)):
    values = STUDY.values.copy()
    values[rows, STUDY.find_measurement(name)] *= factor
    return replace(STUDY, values=values)


@pytest.mark.parametrize("name", ["scenario1", "scenario2", "syntrophy"])
def test_clean_examples_raise_no_warning(name):
    assert mc.fit(mc.example(name)).warnings == ()


@pytest.mark.parametrize("name", ["acetate", "sulfate"])
@pytest.mark.parametrize(("factor", "word"), [(1.2, "larger"), (0.8, "smaller")])
def test_a_biased_assay_is_named(name, factor, word):
    message = messages(mc.fit(scaled(name, factor)), "balance")
    assert f"The suspect is {name}" in message
    assert word in message


def test_a_bias_too_small_for_one_condition_adds_up_over_all():
    # Replicates that straddle the truth exactly, so that the bias is the only misfit.
    exact = mc.scenario("scenario1", noise=dict.fromkeys(STUDY.measurement_names, "0.0001%"))
    values = exact.values * (1 + np.tile([-0.02, 0, 0.02], 5))[:, None]
    assert not messages(mc.fit(replace(exact, values=values)), "balance")
    values[:, exact.find_measurement("acetate")] *= 0.95
    assert "The suspect is acetate: its change is 5% smaller" in messages(
        mc.fit(replace(exact, values=values)), "balance"
    )


def test_with_one_spare_measurement_the_suspect_is_not_guessed():
    message = messages(only(scaled("sulfate", 0.8), "lactate", "sulfate", "acetate"), "balance")
    assert "sulfate or acetate; these data cannot tell which" in message


def test_a_mistyped_value_names_its_culture():
    assert '"10 #2" (acetate)' in messages(mc.fit(scaled("acetate", 0.7, 4)), "balance")


@pytest.mark.parametrize("priors", ["auto", "paper"])
@pytest.mark.parametrize("kept", [["lactate"], ["lactate", "cells"], ["sulfate", "acetate"], ["cells"]])
def test_a_yield_that_is_only_the_prior_is_never_a_finding(kept, priors):
    fit = only(STUDY, *kept, priors=priors)
    assert "cannot tell the yield" in messages(fit, "unidentified")
    assert fit.summary()["mean"].isna().all()
    assert not any(estimate.identified for estimate in fit.select("cell_weight"))


def test_lactate_and_one_product_identify_the_yield():
    assert not messages(only(STUDY, "lactate", "acetate"), "unidentified")


def test_a_stated_cell_weight_lets_counts_identify_the_yield():
    fit = only(STUDY, "lactate", "cells", cell_weight="shared", prior={"cell_weight": "lognormal(1.8e-13, 0.05)"})
    assert not messages(fit, "unidentified")
    by_hand = STUDY.values[:3, 5].mean() * 1.8e-13 / 24.626e-3 / 0.003 / -STUDY.values[:3, 0].mean()
    assert fit.select("yield")[0].mean == pytest.approx(by_hand, rel=0.03)


def test_a_pooled_cell_weight_carries_to_a_condition_without_products():
    values = STUDY.values.copy()
    values[:3, 1:5] = np.nan
    study = replace(STUDY, values=values)
    assert not messages(mc.fit(study, cell_weight="shared"), "unidentified")
    assert "the yield at temperature 5" in messages(mc.fit(study, cell_weight="separate"), "unidentified")


def test_a_determined_but_barely_measured_yield_is_unidentified():
    study = mc.scenario("scenario1", noise={"lactate": 1.0, "sulfide": 1.0}, replicates=2)
    assert "cannot tell the yield" in messages(mc.fit(study, priors="paper"), "unidentified")


def test_a_coculture_says_when_only_total_biomass_is_known():
    study = mc.scenario("syntrophy", noise={"lactate": 0.1, "ammonium": 0.02, "dry_weight": "3%"})
    fit = mc.fit(study)
    assert "Only the total biomass is identified" in messages(fit, "unidentified")
    assert not any(estimate.identified for estimate in fit.select("yield"))
    assert fit.select("total_biomass")[0].mean == pytest.approx(0.16 * 30 + 0.03 * 54, rel=0.05)


def test_both_yields_of_a_counted_coculture_are_recovered():
    fit = mc.fit(mc.example("syntrophy"))
    truth = {(t.population, t.condition): t.value for t in fit.study.truth if t.quantity == "yield"}
    assert len(truth) == len(fit.select("yield")) == 8
    for estimate in fit.select("yield"):
        assert abs(estimate.mean - truth[estimate.population, estimate.condition]) < 3 * estimate.sd


def test_recovery_equals_the_sums_done_by_hand():
    lactate, _, acetate, bicarbonate, sulfide, _ = STUDY.values[:3].mean(axis=0)
    found = {r.element: r for r in mc.recovery(mc.fit(STUDY)) if r.condition == "5"}
    assert found["carbon"].total == pytest.approx((2 * acetate + bicarbonate) / (-3 * lactate))
    assert found["electrons"].total == pytest.approx((8 * acetate + 8 * sulfide) / (-12 * lactate))


def test_recovery_names_what_it_lacks():
    found = {r.element: r.unmeasured for r in mc.recovery(mc.fit(STUDY, drop=["bicarbonate"]))}
    assert found == {"carbon": ("bicarbonate",), "electrons": ()}


def test_the_predictive_check_sees_a_cell_weight_wrongly_held_equal():
    noise = {"lactate": 0.05, "acetate": 0.05, "sulfate": 0.05, "cells": "15%"}
    study = mc.scenario("scenario1", cell_weight=[1e-13, 3e-13, 1e-13, 3e-13, 2e-13], noise=noise, replicates=6)
    assert "For cells" in messages(mc.fit(study, cell_weight="shared"), "predictive")
    assert not messages(mc.fit(study, cell_weight="separate"), "predictive")


def test_predictive_intervals_hold_about_nine_in_ten_values():
    predicted = mc.predictive(mc.fit(mc.scenario("scenario1", replicates=20)))
    assert np.mean([p.q05 <= p.observed <= p.q95 for p in predicted]) == pytest.approx(0.9, abs=0.04)


def test_sensitivity_tells_a_result_of_the_data_from_one_of_the_prior():
    assert mc.sensitivity(only(STUDY, "lactate", "acetate", "sulfate")).check.passed
    guess = mc.sensitivity(only(STUDY, "lactate"))
    assert not guess.check.passed
    assert guess.shifts[0].prior == "anabolic_share"


def test_priors_that_pull_together_do_not_pass_for_a_finding():
    # Without lactate, biomass shows only in the 0.05 bicarbonate of anabolism, and the answer comes out twice too high.
    fit = mc.fit(mc.example("scenario2"), drop=["lactate"])
    assert "only bound the yield" in messages(fit, "unidentified")
    assert not any(estimate.identified for name in ("yield", "cell_weight") for estimate in fit.select(name))


def test_a_rich_medium_taken_for_a_defined_one_is_doubted():
    rich = mc.scenario("scenario1", system=mc.growth_system("srb-lactate", anabolism="medium -> biomass"))
    assert "medium -> biomass" in messages(mc.fit(rich.with_system(STUDY.system)), "carbon_gap")


def test_a_product_that_no_reaction_makes_is_named():
    respiring = mc.growth_system("yeast-glucose", catabolism=["glucose + O2 -> CO2 + H2O"])
    fit = mc.fit(mc.example("yeast").with_system(respiring), chains=1, draws=200)
    assert "No reaction accounts for the change in ethanol" in messages(fit, "balance")


def test_dropping_reactions_to_unmeasured_products_is_offered_and_works():
    noise = {"glucose": 0.1, "O2": 0.2, "CO2": 0.2}
    study = mc.simulate("yeast-glucose", conditions=[1], biomass_yield=3.5, split=[1, 0, 0, 0], noise=noise)
    (remedy,) = next(w for w in mc.fit(study, draws=200).warnings if w.code == "unidentified").remedies
    assert remedy.label == "Drop the reactions to ethanol, acetate and glycerol"
    fewer = mc.fit(study.with_system(mc.growth_system(study.system, **remedy.keys)))
    assert fewer.summary()["mean"].item() == pytest.approx(3.5, rel=0.05)
