"""The plain ratio of measured biomass to measured substrate, to set beside the model's yield."""

from __future__ import annotations

import numpy as np

from macrochem.model.faults.kinds import likely_errors
from macrochem.model.problem import Problem
from macrochem.model.results.fit import PlainYield
from macrochem.model.rough import by_condition
from macrochem.model.stated import factor_key, in_grams, stated_prior
from macrochem.model.stoichiometry import stoichiometry


def plain_yields(problem: Problem) -> tuple[PlainYield, ...]:
    """In C-mol/mol: from dry weights, or else from counts or OD with a stated factor. Wild values are left out."""
    study, values = problem.study, problem.observations.values
    column = {measurement.pool: m for m, measurement in enumerate(study.measurements)}
    substrates = [column.get(species.pool, -1) for species in study.system.populations[0].substrates]
    # In a co-culture, a substrate's net change is not what one population used.
    if len(study.system.populations) > 1 or -1 in substrates:
        return ()
    sound = problem.mask & ~likely_errors(problem.explanations, problem.mask.shape)
    used = -values[:, substrates] @ [study.measurements[m].to_basis for m in substrates]
    weighing = np.flatnonzero(in_grams(study, problem.options.prior)).tolist()
    for m in sorted(weighing, key=lambda m: study.measurements[m].needs_factor):
        measurement, both = study.measurements[m], sound[:, [m, *substrates]].all(axis=1, keepdims=True)
        if both.any():
            factor = stated_prior(problem.options.prior, factor_key(measurement)) if measurement.needs_factor else None
            carbon = values[:, m] * (factor.typical if factor else 1.0) / stoichiometry(study).matrix[m].max()
            sums = by_condition(study, both * np.column_stack([carbon, used])).tolist()
            pairs = zip(study.conditions, sums, strict=True)
            return tuple(
                PlainYield(label, made / spent, measurement.name) for label, (made, spent) in pairs if spent > 0
            )
    return ()
