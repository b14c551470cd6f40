"""A recorded function, laid out for the compiled kernel."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from macrochem.model.sampling.compiled import compiled

ONE = 0  # The slot that holds the number one. The inputs follow it.
CODES = ("sum", "exp", "log", "reciprocal", "sqrt", "softplus", "abs", "log1mexp", "log_tail")
SPARE_ONES = 8
ENTRY = np.dtype([("out", "u4"), ("first", "u4"), ("second", "u4"), ("weight", "f8")], align=True)
# The header holds the address and length of each table, then the settings.
STEPS, ENTRIES, INITIAL, OUTPUTS = range(0, 8, 2)
DENSITY, POINTS, GRADIENT, HEADER_SIZE = range(8, 12)


@dataclass(frozen=True, eq=False)
class Program:
    steps: np.ndarray  # (step, 3): a code, and the first and last of its entries.
    entries: np.ndarray
    initial: np.ndarray  # What each slot holds before the steps add to it.
    dimension: int
    density: int
    outputs: list[np.ndarray]

    @classmethod
    def assemble(
        cls,
        steps: list[tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]],
        packed: np.ndarray,
        initial: np.ndarray,
        dimension: int,
        wanted: list[np.ndarray],
    ) -> Program:
        """`packed` renumbers the slots, and the first of `wanted` is the density's."""
        # Functions that do not depend on each other run side by side, and all the sums between them in one loop.
        ready, keys = np.zeros(len(packed), dtype=np.int64), []
        for code, out, first, second, _ in steps:
            stage = max(ready[first].max(), ready[second].max())
            ready[out] = stage + (code > 0)
            keys.append(stage * len(CODES) + code)
        order = np.argsort(keys, kind="stable")
        sizes = [len(steps[i][1]) for i in order]
        key = np.repeat(np.array(keys, dtype=np.int64)[order], sizes)
        entries = np.zeros(len(key), ENTRY)
        for position, name in enumerate(ENTRY.names or (), 1) if steps else ():
            column = np.concatenate([steps[i][position] for i in order])
            entries[name] = column if name == "weight" else packed[column]
        # A function keeps its slope in a slot of its own. The ones of linear terms are spread over several slots too.
        function = key % len(CODES) > 0
        linear = ~function & (entries["second"] == ONE)
        entries["second"][linear] = len(initial) + np.arange(linear.sum()) % SPARE_ONES
        entries["second"][function] = len(initial) + SPARE_ONES + np.arange(function.sum())
        starts = np.flatnonzero(np.diff(key, prepend=-1))
        table = np.column_stack([key[starts] % len(CODES), starts, np.append(starts, len(key))[1:]]).astype(np.uint32)
        initial = np.concatenate([initial, np.ones(SPARE_ONES + function.sum())])
        return cls(table, entries, initial, dimension, int(wanted[0]), wanted[1:])

    @cached_property
    def runs(self) -> list[tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """The steps, cut wherever an entry reads what an earlier one wrote, so that each run can be done at once."""
        runs = []
        for code, begin, end in self.steps.tolist():
            cuts, written = [begin], set[int]()
            for i, (out, first, second, _) in enumerate(self.entries[begin:end].tolist(), begin):
                if first in written or second in written:
                    cuts, written = [*cuts, i], set()
                written.add(out)
            for own in (self.entries[a:b] for a, b in pairwise([*cuts, end])):
                out, first, second = (own[name].astype(np.intp) for name in ("out", "first", "second"))
                runs.append((code, out, first, second, own["weight"][:, None].copy()))
        return runs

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
