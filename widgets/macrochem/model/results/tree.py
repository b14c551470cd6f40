"""A fit as a DataTree, in the names of its PyMC model. Whatever is costly is worked out when it is read.

ArviZ's `loo` wants one array of log likelihoods, while its predictive plots want a variable for each measurement, with
no gaps and with a log likelihood of the same name and shape. Each group has both forms, and holds the one that ArviZ
should pass over among its coordinates.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from macrochem.model.problem import Problem
from macrochem.model.results.deferred import MOST_KEPT, Deferred
from macrochem.model.results.quantities import VARIABLE_NAMES, Quantity
from macrochem.model.results.record import Record
from macrochem.model.results.variables import (
    PRIOR_DRAWS,
    Variable,
    draw_measurements,
    draw_prior,
    reported,
    storable,
    variables,
)
from macrochem.model.sampling.fast.density import culture_log_likelihood, expected_rows


def stored_groups(fit: Record) -> dict[str, xr.Dataset]:
    """What a saved fit holds. The log likelihood of a very large study would be gigabytes, and can be worked out."""
    groups = _groups(fit)
    if groups["log_likelihood"]["measured"].size > MOST_KEPT:
        del groups["log_likelihood"]
    return groups | {f"extension/{name}": group for name, group in fit.extension.groups.items()}


def build_tree(fit: Record) -> xr.DataTree:
    problem, free, likelihood = fit.problem, variables(fit.problem), _likelihood(fit)
    groups, labels = _groups(fit, likelihood), {v.dims[0]: list(v.block.labels or ()) for v in free if v.dims}
    values = {
        v.name: (("chain", "draw", *v.dims), v.value(fit.parameters)) for v in free if v.name not in fit.posterior
    }
    groups["posterior"] = groups["posterior"].assign_coords(labels).assign(values)

    def log_prior(variable: Variable) -> xr.Variable:
        dims = variable.dims if variable.block.mixture is None else ()
        shape = (*fit.parameters.shape[:2], *(variable.block.size for _ in dims))

        def density(own: Problem, draws: np.ndarray) -> np.ndarray:
            return replace(variable, block=own.layout.blocks[variable.block.name]).log_prior(
                _flat(fit.parameters)[draws]
            )

        return Deferred(shape, partial(_as_drawn, fit, density)).variable(*dims)

    prior = cache(partial(draw_prior, problem.layout, (1, PRIOR_DRAWS), fit.options.seed))
    groups["log_prior"] = _dataset({v.name: log_prior(v) for v in free}, labels)
    groups["prior"] = _prior(problem, free, prior, labels)
    for name, added in fit.extension.groups.items():
        groups[name] = groups[name].merge(added, join="exact", compat="override")

    used, columns = groups["observed_data"].coords, list(_columns(problem))
    cultures = {f"{name}_culture": used["culture"].to_numpy()[rows] for name, rows, _ in columns}
    observed = groups["observed_data"]["measured"].to_numpy()
    groups["observed_data"] = (
        groups["observed_data"]
        .set_coords("measured")
        .assign_coords(cultures)
        .assign({name: (f"{name}_culture", observed[rows, m]) for name, rows, m in columns})
    )
    groups["log_likelihood"] = groups["log_likelihood"].assign_coords(
        cultures | {name: likelihood.part(rows).variable(f"{name}_culture") for name, rows, _ in columns}
    )
    for name, shape, predict in (
        (
            "posterior_predictive",
            fit.parameters.shape[:2],
            partial(_as_drawn, fit, partial(_predict, lambda: fit.parameters)),
        ),
        ("prior_predictive", (1, PRIOR_DRAWS), partial(_predict, prior, problem)),
    ):
        drawn = Deferred((*shape, *observed.shape), predict)
        groups[name] = _dataset(
            {name: drawn.part(rows, m).variable(f"{name}_culture") for name, rows, m in columns},
            {**used, **cultures, "measured": drawn.variable("culture", "measurement")},
        )
    return xr.DataTree.from_dict(groups)


def _groups(fit: Record, likelihood: Deferred | None = None) -> dict[str, xr.Dataset]:
    study, problem, used = fit.study, fit.problem, fit.problem.mask.any(axis=1)
    cultures = {"culture": np.array(study.cultures, dtype=object)[used]}
    posterior, identified = _marked(fit)
    return {
        "posterior": posterior,
        "identified": identified,
        "sample_stats": fit.sample_stats,
        "unconstrained_posterior": _dataset(
            {"value": xr.Variable(("chain", "draw", "parameter"), fit.parameters)}, {"parameter": problem.layout.labels}
        ),
        "log_likelihood": _dataset({"measured": (likelihood or _likelihood(fit)).variable("culture")}, cultures),
        "observed_data": xr.Dataset(
            {
                "measured": (
                    ("culture", "measurement"),
                    np.where(problem.mask, problem.observations.values, np.nan)[used],
                )
            },
            {**cultures, "measurement": list(study.measurement_names)},
        ),
    }


def _marked(fit: Record) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior with a word on what is not identified, and the same as true or false for each entry."""
    posterior, flags = fit.posterior.copy(), {}
    for quantity in fit.quantities:
        name, estimates = VARIABLE_NAMES.get(quantity, quantity), fit.select(quantity)
        if name in posterior and len(estimates) == math.prod(shape := posterior[name].shape[2:]):
            flags[name] = (posterior[name].dims[2:], np.reshape([e.identified for e in estimates], shape))
            if lost := [estimate.index for estimate in estimates if not estimate.identified]:
                posterior[name].attrs["not_identified"] = "; ".join(lost)
    if lost := [str(name) for name, draws in posterior.items() if "not_identified" in draws.attrs]:
        posterior.attrs["not_identified"] = "; ".join(lost)
    dims = {dim for dims, _ in flags.values() for dim in dims}
    return posterior, xr.Dataset(flags, {dim: labels for dim, labels in posterior.coords.items() if dim in dims})


