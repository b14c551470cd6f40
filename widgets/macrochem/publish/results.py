"""The sections for what the user asked beyond the fit: comparisons, differences, a plan and the rest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from macrochem.analysis.checks.sensitivity import Sensitivity
from macrochem.analysis.classical.regression import Regression
from macrochem.analysis.compare.comparison import Comparison
from macrochem.analysis.contrasts.results import Contrasts
from macrochem.analysis.derived.prediction import Trend
from macrochem.analysis.planning.designs import Plan
from macrochem.charts import tables
from macrochem.charts.checks import sensitivity_chart
from macrochem.charts.comparison import comparison_chart, contribution_chart, regression_chart
from macrochem.charts.contrasts import best_chart, contrast_chart
from macrochem.charts.labels import quantity_name
from macrochem.charts.planning import plan_chart, worth_chart
from macrochem.errors import InputError
from macrochem.model.results.fit import Fit
from macrochem.publish.blocks import Block, Exhibit, Paragraph, Sections, exhibit, warnings


def check_results(results: Any) -> list[Any]:
    """One result or several, as a list. None is skipped, so that a widget's empty result can be passed as it is."""
    several = isinstance(results, Iterable) and not isinstance(results, (str, *_SECTIONS))
    found = [result for result in (results if several else [results]) if result is not None]
    for result in found:
        if type(result) not in _SECTIONS:
            raise InputError(
                f"results: a report cannot show a {type(result).__name__}. Give what compare, contrast, plan, "
                "predict, regress or sensitivity returned."
            )
    return found


def result_sections(fit: Fit, results: Iterable[Any]) -> Sections:
    sections: Sections = {}
    seen: Counter[type] = Counter()
    for result in sorted(results, key=lambda result: list(_SECTIONS).index(type(result))):
        heading, describe = _SECTIONS[type(result)]
        fits = result.fits.values() if isinstance(result, Comparison) else [getattr(result, "fit", fit)]
        if any(other.study.data_hash != fit.study.data_hash for other in fits):
            raise InputError(f'The result for "{heading}" is of another study than the fit. Use the fit\'s own study.')
        seen[type(result)] += 1
        ending = f"-{seen[type(result)]}" if seen[type(result)] > 1 else ""
        for block in describe(fit, result):
            numbered = replace(block, label=block.label + ending) if isinstance(block, Exhibit) else block
            sections.setdefault(heading, []).append(numbered)
    return sections


def _contrasts(fit: Fit, contrasts: Contrasts) -> list[Block]:
    blocks = [*map(Paragraph, (contrasts.verdict, *contrasts.notes)), *warnings(contrasts.warnings, fit.warnings)]
    for quantity in contrasts.quantities:
        name, arguments = quantity_name(quantity), (contrasts, quantity)
        caption = f"{tables.contrast_table(*arguments).caption.rstrip('.')}."
        if any(found.identified for found in contrasts.select(quantity)):
            blocks.append(exhibit(f"fig-contrast-{quantity}", f"{name}: differences.", contrast_chart, *arguments))
        blocks.append(exhibit(f"tbl-contrast-{quantity}", caption, tables.contrast_table, *arguments))
        if any(ranking.quantity == quantity for ranking in contrasts.rankings):
            blocks.append(
                exhibit(f"fig-best-{quantity}", "The probability of being the highest.", best_chart, *arguments)
            )
    return blocks


def _ranking(label: str, ranked: Comparison | Regression) -> list[Block]:
    caption = "Leave-one-out scores (expected log predictive density ± standard error); higher is better."
    return [
        exhibit(f"tbl-{label}", caption, tables.comparison_table, ranked),
        exhibit(f"fig-{label}", "How far each hypothesis lies behind the best.", comparison_chart, ranked),
    ]


def _comparison(fit: Fit, comparison: Comparison) -> list[Block]:
    return [
        Paragraph(comparison.verdict),
        *warnings(comparison.warnings, fit.warnings),
        *_ranking("comparison", comparison),
        exhibit("fig-contributions", "Where the best hypothesis gains its lead.", contribution_chart, comparison),
    ]


def _prediction(fit: Fit, trend: Trend) -> list[Block]:
    table = exhibit("tbl-predictions", "What the trend predicts between conditions.", tables.trend_table, trend)
    return [*warnings((*trend.warnings, *trend.fit.warnings), fit.warnings), table]


def _regression(fit: Fit, regression: Regression) -> list[Block]:
    caption = f"{tables.regression_table(regression).caption}."
    return [
        *warnings(regression.warnings, fit.warnings),
        exhibit("tbl-regression", caption, tables.regression_table, regression),
        exhibit("fig-regression", "The regression's coefficients.", regression_chart, regression),
        *([Paragraph(regression.verdict), *_ranking("formulas", regression)] if regression.models else []),
    ]


def _sensitivity(fit: Fit, sensitivity: Sensitivity) -> list[Block]:
    return [
        Paragraph(sensitivity.check.message, warning=sensitivity.check.status == "failed"),
        exhibit("fig-sensitivity", "How far moving each prior moves an estimate.", sensitivity_chart, sensitivity),
    ]


def _plan(fit: Fit, plan: Plan) -> list[Block]:
    blocks: list[Block] = [
        Paragraph(plan.verdict),
        exhibit("tbl-plan", f"The designs tried. {tables.plan_table(plan).caption}", tables.plan_table, plan),
        exhibit("fig-plan", "What each design would achieve, in simulated studies.", plan_chart, plan),
    ]
    if plan.worth:
        blocks.append(exhibit("fig-worth", "What each assay is worth.", worth_chart, plan))
    return blocks


_SECTIONS: dict[type, tuple[str, Callable[[Fit, Any], list[Block]]]] = {
    Contrasts: ("Differences", _contrasts),
    Comparison: ("Hypotheses", _comparison),
    Trend: ("Predictions", _prediction),
    Regression: ("Regression", _regression),
    Sensitivity: ("Priors", _sensitivity),
    Plan: ("Plan", _plan),
}
