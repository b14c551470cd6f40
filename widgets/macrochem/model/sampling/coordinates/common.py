"""Place the scales, and then the parameters that are common to all conditions."""

from __future__ import annotations

import numpy as np

from macrochem.model.algebra import Tensor, columns, concatenate, exp, log, log_tail, softplus
from macrochem.model.layout import Block
from macrochem.model.sampling.coordinates.linearised import stands_apart
from macrochem.model.sampling.coordinates.placer import Placer, Source
from macrochem.model.state import natural
from macrochem.model.terms.noise import reading_variance

WIDEST_SCALE = 0.6  # The sd of a log scale at the start of tuning. The data may say more of it than is known here.


def place_scales(placer: Placer) -> Tensor:
    """Returns each source of scatter over its value at the point: (condition, source), and last a typical condition."""
    problem, linear, blocks = placer.problem, placer.linear, placer.problem.layout.blocks
    starts = {name: linear.start[blocks[name].positions] for name in linear.scale_sds}
    adding = [name for name in starts if name.startswith("noise.") or name in linear.directions]
    for name, sd in linear.scale_sds.items():
        if name not in adding:
            placer.placed[name] = placer.normal((starts[name], min(sd, WIDEST_SCALE) ** -2), 1)
    if adding:
        departures = _skewed(placer, np.array([linear.scale_sds[name] for name in adding]))
        placer.placed |= {name: starts[name] + departures[i] for i, name in enumerate(adding)}
    expected = np.vstack([linear.expected, np.sqrt((linear.expected**2).mean(axis=0))])

    def noise(coordinates: dict[str, Tensor]) -> Tensor:
        values = {name: natural(blocks[name], coordinate) for name, coordinate in coordinates.items()}
        return reading_variance(problem.priors.noise, problem.study.measurement_names, values, expected)

    noisier = noise(placer.placed) / noise(starts) * np.ones(expected.shape)
    spreads = [
        v.block.spread.name
        for v in placer.variables
        if v.block and v.kind == "deviation" and isinstance(v.block.spread, Block)
    ]
    wider = [exp(2 * (placer.placed[name] - starts[name])) for name in (*linear.directions, *spreads)]
    return columns([*(noisier[:, m] for m in range(expected.shape[1])), *wider], len(expected))


def _skewed(placer: Placer, sds: np.ndarray) -> Tensor:
    """The departures of sds whose variances add up, if their logs are known to these `sds`.

    Where another could take its place, the log of one has a long flat tail towards zero and a cliff on the other side.
    The curve log Φ(x) + softplus(x) / 2 falls ever faster below x = 0, which gives that tail a normal shape, and is
    straight beyond x = 3. A well determined sd is centred there, and a vague one at zero.
    """

    def curve(x: Tensor) -> tuple[Tensor, Tensor]:
        below, bent = log_tail(-x), softplus(x)
        return below + bent / 2, exp(-0.5 * x**2 - below) / np.sqrt(2 * np.pi) + exp(x - bent) / 2

    centre = np.interp(sds, [0.25, 0.6], [3.0, 0.0])
    middle, usual_slope = curve(centre)
    width = np.minimum(sds, 1.0) / usual_slope
    value, slope = curve(centre + width * placer.take(len(sds)))
    placer.jacobian = placer.jacobian + log(slope * width).sum()
    return value - middle


