"""Growth rate, doubling time and specific rates over the exponential phase.

A compound's specific rate is the growth rate times the compound's change per gram of new biomass. That ratio comes from
the fitted reactions, so the rates obey the element balances, and an unmeasured compound has one too.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from macrochem.analysis.derived.rates_checks import course_checks
from macrochem.analysis.derived.rates_phases import growth_rates
from macrochem.analysis.derived.rates_single import as_measured, impossible_runs
from macrochem.chemistry.compounds import MEDIUM
from macrochem.model.kinetics.course import Courses, courses
from macrochem.model.options import Options, resolve_options
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.study.study import Study

if TYPE_CHECKING:
    from macrochem.model.results.fit import Fit

__all__ = ["METHODS", "add_rates", "course_checks", "fitted_courses", "mark_rates", "rate_quantities", "rate_sentence"]

RATES = ("growth_rate", "doubling_time", "specific_rate")
METHODS = (
    "All samples within the window were used. Each measurement was regressed on the culture's progress, estimated from "
    "all measurements without a kinetic law; where their proportions changed, the net change between the ends of the "
    "window was used instead. Growth rates were obtained by fitting curves with and without a lag and a plateau to all "
    "measurements, and averaging them by their evidence. Specific rates are the growth rate times the fitted change of "
    "each compound per gram of new biomass; uptake is negative."
)


def fitted_courses(fit: Fit) -> Courses | None:
    return courses(fit.study, fit.study.observed(fit.options.drop, fit.options.replicates))


def add_rates(fit: Fit) -> Fit:
    """The fit with the rates of its time courses, if it has any."""
    study, mask = fit.study, fit.problem.mask
    quantities = rate_quantities(study, mask, fit.extents, fit.options.seed, fit.ash, fit.options)
    summaries = [estimate for quantity in quantities for estimate in summarise_quantity(quantity)]
    estimates = mark_rates(study, mask, [*fit.estimates, *summaries])[len(fit.estimates) :]
    return fit.with_results(quantities, estimates, course_checks(study, mask))


def rate_quantities(
    study: Study,
    mask: np.ndarray,
    extents: np.ndarray,
    seed: int,
    ash: float | np.ndarray,
    options: Options | None = None,
) -> list[Quantity]:
    """`extents` is (chain, draw, condition, reaction), and `ash` a number or (chain, draw).

    Without `options`, the study's own apply.
    """
    if (found := courses(study, mask)) is None:
        return []
    rng, rates, chemistry = np.random.default_rng(seed), growth_rates(found), stoichiometry(study)
    own = rates.draw(extents.shape[0] * extents.shape[1], rng).reshape(*extents.shape[:2], -1)
    # A condition without a time course is only known to be of the same order, and is marked as not identified.
    growth = np.median(own) * rng.lognormal(0, 1, extents.shape[:3])
    growth[..., rates.conditions] = own

    extents = as_measured(study, mask, options or resolve_options(study), extents, ash, rng)
    masses = np.array([population.biomass.molar_mass / 1000 for population in study.system.populations])
    grams = extents[..., chemistry.anabolic] @ masses / (1 - np.asarray(ash)[..., None])
    compounds = _compounds(study)
    specific = np.array(list(compounds.values())) @ (extents * (growth / grams)[..., None]).swapaxes(-1, -2)
    by_condition = {"condition": study.conditions}
    return [
        Quantity("growth_rate", "1/h", growth, by_condition),
        Quantity("doubling_time", "h", np.log(2) / growth, by_condition),
        Quantity("specific_rate", "mmol/g/h", specific, {"compound": tuple(compounds), **by_condition}),
    ]


def _compounds(study: Study) -> dict[str, np.ndarray]:
    """The coefficients (reaction) of every compound that takes part, the measured ones first and as they are named."""
    names = {m.pool: m.name for m in study.measurements if m.pool is not None}
    for species in study.system.species:
        if species.pool not in ("H2O", "H+", MEDIUM):
            names.setdefault(species.pool, species.name)
    reactions = stoichiometry(study).reactions
    rows = {name: np.array([reaction.coefficient(pool) for reaction in reactions]) for pool, name in names.items()}
    return {name: row for name, row in rows.items() if row.any()}


def mark_rates(study: Study, mask: np.ndarray, estimates: Iterable[Estimate]) -> tuple[Estimate, ...]:
    """Set `identified` on the rates, once it is set on the yields.

    A specific rate needs the growth rate, the mass of the biomass, and measurements that fix the compound's change.
    After a turn the fitted reactions are those of the whole window, and not of the exponential phase.
    """
    estimates = tuple(estimates)
    if (found := courses(study, mask)) is None:
        return estimates
    rates, chemistry, compounds = growth_rates(found), stoichiometry(study), _compounds(study)
    timed = {study.conditions[i] for i in rates.conditions[rates.identified]}
    turned = {study.culture_conditions[c] for c in found.readings.cultures[found.turned]}
    unweighed = {e.condition for e in estimates if e.quantity == "yield" and not e.identified}
    biomass = np.eye(len(chemistry.reactions))[chemistry.anabolic]
    fixed: dict[bytes, set[str]] = {}
    known, impossible = set(), impossible_runs(study, mask)
    for position, condition in enumerate(study.conditions):
        seen = mask[study.condition_index == position].any(axis=0) & chemistry.linear
        if seen.tobytes() not in fixed:
            rows = np.vstack([chemistry.matrix[seen], biomass])
            fixed[seen.tobytes()] = {name for name, row in compounds.items() if in_row_space(rows, row)}
        if condition in timed and condition not in turned and condition not in unweighed:
            # What is left of an impossible balance is no estimate of an unmeasured compound.
            measured = {name for name, on in zip(study.measurement_names, seen, strict=True) if on}
            names = fixed[seen.tobytes()] & measured if condition in impossible else fixed[seen.tobytes()]
            known |= {f"{name}:{condition}" for name in names}
    return tuple(
        replace(e, identified=e.index in known if e.quantity == "specific_rate" else e.condition in timed)
        if e.quantity in RATES
        else e
        for e in estimates
    )


def rate_sentence(fit: Fit) -> str:
    """The growth rates in a sentence."""
    rates = sorted((e for e in fit.select("growth_rate") if e.identified), key=lambda e: e.mean)
    if not rates:
        return "The samples do not give a growth rate."
    slow, fast = rates[0], rates[-1]
    if len(rates) == 1:
        return (
            f"The growth rate is {fast.mean:.3g} per hour (90% interval {fast.q05:.3g} to {fast.q95:.3g}), "
            f"a doubling time of {np.log(2) / fast.mean:.3g} hours."
        )
    return (
        f"The growth rate ranges from {slow.mean:.3g} per hour ({slow.condition}) to {fast.mean:.3g} "
        f"({fast.condition}): doubling times of {np.log(2) / slow.mean:.3g} to {np.log(2) / fast.mean:.3g} hours."
    )
