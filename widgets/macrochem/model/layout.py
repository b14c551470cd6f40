"""The parameters of one variant of the model, as plain data. The terms declare them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal

import numpy as np

from macrochem.model.distributions import Distribution
from macrochem.study.study import Study

# The largest group of cultures to which one entry of a parameter always applies.
type Level = Literal["study", "condition", "block", "culture"]


class Action(IntEnum):
    """The steps that share out a population's substrate between its reactions."""

    TOTAL = 0  # The parameter is the substrate used.
    SHARE = 1  # The reaction takes the parameter's share of what is left.
    REST = 2  # The reaction takes all that is left.
    RATIO = 3  # The reaction runs the parameter's times per substrate used, and takes none of it.
    DIRECT = 4  # The parameter is the substrate that the reaction takes.


@dataclass(frozen=True, eq=False)
class Block:
    """A parameter, on an unbounded scale: a log, or the logit of a share. Without a prior it is standard normal."""

    name: str
    first: int
    level: Level
    labels: tuple[str, ...] | None = None  # None for a scalar.
    dim: str = "condition"
    prior: Distribution | None = None
    # A pooled block is normal about `centre` (or zero) with sd `spread`, which is a parameter or a number.
    centre: Block | None = None
    spread: Block | float | None = None
    correlations: np.ndarray | None = None  # For a trend: equally likely matrices, one per length scale.
    crossings: np.ndarray | None = None  # The same for crossed factors, one per way in which they may matter.
    # The entry that applies to each condition or, below that level, to each culture. By default each has its own.
    members: np.ndarray | None = None
    is_scale: bool = False  # An sd, or a part of one: it widens other things and moves no mean.

    @property
    def size(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    @property
    def positions(self) -> np.ndarray:
        return self.first + np.arange(self.size)

    @property
    def mixture(self) -> np.ndarray | None:
        """The correlation matrices of a pool whose entries are not independent."""
        return self.crossings if self.correlations is None else self.correlations

    @property
    def root(self) -> Block:
        """The block whose prior says where this one lies."""
        return self.centre or self

    @property
    def is_share(self) -> bool:
        return self.root.prior is not None and self.root.prior.is_share

    @property
    def is_deviation(self) -> bool:
        """Whether it scatters about zero by an sd that is itself inferred."""
        return self.centre is None and isinstance(self.spread, Block)

    def member(self, index: np.ndarray) -> np.ndarray:
        """Which entry applies at each `index`, of a condition or, below that level, of a culture."""
        if self.labels is None:
            return 0 * index
        return index if self.members is None else self.members[index]

    def at(self, index: np.ndarray) -> np.ndarray:
        return self.first + self.member(index)


@dataclass(frozen=True)
class Step:
    """`name` is that of a block, or of a value that an earlier term supplies."""

    action: Action
    name: str = ""
    reaction: int = -1
    scale: float = 1.0  # Extent per substrate taken.
    population: int = 0


@dataclass(eq=False)
class Layout:
    study: Study
    blocks: dict[str, Block] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    factors: dict[int, Block] = field(default_factory=dict)  # By measurement.
    supplied: set[str] = field(default_factory=set)  # Names that a term works out, so that they are no parameters.
    carried: dict[int, float] = field(default_factory=dict)  # By measurement: see `terms.carried`.
    size: int = 0

    @property
    def labels(self) -> list[str]:
        return [
            block.name if block.labels is None else f"{block.name}[{label}]"
            for block in self.blocks.values()
            for label in block.labels or ("",)
        ]

    def add(self, name: str, labels: Sequence[str] | None = None, level: Level | None = None, **fields: Any) -> Block:
        """A vector that names no level, and is not by condition, is taken to differ between all cultures."""
        own = None if labels is None else tuple(labels)
        level = level or ("study" if own is None else "condition" if own == self.study.conditions else "culture")
        fields.setdefault("dim", "culture" if own == self.study.cultures and level == "culture" else "condition")
        if fields["dim"] == "condition" and own not in (None, self.study.conditions):
            fields["dim"] = f"{name}_entry"
        self.blocks[name] = block = Block(name, self.size, level, own, **fields)
        self.size += block.size
        return block

    def at_level(self, *levels: Level) -> list[Block]:
        return [block for block in self.blocks.values() if block.level in levels]

    def groups(self, *levels: Level) -> np.ndarray:
        """(culture): a number that is the same for cultures which share a condition and every entry at `levels`."""
        cultures = np.arange(len(self.study.cultures))
        groups = self.study.condition_index
        for block in self.at_level(*levels):
            entries = cultures if block.level == "culture" else block.member(cultures)
            groups = np.unique(groups * len(cultures) + entries, return_inverse=True)[1]
        return groups
