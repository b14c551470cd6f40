"""What a study's report says, whether it is then written as HTML or as a Quarto project."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from macrochem.analysis.comparison import Comparison
from macrochem.analysis.direct import PAPER_CELL_WEIGHT, direct_yields
from macrochem.analysis.prediction import predict
from macrochem.analysis.predictive import predictive
from macrochem.analysis.recovery import recovery
from macrochem.charts import labels as words
from macrochem.charts import tables
from macrochem.charts.checks import predictive_chart, recovery_chart
from macrochem.charts.comparison import comparison_chart, contribution_chart
from macrochem.charts.estimates import direct_chart, estimate_chart, trend_chart
from macrochem.model.fit import Fit
from macrochem.publish.methods import REFERENCE, methods_paragraph, provenance_table


@dataclass(frozen=True)
class Paragraph:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Value:
    """An argument, with the Python that gives it in a Quarto project. That never holds a user's text."""

    code: str
    value: Any


@dataclass(frozen=True)
class Exhibit:
    """A figure or table, as the call that makes it, so that it can be both made and written out as code."""

    label: str
    caption: str
    maker: Callable[..., Any]
    arguments: tuple[Value, ...]

    @property
    def is_figure(self) -> bool:
        return self.label.startswith("fig-")

    def make(self) -> Any:
        return self.maker(*(argument.value for argument in self.arguments))


Block = Paragraph | Exhibit


def _exhibit(label: str, caption: str, maker: Callable[..., Any], *arguments: Value) -> Exhibit:
    return Exhibit(label.replace("_", "-"), caption, maker, arguments)


def sections(fit: Fit, comparison: Comparison | str | None) -> dict[str, list[Block]]:
    """Blocks by heading. In place of a comparison, text says why there is none."""
    made = comparison if isinstance(comparison, Comparison) else None
    return {
        "Summary": _summary(fit, made),
        "Estimates": _estimates(fit),
        "Checks": _checks(fit),
        "Hypotheses": _hypotheses(fit, made)
        if made
        else [Paragraph(f"None were compared. {comparison or ''}".strip())],
        "Data": _data(fit),
        "Methods": [
            Paragraph(methods_paragraph(fit, made)),
            _exhibit(
                "tbl-reactions",
                "The balanced reactions. Anabolism is per C-mol of biomass.",
                tables.reaction_table,
                Value("study.system", fit.study.system),
            ),
            _exhibit("tbl-priors", tables.PRIOR_CAPTION, tables.prior_table, Value("fit", fit)),
            _exhibit("tbl-provenance", "What is needed to repeat this analysis.", provenance_table, Value("fit", fit)),
            Paragraph(f"Reference: {REFERENCE}"),
        ],
    }


def _summary(fit: Fit, comparison: Comparison | None) -> list[Block]:
    study = fit.study
    sentences = [_yield_sentence(fit, name) for name in dict.fromkeys(e.population for e in fit.select("yield"))]
    if study.simulated:
        whole = len(study.simulated) == len(study.cultures)
        sentences.insert(0, "These data are simulated." if whole else "Some of these data are simulated.")
    if not fit.warnings:
        sentences.append("No check raised a warning.")
    blocks: list[Block] = [Paragraph(check.message, warning=True) for check in fit.warnings]
    verdict = [Paragraph(comparison.verdict)] if comparison and _is_replicated(fit) else []
    return [*blocks, Paragraph(" ".join(sentences)), *verdict]


def _is_replicated(fit: Fit) -> bool:
    return (fit.options.replicates or fit.study.replicates) > 1


def _yield_sentence(fit: Fit, population: str | None) -> str:
    subject = "The biomass yield" + (f" of the {population}" if population else "")
    every = [estimate for estimate in fit.select("yield") if estimate.population == population]
    if not (known := [estimate for estimate in every if estimate.identified]):
        return f"{subject} is not identified by these measurements."
    ends = [pick(known, key=lambda estimate: estimate.mean) for pick in (min, max)]
    low, high = (
        f"{words.figure(e.mean, e.sd)} {e.unit} (90% interval {words.interval(e.q05, e.q95, e.sd)})" for e in ends
    )
    at_low, at_high = (f" at {fit.study.condition_name} {e.condition}" if len(every) > 1 else "" for e in ends)
    finding = f"{subject} ranges from {low}{at_low} to {high}{at_high}."
    if low == high:
        finding = f"{subject} is {low}{at_low if len(known) == 1 else ''}."
    lacking = len(every) - len(known)
    return finding + (f" It is not identified in {words.count(lacking, 'condition')}." if lacking else "")


