from dataclasses import replace

import numpy as np
import pytest

import macrochem as mc
from macrochem.model.sampling.diagnostics import diagnose, normal_scores, split_r_hat
from macrochem.model.sampling.run import sample
from macrochem.study.study import Control


def means(fit, quantity="yield"):
    return np.array([estimate.mean for estimate in fit.select(quantity)])


def sds(fit, quantity="yield"):
    return np.array([estimate.sd for estimate in fit.select(quantity)])


def truth(study, quantity="yield"):
    return np.array([true.value for true in study.truth if true.quantity == quantity])


def agree(first, second):
    """Within the Monte Carlo error of two runs."""
    return bool((np.abs(means(first) - means(second)) < 0.15 * sds(first)).all())


@pytest.fixture(scope="module")
def fit():
    return mc.fit(mc.example())


def test_the_same_seed_gives_the_same_result_and_another_does_not(fit):
    assert mc.fit(fit.study).estimates == fit.estimates
    assert mc.fit(fit.study, seed=1).estimates != fit.estimates


def test_yield_is_unchanged_by_giving_molar_in_place_of_millimolar(fit):
    table = fit.study.to_frame()
    compounds = [column for column in table if column.endswith("(mM)")]
    molar = table.drop(columns=compounds).assign(**{c.replace("mM", "M"): table[c] / 1000 for c in compounds})
    study = mc.read_study(molar.reset_index(drop=True), system="srb-lactate", condition="temperature", volume="3 mL")
    assert agree(fit, mc.fit(study, calibration=0))


def test_auto_priors_scale_with_the_study(fit):
    assert agree(fit, mc.fit(replace(fit.study, values=fit.study.values / 1000)))


def test_yield_is_unchanged_when_counts_double(fit):
    doubled = mc.fit(replace(fit.study, values=fit.study.values * [1, 1, 1, 1, 1, 2]))
    assert agree(fit, doubled)
    np.testing.assert_allclose(means(doubled, "cell_weight"), means(fit, "cell_weight") / 2, rtol=0.02)


@pytest.mark.parametrize("options", [{"drop": ["acetate"]}, {"replicates": 2}])
def test_what_is_switched_off_has_no_say(options):
    study = replace(mc.example("scenario2"), settings={})
    values = study.values.copy()
    off = ~study.observed(**options)
    values[off] *= np.random.default_rng(0).uniform(-50, 50, off.sum())
    clean, corrupt = (mc.fit(own, draws=100, chains=1, **options) for own in (study, replace(study, values=values)))
    assert corrupt.estimates == clean.estimates


def test_derived_quantities_follow_the_papers_formulas(fit):
    posterior = fit.datatree["posterior"]
    yields = posterior["biomass_yield"]
    assert yields.dims == ("chain", "draw", "condition")
    np.testing.assert_allclose(posterior["catabolic_turnover"], 1 / yields - 0.35)
    np.testing.assert_allclose(posterior["biomass_yield_mass"], yields * 24.626 / 89.07, rtol=1e-3)
    np.testing.assert_allclose(posterior["cell_yield"], yields * 24.626e-3 / posterior["cell_weight"], rtol=1e-3)
    np.testing.assert_allclose([e.q05 for e in fit.select("yield")], yields.quantile(0.05, ("chain", "draw")))


def test_a_missing_value_is_masked_and_its_row_is_kept(fit):
    values = fit.study.values.copy()
    values[:3, 1:] = np.nan
    values[:3, 2] = fit.study.values[:3, 2]
    values[0, 0] = np.nan
    unpooled = {"noise.acetate": "lognormal(0.2, 0.01)", "yield_spread": "lognormal(3, 0.01)"}
    result = mc.fit(replace(fit.study, values=values), prior=unpooled, extents="condition", drop=["cells"])
    # Only lactate and acetate are left at 5 °C, and all three acetate values must count.
    expected = (1 + values[:3, 2].mean() / values[1:3, 0].mean()) / 0.35
    assert means(result)[0] == pytest.approx(expected, abs=0.15 * sds(result)[0])


