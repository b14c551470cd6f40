"""What the measurements alone say of the parameters, to first order. The sampler's coordinates are built on it.

Gauss–Newton steps find a point near the posterior. There each variable of a condition is a linear function of the
parameters common to all conditions and of its condition's earlier variables, with a normal error. Pools are left out,
because how hard they pull depends on spreads that are being sampled.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from macrochem.model.layout import Block
from macrochem.model.problem import Problem
from macrochem.model.rough import by_condition
from macrochem.model.sampling.fast.ratios import Ratios
from macrochem.model.sampling.fast.tape import Tape
from macrochem.model.scatter import scatter
from macrochem.model.terms.calibration import CARRIED

MOST_STEPS = 15
MOST_COMMON = 60  # Beyond this many, the offsets of controls are left to the sampler's own tuning.
FLAT = 1e-4
STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Linearised:
    """Here growth, splits and sides are fractions of the substrate, and amounts and factors are logs."""

    ratios: Ratios
    start: np.ndarray  # (parameter): the common parameters at the point, and a guess at each scale.
    common: np.ndarray  # Positions of the parameters common to all conditions.
    common_mean: np.ndarray  # Their departure from `start`.
    common_root: np.ndarray  # A square root of their covariance.
    logs: np.ndarray  # (condition, variable): the point, as `Ratios` takes it.
    point: np.ndarray  # (condition, variable)
    mean: np.ndarray  # (condition, variable, 1 + common): departure from the point, given that of the common ones.
    lower: np.ndarray  # (condition, variable, variable): Cholesky factor of the covariance about that mean.
    expected: np.ndarray  # (condition, measurement): the changes at the point.
    reading_variance: np.ndarray  # (condition, measurement): at the point.
    widening: np.ndarray  # (condition, variable, measurement): the power of it to which a conditional variance grows.
    by_size: np.ndarray  # (condition, variable): the part of a conditional variance that the cultures' sizes make.


def linearise(problem: Problem) -> Linearised:
    model = _Model(problem)
    start, logs = model.start, np.column_stack([variable.start for variable in model.ratios.variables])
    natural = np.array([variable.kind in ("growth", "split", "side") for variable in model.ratios.variables])
    for attempt in range(MOST_STEPS + 1):
        fitted = model.at(start, logs)
        mean, covariance, common, spread = model.solve(fitted, start, logs, barrier=True)
        step = mean[..., 0] + mean[..., 1:] @ common
        if attempt == MOST_STEPS or (
            (np.abs(step) < np.clip(0.5 * np.einsum("cii->ci", covariance) ** 0.5, 0.05, 0.2)).all()
            and (np.abs(common) < np.maximum(0.5 * np.diag(spread) ** 0.5, 0.05)).all()
        ):
            break
        logs = logs + np.where(natural, np.log(np.clip(1 + step, 0.25, 4)), np.clip(step, -1, 1))
        start[model.common] += np.clip(common, -1, 1)

    mean, covariance, common, spread = model.solve(fitted, start, logs, barrier=False)
    point, slopes = model.ratios.fractions(logs)

    def factor(covariance: np.ndarray) -> np.ndarray:
        return np.swapaxes(np.linalg.qr((slopes @ np.linalg.cholesky(covariance)).swapaxes(-1, -2), mode="r"), -1, -2)

    lower = factor(covariance)
    lower *= np.sign(np.einsum("cii->ci", lower))[:, None, :]
    # Each source of scatter in turn has its variance raised by a tenth.
    raised = 1 + 0.1 * np.eye(fitted.variance.shape[1] + 1)
    moved = replace(
        fitted,
        variance=fitted.variance * raised[:, None, :-1],
        size_variance=fitted.size_variance * raised[:, -1:, None],
    )
    wider = factor(model.covariance(moved, logs))
    powers = np.log(np.einsum("scii->cis", wider) ** 2 / np.einsum("cii->ci", lower)[..., None] ** 2) / np.log(1.1)
    powers = np.where(powers > 0.04, np.minimum(powers, 0.999), 0.0)
    return Linearised(
        *(model.ratios, start, model.common, common, np.linalg.cholesky(spread), logs, point, slopes @ mean, lower),
        *(fitted.mean, fitted.variance, powers[..., :-1], powers[..., -1]),
    )


@dataclass(frozen=True, eq=False)
class _Fitted:
    mean: np.ndarray  # (condition, measurement)
    variance: np.ndarray  # (condition, measurement): of one reading.
    size_variance: np.ndarray
    slopes: np.ndarray  # (condition, measurement, variable + common)


class _Model:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.ratios = problem, Ratios(problem)
        layout, study, count = problem.layout, problem.study, len(self.ratios.variables)
        self.rows, row_of = problem.grouped
        tape = Tape(layout.size + len(study.conditions) * count)
        logs = tape.inputs[layout.size :].reshape((len(study.conditions), count))
        own = self.ratios.coordinates([logs[:, k] for k in range(count)])
        # Here each condition has its own yield and factors, even where the model shares them.
        blocks = {
            n: replace(b, labels=study.conditions, members=None) if n in own else b for n, b in layout.blocks.items()
        }
        coordinates = {name: tape.inputs[block.positions] for name, block in layout.blocks.items()} | own
        state = problem.expect(
            self.rows[np.unique(self.rows.condition, return_index=True)[1]], coordinates, None, blocks
        )
        size_sd = state.value("culture_spread")[0] if "culture_spread" in blocks else 0.0
        self.program = tape.program(state.mean + state.shift, state.reading_variance + 0 * state.mean, size_sd)

        pools = {part for block in layout.blocks.values() for part in (block.centre, block.spread)}
        rest = [b for name, b in layout.blocks.items() if name not in own and b not in pools and b.spread is None]
        common = [block for block in rest if not block.is_scale and block.name != CARRIED]
        if sum(block.size for block in common) > MOST_COMMON:
            common = [block for block in common if block.prior]
        self.common_blocks: list[Block] = [block for block in common for _ in range(block.size)]
        self.common = np.array([j for block in common for j in block.positions], dtype=int)
        self.start = np.zeros(layout.size)
        for block in layout.blocks.values():
            self.start[block.positions] = block.root.prior.start if block.root.prior else 0.0
        # Priors that were not made for this study, as the paper's, may expect far less noise than it has.
        for measurement, sd in zip(study.measurements, self.ratios.cells.sd, strict=True):
            if (noise := layout.blocks.get(f"noise.{measurement.name}")) and sd > 10 * np.exp(self.start[noise.first]):
                self.start[noise.first] = np.log(sd / measurement.readings**0.5)
        self.values = self.rows.mean
        if spread := layout.blocks.get("culture_spread"):
            self.start[spread.first] = np.log(max(scatter(study).size_sd / 2, 0.002))
            self.values = self.values * (self.rows.count / np.bincount(row_of, scatter(study).sizes))[:, None]
        self.cultures = np.maximum(by_condition(study, problem.mask.max(axis=1, keepdims=True)), 1)

    def at(self, start: np.ndarray, point: np.ndarray) -> _Fitted:
        count = point.shape[1]
        inputs = np.tile(np.concatenate([start, point.ravel()]), (1 + count + len(self.common), 1))
        # No condition depends on another's variables, so one evaluation moves a variable in them all.
        for k in range(count):
            inputs[1 + k, len(start) + k :: count] += STEP
        inputs[1 + count + np.arange(len(self.common)), self.common] += STEP
        mean, variance, size_sd = self.program(inputs)
        return _Fitted(mean[0], variance[0], size_sd[0] ** 2, np.moveaxis(mean[1:] - mean[0], 0, 2) / STEP)

    def weigh(self, fitted: _Fitted) -> tuple[np.ndarray, np.ndarray]:
        """The residuals of the condition means, and their precision matrices."""
        rows = self.rows
        each = rows.readings * fitted.variance[..., rows.condition, :] + rows.fixed + rows.halfwidth**2 / 3
        each = rows.used * rows.count[:, None] / np.where(each > 0, each, (0.001 * rows.mean) ** 2 + 1e-12)
        order = np.argsort(rows.condition)
        firsts = np.searchsorted(rows.condition[order], np.arange(len(fitted.mean)))
        weight, total = (np.add.reduceat(a[..., order, :], firsts, axis=-2) for a in (each, each * self.values))
        lever, size_variance = weight * fitted.mean, fitted.size_variance / self.cultures
        shrink = size_variance / (1 + size_variance * (lever * fitted.mean).sum(axis=-1, keepdims=True))
        precision = weight[..., None] * np.eye(weight.shape[-1]) - (shrink * lever)[..., None] * lever[..., None, :]
        return total / np.where(weight > 0, weight, 1.0) - fitted.mean, precision

    def _priors(self, point: np.ndarray, barrier: bool) -> tuple[np.ndarray, np.ndarray]:
        """Slope and curvature. log x − x/scale keeps ratios positive, and odds too while the point is sought."""
        slope, curvature = np.zeros(point.shape), np.full(point.shape, FLAT)
        for k, variable in enumerate(self.ratios.variables):
            prior = variable.block.root.prior if variable.block else None
            if variable.kind in ("split", "side") or (variable.kind == "growth" and barrier):
                scale = np.maximum(variable.start, prior.start if prior else 0.0)
                slope[:, k], curvature[:, k] = 1 - np.exp(point[:, k] - scale), 1.0
            elif variable.kind == "amount" and prior:
                slope[:, k], curvature[:, k] = (prior.start - point[:, k]) / prior.log_sd**2, prior.log_sd**-2
        return slope, curvature

    def covariance(self, fitted: _Fitted, point: np.ndarray, barrier: bool = False) -> np.ndarray:
        slopes = fitted.slopes[..., : point.shape[1]]
        information = slopes.swapaxes(1, 2) @ self.weigh(fitted)[1] @ slopes
        # The floor on the diagonal keeps rounding from making a singular matrix indefinite.
        diagonal = self._priors(point, barrier)[1] + 1e-10 * np.einsum("...ii->...i", information)
        return np.linalg.inv(information + diagonal[..., None] * np.eye(point.shape[1]))

    def solve(self, fitted: _Fitted, start: np.ndarray, point: np.ndarray, barrier: bool) -> tuple[np.ndarray, ...]:
        """The variables' mean and covariance given the common parameters; then the mean and covariance of those."""
        count, covariance = point.shape[1], self.covariance(fitted, point, barrier)
        residual, precision = self.weigh(fitted)
        weighted = fitted.slopes.swapaxes(1, 2) @ precision
        right = weighted @ np.concatenate([residual[..., None], -fitted.slopes[..., count:]], axis=2)
        right[:, :count, 0] += self._priors(point, barrier)[0]
        mean = covariance @ right[:, :count]
        # Eliminating each condition's variables leaves a small system for the common parameters.
        reduced = (right[:, count:] - weighted[:, count:] @ fitted.slopes[..., :count] @ mean).sum(axis=0)
        centre, sd = (
            np.array([getattr(block.prior, name, default) for block in self.common_blocks])
            for name, default in (("start", 0.0), ("log_sd", 1.0))
        )
        strengths, directions = np.linalg.eigh(-reduced[:, 1:] * np.outer(sd, sd))
        spread = (directions / (1 + np.maximum(strengths, 0))) @ directions.T * np.outer(sd, sd)
        return mean, covariance, spread @ (reduced[:, 0] + (centre - start[self.common]) / sd**2), spread
