"""What a term of the model is, and what terms hand to each other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from macrochem.model.algebra import Tensor, exp, sigmoid
from macrochem.model.distributions import Distribution
from macrochem.model.layout import Block, Layout
from macrochem.model.trend import trend_correlations
from macrochem.study.study import Study

if TYPE_CHECKING:
    from macrochem.model.observations import Rows
    from macrochem.model.options import Options
    from macrochem.model.priors import Priors
    from macrochem.model.problem import Problem
    from macrochem.model.results.quantities import Quantity


class Term:
    """One assumption about cultures or assays. Each method is optional, and terms act in the order of `TERMS`."""

    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        """Put the term's default priors in `priors`. They must not depend on what is switched off."""

    def declare(self, problem: Problem, layout: Layout) -> None:
        """Add the term's parameters to `layout`."""

    def apply(self, problem: Problem, state: State) -> None:
        """Change `state`, in `algebra`. This one expression is both the PyMC model and the fast density."""

    def report(self, problem: Problem, posterior: Posterior) -> list[Quantity]:
        """What a fit shows of the term."""
        return []


@dataclass(eq=False)
class State:
    """What the model expects so far. Apart from `extents`, the arrays are (row, measurement)."""

    rows: Rows
    blocks: Mapping[str, Block]
    coordinates: Mapping[str, Tensor]  # Each block on its unbounded scale, as a vector.
    values: dict[str, Tensor] = field(default_factory=dict)  # The same on its own scale, and what terms supply.
    extents: Tensor = None  # (condition, reaction)
    mean: Tensor = None
    shift: Tensor = 0.0  # Added to the mean, whatever the culture's size.
    reading_variance: Tensor = None
    variance: Tensor = None  # Of a change.
    size_sd: Tensor = None  # Of the cultures' sizes, where those are integrated out.

    def value(self, name: str) -> Tensor:
        if name not in self.values:
            self.values[name] = natural(self.blocks[name], self.coordinates[name])
        return self.values[name]

    def by_condition(self, name: str, conditions: np.ndarray) -> Tensor:
        block = self.blocks.get(name)
        return self.value(name)[conditions if block is None else block.member(conditions)]


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws, with chain and draw as their first axes."""

    layout: Layout
    parameters: np.ndarray
    extents: np.ndarray

    def value(self, name: str) -> np.ndarray:
        """On its own scale, with a last axis only if the block has labels."""
        block = self.layout.blocks[name]
        return natural(block, self.parameters[..., block.first if block.labels is None else block.positions])


def natural(block: Block, coordinate: Tensor) -> Tensor:
    if block.prior is None and block.spread is None:
        return coordinate
    if block.is_share:
        return sigmoid(coordinate)
    return exp(coordinate) + block.prior.lower if block.prior and block.prior.lower else exp(coordinate)


def add_pooled(
    problem: Problem,
    layout: Layout,
    name: str,
    pooling: str,
    spread: str | float = "",
    prior: Distribution | None = None,
) -> Block:
    """A parameter by condition: "shared", "separate", or with a `spread` about a typical value or along a "trend"."""
    study, known = problem.study, problem.priors.distributions
    # With one condition there is nothing to pool, and a spread would only blur the prior.
    if pooling == "shared" or not spread or len(study.conditions) == 1:
        return layout.add(name, study.conditions if pooling == "separate" else None, prior=prior or known[name])
    return layout.add(
        name,
        study.conditions,
        centre=layout.add(f"typical_{name}", prior=prior or known[name]),
        spread=layout.add(spread, prior=known[spread], is_scale=True) if isinstance(spread, str) else spread,
        correlations=trend_correlations(study, study.condition_values) if pooling == "trend" else None,
    )


def population_key(study: Study, name: str, population: int) -> str:
    populations = study.system.populations
    return name if len(populations) == 1 else f"{name}.{populations[population].name}"