@pytest.mark.parametrize("system", ["oxalate", "methanogen-hydrogen", "methanogen-acetate", "ecoli-overflow"])
def test_a_simulated_yield_is_recovered(system):
    chemistry = mc.growth_system(system)
    limit = 1 / chemistry.populations[0].substrate_used(chemistry.populations[0].anabolism)
    noise = {species.name: 0.1 for species in chemistry.species if species.name not in ("H2O", "H+")}
    study = mc.simulate(system, conditions=[1, 2], biomass_yield=[0.1 * limit, 0.3 * limit], noise=noise, replicates=6)
    result = mc.fit(study, calibration=0)
    assert (np.abs(means(result) - truth(study)) < 3.5 * sds(result)).all()
    assert (sds(result) < 0.1 * truth(study)).all()


def test_the_oxalate_example_recovers_its_yields():
    result = mc.fit(mc.example("oxalate"))
    assert (np.abs(means(result) - truth(result.study)) < 3 * sds(result)).all()
    assert not result.warnings


def test_counts_od_and_dry_weight_with_ash_work_together():
    noise = {"lactate": 0.1, "cells": "3%", "od": "3%", "dry_weight": "2%"}
    study = mc.scenario("scenario1", noise=noise, od_factor=0.35, replicates=6)
    result = mc.fit(replace(study, values=study.values / [1, 1, 1, 0.9], ash=0.1), cell_weight="shared")
    np.testing.assert_allclose(means(result), truth(study), rtol=0.04)
    assert means(result, "od_factor") == pytest.approx(0.35, rel=0.04)
    assert means(result, "cell_weight") == pytest.approx(1.8e-13, rel=0.04, abs=0)


def test_yield_is_per_mole_of_all_the_named_substrates():
    reactions = ["glucose -> lactate", "pyruvate -> acetate + formate"]
    system = mc.growth_system(substrate=["glucose", "pyruvate"], catabolism=reactions, anabolism="medium -> biomass")
    import pandas as pd

    table = pd.DataFrame({"glucose (mM)": [-10.0, -10.1, -9.9], "pyruvate (mM)": [-5.0, -5.1, -4.9]})
    table["dry_weight (g/L)"] = [0.366, 0.369, 0.372]
    result = mc.fit(mc.read_study(table, system=system, condition=[], ash=0))
    assert means(result) == pytest.approx(369 / 24.626 / 15, rel=0.01)


def test_replicates_that_used_different_amounts_are_not_taken_for_noise():
    study = mc.scenario("scenario1", replicates=4)
    exact = mc.scenario("scenario1", replicates=4, noise=dict.fromkeys(study.measurement_names, 0))
    sizes = np.exp(np.random.default_rng(0).normal(0, 0.15, (len(study.cultures), 1)))
    uneven = replace(study, values=study.values + exact.values * (sizes - 1), settings={"calibration": 0})
    lumped, own = mc.fit(uneven, extents="condition"), mc.fit(uneven)
    assert "replicates" in [warning.code for warning in lumped.warnings]
    assert means(lumped, "sigma")[0] > 1.5
    assert means(own, "sigma")[0] < 0.4
    assert means(own, "culture_spread") == pytest.approx(np.log(sizes).std(), rel=0.4)
    assert (np.abs(means(own) - truth(study)) < 3 * sds(own)).all()
    assert (sds(own) < sds(lumped)).all()


def test_the_robust_likelihood_shrugs_off_a_wild_value(fit):
    values = fit.study.values.copy()
    values[0, 0] = -20.0
    spoiled = replace(fit.study, values=values)
    clean = means(fit, "substrate_used")[0]
    # The paper's model has no screen, so only the likelihood is at work.
    robust, normal = (mc.fit(spoiled, priors="paper", likelihood=kind) for kind in ("robust", "normal"))
    assert abs(means(robust, "substrate_used")[0] - clean) < 0.2
    # The normal likelihood writes the whole lactate assay off as noisy.
    assert means(normal, "sigma")[0] > 3 * means(robust, "sigma")[0]


def known_errors(**changes):
    study = mc.scenario("scenario1", conditions=[5], noise={"lactate": 0.1, "acetate": 0.1}, replicates=4)
    return replace(study, measurements=tuple(replace(m, absolute_error=0.1) for m in study.measurements), **changes)


