"""Whether the sampler did its job, and running it more carefully if it did not."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from macrochem.model.layout import Block
from macrochem.model.problem import Problem
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.model.sampling.run import USUAL, Draws, sample
from macrochem.model.stoichiometry import stoichiometry

MOST_ATTEMPTS = 3
HIGHEST_R_HAT = 1.01
LOWEST_ESS_PER_CHAIN = 100
# Chains this far apart describe different answers.
UNSETTLED_R_HAT = 1.05
# A reaction that does not run is a wall, and a step into one counts as a divergence. This few move no interval.
MOST_DIVERGENT = 0.0025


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
    """The best attempt, which is usually the last: a warm-up that learns the wrong correlations can strand a chain."""
    effort, made = USUAL, []
    for attempt in range(1, attempts + 1):
        draws = sample(problem, effort, progress, cores)
        diagnostics = diagnose(problem, draws)
        made.append((draws, diagnostics))
        if not diagnostics.problems or attempt == attempts:
            break
        progress("Sampling again, more carefully")
        effort = effort.after(diagnostics.diverged, mixed=len(diagnostics.problems) == diagnostics.diverged)
    draws, diagnostics = min(reversed(made), key=lambda found: (not found[1].settled, len(found[1].problems)))
    return draws, replace(diagnostics, attempts=len(made))


def diagnose(problem: Problem, draws: Draws) -> Diagnostics:
    from arviz_stats.base import array_stats

    chains, count = draws.diverging.shape
    yields = stoichiometry(problem.study).yields(draws.extents).reshape(chains, count, -1)
    noise = [block for name, block in problem.layout.blocks.items() if name.startswith("noise.")]
    factors = list(problem.layout.factors.values())
    blocks = [*noise, *factors, *(block.spread for block in factors if isinstance(block.spread, Block))]
    added = draws.points[..., problem.layout.size :]
    watched = np.concatenate([yields, *(draws.parameters[..., block.positions] for block in blocks), added], axis=2)
    scores = _normal_scores(np.moveaxis(watched, 2, 0))
    ess = array_stats.ess(scores, method="mean")
    # One chain is split in two like any other, but ArviZ wants it handed over that way.
    halves = scores if chains > 1 else scores[..., : count // 2 * 2].reshape(len(scores), 2, -1)
    r_hat = array_stats.rhat(halves, method="split")
    return Diagnostics(
        float(np.max(np.nan_to_num(r_hat, nan=99.0, posinf=99.0))),
        float(np.min(np.nan_to_num(ess))),
        float(np.min(np.nan_to_num(ess[: yields.shape[2]]))),
        int(draws.diverging.sum()),
        chains,
        count,
        attempts=1,
    )


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Rank-normalise every variable at once; ArviZ does it one at a time, which takes longer than sampling."""
    from scipy.special import ndtri

    flat = draws.reshape(len(draws), -1)
    quantiles = ndtri((np.arange(1, flat.shape[1] + 1) - 3 / 8) / (flat.shape[1] + 1 / 4))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, np.argsort(flat, axis=1), quantiles, axis=1)
    return scores.reshape(draws.shape)
