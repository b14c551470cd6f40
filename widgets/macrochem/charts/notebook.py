"""Results as static HTML for a notebook. It needs no script, so it survives saving, and takes the page's colours."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from macrochem.analysis.checks.sensitivity import Sensitivity
from macrochem.analysis.classical.regression import Regression
from macrochem.analysis.compare.comparison import Comparison
from macrochem.analysis.contrasts.results import Contrasts
from macrochem.analysis.derived.energetics import Energetics
from macrochem.analysis.derived.prediction import Trend
from macrochem.analysis.derived.rates import rate_sentence
from macrochem.analysis.derived.yield_units import shown_quantities
from macrochem.analysis.headline import headline
from macrochem.analysis.planning.designs import Plan
from macrochem.analysis.planning.uncertainty import Uncertainty, uncertainty
from macrochem.charts import tables
from macrochem.charts.checks import sensitivity_chart
from macrochem.charts.comparison import comparison_chart, regression_chart
from macrochem.charts.contrasts import best_chart, contrast_chart
from macrochem.charts.energetics import energetics_chart
from macrochem.charts.energy_tables import energetics_table
from macrochem.charts.estimates import estimate_chart, trend_chart
from macrochem.charts.export import ChartError, to_svg
from macrochem.charts.labels import count
from macrochem.charts.maintenance import maintenance_chart
from macrochem.charts.markup import Table, escape_html
from macrochem.charts.planning import plan_chart
from macrochem.charts.spec import Chart
from macrochem.charts.theme import ORANGE
from macrochem.charts.time_course import course_chart, rate_chart
from macrochem.charts.uncertainty import uncertainty_chart
from macrochem.model.results.fit import Check, Fit
from macrochem.study.study import Study


def to_html(result: object) -> str:
    match result:
        case Study():
            size = f"{count(len(result.cultures), 'culture')} in {count(len(result.conditions), 'condition')}"
            parts = [_heading(result.name), _paragraph(f"{size}. {result.credit}")]
            parts += [_table(tables.reaction_table(result.system)), _table(tables.data_table(result))]
            parts += [_figure(course_chart(result))] if result.samples is not None else []
            parts += map(_paragraph, result.notes)
        case Fit():
            parts = [_heading(result.study.name), _paragraph(headline(result)), *_warnings(result.warnings)]
            parts.append(_beside(_table(tables.estimate_table(result)), _figure(estimate_chart(result))))
            if "product_yield" in shown_quantities(result)[1:]:
                parts.append(_table(tables.estimate_table(result, "product_yield")))
            if result.study.samples is not None:
                parts += [_paragraph(rate_sentence(result)), _figure(rate_chart(result) or course_chart(result))]
            if result.select("maintenance"):
                parts.append(_beside(_table(tables.maintenance_table(result)), _figure(maintenance_chart(result))))
            if (split := uncertainty(result)).overall:
                parts.append(_paragraph(split.sentence))
            parts.append(_routine(result))
        case Uncertainty():
            parts = [_paragraph(result.sentence)]
            if result.overall:
                parts.append(_beside(_table(tables.uncertainty_table(result)), _figure(uncertainty_chart(result))))
        case Contrasts():
            parts = [_paragraph(result.verdict), *_warnings(result.warnings)]
            parts += [_contrasts(result, quantity) for quantity in result.quantities]
            if (best := tables.best_table(result)).rows:
                parts.append(_beside(_table(best), _figure(best_chart(result))))
            parts += map(_paragraph, result.notes)
        case Comparison():
            parts = [_paragraph(result.verdict), *_warnings(result.warnings)]
            parts += [_contrasts(result.effects)] if result.effects else []
            parts.append(_beside(_table(tables.comparison_table(result)), _figure(comparison_chart(result))))
            parts.append(_paragraph(result.method))
        case Energetics():
            parts = (
                _warnings([replace(result.check, message=result.sentence)])
                if result.check.status == "failed"
                else [_paragraph(result.sentence)]
            )
            if result.applies:
                parts.append(_beside(_table(energetics_table(result)), _figure(energetics_chart(result))))
        case Sensitivity():
            parts = [_paragraph(result.check.message)]
            parts.append(_beside(_table(tables.sensitivity_table(result)), _figure(sensitivity_chart(result))))
        case Regression():
            parts = _warnings(result.warnings)
            parts.append(_beside(_table(tables.regression_table(result)), _figure(regression_chart(result))))
            if result.models:
                parts += [_paragraph(result.verdict), _table(tables.comparison_table(result))]
        case Trend():
            quantities = dict.fromkeys(estimate.quantity for estimate in result.estimates)
            parts = _warnings((*result.warnings, *result.fit.warnings))
            figures = [_figure(trend_chart(result, quantity)) for quantity in quantities]
            parts.append(_beside(_table(tables.trend_table(result)), *figures))
        case Plan():
            parts = [
                _paragraph(result.verdict),
                _beside(_table(tables.plan_table(result)), _figure(plan_chart(result))),
            ]
            parts += [_table(tables.worth_table(result))] if result.worth else []
        case _:
            raise TypeError(f"{type(result).__name__} has no HTML form.")
    # The class keeps MathJax from reading a dollar sign in a label as mathematics.
    return f'<div class="macrochem tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _routine(fit: Fit) -> str:
    """What needs no action, folded away under a count of it."""
    rest = replace(fit, checks=tuple(check for check in fit.checks if check.status != "failed"))
    untested = sum(check.status == "untested" for check in rest.checks)
    counts = [f"{count(len(rest.checks) - untested, 'check')} passed"]
    counts += [f"{untested} could not be tested"] * bool(untested)
    counts += [f"{count(len(fit.study.notes), 'note')} on reading the table"] * bool(fit.study.notes)
    body = _table(tables.check_table(rest)) + "".join(map(_paragraph, fit.study.notes))
    return f'<details><summary style="cursor:pointer;display:list-item">{"; ".join(counts)}</summary>{body}</details>'


def _contrasts(result: Contrasts, quantity: str | None = None) -> str:
    return _beside(_table(tables.contrast_table(result, quantity)), _figure(contrast_chart(result, quantity)))


def _heading(text: str) -> str:
    return f"<p><strong>{escape_html(text)}</strong></p>"


def _paragraph(text: str) -> str:
    return f'<p style="max-width:60em">{escape_html(text)}</p>'


def _warnings(warnings: Iterable[Check]) -> list[str]:
    style = f"max-width:60em;border-left:4px solid {ORANGE};background:{ORANGE}22;padding:.4em .8em;margin:.5em 0"
    return [f'<p style="{style}"><strong>Warning.</strong> {escape_html(check.message)}</p>' for check in warnings]


def _table(table: Table) -> str:
    caption = '<caption style="caption-side:top;text-align:left;color:inherit;padding:.3em 0">'
    markup = table.html().replace("<caption>", caption).replace("<table>", '<table style="margin-left:0">')
    return f'<div style="max-height:26em;max-width:100%;overflow:auto">{markup}</div>'


def _figure(chart: Chart) -> str:
    try:
        svg = to_svg(chart, inline=True).replace("<svg ", '<svg style="max-width:100%;height:auto" ', 1)
    except ChartError as error:
        return _paragraph(str(error))
    return f'<div role="img" aria-label="{escape_html(str(chart.description))}">{svg}</div>'


def _beside(*parts: str) -> str:
    return f'<div style="display:flex;flex-wrap:wrap;gap:.5em 2em;align-items:flex-start">{"".join(parts)}</div>'