def test_known_errors_give_the_interval_of_error_propagation():
    result = mc.fit(known_errors())
    mean_error = 0.1 * np.sqrt(2 / 4)
    assert sds(result) == pytest.approx(mean_error * np.hypot(1, 0.9) / 30 / 0.35, rel=0.06)
    assert not result.select("sigma")


def test_a_control_adds_its_own_error_to_every_replicate():
    plain = mc.fit(known_errors())
    controlled = mc.fit(known_errors(controls=(Control(("5",), {"lactate": 1, "acetate": 1}),)))
    assert sds(controlled) / sds(plain) == pytest.approx(np.sqrt((1 / 4 + 1) / (1 / 4)), rel=0.1)


def test_a_value_below_detection_is_an_interval():
    halfwidths = np.tile([1.0, 0.0], (4, 1))
    study = known_errors(values=np.tile([-30.0, 27.0], (4, 1)), halfwidths=halfwidths)
    used = mc.fit(study).select("substrate_used")[0]
    # Four readings that only bound the change leave it about as free as one does.
    assert used.q95 - used.q05 > 1.4
    assert 28.9 < used.q05 < used.q95 < 31.1


def test_diagnostics_equal_arvizs(fit):
    import arviz as az

    assert fit.diagnostics.ess_yield == pytest.approx(float(az.ess(fit.datatree)["biomass_yield"].min()), rel=0.01)
    watched = fit.posterior[["biomass_yield", "cell_weight", "cell_weight_spread", "sigma"]]
    # Folding is about the median, so it is done on the scale that is sampled. The ranks alone would not differ.
    watched = watched.assign({name: np.log(watched[name]) for name in ("cell_weight", "cell_weight_spread", "sigma")})
    assert fit.diagnostics.r_hat == pytest.approx(float(az.rhat(watched).to_dataarray().max()), abs=3e-4)


def test_r_hat_sees_chains_that_differ_only_in_their_spread():
    import arviz as az

    draws = np.random.default_rng(0).standard_normal((3, 4, 500)) * [[1], [1], [1], [2]]
    ours = np.maximum(*map(split_r_hat, normal_scores(draws)))
    # The two middle draws are equally far from the median, and rounding decides how ArviZ ranks them.
    np.testing.assert_allclose(ours, [az.rhat(own) for own in draws], atol=1 / draws[0].size)
    assert (ours > 1.02).all()


def test_chains_that_disagree_are_reported_in_plain_words(fit):
    draws = sample(fit.problem)
    draws.extents[0, :, :, 1] *= 1.2
    draws.diverging[1, :30] = True
    sentence = diagnose(fit.problem, draws).sentence
    assert "the chains disagree" in sentence
    assert "30 of 4000 draws diverged" in sentence


def test_an_exception_from_progress_stops_sampling(fit):
    def stop(message):
        if message.startswith("Sampling"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mc.fit(fit.study, draws=100_000, progress=stop)


def test_the_papers_priors_warn_outside_their_set_up(fit):
    result = mc.fit(replace(fit.study, values=fit.study.values / 2), priors="paper")
    assert any(warning.code == "priors" and "about 15 mM" in warning.message for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell_weight": "shard"}, 'Did you mean "shared"'),
        ({"drop": ["sulfit"]}, "Choose from: lactate"),
        ({"drop": ["lactate", "sulphate", "Acetate", "bicarbonate", "H2S", "cells"]}, "No measurement is left"),
        ({"replicates": 4}, "from 1 to 3"),
        ({"seed": -1}, "seed"),
        ({"drawz": 10}, 'Did you mean "draws"'),
        ({"prior": {"cell_wieght": "lognormal(1, 1)"}}, 'Did you mean "cell_weight"'),
        ({"prior": {"cell_weight": "lognormal(1)"}}, "median, sd of the logarithm"),
        ({"prior": {"anabolic_share": "normal(1, 1)"}}, "Use beta"),
        ({"priors": "paper", "biomass_yield": "shared"}, 'Use priors "auto"'),
    ],
)
def test_bad_options_are_refused_with_a_remedy(fit, options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.fit(fit.study, **options)


def test_the_papers_priors_are_refused_for_other_chemistry():
    with pytest.raises(mc.InputError, match="30 mM lactate"):
        mc.fit(mc.example("oxalate"), priors="paper")
