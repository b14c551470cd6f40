"""The PyMC model: the definition against which the compiled density is tested."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from macrochem.model.distributions import Distribution
from macrochem.model.layout import Action, Block
from macrochem.model.problem import Problem
from macrochem.model.records import ROBUST_DOF
from macrochem.model.stoichiometry import stoichiometry


def build_model(problem: Problem) -> pm.Model:
    """The model of `problem`. The data `change` and `observed` hold the values and which of them are switched on."""
    study, layout, chemistry = problem.study, problem.layout, stoichiometry(problem.study)
    coords = {
        "condition": study.conditions,
        "culture": study.cultures,
        "measurement": study.measurement_names,
        "reaction": chemistry.labels,
        "population": [population.name for population in study.system.populations],
        **{block.dim: block.labels for block in layout.blocks.values() if block.labels is not None},
    }
    with pm.Model(coords=coords) as model:
        values: dict[str, Any] = {}
        for block in layout.blocks.values():
            values[block.name] = _parameter(block, values)

        extent = pm.Deterministic("extent", _extents(problem, values), dims=("condition", "reaction"))
        yields = extent[:, chemistry.anabolic] / (extent @ chemistry.substrate.T)
        pm.Deterministic("yield", yields, dims=("condition", "population"))

        ones = pt.ones(len(study.conditions))
        factors = [
            values[layout.factors[m].name] * ones if m in layout.factors else ones
            for m in range(len(study.measurements))
        ]
        mean = (extent @ chemistry.matrix.T / pt.stack(factors, axis=1))[study.condition_index]
        if "culture_size" in values:
            mean = mean * values["culture_size"][:, None]
        sd = pt.stack([_sd(problem, values, m, mean[:, m]) for m in range(len(study.measurements))], axis=1)
        if "control_offset" in values:
            index, count = layout.control_index[study.condition_index], layout.control_count[study.condition_index]
            mean = mean + (index >= 0) * values["control_offset"][index] * sd / np.sqrt(count)

        dims = ("culture", "measurement")
        observed = pm.Data("observed", problem.mask.astype(float), dims=dims)
        change = pm.Data("change", np.nan_to_num(study.values), dims=dims)
        robust = problem.options.likelihood == "robust"

        def logp(value: Any, mean: Any, sd: Any, observed: Any) -> Any:
            return pt.switch(observed, _log_likelihood(value, mean, sd, study.halfwidths, robust), 0.0)

        def random(mean: Any, sd: Any, observed: Any, rng: Any, size: Any) -> Any:
            return mean + sd * (rng.standard_t(ROBUST_DOF, size) if robust else rng.standard_normal(size))

        pm.CustomDist("measured", mean, sd, observed, logp=logp, random=random, observed=change, dims=dims)
    return model


def variable_name(block: Block) -> str:
    name = block.name.replace("/", "|")  # ArviZ cannot store a name with a slash.
    if block.spread is None:
        return name
    return f"logit_{name}" if _is_share(block) else f"log_{name}"


def _is_share(block: Block) -> bool:
    return block.centre is not None and block.centre.prior is not None and block.centre.prior.is_share


def _parameter(block: Block, values: dict[str, Any]) -> Any:
    name, dims = variable_name(block), None if block.labels is None else block.dim
    if block.prior is not None:
        return _prior(name, block.prior, dims)
    if block.spread is None:
        return pm.Normal(name, 0.0, 1.0, dims=dims)
    link, inverse = (pm.math.logit, pm.math.invlogit) if _is_share(block) else (pt.log, pt.exp)
    centre = link(values[block.centre.name]) if block.centre else 0.0
    spread = values[block.spread.name]
    if block.correlations is None:
        return inverse(pm.Normal(name, centre, spread, dims=dims))
    curves = [
        pm.MvNormal.dist(centre * pt.ones(block.size), chol=spread * np.linalg.cholesky(correlation))
        for correlation in block.correlations
    ]
    return inverse(pm.Mixture(name, np.full(len(curves), 1 / len(curves)), curves, dims=dims))


def _prior(name: str, prior: Distribution, dims: str | None) -> Any:
    match prior.family:
        case "lognormal":
            return pm.LogNormal(name, np.log(prior.a), prior.b, dims=dims)
        case "normal":
            return pm.TruncatedNormal(name, prior.a, prior.b, lower=prior.lower, dims=dims)
        case "halfnormal":
            return pm.HalfNormal(name, prior.a, dims=dims)
        case "exponential":
            return pm.Exponential(name, scale=prior.a, dims=dims)
        case "gamma":
            return pm.Gamma(name, prior.a, 1 / prior.b, dims=dims)
    return pm.Beta(name, prior.a, prior.b, dims=dims)


def _extents(problem: Problem, values: dict[str, Any]) -> Any:
    ones = pt.ones(len(problem.study.conditions))
    extents, total, left = {}, ones, ones
    for step in problem.layout.steps:
        value = values[step.block.name] * ones if step.block else ones
        match step.action:
            case Action.TOTAL:
                total = left = value
            case Action.SHARE | Action.REST:
                extents[step.reaction] = step.scale * left * value
                left = left * (1 - value)
            case Action.RATIO:
                extents[step.reaction] = step.scale * total * value
            case Action.DIRECT:
                extents[step.reaction] = step.scale * value
    return pt.stack([extents[r] for r in sorted(extents)], axis=1)


def _sd(problem: Problem, values: dict[str, Any], m: int, mean: Any) -> Any:
    measurement = problem.study.measurements[m]
    fixed = problem.priors.noise[measurement.name]
    noise = values.get(f"noise.{measurement.name}", 0.0)
    proportional = values.get(f"proportional_noise.{measurement.name}", fixed.proportional)
    inferred = noise**2 * (1 - proportional + proportional * (mean / fixed.size) ** 2)
    return pt.sqrt(measurement.readings * (inferred + fixed.absolute**2 + (fixed.relative * mean) ** 2))


def _log_likelihood(value: Any, mean: Any, sd: Any, halfwidths: np.ndarray, robust: bool) -> Any:
    noise = pm.StudentT.dist(nu=ROBUST_DOF, mu=mean, sigma=sd) if robust else pm.Normal.dist(mean, sd)
    exact = pm.logp(noise, value)
    if not halfwidths.any():
        return exact
    # A value below detection says only that the reading fell in an interval.
    distance, width = pt.abs(value - mean) / sd, np.where(halfwidths > 0, halfwidths, 1.0) / sd
    standard = pm.Normal.dist()
    near, far = pm.logcdf(standard, width - distance), pm.logcdf(standard, -width - distance)
    return pt.switch(halfwidths > 0, near + pt.log1mexp(far - near), exact)
