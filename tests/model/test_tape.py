"""A recorded function must give what NumPy gives, and the slopes of that."""

import numpy as np
import pytest

from macrochem.model import algebra as a
from macrochem.model.sampling.fast.tape import Tape

MATRIX = np.arange(18.0).reshape(6, 3) / 9 - 1
FUNCTIONS = {
    "arithmetic": lambda x: (2 - x) * (x + 1) / (3 + x**2) - x[::-1] * x[0],
    "broadcasting": lambda x: ((x[:, None] + 1) * (x[None, :4] - np.arange(4.0))).sum(-1),
    "matrices": lambda x: (x.reshape((2, 3)).T @ MATRIX[:2]).sum() + x @ MATRIX[:, 0] + 0 * x,
    "joining": lambda x: a.columns([x[:3] * x[3:], 2.0, x[1] + x[2]], 3).sum(-1),
    "long sums": lambda x: (x[np.arange(50) % 6] * np.arange(50.0) + 1).sum() * x,
    "functions": lambda x: a.log(a.softplus(20 * x)) + a.sqrt(a.exp(x)) + a.sigmoid(x) + abs(x),
    "tails": lambda x: a.log_tail(25 * x) + a.log1mexp(-(x**2)),
}


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_values_and_gradients_match_numpy(function):
    tape, points = Tape(6), np.random.default_rng(0).uniform(-2, 2, (5, 6))
    result = function(tape.inputs)
    program = tape.program(result, density=(result**2).sum())
    np.testing.assert_allclose(program(points)[0], [function(point) for point in points], rtol=1e-7)
    for point, gradient in zip(points, program.log_density(points)[1], strict=True):
        slopes = [(function(point + h) ** 2 - function(point - h) ** 2).sum() / 2e-6 for h in 1e-6 * np.eye(6)]
        np.testing.assert_allclose(gradient, slopes, rtol=1e-4)
