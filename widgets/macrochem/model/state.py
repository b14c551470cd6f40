"""What the terms hand to each other, and what they are handed back after sampling."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from macrochem.model.algebra import Tensor, exp, sigmoid
from macrochem.model.layout import Block, Layout
from macrochem.model.observations import Rows


@dataclass(frozen=True, eq=False)
class Direction:
    """A way in which cultures differ from their condition. It is normal, and the likelihood integrates it out."""

    scale: str  # The parameter that is its sd.
    change: Tensor  # (row, measurement): what one unit of it adds to a culture's values.


@dataclass(eq=False)
class State:
    """What the model expects so far. Unless said otherwise, the arrays are (row, measurement)."""

    rows: Rows
    layout: Layout
    coordinates: Mapping[str, Tensor]  # Each block on its unbounded scale, as a vector.
    values: dict[str, Tensor] = field(default_factory=dict)  # The same on its own scale, and what terms supply.
    extents: Tensor = None  # (condition, reaction)
    substrate: Tensor = None  # (condition, population): all that was used, whether a reaction accounts for it or not.
    factors: dict[str, Tensor] = field(default_factory=dict)  # Each cell weight and OD factor, by entry of its block.
    mean: Tensor = None
    gain: Tensor = 1.0  # What is read, per true change.
    supply: Tensor = 1.0  # The true change, per change that the substrate used would give.
    shift: Tensor = 0.0  # Added to the mean, whatever the culture's size.
    directions: list[Direction] = field(default_factory=list)
    reading_variance: Tensor = None
    variance: Tensor = None  # Of a change.

    @property
    def blocks(self) -> Mapping[str, Block]:
        return self.layout.blocks

    @property
    def spreads(self) -> list[Tensor]:
        """What one sd of each direction adds to a culture's values."""
        return [self.value(direction.scale) * direction.change for direction in self.directions]

    def value(self, name: str) -> Tensor:
        if name not in self.values:
            self.values[name] = natural(self.blocks[name], self.coordinates[name])
        return self.values[name]

    def by_condition(self, name: str, conditions: np.ndarray) -> Tensor:
        block = self.blocks.get(name)
        return self.value(name)[conditions if block is None else block.member(conditions)]

    def by_row(self, name: str) -> Tensor:
        """(row): the entry that applies to each row, whatever the parameter's level."""
        block = self.blocks[name]
        return self.value(name)[block.member(self.rows.condition if block.level == "condition" else self.rows.culture)]

    def scale(self, factor: Tensor) -> None:
        """Let the assays read `factor` times as much."""
        self.mean, self.gain = self.mean * factor, self.gain * factor


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws, with chain and draw as their first axes. All but the parameters are as in `State`."""

    layout: Layout
    parameters: np.ndarray
    extents: np.ndarray
    substrate: np.ndarray
    factors: Mapping[str, np.ndarray]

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
