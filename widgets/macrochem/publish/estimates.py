"""The findings that every fit has without being asked: the yield and, where they apply, rates and maintenance."""

from __future__ import annotations

from macrochem.analysis.derived.prediction import predict
from macrochem.analysis.derived.rates import rate_sentence
from macrochem.analysis.derived.yield_units import shown_quantities
from macrochem.analysis.headline import maintenance_sentence, yield_sentence
from macrochem.analysis.words import bound, column
from macrochem.charts import labels as words
from macrochem.charts import tables
from macrochem.charts.estimates import estimate_chart, trend_chart
from macrochem.charts.maintenance import maintenance_chart
from macrochem.charts.rate_tables import growth_table, phase_table, rate_table, slope_table
from macrochem.charts.time_course import course_chart, growth_chart, rate_chart
from macrochem.model.results.fit import Fit
from macrochem.publish.blocks import Block, Exhibit, Finding, Value, exhibit
from macrochem.publish.paper_tables import units_table

# The supplement has a table of each, wherever the data identify it.
_FURTHER = ("total_biomass", "product_yield", "respiratory_quotient", "unaccounted", "yield_variation", "block_spread")


def subjects(fit: Fit) -> list[str]:
    rates = ["the growth rates"] if _has_rates(fit) else []
    return ["the yield", *rates, *(["maintenance"] if fit.select("maintenance") else [])]


def own_findings(fit: Fit) -> list[Finding]:
    findings = [_yield(fit)]
    if fit.study.samples is not None:
        findings.append(_rates(fit))
    if fit.select("maintenance"):
        findings.append(_maintenance(fit))
    return findings


def _yield(fit: Fit) -> Finding:
    details: list[Block] = []
    if _is_known(fit, "yield"):
        caption = "Biomass yield in other units, with 90% intervals. Grams of biomass are dry weight."
        details.append(exhibit("tbl-units", caption, units_table, Value("fit", fit)))
    main, *others = shown_quantities(fit)
    for quantity in others:
        details += _both(fit, quantity)
    details += [_table(fit, name) for name in _FURTHER if name not in others and _is_known(fit, name)]
    return Finding("Yield", yield_sentence(fit), _both(fit, main), details)


def _is_known(fit: Fit, quantity: str) -> bool:
    return any(estimate.identified for estimate in fit.select(quantity))


def _both(fit: Fit, quantity: str) -> list[Exhibit]:
    """A figure and a table. One number alone needs no figure."""
    figures = [_figure(fit, quantity)] if len(fit.select(quantity)) > 1 else []
    return [*figures, _table(fit, quantity)]


def _figure(fit: Fit, quantity: str) -> Exhibit:
    label, name, which = f"fig-{quantity}", words.quantity_name(quantity), Value(f'"{quantity}"', quantity)
    if _has_trend(fit):
        trend = predict(fit)
        if any(estimate.quantity == quantity for estimate in trend.estimates):
            return exhibit(label, f"{name}, with its trend.", trend_chart, Value("mc.predict(fit)", trend), which)
    return exhibit(label, f"{name} by {column(fit.study.condition_name)}.", estimate_chart, Value("fit", fit), which)


def _table(fit: Fit, quantity: str) -> Exhibit:
    return exhibit(f"tbl-{quantity}", "", tables.estimate_table, Value("fit", fit), Value(f'"{quantity}"', quantity))


def _has_trend(fit: Fit) -> bool:
    return any(block.correlations is not None for block in fit.problem.layout.blocks.values())


def _has_rates(fit: Fit) -> bool:
    return any(estimate.identified or bound(estimate) for estimate in fit.select("growth_rate"))


def _rates(fit: Fit) -> Finding:
    own = Value("fit", fit)
    details: list[Block] = [
        exhibit("fig-course", "The samples against time.", course_chart, own),
        exhibit("tbl-phases", "", phase_table, own),
    ]
    if not _has_rates(fit):
        return Finding("Rates", "", [], details)
    chart = exhibit("fig-rates", "Biomass against time, on a logarithmic scale.", rate_chart, own)
    table = exhibit("tbl-growth", "", growth_table, own)
    details += [
        exhibit("tbl-rates", "", rate_table, own),
        exhibit("tbl-slopes", "", slope_table, own),
        exhibit("fig-growth", "Biomass against the substrate that is left.", growth_chart, own),
    ]
    return Finding("Rates", rate_sentence(fit), [chart, table], details)


def _maintenance(fit: Fit) -> Finding:
    own = Value("fit", fit)
    found = [check.message for check in fit.checks if check.code == "maintenance" and check.status != "failed"]
    main = [
        exhibit("fig-maintenance", "Substrate uptake against growth rate.", maintenance_chart, own),
        exhibit("tbl-maintenance", "", tables.maintenance_table, own),
    ]
    return Finding("Maintenance", " ".join([maintenance_sentence(fit), *found]).strip(), main)
