"""Coordinates in which the posterior is close to independent standard normals.

Parameters are placed one after another, each at its expected value given the earlier ones, plus its conditional sd
times one of the sampler's numbers. That map is triangular, so its log Jacobian is the sum of the logs of those sds.

- Scales come first. Every later width follows them, so no funnel appears.
- Calibration comes next. It shifts every yield along a ridge that is straight in the share, not in its logit.
- A pooled value weighs its own measurements against its pool. That is a non-centred hierarchy while the spread is
  small, and a centred one once the data take over.
"""

from __future__ import annotations

import numpy as np

from macrochem.model.algebra import Tensor, concatenate, exp, log, softplus
from macrochem.model.layout import Block
from macrochem.model.problem import Problem
from macrochem.model.sampling.coordinates.amounts import exact_amount
from macrochem.model.sampling.coordinates.common import place_common, place_scales
from macrochem.model.sampling.coordinates.conditionals import conditionals
from macrochem.model.sampling.coordinates.growth import place_growth
from macrochem.model.sampling.coordinates.linearised import linearise
from macrochem.model.sampling.coordinates.placer import Placer, average, merge, prior_of
from macrochem.model.terms.growth import SPLIT_SD
from macrochem.model.terms.noise import reading_variance
from macrochem.model.unused import LOG_UNUSED


def place(problem: Problem, numbers: Tensor) -> tuple[Tensor, Tensor]:
    """The parameters at the sampler's `numbers`, as one vector, and the log Jacobian."""
    placer = Placer(problem, linearise(problem), numbers)
    sources = place_scales(placer)
    place_common(placer, sources[-1])
    _condition(placer, sources[:-1])
    for k, variable in enumerate(placer.variables):
        _BY_KIND[variable.kind](placer, k)
    placer.placed = placer.coordinates() | placer.placed
    for name, block in problem.layout.blocks.items():
        if name not in placer.placed:
            placer.placed[name] = (_size if placer.linear.ratios.is_size(block) else _by_prior)(placer, block)
    return concatenate([placer.placed[name] for name in problem.layout.blocks]), placer.jacobian


def _condition(placer: Placer, sources: Tensor) -> None:
    """Work out the `conditionals`, now that the scales and the common parameters are placed."""
    design, count = placer.linear.design, placer.linear.design.weights.shape[1]
    placer.weights = design.weights / (design.following * sources[:, :count] + (1 - design.following))
    priors = [1 / placer.spread(v.block) if v.block and v.kind == "deviation" else 0.0 for v in placer.variables]
    priors += [design.cultures / sources[:, count + j] for j in range(len(placer.linear.directions))]
    placer.conditionals = conditionals(design, placer.weights, _residual(placer), priors)


def _residual(placer: Placer) -> Tensor:
    """(condition, measurement): what the point leaves unexplained, now that the common parameters have moved.

    Changes are the amount times something linear in the fractions. So the linear model is exact if the readings are
    first corrected for their calibration, and then scaled so that they show the point's amount.
    """
    linear, design, sizes = placer.linear, placer.linear.design, placer.problem.rough.sizes
    if not linear.common:
        return design.residual
    made = linear.ratios.coordinates(list(linear.logs.T))
    before, after = (placer.expect(made, placed) for placed in ({}, placer.placed))
    moved = (after.mean + after.shift - before.mean - before.shift) / sizes
    averaged = np.array([block.level == "block" for block, _ in linear.common])
    moved = moved + (placer.common * (design.common_slopes * averaged)).sum(-1)
    residual = (design.residual - moved) * (before.gain * before.supply) / (after.gain * after.supply)
    if len(linear.ratios.amount) > 1 or not design.amount_weights.any():
        return residual
    k = next(k for k, variable in enumerate(placer.variables) if variable.kind == "amount")
    # A stray draw must not make the factor negative.
    factor = softplus(10 + 10 * (residual * design.amount_weights).sum(-1)) / 10
    placer.rescaled, slopes = log(factor), design.slopes[..., k]
    scaled = np.abs(slopes).max(axis=0) > 1e-6
    return residual + (residual + slopes) * (1 / factor - 1)[:, None] * scaled


