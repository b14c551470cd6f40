"""Run a recorded `Program` in NumPy, as `kernel` does, for a computer on which that does not compile."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_ndtr

from macrochem.model.sampling.fast.instructions import CODES, Instructions

NUMBERS_AT_ONCE = 4_000_000

# Each function, and its slope from its argument x and value y.
FUNCTIONS: dict[str, tuple[Callable[..., np.ndarray], Callable[..., np.ndarray]]] = {
    "exp": (np.exp, lambda x, y: y),
    "log": (np.log, lambda x, y: 1 / x),
    "reciprocal": (np.reciprocal, lambda x, y: -y * y),
    "sqrt": (np.sqrt, lambda x, y: 0.5 / y),
    "softplus": (lambda x: np.logaddexp(0.0, x), lambda x, y: expit(x)),
    "abs": (np.abs, lambda x, y: np.where(x > 0, 1.0, -1.0)),
    "log1mexp": (lambda x: np.log(-np.expm1(x)), lambda x, y: -1 / np.expm1(-x)),
    "log_tail": (lambda x: log_ndtr(-x), lambda x, y: -np.exp(-0.5 * x * x - y) / np.sqrt(2 * np.pi)),
}


def interpret(
    program: Instructions, points: np.ndarray, slots: np.ndarray, gradient: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The density at `points` (point, input), and its gradient or else the values in `slots`."""
    batches = np.array_split(points, min(len(points), 1 + len(points) * len(program.entries) // NUMBERS_AT_ONCE))
    with np.errstate(all="ignore"):
        densities, results = zip(*(_batch(program, batch, slots, gradient) for batch in batches), strict=True)
    return np.concatenate(densities), np.concatenate(results)


def _batch(
    program: Instructions, points: np.ndarray, slots: np.ndarray, gradient: bool
) -> tuple[np.ndarray, np.ndarray]:
    inputs = slice(1, 1 + program.dimension)
    v = np.repeat(program.initial[:, None], len(points), axis=1)
    v[inputs] = points.T
    for code, out, first, second, weight in program.runs:
        if code == 0:
            np.add.at(v, out, weight * v[first] * v[second])
        else:
            function, slope = FUNCTIONS[CODES[code]]
            v[out] = y = function(x := v[first])
            v[second] = slope(x, y)
    if not gradient:
        return v[program.density].copy(), v[slots].T
    g = np.zeros(v.shape)
    g[program.density] = 1.0
    for _, out, first, second, weight in reversed(program.runs):
        passed = weight * g[out]
        np.add.at(g, first, passed * v[second])
        np.add.at(g, second, passed * v[first])
    return v[program.density].copy(), g[inputs].T
