"""The model on a tape: the priors, and what is expected of the measurements."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.algebra import Tensor, exp, log, softplus
from macrochem.model.distributions import FAMILIES
from macrochem.model.layout import Block, Layout
from macrochem.model.likelihood import log_likelihood
from macrochem.model.observations import Rows
from macrochem.model.problem import Problem
from macrochem.model.sampling.fast.tape import Tape
from macrochem.model.state import Posterior, State

CULTURES_AT_ONCE = 2000


def expect(problem: Problem, parameters: Tensor, rows: Rows) -> State:
    """`parameters` is one vector, in the layout's unbounded coordinates."""
    return problem.expect(rows, {name: parameters[block.positions] for name, block in problem.layout.blocks.items()})


def log_density(problem: Problem, parameters: Tensor) -> tuple[Tensor, State]:
    """Up to the constant of the priors."""
    state = expect(problem, parameters, problem.grouped[0])
    likelihood = log_likelihood(state, problem.options.likelihood == "robust").sum()
    return log_prior(problem.layout, parameters) + likelihood, state


def log_prior(layout: Layout, parameters: Tensor) -> Tensor:
    total, by_family = 0.0, dict[str, list[tuple[float, ...]]]()
    for block in layout.blocks.values():
        if prior := block.prior:
            by_family.setdefault(prior.family, []).extend((j, prior.a, prior.b, prior.lower) for j in block.positions)
        else:
            total = total + _pool(block, parameters)
    for family, members in by_family.items():
        positions, *arguments = np.array(members).T
        total = total + FAMILIES[family].density(parameters[positions.astype(int)], *arguments).sum()
    return total


def _pool(block: Block, parameters: Tensor) -> Tensor:
    """Normal about the centre, or else an equal mixture of multivariate normals."""
    deviation = parameters[block.positions] - (parameters[block.centre.first] if block.centre else 0.0)
    log_spread = parameters[block.spread.first] if isinstance(block.spread, Block) else log(block.spread or 1.0)
    precision = exp(-2 * log_spread)
    if block.mixture is None:
        return -0.5 * (deviation**2).sum() * precision - block.size * log_spread
    total = None
    for lower in np.linalg.cholesky(block.mixture):
        squares = ((deviation @ np.tril(np.linalg.inv(lower)).T) ** 2).sum()
        term = -0.5 * squares * precision - np.log(np.diag(lower)).sum()
        total = term if total is None else total + softplus(term - total)
    return total - block.size * log_spread


def outcomes(state: State) -> list[Tensor]:
    """What a `Posterior` holds besides the parameters."""
    return [state.extents, state.substrate, *state.factors.values()]


def to_posterior(layout: Layout, parameters: np.ndarray, found: list[np.ndarray]) -> Posterior:
    """`found` are the `outcomes` at `parameters`."""
    names = dict.fromkeys(block.name for block in layout.factors.values())
    return Posterior(layout, parameters, found[0], found[1], dict(zip(names, found[2:], strict=True)))


def evaluate(problem: Problem, parameters: np.ndarray) -> Posterior:
    """What the terms make of `parameters` (..., parameter)."""
    tape = Tape(problem.layout.size)
    state = expect(problem, tape.inputs, problem.grouped[0][np.arange(1)])
    return to_posterior(problem.layout, parameters, tape.program(*outcomes(state))(parameters))


@dataclass(frozen=True, eq=False)
class Expectation:
    """Each is (..., row, measurement)."""

    mean: np.ndarray
    variance: np.ndarray  # That of the assay alone.
    spreads: list[tuple[str, np.ndarray]]  # One sd of each way in which cultures differ, by the name of that sd.

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(sum((spread**2 for _, spread in self.spreads), self.variance))


def expected_rows(problem: Problem, parameters: np.ndarray, rows: Rows) -> Expectation:
    tape, ones = Tape(problem.layout.size), np.ones(rows.mean.shape)
    state = expect(problem, tape.inputs, rows)
    parts = (part * ones for part in (state.mean + state.shift, state.variance, *state.spreads))
    mean, variance, *spreads = tape.program(*parts)(parameters)
    return Expectation(mean, variance, [(own.scale, s) for own, s in zip(state.directions, spreads, strict=True)])


def culture_log_likelihood(problem: Problem, parameters: np.ndarray, cultures: np.ndarray | None = None) -> np.ndarray:
    """(..., culture) from parameters (..., parameter). A culture with nothing switched on scores zero."""
    rows = problem.by_culture
    cultures = np.arange(len(rows)) if cultures is None else cultures
    scores = np.empty((*parameters.shape[:-1], len(cultures)))
    for first in range(0, len(cultures), CULTURES_AT_ONCE):
        batch, tape = slice(first, first + CULTURES_AT_ONCE), Tape(problem.layout.size)
        state = expect(problem, tape.inputs, rows[cultures[batch]])
        scores[..., batch] = tape.program(log_likelihood(state, problem.options.likelihood == "robust"))(parameters)[0]
    return scores