def _dataset(arrays: dict[str, xr.Variable], coords: dict[Any, Any]) -> xr.Dataset:
    chains, draws = next(iter(arrays.values())).shape[:2]
    return xr.Dataset(arrays, {"chain": np.arange(chains), "draw": np.arange(draws), **coords})


def _flat(parameters: np.ndarray) -> np.ndarray:
    return parameters.reshape(-1, parameters.shape[-1])


def _as_drawn(fit: Record, function: Callable[[Problem, np.ndarray], np.ndarray], draws: np.ndarray) -> np.ndarray:
    """`function` of some draws, each under the explanation with which it was drawn."""
    numbers = fit.explanation.ravel()[draws]
    parts = [function(fit.problem.rivals[number], draws[numbers == number]) for number in np.unique(numbers)]
    return np.concatenate(parts)[np.argsort(np.argsort(numbers, kind="stable"))] if len(parts) > 1 else parts[0]


def _likelihood(fit: Record) -> Deferred:
    used = np.flatnonzero(fit.problem.mask.any(axis=1))

    def scores(problem: Problem, draws: np.ndarray) -> np.ndarray:
        return culture_log_likelihood(problem, _flat(fit.parameters)[draws], used)

    return Deferred((*fit.parameters.shape[:2], len(used)), partial(_as_drawn, fit, scores))


def _columns(problem: Problem) -> Iterator[tuple[str, np.ndarray, int]]:
    """Each measurement's values that count, among the cultures that have any. One below detection is no number."""
    exact = (problem.mask & (problem.study.halfwidths == 0))[problem.mask.any(axis=1)]
    for m, name in enumerate(problem.study.measurement_names):
        if exact[:, m].any():
            yield storable(name), np.flatnonzero(exact[:, m]), m


def _prior(problem: Problem, free: list[Variable], prior: Callable[[], np.ndarray], labels: Any) -> xr.Dataset:
    @cache
    def drawn() -> dict[str, np.ndarray]:
        return {v.name: v.value(prior()) for v in free} | {name(q): q.draws for q in reported(problem, prior())}

    def name(quantity: Quantity) -> str:
        return VARIABLE_NAMES.get(quantity.name, quantity.name)

    quantities = reported(problem, draw_prior(problem.layout, (1, 1), seed=0))
    coords = labels | {dim: list(own) for quantity in quantities for dim, own in quantity.coords.items()}
    dims = {name(q): tuple(q.coords) for q in quantities} | {variable.name: variable.dims for variable in free}

    def deferred(name: str) -> xr.Variable:
        shape = (1, PRIOR_DRAWS, *(len(coords[dim]) for dim in dims[name]))
        return Deferred(shape, lambda draws: drawn()[name][0, draws]).variable(*dims[name])

    return _dataset({name: deferred(name) for name in dims}, coords)


def _predict(parameters: Callable[[], np.ndarray], problem: Problem, draws: np.ndarray) -> np.ndarray:
    """(draw, culture, measurement): new cultures like those measured. A draw is the same however it is asked for."""
    (rows, row_of), used = problem.grouped, problem.mask.any(axis=1)
    expected, own = expected_rows(problem, _flat(parameters())[draws], rows), row_of[used]
    robust, found = problem.options.likelihood == "robust", np.empty((len(draws), *problem.mask[used].shape))
    for i, draw in enumerate(draws):
        rng, spreads = np.random.default_rng([problem.options.seed, 3, draw]), [s[i, own] for _, s in expected.spreads]
        found[i] = draw_measurements(rng, expected.mean[i, own], expected.variance[i, own], spreads, robust)
    return np.where(problem.mask[used], found, np.nan)
