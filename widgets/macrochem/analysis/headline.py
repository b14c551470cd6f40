"""A fit's result in a sentence or two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from macrochem.analysis.contrasts.contrast import rank_conditions
from macrochem.analysis.derived.yield_units import AS_READ, USUAL_UNIT, in_unit, main_quantity, shown
from macrochem.analysis.words import bound, centre, figure, listing, noun, place, rounding_error
from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Estimate
from macrochem.study.factors import factor_levels

MOST_PRODUCTS = 3


def headline(fit: Fit) -> str:
    """The yield, and for a chemostat series its maximum."""
    return f"{yield_sentence(fit)} {maintenance_sentence(fit)}".strip()


def yield_sentence(fit: Fit) -> str:
    """The yield in the unit that the data allow, and over a numeric condition how much its highest value means."""
    quantity = main_quantity(fit)
    yields = shown(fit, quantity)
    if any(e.identified for e in fit.select(quantity)) and not any(e.identified for e in yields):
        return f"{yield_sentence(in_unit(fit, USUAL_UNIT))} These measurements do not give it in {yields[0].unit}."
    populations = dict.fromkeys(estimate.population for estimate in yields)
    sentences = [
        _range(fit, [e for e in yields if e.population == name], noun(quantity) + (f" of {name}" if name else ""))
        for name in populations
    ]
    ranked = len(factor_levels(fit.study)) == 1 and fit.study.condition_values is not None and len(populations) == 1
    # In a chemostat series the question is the maximum that the yield approaches, not which rate came out highest.
    ranked &= fit.options.biomass_yield != "shared" and not fit.options.yield_by and not fit.select("maintenance")
    if ranked and len(yields) > 2 and all(estimate.identified for estimate in yields):
        sentences += [ranking.sentence for ranking in rank_conditions(fit, quantity)]
    return " ".join([*sentences, *_as_measured(fit, quantity)])


def maintenance_sentence(fit: Fit) -> str:
    """Pirt's two numbers, or nothing unless the fit has one series and determines both."""
    pairs = list(zip(shown(fit, "max_yield"), fit.select("maintenance"), strict=False))
    if len(pairs) != 1 or not all(estimate.identified for estimate in pairs[0]):
        return ""
    most, upkeep = pairs[0]
    return f"The maximum yield is {_value(most, most.unit)}, and maintenance takes {_value(upkeep, upkeep.unit)}."


def _as_measured(fit: Fit, main: str) -> list[str]:
    """What stands in for a yield in grams that is missing or only bounded, and the products of an unknown reaction."""
    sentences = []
    if not any(estimate.identified for estimate in fit.select("yield")):
        known = [name for name in AS_READ if any(estimate.identified for estimate in fit.select(name))]
        if main in known:
            sentences.append("These measurements do not give it in grams.")
        elif known and len(fit.study.system.populations) == 1:
            sentences.append(_range(fit, fit.select(known[0]), noun(known[0])))
    if not fit.study.system.is_balanced:
        made: dict[str, list[Estimate]] = {}
        for estimate in fit.select("product_yield"):
            if estimate.identified:
                made.setdefault(estimate.index.removesuffix(f":{estimate.condition}"), []).append(estimate)
        largest = sorted(made, key=lambda name: -max(estimate.mean for estimate in made[name]))[:MOST_PRODUCTS]
        sentences += [_range(fit, made[name], f"yield of {name}", explained=False) for name in largest]
        sentences.append("No reaction was given: with one, the element balances could check and sharpen this.")
    return sentences


def _range(fit: Fit, estimates: Sequence[Estimate], subject: str, *, explained: bool = True) -> str:
    known, unit = [estimate for estimate in estimates if estimate.identified], estimates[0].unit
    if not known:
        if all(estimate.upper_bound is not None for estimate in estimates):
            highest = max(estimates, key=lambda estimate: estimate.upper_bound or 0.0)
            ceiling = bound(replace(highest, lower_bound=None))
            return f"These measurements only bound the {subject}: it is {ceiling} {unit}."
        return f"These measurements do not determine the {subject}."
    low, high = (pick(known, key=centre) for pick in (min, max))
    if abs(high.mean - low.mean) <= 1e-9 * abs(high.mean):
        where = f" {_place(fit, low)}" if len(known) == 1 < len(fit.study.conditions) else ""
        text = f"The {subject} is {_value(low, unit, explained=explained)}{where}."
    else:
        text = (
            f"The {subject} ranges from {_value(low, unit, explained=explained)} {_place(fit, low)} "
            f"to {_value(high)} {_place(fit, high)}."
        )
    if lacking := [estimate for estimate in estimates if not estimate.identified]:
        state = "only bounded" if all(map(bound, lacking)) else "not determined"
        text += f" It is {state} {listing((_place(fit, estimate) for estimate in lacking), most=4)}."
    return text


def _value(estimate: Estimate, unit: str = "", *, explained: bool = False) -> str:
    error = rounding_error(estimate)
    middle, low, high = (figure(value, error) for value in (centre(estimate), estimate.q05, estimate.q95))
    return f"{middle}{f' {unit}' if unit else ''} ({'90% interval ' if explained else ''}{low} to {high})"


def _place(fit: Fit, estimate: Estimate) -> str:
    return " ".join(place(name, own[estimate.condition or ""]) for name, own in factor_levels(fit.study).items())
