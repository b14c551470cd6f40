"""The rates and phases of time courses as tables of text."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrochem.analysis.derived.rates import RATES, fitted_courses
from macrochem.analysis.derived.rates_phases import find_phases
from macrochem.charts import labels as words
from macrochem.charts.markup import Table
from macrochem.charts.tables import table

if TYPE_CHECKING:
    from macrochem.model.results.fit import Fit


def rate_table(fit: Fit) -> Table:
    """The growth rate, doubling time and specific rates of each condition."""
    order = {condition: i for i, condition in enumerate(fit.study.conditions)}
    estimates = sorted((e for name in RATES for e in fit.select(name)), key=lambda e: order.get(e.condition or "", -1))
    rows = [
        (
            e.condition or "",
            words.with_unit(words.group_of(e) or words.quantity_name(e.quantity), e.unit),
            words.figure(e.mean, e.sd) if e.identified else words.NOT_IDENTIFIED,
            words.interval(e.q05, e.q95, e.sd) if e.identified else "",
        )
        for e in estimates
    ]
    caption = "Rates over the exponential phase. A compound's is per gram of dry weight, and uptake is negative."
    return table((fit.study.condition_name, "Rate", "Mean", "90% interval"), rows, caption)


def phase_table(fit: Fit) -> Table:
    """What was taken for each culture's lag, exponential phase and plateau."""
    found, samples = fitted_courses(fit), fit.study.samples
    rows = [
        (
            own.culture,
            f"{own.first:.3g} to {own.start:.3g}" if own.has_lag else "none seen",
            f"{own.start:.3g} to {own.end:.3g}",
            f"{own.end:.3g} to {own.last:.3g}" if own.has_plateau else "none seen",
            words.figure(own.growth_rate),
        )
        if own.growth_rate > 0
        else (own.culture, "", "no growth seen", "", "")
        for own in (find_phases(found) if found else [])
    ]
    caption = f"Phases of each culture's likeliest growth curve, in {samples.time_unit if samples else 'h'}."
    return table(("Culture", "Lag", "Exponential phase", "Plateau", "Growth rate (1/h)"), rows, caption)
