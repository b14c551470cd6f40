"""Could PyTensor's compiled density replace the tape? Processor time to build the default model's, and per gradient.

Run it twice: the second run finds PyTensor's cache warm. The sampler's coordinates are left out of both.
"""

from __future__ import annotations

from collections.abc import Callable
from time import process_time
from typing import Any

import numpy as np

import macrochem as mc
from macrochem.model.graph import build_model
from macrochem.model.options import Options
from macrochem.model.problem import pose
from macrochem.model.sampling.compiled import compiled
from macrochem.model.sampling.coordinates.place import place
from macrochem.model.sampling.fast.density import log_density
from macrochem.model.sampling.fast.tape import Tape

REPEATS = 20_000


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = process_time()
    return work(), process_time() - began


if __name__ == "__main__":
    compiled()
    problem = pose(mc.example("scenario1"), Options())
    tape = Tape(problem.layout.size)
    point = tape.program(place(problem, tape.inputs)[0])(np.zeros(problem.layout.size))[0]

    def record() -> Any:
        own = Tape(problem.layout.size)
        return own.program(density=log_density(problem, own.inputs)[0])

    def generate() -> Any:
        function = build_model(problem).logp_dlogp_function(ravel_inputs=True, mode="NUMBA", trust_input=True)
        function(point)
        return function

    (program, recording), (function, compiling) = timed(record), timed(generate)
    taped = timed(lambda: program.log_density(np.tile(point, (REPEATS, 1))))[1]
    generated = timed(lambda: [function(point) for _ in range(REPEATS)])[1]
    print(f"tape: {recording:.3f} s to build, {1e6 * taped / REPEATS:.1f} µs a gradient")
    print(f"PyTensor: {compiling:.1f} s to build, {1e6 * generated / REPEATS:.1f} µs a gradient, called from Python")
