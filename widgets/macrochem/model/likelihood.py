"""The density of the measurements, given what the terms expect of them.

A culture's changes are y = m + Σⱼ zⱼuⱼ + noise. The noise has independent variances D, and each standard normal zⱼ is a
way in which cultures differ, such as their size or their yield. So y is normal about m with covariance D + Σ uⱼuⱼᵀ.
Add the directions one at a time. If P is the inverse so far, w = P u and κ = 1 + uᵀw, then Sherman–Morrison makes the
next inverse P − w wᵀ/κ, and the determinant grows by the factor κ. With r = y − m,

    −2 log p(y) = Σ log 2πD + rᵀD⁻¹r + Σⱼ (log κⱼ − (wⱼᵀr)² / κⱼ).

Over n replicates with mean residual r̄ and scatter S = FᵀF, the sums of r rᵀ are n r̄ r̄ᵀ + S, so the cost does not grow
with n.
"""

from __future__ import annotations

import math

import numpy as np

from macrochem.model.algebra import Tensor, log, log1mexp, log_tail, sqrt
from macrochem.model.state import State

ROBUST_DOF = 4.0
_LOG_2PI = math.log(2 * math.pi)
_LOG_T = math.lgamma((ROBUST_DOF + 1) / 2) - math.lgamma(ROBUST_DOF / 2) - 0.5 * math.log(ROBUST_DOF * math.pi)


def log_likelihood(state: State, robust: bool, spreads: list[Tensor] | None = None) -> Tensor:
    """(row). `spreads` are the uⱼ, if not the state's own."""
    spreads = state.spreads if spreads is None else spreads
    rows, residual = state.rows, state.rows.mean - state.mean - state.shift
    censored = rows.halfwidth > 0
    exact = rows.used * ~censored
    total = _student(state, residual, exact) if robust else _normal(state, spreads, residual, exact)
    if censored.any():
        total = total + (rows.used * censored * _interval(state, spreads, residual)).sum(-1)
    if rows.residual_dof.any():
        variance = state.reading_variance
        scatter = rows.residual_dof * (log(variance) + _LOG_2PI) + rows.residual_squares / variance
        total = total - 0.5 * (rows.used * scatter).sum(-1)
    return total


def marginal_sd(state: State, spreads: list[Tensor]) -> Tensor:
    """(row, measurement): the sd of one value, however its culture differs from the others."""
    return sqrt(sum((spread**2 for spread in spreads), state.variance))


def _normal(state: State, spreads: list[Tensor], residual: Tensor, used: Tensor) -> Tensor:
    rows, count = state.rows, state.rows.count
    precision, squares = 1 / state.variance, np.einsum("gmm->gm", rows.scatter)
    each = count[:, None] * (log(state.variance) + _LOG_2PI + precision * residual * residual) + squares * precision
    total, root = (used * each).sum(-1), _root(rows.scatter) if spreads and squares.any() else None
    added: list[tuple[Tensor, Tensor]] = []
    for spread in spreads:
        lever = spread * precision * used
        for earlier, shrink in added:
            lever = lever - earlier * ((earlier * spread).sum(-1) * shrink)[:, None]
        widening = 1 + (lever * spread).sum(-1)
        along = count * (lever * residual).sum(-1) ** 2
        if root is not None:
            along = along + ((lever[:, None, :] * root).sum(-1) ** 2).sum(-1)
        added.append((lever, 1 / widening))
        total = total + count * log(widening) - along * added[-1][1]
    return -0.5 * total


def _root(scatter: np.ndarray) -> np.ndarray:
    """F, with no more rows than the scatter has rank. Measurements are scaled first, as counts dwarf compounds."""
    scale = np.sqrt(np.einsum("gmm->gm", scatter))[:, None, :]
    safe = np.where(scale > 0, scale, 1.0)
    strengths, directions = np.linalg.eigh(scatter / safe / safe.swapaxes(1, 2))
    root = np.sqrt(np.where(strengths > 1e-12, strengths, 0.0))[..., None] * directions.swapaxes(1, 2) * scale
    return root[:, root.any(axis=(0, 2))]


def _student(state: State, residual: Tensor, used: Tensor) -> Tensor:
    tail = log(1 + residual**2 / state.variance / ROBUST_DOF)
    return (used * (_LOG_T - 0.5 * log(state.variance) - (ROBUST_DOF + 1) / 2 * tail)).sum(-1)


def _interval(state: State, spreads: list[Tensor], residual: Tensor) -> Tensor:
    """A value below detection says only that the reading fell in an interval, and nothing of its culture's size."""
    scale = 1 / marginal_sd(state, spreads)
    distance, width = abs(residual) * scale, np.where(state.rows.halfwidth > 0, state.rows.halfwidth, 0.0) * scale
    # Values that are not censored get some width too, or their zero weight would meet an infinity.
    width = width + (state.rows.halfwidth == 0)
    near = log_tail(distance - width)
    return near + log1mexp(log_tail(distance + width) - near)
