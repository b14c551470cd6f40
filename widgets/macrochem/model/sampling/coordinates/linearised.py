"""The normal approximation, restated for placing the parameters one after another.

Each variable of a condition is a linear function of the common parameters and of that condition's earlier variables,
with a normal error. `Design` lets that be worked out again at any noise. The common parameters would cost too much that
way, so only their widths follow the noise, as `Widening` describes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.algebra import Tensor, log
from macrochem.model.layout import Action, Block
from macrochem.model.problem import Problem
from macrochem.model.sampling.approximation import Approximation, Approximator, Errors
from macrochem.model.sampling.coordinates.ratios import Ratios

RAISED = 4.0  # Each source of scatter in turn has its variance multiplied by this, and divided by it.
LEAST_WEIGHT = 0.03
LEAST_PRECISION = 1e-3  # Of a log. It keeps rounding from making a variance negative.


@dataclass(frozen=True, eq=False)
class Widening:
    """How variances follow their sources: each assay's noise, and each way in which cultures differ.

    Where errors add up, a variance is a weighted mean of its sources' variances. Where any of several measurements
    would do, its inverse is such a mean of their inverses. Each variance is taken as the nearer of the two.
    """

    sign: np.ndarray  # 1 where errors add up, and −1 otherwise.
    weights: np.ndarray  # (..., source)

    @classmethod
    def of(cls, variances: np.ndarray) -> Widening:
        """From the variances (1 + 2 × source, ...): at the point, with each source raised, and with each lowered."""
        raised, lowered = np.split(np.moveaxis(variances[1:] / variances[0], 0, -1), 2, axis=-1)
        sign = np.where(np.log(raised * lowered).sum(axis=-1) > 0, 1.0, -1.0)
        weights = np.abs(raised ** sign[..., None] - lowered ** sign[..., None]) / (RAISED - 1 / RAISED)
        weights = weights * (weights > LEAST_WEIGHT)
        return cls(sign, weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1.0))

    def log_ratio(self, sources: Tensor) -> Tensor:
        """The log of each variance over its value at the point, from the same ratios of its sources."""
        adding = self.weights * (self.sign > 0)[..., None]
        mean = (sources * adding + (1 / sources) * (self.weights - adding)).sum(-1)
        return log(mean + np.maximum(1 - self.weights.sum(axis=-1), 0)) * (self.sign * self.weights.any(axis=-1))


@dataclass(frozen=True, eq=False)
class Design:
    """A linear model of each condition's mean measurements, in typical sizes. Most are (condition, measurement)."""

    means: np.ndarray
    residual: np.ndarray
    weights: np.ndarray  # The precisions at the point.
    following: np.ndarray  # The part of each variance that goes with the assay's noise.
    slopes: np.ndarray  # (condition, measurement, variable + direction)
    common_slopes: np.ndarray  # (condition, measurement, common)
    prior_precision: np.ndarray  # (condition, variable + direction, the same): without those that are sampled.
    prior_pull: np.ndarray  # (condition, variable + direction)
    cultures: np.ndarray  # (condition)
    amount_weights: np.ndarray  # What each residual adds to the log of a pure culture's amount, at the point's noise.


@dataclass(frozen=True, eq=False)
class Linearised:
    """Here growth, splits and sides are fractions of the substrate, and the other variables are logs."""

    ratios: Ratios
    start: np.ndarray  # (parameter): the common parameters and the scales at the point.
    scale_sds: dict[str, float]
    common: list[tuple[Block, int]]  # Each common parameter's block and position. Those that stand apart come first.
    common_mean: np.ndarray  # Their departure from `start`.
    common_axes: np.ndarray  # (common, axis): the directions in which they are placed.
    common_lower: np.ndarray  # (axis, axis): the Cholesky factor of their covariance along those.
    common_widening: Widening  # (axis)
    logs: np.ndarray  # (condition, variable): the point, as `Ratios` takes it.
    point: np.ndarray  # (condition, variable)
    mean: np.ndarray  # (condition, variable, 1 + common): departure from the point, given that of the common ones.
    lower: np.ndarray  # (condition, variable, variable): Cholesky factor of the covariance about that mean.
    design: Design
    expected: np.ndarray  # (condition, measurement): the changes at the point.
    directions: list[str]  # The scale of each way in which cultures differ.

    @property
    def common_root(self) -> np.ndarray:
        """A square root of the common parameters' covariance."""
        return self.common_axes @ self.common_lower


def stands_apart(block: Block) -> bool:
    """Whether a common parameter is placed before the rest, in a way of its own.

    A deviation follows its sampled spread. Ash and maintenance may be nearly zero, and the measurements are linear in
    them and not in their logs.
    """
    return block.is_deviation or (block.prior is not None and block.prior.family in ("exponential", "beta"))


