"""A fit's result in a sentence or two."""

from __future__ import annotations

from dataclasses import replace

from macrochem.analysis.contrasts.contrast import contrast
from macrochem.analysis.words import bound, figure, listing
from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Estimate
from macrochem.study.factors import as_numbers, factor_levels


def headline(fit: Fit) -> str:
    """The yield, and over a numeric condition how much its highest value means."""
    yields = fit.select("yield")
    populations = dict.fromkeys(estimate.population for estimate in yields)
    sentences = [_yields(fit, [e for e in yields if e.population == name], name) for name in populations]
    ranked = len(factor_levels(fit.study)) == 1 and fit.study.condition_values is not None and len(populations) == 1
    # In a chemostat series the question is the maximum that the yield approaches, not which rate came out highest.
    ranked &= fit.options.biomass_yield != "shared" and not fit.options.yield_by and not fit.select("maintenance")
    if ranked and len(yields) > 2 and all(estimate.identified for estimate in yields):
        # One reference keeps this quick, and the ranking does not depend on it.
        found = contrast(fit, reference=fit.study.conditions[0], quantity="yield")
        sentences += [ranking.sentence for ranking in found.rankings]
    return " ".join([*sentences, *_maintenance(fit)])


def _yields(fit: Fit, estimates: list[Estimate], population: str | None) -> str:
    subject = f"yield of {population}" if population else "yield"
    known, unit = [estimate for estimate in estimates if estimate.identified], estimates[0].unit
    if not known:
        if all(estimate.upper_bound is not None for estimate in estimates):
            highest = max(estimates, key=lambda estimate: estimate.upper_bound or 0.0)
            ceiling = bound(replace(highest, lower_bound=None))
            return f"These measurements only bound the {subject}: it is {ceiling} {unit}."
        return f"These measurements do not determine the {subject}."
    low, high = (pick(known, key=lambda estimate: estimate.mean) for pick in (min, max))
    if abs(high.mean - low.mean) <= 1e-9 * high.mean:
        where = f" {_place(fit, low)}" if len(known) == 1 < len(estimates) else ""
        text = f"The {subject} is {_value(low, unit, explained=True)}{where}."
    else:
        text = (
            f"The {subject} ranges from {_value(low, unit, explained=True)} {_place(fit, low)} "
            f"to {_value(high)} {_place(fit, high)}."
        )
    if lacking := [estimate.condition or "" for estimate in estimates if not estimate.identified]:
        bounded = all(estimate.identified or bound(estimate) for estimate in estimates)
        state = "only bounded" if bounded else "not determined"
        text += f" It is {state} for {fit.study.condition_name} {listing(lacking, most=4)}."
    return text


def _maintenance(fit: Fit) -> list[str]:
    pairs = list(zip(fit.select("max_yield"), fit.select("maintenance"), strict=False))
    if len(pairs) != 1 or not all(estimate.identified for estimate in pairs[0]):
        return []
    most, upkeep = pairs[0]
    return [f"The maximum yield is {_value(most, most.unit)}, and maintenance takes {_value(upkeep, upkeep.unit)}."]


def _value(estimate: Estimate, unit: str = "", *, explained: bool = False) -> str:
    mean, low, high = (figure(value, estimate.sd) for value in (estimate.mean, estimate.q05, estimate.q95))
    return f"{mean}{f' {unit}' if unit else ''} ({'90% interval ' if explained else ''}{low} to {high})"


def _place(fit: Fit, estimate: Estimate) -> str:
    factors = factor_levels(fit.study).items()
    levels = [(name, own[estimate.condition or ""]) for name, own in factors]
    return " ".join(f"at {name} {level}" if as_numbers([level]) else f"in {level}" for name, level in levels)
