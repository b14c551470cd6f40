"""The fast density must be the PyMC model's, in every variant, and both must be the textbook's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import macrochem as mc
from macrochem.analysis.fitting import prepare
from macrochem.model.graph import build_model
from macrochem.model.likelihood import log_likelihood
from macrochem.model.options import resolve_options
from macrochem.model.problem import pose
from macrochem.model.results.variables import variables
from macrochem.model.sampling.coordinates.place import place
from macrochem.model.sampling.fast.density import culture_log_likelihood, expect, log_density
from macrochem.model.sampling.fast.interpreter import interpret
from macrochem.model.sampling.fast.tape import Tape
from macrochem.study.study import Control, SharedError


def untidy():
    """Missing, censored and wild values, controls, a feed, and known errors."""
    study = mc.example("scenario2")
    values, halfwidths, sds = study.values.copy(), np.zeros(study.values.shape), np.full(study.values.shape, np.nan)
    values[[0, 4, 5], [1, 5, 5]] = np.nan
    values[10, 2] /= 10
    halfwidths[[1, 7], [0, 2]] = 0.05, 0.8
    sds[12:, 4] = 0.6
    known = replace(study.measurements[3], absolute_error=0.5, relative_error=0.02)
    return replace(
        study,
        values=values,
        halfwidths=halfwidths,
        sds=sds,
        measurements=(*study.measurements[:3], known, *study.measurements[4:]),
        controls=(Control(("5", "10"), {"lactate": 2, "sulfide": 1}), Control(("25",), {"lactate": 3})),
        shared_errors=(SharedError("sulfate", study.conditions, 0.2),),
        settings={},
    )


def rich_medium():
    """Two substrates, biomass from the medium, all three ways of measuring it, and ash."""
    reactions = ["glucose -> lactate", "glucose -> ethanol + CO2", "pyruvate -> acetate + formate"]
    system = mc.growth_system(substrate="glucose", catabolism=reactions, anabolism="medium -> biomass")
    noise = dict.fromkeys(["glucose", "lactate", "acetate", "cells", "od", "dry_weight"], "4%")
    return replace(mc.simulate(system, conditions=["a", "b"], biomass_yield=[0.5, 1.5], noise=noise), ash_stated=False)


DATA = Path(__file__).parents[1] / "data"
MAINTENANCE = DATA.parents[1] / "report" / "data" / "maintenance.toml"
OVERRIDES = {"noise": "gamma(2, 0.2)", "noise.cells": "halfnormal(3e8)", "substrate_used": "normal(30, 5)"}
VARIANTS = {
    "default": (untidy, {}),
    "paper": (lambda: mc.example(), {"priors": "paper", "cell_weight": "separate", "drop": ["sulfate"]}),
    "trends": (lambda: mc.example(), {"cell_weight": "trend", "biomass_yield": "trend", "replicates": 2}),
    "robust cultures": (untidy, {"likelihood": "robust", "extents": "culture", "prior": OVERRIDES}),
    "yeast": (lambda: mc.example("yeast"), {"biomass_yield": "shared"}),
    "rich medium": (rich_medium, {"cell_weight": "shared"}),
    "no substrate": (lambda: mc.scenario("scenario1", bias={"acetate": 0.7}), {"drop": ["lactate"]}),
    "Pirt": (lambda: mc.read_study(MAINTENANCE), {"biomass_yield": "pirt"}),
    "crossed factors, carried calibration": (lambda: mc.read_study(DATA / "model" / "two-strains.toml"), {}),
    "blocks": (lambda: mc.read_study(DATA / "model" / "paired-days.toml"), {"block": "day"}),
    "two donors, unaccounted substrate": (lambda: mc.read_study(DATA / "model" / "second-donor.toml"), {}),
    "other supply": (lambda: mc.read_study(DATA / "model" / "more-biomass-than-carbon.toml"), {}),
    "co-culture": (lambda: mc.example("syntrophy"), {"cell_weight": "separate"}),
}


@pytest.fixture(params=VARIANTS, scope="module")
def problem(request):
    make, options = VARIANTS[request.param]
    study = make()
    return prepare(study, resolve_options(study, **options))


def recorded(problem):
    """The sampler's target, its map to the parameters, and their density."""
    tape, plain = Tape(problem.layout.size), Tape(problem.layout.size)
    parameters, jacobian = place(problem, tape.inputs)
    target = tape.program(density=log_density(problem, parameters)[0] + jacobian)
    return target, tape.program(parameters), plain.program(density=log_density(problem, plain.inputs)[0])


