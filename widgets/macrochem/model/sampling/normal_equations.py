"""The linear algebra of `approximation`: generalised least squares, a condition at a time.

A row of n cultures has the mean residual r, the covariance Σ = D + UUᵀ with inverse P, and the slopes J in its
condition's own variables and in the common parameters. Eliminating each condition's variables leaves a small system
for the common ones, so the cost is linear in the conditions.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrochem.model.observations import Rows


@dataclass(frozen=True, eq=False)
class Solution:
    """Steps from the point, and their covariances. Arrays may have further axes in front."""

    common: np.ndarray  # (common)
    common_covariance: np.ndarray
    own_at_point: np.ndarray  # (condition, variable): if the common parameters stay where they are.
    own_slopes: np.ndarray  # (condition, variable, common)
    own_covariance: np.ndarray  # (condition, variable, variable): given the common parameters.
    gain: float  # In log density.

    @property
    def own(self) -> np.ndarray:
        return self.own_at_point + self.own_slopes @ self.common

    @property
    def own_variance(self) -> np.ndarray:
        passed = ((self.own_slopes @ self.common_covariance) * self.own_slopes).sum(axis=-1)
        return _diagonal(self.own_covariance) + passed


@dataclass(frozen=True, eq=False)
class Equations:
    rows: Rows  # In the order of their conditions.
    residual: np.ndarray  # (row, measurement)
    slopes: np.ndarray  # (row, measurement, variable + common)
    # The first axis of these two is the point, and then a step in each scale.
    reading_variance: np.ndarray  # (1 + scale, row, measurement)
    spreads: np.ndarray  # (1 + scale, row, measurement, direction)
    own_priors: np.ndarray  # (3, condition, variable): log density, slope and curvature.
    walls: np.ndarray  # (condition, variable): true for a fraction, whose prior is a wall at either end.
    common_priors: np.ndarray  # (3, common)

    def covariance(self, reading_variance: np.ndarray, spreads: np.ndarray) -> np.ndarray:
        """(..., row, measurement, measurement). A value that does not count has a one on the diagonal."""
        used = self.rows.used
        spreads = spreads * used[..., None]
        diagonal = used * (self.rows.readings * reading_variance + self.rows.fixed) + (1 - used)
        return spreads @ _transposed(spreads) + diagonal[..., None] * np.eye(used.shape[1])

    def invert(self, covariance: np.ndarray) -> np.ndarray:
        return np.linalg.inv(covariance) * self.rows.used[..., None]

    @cached_property
    def _covariances(self) -> np.ndarray:
        return self.covariance(self.reading_variance, self.spreads)

    @cached_property
    def precision(self) -> np.ndarray:
        """(row, measurement, measurement): P."""
        return self.invert(self._covariances[0])

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.rows.condition, prepend=-1))

    def by_condition(self, matrices: np.ndarray) -> np.ndarray:
        """Sums over the cultures, of one matrix for each row."""
        return np.add.reduceat(self.rows.count[:, None, None] * matrices, self._firsts, axis=-3)

    def _normal(self, precision: np.ndarray) -> np.ndarray:
        """(..., condition, variable + common, the same + 1): JᵀP J, and JᵀP r in the last column."""
        both = np.concatenate([self.slopes, self.residual[..., None]], axis=2)
        return self.by_condition(_transposed(self.slopes) @ precision @ both)

    def solve_with(self, precision: np.ndarray, slope: np.ndarray, curvature: np.ndarray) -> Solution:
        """With other precisions, and other priors for the variables. Both may have a further axis in front."""
        normal, count = self._normal(precision), slope.shape[-1]
        covariance = _inverse(normal[..., :count, :count], curvature)
        return self._eliminate(normal, covariance, np.where(self.walls, slope * _diagonal(covariance), slope))

    def solve(self) -> Solution:
        normal, (_, slope, curvature) = self._normal(self.precision), self.own_priors
        count = slope.shape[1]
        covariance = _inverse(normal[:, :count, :count], curvature)
        variance = _diagonal(covariance)
        pushed = np.where(self.walls, slope * variance, slope)
        solution = self._eliminate(normal, covariance, pushed)
        # A fraction that would pass through its wall is held back, so that the other steps do not count on it.
        step = np.sign(slope) * solution.own
        if (through := self.walls & (step < -0.5)).any():
            information = np.maximum(1 / variance - 1, 0)
            middle = information + step / variance - 1
            allowed = 2 / (np.sqrt(middle**2 + 4 * information) - middle + 1e-300) - 1
            extra = through * np.maximum(step / np.minimum(allowed, -0.1) - 1, 0) / variance
            return self._eliminate(normal, _inverse(normal[:, :count, :count], curvature + extra), pushed)
        return solution

    def _eliminate(self, normal: np.ndarray, covariance: np.ndarray, pushed: np.ndarray) -> Solution:
        count = pushed.shape[-1]
        coupling, gradient = normal[..., :count, count:-1], normal[..., :count, -1] + pushed
        slopes, own = -covariance @ coupling, (covariance @ gradient[..., None])[..., 0]
        information = (normal[..., count:, count:-1] + _transposed(coupling) @ slopes).sum(axis=-3)
        pull = (normal[..., count:, -1] - (own[..., None, :] @ coupling)[..., 0, :]).sum(axis=-2) + self.common_priors[
            1
        ]
        # Rounding in that difference must not outweigh a prior.
        floor = 1e-10 * _diagonal(normal[..., count:, count:-1]).sum(axis=-2)
        common_covariance = _inverse(information, self.common_priors[2] + floor)
        common = (common_covariance @ pull[..., None])[..., 0]
        gain = 0.5 * float((own * gradient).sum() + (common * pull).sum())
        return Solution(common, common_covariance, own, slopes, covariance, gain)

    def fitted_covariance(self, solution: Solution, slopes: np.ndarray, condition: np.ndarray) -> np.ndarray:
        """(..., measurement, measurement): the posterior covariance of what has these slopes in these conditions."""
        own, common = np.split(slopes, [solution.own_slopes.shape[1]], axis=2)
        common = common + own @ solution.own_slopes[condition]
        within = own @ solution.own_covariance[condition] @ _transposed(own)
        return within + common @ solution.common_covariance @ _transposed(common)

    def left_over(self, solution: Solution) -> np.ndarray:
        """(row, measurement): the mean residuals after the step."""
        common = np.broadcast_to(solution.common, (len(self.rows), len(solution.common)))
        step = np.concatenate([solution.own[self.rows.condition], common], axis=1)
        return self.residual - (self.slopes @ step[..., None])[..., 0]

    def scale_scores(self, solution: Solution, step: float) -> tuple[np.ndarray, np.ndarray]:
        """The slope and information of the restricted likelihood in the scales.

        With R the sum of the residuals' products and F the covariance of the fitted mean, the slope in a scale is
        ½ tr(Σ′ (P R P − N)), where N = n (P − P F P) is what P R P is expected to be.
        """
        rows, precision, count = self.rows, self.precision, self.rows.count[:, None, None]
        changes, residual = (self._covariances[1:] - self._covariances[0]) / step, self.left_over(solution)
        products = count * residual[:, :, None] * residual[:, None, :] + rows.scatter
        fitted = self.fitted_covariance(solution, self.slopes, rows.condition)
        expected = count * (precision - precision @ fitted @ precision)
        shape = (len(changes), precision.size)
        score = changes.reshape(shape) @ (precision @ products @ precision - expected).ravel()
        information = (expected @ changes).reshape(shape) @ (changes @ precision).reshape(shape).T
        if rows.residual_dof.any():
            variance, dof = self.reading_variance[0], (rows.used * rows.residual_dof).ravel()
            relative = ((self.reading_variance[1:] - variance) / (step * variance)).reshape(len(changes), dof.size)
            score += relative @ ((rows.used * rows.residual_squares / variance).ravel() - dof)
            information += (relative * dof) @ relative.T
        return score / 2, (information + information.T) / 4

    def log_likelihood(self) -> float:
        rows, variance = self.rows, self.reading_variance[0]
        squares = np.einsum("gm,gmn,gn->g", self.residual, self.precision, self.residual)
        total = (
            rows.count @ (squares + np.linalg.slogdet(self._covariances[0])[1]) + (self.precision * rows.scatter).sum()
        )
        return -0.5 * float(
            total + (rows.used * (rows.residual_dof * np.log(variance) + rows.residual_squares / variance)).sum()
        )

    def log_determinant(self, slopes: np.ndarray, curvature: np.ndarray) -> float:
        """Of the information in the conditions' variables, if they had these slopes and priors."""
        information = self.by_condition(_transposed(slopes) @ self.precision @ slopes)
        return float(np.linalg.slogdet(_with_priors(information, curvature))[1].sum())


def _transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("...ii->...i", matrices)


def _with_priors(information: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """The small floor on the diagonal keeps rounding from making a singular matrix indefinite."""
    return information + (curvature + 1e-11 * np.abs(_diagonal(information)))[..., None] * np.eye(information.shape[-1])


def _inverse(information: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    return np.linalg.inv(_with_priors(information, curvature))
