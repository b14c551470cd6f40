"""Record array arithmetic as a table of instructions, which `kernel` runs forwards and backwards.

Compiling a PyMC graph takes seconds for every variant. A tape takes milliseconds to record and is only data, so one
compiled function serves every study. Every number has a slot in one buffer. An `Expression` stays a pending sum of
products of slots, c·v[a]·v[b], for as long as it can, so that indexing and constants cost nothing when sampling.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from macrochem.model.sampling.fast.instructions import CODES
from macrochem.model.sampling.fast.program import Program

LANES = 4


class Tape:
    """`inputs` is the vector that the recorded functions take."""

    def __init__(self, size: int) -> None:
        self._steps: list[tuple[int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]] = []
        self._initial = [np.ones(1), np.zeros(size)]
        self._size, self._dimension = 1 + size, size
        self._known: dict[str, dict[bytes, int]] = {}
        self.inputs = self.at(1 + np.arange(size))

    def at(self, slots: np.ndarray) -> Expression:
        first = slots[..., None]
        made = Expression(self, first, 0 * first, np.ones(first.shape), np.zeros(slots.shape))
        made.settled = slots
        return made

    def constant(self, value: Any) -> Expression:
        value = np.asarray(value, dtype=float)
        nothing = np.zeros((*value.shape, 0), dtype=np.int64)
        return Expression(self, nothing, nothing, nothing * 0.0, value)

    def concatenate(self, parts: Sequence[Any]) -> Expression:
        own = [part if isinstance(part, Expression) else self.constant(part) for part in parts]
        if any(part.width > 1 for part in own):
            own = [self.at(part.slots()) if part.width > 1 else part for part in own]
        terms = [
            np.concatenate([getattr(p, name).reshape(-1) if p.width else np.zeros(p.size, kind) for p in own])[:, None]
            for name, kind in (("first", np.int64), ("second", np.int64), ("weight", float))
        ]
        return Expression(self, terms[0], terms[1], terms[2], np.concatenate([p.offset.reshape(-1) for p in own]))

    def allocate(self, name: str, definitions: np.ndarray, initial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A slot for each row of `definitions`, and the rows that are new. What was recorded before is reused."""
        known, first = self._known.setdefault(name, {}), self._size
        keys = np.ascontiguousarray(definitions).view(f"V{definitions.shape[1] * 8}").ravel().tolist()
        base = first - len(known)
        slots = np.array([known.setdefault(key, base + len(known)) for key in keys], dtype=np.int64)
        self._size = base + len(known)
        new = np.empty(self._size - first, dtype=np.int64)
        new[slots[slots >= first] - first] = np.flatnonzero(slots >= first)
        self._initial.append(initial[new])
        return slots, new

    def record(self, name: str, out: np.ndarray, first: np.ndarray, second: np.ndarray, weight: np.ndarray) -> None:
        if len(out):
            self._steps.append((CODES.index(name), out, first, second, weight))

    def program(self, *outputs: Any, density: Any = 0.0) -> Program:
        """The instructions that `outputs` and the scalar `density` need, and no others."""
        wanted = [(x if isinstance(x, Expression) else self.constant(x)).slots() for x in (density, *outputs)]
        live = np.zeros(self._size, dtype=bool)
        live[: 1 + self._dimension] = True
        for slots in wanted:
            live[slots] = True
        steps = []
        for code, out, first, second, weight in reversed(self._steps):
            kept = live[out]
            if not kept.all():
                out, first, second, weight = out[kept], first[kept], second[kept], weight[kept]
            if len(out):
                live[first] = live[second] = True
                steps.append((code, out, first, second, weight))
        packed = np.cumsum(live) - 1
        return Program.assemble(
            steps[::-1], packed, np.concatenate(self._initial)[live], self._dimension, [packed[w] for w in wanted]
        )


