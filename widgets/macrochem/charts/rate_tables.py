"""The rates and phases of time courses as tables of text."""

from __future__ import annotations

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
_PLAIN_SLOPE = "The plain slope is that of ln biomass over the same phase, averaged over cultures."


def growth_table(fit: Fit) -> Table:
    """Each condition's growth rate beside the plain slope, in one row."""
    times = {e.condition: e for e in fit.select("doubling_time")}
    rows = [
        (label, *cells, words.figure(times[label].mean) if times[label].identified else "")
        for label, cells in _growth_cells(fit).items()
    ]
    headers = (fit.study.condition_name, "Growth rate (1/h)", "90% interval", "Plain slope (1/h)", "Doubling time (h)")
    return table(headers, rows, f"Growth in the steepest exponential phase. {_PLAIN_SLOPE}")


def rate_table(fit: Fit) -> Table:
    """Each condition's growth rate, doubling time, yield during growth and specific rates."""
    rows = {label: [(label, "Growth rate (1/h)", *cells)] for label, cells in _growth_cells(fit).items()}
    specific = (estimate for name in SPECIFIC_RATES for estimate in fit.select(name))
    for e in (*fit.select("doubling_time"), *shown(fit, "growth_phase_yield"), *specific):
        if e.identified and e.condition in rows:
            name = words.with_unit(words.group_of(e) or words.quantity_name(e.quantity), e.unit)
            rows[e.condition].append((e.condition, name, *_cells(e), ""))
    headers = (fit.study.condition_name, "Rate", "Mean", "90% interval", "Plain slope")
    caption = f"Rates in the steepest exponential phase; uptake is negative. {_PLAIN_SLOPE}"
    return table(headers, (row for own in rows.values() for row in own), caption)


def _growth_cells(fit: Fit) -> dict[str, tuple[str, str, str]]:
    """By condition: the growth rate, its interval and the plain slope."""
    study, slopes, still = fit.study, culture_slopes(fit), without_growth(fit.study, fit.problem.mask)
    found = {}
    for growth in fit.select("growth_rate"):
        label = growth.condition or ""
        own = slopes[(np.array(study.culture_conditions) == label) & np.isfinite(slopes)]
        mean, interval = (_NO_GROWTH, "") if label in still and not growth.identified else _cells(growth)
        found[label] = mean, interval, words.figure(own.mean()) if own.size else ""
    return found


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
    columns = sorted(
        dict.fromkeys(name for row in rows for name in row), key=lambda name: not name.startswith("Yield (")
    )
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
