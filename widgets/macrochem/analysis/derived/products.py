"""What a mol of substrate gave, as it was measured: OD, and each product. Neither needs the mass of the biomass."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from macrochem.analysis.checks.identifiability import WIDEST_INTERVAL, chemistry_check
from macrochem.analysis.derived.ratios import by_condition
from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity
from macrochem.model.stoichiometry import stoichiometry
from macrochem.study.study import Study


def add_measured_yields(fit: Fit) -> Fit:
    """The fit with `od_yield` and `product_yield`, where they apply."""
    found = [*_od_yield(fit), *_product_yield(fit)]
    estimates = [estimate for _, own in found for estimate in own]
    return fit.with_results(
        [quantity for quantity, _ in found], estimates, filter(None, [chemistry_check(fit.problem)])
    )


def fed_populations(study: Study) -> list[int]:
    """Those that live on what was supplied. In a co-culture, the others live on their products."""
    populations = study.system.populations

    def is_made(pool: str, by_other_than: int) -> bool:
        others = (other for p, other in enumerate(populations) if p != by_other_than)
        return any(reaction.coefficient(pool) > 0 for other in others for reaction in other.catabolism)

    fed = [p for p, own in enumerate(populations) if not any(is_made(s.pool, p) for s in own.substrates)]
    return fed or [0]


def _od_yield(fit: Fit) -> list[tuple[Quantity, list[Estimate]]]:
    """The OD of the whole culture."""
    study, chemistry = fit.study, stoichiometry(fit.study)
    read = [m for m, own in enumerate(study.measurements) if own.kind == "od" and own.population is None]
    if not read or not fit.problem.mask[:, read[0]].any():
        return []
    factor = fit.posterior["od_factor"]
    factor = factor.sel(od_factor_population="total") if "od_factor_population" in factor.dims else factor
    od = fit.extents @ chemistry.matrix[read[0]] / np.atleast_3d(factor.values)
    quantity = Quantity("od_yield", f"OD/{study.basis}", od / _used(fit), {"condition": study.conditions})
    return [(quantity, _marked(fit, quantity, read[:1]))]


def _product_yield(fit: Fit) -> list[tuple[Quantity, list[Estimate]]]:
    """The net change of each measured compound that a catabolic reaction makes."""
    study, chemistry = fit.study, stoichiometry(fit.study)
    supplied = {s.pool for p in fed_populations(study) for s in study.system.populations[p].substrates}
    made = np.delete(chemistry.matrix, chemistry.anabolic, axis=1).max(axis=1) > 0
    products = [
        m
        for m, own in enumerate(study.measurements)
        if made[m] and own.pool not in supplied and fit.problem.mask[:, m].any()
    ]
    if not products:
        return []
    in_moles = chemistry.matrix[products] * [[study.measurements[m].to_basis] for m in products]
    draws = (fit.extents @ in_moles.T / _used(fit)[..., None]).swapaxes(-1, -2)
    coords = {"product": tuple(study.measurement_names[m] for m in products), "condition": study.conditions}
    quantity = Quantity("product_yield", "mol/mol", draws, coords)
    return [(quantity, _marked(fit, quantity, products))]


def _used(fit: Fit) -> np.ndarray:
    """(chain, draw, condition): the supplied substrate that was used."""
    return np.asarray(by_condition(fit, "substrate_used")[..., fed_populations(fit.study)].sum(axis=-1))


def _marked(fit: Fit, quantity: Quantity, measurements: list[int]) -> list[Estimate]:
    """A ratio is known where its measurement was made, and the substrate used is known and clearly above zero."""
    study = fit.study
    fed = {study.system.populations[p].name for p in fed_populations(study)}
    unknown = {
        e.condition
        for e in fit.select("substrate_used")
        if e.population in (None, *fed) and (not e.identified or e.q95 > WIDEST_INTERVAL * e.q05)
    }
    seen = [np.bincount(study.condition_index, fit.problem.mask[:, m]) > 0 for m in measurements]
    pairs = zip(summarise_quantity(quantity), np.ravel(seen), strict=True)
    return [replace(e, identified=bool(measured) and e.condition not in unknown) for e, measured in pairs]
