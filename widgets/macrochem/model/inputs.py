"""What the terms of the model are given."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrochem.model.faults.kinds import NOTHING_WRONG, Allowances, Explanation
from macrochem.model.observations import Observations, observations
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.rough import Rough, rough
from macrochem.study.study import Measurement, Study


@dataclass(frozen=True, eq=False)
class Inputs:
    """The parameters are the same under all `explanations`. The density is that under the one that is `assumed`."""

    study: Study
    options: Options
    priors: Priors
    mask: np.ndarray  # (culture, measurement): the values that count.
    explanations: tuple[Explanation, ...] = NOTHING_WRONG  # The most probable first.
    assumed: int = 0

    @property
    def allowances(self) -> Allowances:
        return self.explanations[self.assumed].allowances

    @cached_property
    def added_sd(self) -> np.ndarray:
        """(culture, measurement): the sd of each value's gross error."""
        added = np.zeros(self.mask.shape)
        for culture, measurement, sd in self.allowances.values:
            added[culture, measurement] = sd
        return added

    @property
    def observations(self) -> Observations:
        return observations(self.study, self.options)

    @property
    def rough(self) -> Rough:
        return rough(self.study, self.options)

    @property
    def measured(self) -> list[Measurement]:
        """The measurements that are switched on."""
        return [m for m, on in zip(self.study.measurements, self.mask.sum(axis=0), strict=True) if on]
