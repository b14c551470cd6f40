"""The growth rate, the yield while the cells grow, and the specific rates of the exponential phase.

In that phase a compound's specific rate is the growth rate times its change per new biomass. A compound that was not
measured gets the rate that the reactions give it, where the measured ones fix that.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from macrochem.analysis.derived.rates.checks import course_checks
from macrochem.analysis.derived.rates.course import DRAWS, Course, courses
from macrochem.analysis.derived.rates.ratios import Biomass, Ratios
from macrochem.chemistry.compounds import MEDIUM
from macrochem.model.kinetics.growth import COMPONENTS, Growth
from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.study.study import Study

SPECIFIC_RATES = ("specific_rate", "specific_rate_per_od", "specific_rate_per_cell")
_BACKWARDS = 0.05  # A reaction that runs backwards by this share of the fastest shows that the reactions do not fit.
_TRACE = 0.05  # Of the largest rate. A smaller one weighs no more than this when spare measurements are reconciled.


@dataclass
class _Found:
    """The draws of one quantity that the data give, by compound (or None) and condition."""

    unit: str
    draws: dict[tuple[str | None, int], np.ndarray] = field(default_factory=dict)


def add_rates(fit: Fit) -> Fit:
    """The fit with the rates of its time courses, if it has any."""
    study, mask = fit.study, fit.problem.mask
    if not (found := courses(study, mask)):
        return fit
    ratios = Ratios(fit, np.random.default_rng(fit.options.seed))
    results = {"growth_rate": _Found("1/h"), "doubling_time": _Found("h"), "specific_rate": _Found("mmol/g/h")}
    for course in found:
        _add_condition(results, course, ratios)
    quantities, estimates = [], []
    unresolved = {course.label for course in found if course.growth and not course.growth.resolved}
    for name, result in results.items():
        quantity, known = _quantity(name, result, ratios)
        quantities.append(quantity)
        for estimate, is_known in zip(summarise_quantity(quantity), known, strict=True):
            estimates.append(_marked(estimate, is_known, estimate.condition in unresolved))
    return fit.with_results(quantities, estimates, course_checks(study, mask))


def _add_condition(results: dict[str, _Found], course: Course, ratios: Ratios) -> None:
    growth, biomass, i = course.growth, ratios.biomass(course), course.condition
    if growth is None or not growth.grew.any():
        return
    # Each of the course's draws goes with one component of the growth rate, and so with one exponential phase.
    component = np.arange(DRAWS) * COMPONENTS // DRAWS
    rate = np.exp(ratios.rng.normal(*(part[component][ratios.picks] for part in (growth.mean, growth.sd))))
    results["growth_rate"].draws[None, i], results["doubling_time"].draws[None, i] = rate, np.log(2) / rate
    if biomass is None:
        return
    if (phase := course.growth_phase) and (draws := ratios.molar_yield(course, phase.drawn, biomass)) is not None:
        results.setdefault("growth_phase_yield", _Found("C-mol/mol")).draws[None, i] = draws
    if growth.resolved:
        name, unit, scale = ratios.specific(biomass)
        per_biomass = _per_biomass(course, growth, component, biomass, ratios)
        for compound, draws in per_biomass.items():
            results.setdefault(name, _Found(unit)).draws[compound, i] = rate * draws * scale


def _per_biomass(
    course: Course, growth: Growth, component: np.ndarray, biomass: Biomass, ratios: Ratios
) -> dict[str, np.ndarray]:
    """Each compound's change in the exponential phase, in mmol per unit of new biomass as it was read."""
    study, change = course.study, course.change(course.nearest(growth.phases[component].T))
    change = change[:, ~np.isin(course.cultures, growth.cultures[~growth.grew])]
    measured = {}
    for m, measurement in enumerate(study.measurements):
        ratio = ratios.pooled(change[..., m], change[..., biomass.measurement]) if measurement.pool else None
        if ratio is not None:
            measured[measurement.name] = ratio * ratios.to_basis[m]
    if biomass.grams is None or not measured:
        return measured
    return _by_reactions(study, measured, biomass.grams * biomass.organic) | measured


