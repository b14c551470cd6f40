"""Calibration, ash, unequal growth and gross errors."""

from dataclasses import replace

import numpy as np
import pytest

import macrochem as mc
from macrochem.analysis.fitting import prepare
from macrochem.model.options import resolve_options

PRECISE = {"lactate": 0.01, "acetate": 0.01}


def reducer(noise, conditions=1, **assumptions):
    assumptions = {"biomass_yield": 1.0, "replicates": 3 if conditions > 1 else 6, **assumptions}
    return mc.simulate("srb-lactate", conditions=list(range(conditions)), noise=noise, **assumptions)


def column(fit, name, quantity="yield"):
    return np.array([getattr(estimate, name) for estimate in fit.select(quantity)])


@pytest.mark.parametrize("conditions", [1, 40])
def test_calibration_gives_the_interval_of_error_propagation_however_many_conditions_share_it(conditions):
    yields = np.linspace(0.8, 1.6, conditions)
    fit = mc.fit(reducer(PRECISE, conditions, biomass_yield=yields))
    # Y = (1 − acetate / lactate) / 0.35, and that ratio carries two errors of 2%.
    sd = (1 - 0.35 * yields) * 0.02 * np.sqrt(2) / 0.35
    np.testing.assert_allclose(column(fit, "sd"), sd, rtol=0.15)
    assert (np.abs(column(fit, "mean") - yields) < 0.5 * sd).all()
    np.testing.assert_allclose(column(fit, "sd", "calibration"), 0.02, rtol=0.2)


def test_a_calibration_stated_by_measurement_overrides_that_of_its_group():
    study = replace(reducer(PRECISE), settings={"calibration": {"compounds": "1%"}})
    fit = mc.fit(study, calibration={"Acetate": 0})
    assert [estimate.index for estimate in fit.select("calibration")] == ["lactate"]
    assert column(fit, "sd") == pytest.approx(0.65 * 0.01 / 0.35, rel=0.1)
    assert not mc.fit(study, calibration=0, draws=100).select("calibration")


@pytest.mark.parametrize("given", [2, "two", -0.1, {"lactate": "80%"}, {"lactose": "1%"}, True])
def test_a_calibration_that_is_no_share_or_of_no_assay_is_refused(given):
    with pytest.raises(mc.InputError, match="calibration"):
        mc.fit(mc.example(), calibration=given)


def test_the_papers_model_has_no_calibration_sizes_or_allowances():
    study = mc.scenario("scenario1", slips=1, calibration="2%")
    problem = prepare(study, resolve_options(study, priors="paper", cell_weight="shared"))
    kinds = {name.partition(".")[0] for name in problem.layout.blocks}
    assert kinds == {"catabolic_substrate", "anabolic_substrate", "cell_weight", "noise"}
    assert not problem.added_sd.any()


def test_unstated_ash_lowers_the_yield_in_carbon_but_not_by_mass():
    study = reducer({"lactate": 0.01, "dry_weight": "0.1%"}, calibration=0, replicates=5)
    stated, unstated = mc.fit(study), mc.fit(replace(study, ash_stated=False))
    assert column(unstated, "q05") < 0.92 and column(unstated, "q95") > 0.98
    assert column(unstated, "mean", "yield_mass") == pytest.approx(column(stated, "mean", "yield_mass"), rel=0.002)


@pytest.mark.parametrize("calibration", [0, "2%"])
def test_a_gross_bias_is_absorbed_whatever_the_seed(calibration):
    clean = mc.example()
    study = replace(clean, values=clean.values * [1, 1, 0.8, 1, 1, 1])
    without = mc.fit(clean, drop=["acetate"], calibration=calibration)
    for seed in range(4):
        fit = mc.fit(study, seed=seed, calibration=calibration, chains=2)
        assert (np.abs(column(fit, "mean") - column(without, "mean")) < 0.7 * column(without, "sd")).all()
        assert fit.summary("calibration").loc["acetate", "mean"] == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("fault", [{"slips": 2}, {"leaks": 1}, {"impossible": [15]}])
def test_damage_is_named_and_stays_local(fault):
    clean, spoilt = (mc.fit(mc.scenario("scenario1", **own), chains=2) for own in ({}, fault))
    touched = (clean.study.values != spoilt.study.values).any(axis=1)
    assert {name for warning in spoilt.warnings for name in warning.cultures} == set(
        np.array(clean.study.cultures)[touched]
    )
    others = ~np.isin(np.arange(5), clean.study.condition_index[touched])
    assert column(spoilt, "identified")[others].all()
    assert (np.abs(column(spoilt, "mean") - column(clean, "mean")) < column(clean, "sd"))[others].all()
    assert (column(spoilt, "sd") < 1.4 * column(clean, "sd"))[others].all()