def _deviation(placer: Placer, k: int) -> None:
    value = placer.normal((placer.predict(k)[0], placer.conditionals[k].precision), len(placer.conditions))
    placer.record(k, value, value)


def _split(placer: Placer, k: int) -> None:
    (mean, log_variance), p, unused = placer.predict(k), placer.variables[k].population, placer.variables[k].unused
    left, inverse, numbers = placer.left.get(p, 0.0), exp(-0.5 * log_variance), placer.take(len(placer.conditions))
    # The distances to the walls, in sds. Those of an unused reaction play no part, and must only stay finite.
    inverse, running = inverse * ~unused + unused, ~unused
    distance = mean * inverse + numbers
    odds = placer.between(distance, exp(left) * inverse - distance, running)
    odds = placer.inside_walls(k, odds * running + (LOG_UNUSED + SPLIT_SD * numbers) * unused, exp(left))
    placer.jacobian = placer.jacobian + np.log(SPLIT_SD) * unused.sum()
    placer.left[p] = left - softplus(odds)
    placer.record(k, placer.left[p] + odds, exp(placer.left[p] + odds))


def _side(placer: Placer, k: int) -> None:
    (mean, log_variance), unused = placer.predict(k), placer.variables[k].unused
    numbers, running = placer.take(len(placer.conditions)), ~unused
    logs = placer.between(mean * exp(-0.5 * log_variance) * running + numbers, None) + 0.5 * log_variance * running
    logs = placer.inside_walls(k, logs + LOG_UNUSED * unused, None)
    placer.record(k, logs, exp(logs))


def _amount(placer: Placer, k: int) -> None:
    mean, log_variance = exact_amount(placer, k) or placer.predict(k)
    placer.jacobian = placer.jacobian + 0.5 * log_variance.sum()
    logs = mean + exp(0.5 * log_variance) * placer.take(len(placer.conditions))
    placer.record(k, logs, logs)


def _factor(placer: Placer, k: int) -> None:
    block, (mean, log_variance) = placer.variables[k].block, placer.predict(k)
    assert block is not None
    biomass = placer.linear.ratios.log_biomass(block, placer.coordinates())
    measured = (mean + biomass, exp(-log_variance))
    if block.labels is not None:
        placer.placed[block.name] = placer.normal(merge(placer.pool(block, measured), measured), block.size)
    elif block.name not in placer.placed:
        placer.placed[block.name] = placer.normal(average(prior_of(block), *measured), 1)
    placer.record(k, placer.placed[block.name] - biomass, placer.placed[block.name] - biomass)


def _size(placer: Placer, block: Block) -> Tensor:
    """The measurements fix what each culture used, whatever the typical amount of its condition."""
    problem, linear, rows = placer.problem, placer.linear, placer.problem.by_culture
    scales = {name: np.exp(linear.start[[problem.layout.blocks[name].first]]) for name in linear.scale_sds}
    noise = {name: value for name, value in scales.items() if name.startswith("noise.")}
    expected = linear.expected[rows.condition]
    variance = reading_variance(problem.priors.noise, problem.study.measurement_names, noise, expected)
    weights = rows.used * expected / (rows.readings * variance + rows.fixed + (0.005 * problem.rough.sizes) ** 2)
    precision = (weights * expected).sum(axis=1) + 1e-6
    sizes = np.clip(((weights * rows.mean).sum(axis=1) + 1e-6) / precision, 0.05, 20)
    amount = next(k for k, variable in enumerate(placer.variables) if variable.kind == "amount")
    measured = np.log(sizes) - placer.departures[amount][rows.condition]
    return placer.normal(merge((0.0, 1 / placer.spread(block)), (measured, precision)), block.size)


def _by_prior(placer: Placer, block: Block) -> Tensor:
    """For a parameter of which the approximation knows nothing."""
    if block.prior:
        return placer.normal(prior_of(block), block.size)
    return placer.normal(
        (placer.placed[block.centre.name] if block.centre else 0.0, 1 / placer.spread(block)), block.size
    )


_BY_KIND = {
    "deviation": _deviation,
    "growth": place_growth,
    "split": _split,
    "side": _side,
    "amount": _amount,
    "factor": _factor,
}
