"""Each condition's parameters, restated so that its measurements are nearly linear in them.

The measurements are linear in the extents, and so in their ratios. The variables are the odds of the anabolic share,
each other reaction's extent over that of the largest ("split" if it takes substrate, else "side"), the amount of what
was measured, and each factor over the biomass. From their logs to the layout's coordinates is a chain of shears, so
the Jacobian is one. A parameter by which each condition deviates from zero is a variable as it stands.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from macrochem.model.algebra import Tensor, columns, exp, log, softplus
from macrochem.model.layout import Action, Block, Step
from macrochem.model.problem import Problem
from macrochem.model.rough import by_condition
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.factors import is_stated
from macrochem.model.terms.sizes import SIZE
from macrochem.model.unused import LOG_UNUSED, prior_shifts, unused_reactions

KINDS = ("deviation", "growth", "split", "side", "amount", "factor")


@dataclass(frozen=True, eq=False)
class Variable:
    kind: str  # One of KINDS.
    start: np.ndarray  # (condition): its log.
    block: Block | None = None
    population: int = -1
    unused: np.ndarray = field(
        default_factory=lambda: np.zeros(1, dtype=bool)
    )  # (condition): its reaction does not run, so it only follows its prior.

    @property
    def is_fraction(self) -> bool:
        """Whether it stands for a share of the substrate, which has walls where some reaction stops."""
        return self.kind in ("growth", "split", "side")

    @property
    def centre(self) -> np.ndarray:
        """(condition): the log at which a fraction is far from its walls."""
        prior = self.block and self.block.root.prior
        return np.where(self.unused, self.start, np.maximum(self.start, prior.start if prior else 0.0))


class Ratios:
    """`variables` are in the order in which they lean on each other: the least certain first."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.chemistry = problem, stoichiometry(problem.study)
        self.conditions = len(problem.study.conditions)
        self.seen = by_condition(problem.study, problem.mask & (problem.added_sd == 0)) > 0
        self.shifts = prior_shifts(problem)
        self.growth: dict[int, Step] = {}
        self.amount: dict[int, Step] = {}
        self.places: dict[int, np.ndarray] = {}  # (condition, reaction): a reaction's place among the ratios.
        self.gauges: dict[int, np.ndarray] = {}  # (condition, reaction): weights, if the amount is not the substrate.
        deviations = [block for block in problem.layout.at_level("condition") if block.is_deviation]
        found = [Variable("deviation", np.zeros(self.conditions), b) for b in deviations if b.members is None]
        for step in problem.layout.steps:
            if step.reaction in self.chemistry.anabolic:
                self.growth[step.population] = step
            elif step.action in (Action.TOTAL, Action.DIRECT):
                self.amount[step.population] = step
        for p in self.growth:
            found += self._population(p)
        for m, block in {block: (m, block) for m, block in problem.layout.factors.items()}.values():
            # A stated factor that all conditions share is a common parameter, like a calibration.
            if block.labels or not is_stated(problem, block):
                rough = problem.rough
                signal = np.maximum(rough.median[:, m], 0.01 * rough.sizes[m])
                typical = block.root.prior.start if block.root.prior else 0.0
                unseen = typical - np.log(rough.extents @ self.chemistry.matrix[m])
                found.append(Variable("factor", np.where(rough.count[:, m] > 0, -np.log(signal), unseen), block))
        self.variables = sorted(found, key=lambda v: KINDS.index(v.kind))

    @staticmethod
    def is_size(block: Block) -> bool:
        return block.name == SIZE

    def _population(self, p: int) -> list[Variable]:
        chemistry, blocks, rough = self.chemistry, self.problem.layout.blocks, self.problem.rough.extents
        growth, amount, used = self.growth[p], self.amount[p], chemistry.substrate[p]
        total, taken = rough @ used, rough * np.where(used > 0, used, 1.0)
        grown = taken[:, growth.reaction]
        odds = {Action.SHARE: grown / (total - grown), Action.RATIO: grown / total}.get(growth.action, grown)
        found = [Variable("growth", np.log(odds), blocks[growth.name], p)] if growth.name in blocks else []
        if amount.action == Action.DIRECT:
            return [*found, Variable("amount", np.log(taken[:, amount.reaction]), blocks[amount.name], p)]

        catabolic = np.array(chemistry.catabolic(p))
        unused = unused_reactions(self.problem)[:, catabolic]
        own = np.where(unused, np.exp(LOG_UNUSED) * total[:, None], taken[:, catabolic])
        largest = np.argmax(own * (used[catabolic] > 0), axis=1)
        rank = np.where(np.arange(len(catabolic)) == largest[:, None], 2, used[catabolic] <= 0)
        order = np.lexsort((own, rank), axis=1)
        self.places[p] = np.argsort(order, axis=1)
        ordered, unused = np.take_along_axis(own, order, axis=1), np.take_along_axis(unused, order, axis=1)
        kinds = ["split"] * (int((used[catabolic] > 0).sum()) - 1) + ["side"] * int((used[catabolic] <= 0).sum())
        found += [
            Variable(kind, np.log(ordered[:, k] / ordered[:, -1]), None, p, unused[:, k])
            for k, kind in enumerate(kinds)
        ]

        pools = {species.pool for species in self.problem.study.system.populations[p].substrates}
        is_substrate = np.array([m.pool in pools for m in self.problem.study.measurements])
        seen = self.seen & chemistry.linear
        reach = np.abs(chemistry.matrix) * (chemistry.owner == p)
        gauge = (seen / np.maximum(rough @ reach.T, 1e-300)) @ reach
        if (lacking := ~(seen & is_substrate).any(axis=1) & gauge.any(axis=1)).any() and growth.name in blocks:
            self.gauges[p] = np.where(
                lacking[:, None], gauge * (total / np.maximum((gauge * rough).sum(1), 1e-300))[:, None], used
            )
        return [*found, Variable("amount", np.log(total), blocks[amount.name], p)]

    def fractions(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Odds and ratios as fractions of the substrate, the rest as they are; and the derivative of that."""

        def convert(logs: np.ndarray) -> np.ndarray:
            converted = logs.copy()
            for p, step in self.growth.items():
                own = {
                    kind: [k for k, v in enumerate(self.variables) if (v.kind, v.population) == (kind, p)]
                    for kind in KINDS
                }
                odds = np.exp(logs[:, own["growth"]])
                left = 1 / (1 + odds.sum(axis=1, keepdims=True) * (step.action == Action.SHARE))
                largest = left / (1 + np.exp(logs[:, own["split"]]).sum(axis=1, keepdims=True))
                converted[:, own["growth"]] = odds * left
                converted[:, own["split"] + own["side"]] = np.exp(logs[:, own["split"] + own["side"]]) * largest
            return converted

        steps = 1e-5 * np.eye(point.shape[1])
        return convert(point), np.stack(
            [convert(point + step) - convert(point - step) for step in steps], axis=2
        ) / 2e-5

    def coordinates(self, logs: list[Tensor]) -> dict[str, Tensor]:
        """By condition, the coordinate of every block that the variables make. `logs` may lack the factors."""
        given = list(zip(self.variables, logs, strict=False))
        made = {v.block.name: value for v, value in given if v.block}
        for p in self.places:
            made |= self._splits(
                p, [value for v, value in given if v.kind in ("split", "side") and v.population == p], made
            )
        for v, value in given:
            if v.kind == "factor" and v.block:
                made[v.block.name] = value + self.log_biomass(v.block, made)
        return made

    def _splits(self, p: int, logs: list[Tensor], made: dict[str, Tensor]) -> dict[str, Tensor]:
        chemistry, used, growth, found = self.chemistry, self.chemistry.substrate[p], self.growth[p], {}
        table, rows = columns([*logs, 0.0], self.conditions), np.arange(self.conditions)
        own = {r: table[rows, self.places[p][:, k]] for k, r in enumerate(chemistry.catabolic(p))}
        first, *main = (r for r in own if used[r] > 0)
        whole = own[first]
        for r in main:
            odds = own[r] - whole
            found[f"split.{chemistry.labels[r]}"] = odds - self.shifts[:, r]
            whole = whole + softplus(odds)
        if growth.action == Action.SHARE and growth.name in made:
            whole = whole + softplus(made[growth.name])
        found |= {f"side_extent.{chemistry.labels[r]}": own[r] - whole - self.shifts[:, r] for r in own if used[r] <= 0}
        if p in self.gauges:
            gauge = self.gauges[p] / np.where(used > 0, used, 1.0)
            measured = gauge[:, growth.reaction] * exp(self.log_share(p, made[growth.name]))
            for r in own:
                measured = measured + gauge[:, r] * exp(own[r] - whole)
            found[self.amount[p].name] = made[self.amount[p].name] - log(measured)
        return found

    def log_share(self, p: int, growth: Tensor) -> Tensor:
        return growth - softplus(growth) if self.growth[p].action == Action.SHARE else growth

    def counted(self, block: Block) -> tuple[int, list[int]]:
        """A measurement that the factor divides, and the populations that it sees."""
        m = next(m for m, factor in self.problem.layout.factors.items() if factor is block)
        return m, self.chemistry.owner[np.flatnonzero(self.chemistry.matrix[m])].tolist()

    def log_biomass(self, block: Block, made: dict[str, Tensor]) -> Tensor:
        (m, populations), total = self.counted(block), None
        for p in populations:
            step = self.growth[p]
            own = np.log(self.chemistry.matrix[m, step.reaction] * step.scale) + self.log_share(
                p, made.get(step.name, -2.0)
            )
            own = own if step.action == Action.DIRECT else own + made[self.amount[p].name]
            total = own if total is None else total + softplus(own - total)
        return total
