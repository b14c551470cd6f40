"""How a count or an OD ties a population's growth to its factor: log factor = offset + log share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.layout import Block
from macrochem.model.sampling.coordinates.linearised import Linearised


@dataclass(frozen=True, eq=False)
class Count:
    """The arrays are by condition."""

    variable: int
    block: Block
    offset: np.ndarray  # (condition, 1 + common)
    variance: np.ndarray  # Of the offset, beyond that of the count itself.


def counts_of(linear: Linearised, k: int) -> list[Count]:
    """Those that see the population of growth variable k, and no other."""
    ratios, variables, sd = linear.ratios, linear.ratios.variables, np.einsum("cii->ci", linear.lower)
    p, found = variables[k].population, []
    amount = np.array([v.kind == "amount" and v.population == p and p in ratios.places for v in variables])
    for j, block in ((j, v.block) for j, v in enumerate(variables) if v.kind == "factor" and v.block):
        m, populations = ratios.counted(block)
        if populations == [p] and ratios.seen[:, m].any():
            # The factor is its variable plus the logs of the amount and of the share.
            parts = 1.0 * amount + (np.arange(len(variables)) == j)
            loadings = (parts @ linear.lower) * [variable.kind != "growth" for variable in variables]
            offset = np.einsum("ci,cij->cj", loadings, np.linalg.solve(linear.lower, linear.mean))
            offset[:, 0] += ratios.coordinates(list(linear.logs.T))[block.name] - ratios.log_share(p, linear.logs[:, k])
            found.append(Count(j, block, offset, np.maximum((loadings**2).sum(axis=1) - sd[:, j] ** 2, 0)))
    return found


def level_from(count: Count, is_share: bool) -> tuple[float, float]:
    """The mean and precision that the factor's prior implies for the typical growth coordinate."""
    assert count.block.root.prior is not None
    logs = count.block.root.prior.start - count.offset[:, 0]
    rest = np.maximum(-np.expm1(np.minimum(logs, 0)), 0.1) if is_share else np.ones(len(logs))
    levels, weights = logs - np.log(rest), 1 / (count.variance + 0.3)
    variance = (count.block.root.prior.log_sd / rest.mean()) ** 2 + 1 / weights.sum()
    return float(np.average(levels, weights=weights)), float(1 / variance)
