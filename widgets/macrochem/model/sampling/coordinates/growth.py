"""Place a population's growth: its anabolic share a, or its yield where biomass is not built from the substrate.

Three things tell of it, each on its own scale.

- The compounds are normal in a itself, with a mean â and a precision h.
- Its pool, and any count with a pooled cell weight, are normal in t = logit a, with a mean t₀ and a precision k.
- The prior's Jacobian keeps a clear of zero and one.

Near a₀ = sigmoid t₀ the pool has the precision k / (a₀ (1 − a₀))² in a. So the two merge there, to a mean m and a
variance v. The Jacobian adds log a, and the mode of log a − (a − m)² / 2v is (m + √(m² + 4v)) / 2. That is m when the
share is well measured, and v / |m| when the measurements would have it negative. The same for 1 − a gives the other
half of the logit. In t, the precision is then h (a (1 − a))² from the compounds, plus k, plus up to one from the walls.
"""

from __future__ import annotations

import numpy as np

from macrochem.model.algebra import Tensor, exp, log, softplus, sqrt
from macrochem.model.layout import Block
from macrochem.model.sampling.coordinates.counts import Count, counts_of, level_from
from macrochem.model.sampling.coordinates.placer import Placer, Source, average, merge, prior_of
from macrochem.model.state import natural
from macrochem.model.terms.factors import is_stated

CLEAR = 8.0  # A share this many sds from its wall is as normal in its logit as in itself.


def place_growth(placer: Placer, k: int) -> None:
    block, p = placer.variables[k].block, placer.variables[k].population
    assert block is not None
    measured, pool = _Measured(placer, block, k), prior_of(block)
    by_condition = block.size == len(placer.conditions)
    # A lone condition's count tells only of its factor.
    counts = counts_of(placer.linear, k) if by_condition and block.size > 1 else []
    if block.centre:
        for count in (count for count in counts if is_stated(placer.problem, count.block)):
            pool = merge(pool, level_from(count, block.is_share))
        pool = placer.pool(block, measured.given((pool[0], prior_of(block)[1] / 2))[:2], pool)
    for count in counts:
        mean, _, precision = measured.given(pool)
        pool = merge(pool, _counted(placer, count, p, (mean, precision)))
    mean, _, precision = measured.given(pool)
    coordinate = mean + measured.straightened(placer.normal((0.0, precision), block.size))
    if by_condition and block.members is None:
        coordinate = placer.inside_walls(k, coordinate, 1.0 if block.is_share else None)
    placer.placed[block.name] = coordinate
    logs = coordinate[block.member(placer.conditions)]
    placer.record(k, logs, natural(block, logs))
    if block.is_share:
        placer.left[p] = -softplus(logs)


class _Measured:
    """What the compounds say of each entry of the block."""

    def __init__(self, placer: Placer, block: Block, k: int) -> None:
        self.placer, self.block, linear = placer, block, placer.linear
        mean, log_variance = placer.predict(k)
        precision, at_point = exp(-log_variance), placer.sd[:, k] ** -2.0
        self.information, self.weighted = placer.members(block, precision), placer.members(block, precision * mean)
        self.usual = placer.members(block, at_point)
        self.point = placer.members(block, linear.point[:, k] * at_point) / self.usual
        # The least distance from a wall that is likely. A pool that lies nearer does not pull any harder for it.
        sd = np.hypot(placer.sd[:, k], np.linalg.norm(linear.mean[:, k, 1:] @ linear.common_root, axis=1))
        centre = linear.point[:, k] + linear.mean[:, k] @ np.append(1, linear.common_mean)
        distance = (np.minimum(centre, 1 - centre) if block.is_share else centre) - 2 * sd
        self.least = 0.5 * np.maximum(placer.members(block, distance * at_point) / self.usual, 0)

    def given(self, pool: Source) -> tuple[Tensor, Tensor, Tensor]:
        """The mode of the coordinate, the precision that the compounds give it, and the whole precision."""
        centre, is_share = natural(self.block, pool[0]), self.block.is_share
        pull = pool[1] / ((centre * (1 - centre) if is_share else centre) ** 2 + self.least**2)
        variance = 1 / (self.information + pull)
        # The pool has no walls, so they count only as far as the compounds lead.
        mean, lead = (self.weighted + pull * centre) * variance, self.information * variance
        part = (mean + sqrt(mean**2 + 4 * lead * variance)) / 2
        rest = (1 - mean + sqrt((1 - mean) ** 2 + 4 * lead * variance)) / 2 if is_share else 1.0
        own = self.information * (part * rest) ** 2
        return log(part / rest), own, own + lead**2 + pool[1]

    def straightened(self, step: Tensor) -> Tensor:
        """A step in the coordinate, bent to be linear in the share itself where that is measured close to a wall."""
        is_share, placer = self.block.is_share, self.placer
        clear = np.sqrt(self.usual) * (np.minimum(self.point, 0.5) if is_share else self.point)
        if (clear >= CLEAR).all():
            return step
        knee, side = np.clip(clear - 1 / clear, -CLEAR, CLEAR), np.where(is_share & (self.point > 0.5), -1.0, 1.0)
        rate = softplus(knee) * (1 + np.exp(-knee))
        placer.jacobian = placer.jacobian + np.log(rate).sum()
        return side * (placer.between(knee + side * rate * step, None) - np.log(softplus(knee)))


def _counted(placer: Placer, count: Count, p: int, growth: Source) -> Source:
    """What a count says of the growth, once its typical factor is placed by what else is known of that."""
    block, log_share = count.block, placer.linear.ratios.log_share(p, growth[0])
    slope, variance = exp(log_share - growth[0]), count.variance + exp(placer.log_variance(count.variable))
    factor = placer.form(count.offset, count.offset[:, :0], placer.sd[:, count.variable]) + log_share
    precision = 1 / (variance + slope**2 / growth[1])
    if block.labels is None:
        typical = placer.placed[block.name] = placer.normal(average(prior_of(block), factor, precision), 1)
    else:
        typical, pull = placer.pool(block, (factor, precision))
        variance = variance + 1 / pull
    return growth[0] + (typical - factor) / slope, slope**2 / variance
