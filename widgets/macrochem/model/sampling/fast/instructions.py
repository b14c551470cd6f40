"""A recorded function as a table of instructions, laid out for the compiled kernel."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

ONE = 0  # The slot that holds the number one. The inputs follow it.
CODES = ("sum", "exp", "log", "reciprocal", "sqrt", "softplus", "abs", "log1mexp", "log_tail")
SPARE_ONES = 8
ENTRY = np.dtype([("out", "u4"), ("first", "u4"), ("second", "u4"), ("weight", "f8")], align=True)
# The header holds the address and length of each table, then the settings.
STEPS, ENTRIES, INITIAL, OUTPUTS = range(0, 8, 2)
DENSITY, POINTS, GRADIENT, HEADER_SIZE = range(8, 12)


@dataclass(frozen=True, eq=False)
class Instructions:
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
    ) -> Self:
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
