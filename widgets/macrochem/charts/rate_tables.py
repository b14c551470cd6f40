"""The rates and phases of time courses as tables of text."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from macrochem.analysis.classical.slopes import culture_slopes, plain_slopes
from macrochem.analysis.derived.rates import SPECIFIC_RATES, phases
from macrochem.analysis.derived.yield_units import USUAL_UNIT, shown, yield_scale
from macrochem.analysis.words import assay, bound, rounding_error, scaled
from macrochem.charts import labels as words
from macrochem.charts.markup import Table, table
from macrochem.model.kinetics.growth import growth_rates, without_growth

if TYPE_CHECKING:
    from macrochem.model.results.fit import Fit
    from macrochem.model.results.quantities import Estimate

_NO_GROWTH = "did not grow"


def rate_table(fit: Fit) -> Table:
    """Each condition's growth rate beside the plain slope, with its doubling time and specific rates."""
    study, slopes, still = fit.study, culture_slopes(fit), without_growth(fit.study, fit.problem.mask)
    rows = []
    named = (
        *fit.select("doubling_time"),
        *shown(fit, "growth_phase_yield"),
        *(estimate for name in SPECIFIC_RATES for estimate in fit.select(name)),
    )
    by_condition: dict[str | None, list[Estimate]] = {}
    for estimate in named:
        by_condition.setdefault(estimate.condition, []).append(estimate)
    for growth in fit.select("growth_rate"):
        label = growth.condition or ""
        own = slopes[(np.array(study.culture_conditions) == label) & np.isfinite(slopes)]
        mean, interval = (_NO_GROWTH, "") if label in still and not growth.identified else _cells(growth)
        rows.append((label, "Growth rate (1/h)", mean, interval, words.figure(own.mean()) if own.size else ""))
        rows += [
            (label, words.with_unit(words.group_of(e) or words.quantity_name(e.quantity), e.unit), *_cells(e), "")
            for e in by_condition.get(label, ())
            if e.identified
        ]
    caption = (
        "Rates in the steepest exponential phase; uptake is negative. The plain slope is that of ln biomass over the "
        "same phase, averaged over cultures."
    )
    return table((study.condition_name, "Rate", "Mean", "90% interval", "Plain slope"), rows, caption)


def _cells(estimate: Estimate) -> tuple[str, str]:
    if not estimate.identified:
        return bound(estimate) or words.NOT_IDENTIFIED, ""
    error = rounding_error(estimate)
    return words.figure(estimate.mean, error), words.interval(estimate.q05, estimate.q95, error)


def slope_table(fit: Fit) -> Table:
    """Each culture's exponential phase and plain slope, for checking by hand."""
    study, slopes = fit.study, {slope.culture: slope for slope in plain_slopes(fit)}
    rates, rows = {e.condition: e for e in fit.select("growth_rate")}, []
    for i, growth in growth_rates(study, fit.problem.mask).items():
        ours, name = rates.get(study.conditions[i]), assay(study.measurement_names[growth.measurement])
        for c, grew in zip(growth.cultures.tolist(), growth.grew, strict=True):
            own = slopes.get(c)
            cells = (f"{own.start:.4g} to {own.end:.4g}", str(own.readings), words.figure(own.rate)) if own else None
            beside = _cells(ours)[0] if ours and grew else ""
            rows.append((study.cultures[c], name, *(cells or ("" if grew else _NO_GROWTH, "", "")), beside))
    phase = words.with_unit("Exponential phase", study.samples.time_unit if study.samples else "")
    headers = ("Culture", "Biomass", phase, "Readings", "Plain slope (1/h)", "Condition's rate (1/h)")
    caption = (
        "The least-squares slope of ln biomass over each culture's likeliest exponential phase. The condition's rate "
        "gives faint readings less weight, and allows for other ends of the phase."
    )
    return table(headers, rows, caption)


def phase_table(fit: Fit) -> Table:
    """The span, yield and specific rates of each phase of each condition."""
    study, found = fit.study, phases(fit)
    scale, rows = yield_scale(fit) if found else None, []
    for phase in found:
        made = phase.biomass_yield
        # The factor to a yield per product is that of the whole window, and does not hold for one phase.
        if made and scale and made.unit == USUAL_UNIT and scale.basis == "substrate":
            made = scaled(made, scale.typical(phase.condition), scale.label)
        named = [("Yield", made), ("Mean growth rate", phase.growth_rate)]
        named += [(words.group_of(rate), rate) for rate in phase.specific_rates]
        rows.append({words.with_unit(name, e.unit): "{} ({})".format(*_cells(e)) for name, e in named if e})
    columns = sorted(_keys(rows), key=lambda name: not name.startswith("Yield ("))
    label = study.condition_name if len(study.conditions) > 1 else ""
    span = words.with_unit("Span", study.samples.time_unit if study.samples else "")
    body = [
        (own.condition * bool(label), own.kind, f"{own.start:.4g} to {own.end:.4g}", *(row.get(c, "") for c in columns))
        for own, row in zip(found, rows, strict=True)
    ]
    caption = (
        f"Phases, {'as they were set' if found and all(own.stated for own in found) else 'from the samples'}, with 90% "
        "intervals. A rate is the change over the integral of the biomass, and uptake is negative."
    )
    return table((study.condition_name, "Phase", span, *columns), body, caption)


def _keys(rows: Iterable[Mapping[str, str]]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))
