"""When the highest of several levels is a peak, and when it is chance.

Over a curve that is flat and then falls, each level inside the range is one more chance to come out above the end. The
posterior odds of a highest value inside are therefore divided by the number of levels there, much as a p value is
corrected for the number of tests. `benchmarks/peaks.py` measures how often a falling curve then earns the claim.
"""

CLAIMED = 0.95  # The least probability at which a peak is claimed.
UNLIKELY = 0.1


def peak_probability(inside: float, levels: int) -> float:
    """From the posterior probability that the highest of so many `levels` is at neither end."""
    return inside / (inside + (levels - 2) * (1 - inside))
