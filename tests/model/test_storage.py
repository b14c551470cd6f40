import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import macrochem as mc
from macrochem.model.sampling.fast.density import evaluate

FORMAT_1 = Path(__file__).parents[1] / "data" / "format1"
FORMAT_2 = FORMAT_1.with_name("format2")


@pytest.fixture(scope="module")
def fit():
    study = mc.example("syntrophy")
    names = dict(zip(study.conditions, ["a/b", "</script>", "µ é", "=1+1"], strict=True))
    study = replace(study, culture_conditions=tuple(map(names.get, study.culture_conditions)))
    return mc.fit(study, drop=["bicarbonate"], prior={"noise.H2": "lognormal(0.1, 0.5)"}, draws=200)


def test_a_fit_loads_back_whole_and_saves_again(fit, tmp_path):
    fit.save(tmp_path / "first.nc")
    mc.load_fit(tmp_path / "first.nc").save(tmp_path / "first.nc")
    loaded = mc.load_fit(tmp_path / "first.nc")
    for name in ("options", "priors", "explanations", "estimates", "checks", "diagnostics", "versions"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert loaded.study.to_dict() == fit.study.to_dict()
    xr.testing.assert_identical(loaded.datatree, fit.datatree)


def test_arviz_opens_a_saved_fit(fit, tmp_path):
    import arviz as az

    fit.save(tmp_path / "fit.nc")
    summary = az.summary(az.from_netcdf(tmp_path / "fit.nc"), var_names=["biomass_yield"], round_to="none")
    np.testing.assert_allclose(summary["mean"], fit.summary()["mean"])


def test_an_interrupted_save_leaves_the_old_file(fit, tmp_path, monkeypatch):
    def interrupted(self, path, **keywords):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    (tmp_path / "fit.nc").write_bytes(b"old")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit.save(tmp_path / "fit.nc")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_newer_or_damaged_file_is_refused(fit, tmp_path):
    import h5py

    path = tmp_path / "fit.nc"
    fit.save(path)
    with h5py.File(path, "r+") as file:
        file.attrs["macrochem_format"] = 4
    with pytest.raises(mc.InputError, match="Upgrade"):
        mc.load_fit(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(mc.InputError, match="damaged"):
        mc.load_fit(path)


def test_a_fit_saved_in_format_1_opens_whole():
    fit = mc.load_fit(FORMAT_1 / "fit.nc")
    stored = xr.load_datatree(FORMAT_1 / "fit.nc", engine="h5netcdf")
    then = json.loads(stored.attrs["macrochem"])["estimates"]
    assert [{key: now[key] for key in then[0]} for now in fit.to_dict()["estimates"]] == then
    assert sorted(fit.problem.layout.labels) == sorted(stored["unconstrained_posterior"]["parameter"].values)
    # Worked out afresh from the stored draws, so the model must still mean the same.
    np.testing.assert_allclose(fit.datatree["log_likelihood"]["measured"], stored["log_likelihood"]["measured"])


def test_a_study_file_of_format_1_reads_as_it_did_when_that_fit_was_saved():
    study, then = mc.read_study(FORMAT_1 / "study.toml"), mc.load_fit(FORMAT_1 / "fit.nc").study
    for name in ("data_hash", "measurements", "system", "controls", "settings", "ash", "cultures"):
        assert getattr(study, name) == getattr(then, name)


def test_a_fit_saved_in_format_2_opens_whole():
    """Simulated, with calibration, unknown ash, a misread assay and a slipped decimal point."""
    fit = mc.load_fit(FORMAT_2 / "fit.nc")
    stored = xr.load_datatree(FORMAT_2 / "fit.nc", engine="h5netcdf")
    then = json.loads(stored.attrs["macrochem"])
    for key in ("estimates", "plain_yields"):
        assert [{name: now[name] for name in then[key][0]} for now in fit.to_dict()[key]] == then[key]
    assert [(check.code, check.message) for check in fit.checks] == [(c["code"], c["message"]) for c in then["checks"]]
    assert fit.allowances.assays and fit.allowances.values
    assert {"ash", "calibration.lactate", "culture_spread"} <= set(fit.problem.layout.labels)
    assert sorted(fit.problem.layout.labels) == sorted(stored["unconstrained_posterior"]["parameter"].values)
    # Worked out afresh from the stored draws, so the model must still mean the same.
    np.testing.assert_allclose(fit.datatree["log_likelihood"]["measured"], stored["log_likelihood"]["measured"])
    np.testing.assert_allclose(fit.extents[..., -1], stored["posterior"]["anabolic_extent"])


def test_a_fit_saved_in_format_3_opens_whole():
    """Simulated, with blocks, unaccounted substrate, and rival explanations of a wild value."""
    path = FORMAT_1.with_name("format3") / "fit.nc"
    fit, stored = mc.load_fit(path), xr.load_datatree(path, engine="h5netcdf")
    then = json.loads(stored.attrs["macrochem"])["estimates"]
    assert [{name: now[name] for name in then[0]} for now in fit.to_dict()["estimates"]] == then
    assert len(fit.explanations) > 1
    assert {"block_spread", "yield_variation", "accounted"} <= set(fit.problem.layout.labels)
    assert sorted(fit.problem.layout.labels) == sorted(stored["unconstrained_posterior"]["parameter"].values)
    np.testing.assert_allclose(fit.datatree["log_likelihood"]["measured"], stored["log_likelihood"]["measured"])


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2])
def test_the_terms_still_give_an_old_fit_its_own_draws(folder):
    fit = mc.load_fit(folder / "fit.nc")
    np.testing.assert_allclose(evaluate(fit.problem, fit.parameters).extents, fit.extents)
    assert mc.contrast(fit).contrasts and mc.predictive(fit) and fit.problem.describe()
