"""The compiled density must be the PyMC model's, in every variant."""

from dataclasses import replace

import numpy as np
import pytest

import macrochem as mc
from macrochem.model.coordinates import sampler_tables
from macrochem.model.graph import build_model, variable_name
from macrochem.model.options import resolve_options
from macrochem.model.problem import pose
from macrochem.model.tables import build_tables
from macrochem.study.study import Control


def untidy():
    """Missing and censored values, controls, and a known error."""
    study = mc.example("scenario2")
    values, halfwidths = study.values.copy(), np.zeros(study.values.shape)
    values[[0, 4, 5], [1, 5, 5]] = np.nan
    halfwidths[[1, 7], [0, 2]] = 0.05, 0.8
    known = replace(study.measurements[3], absolute_error=0.5, relative_error=0.02)
    return replace(
        study,
        values=values,
        halfwidths=halfwidths,
        measurements=(*study.measurements[:3], known, *study.measurements[4:]),
        controls=(Control(("5", "10"), {"lactate": 2, "sulfide": 1}), Control(("25",), {"lactate": 3})),
    )


def rich_medium():
    """Two substrates, biomass from the medium, and all three ways of measuring it."""
    reactions = ["glucose -> lactate", "glucose -> ethanol + CO2", "pyruvate -> acetate + formate"]
    system = mc.growth_system(substrate="glucose", catabolism=reactions, anabolism="medium -> biomass")
    noise = dict.fromkeys(["glucose", "lactate", "acetate", "cells", "od", "dry_weight"], "4%")
    return mc.simulate(system, conditions=["a", "b"], biomass_yield=[0.5, 1.5], noise=noise)


OVERRIDES = {"noise": "gamma(2, 0.2)", "noise.cells": "halfnormal(3e8)", "substrate_used": "normal(30, 5)"}
VARIANTS = {
    "default": (untidy, {}),
    "paper": (lambda: mc.example(), {"priors": "paper", "cell_weight": "separate", "drop": ["sulfate"]}),
    "trends": (lambda: mc.example(), {"cell_weight": "trend", "biomass_yield": "trend", "replicates": 2}),
    "robust cultures": (untidy, {"likelihood": "robust", "extents": "culture", "prior": OVERRIDES}),
    "yeast": (lambda: mc.example("yeast"), {"biomass_yield": "shared"}),
    "rich medium": (rich_medium, {"cell_weight": "shared"}),
    "no substrate": (lambda: mc.example(), {"drop": ["lactate", "cells"]}),
    "co-culture": (lambda: mc.example("syntrophy"), {}),
}


@pytest.fixture(params=VARIANTS)
def problem(request):
    make, options = VARIANTS[request.param]
    study = make()
    return pose(study, resolve_options(study, **options))


def scattered(problem, count):
    tables, jitter = sampler_tables(problem)
    return tables, jitter * np.random.default_rng(1).uniform(-1.5, 1.5, (count, len(jitter)))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_density_and_gradient_equal_pymcs(problem):
    import pytensor

    model, blocks = build_model(problem), problem.layout.blocks.values()
    variables = [model.rvs_to_values[model[variable_name(block)]] for block in blocks]
    assert len(variables) == len(model.free_RVs)
    logp = model.logp()
    # Evaluated in Python: compiling each graph would take minutes.
    evaluate = pytensor.function(variables, [logp, *pytensor.grad(logp, variables)], mode=pytensor.Mode("py", None))

    tables, points = scattered(problem, 4)
    parameters = tables.evaluate(points).parameters
    ours, offsets = build_tables(problem).evaluate(parameters), []
    for point, density, gradient in zip(parameters, ours.log_density, ours.gradient, strict=True):
        theirs, *slopes = evaluate(*(point[b.positions] if b.labels else point[b.first] for b in blocks))
        np.testing.assert_allclose(gradient, np.hstack(slopes), rtol=1e-6, atol=1e-6)
        offsets.append(theirs - density)
    # The compiled density leaves out the priors' constant.
    np.testing.assert_allclose(offsets, offsets[0], rtol=0, atol=1e-6)


def test_the_samplers_coordinates_keep_the_posterior(problem):
    tables, (point,) = scattered(problem, 1)
    step = 1e-6 * np.eye(len(point))
    here, above, below = (tables.evaluate(points) for points in (point, point + step, point - step))
    jacobian = np.linalg.slogdet((above.parameters - below.parameters) / 2e-6)[1]
    plain = build_tables(problem).evaluate(here.parameters)
    assert here.log_density[0] == pytest.approx(plain.log_density[0] + jacobian, abs=1e-5)
    np.testing.assert_allclose(here.gradient[0], (above.log_density - below.log_density) / 2e-6, rtol=1e-4, atol=1e-3)


def test_merging_replicates_is_exact(problem):
    tables, points = scattered(problem, 3)
    parameters = tables.evaluate(points).parameters
    merged, single = (build_tables(problem, grouped).evaluate(parameters) for grouped in (True, False))
    np.testing.assert_allclose(merged.log_density, single.log_density, rtol=1e-9)


def test_switching_measurements_off_changes_only_the_pymc_models_data():
    import pymc as pm

    study = mc.example()
    whole, part = (pose(study, resolve_options(study, **o)) for o in ({}, {"drop": ["acetate"], "replicates": 2}))
    model, expected = build_model(whole), build_model(part)
    logp, point = model.compile_logp(mode="FAST_COMPILE"), model.initial_point()
    before = logp(point)
    pm.set_data({"observed": part.mask.astype(float)}, model=model)
    assert logp(point) == pytest.approx(expected.compile_logp(mode="FAST_COMPILE")(point))
    assert logp(point) != pytest.approx(before)
