"""Everything that one run of the sampler needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from macrochem.model.layout import Layout, build_layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors, derive_priors
from macrochem.study.study import Study


@dataclass(frozen=True, eq=False)
class Problem:
    study: Study
    options: Options
    priors: Priors
    layout: Layout
    mask: np.ndarray  # (culture, measurement): the values that count.

    def without(self, cultures: np.ndarray) -> Problem:
        """The same model and priors, blind to some cultures."""
        mask = self.mask.copy()
        mask[cultures] = False
        return replace(self, mask=mask)


def pose(study: Study, options: Options, priors: Priors | None = None) -> Problem:
    priors = priors or derive_priors(study, options)
    mask = study.observed(options.drop, options.replicates)
    return Problem(study, options, priors, build_layout(study, options, priors), mask)