def scattered(problem, count):
    return np.random.default_rng(1).uniform(-1.5, 1.5, (count, problem.layout.size))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_density_equals_pymcs(problem):
    """The gradient is held to this density's differences below. PyMC's own would take five times as long."""
    import pytensor

    model, free = build_model(problem), variables(problem)
    assert len(free) == len(model.free_RVs)
    # Evaluated in Python: compiling each graph would take minutes.
    inputs = [model.rvs_to_values[model[variable.name]] for variable in free]
    evaluate = pytensor.function(inputs, model.logp(), mode=pytensor.Mode("py", None))

    _, to_parameters, ours = recorded(problem)
    points = to_parameters(scattered(problem, 6))[0]
    offsets = [evaluate(*(v.coordinate(point) for v in free)) for point in points] - ours.log_density(points)[0]
    # The fast density leaves out the priors' constant.
    np.testing.assert_allclose(offsets, offsets[0], rtol=0, atol=1e-6)


def test_numpy_runs_a_program_as_the_kernel_does(problem):
    (target, to_parameters, _), points = recorded(problem), scattered(problem, 3)
    for found, expected in zip(
        interpret(target, points, np.zeros(0, int), True), target.log_density(points), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(
        interpret(to_parameters, points, to_parameters.outputs[0], False)[1], to_parameters(points)[0]
    )


def test_the_samplers_coordinates_keep_the_posterior(problem):
    (target, to_parameters, plain), point = recorded(problem), scattered(problem, 1)
    step = 1e-6 * np.eye(point.size)
    jacobian = np.linalg.slogdet((to_parameters(point + step)[0] - to_parameters(point - step)[0]) / 2e-6)[1]
    density, gradient = target.log_density(point)
    assert density[0] == pytest.approx(plain.log_density(to_parameters(point)[0])[0][0] + jacobian, abs=1e-5)
    slopes = (target.log_density(point + step)[0] - target.log_density(point - step)[0]) / 2e-6
    np.testing.assert_allclose(gradient[0], slopes, rtol=1e-4, atol=1e-3)


def test_a_cultures_density_is_a_multivariate_normal_along_its_size_and_its_yield():
    noise = {"lactate": 0.2, "acetate": 0.3, "sulfate": 0.3}
    study = mc.simulate("srb-lactate", conditions=[5], biomass_yield=0.3, noise=noise)
    study = replace(study, measurements=tuple(replace(m, absolute_error=0.25) for m in study.measurements))
    problem = pose(study, resolve_options(study))
    values = {"substrate_used[5]": 29.0, "anabolic_share[5]": 0.1 / 0.9, "culture_spread": 0.07, "yield_variation": 0.2}
    values |= {"calibration.lactate": 1.01, "calibration.acetate": 0.98, "calibration.sulfate": 1.0}
    mean = 29 * np.array([-1.01, 0.9 * 0.98, -0.9 / 2])
    # A yield that is higher by a share d takes 0.1 d of the lactate from catabolism.
    own_yield = -29 * 0.1 * np.array([0, 0.98, -1 / 2])
    covariance = 2 * 0.25**2 * np.eye(3) + 0.07**2 * np.outer(mean, mean) + 0.2**2 * np.outer(own_yield, own_yield)
    expected = stats.multivariate_normal(mean, covariance).logpdf(study.values)
    point = np.log([[values[label] for label in problem.layout.labels]])
    np.testing.assert_allclose(culture_log_likelihood(problem, point)[0], expected)
    # Merged into one row, the replicates have the same density.
    tape = Tape(problem.layout.size)
    merged = log_likelihood(expect(problem, tape.inputs, problem.grouped[0]), robust=False)
    np.testing.assert_allclose(tape.program(merged)(point)[0], [[expected.sum()]])


def test_switching_values_off_in_the_pymc_models_data_leaves_them_out():
    import pymc as pm
    import pytensor

    study, mode = mc.example(), pytensor.Mode("py", None)
    whole = pose(study, resolve_options(study))
    part = replace(whole, mask=study.observed(drop=["acetate"]))
    model, expected = build_model(whole), build_model(part)
    logp, point = model.compile_logp(mode=mode), model.initial_point()
    before = logp(point)
    pm.set_data({"observed": part.mask.astype(float)}, model=model)
    assert logp(point) == pytest.approx(expected.compile_logp(mode=mode)(point))
    assert logp(point) != pytest.approx(before)
