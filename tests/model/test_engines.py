"""PyMC's sampler on the PyMC model gives the fast route's answers, and takes over when that fails."""

import json
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import macrochem as mc
from macrochem.cli import main
from macrochem.model.options import Options
from macrochem.model.sampling import compiled, pymc_nuts
from macrochem.model.sampling.effort import USUAL

STAN = tomllib.loads((Path(__file__).parents[1] / "data" / "stan_posteriors.toml").read_text(encoding="utf-8"))


def agree(first, second):
    """Within four Monte Carlo standard errors, of the logs: a skewed variable's sd has no reliable standard error."""
    import arviz as az

    for name in {"biomass_yield", "cell_weight", "substrate_used", "sigma", "calibration"} & set(first.posterior):
        pair = [np.log(fit.posterior[name]) for fit in (first, second)]
        for method, summary in (("mean", np.mean), ("sd", np.std)):
            error = np.hypot(*(az.mcse(draws, method=method) for draws in pair))
            gap = np.subtract(*(summary(draws.to_numpy(), axis=(0, 1)) for draws in pair))
            assert (np.abs(gap) < 4 * error).all(), (name, method)


def test_the_command_answers_like_stan_when_nutpie_does_not_load(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    assert not main(
        ["fit", "example:scenario1", "--priors", "paper", "--cell-weight", "shared", "--chains", "2", "--json"]
    )
    found = json.loads(capsys.readouterr().out)
    assert [check["status"] for check in found["checks"] if check["code"] == "engine"] == ["passed"]
    assert "sampling" not in [warning["code"] for warning in found["warnings"]]
    yields = [estimate for estimate in found["estimates"] if estimate["quantity"] == "yield"]
    for estimate, (mean, sd) in zip(yields, STAN["s1_shared"]["yield"].values(), strict=True):
        assert abs(estimate["mean"] - mean) <= 0.15 * sd
        assert estimate["sd"] == pytest.approx(sd, rel=0.1)


class Panic(BaseException):
    """As Rust's."""


def fail(kind):
    def failing(*arguments, **keywords):
        raise kind("changed")

    return failing


class Changed:
    """A sampler that starts, and has lost the method that gives its results."""

    from_pymc = staticmethod(lambda *arguments: Changed())

    def wait(self, seconds):
        pass


@pytest.mark.parametrize("fault", ["missing", "signature", "panic", "results", "kernel"])
def test_any_failure_of_the_fast_route_is_handed_to_pymc(fault, monkeypatch):
    import numba
    from nutpie import _lib

    class HandedOver(Exception):
        pass

    if fault == "kernel":
        monkeypatch.setattr(compiled, "_loaded", [])
        monkeypatch.setattr(numba, "cfunc", fail(numba.TypingError))
    elif fault == "missing":
        monkeypatch.delattr(_lib, "PyMcModel")
    elif fault == "results":
        monkeypatch.setattr(_lib, "PySampler", Changed)
    else:
        monkeypatch.setattr(_lib, "LogpFunc", fail(TypeError if fault == "signature" else Panic))
    monkeypatch.setattr("macrochem.model.sampling.joined.Joined", fail(HandedOver))
    with pytest.raises(HandedOver):
        mc.fit(mc.example())


@pytest.mark.parametrize("kind", [KeyboardInterrupt, RuntimeError])
def test_pymcs_sampler_stops_when_asked(kind):
    class Normal:
        dimension = 2

        def at(self, point):
            return -0.5 * point @ point, -point

    with pytest.raises(kind):
        pymc_nuts.run_chains(Normal(), Options(), USUAL, fail(kind))


@pytest.mark.release
@pytest.mark.parametrize(
    ("example", "options"),
    [
        ("scenario2", {}),
        pytest.param("scenario2", {"cell_weight": "trend", "replicates": 2}, marks=pytest.mark.compiles),
        ("scenario1", {"likelihood": "robust", "cell_weight": "shared", "drop": ["sulfide"]}),
        pytest.param("yeast", {}, marks=pytest.mark.compiles),
        pytest.param("syntrophy", {"cell_weight": "separate"}, marks=pytest.mark.compiles),
    ],
    ids=["default", "trend", "robust", "yeast", "co-culture"],
)
def test_both_engines_agree(example, options):
    fast, slow = (mc.fit(mc.example(example), engine=engine, chains=2, **options) for engine in ("fast", "pymc"))
    agree(fast, slow)
    assert [check.code for check in slow.warnings] == [check.code for check in fast.warnings]
    assert "engine" not in [check.code for check in slow.checks]


@pytest.mark.release
def test_a_fit_is_whole_without_the_kernel(monkeypatch):
    options = {"priors": "paper", "cell_weight": "shared", "chains": 2, "draws": 400}
    fast = mc.fit(mc.example(), **options)
    monkeypatch.setattr(compiled, "_loaded", [compiled.Compiled(None, None, "no compiler")])
    slow = mc.fit(mc.example(), **options)
    agree(fast, slow)
    assert any(check.code == "engine" and "no compiler" in check.message for check in slow.checks)