def _estimates(fit: Fit) -> list[Block]:
    blocks: list[Block] = []
    trend = Value("mc.predict(fit)", predict(fit)) if _has_trend(fit) else None
    curves = {estimate.quantity for estimate in trend.value.estimates} if trend else set()
    weighed = any(true.quantity == "yield_mass" for true in fit.study.truth)
    for quantity in ("yield", "yield_mass", "total_biomass", "cell_weight", "od_factor"):
        if not (estimates := fit.select(quantity)):
            continue
        name = words.with_unit(words.quantity_name(quantity), words.for_display(estimates[0]).unit)
        arguments = (Value("fit", fit), Value(f'"{quantity}"', quantity))
        if trend and quantity in curves:
            blocks.append(_exhibit(f"fig-{quantity}", f"{name}, with its trend.", trend_chart, trend, arguments[1]))
        elif quantity != "yield_mass" or weighed:
            blocks.append(_exhibit(f"fig-{quantity}", f"{name} by condition.", estimate_chart, *arguments))
        blocks.append(_exhibit(f"tbl-{quantity}", f"{name}.", tables.estimate_table, *arguments))
    return blocks


def _has_trend(fit: Fit) -> bool:
    return any(block.correlations is not None for block in fit.problem.layout.blocks.values())


def _checks(fit: Fit) -> list[Block]:
    study, own = fit.study, Value("fit", fit)
    condition = Value("study.condition_name", study.condition_name)
    blocks: list[Block] = [
        _exhibit("tbl-checks", "Every check, with warnings first.", tables.check_table, own),
        _exhibit(
            "fig-predictive",
            "Each measured change, against what the fitted model would have measured.",
            predictive_chart,
            Value("mc.predictive(fit)", predictive(fit)),
            condition,
        ),
    ]
    recovered = Value("mc.recovery(fit)", recovery(fit))
    if any(not found.unmeasured for found in recovered.value):
        caption = (
            "Recovery from the measurements alone. Biomass counts only if it was weighed; otherwise it is the gap."
        )
        blocks.append(_exhibit("fig-recovery", caption, recovery_chart, recovered, condition))
    if direct := direct_yields(study, drop=fit.options.drop, replicates=fit.options.replicates):
        code = "mc.direct_yields(study, drop=fit.options.drop, replicates=fit.options.replicates)"
        caption = "Yields worked out for each culture without the model."
        if {found.method for found in direct} & {m.name for m in study.measurements if m.kind == "cells"}:
            caption += (
                f" Counts assume a cell weight of {PAPER_CELL_WEIGHT * 1e12:g} pg, which may not suit these cells."
            )
        blocks.append(_exhibit("fig-direct", caption, direct_chart, Value("study", study), Value(code, direct)))
    if "sigma" in fit.quantities:
        caption = "The inferred standard deviation of one reading."
        blocks.append(_exhibit("tbl-noise", caption, tables.estimate_table, own, Value('"sigma"', "sigma")))
    return blocks


def _hypotheses(fit: Fit, comparison: Comparison) -> list[Block]:
    own = Value("comparison", comparison)
    said = {check.message for check in fit.warnings}
    return [
        Paragraph(comparison.verdict),
        *(Paragraph(check.message, warning=True) for check in comparison.warnings if check.message not in said),
        _exhibit(
            "tbl-comparison",
            "Leave-one-out scores (expected log predictive density ± standard error); higher is better.",
            tables.comparison_table,
            own,
        ),
        _exhibit("fig-comparison", "How far each hypothesis lies behind the best.", comparison_chart, own),
        _exhibit("fig-contributions", "Where the best hypothesis gains its lead.", contribution_chart, own),
    ]


def _data(fit: Fit) -> list[Block]:
    study = Value("study", fit.study)
    return [
        *(Paragraph(text) for text in (fit.study.credit, *fit.study.notes) if text),
        _exhibit("tbl-data", "The change in each culture, as read; consumed is negative.", tables.data_table, study),
        _exhibit("tbl-reading", "How each column was read.", tables.reading_table, study),
    ]
