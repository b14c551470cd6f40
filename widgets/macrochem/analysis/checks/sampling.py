"""Did the sampler work?"""

from __future__ import annotations

import numpy as np

from macrochem.model.results.fit import Check, Fit, Remedy
from macrochem.model.results.quantities import VARIABLE_NAMES
from macrochem.model.sampling.diagnostics import UNSETTLED_R_HAT, Diagnostics, normal_scores, split_r_hat


def sampling_check(diagnostics: Diagnostics, needed: bool = True) -> Check:
    if not needed:
        return Check("sampling", "The data give no yield in grams, so the sampler was not run again.", None)
    longer = Remedy("Sample for longer", {"draws": min(4 * diagnostics.draws, 100_000)})
    return Check(
        "sampling", diagnostics.sentence, not diagnostics.problems, remedies=(longer,) * bool(diagnostics.problems)
    )


def agreed(fit: Fit) -> set[str]:
    """The quantities on which the chains agree."""
    found = set()
    for quantity in fit.quantities:
        draws = fit.posterior[VARIABLE_NAMES.get(quantity, quantity)].to_numpy()
        scores = normal_scores(np.moveaxis(draws.reshape(*draws.shape[:2], -1), 2, 0))[0]
        found |= {quantity} if split_r_hat(scores).max() <= UNSETTLED_R_HAT else set()
    return found
