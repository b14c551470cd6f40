"""Reactions that do not run in a condition.

If a compound reads exactly zero throughout a condition, then no reaction made it there, or none used it. Asking the
data to press those reactions to zero would put the sampler against a wall. It would also count as evidence that there
was little catabolism to share out, once for each zero. So their priors are moved down instead, far below any reading.
"""

from __future__ import annotations

import numpy as np

from macrochem.model.inputs import Inputs
from macrochem.model.stoichiometry import stoichiometry

LOG_UNUSED = -16.0  # The log of an unused reaction's extent over that of the others.


def unused_reactions(inputs: Inputs) -> np.ndarray:
    """(condition, reaction). Growth is never unused, and neither is all catabolism of a population's substrate."""
    chemistry = stoichiometry(inputs.study)
    catabolic = ~np.isin(np.arange(len(chemistry.reactions)), chemistry.anabolic)
    # A compound that is both made and used may well end where it began.
    one_way = (chemistry.matrix >= 0).all(axis=1) | (chemistry.matrix <= 0).all(axis=1)
    unused = (inputs.rough.undetected & one_way) @ (chemistry.matrix != 0) & catabolic
    for used in chemistry.substrate:
        main = (used > 0) & catabolic
        unused[unused[:, main].all(axis=1)] &= ~main
    return np.asarray(unused & inputs.priors.variant.has_unused_reactions)


def prior_shifts(inputs: Inputs) -> np.ndarray:
    """(condition, reaction): what is added to the logit of a reaction's split, or to the log of a side extent.

    A split is between a reaction and those before it, so it moves only if just one of the two sides is unused.
    """
    chemistry, unused = stoichiometry(inputs.study), unused_reactions(inputs)
    shifts = LOG_UNUSED * unused
    for population, used in enumerate(chemistry.substrate):
        main = [r for r in chemistry.catabolic(population) if used[r] > 0]
        for number, r in enumerate(main[1:], 1):
            shifts[:, r] -= LOG_UNUSED * unused[:, main[:number]].all(axis=1)
    return shifts
