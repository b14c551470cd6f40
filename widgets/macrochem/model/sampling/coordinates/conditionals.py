"""Each variable of a condition given the earlier ones, at the sampled noise.

In the linear model of `Design`, a condition's variables δ have the log density bᵀδ − ½ δᵀHδ, with H = JᵀWJ and
b = JᵀW r, plus their priors. The weights W follow the sampled noise, and the residuals r the common parameters. The
ways in which cultures differ count as further variables, last of all. Integrating out the last variable takes
H·ₙ Hₙ· / Hₙₙ from H, and likewise from b. After doing so from the last to the first, row k says what is wanted:
given the earlier variables, δₖ has the precision Hₖₖ and the mean (bₖ − Σⱼ Hₖⱼ δⱼ) / Hₖₖ.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.algebra import Tensor, columns
from macrochem.model.sampling.coordinates.linearised import Design


@dataclass(frozen=True, eq=False)
class Conditional:
    """By condition."""

    precision: Tensor
    pull: Tensor  # bₖ
    couplings: Tensor  # (condition, earlier variable): Hₖⱼ


def conditionals(design: Design, weights: Tensor, residual: Tensor, priors: list[Tensor]) -> list[Conditional]:
    """`priors` are the precisions that are sampled, for each variable and then each direction; zero for the rest."""
    slopes, size = design.slopes, design.slopes.shape[2]
    # Only the lower triangle is kept, row after row, so that dropping the last variable drops the last entries.
    row, column = np.tril_indices(size)
    products = (slopes[..., row] * slopes[..., column]).swapaxes(1, 2)
    sampled = columns(priors, len(slopes))[:, row] * (row == column)
    matrix = (weights[:, None, :] * products).sum(-1) + sampled + design.prior_precision[:, row, column]
    pull = ((weights * residual)[:, None, :] * slopes.swapaxes(1, 2)).sum(-1) + design.prior_pull
    found = []
    for last in reversed(range(size)):
        rest = last * (last + 1) // 2
        couplings, precision = matrix[:, rest : rest + last], matrix[:, rest + last]
        found.append(Conditional(precision, pull[:, last], couplings))
        if last:
            ratios = couplings / precision[:, None]
            matrix = matrix[:, :rest] - ratios[:, row[:rest]] * couplings[:, column[:rest]]
            pull = pull[:, :last] - ratios * found[-1].pull[:, None]
    return found[::-1]
