"""Whether the sampler did its job, and running it more carefully if it did not."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from macrochem.model.layout import Block
from macrochem.model.problem import Problem
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.model.sampling.effort import MOST_DIVERGENT, USUAL
from macrochem.model.sampling.run import Draws, sample
from macrochem.model.stoichiometry import stoichiometry

MOST_ATTEMPTS = 3
HIGHEST_R_HAT = 1.01
LOWEST_ESS_PER_CHAIN = 100
# Chains this far apart describe different answers.
UNSETTLED_R_HAT = 1.05


@dataclass(frozen=True)
class Diagnostics:
    """R-hat and bulk ESS are the worst over every yield, biomass factor, noise level and variable of an extension."""

    r_hat: float
    ess_bulk: float
    ess_yield: float
    divergences: int
    chains: int
    draws: int
    attempts: int

    @property
    def diverged(self) -> bool:
        return self.divergences > MOST_DIVERGENT * self.chains * self.draws

    @property
    def settled(self) -> bool:
        return self.r_hat <= UNSETTLED_R_HAT

    @property
    def problems(self) -> list[str]:
        checks = [
            (self.diverged, f"{self.divergences} of {self.chains * self.draws} draws diverged"),
            (not self.r_hat <= HIGHEST_R_HAT, f"the chains disagree (R-hat {self.r_hat:.3f})"),
            (
                not self.ess_bulk >= LOWEST_ESS_PER_CHAIN * self.chains,
                f"the draws are worth only {self.ess_bulk:.0f} independent ones",
            ),
        ]
        return [text for failed, text in checks if failed]

    @property
    def sentence(self) -> str:
        if problems := self.problems:
            outcome = "The intervals may be off" if self.settled else "No number is shown, as it would depend on chance"
            return f"The sampler struggled: {'; '.join(problems)}. {outcome}. Ask for more draws."
        return (
            f"The sampler worked: the chains agree (R-hat {self.r_hat:.3f}), the draws are worth at least "
            f"{self.ess_bulk:.0f} independent ones, and {self.divergences or 'none'} diverged."
        )


def sample_checked(
    problem: Problem, progress: Progress = quiet, cores: int = 0, attempts: int = MOST_ATTEMPTS
) -> tuple[Draws, Diagnostics]:
    """The best attempt, which is usually the last."""
    effort, best = USUAL, None
    for attempt in range(1, attempts + 1):
        draws = sample(problem, effort, progress, cores)
        diagnostics = diagnose(problem, draws)
        if best is None or _faults(diagnostics) <= _faults(best[1]):
            best = draws, diagnostics
        if not diagnostics.problems or attempt == attempts:
            break
        progress("Sampling again, more carefully")
        mixed = len(diagnostics.problems) == diagnostics.diverged
        effort = effort.after(float(draws.diverging.mean()), mixed, last=attempt + 1 == attempts)
    assert best is not None
    return best[0], replace(best[1], attempts=attempt)


def _faults(diagnostics: Diagnostics) -> tuple[bool, int]:
    return not diagnostics.settled, len(diagnostics.problems)


def diagnose(problem: Problem, draws: Draws) -> Diagnostics:
    from arviz_stats.base import array_stats

    chains, count = draws.diverging.shape
    yields = (draws.extents[..., stoichiometry(problem.study).anabolic] / draws.substrate).reshape(chains, count, -1)
    noise = [block for name, block in problem.layout.blocks.items() if name.startswith("noise.")]
    factors = list(problem.layout.factors.values())
    blocks = [*noise, *factors, *(block.spread for block in factors if isinstance(block.spread, Block))]
    watched = np.concatenate([yields, *(draws.parameters[..., b.positions] for b in blocks), draws.added], axis=2)
    scores, folded = normal_scores(np.moveaxis(watched, 2, 0))
    ess, r_hat = array_stats.ess(scores, method="mean"), np.maximum(split_r_hat(scores), split_r_hat(folded))
    return Diagnostics(
        float(np.max(np.nan_to_num(r_hat, nan=99.0, posinf=99.0))),
        float(np.min(np.nan_to_num(ess))),
        float(np.min(np.nan_to_num(ess[: yields.shape[2]]))),
        int(draws.diverging.sum()),
        chains,
        count,
        attempts=1,
    )


def normal_scores(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(variable, chain, draw) rank-normalised, as they are and folded about their medians.

    The larger of their split R-hats is ArviZ's. It ranks one variable at a time, which takes longer than sampling.
    """
    from scipy.special import ndtri

    flat = np.ascontiguousarray(draws).reshape(len(draws), -1)
    count, order = flat.shape[1], np.argsort(flat, axis=1)
    quantiles, ordered = ndtri((np.arange(1, count + 1) - 3 / 8) / (count + 1 / 4)), np.take_along_axis(flat, order, 1)
    distances = np.abs(ordered - (ordered[:, [(count - 1) // 2]] + ordered[:, [count // 2]]) / 2)
    # The distances fall and then rise, and a stable sort only has to merge those two runs.
    by_distance = np.take_along_axis(order, np.argsort(distances, axis=1, kind="stable"), 1)
    scores, folded = np.empty((2, *flat.shape))
    np.put_along_axis(scores, order, quantiles, axis=1)
    np.put_along_axis(folded, by_distance, quantiles, axis=1)
    return scores.reshape(draws.shape), folded.reshape(draws.shape)


def split_r_hat(draws: np.ndarray) -> np.ndarray:
    """Of (variable, chain, draw), with each chain cut in two."""
    half = draws.shape[-1] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    within, between = halves.var(axis=2, ddof=1).mean(axis=1), halves.mean(axis=2).var(axis=1, ddof=1)
    with np.errstate(all="ignore"):
        return np.sqrt((half - 1) / half + between / within)
