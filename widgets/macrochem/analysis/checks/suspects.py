"""Values that lie far from their replicates, as a fit would find them, but without sampling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.faults.kinds import likely_errors
from macrochem.model.faults.search import explanations
from macrochem.model.options import resolve_options
from macrochem.model.problem import pose
from macrochem.study.study import Study


@dataclass(frozen=True)
class Suspect:
    culture: str
    measurement: str
    value: float
    usual: float  # The median of the other cultures of its condition.


def suspects(study: Study) -> tuple[Suspect, ...]:
    """The farthest first."""
    if study.replicates == 1:
        return ()
    problem, found = pose(study, resolve_options(study)), []
    for i, m in np.argwhere(problem.mask & likely_errors(explanations(problem), problem.mask.shape)).tolist():
        others = problem.mask[:, m] & (study.condition_index == study.condition_index[i])
        others[i] = False
        if others.any():
            usual = float(np.median(study.values[others, m]))
            suspect = Suspect(study.cultures[i], study.measurement_names[m], float(study.values[i, m]), usual)
            found.append((abs(suspect.value - usual) / problem.rough.sizes[m], suspect))
    return tuple(suspect for _, suspect in sorted(found, key=lambda pair: -pair[0]))
