"""Run a recorded `Program`, and differentiate it in reverse. This is the only compiled code, and it knows no model.

Forwards, an instruction adds weight·v[first]·v[second] to v[out], or sets v[out] to f(v[first]) and v[second] to f′.
Backwards, the chain rule hands the derivative g[out] to each factor, times the weight and the other factor. With f′ as
the other factor, that one rule serves the functions too.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numba import carray, types
from numba.extending import intrinsic

from macrochem.model.sampling.fast import instructions as layout

_SUM, _EXP, _LOG, _RECIPROCAL, _SQRT, _SOFTPLUS, _ABS, _LOG1MEXP, _LOG_TAIL = range(len(layout.CODES))
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)

_doubles = types.CPointer(types.double)
DENSITY_SIGNATURE = types.int64(types.uint64, _doubles, _doubles, _doubles, types.voidptr)
COPY_SIGNATURE = types.int64(types.uint64, types.uint64, _doubles, _doubles, types.voidptr)

# Only `density` is called from outside, and wrappers for the rest would double the compile time.
_part = numba.njit(
    error_model="numpy", fastmath={"contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)  # type: ignore[call-overload, unused-ignore]


def _as_pointer(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


_pointer: Any = intrinsic(_as_pointer)


@_part
def _function(code: int, x: float) -> tuple[float, float]:
    """f(x) and f′(x)."""
    if code == _EXP:
        y = math.exp(x)
        return y, y
    if code == _LOG:
        return math.log(x), 1 / x
    if code == _SQRT:
        y = math.sqrt(x)
        return y, 0.5 / y
    if code == _SOFTPLUS:
        e = math.exp(-abs(x))
        small = math.log(1 + e) if e > 1e-4 else e * (1 - e * (0.5 - e / 3))
        return (x + small, 1 / (1 + e)) if x > 0 else (small, e / (1 + e))
    if code == _ABS:
        return abs(x), 1.0 if x > 0 else -1.0
    if code == _LOG1MEXP:
        return math.log(-math.expm1(x)), -1 / math.expm1(-x)
    # The normal tail, by its asymptotic series where erfc underflows.
    r = 1 / (x * x)
    if x < 30:
        y = math.log(0.5 * math.erfc(x / math.sqrt(2.0)))
    else:
        y = -0.5 * x * x - math.log(x) - _LOG_ROOT_2PI + math.log(1 - r + 3 * r * r)
    return y, -math.exp(-0.5 * x * x - _LOG_ROOT_2PI - y)


@_part
def _forward(steps: Any, entries: Any, v: Any) -> None:
    for s in range(len(steps)):
        code, own = steps[s, 0], entries[steps[s, 1] : steps[s, 2]]
        if code == _SUM:
            for i in range(len(own)):
                e = own[i]
                v[e.out] += e.weight * v[e.first] * v[e.second]
        elif code == _RECIPROCAL:
            for i in range(len(own)):
                e = own[i]
                v[e.out] = y = 1 / v[e.first]
                v[e.second] = -y * y
        else:
            for i in range(len(own)):
                e = own[i]
                v[e.out], v[e.second] = _function(code, v[e.first])


@_part
def _backward(entries: Any, v: Any, g: Any) -> None:
    last = np.uint64(len(entries) - 1)
    for i in range(len(entries)):
        e = entries[last - np.uint64(i)]
        passed, first, second = e.weight * g[e.out], e.first, e.second
        on_first, on_second = passed * v[second], passed * v[first]
        g[first] += on_first
        g[second] += on_second


def density(dimension: int, points: Any, results: Any, log_densities: Any, data: Any) -> int:
    """The sampler's callback. A result is the gradient or, without GRADIENT, the outputs."""
    header = carray(data, layout.HEADER_SIZE, np.int64)
    steps = carray(_pointer(header[layout.STEPS]), (header[layout.STEPS + 1], 3), np.uint32)
    entries = carray(_pointer(header[layout.ENTRIES]), header[layout.ENTRIES + 1], layout.ENTRY)
    initial = carray(_pointer(header[layout.INITIAL]), header[layout.INITIAL + 1], np.float64)
    outputs = carray(_pointer(header[layout.OUTPUTS]), header[layout.OUTPUTS + 1], np.int64)
    n, size = np.int64(dimension), len(initial)
    work = np.empty(2 * size)
    v, g = work[:size], work[size:]
    status = 0
    for point in range(header[layout.POINTS]):
        for j in range(size):
            v[j] = initial[j]
        for j in range(n):
            v[1 + j] = points[point * n + j]
        _forward(steps, entries, v)
        log_densities[point] = total = v[header[layout.DENSITY]]
        if header[layout.GRADIENT]:
            for j in range(size):
                g[j] = 0.0
            g[header[layout.DENSITY]] = 1.0
            _backward(entries, v, g)
            for j in range(n):
                results[point * n + j] = g[1 + j]
                total += g[1 + j]
        for j in range(len(outputs)):
            results[point * len(outputs) + j] = v[outputs[j]]
        if not math.isfinite(total):
            status = 4  # The sampler takes a positive status as a divergence, not as a failure.
    return status


def copy(dimension: int, size: int, point: Any, result: Any, data: Any) -> int:
    """The sampler's second callback, which says what to store of a draw."""
    for j in range(dimension):
        result[j] = point[j]
    return 0
