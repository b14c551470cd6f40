"""Run a table of instructions: by the compiled kernel or, failing that, in NumPy."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import partial

import numpy as np

from macrochem.model.sampling.compiled import compiled
from macrochem.model.sampling.fast.instructions import Instructions


class Program(Instructions):
    def header(self, outputs: np.ndarray, points: int = 1, gradient: bool = True) -> np.ndarray:
        """Holds bare addresses: keep the program and `outputs` alive while it is in use."""
        tables = (self.steps, self.entries, self.initial, outputs)
        places = [number for table in tables for number in (table.ctypes.data, len(table))]
        return np.array([*places, self.density, points, gradient], dtype=np.int64)

    def __call__(self, points: np.ndarray) -> list[np.ndarray]:
        """The outputs at `points` (..., input), each with the points' leading axes."""
        slots = np.concatenate([np.ravel(output) for output in self.outputs])
        parts = np.split(self._run(points, slots, False)[1], np.cumsum([o.size for o in self.outputs])[:-1], axis=1)
        return [part.reshape(points.shape[:-1] + o.shape) for part, o in zip(parts, self.outputs, strict=True)]

    def log_density(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The density and its gradient at `points` (point, input)."""
        return self._run(points, np.zeros(0, dtype=np.int64), True)

    def caller(self, gradient: bool) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """For one point at a time on one thread: the density, and its gradient or else the first output.

        Setting a call up takes far longer than the call, so that is done once. Each result overwrites the last.
        """
        slots = np.zeros(0, dtype=np.int64) if gradient else np.ravel(self.outputs[0]).astype(np.int64)
        point, result, density = np.empty(self.dimension), np.empty(len(slots) or self.dimension), np.empty(1)
        header, kernel = self.header(slots, 1, gradient), compiled().density
        pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in (point, result, density)]
        run = kernel and partial(kernel.ctypes, self.dimension, *pointers, header.ctypes.data_as(ctypes.c_void_p))

        def call(given: np.ndarray) -> tuple[float, np.ndarray]:
            point[:] = given
            if run:
                run()
            else:
                density[:], result[:] = (found[0] for found in self._run(point, slots, gradient))
            return density[0], result

        return call

    def _run(self, points: np.ndarray, slots: np.ndarray, gradient: bool) -> tuple[np.ndarray, np.ndarray]:
        points = np.ascontiguousarray(points, dtype=float).reshape(-1, self.dimension)
        if (kernel := compiled().density) is None:
            from macrochem.model.sampling.fast.interpreter import interpret

            return interpret(self, points, slots, gradient)
        results, density = np.empty((len(points), self.dimension if gradient else len(slots))), np.empty(len(points))
        slots = slots.astype(np.int64)
        header = self.header(slots, len(points), gradient)
        pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in (points, results, density)]
        kernel.ctypes(self.dimension, *pointers, header.ctypes.data)
        return density, results