def test_sound_studies_are_seldom_thought_at_fault():
    studies = (mc.scenario("scenario2", seed=seed, calibration="2%", culture_spread=0.1) for seed in range(60))
    allowances = [prepare(study, resolve_options(study)).allowances for study in studies]
    assert np.mean([bool(found.assays or found.values) for found in allowances]) <= 0.1


def test_noise_about_a_product_that_is_not_made_is_no_contradiction():
    for seed in range(8):
        noise = {"glucose": 0.1, "ethanol": 0.1, "dry_weight": "2%"}
        study = mc.simulate(
            "yeast-glucose", conditions=["a"], biomass_yield=3, split=[1, 0, 0, 0], noise=noise, seed=seed
        )
        found = prepare(study, resolve_options(study)).allowances
        assert not (found.assays or found.values)


@pytest.mark.parametrize("name", ["lactate", "acetate", "dry_weight"])
def test_the_plain_ratio_stays_inside_the_interval_when_the_balance_fails(name):
    noise = {"lactate": 0.2, "sulfate": 0.2, "acetate": 0.2, "sulfide": 0.2, "dry_weight": "2%"}
    study = reducer(noise, 2, bias={name: 1.5})
    fit, cultures = mc.fit(study, chains=2), study.values.reshape(2, 3, -1).sum(axis=1)
    plain = cultures[:, 4] / 24.626e-3 / -cultures[:, 0]
    assert any(warning.code == "balance" for warning in fit.warnings)
    assert ((column(fit, "q05") < plain) & (plain < column(fit, "q95"))).all()
    # Whatever is to blame, the yield is the biomass over the substrate.
    draws = fit.posterior
    np.testing.assert_allclose(draws["biomass_yield"], draws["anabolic_extent"] / draws["substrate_used"])


def test_the_uncertainty_is_split_as_error_propagation_splits_it():
    study = reducer({"lactate": 0.5, "acetate": 0.5}, replicates=4, yield_variation=0)
    study = replace(study, measurements=tuple(replace(m, absolute_error=0.5) for m in study.measurements))
    found = mc.uncertainty(mc.fit(study, calibration={"lactate": "3%", "acetate": "1%"}))
    parts = {"calibration of lactate": 0.03**2, "calibration of acetate": 0.01**2}
    parts["scatter"] = 2 * 0.5**2 / 4 * (1 / 30**2 + 1 / 19.5**2)
    for source, variance in parts.items():
        assert dict(found.overall)[source] == pytest.approx(variance / sum(parts.values()), abs=0.05)
    assert "calibration" in found.sentence.partition(".")[0]


def test_dry_weights_are_advised_where_they_would_help_and_do_help_that_much():
    noise = {"lactate": 0.2, "acetate": 0.2, "sulfate": 0.3}
    without, weighed = (
        mc.fit(replace(reducer(own, biomass_yield=0.3), ash_stated=False))
        for own in (noise, noise | {"dry_weight": "5%"})
    )
    advice = mc.uncertainty(without).sentence.partition("A few dry weights would help most")[2]
    promised = float(advice.partition("about ")[2].partition("%")[0]) / 100
    assert 1 - column(weighed, "sd")[0] / column(without, "sd")[0] == pytest.approx(promised, abs=0.1)


def test_a_balance_with_nothing_to_spare_is_untested_and_not_passed():
    fit = mc.fit(reducer(PRECISE), draws=200)
    (check,) = (check for check in fit.to_dict()["checks"] if check["code"] == "balance")
    assert (check["passed"], check["status"]) == (None, "untested")
    assert "balance" not in [warning.code for warning in fit.warnings]


def test_chains_that_disagree_leave_no_number_standing(monkeypatch):
    from macrochem.model.sampling import diagnostics

    def stuck(*arguments, sample=diagnostics.sample):
        draws = sample(*arguments)
        draws.extents[0, ..., 1] *= 1.5
        return draws

    monkeypatch.setattr(diagnostics, "sample", stuck)
    fit = mc.fit(reducer(PRECISE), draws=100)
    assert not any(estimate.identified for estimate in fit.estimates)
    assert "the chains disagree" in next(warning.message for warning in fit.warnings if warning.code == "sampling")
