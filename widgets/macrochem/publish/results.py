"""The findings for what the user asked beyond the fit: differences, comparisons, a plan and the rest."""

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
from macrochem.publish.blocks import Block, Exhibit, Finding, Paragraph, exhibit


def check_results(results: Any) -> list[Any]:
    """One result or several, as a list. None is skipped, so that a widget's empty result can be passed as it is."""
    several = isinstance(results, Iterable) and not isinstance(results, (str, *_FINDINGS))
    found = [result for result in (results if several else [results]) if result is not None]
    for result in found:
        if type(result) not in _FINDINGS:
            raise InputError(
                f"results: a report cannot show a {type(result).__name__}. Give what compare, contrast, plan, "
                "predict, regress or sensitivity returned."
            )
    return found


def asked_findings(fit: Fit, results: Iterable[Any]) -> list[Finding]:
    findings = []
    seen: Counter[type] = Counter()
    for result in sorted(results, key=lambda result: list(_FINDINGS).index(type(result))):
        finding = _FINDINGS[type(result)](result)
        fits = result.fits.values() if isinstance(result, Comparison) else [getattr(result, "fit", fit)]
        if any(other.study.data_hash != fit.study.data_hash for other in fits):
            raise InputError(
                f'The result for "{finding.heading}" is of another study than the fit. Use the fit\'s own study.'
            )
        seen[type(result)] += 1
        if (number := seen[type(result)]) > 1:
            exhibits, details = _numbered(finding.exhibits, number), _numbered(finding.details, number)
            finding = replace(finding, exhibits=exhibits, details=details)
        findings.append(finding)
    return findings


def usual_comparison(fit: Fit, usual: Comparison | str | None) -> list[Block]:
    """The comparison of cell weights that a report makes unasked, or the reason why it did not."""
    if not isinstance(usual, Comparison):
        return [Paragraph(usual or "")]
    own = [Paragraph(check.message, warning=True) for check in usual.warnings if check.code == "sampling"]
    said = {check.message for check in fit.warnings}
    return [
        Paragraph(usual.verdict),
        *(warning for warning in own if warning.text not in said),
        Paragraph(usual.method),
        _scores("comparison", usual),
    ]


def _numbered(blocks: list[Any], number: int) -> list[Any]:
    """With labels that differ from those of earlier results of the same kind."""
    return [replace(b, label=f"{b.label}-{number}") if isinstance(b, Exhibit) else b for b in blocks]


def _contrasts(contrasts: Contrasts) -> Finding:
    first, *others = contrasts.quantities
    details: list[Block] = [*map(Paragraph, contrasts.notes)]
    for quantity in others:
        details += _differences(contrasts, quantity)
    for quantity in dict.fromkeys(ranking.quantity for ranking in contrasts.rankings):
        caption = f"{quantity_name(quantity)}: the probability of being the highest."
        details.append(exhibit(f"fig-best-{quantity}", caption, best_chart, contrasts, quantity))
    return Finding("Differences", contrasts.verdict, _differences(contrasts, first), details, contrasts.warnings)


def _differences(contrasts: Contrasts, quantity: str) -> list[Exhibit]:
    table = exhibit(f"tbl-contrast-{quantity}", "", tables.contrast_table, contrasts, quantity)
    if not any(found.identified for found in contrasts.select(quantity)):
        return [table]
    caption = f"{quantity_name(quantity)}: differences."
    return [exhibit(f"fig-contrast-{quantity}", caption, contrast_chart, contrasts, quantity), table]


def _scores(label: str, ranked: Comparison | Regression) -> Exhibit:
    caption = "Leave-one-out scores (expected log predictive density ± standard error); higher is better."
    return exhibit(f"tbl-{label}", caption, tables.comparison_table, ranked)


def _ranking(label: str, ranked: Comparison | Regression) -> list[Exhibit]:
    caption = "How far each hypothesis lies behind the best."
    return [exhibit(f"fig-{label}", caption, comparison_chart, ranked), _scores(label, ranked)]


def _comparison(comparison: Comparison) -> Finding:
    lead = exhibit("fig-contributions", "Where the best hypothesis gains its lead.", contribution_chart, comparison)
    return Finding("Hypotheses", comparison.verdict, _ranking("comparison", comparison), [lead], comparison.warnings)


def _prediction(trend: Trend) -> Finding:
    table = exhibit("tbl-predictions", "What the trend predicts between conditions.", tables.trend_table, trend)
    return Finding("Predictions", "", [table], warnings=(*trend.warnings, *trend.fit.warnings))


def _regression(regression: Regression) -> Finding:
    main = [
        exhibit("fig-regression", "The regression's coefficients.", regression_chart, regression),
        exhibit("tbl-regression", "", tables.regression_table, regression),
    ]
    if not regression.models:
        return Finding("Regression", "", main, warnings=regression.warnings)
    return Finding("Regression", regression.verdict, main, [*_ranking("formulas", regression)], regression.warnings)


def _sensitivity(sensitivity: Sensitivity) -> Finding:
    chart = exhibit("fig-sensitivity", "How far moving each prior moves an estimate.", sensitivity_chart, sensitivity)
    if sensitivity.check.status == "failed":
        return Finding("Priors", "", [chart], warnings=(sensitivity.check,))
    return Finding("Priors", sensitivity.check.message, [chart])


def _plan(plan: Plan) -> Finding:
    main = [
        exhibit("fig-plan", "What each design would achieve, in simulated studies.", plan_chart, plan),
        exhibit("tbl-plan", f"The designs tried. {tables.plan_table(plan).caption}", tables.plan_table, plan),
    ]
    worth: list[Block] = [exhibit("fig-worth", "What each assay is worth.", worth_chart, plan)] if plan.worth else []
    return Finding("Plan", plan.verdict, main, worth)


_FINDINGS: dict[type, Callable[[Any], Finding]] = {
    Contrasts: _contrasts,
    Comparison: _comparison,
    Trend: _prediction,
    Regression: _regression,
    Sensitivity: _sensitivity,
    Plan: _plan,
}