def _by_reactions(study: Study, measured: Mapping[str, np.ndarray], grams: np.ndarray) -> dict[str, np.ndarray]:
    """The changes of the other compounds, from the extents that come nearest to the measured ones and to `grams`."""
    rows, fixed = _fixed_by(study, tuple(measured))
    if not fixed:
        return {}
    values = np.array([*measured.values(), grams])
    sizes = np.abs(values.mean(axis=1))
    sizes[:-1] = np.maximum(sizes[:-1], _TRACE * sizes[:-1].max())
    extents = np.linalg.pinv(rows / sizes[:, None]) @ (values / sizes[:, None])
    mean = extents.mean(axis=1)
    if np.linalg.matrix_rank(rows) == len(mean) and (mean + 2 * extents.std(axis=1) < -_BACKWARDS * mean.max()).any():
        return {}
    return {name: _compounds(study)[name] @ extents for name in fixed}


@lru_cache(maxsize=32)
def _fixed_by(study: Study, measured: tuple[str, ...]) -> tuple[np.ndarray, tuple[str, ...]]:
    """What each reaction does to these compounds and to the grams of biomass, and the compounds that this fixes."""
    chemistry, compounds = stoichiometry(study), _compounds(study)
    grams = np.zeros(len(chemistry.reactions))
    grams[chemistry.anabolic] = [population.biomass.molar_mass / 1000 for population in study.system.populations]
    rows = np.array([*(compounds[name] for name in measured), grams])
    return rows, tuple(name for name, row in compounds.items() if name not in measured and in_row_space(rows, row))


@lru_cache(maxsize=8)
def _compounds(study: Study) -> dict[str, np.ndarray]:
    """The coefficients (reaction) of the measured compounds, and then of the others that take part."""
    reactions, measured = stoichiometry(study).reactions, {m.pool: m.name for m in study.measurements if m.pool}
    names = dict(measured)
    for species in study.system.species if study.system.is_balanced else ():
        if species.pool not in ("H2O", "H+", MEDIUM):
            names.setdefault(species.pool, species.name)
    rows = {pool: np.array([reaction.coefficient(pool) for reaction in reactions]) for pool in names}
    return {names[pool]: row for pool, row in rows.items() if row.any() or pool in measured}


def _quantity(name: str, found: _Found, ratios: Ratios) -> tuple[Quantity, list[bool]]:
    """With whether each of its numbers is known. The others get vague draws, since the posterior can hold no gaps."""
    study, coords = ratios.fit.study, {"condition": ratios.fit.study.conditions}
    compounds: tuple[str | None, ...] = (None,)
    if name in SPECIFIC_RATES:
        coords = {"compound": tuple(_compounds(study)), **coords}
        compounds = coords["compound"]
    vague = (ratios.rng.normal if name in SPECIFIC_RATES else ratios.rng.lognormal)(0, 1, ratios.count)
    places = [(compound, i) for compound in compounds for i in range(len(study.conditions))]
    shape = (ratios.fit.posterior.sizes["chain"], -1, *map(len, coords.values()))
    draws = np.array([found.draws.get(place, vague) for place in places]).T.reshape(shape)
    return Quantity(name, found.unit, draws, coords), [place in found.draws for place in places]


def _marked(estimate: Estimate, known: bool, unresolved: bool) -> Estimate:
    """Growth that fell between two readings was at least as fast as the line between them."""
    if known and unresolved and estimate.quantity == "growth_rate":
        return replace(estimate, identified=False, lower_bound=estimate.q05)
    if known and unresolved and estimate.quantity == "doubling_time":
        return replace(estimate, identified=False, upper_bound=estimate.q95)
    return replace(estimate, identified=known)
