"""The state of the map from the sampler's numbers to the parameters, and the steps from which that map is made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrochem.model.algebra import Tensor, exp, log, softplus, sqrt
from macrochem.model.layout import Block
from macrochem.model.problem import Problem
from macrochem.model.sampling.coordinates.conditionals import Conditional
from macrochem.model.sampling.coordinates.linearised import Linearised
from macrochem.model.sampling.coordinates.walls import find_walls
from macrochem.model.state import State

NEGLIGIBLE = 0.05  # A slope that moves a variable by less of its sd than this is not worth its instructions.
type Source = tuple[Tensor, Tensor]  # What is known of a parameter: a mean and a precision, on the unbounded scale.


def merge(first: Source, second: Source) -> Source:
    precision = first[1] + second[1]
    return (first[0] * first[1] + second[0] * second[1]) / precision, precision


def average(prior: Source, means: Tensor, weights: Tensor) -> Source:
    total = weights.sum() + prior[1]
    return ((means * weights).sum() + prior[0] * prior[1]) / total, total


def prior_of(block: Block) -> Source:
    assert block.root.prior is not None
    return block.root.prior.start, block.root.prior.log_sd**-2


class Placer:
    def __init__(self, problem: Problem, linear: Linearised, numbers: Tensor) -> None:
        self.problem, self.linear, self.variables = problem, linear, linear.ratios.variables
        self.conditions = np.arange(len(problem.study.conditions))
        self._numbers, self._taken = numbers, 0
        self.placed: dict[str, Tensor] = {}
        self.jacobian: Tensor = 0.0
        self.sd = np.einsum("cii->ci", linear.lower)
        self.weights: Tensor = None  # (condition, measurement): the precisions of the means, at the sampled noise.
        self.conditionals: list[Conditional] = []
        self.common: Tensor = np.zeros(0)  # The common parameters' departures from the point.
        self.rescaled: Tensor = 0.0  # (condition): the log of the factor that was taken out of the measurements.
        self.logs: list[Tensor] = []  # Of each variable so far.
        self.departures: list[Tensor] = []  # The same, from the point and on the scale of `Linearised`.
        self.left: dict[int, Tensor] = {}  # By population: the log of the fraction of its substrate that is unspent.

    def take(self, count: int) -> Tensor:
        self._taken += count
        return self._numbers[self._taken - count : self._taken]

    def normal(self, source: Source, count: int) -> Tensor:
        log_precision = log(source[1]) * np.ones(count)
        self.jacobian = self.jacobian - 0.5 * log_precision.sum()
        return source[0] + self.take(count) / sqrt(source[1])

    def record(self, k: int, logs: Tensor, value: Tensor) -> None:
        """Variable k is placed."""
        self.logs.append(logs)
        self.departures.append(value - self.linear.point[:, k])

    def coordinates(self, more: Sequence[Tensor] = ()) -> dict[str, Tensor]:
        """Of what is placed, and of `more` variables. Ratios are to the largest reaction, which has what is left."""
        return self.linear.ratios.coordinates(
            [
                value - self.left.get(variable.population, 0.0) if variable.kind in ("split", "side") else value
                for variable, value in zip(self.variables, [*self.logs, *more], strict=False)
            ]
        )

    def form(self, common: np.ndarray, earlier: np.ndarray, sd: np.ndarray) -> Tensor:
        """(condition): linear in (1, common) and in the departures. What moves it by little of `sd` is left out."""
        linear, total = self.linear, common[:, 0]
        if linear.common:
            slopes = common[:, 1:]
            matters = np.abs(slopes) * np.linalg.norm(linear.common_root, axis=1) > NEGLIGIBLE * sd[:, None]
            total = total + (slopes * ~matters) @ linear.common_mean + self.common @ (slopes * matters).T
        for j, slope in enumerate(earlier.T):
            reach = np.minimum(np.linalg.norm(linear.lower[:, j], axis=1) + 0.1, 3)
            total = total + slope * (np.abs(slope) * reach > NEGLIGIBLE * sd) * self.departures[j]
        return total

    def predict(self, k: int) -> tuple[Tensor, Tensor]:
        """Variable k's mean given all that was placed before it, and the log of its variance."""
        own, pull = self.conditionals[k], self.conditionals[k].pull
        for j, departure in enumerate(self.departures):
            pull = pull - own.couplings[:, j] * (departure + self._origin(j))
        return self.linear.point[:, k] - self._origin(k) + pull / own.precision, self.log_variance(k)

    def _origin(self, k: int) -> Tensor:
        """The point, as seen from where the `conditionals` measure the variable."""
        kind = self.variables[k].kind
        return self.linear.point[:, k] if kind == "deviation" else -self.rescaled if kind == "amount" else 0.0

    def expect(self, made: dict[str, Tensor], placed: dict[str, Tensor]) -> State:
        """By condition, from what the variables `made` and what is `placed`. Blocks and cultures average out."""
        problem, rows = self.problem, self.problem.by_culture
        blocks = {block.name: block for block in problem.layout.at_level("study", "condition")}
        by_condition = {"level": "condition", "labels": problem.study.conditions, "members": None}
        blocks |= {name: replace(blocks[name], **by_condition) for name in made}  # type: ignore[arg-type]
        coordinates = {name: self.linear.start[block.positions] for name, block in blocks.items()} | placed | made
        return problem.expect(rows[np.unique(rows.condition, return_index=True)[1]], coordinates, None, blocks)

    def log_variance(self, k: int) -> Tensor:
        return -log(self.conditionals[k].precision)

    def inside_walls(self, k: int, coordinate: Tensor, limit: Tensor | None) -> Tensor:
        """Slow a fraction's logit (without a `limit`, its log) as it nears each wall, without ever stopping it."""
        for wall in find_walls(self.linear, k):
            position = self.form(wall.common, wall.earlier, wall.thickness)
            at_wall = log(softplus(position / wall.thickness) + 1e-9)
            at_wall -= (
                -np.log(wall.thickness) if limit is None else log(softplus((limit - position) / wall.thickness) + 1e-9)
            )
            beyond = softplus(wall.side * (coordinate - at_wall))
            self.jacobian = self.jacobian + (log(wall.leak + (1 - wall.leak) * exp(-beyond)) * (wall.leak < 1)).sum()
            coordinate = coordinate - wall.side * (1 - wall.leak) * beyond
        return coordinate

    def between(self, above_zero: Tensor, below_limit: Tensor | None, counts: Tensor = 1.0) -> Tensor:
        """A logit, or without a limit a log, from distances to the bounds: linear between them, exponential near them.

        The slope of log softplus(x) is sigmoid(x) / softplus(x), and sigmoid(x) = exp(x − softplus(x)).
        """
        distances = [above_zero] if below_limit is None else [above_zero, below_limit]
        bent = [softplus(distance) for distance in distances]
        logs = [log(value) for value in bent]
        slopes = [x - value - own for x, value, own in zip(distances, bent, logs, strict=True)]
        if below_limit is None:
            self.jacobian = self.jacobian + (slopes[0] * counts).sum()
            return logs[0]
        self.jacobian = self.jacobian + ((slopes[0] + softplus(slopes[1] - slopes[0])) * counts).sum()
        return logs[0] - logs[1]

    def members(self, block: Block, by_condition: Tensor) -> Tensor:
        """Sum over the conditions that share each of the block's entries."""
        if block.size == len(self.conditions) and block.members is None:
            return by_condition
        return by_condition @ (1.0 * (block.member(self.conditions)[:, None] == np.arange(block.size)))

    def spread(self, block: Block) -> Tensor:
        """The variance of a pool."""
        if isinstance(block.spread, Block):
            return exp(2 * self.placed[block.spread.name])
        return (block.spread or 1.0) ** 2

    def pool(self, block: Block, measured: Source, prior: Source | None = None) -> Source:
        """What a block's entries are drawn from. Its centre is placed first, by what is `measured` of them."""
        if block.centre is None:
            return prior_of(block)
        variance = self.spread(block)
        if block.centre.name not in self.placed:
            weight = measured[1] / (1 + measured[1] * variance)
            self.placed[block.centre.name] = self.normal(average(prior or prior_of(block), measured[0], weight), 1)
        return self.placed[block.centre.name], 1 / variance
