"""One run of the sampler, under each explanation of the data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from macrochem.cpus import usable_cpus
from macrochem.model.options import Options
from macrochem.model.problem import Problem
from macrochem.model.results.extension import Extension, function_name
from macrochem.model.sampling.compiled import Progress, Unavailable, compiled, quiet
from macrochem.model.sampling.coordinates.place import place
from macrochem.model.sampling.effort import USUAL, Effort
from macrochem.model.sampling.fast.density import evaluate, log_density, outcomes, to_posterior
from macrochem.model.sampling.fast.nuts import run_chains
from macrochem.model.sampling.fast.program import Program
from macrochem.model.sampling.fast.tape import Tape
from macrochem.model.state import Posterior

if TYPE_CHECKING:
    from macrochem.model.sampling.joined import Joined


_SEED_STEP = 1_000_003
MOST_CORRELATED = 150  # Parameters; beyond this the warm-up is too short to learn correlations.


@dataclass(frozen=True, eq=False)
class Draws(Posterior):
    """The first two axes are chain and draw."""

    added: np.ndarray  # An extension's variables, as PyMC transforms them.
    diverging: np.ndarray
    energy: np.ndarray
    explanation: np.ndarray  # The one under which each was drawn.
    points: np.ndarray  # As the sampler saw them.
    target: Program | Joined  # The density of those under the first explanation.
    fallback: str = ""  # Why the fast route was not taken.

    def extension(self) -> Extension:
        if isinstance(self.target, Program):
            return Extension()
        return self.target.extension(np.concatenate([self.parameters, self.added], axis=-1))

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


def sample(problem: Problem, effort: Effort = USUAL, progress: Progress = quiet, cores: int = 0) -> Draws:
    """Each explanation gets its share of every chain's draws, spread evenly along the chain."""
    options = problem.options
    ends = np.cumsum([0.0, *(explanation.probability for explanation in problem.explanations)])
    counts = np.diff(np.round(ends * options.draws).astype(int)).tolist()
    runs = [
        _run(
            rival,
            replace(options, draws=count, seed=(options.seed + number * _SEED_STEP) % 2**63),
            effort,
            progress,
            cores,
        )
        for number, (rival, count) in enumerate(zip(problem.rivals, counts, strict=True))
        if count
    ]
    if len(runs) == 1:
        return runs[0]
    order = np.argsort(np.concatenate([(np.arange(count) + 0.5) / count for count in counts if count]), kind="stable")

    def joined(parts: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate(list(parts), axis=1)[:, order]

    names = [name for name, value in vars(runs[0]).items() if isinstance(value, np.ndarray)]
    arrays: dict[str, Any] = {name: joined(getattr(run, name) for run in runs) for name in names}
    return replace(
        runs[0], **arrays, factors={name: joined(run.factors[name] for run in runs) for name in runs[0].factors}
    )


def _run(problem: Problem, options: Options, effort: Effort, progress: Progress, cores: int) -> Draws:
    """By the problem's engine, or by PyMC if the fast route fails."""
    layout, failure = problem.layout, compiled(progress).failure
    trend = any(block.correlations is not None for block in layout.blocks.values())
    if trend or layout.at_level("culture"):
        effort = replace(effort, tune=max(effort.tune, 200), depth=max(effort.depth, 6))
    if options.extend:
        # The coordinates know nothing of what it adds, so the sampler has that to learn.
        effort = replace(effort, tune=effort.tune + 250, depth=max(effort.depth, 8), correlated=True)
    effort = replace(effort, correlated=(effort.correlated or trend) and layout.size <= MOST_CORRELATED)
    if options.engine != "pymc" and not failure:
        try:
            target = _joined(problem, False, progress) if options.extend else _recorded(problem)[0]
            cores = cores or min(options.chains, usable_cpus())
            return _draws(problem, target, *run_chains(target, options, effort, progress, cores))
        except Unavailable as error:
            failure = str(error)
    from macrochem.model.sampling import pymc_nuts

    joined = _joined(problem, True, progress)
    draws = _draws(problem, joined, *pymc_nuts.run_chains(joined, options, effort, progress))
    return draws if options.engine == "pymc" else replace(draws, fallback=failure)


def _recorded(problem: Problem) -> tuple[Program, Program]:
    """At the sampler's numbers: the density, and the parameters with their outcomes."""
    if "tape" not in problem.compiled:
        tape = Tape(problem.layout.size)
        parameters, jacobian = place(problem, tape.inputs)
        density, state = log_density(problem, parameters)
        problem.compiled["tape"] = tape.program(density=density + jacobian), tape.program(parameters, *outcomes(state))
    return problem.compiled["tape"]


def _joined(problem: Problem, whole: bool, progress: Progress) -> Joined:
    from macrochem.model.sampling.joined import Joined

    if whole not in problem.compiled:
        problem.compiled[whole] = Joined(problem, whole, progress)
    return problem.compiled[whole]


def _draws(
    problem: Problem, target: Program | Joined, points: np.ndarray, diverging: np.ndarray, energy: np.ndarray
) -> Draws:
    if isinstance(target, Program):
        parameters, *found = _recorded(problem)[1](points)
        posterior, added = to_posterior(problem.layout, parameters, found), points[..., :0]
    else:
        parameters, added = np.split(target.unbounded(points), [target.size], axis=-1)
        posterior = evaluate(problem, parameters)
    explanation = np.full(diverging.shape, problem.assumed)
    return Draws(
        **vars(posterior),
        added=added,
        diverging=diverging,
        energy=energy,
        explanation=explanation,
        points=points,
        target=target,
    )
