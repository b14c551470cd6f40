"""The PyMC model: PyMC's own distributions for the priors, and the terms' expressions for the rest."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from macrochem.errors import InputError
from macrochem.model.distributions import FAMILIES
from macrochem.model.layout import Block
from macrochem.model.likelihood import log_likelihood
from macrochem.model.observations import group_rows
from macrochem.model.problem import Problem
from macrochem.model.results.extension import check_names
from macrochem.model.results.quantities import VARIABLE_NAMES
from macrochem.model.results.variables import (
    Variable,
    draw_measurements,
    draw_prior,
    reported,
    shown_cultures,
    storable,
    variables,
)
from macrochem.model.state import State, natural
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.donors import net_extents


def build_model(problem: Problem) -> pm.Model:
    """The model of `problem`. The data `change` and `observed` hold the values and which of them are switched on."""
    model = own_model(problem)
    extend_model(model, problem)
    return model


def own_model(problem: Problem, every_culture: bool = False) -> pm.Model:
    """Without the user's extension."""
    study, chemistry = problem.study, stoichiometry(problem.study)
    free, cultures = variables(problem, every_culture), shown_cultures(problem, every_culture)
    coords = {
        "condition": study.conditions,
        "culture": [study.cultures[i] for i in cultures],
        "measurement": study.measurement_names,
        "reaction": chemistry.labels,
        "population": [population.name for population in study.system.populations],
        **{variable.dims[0]: variable.block.labels for variable in free if variable.dims},
    }
    rows = group_rows(study, problem.observations, problem.observations.mask, problem.added_sd, None)[0][cultures]
    # It is no part of a model that the user may have open.
    with pm.Model(coords=coords, model=None) as model:
        values: dict[str, Any] = {}
        for variable in free:
            value = _parameter(variable, values)
            if variable.name != variable.own_name:
                value = pm.Deterministic(variable.own_name, value, dims=variable.dims)
            values[variable.block.name] = pt.atleast_1d(value)
        state = problem.expect(rows, {}, values)
        _name_results(problem, state)
        _observe(problem, state, problem.mask[cultures])
    return model


def extend_model(model: pm.Model, problem: Problem) -> list[Any]:
    """Call the user's function, and return the variables and potentials that it added."""
    if problem.options.extend is None:
        return []
    before, data = set(model.named_vars), {name: model[name].get_value() for name in ("change", "observed")}
    with model:
        returned = problem.options.extend(model)
    if isinstance(returned, pm.Model) and returned is not model:
        raise InputError("extend: the function returned another model. Add to the one that it is given.")
    if not all(np.array_equal(model[name].get_value(), old, equal_nan=True) for name, old in data.items()):
        raise InputError("extend: the function changed the measurements. Change the study, or use drop, instead.")
    added = [v for v in (*model.basic_RVs, *model.potentials, *model.deterministics) if v.name not in before]
    if whole := [v.name for v in added if v in model.free_RVs and not v.dtype.startswith("float")]:
        raise InputError(f'extend: "{whole[0]}" takes whole numbers, which NUTS cannot sample. Make it continuous.')
    quantities = reported(problem, draw_prior(problem.layout, (1, 1), seed=0))
    taken = [name for q in quantities for name in (VARIABLE_NAMES.get(q.name, q.name), *q.coords)]
    check_names((v.name for v in added), taken)
    return added


def _name_results(problem: Problem, state: State) -> None:
    """What an extension is likely to want, under names that do not depend on the options."""
    chemistry, conditions = stoichiometry(problem.study), np.arange(len(problem.study.conditions))
    extent = pm.Deterministic("extent", net_extents(problem, state.extents), dims=("condition", "reaction"))
    yields = extent[:, chemistry.anabolic] / state.substrate
    yields = pm.Deterministic("yield", yields, dims=("condition", "population"))
    if len(chemistry.anabolic) == 1:
        pm.Deterministic("biomass_yield", yields[:, 0], dims="condition")
    else:
        pm.Deterministic("biomass_yield", yields.T, dims=("population", "condition"))
    for name, factor in state.factors.items():
        kind, dot, owner = storable(name).partition(".")
        by_condition = factor[state.blocks[name].member(conditions)]
        pm.Deterministic(f"{kind}_by_condition{dot}{owner}", by_condition, dims="condition")


def _parameter(variable: Variable, values: dict[str, Any]) -> Any:
    block, name, dims = variable.block, variable.name, variable.dims or None
    if block.prior is not None:
        distribution, arguments = FAMILIES[block.prior.family].pymc(pm, block.prior)
        # PyMC gives LogitNormal no transform of its own.
        transform = {"default_transform": pm.distributions.transforms.logodds} if block.is_share else {}
        return distribution(name, **arguments, **transform, dims=dims)
    if block.spread is None:
        return pm.Normal(name, 0.0, 1.0, dims=dims)
    centre = (pm.math.logit if block.is_share else pt.log)(values[block.centre.name][0]) if block.centre else 0.0
    spread = values[block.spread.name][0] if isinstance(block.spread, Block) else block.spread
    if block.mixture is None:
        return natural(block, pm.Normal(name, centre, spread, dims=dims))
    curves = [
        pm.MvNormal.dist(centre * pt.ones(block.size), chol=spread * np.linalg.cholesky(correlation))
        for correlation in block.mixture
    ]
    return natural(block, pm.Mixture(name, np.full(len(curves), 1 / len(curves)), curves, dims=dims))


def _observe(problem: Problem, state: State, mask: np.ndarray) -> None:
    """One multivariate observation per culture, since its size and its yield tie its measurements together."""
    dims, ones = ("culture", "measurement"), np.ones(mask.shape)
    observed = pm.Data("observed", mask.astype(float), dims=dims)
    change = pm.Data("change", state.rows.mean, dims=dims)
    # PyMC copies these into `observed_data`, where a zero would pass for a measurement. `Data` itself refuses a gap.
    change.set_value(np.where(mask, state.rows.mean, np.nan))
    robust, count = problem.options.likelihood == "robust", len(state.directions)

    def logp(value: Any, mean: Any, variance: Any, reading: Any, used: Any, *spreads: Any) -> Any:
        rows = replace(state.rows, mean=pt.switch(used > 0, value, 0.0), used=used)
        own = replace(state, rows=rows, mean=mean, shift=0.0, variance=variance, reading_variance=reading)
        return log_likelihood(own, robust, list(spreads))

    def random(mean: Any, variance: Any, reading: Any, used: Any, *spreads: Any, rng: Any, size: Any) -> Any:
        return draw_measurements(rng, mean, variance, spreads, robust)

    parts = [state.mean + state.shift, state.variance, state.reading_variance, observed, *state.spreads]
    signature = ",".join(["(m)"] * (4 + count)) + "->(m)"
    given = (pt.as_tensor(part * ones) for part in parts)
    pm.CustomDist("measured", *given, logp=logp, random=random, signature=signature, observed=change, dims=dims)
