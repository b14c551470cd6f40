"""What the model is, as plain data: its parameters, their priors, and how they make the extents.

`graph` turns a layout into the PyMC model, and `tables` into the input of the compiled density.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from macrochem.model.distributions import Distribution
from macrochem.model.options import Options
from macrochem.model.priors import Priors, factor_key, population_key
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.trend import trend_correlations
from macrochem.study.study import Study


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
    labels: tuple[str, ...] | None = None  # None for a scalar.
    dim: str = "condition"
    prior: Distribution | None = None
    # A pooled block is normal about `centre` (or zero) with sd `spread`.
    centre: Block | None = None
    spread: Block | None = None
    correlations: np.ndarray | None = None  # For a trend: equally likely matrices, one per length scale.

    @property
    def size(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    @property
    def positions(self) -> np.ndarray:
        return self.first + np.arange(self.size)

    def at(self, index: np.ndarray) -> np.ndarray:
        """The position of the parameter that applies at each `index` along the block's dimension."""
        return self.first + (0 * index if self.labels is None else index)


@dataclass(frozen=True)
class Step:
    action: Action
    block: Block | None
    reaction: int = -1
    scale: float = 1.0  # Extent per substrate taken.


@dataclass(eq=False)
class Layout:
    blocks: dict[str, Block] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    factors: dict[int, Block] = field(default_factory=dict)  # By measurement.
    # (condition, measurement): the `control_offset` that applies, or -1, and the controls averaged for it.
    control_index: np.ndarray = field(default_factory=lambda: np.zeros(0))
    control_count: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def size(self) -> int:
        return sum(block.size for block in self.blocks.values())

    @property
    def labels(self) -> list[str]:
        return [
            block.name if block.labels is None else f"{block.name}[{label}]"
            for block in self.blocks.values()
            for label in block.labels or ("",)
        ]

    def add(self, name: str, labels: tuple[str, ...] | None = None, **fields: object) -> Block:
        self.blocks[name] = Block(name, self.size, labels, **fields)  # type: ignore[arg-type]
        return self.blocks[name]


def build_layout(study: Study, options: Options, priors: Priors) -> Layout:
    """The layout does not depend on which values are switched on, so neither does the model."""
    layout, chemistry, known = Layout(), stoichiometry(study), priors.distributions

    def pooled(name: str, pooling: str, spread: str = "") -> Block:
        # With one condition there is nothing to pool, and a spread would only blur the prior.
        if pooling in ("shared", "separate") or len(study.conditions) == 1:
            return layout.add(name, study.conditions if pooling == "separate" else None, prior=known[name])
        return layout.add(
            name,
            study.conditions,
            centre=layout.add(f"typical_{name}", prior=known[name]),
            spread=layout.add(spread, prior=known[spread]),
            correlations=trend_correlations(study, study.condition_values) if pooling == "trend" else None,
        )

    for p in range(len(study.system.populations)):
        used, anabolic, catabolic = chemistry.substrate[p], int(chemistry.anabolic[p]), chemistry.catabolic(p)
        if options.priors == "paper":
            for name, r in (("catabolic_substrate", catabolic[0]), ("anabolic_substrate", anabolic)):
                layout.steps.append(Step(Action.DIRECT, pooled(name, "separate"), r, 1 / used[r]))
            continue
        layout.steps.append(Step(Action.TOTAL, pooled(population_key(study, "substrate_used", p), "separate")))
        name = population_key(study, "anabolic_share" if used[anabolic] > 0 else "biomass_yield", p)
        growth = pooled(name, options.biomass_yield, population_key(study, "yield_spread", p))
        if used[anabolic] > 0:
            layout.steps.append(Step(Action.SHARE, growth, anabolic, 1 / used[anabolic]))
        else:
            layout.steps.append(Step(Action.RATIO, growth, anabolic))
        main = [r for r in catabolic if used[r] > 0]
        for r in reversed(main[1:]):
            layout.steps.append(Step(Action.SHARE, pooled(f"split.{chemistry.labels[r]}", "separate"), r, 1 / used[r]))
        layout.steps.append(Step(Action.REST, None, main[0], 1 / used[main[0]]))
        for r in catabolic:
            if r not in main:
                layout.steps.append(Step(Action.RATIO, pooled(f"side_extent.{chemistry.labels[r]}", "separate"), r))

    for m, measurement in enumerate(study.measurements):
        if measurement.needs_factor:
            name = factor_key(measurement)
            layout.factors[m] = layout.blocks.get(name) or pooled(
                name, options.cell_weight, factor_key(measurement, "_spread")
            )
        for name in (f"noise.{measurement.name}", f"proportional_noise.{measurement.name}"):
            if name in known:
                pooled(name, "shared")
    if options.extents == "culture":
        layout.add("culture_size", study.cultures, dim="culture", spread=pooled("culture_spread", "shared"))
    _add_controls(layout, study)
    return layout


def _add_controls(layout: Layout, study: Study) -> None:
    """The mean of the controls is itself noisy, and its error is common to every culture it was subtracted from."""
    shape = (len(study.conditions), len(study.measurements))
    layout.control_index, layout.control_count = np.full(shape, -1), np.ones(shape)
    labels: list[str] = []
    for number, control in enumerate(study.controls, 1):
        rows = [c for c, label in enumerate(study.conditions) if label in control.conditions]
        for m, name in enumerate(study.measurement_names):
            if control.counts.get(name):
                layout.control_index[rows, m] = len(labels)
                layout.control_count[rows, m] = control.counts[name]
                labels.append(f"{number}.{name}")
    if labels:
        layout.add("control_offset", tuple(labels), dim="control")
