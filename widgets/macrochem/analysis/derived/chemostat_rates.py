"""Specific rates in a chemostat: the growth rate times each compound's change per gram of new biomass."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Quantity, summarise_quantity
from macrochem.model.rough import by_condition
from macrochem.model.stoichiometry import stoichiometry
from macrochem.study.chemostat import rate_series


def add_chemostat_rates(fit: Fit) -> Fit:
    """The fit with `specific_rate` for each measured compound, if it has growth rates and no time course."""
    study, chemistry = fit.study, stoichiometry(fit.study)
    seen = by_condition(study, fit.problem.mask) > 0
    compounds = [
        m for m, own in enumerate(study.measurements) if own.pool and seen[:, m].any() and chemistry.matrix[m].any()
    ]
    if not any(study.growth_rates) or not compounds or fit.select("specific_rate"):
        return fit
    masses = [population.biomass.molar_mass / 1000 for population in study.system.populations]
    grams = fit.extents[..., chemistry.anabolic] @ masses / (1 - fit.ash[..., None])
    changes = fit.extents @ chemistry.matrix[compounds].T * [study.measurements[m].to_basis for m in compounds]
    if "unaccounted" in fit.posterior:
        # The cells took up the substrate that no reaction accounts for, too.
        pools = {species.pool for species in study.system.populations[0].substrates}
        is_substrate = np.array([study.measurements[m].pool in pools for m in compounds])
        changes = changes / (1 - fit.posterior["unaccounted"].to_numpy()[..., None] * is_substrate)
    draws = (changes * (rate_series(study).rates / grams)[..., None]).swapaxes(-1, -2)
    coords = {"compound": tuple(study.measurement_names[m] for m in compounds), "condition": study.conditions}
    quantity = Quantity("specific_rate", "mmol/g/h", draws, coords)
    unknown = {estimate.condition for estimate in fit.select("yield") if not estimate.identified}
    pairs = zip(summarise_quantity(quantity), seen[:, compounds].T.ravel(), strict=True)
    return fit.with_results(
        [quantity], [replace(e, identified=bool(on) and e.condition not in unknown) for e, on in pairs]
    )
