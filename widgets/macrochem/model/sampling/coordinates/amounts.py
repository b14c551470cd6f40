"""Place a pure culture's amount by its exact conditional.

Once the shares are placed, every expected change is the amount T times a known vector u. The most precise assay then
fixes T tightly, and which assay that is depends on the sampled noise, so no constant slope can follow it. Generalised
least squares does: with the precision P of the condition's means y, T̂ = uᵀP y / uᵀP u, with the variance 1 / uᵀP u.
The cultures' sizes lie along u itself, so they only add their variance to that.
"""

from __future__ import annotations

import numpy as np

from macrochem.model.algebra import Tensor, log, softplus
from macrochem.model.layout import Action
from macrochem.model.sampling.coordinates.placer import Placer
from macrochem.model.terms.sizes import SPREAD


def exact_amount(placer: Placer, k: int) -> tuple[Tensor, Tensor] | None:
    """The mean of the log amount and the log of its variance; None where the linear prediction must do."""
    problem, linear, ratios, block = placer.problem, placer.linear, placer.linear.ratios, placer.variables[k].block
    layout = problem.layout
    if len(ratios.amount) > 1 or ratios.amount[0].action != Action.TOTAL or block is None or block.prior is None:
        return None
    # A count whose factor is still to be placed tells of that factor, and not of the amount.
    free = [factor for factor in layout.factors.values() if factor.name not in placer.placed]
    used = np.array([layout.factors.get(m) not in free for m in range(len(problem.study.measurements))])
    if ((linear.design.weights > 0) & used).sum(axis=1).max() < 2:
        return None
    precision, cultures = placer.weights * (used / problem.rough.sizes**2), linear.design.cultures

    state = placer.expect(placer.coordinates([linear.point[:, k]]), placer.placed)
    lever, residual, sizes = state.mean * precision, linear.design.means * problem.rough.sizes - state.shift, 0.0
    for direction, spread in zip(state.directions, state.spreads, strict=True):
        if direction.scale == SPREAD:
            sizes = state.value(SPREAD) ** 2 / cultures
        else:
            along = spread * precision
            lever = lever - along * ((along * state.mean).sum(-1) / (cultures + (along * spread).sum(-1)))[:, None]
    # The prior keeps it defined where nothing was measured.
    prior = block.prior.log_sd**-2
    information = (lever * state.mean).sum(-1) + prior
    ratio = ((lever * residual).sum(-1) + prior) / information
    # The noise of T̂ is in T, and a log needs it positive.
    ratio = softplus(10 * ratio) / 10
    return linear.point[:, k] + log(ratio), log(1 / (information * ratio**2 + prior) + sizes)