def linearise(problem: Problem) -> Linearised:
    model = Approximator(problem)
    found = model.fit(Errors(problem.added_sd), tolerance=0.1)
    equations, ratios, logs = found.equations, model.ratios, found.point.variables
    readings, spreads = equations.reading_variance[0], equations.spreads[0]
    deviations = [k for k, variable in enumerate(ratios.variables) if variable.kind == "deviation"]
    sources = np.eye(readings.shape[1] + spreads.shape[2] + len(deviations))
    factors = RAISED ** np.vstack([0 * sources[:1], sources, -sources])[:, None, :]
    noisier, wider, looser = np.split(factors, np.cumsum([readings.shape[1], spreads.shape[2]]), axis=2)
    precisions = equations.invert(equations.covariance(readings * noisier, spreads * np.sqrt(wider)[:, :, None, :]))
    # The yield's own wall is left to the code that places it, as a pool may keep it clear.
    is_growth = np.array([variable.kind == "growth" for variable in ratios.variables])
    curvature = np.where(is_growth, LEAST_PRECISION, equations.own_priors[2]) * np.ones((len(factors), 1, 1))
    curvature[..., deviations] /= looser
    solved = equations.solve_with(precisions, equations.own_priors[1] * ~is_growth, curvature)

    point, slopes = ratios.fractions(logs)
    root = slopes @ np.linalg.cholesky(solved.own_covariance[0])
    lower = np.swapaxes(np.linalg.qr(root.swapaxes(1, 2), mode="r"), 1, 2)
    lower *= np.sign(np.einsum("...ii->...i", lower))[..., None, :]
    order = sorted(range(len(model.common)), key=lambda i: not stands_apart(model.common[i][0]))
    common, covariances = [model.common[i] for i in order], solved.common_covariance[:, order][..., order]
    axes = _axes(common, covariances[0], equations.common_priors[2, order])
    inverse = np.linalg.inv(axes)
    common_lower = np.linalg.cholesky(inverse @ covariances @ inverse.T)
    mean = np.concatenate([solved.own_at_point[0][..., None], solved.own_slopes[0][..., order]], axis=2)
    firsts = np.unique(problem.study.condition_index[model.firsts], return_index=True)[1]
    scale_sds, expected = np.sqrt(np.diag(found.scale_covariance)), model.expect(found.point)
    return Linearised(
        ratios=ratios,
        start=found.point.parameters,
        scale_sds={block.name: float(sd) for block, sd in zip(model.scales, scale_sds, strict=True)},
        common=common,
        common_mean=solved.common[0, order],
        common_axes=axes,
        common_lower=common_lower[0],
        common_widening=Widening.of(np.einsum("...ii->...i", common_lower) ** 2),
        logs=logs,
        point=point,
        mean=slopes @ mean,
        lower=lower,
        design=_design(model, found, np.linalg.inv(slopes), order),
        expected=expected.mean[firsts] * model.sizes,
        directions=model.directions,
    )


def _design(model: Approximator, found: Approximation, to_logs: np.ndarray, order: list[int]) -> Design:
    """`to_logs` (condition, variable, variable) has the slopes of the approximation's variables in those used here."""
    equations, rows, variables = found.equations, found.equations.rows, model.ratios.variables
    noise, count = rows.readings * equations.reading_variance[0], len(variables)
    weights = (rows.used / (noise + rows.fixed))[..., None]
    parts = [equations.residual[..., None], noise[..., None] * weights, equations.slopes, equations.spreads[0]]
    total = equations.by_condition(weights)
    means = equations.by_condition(weights * np.concatenate(parts, axis=2)) / np.maximum(total, 1e-300)
    own, common, directions = np.split(means[..., 2:], [count, count + len(order)], axis=2)

    _, slope, curvature = equations.own_priors
    kinds = np.array([variable.kind for variable in variables])
    unused = np.column_stack([np.broadcast_to(variable.unused, len(own)) for variable in variables])
    # A wall pushes as it does in the approximation. Growth has none here, and a deviation's prior is sampled.
    free = np.isin(kinds, ("growth", "deviation")) | unused
    pull = ~free * slope * np.where(model.is_fraction, np.einsum("cii->ci", found.solution.own_covariance), 1.0)
    to_logs = to_logs * ~unused[:, None, :] * ~unused[:, :, None]
    precision = to_logs.swapaxes(1, 2) @ (
        np.where(free, LEAST_PRECISION, curvature + LEAST_PRECISION)[..., None] * to_logs
    )
    precision += unused[..., None] * np.eye(count)
    # A deviation's prior is about zero, and not about the point, so its departure is taken from zero too.
    residual = means[..., 0] + (own @ (found.point.variables * (kinds == "deviation"))[..., None])[..., 0]
    more, own = directions.shape[2], own @ to_logs
    weighted = own.swapaxes(1, 2) * total.swapaxes(1, 2)
    amount_weights = np.linalg.solve(weighted @ own + precision + np.diag(1e4 * (kinds == "deviation")), weighted)[
        :, kinds == "amount"
    ].sum(axis=1)
    return Design(
        means=equations.by_condition(weights * rows.mean[..., None])[..., 0] / np.maximum(total[..., 0], 1e-300),
        residual=residual,
        weights=total[..., 0],
        following=means[..., 1],
        slopes=np.concatenate([own, directions], axis=2),
        common_slopes=common[..., order],
        prior_precision=np.pad(precision, ((0, 0), (0, more), (0, more))),
        prior_pull=np.pad((pull[:, None, :] @ to_logs)[:, 0], ((0, 0), (0, more))),
        amount_weights=amount_weights * (model.ratios.amount[0].action == Action.TOTAL),
        cultures=np.maximum(equations.by_condition(rows.used[..., None]).max(axis=(1, 2)), 1),
    )


def _axes(common: list[tuple[Block, int]], covariance: np.ndarray, prior_precision: np.ndarray) -> np.ndarray:
    """Directions that part what the data say from what only the priors do.

    Each block that stands apart gets its own, of length one. The other parameters get theirs together, in prior sds.
    """
    axes, groups = np.zeros(covariance.shape), [block.name if stands_apart(block) else "" for block, _ in common]
    for group in dict.fromkeys(groups):
        members = [i for i, own in enumerate(groups) if own == group]
        sd = np.ones(len(members)) if group else prior_precision[members] ** -0.5
        directions = np.linalg.eigh(covariance[np.ix_(members, members)] / np.outer(sd, sd))[1][:, ::-1]
        # Each entry of a positive block has its own wall, so those are not mixed.
        positive = group and not common[members[0]][0].is_deviation
        axes[np.ix_(members, members)] = np.eye(len(members)) if positive else sd[:, None] * directions
    return axes
