"""When the highest of several levels is a peak, and when it is chance.

The probability that the highest level is at neither end overstates a peak. Over a curve that is level and then falls,
every level inside the range is one more chance to beat the first by luck. So a peak needs one level that is above both
ends, and that probability is corrected for the number of levels that could have been it, as Šidák corrects a p value.
`benchmarks/peaks.py` measures how often a falling curve then earns the claim.
"""

import numpy as np

CLAIMED = 0.95  # The least probability at which a peak is claimed.
UNLIKELY = 0.1


def peak_probability(draws: np.ndarray) -> float:
    """From draws (level, draw) of three levels or more, in the order of the levels."""
    above_both_ends = (draws[1:-1] > np.maximum(draws[0], draws[-1])).mean(axis=1)
    return float(above_both_ends.max() ** len(above_both_ends))
