"""The log density of the PyMC model and its gradient, as one function that serves every study and variant.

PyMC would compile each variant anew. Here the variant is data (see `records`), so one compilation, cached on
disk, is enough. `graph` is the definition; the tests hold this file to it.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numba import carray, types
from numba.extending import intrinsic

from macrochem.model import records as rec
from macrochem.model.layout import Action

_TOTAL, _SHARE, _REST, _RATIO = int(Action.TOTAL), int(Action.SHARE), int(Action.REST), int(Action.RATIO)
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_NU = rec.ROBUST_DOF
_LOG_T = math.lgamma((_NU + 1) / 2) - math.lgamma(_NU / 2) - 0.5 * math.log(_NU * math.pi)

_doubles = types.CPointer(types.double)
DENSITY_SIGNATURE = types.int64(types.uint64, _doubles, _doubles, _doubles, types.voidptr)
COPY_SIGNATURE = types.int64(types.uint64, types.uint64, _doubles, _doubles, types.voidptr)

# Only `density` is called from outside, and wrappers for the rest would double the compile time.
_part = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)  # type: ignore[call-overload]


def _as_pointer(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


_pointer: Any = intrinsic(_as_pointer)


@_part
def _priors(parameters: Any, theta: Any, value: Any, slope: Any) -> float:
    """Fill `value` with each parameter on its own scale, and start `slope` with the gradient of its prior."""
    total = 0.0
    for j in range(len(parameters)):
        prior, t = parameters[j], theta[j]
        value[j] = x = math.exp(t)
        slope[j] = 0.0
        if prior.family == rec.NORMAL:
            z = (t - prior.a) / prior.b
            total -= 0.5 * z * z
            slope[j] = -z / prior.b
        elif prior.family == rec.GAMMA:
            total += prior.a * t - x / prior.b
            slope[j] = prior.a - x / prior.b
        elif prior.family == rec.BETA:
            total += prior.a * t - (prior.a + prior.b) * math.log(1 + x)
            slope[j] = prior.a - (prior.a + prior.b) * x / (1 + x)
        elif prior.family == rec.CUT_NORMAL:
            z = (prior.lower + x - prior.a) / prior.b
            total += t - 0.5 * z * z
            slope[j] = 1 - z * x / prior.b
    return total


@_part
def _pools(pools: Any, numbers: Any, theta: Any, value: Any, slope: Any, scratch: Any) -> float:
    total = 0.0
    for p in range(len(pools)):
        pool = pools[p]
        n, first = pool.size, pool.first
        centre = theta[pool.centre] if pool.centre >= 0 else 0.0
        precision = 1 / (value[pool.spread] * value[pool.spread])
        # A mixture over length scales, summed on the fly relative to its largest term so far.
        largest, weights, weighted_squares = -math.inf, 0.0, 0.0
        for i in range(n):
            scratch[i] = 0.0
        for k in range(max(pool.lengths, 1)):
            matrix = pool.matrices + k * (n * n + 1)
            squares = 0.0
            for i in range(n):
                pull = theta[first + i] - centre
                if pool.lengths:
                    pull = 0.0
                    for j in range(n):
                        pull += numbers[matrix + i * n + j] * (theta[first + j] - centre)
                scratch[n + i] = pull * precision
                squares += scratch[n + i] * (theta[first + i] - centre)
            term = -0.5 * squares + (numbers[matrix + n * n] if pool.lengths else 0.0)
            old, new = (math.exp(largest - term), 1.0) if term > largest else (1.0, math.exp(term - largest))
            largest = max(largest, term)
            weights, weighted_squares = weights * old + new, weighted_squares * old + squares * new
            for i in range(n):
                scratch[i] = scratch[i] * old + scratch[n + i] * new
        total += largest + math.log(weights) - n * theta[pool.spread]
        slope[pool.spread] += weighted_squares / weights - n
        for i in range(n):
            slope[first + i] -= scratch[i] / weights
            if pool.centre >= 0:
                slope[pool.centre] += scratch[i] / weights
    return total


@_part
def _extents(steps: Any, parameters: Any, value: Any, extent: Any) -> None:
    total = left = 0.0
    for s in range(len(steps)):
        step = steps[s]
        if step.action == _REST:
            extent[step.extent] = step.scale * left
            continue
        x = value[step.parameter]
        if step.action == _TOTAL:
            total = left = x
        elif step.action == _SHARE:
            left /= 1 + x
            extent[step.extent] = step.scale * left * x
        elif step.action == _RATIO:
            extent[step.extent] = step.scale * total * x
        else:
            extent[step.extent] = step.scale * (parameters[step.parameter].lower + x)


@_part
def _extents_backward(steps: Any, value: Any, extent: Any, extent_slope: Any, slope: Any) -> None:
    on_total = on_left = 0.0
    for s in range(len(steps) - 1, -1, -1):
        step = steps[s]
        if step.action == _TOTAL:
            slope[step.parameter] += on_total + on_left
            on_total = on_left = 0.0
            continue
        on_log = extent[step.extent] * extent_slope[step.extent]
        if step.action == _REST:
            on_left += on_log
        elif step.action == _SHARE:
            x = value[step.parameter]
            slope[step.parameter] += (on_log - on_left * x) / (1 + x)
            on_left += on_log
        elif step.action == _RATIO:
            slope[step.parameter] += on_log
            on_total += on_log
        else:
            slope[step.parameter] += step.scale * value[step.parameter] * extent_slope[step.extent]


@_part
def _log_tail(z: float) -> float:
    """log P(Z > z) for a standard normal, by its asymptotic series where erfc underflows."""
    if z < 30:
        return math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    r = 1 / (z * z)
    return -0.5 * z * z - math.log(z) - _LOG_ROOT_2PI + math.log(1 - r + 3 * r * r)


@_part
def _likelihood(
    rows: Any, header: Any, numbers: Any, theta: Any, value: Any, slope: Any, extent: Any, extent_slope: Any, out: Any
) -> float:
    reactions, total = header[rec.REACTIONS], 0.0
    last_variance = precision = log_sd = -1.0
    for i in range(len(rows)):
        row = rows[i]
        gain = 1.0
        if row.factor >= 0:
            gain /= value[row.factor]
        if row.culture >= 0:
            gain *= value[row.culture]
        mean = 0.0
        for r in range(reactions):
            mean += numbers[row.coefficients + r] * extent[row.extents + r]
        mean *= gain

        noise = value[row.noise] * value[row.noise] if row.noise >= 0 else 0.0
        proportional, size = row.fixed_proportional, 1 / (row.size * row.size)
        if row.proportional >= 0:
            proportional = value[row.proportional] / (1 + value[row.proportional])
        inferred = noise * (1 + proportional * (mean * mean * size - 1))
        variance = row.readings * (inferred + row.absolute * row.absolute + row.relative * row.relative * mean * mean)
        if variance != last_variance:
            last_variance, precision, log_sd = variance, 1 / math.sqrt(variance), 0.5 * math.log(variance)

        raw = (row.mean - mean) * precision
        z = raw - theta[row.control] * row.control_weight if row.control >= 0 else raw
        # Each case gives its log density, and the derivatives by z and by log sd at fixed z.
        if row.halfwidth > 0:
            near, far = abs(z) - row.halfwidth * precision, abs(z) + row.halfwidth * precision
            tail = _log_tail(near)
            term = tail + math.log(-math.expm1(_log_tail(far) - tail))
            at_near = math.exp(-0.5 * near * near - _LOG_ROOT_2PI - term)
            at_far = math.exp(-0.5 * far * far - _LOG_ROOT_2PI - term)
            on_z = at_far - at_near if z > 0 else at_near - at_far
            on_log_sd = -(at_near + at_far) * row.halfwidth * precision
        elif header[rec.ROBUST]:
            term = _LOG_T - log_sd - 0.5 * (_NU + 1) * math.log(1 + z * z / _NU)
            on_z, on_log_sd = -(_NU + 1) * z / (_NU + z * z), -1.0
        else:
            scatter = row.squares * precision * precision
            term = -row.count * (_LOG_ROOT_2PI + log_sd + 0.5 * z * z) - 0.5 * scatter
            on_z, on_log_sd = -row.count * z, scatter - row.count
        total += term
        if header[rec.REPORT]:
            out[3 * i], out[3 * i + 1], out[3 * i + 2] = row.mean - z / precision, 1 / precision, term

        on_variance = 0.5 * (on_log_sd - on_z * raw) * precision * precision * row.readings
        on_mean = 2 * on_variance * mean * (noise * proportional * size + row.relative * row.relative)
        on_mean -= on_z * precision
        if row.control >= 0:
            slope[row.control] -= on_z * row.control_weight
        if row.noise >= 0:
            slope[row.noise] += 2 * on_variance * inferred
        if row.proportional >= 0:
            slope[row.proportional] += on_variance * (inferred - noise) * (1 - proportional)
        if row.factor >= 0:
            slope[row.factor] -= on_mean * mean
        if row.culture >= 0:
            slope[row.culture] += on_mean * mean
        for r in range(reactions):
            extent_slope[row.extents + r] += on_mean * gain * numbers[row.coefficients + r]
    return total


def density(dimension: int, points: Any, results: Any, log_densities: Any, data: Any) -> int:
    """The sampler's callback. A result is the gradient; with REPORT, also parameters, extents and fitted rows."""
    header = carray(data, rec.HEADER_SIZE, np.int64)
    parameters = carray(_pointer(header[rec.PARAMETERS]), header[rec.PARAMETERS + 1], rec.PARAMETER)
    pools = carray(_pointer(header[rec.POOLS]), header[rec.POOLS + 1], rec.POOL)
    steps = carray(_pointer(header[rec.STEPS]), header[rec.STEPS + 1], rec.STEP)
    rows = carray(_pointer(header[rec.ROWS]), header[rec.ROWS + 1], rec.ROW)
    shrinks = carray(_pointer(header[rec.SHRINKS]), header[rec.SHRINKS + 1], rec.SHRINK)
    shears = carray(_pointer(header[rec.SHEARS]), header[rec.SHEARS + 1], rec.SHEAR)
    numbers = carray(_pointer(header[rec.NUMBERS]), header[rec.NUMBERS + 1], np.float64)
    n, n_extents = len(parameters), header[rec.EXTENTS]
    stride = 2 * n + n_extents + 3 * len(rows) if header[rec.REPORT] else n

    work = np.empty(4 * n + 2 * n_extents)
    theta, value, scratch = work[:n], work[n : 2 * n], work[2 * n : 4 * n]
    extent, extent_slope = work[4 * n : 4 * n + n_extents], work[4 * n + n_extents :]
    status = 0
    for point in range(header[rec.POINTS]):
        z = carray(points, (point + 1) * n)[point * n :]
        slope = carray(results, (point + 1) * stride)[point * stride :]

        # From the sampler's coordinates to the model's: see `coordinates`.
        total = 0.0
        for j in range(n):
            theta[j] = z[j]
        for s in range(len(shrinks)):
            shrink = shrinks[s]
            spread = math.exp(parameters[shrink.spread].start + z[shrink.spread])
            scale = spread * shrink.width / math.sqrt(spread * spread + shrink.width * shrink.width)
            theta[shrink.target] *= scale
            total += math.log(scale)
        for s in range(len(shears)):
            shear = shears[s]
            change = theta[shear.source]
            if shear.bend:
                odds = math.exp(shear.bend * parameters[shear.source].start)
                change = math.log((1 + odds * math.exp(shear.bend * change)) / (1 + odds))
            theta[shear.target] += shear.slope * change
        for j in range(n):
            theta[j] += parameters[j].start

        total += _priors(parameters, theta, value, slope)
        total += _pools(pools, numbers, theta, value, slope, scratch)
        _extents(steps, parameters, value, extent)
        for e in range(n_extents):
            extent_slope[e] = 0.0
        fitted = slope[2 * n + n_extents :]
        total += _likelihood(rows, header, numbers, theta, value, slope, extent, extent_slope, fitted)
        _extents_backward(steps, value, extent, extent_slope, slope)

        for s in range(len(shears) - 1, -1, -1):
            shear = shears[s]
            rate = shear.bend / (1 + math.exp(-shear.bend * theta[shear.source])) if shear.bend else 1.0
            slope[shear.source] += shear.slope * rate * slope[shear.target]
        for s in range(len(shrinks)):
            shrink = shrinks[s]
            spread = value[shrink.spread]
            kept = shrink.width * shrink.width / (spread * spread + shrink.width * shrink.width)
            slope[shrink.target] *= spread * math.sqrt(kept)
            slope[shrink.spread] += (slope[shrink.target] * z[shrink.target] + 1) * kept

        log_densities[point] = total
        for j in range(n):
            total += slope[j]
        if not math.isfinite(total):
            status = 4  # The sampler takes a positive status as a divergence, not as a failure.
        if header[rec.REPORT]:
            for j in range(n):
                slope[n + j] = theta[j]
            for e in range(n_extents):
                slope[2 * n + e] = extent[e]
    return status


def copy(dimension: int, size: int, point: Any, result: Any, data: Any) -> int:
    """The sampler's second callback, which says what to store of a draw."""
    for j in range(dimension):
        result[j] = point[j]
    return 0
