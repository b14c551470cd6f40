"""Values that lie far from their replicates, as every fit's screen finds them, but before any fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.scatter import scatter
from macrochem.study.study import Study


@dataclass(frozen=True)
class Suspect:
    culture: str
    measurement: str
    value: float
    usual: float  # The median of the other cultures of its condition.


def suspects(study: Study) -> tuple[Suspect, ...]:
    """The farthest first."""
    found, names, listed = scatter(study), study.measurement_names, []
    for i, j in sorted(
        np.argwhere(found.departure > 0).tolist(), key=lambda at: -found.departure[*at] / found.typical[at[1]]
    ):
        others = (study.condition_index == study.condition_index[i]) & (np.arange(len(study.cultures)) != i)
        usual = np.nanmedian(study.values[others, j])
        listed.append(Suspect(study.cultures[i], names[j], float(study.values[i, j]), float(usual)))
    return tuple(listed)
