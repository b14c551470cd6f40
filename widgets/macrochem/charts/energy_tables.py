"""A fit's yields beside their energy, and in other units. The command line uses these, so there is no Altair."""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrochem.analysis.contrasts.words import span_text
from macrochem.analysis.derived.yield_units import yield_units, yields
from macrochem.analysis.words import bound, centre, figure
from macrochem.charts import labels as words
from macrochem.charts.markup import Table, table

if TYPE_CHECKING:
    from collections.abc import Sequence

    from macrochem.analysis.derived.energetics import Energetics, EnergyBalance
    from macrochem.chemistry.heijnen import Expectation
    from macrochem.model.results.fit import Fit
    from macrochem.model.results.quantities import Estimate


def energetics_table(result: Energetics) -> Table:
    rows = [
        (
            balance.biomass_yield.population or "",
            balance.biomass_yield.condition or "",
            with_interval(balance.biomass_yield),
            expectation(balance.expected),
            with_interval(balance.dissipation),
            f"{balance.expected_dissipation:.0f}",
            _warning(balance),
        )
        for balance in result.shown
    ]
    figures = ("Yield", "Expected yield", "Dissipation", "Expected dissipation", "Warning")
    caption = (
        f"Yield ({result.unit}) and Gibbs energy dissipated (kJ/C-mol, at 25 °C and pH 7) with 90% intervals, "
        "each beside what Heijnen's correlation expects."
    )
    return table(("Population", result.study.condition_name, *figures), rows, caption)


def _warning(balance: EnergyBalance) -> str:
    if balance.forbidden:
        return "forbidden by the second law"
    return "far above expected" if balance.too_high else "far below expected" if balance.too_low else ""


def yield_units_table(fit: Fit, units: Sequence[str] | None = None) -> Table:
    """The yields in each of `units`, by default all that apply."""
    rows = [
        (estimate.unit, estimate.population or "", estimate.condition or "", with_interval(estimate))
        for unit in units or yield_units(fit)
        for estimate in yields(fit, unit)
    ]
    headers = ("Unit", "Population", fit.study.condition_name, "Yield")
    return table(
        headers, list(dict.fromkeys(rows)), "Biomass yield in other units, with 90% intervals. g is dry weight."
    )


def with_interval(estimate: Estimate) -> str:
    if not estimate.identified:
        return bound(estimate) or words.NOT_IDENTIFIED
    return span_text(centre(estimate), estimate.q05, estimate.q95)


def expectation(expected: Expectation | None) -> str:
    if expected is None:
        return ""
    value = figure(expected.value, expected.value)
    if expected.needs_low_products:
        return f"up to about {value}"
    return f"{value} ({words.interval(expected.low, expected.high, expected.value)})"
