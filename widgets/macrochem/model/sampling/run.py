"""One run of the sampler."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from macrochem.cpus import usable_cpus
from macrochem.model.problem import Problem
from macrochem.model.results.extension import Extension, function_name
from macrochem.model.sampling.compiled import Progress, Unavailable, compiled, quiet
from macrochem.model.sampling.fast.coordinates import place
from macrochem.model.sampling.fast.density import extents_of, log_density
from macrochem.model.sampling.fast.nuts import run_chains
from macrochem.model.sampling.fast.program import Program
from macrochem.model.sampling.fast.tape import Tape
from macrochem.model.terms.base import Posterior

if TYPE_CHECKING:
    from macrochem.model.sampling.joined import Joined


@dataclass(frozen=True)
class Effort:
    target_accept: float
    tune: int
    depth: int = 8  # A draw takes at most 2 ** depth steps.
    thin: int = 1
    correlated: bool = False  # Learn the main correlations too, which costs more per step.

    def after(self, diverged: bool, mixed: bool) -> Effort:
        """The next attempt: smaller steps cure divergences, and a longer run cures slow mixing.

        Longer paths meet walls that short ones did not, so the second attempt always takes smaller steps.
        """
        target = 1 - (1 - self.target_accept) / 4 if diverged or self.depth == SHORT_DEPTH else self.target_accept
        longer = not mixed and self.depth > SHORT_DEPTH
        return Effort(target, self.tune + 150, thin=3 * self.thin if longer else self.thin, correlated=longer)


# In good coordinates, seven steps cross the posterior.
SHORT_DEPTH = 3
USUAL = Effort(0.85, 120, SHORT_DEPTH)
MOST_CORRELATED = 150  # Parameters; beyond this the warm-up is too short to learn correlations.


@dataclass(frozen=True, eq=False)
class Draws:
    """The first two axes are chain and draw."""

    parameters: np.ndarray  # In the layout's unbounded coordinates.
    extents: np.ndarray  # Then condition and reaction.
    diverging: np.ndarray
    energy: np.ndarray
    points: np.ndarray  # As the sampler saw them.
    target: Program | Joined  # Their density.
    fallback: str = ""  # Why the fast route was not taken.

    def extension(self) -> Extension:
        return Extension() if isinstance(self.target, Program) else self.target.extension(self.points)

    def notes(self, problem: Problem) -> Iterator[tuple[str, str]]:
        """A code and a sentence for each unusual thing about how these were drawn."""
        if self.fallback:
            yield (
                "engine",
                f'The fast sampler could not start ({self.fallback}), so engine "pymc" took over. '
                "The result is as good, but slower. Installing macrochem afresh should bring the speed back.",
            )
        if problem.options.extend and not isinstance(self.target, Program):
            added = ", ".join(variable.name for variable in self.target.added) or "nothing"
            yield (
                "extension",
                f'The model was extended by the function "{function_name(problem.options.extend)}", '
                f"which adds {added}. The other checks test the study's measurements, not what was added.",
            )

    def posterior(self, problem: Problem) -> Posterior:
        return Posterior(problem.layout, self.parameters, self.extents)


def sample(problem: Problem, effort: Effort = USUAL, progress: Progress = quiet, cores: int = 0) -> Draws:
    """By the problem's engine, or by PyMC if the fast route fails."""
    size, failure = problem.layout.size, compiled(progress).failure
    trend = any(block.correlations is not None for block in problem.layout.blocks.values())
    if trend or size > MOST_CORRELATED or "culture_size" in problem.layout.blocks:
        effort = replace(effort, tune=max(effort.tune, 200), depth=max(effort.depth, 6))
    if problem.options.extend:
        # The coordinates know nothing of what it adds, so the sampler has that to learn.
        effort = replace(effort, tune=effort.tune + 250, depth=max(effort.depth, 8), correlated=True)
    effort = replace(effort, correlated=(effort.correlated or trend) and size <= MOST_CORRELATED)
    if problem.options.engine == "pymc":
        return _by_pymc(problem, effort, progress)
    if not failure:
        try:
            return _fast(problem, effort, progress, cores or min(problem.options.chains, usable_cpus()))
        except Unavailable as error:
            failure = str(error)
    return replace(_by_pymc(problem, effort, progress), fallback=failure)


def _fast(problem: Problem, effort: Effort, progress: Progress, cores: int) -> Draws:
    if problem.options.extend:
        joined = _joined(problem, False, progress)
        return _draws(joined, *run_chains(joined, problem.options, effort, progress, cores))
    tape = Tape(problem.layout.size)
    parameters, jacobian = place(problem, tape.inputs)
    density, state = log_density(problem, parameters)
    target, outputs = tape.program(density=density + jacobian), tape.program(parameters, state.extents)
    points, diverging, energy = run_chains(target, problem.options, effort, progress, cores)
    found, extents = outputs(points)
    return Draws(found, extents, diverging, energy, points, target)


def _by_pymc(problem: Problem, effort: Effort, progress: Progress) -> Draws:
    from macrochem.model.sampling import pymc_nuts

    joined = _joined(problem, True, progress)
    return _draws(joined, *pymc_nuts.run_chains(joined, problem.options, effort, progress))


def _joined(problem: Problem, whole: bool, progress: Progress) -> Joined:
    from macrochem.model.sampling.joined import Joined

    if whole not in problem.compiled:
        problem.compiled[whole] = Joined(problem, whole, progress)
    return problem.compiled[whole]


def _draws(target: Joined, points: np.ndarray, diverging: np.ndarray, energy: np.ndarray) -> Draws:
    parameters = target.unbounded(points)[..., : target.size]
    return Draws(parameters, extents_of(target.problem, parameters), diverging, energy, points, target)