class Expression:
    """An array whose entries are each `offset + sum(weight * v[first] * v[second])` over the last axis."""

    __array_ufunc__ = None  # So that an array on the left defers to the methods here.
    __slots__ = ("first", "offset", "second", "settled", "tape", "weight")

    def __init__(self, tape: Tape, first: np.ndarray, second: np.ndarray, weight: np.ndarray, offset: Any) -> None:
        self.tape, self.first, self.second, self.weight = tape, first, second, weight
        self.offset = np.asarray(offset)
        self.settled: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.offset.shape

    @property
    def size(self) -> int:
        return self.offset.size

    @property
    def width(self) -> int:
        return self.weight.shape[-1]

    def slots(self) -> np.ndarray:
        """Work the pending sums out, each distinct one once."""
        if self.settled is None:
            weight = self.weight.reshape(self.size, self.width)
            first, second = (part.reshape(weight.shape) * (weight != 0) for part in (self.first, self.second))
            offset = self.offset.reshape(-1)
            if self.width == 1 and not (offset.any() or second.any() or (weight != 1).any()):
                out = first[:, 0]
            else:
                out, new = self.tape.allocate("sum", np.column_stack([first, second, weight, offset]), offset)
                # By column, so that neighbouring instructions do not wait for each other's slot.
                k, row = np.nonzero(weight[new].T)
                row = new[row]
                self.tape.record("sum", out[row], first[row, k], second[row, k], weight[row, k])
            self.settled = out.reshape(self.shape)
            self.first, self.offset = self.settled[..., None], np.zeros(self.shape)
            self.second, self.weight = 0 * self.first, np.ones(self.first.shape)
        return self.settled

    def apply(self, name: str) -> Expression:
        slots = self.slots().reshape(-1)
        out, new = self.tape.allocate(name, slots[:, None], np.zeros(len(slots)))
        self.tape.record(name, out[new], slots[new], 0 * new, np.ones(len(new)))
        return self.tape.at(out.reshape(self.shape))

    def __getitem__(self, key: Any) -> Expression:
        return self._pick(np.arange(self.size).reshape(self.shape)[key])

    def reshape(self, shape: tuple[int, ...]) -> Expression:
        return self._pick(np.arange(self.size).reshape(shape))

    @property
    def T(self) -> Expression:
        return self._pick(np.arange(self.size).reshape(self.shape).T)

    def _pick(self, index: np.ndarray, copy: bool = False) -> Expression:
        if self.settled is not None or (index.size > self.size and self.width > 1 and not copy):
            return self.tape.at(np.asarray(self.slots().reshape(-1)[index]))
        first, second, weight = (
            part.reshape(self.size, self.width)[index] for part in (self.first, self.second, self.weight)
        )
        return Expression(self.tape, first, second, weight, self.offset.reshape(-1)[index])

    def _spread(self, shape: tuple[int, ...]) -> Expression:
        if shape == self.shape:
            return self
        return self._pick(np.arange(self.size).reshape(self.shape) + np.zeros(shape, dtype=np.int64))

    def sum(self, axis: int | None = None) -> Expression:
        """Of everything, or along the last axis."""
        assert axis in (None, -1)
        shape = () if axis is None else self.shape[:-1]
        if not shape and self.size * self.width > 16 and self.size > LANES:
            # Additions to one slot wait for each other, so a long sum is taken in lanes.
            rows = -(-self.size // LANES)
            index = np.arange(LANES * rows).reshape(LANES, rows)
            return (self._pick(np.minimum(index, self.size - 1), copy=True) * (index < self.size)).sum(-1).sum()
        first, second, weight = (
            part.reshape(*shape, part.size // max(int(np.prod(shape)), 1))
            for part in (self.first, self.second, self.weight)
        )
        return self.tape.at(Expression(self.tape, first, second, weight, self.offset.sum(axis)).slots())

    def __add__(self, other: Any) -> Expression:
        offset = self.offset + (other.offset if isinstance(other, Expression) else other)
        if not isinstance(other, Expression):
            own = self._spread(offset.shape)
            return Expression(self.tape, own.first, own.second, own.weight, own.offset + other)
        # A long pending sum that is used twice would be worked out twice.
        a, b = (x.tape.at(x.slots()) if x.width > 3 else x for x in (self, other))
        a, b = a._spread(offset.shape), b._spread(offset.shape)
        first, second, weight = (
            np.concatenate(pair, axis=-1) for pair in ((a.first, b.first), (a.second, b.second), (a.weight, b.weight))
        )
        return Expression(self.tape, first, second, weight, a.offset + b.offset)

    def __mul__(self, other: Any) -> Expression:
        if not isinstance(other, Expression):
            other = np.asarray(other, dtype=float)
            own = self._spread((self.offset * other).shape)
            return Expression(self.tape, own.first, own.second, own.weight * other[..., None], own.offset * other)
        for x in (self, other):
            if x.settled is None and (x.width != 1 or x.offset.any() or x.second.any()):
                x.slots()
        weight = self.weight * other.weight
        zero = np.zeros(weight.shape, dtype=np.int64)
        return Expression(self.tape, self.first + zero, other.first + zero, weight, np.zeros(weight.shape[:-1]))

    def __matmul__(self, matrix: np.ndarray) -> Expression:
        self.slots()
        return (self * matrix if matrix.ndim == 1 else self[..., None, :] * matrix.T).sum(-1)

    def __pow__(self, power: int) -> Expression:
        assert power == 2
        return self * self

    def __truediv__(self, other: Any) -> Expression:
        return self * (other.apply("reciprocal") if isinstance(other, Expression) else 1 / np.asarray(other))

    def __rtruediv__(self, other: Any) -> Expression:
        return self.apply("reciprocal") * other

    def __abs__(self) -> Expression:
        return self.apply("abs")

    def __neg__(self) -> Expression:
        return self * -1.0

    def __sub__(self, other: Any) -> Expression:
        return self + -other

    def __rsub__(self, other: Any) -> Expression:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__
