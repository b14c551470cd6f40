"""The record types through which a model reaches the compiled density. An index of -1 means "none"."""

import numpy as np

ROBUST_DOF = 4.0

# Priors, on the unbounded scale. GAMMA and CUT_NORMAL describe the exponential of the parameter.
POOLED, NORMAL, GAMMA, BETA, CUT_NORMAL = range(5)


def _record(integers: str, reals: str = "") -> np.dtype:
    return np.dtype([(name, "i8") for name in integers.split()] + [(name, "f8") for name in reals.split()])


PARAMETER = _record("family", "a b lower start")
# `matrices` is an offset into the numbers: for each of `lengths`, a precision matrix and half its log determinant.
POOL = _record("first size centre spread lengths matrices")
STEP = _record("action parameter extent", "scale")
# Replicates that share a mean and an sd are one row. `extents` and `coefficients` are offsets of `reactions` numbers.
ROW = _record(
    "extents coefficients factor culture noise proportional control",
    "count mean squares halfwidth readings absolute relative fixed_proportional size control_weight",
)
SHRINK = _record("target spread", "width")
# A shear adds `slope` times the source or, with a `bend` of ±1, times the change in log(1 + exp(bend × source)).
SHEAR = _record("target source", "slope bend")

# The header holds the address and length of each table, then the settings.
PARAMETERS, POOLS, STEPS, ROWS, SHRINKS, SHEARS, NUMBERS = range(0, 14, 2)
REACTIONS, EXTENTS, ROBUST, POINTS, REPORT, HEADER_SIZE = range(14, 20)
