"""The PyMC model's free variables, without PyMC: their names, values, prior draws and prior densities.

A block with a prior of its own is a variable on its own scale. A pooled block is one on its log or logit scale.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from macrochem.model.distributions import Distribution
from macrochem.model.layout import Block, Layout
from macrochem.model.likelihood import ROBUST_DOF
from macrochem.model.problem import Problem
from macrochem.model.results.quantities import VARIABLE_NAMES, Quantity
from macrochem.model.sampling.fast.density import evaluate
from macrochem.model.state import natural

PRIOR_DRAWS = 1000
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True, eq=False)
class Variable:
    block: Block
    own_name: str  # Of the block on its own scale.
    dims: tuple[str, ...]

    @property
    def name(self) -> str:
        if self.block.spread is None:
            return self.own_name
        return ("logit_" if self.block.is_share else "log_") + storable(self.block.name)

    def coordinate(self, parameters: np.ndarray) -> np.ndarray:
        return parameters[..., self.block.positions if self.dims else self.block.first]

    def value(self, parameters: np.ndarray) -> np.ndarray:
        coordinate = self.coordinate(parameters)
        return natural(self.block, coordinate) if self.block.prior else coordinate

    def log_prior(self, parameters: np.ndarray) -> np.ndarray:
        """For each entry, or along a trend for all together."""
        from scipy.special import logsumexp

        block, t = self.block, self.coordinate(parameters)
        if block.prior:
            stretch = t - 2 * np.logaddexp(0, t) if block.is_share else t
            return block.prior.log_density(t) - _tabulate(block.prior)[2] - stretch
        centre, spread = _pool(block, parameters)
        t = parameters[..., block.positions]
        scores, constant = (t - centre) / spread, np.log(spread) + _LOG_ROOT_2PI
        if block.mixture is None:
            return (-0.5 * scores**2 - constant)[..., slice(None) if self.dims else 0]
        curves = [
            -0.5 * ((scores @ np.linalg.inv(lower).T) ** 2).sum(-1) - np.log(np.diag(lower)).sum()
            for lower in np.linalg.cholesky(block.mixture)
        ]
        return logsumexp(curves, axis=0, b=1 / len(curves)) - (constant + 0 * t).sum(-1)


def storable(name: str) -> str:
    return name.replace("/", "|")  # ArviZ cannot store a name with a slash.


def shown_cultures(problem: Problem, every_culture: bool = False) -> np.ndarray:
    """Those along the model's dimension `culture`. An extension may bring data for them all."""
    used = problem.mask.any(axis=1)
    return np.flatnonzero(used | (every_culture or problem.options.extend is not None or not used.any()))


def variables(problem: Problem, every_culture: bool = False) -> list[Variable]:
    """A parameter shares its name with a reported quantity only where the two are the same numbers."""
    probe = draw_prior(problem.layout, (1, 2), seed=0)
    taken = {VARIABLE_NAMES.get(quantity.name, quantity.name): quantity for quantity in reported(problem, probe)}
    whole, found = len(shown_cultures(problem, every_culture)) == len(problem.mask), []
    for block in problem.layout.blocks.values():
        name, dim = storable(block.name), "any_culture" if block.dim == "culture" and not whole else block.dim
        dims = () if block.labels is None else (dim,)
        if quantity := taken.get(name):
            own = natural(block, Variable(block, name, dims).coordinate(probe))
            alike = quantity.name == name and tuple(quantity.coords) == dims
            name += "" if alike and np.allclose(quantity.draws, own, rtol=1e-6, atol=0) else "_parameter"
        found.append(Variable(block, name, dims))
    return found


def reported(problem: Problem, parameters: np.ndarray) -> list[Quantity]:
    """What the terms report at `parameters` (chain, draw, parameter)."""
    return problem.report(evaluate(problem, parameters))


def draw_prior(layout: Layout, shape: tuple[int, ...], seed: int) -> np.ndarray:
    """(*shape, parameter): independent draws, in the layout's unbounded coordinates."""
    rng, parameters = np.random.default_rng([seed, 2]), np.empty((*shape, layout.size))
    for block in layout.blocks.values():
        parameters[..., block.positions] = redraw(block, parameters, rng)
    return parameters


def redraw(block: Block, parameters: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(..., entry): a block from its prior, given the centre and spread in `parameters` (..., parameter)."""
    shape = parameters.shape[:-1]
    if block.prior:
        grid, below, _ = _tabulate(block.prior)
        return np.asarray(np.interp(rng.random((*shape, block.size)), below, grid))
    (centre, spread), scores = _pool(block, parameters), rng.standard_normal((*shape, block.size))
    if block.mixture is not None:
        curves = np.stack([scores @ lower.T for lower in np.linalg.cholesky(block.mixture)])
        scores = np.take_along_axis(curves, rng.integers(len(curves), size=(1, *shape, 1)), axis=0)[0]
    return centre + spread * scores


def draw_measurements(
    rng: np.random.Generator, mean: np.ndarray, variance: np.ndarray, spreads: Iterable[np.ndarray], robust: bool
) -> np.ndarray:
    """(..., culture, measurement): what `likelihood` gives the density of."""
    noise = rng.standard_t(ROBUST_DOF, mean.shape) if robust else rng.standard_normal(mean.shape)
    own = (spread * rng.standard_normal((*mean.shape[:-1], 1)) for spread in spreads)
    return sum(own, mean + np.sqrt(variance) * noise)


def _pool(block: Block, parameters: np.ndarray) -> tuple[np.ndarray | float, np.ndarray | float]:
    centre = parameters[..., block.centre.positions] if block.centre else 0.0
    if isinstance(block.spread, Block):
        return centre, natural(block.spread, parameters[..., block.spread.positions])
    return centre, block.spread or 1.0


def _tabulate(prior: Distribution) -> tuple[np.ndarray, np.ndarray, float]:
    """A grid of the coordinate, the probability below each point, and the log of the density's integral.

    So a family needs no more than its density. The grid thins out towards 200 sd, where the trapezoid rule on a smooth
    and vanishing function is exact to rounding.
    """
    steps, width = np.linspace(-6, 6, 4001, retstep=True)
    grid = prior.start + prior.log_sd * np.sinh(steps)
    with np.errstate(over="ignore"):
        logs = prior.log_density(grid) + np.log(prior.log_sd * np.cosh(steps) * width)
    mass = np.exp(logs - logs.max())
    return grid, (np.cumsum(mass) - mass / 2) / mass.sum(), float(logs.max() + np.log(mass.sum()))
