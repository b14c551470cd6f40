"""The rates of time courses in words."""

from __future__ import annotations

from macrochem.analysis.derived.yield_units import shown
from macrochem.analysis.words import bound, figure, listing, where
from macrochem.model.kinetics.growth import without_growth
from macrochem.model.results.fit import Fit

_APART = 0.1  # The yield of growth is worth a sentence of its own if it differs from the net yield by this share.
METHODS = (
    "Each change over the window was estimated from all samples, by a Gaussian process in which a culture's "
    "measurements share one progress and may each depart from it. The growth rate is the slope of ln biomass over the "
    "steepest exponential phase, averaged over where that phase may begin and end. Unless stated, phases were "
    "delimited where the measurements changed their proportions or growth began or ceased. A specific rate is a "
    "compound's change over the time integral of the biomass; uptake is negative."
)


def rate_sentence(fit: Fit) -> str:
    """The growth rates in a few sentences, with the yield while the cells grow where that is not the net yield."""
    sentences = [_growth_rates(fit), _bounds(fit), _yield_of_growth(fit)]
    if still := without_growth(fit.study, fit.problem.mask):
        sentences.append(f"{listing(still) if len(fit.study.conditions) > 1 else 'The culture'} did not grow.")
    return " ".join(filter(None, sentences)) or "The samples do not give a growth rate."


def _growth_rates(fit: Fit) -> str:
    rates = sorted((e for e in fit.select("growth_rate") if e.identified), key=lambda e: e.mean)
    if not rates:
        return ""
    slow, fast = rates[0], rates[-1]
    hours = {e.condition: e.mean for e in fit.select("doubling_time")}
    if len(rates) == 1:
        return (
            f"The growth rate{where(fit.study, [fast.condition or ''])} is {fast.mean:.3g} per hour (90% interval "
            f"{fast.q05:.3g} to {fast.q95:.3g}), a doubling time of {hours[fast.condition]:.3g} hours."
        )
    return (
        f"The growth rate ranges from {slow.mean:.3g} per hour ({slow.condition}) to {fast.mean:.3g} "
        f"({fast.condition}): doubling times of {hours[slow.condition]:.3g} to {hours[fast.condition]:.3g} hours."
    )


def _bounds(fit: Fit) -> str:
    if not (bounded := [e for e in fit.select("growth_rate") if e.lower_bound is not None]):
        return ""
    least, place = min(bounded, key=lambda e: e.q05), where(fit.study, (e.condition or "" for e in bounded))
    return f"Growth{place} fell between two readings, at {bound(least)} per hour."


def _yield_of_growth(fit: Fit) -> str:
    net = {e.condition: e.mean for e in fit.select("yield")}
    apart = {e.condition for e in fit.select("growth_phase_yield") if abs(e.mean - net[e.condition]) > _APART * e.mean}
    warned = any(check.code == "window" for check in fit.warnings)
    found = [e for e in shown(fit, "growth_phase_yield") if warned and e.identified and e.condition in apart]
    if not found:
        return ""
    low, high = (figure(pick(e.mean for e in found)) for pick in (min, max))
    place = where(fit.study, (e.condition or "" for e in found))
    return f"While the cells grow, the yield{place} is {low}{f' to {high}' * (low != high)} {found[0].unit}."
