"""Leave-one-out scores of whole cultures or conditions: by importance sampling where it works, else by refitting."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from macrochem.analysis.compare.bridge import bridge, log_evidence
from macrochem.errors import InputError
from macrochem.model.problem import Problem
from macrochem.model.results.variables import redraw
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.model.sampling.diagnostics import sample_checked
from macrochem.model.sampling.effort import MOST_DIVERGENT, USUAL, Effort
from macrochem.model.sampling.fast.density import culture_log_likelihood
from macrochem.model.sampling.run import sample

HIGHEST_PARETO_K = 0.7
# Between this and the usual limit, importance sampling is valid but noisy enough to move a verdict with the seed.
PRECISE_PARETO_K = 0.5
MOST_BRIDGED_PARAMETERS = 150
OWN_DRAWS = 8


@dataclass(frozen=True, eq=False)
class Scores:
    units: tuple[str, ...]
    elpd: np.ndarray  # Log predictive density of each unit, given all the others.
    pareto_k: np.ndarray
    refitted: np.ndarray
    troubled: int  # Refits in which over 1% of draws diverged.


def held_out(problem: Problem, leave_out: str) -> dict[str, np.ndarray]:
    """The cultures of each unit that has any data."""
    study, used = problem.study, problem.mask.any(axis=1)
    if leave_out == "culture":
        return {study.cultures[i]: np.array([i]) for i in np.flatnonzero(used)}
    members = {label: np.flatnonzero(used & (study.condition_index == c)) for c, label in enumerate(study.conditions)}
    return {label: cultures for label, cultures in members.items() if len(cultures)}


def check_feasible(problem: Problem, leave_out: str) -> None:
    units = held_out(problem, leave_out)
    if len(units) < 3:
        raise InputError(f"A comparison needs at least 3 {leave_out}s to leave out, and this study has {len(units)}.")
    if problem.layout.size > MOST_BRIDGED_PARAMETERS and any(_empties_condition(problem, c) for c in units.values()):
        raise InputError(
            f"Leaving out a whole condition (or its only culture) is limited to {MOST_BRIDGED_PARAMETERS} "
            f"parameters, and this model has {problem.layout.size}. Compare a subset of the conditions."
        )


def leave_one_out(
    problem: Problem,
    parameters: np.ndarray,
    leave_out: str = "culture",
    progress: Progress = quiet,
    effort: Effort = USUAL,
    highest_k: float = PRECISE_PARETO_K,
) -> Scores:
    from arviz_stats.base import array_stats
    from scipy.special import logsumexp

    units = held_out(problem, leave_out)
    by_culture = culture_log_likelihood(problem, parameters).reshape(-1, len(problem.mask))
    likelihood = np.stack([by_culture[:, cultures].sum(axis=1) for cultures in units.values()])
    # ArviZ takes the log likelihood here, and negates it to get the weights.
    weights, pareto_k = array_stats.psislw(likelihood, axis=-1)
    elpd = logsumexp(weights + likelihood, axis=1)
    alone = np.array([_empties_condition(problem, cultures) for cultures in units.values()])
    # A parameter that only the left-out unit informs defeats importance sampling, whatever k says.
    refitted = ~(pareto_k <= highest_k) | alone | bool(problem.layout.at_level("culture"))

    troubled, evidence = 0, 0.0
    if alone.any():
        # Its error enters every score alike, so it gets more draws.
        longer = replace(problem, options=replace(problem.options, draws=4 * problem.options.draws))
        evidence = log_evidence(sample_checked(longer, progress)[0], problem.options.seed)
    for done, u in enumerate(np.flatnonzero(refitted)):
        progress(f"Refitting without {leave_out} {done + 1} of {refitted.sum()}")
        cultures = list(units.values())[u]
        rest = problem.without(cultures)
        draws = sample(rest, effort)
        if draws.diverging.mean() > MOST_DIVERGENT:
            draws = sample(rest, effort.after(float(draws.diverging.mean()), mixed=True))
        troubled += int(draws.diverging.mean() > 0.01)
        if alone[u]:
            elpd[u] = evidence - log_evidence(draws, problem.options.seed)
        else:
            # The mean likelihood over the refit alone hangs on its few draws near the left-out culture.
            elpd[u] = bridge(likelihood[u], _unseen_likelihood(problem, cultures, draws.parameters))
    return Scores(tuple(units), elpd, pareto_k, refitted, troubled)


def _empties_condition(problem: Problem, cultures: np.ndarray) -> bool:
    index = problem.study.condition_index
    return not problem.without(cultures).mask[index == index[cultures[0]]].any()


def _unseen_likelihood(problem: Problem, cultures: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    points = parameters.reshape(-1, parameters.shape[-1])
    if blocks := [block for block in problem.layout.at_level("culture") if block.labels == problem.study.cultures]:
        # Few draws of an unseen culture's own parameters come near the measured ones, so each draw tries several.
        points, rng = np.repeat(points, OWN_DRAWS, axis=0), np.random.default_rng(problem.options.seed)
        for block in blocks:
            points[:, block.at(cultures)] = redraw(block, points, rng)[:, cultures]
    return culture_log_likelihood(problem, points, cultures).sum(axis=1)