def place_common(placer: Placer, sources: Tensor) -> None:
    linear = placer.linear
    if not linear.common:
        return
    log_ratio = linear.common_widening.log_ratio(sources)
    sd, centre = np.diag(linear.common_lower), np.linalg.solve(linear.common_axes, linear.common_mean)
    # Along each axis, a number of sds of the approximation.
    numbers: list[Tensor] = []
    logs, first = {}, 0
    for block in dict.fromkeys(block for block, _ in linear.common if stands_apart(block)):
        own = np.arange(first, first := first + block.size)
        earlier = concatenate(numbers) @ linear.common_lower[own, : own[0]].T if numbers else 0.0
        # A deviation is measured from zero, and a positive block in units of its value at the point.
        mean = centre[own] + earlier + (_at_point(placer)[own] if block.is_deviation else 1.0)
        if block.is_deviation:
            value = placer.normal(_deviation(placer, block, mean, sd[own], log_ratio[own]), block.size)
        else:
            log_sd = np.log(sd[own]) + 0.5 * log_ratio[own]
            logs[block] = placer.between(mean * exp(-log_sd) + placer.take(block.size), None) + log_sd
            value = exp(logs[block])
        numbers.append((value - mean) @ np.linalg.inv(linear.common_lower[np.ix_(own, own)]).T)
        placer.jacobian = placer.jacobian - np.log(sd[own]).sum()
    if first < len(sd):
        placer.jacobian = placer.jacobian + 0.5 * log_ratio[first:].sum()
        numbers.append(_bent(placer, placer.take(len(sd) - first), first) * exp(0.5 * log_ratio[first:]))
    placer.jacobian = placer.jacobian + np.linalg.slogdet(linear.common_root)[1]
    placer.common = linear.common_mean + concatenate(numbers) @ linear.common_root.T
    for block in dict.fromkeys(block for block, _ in linear.common):
        own = np.array([i for i, (other, _) in enumerate(linear.common) if other is block])
        placer.placed[block.name] = linear.start[block.positions] + logs.get(block, placer.common[own])


def _deviation(placer: Placer, block: Block, mean: Tensor, sd: np.ndarray, log_ratio: Tensor) -> Source:
    """What is known of deviations from zero. At the point they have this `mean` and `sd`, their prior included.

    That prior is taken out, the data's precision follows the noise, and the prior of the sampled spread goes in.
    """
    assert isinstance(block.spread, Block)
    from_data = np.clip(1 - (sd / np.exp(placer.linear.start[block.spread.first])) ** 2, 0, 1)
    # Only the data's part of the precision follows the noise, so it moves further than the whole does.
    weight = exp(log_ratio * (-1 / np.maximum(from_data, 0.3))) / sd**2
    precision = from_data * weight + 1 / placer.spread(block)
    return mean * weight / precision, precision


def _at_point(placer: Placer) -> np.ndarray:
    """(axis): the common parameters at the point."""
    linear = placer.linear
    return np.linalg.solve(linear.common_axes, linear.start[[j for _, j in linear.common]])


def _bent(placer: Placer, numbers: Tensor, first: int) -> Tensor:
    """No yield is negative. That is a wall across the ridge of calibration, and the numbers are slowed towards it."""
    linear, walls = placer.linear, []
    for k in (k for k, variable in enumerate(placer.variables) if variable.kind == "growth"):
        loading, sd = linear.mean[:, k, 1:] @ linear.common_root[:, first:], np.linalg.norm(linear.lower[:, k], axis=1)
        distance = linear.point[:, k] + linear.mean[:, k] @ np.append(1, linear.common_mean) + 2 * sd
        direction = (loading / sd[:, None]).sum(axis=0)
        direction /= np.linalg.norm(direction) + 1e-300
        slope = np.maximum(loading @ direction, 1e-9)
        nearest = np.argmin(distance / slope)
        walls.append((-distance[nearest] / slope[nearest], sd[nearest] / slope[nearest], direction))
    wall, softness, direction = max(walls, key=lambda found: found[0], default=(-np.inf, 1.0, np.zeros(0)))
    # A wall four sds away is never met, and one as thick as the posterior is no obstacle.
    if wall < -4 or softness >= 1:
        return numbers
    along, leak = numbers @ direction, max(softness, 0.05)
    bent = softplus(along - wall)
    placer.jacobian = placer.jacobian + log(1 - (1 - leak) * exp(-bent))
    return numbers + (1 - leak) * (bent + wall - along) * direction
