"""A fit's result in a sentence or two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from macrochem.analysis.contrasts.contrast import rank_conditions
from macrochem.analysis.derived.yield_units import AS_READ, USUAL_UNIT, in_unit, main_quantity, shown
from macrochem.analysis.words import bound, centre, figure, listing, noun, place, rounding_error
from macrochem.model.kinetics.growth import without_growth
from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Estimate
from macrochem.study.factors import factor_levels

MOST_PRODUCTS = 3
_NO_REACTION = "No reaction was given: with one, the element balances could check and sharpen this."


def headline(fit: Fit) -> str:
    """The yield, and for a chemostat series its maximum."""
    return f"{yield_sentence(fit)} {maintenance_sentence(fit)}".strip()


def yield_sentence(fit: Fit) -> str:
    """The yield in the unit that the data allow, and over a numeric condition how much its highest value means."""
    quantity = main_quantity(fit)
    if quantity == "product_yield":
        return " ".join([*_products(fit), "These measurements do not determine the yield of biomass.", _NO_REACTION])
    yields = shown(fit, quantity)
    if any(e.identified for e in fit.select(quantity)) and not any(e.identified for e in yields):
        return f"{yield_sentence(in_unit(fit, USUAL_UNIT))} These measurements do not give it in {yields[0].unit}."
    populations = dict.fromkeys(estimate.population for estimate in yields)
    sentences = [
        _range(fit, [e for e in yields if e.population == name], noun(quantity) + (f" of {name}" if name else ""))
        for name in populations
    ]
    sentences += _without_grams(fit, quantity)
    ranked = len(factor_levels(fit.study)) == 1 and fit.study.condition_values is not None and len(populations) == 1
    # In a chemostat series the question is the maximum that the yield approaches, not which rate came out highest.
    ranked &= fit.options.biomass_yield != "shared" and not fit.options.yield_by and not fit.select("maintenance")
    if ranked and len(yields) > 2 and all(estimate.identified for estimate in yields):
        sentences += [ranking.sentence for ranking in rank_conditions(fit, quantity)]
    return " ".join(sentences if fit.study.system.is_balanced else [*sentences, *_products(fit), _NO_REACTION])


def maintenance_sentence(fit: Fit) -> str:
    """Pirt's two numbers, or nothing unless the fit has one series and determines both."""
    pairs = list(zip(shown(fit, "max_yield"), fit.select("maintenance"), strict=False))
    if len(pairs) != 1 or not all(estimate.identified for estimate in pairs[0]):
        return ""
    most, upkeep = pairs[0]
    return f"The maximum yield is {_value(most, most.unit)}, and maintenance takes {_value(upkeep, upkeep.unit)}."


def _without_grams(fit: Fit, main: str) -> list[str]:
    """That a yield in grams is missing or, where it is only bounded, the yield in OD or cells."""
    if main in AS_READ:
        return ["These measurements do not give it in grams."]
    if any(estimate.identified for estimate in fit.select("yield")) or len(fit.study.system.populations) > 1:
        return []
    known = [name for name in AS_READ if any(estimate.identified for estimate in fit.select(name))]
    return [_range(fit, fit.select(name), noun(name)) for name in known[:1]]


def _products(fit: Fit) -> list[str]:
    """The yields of the main products."""
    made: dict[str, list[Estimate]] = {}
    for estimate in fit.select("product_yield"):
        if estimate.identified:
            made.setdefault(estimate.index.removesuffix(f":{estimate.condition}"), []).append(estimate)
    largest = sorted(made, key=lambda name: -max(estimate.mean for estimate in made[name]))[:MOST_PRODUCTS]
    return [_range(fit, made[name], f"yield of {name}") for name in largest]


def _range(fit: Fit, estimates: Sequence[Estimate], subject: str) -> str:
    known, unit = [estimate for estimate in estimates if estimate.identified], estimates[0].unit
    still = without_growth(fit.study, fit.problem.mask) if len(known) < len(estimates) else ()
    if not known:
        if len(still) == len(fit.study.conditions):
            return f"The cultures did not grow, so there is no {subject}."
        if all(estimate.upper_bound is not None for estimate in estimates):
            highest = max(estimates, key=lambda estimate: estimate.upper_bound or 0.0)
            ceiling = bound(replace(highest, lower_bound=None))
            return f"These measurements only bound the {subject}: it is {ceiling} {unit}."
        return f"These measurements do not determine the {subject}."
    low, high = (pick(known, key=centre) for pick in (min, max))
    if abs(high.mean - low.mean) <= 1e-9 * abs(high.mean):
        where = f" {_place(fit, low)}" if len(known) == 1 < len(fit.study.conditions) else ""
        text = f"The {subject} is {_value(low, unit, explained=True)}{where}."
    else:
        text = (
            f"The {subject} ranges from {_value(low, unit, explained=True)} {_place(fit, low)} "
            f"to {_value(high)} {_place(fit, high)}."
        )
    unknown = [estimate for estimate in estimates if not estimate.identified]
    if idle := [estimate for estimate in unknown if estimate.condition in still]:
        text += f" The cultures did not grow {listing((_place(fit, estimate) for estimate in idle), most=4)}."
    if lacking := [estimate for estimate in unknown if estimate not in idle]:
        state = "only bounded" if all(map(bound, lacking)) else "not determined"
        text += f" It is {state} {listing((_place(fit, estimate) for estimate in lacking), most=4)}."
    return text


def _value(estimate: Estimate, unit: str = "", *, explained: bool = False) -> str:
    error = rounding_error(estimate)
    middle, low, high = (figure(value, error) for value in (centre(estimate), estimate.q05, estimate.q95))
    return f"{middle}{f' {unit}' if unit else ''} ({'90% interval ' if explained else ''}{low} to {high})"


def _place(fit: Fit, estimate: Estimate) -> str:
    return " ".join(place(name, own[estimate.condition or ""]) for name, own in factor_levels(fit.study).items())
