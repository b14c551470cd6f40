import numpy as np
import pytest

from macrochem.analysis.derived.peaks import CLAIMED, peak_probability


@pytest.mark.parametrize("levels", [3, 5, 8])
def test_a_curve_that_is_level_and_then_falls_earns_a_peak_no_oftener_than_stated(levels):
    # Each level is measured with an error of 1, so its posterior is normal about the measurement.
    rng, studies = np.random.default_rng(0), 1000
    measured = rng.normal([0] * (levels - 1) + [-10], 1, (studies, levels))
    errors = rng.standard_normal((levels, 4000))
    claims = np.mean([peak_probability(own[:, None] + errors) >= CLAIMED for own in measured])
    assert claims < 1 - CLAIMED + 3 * np.sqrt(CLAIMED * (1 - CLAIMED) / studies)
