"""`fit.model` and `fit.datatree` belong together, for PyMC and for ArviZ."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import macrochem as mc
from macrochem.model.results import deferred, tree
from macrochem.study.study import Control

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SHORT = {"draws": 100, "chains": 2}


def uncompiled():
    """Compiling each graph would take a minute."""
    import pytensor

    return {"compile_kwargs": {"mode": pytensor.Mode("py", None)}}


def gaps():
    """Missing, censored and dropped values, cultures left out, and controls."""
    study = mc.example("scenario2")
    values, halfwidths = study.values.copy(), np.zeros(study.values.shape)
    values[[0, 4], [1, 5]], halfwidths[1, 0] = np.nan, 0.05
    controls = (Control(("5", "10"), {"lactate": 2}),)
    study = replace(study, values=values, halfwidths=halfwidths, controls=controls, settings={})
    return mc.fit(study, drop=["sulfide"], replicates=2, draws=300, chains=2)


def from_medium():
    """The yield is a parameter here, and the reported one has the plain ratio mixed in, as lactate is misread."""
    system = mc.growth_system(substrate="glucose", catabolism=["glucose -> lactate"], anabolism="medium -> biomass")
    noise = dict.fromkeys(["glucose", "lactate", "cells", "dry_weight"], "1%")
    study = mc.simulate(system, conditions=["a", "b"], biomass_yield=[0.5, 1.5], noise=noise, bias={"lactate": 0.6})
    return mc.fit(study, biomass_yield="shared", cell_weight="shared", **SHORT)


FITS = {
    "gaps": gaps,
    "from medium": from_medium,
    "robust trend": lambda: mc.fit(
        mc.example(), likelihood="robust", extents="culture", cell_weight="trend", replicates=2, **SHORT
    ),
    "format 1": lambda: mc.load_fit(Path(__file__).parents[1] / "data" / "format1" / "fit.nc"),
}


@pytest.fixture(scope="module")
def fits():
    return {name: make() for name, make in FITS.items()}


@pytest.mark.parametrize("name", FITS)
def test_pymc_finds_our_log_likelihood_and_log_prior(fits, name):
    import pymc as pm

    fit = fits[name]
    few = fit.datatree.isel(draw=slice(3), missing_dims="ignore")
    for group, compute in (("log_likelihood", pm.compute_log_likelihood), ("log_prior", pm.stats.compute_log_prior)):
        theirs = compute(few, model=fit.model, extend_inferencedata=False, progressbar=False, **uncompiled())
        assert set(theirs.data_vars) == set(few[group].data_vars)
        for variable, expected in theirs.items():
            assert few[group][variable].dims == expected.dims
            np.testing.assert_allclose(few[group][variable], expected, rtol=1e-6, atol=1e-6, err_msg=variable)


def test_pymcs_posterior_predictive_is_ours(fits):
    import pymc as pm

    fit = fits["gaps"]
    with fit.model:
        drawn = pm.sample_posterior_predictive(fit.datatree, random_seed=0, progressbar=False, **uncompiled())
    np.testing.assert_array_equal(drawn["observed_data"]["measured"], fit.datatree["observed_data"]["measured"])
    for source in (drawn, fit.datatree):
        draws = source["posterior_predictive"]["measured"].load()
        inside = []
        for value in mc.predictive(fit):
            own = draws.sel(culture=value.culture, measurement=value.measurement).to_numpy()
            assert abs(own.mean() - value.mean) < 0.1 * (value.q95 - value.q05)
            inside.append(np.mean((value.q05 < own) & (own < value.q95)))
        assert np.mean(inside) == pytest.approx(0.9, abs=0.02)


def test_pymcs_prior_is_ours(fits):
    import pymc as pm

    fit = fits["robust trend"]
    with fit.model:
        theirs = pm.sample_prior_predictive(200, random_seed=0, **uncompiled())
    names = [*(rv.name for rv in fit.model.free_RVs), "biomass_yield", "cell_weight"]
    for group, name in [*(("prior", name) for name in names), ("prior_predictive", "measured")]:
        pair = [source[group][name].to_numpy()[0] for source in (theirs, fit.datatree)]
        assert stats.ks_2samp(*(draws.reshape(len(draws), -1)[:, -1] for draws in pair)).pvalue > 1e-4, name


def test_reported_names_keep_their_meaning_beside_the_parameters(fits):
    fit = fits["from medium"]
    posterior = fit.datatree["posterior"]
    for name, draws in fit.posterior.items():
        xr.testing.assert_equal(posterior[name], draws)
    assert posterior["biomass_yield"].dims[2:] == ("condition",)
    assert posterior["biomass_yield_parameter"].dims[2:] == ()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_arviz_works_on_the_tree_as_it_is(fits):
    import arviz as az
    import matplotlib

    matplotlib.use("agg")
    fit = fits["gaps"]
    names = {measurement.name for measurement in fit.problem.measured}
    assert az.loo(fit.datatree).n_data_points == 10
    assert set(az.plot_ppc_dist(fit.datatree, num_samples=3).data.data_vars) == names
    assert set(az.plot_loo_pit(fit.datatree).data.data_vars) == names
    pits = az.loo_pit(fit.datatree)
    # Gaps and the value below detection are left out, and would otherwise pass for extreme values.
    assert sum(pit.size for pit in pits.values()) == fit.problem.mask.sum() - 1
    assert all(((pit > 0) & (pit < 1)).mean() > 0.8 for pit in pits.values())
    shown = az.plot_prior_posterior(fit.datatree, var_names="biomass_yield").data["biomass_yield"]
    assert shown.sel(group="prior").std() > 5 * shown.sel(group="posterior").std()
    for group in ("prior", "likelihood"):
        assert (az.psense(fit.datatree, group=group, var_names="biomass_yield")["biomass_yield"] > 0).all()
    matplotlib.pyplot.close("all")


def test_the_tree_says_what_is_not_identified(fits):
    blind = mc.fit(
        mc.example(), drop=[n for n in mc.example().measurement_names if n not in ("lactate", "cells")], **SHORT
    )
    assert not blind.datatree["identified"]["biomass_yield"].any()
    assert blind.datatree["identified"]["cell_yield"].all()
    assert blind.datatree["posterior"]["biomass_yield"].attrs["not_identified"] == "; ".join(blind.study.conditions)
    assert "not_identified" not in blind.datatree["posterior"]["cell_yield"].attrs


def test_a_large_fit_works_out_only_what_is_read_and_saves_without_it(fits, monkeypatch, tmp_path):
    whole, scored, score = fits["gaps"].datatree, [], tree.culture_log_likelihood
    expected = [whole[group]["measured"].to_numpy()[1, 5:9] for group in ("log_likelihood", "posterior_predictive")]
    for module in (deferred, tree):
        monkeypatch.setattr(module, "MOST_KEPT", 100)
    monkeypatch.setattr(tree, "culture_log_likelihood", lambda *a: scored.append(len(a[1])) or score(*a))
    fits["gaps"].save(tmp_path / "fit.nc")
    lazy = mc.load_fit(tmp_path / "fit.nc").datatree
    assert not scored
    for group, draws in zip(("log_likelihood", "posterior_predictive"), expected, strict=True):
        np.testing.assert_array_equal(lazy[group]["measured"][1, 5:9], draws)
    assert scored == [4]


def test_the_tree_can_be_copied_sent_and_written(fits, tmp_path):
    original = fits["from medium"].datatree
    original.to_netcdf(tmp_path / "tree.nc", engine="h5netcdf")
    written = xr.load_datatree(tmp_path / "tree.nc", engine="h5netcdf")
    fresh = replace(fits["from medium"]).datatree
    for copy in (fresh.copy(deep=True), pickle.loads(pickle.dumps(fresh)), written):
        xr.testing.assert_equal(copy["posterior_predictive"]["lactate"], original["posterior_predictive"]["lactate"])
