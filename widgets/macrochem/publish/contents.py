"""What a study's report says, whether it is then written as HTML, for Word or as a Quarto project."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from macrochem import charts
from macrochem.analysis.checks.predictive import predictive
from macrochem.analysis.checks.recovery import recovery
from macrochem.analysis.classical.direct import PAPER_CELL_WEIGHT, direct_yields
from macrochem.analysis.compare.comparison import Comparison
from macrochem.analysis.contrasts.contrast import contrast
from macrochem.analysis.contrasts.results import Contrasts
from macrochem.analysis.derived.energetics import energetics
from macrochem.analysis.derived.prediction import predict
from macrochem.analysis.derived.rates import rate_sentence
from macrochem.analysis.headline import headline
from macrochem.analysis.planning.uncertainty import uncertainty
from macrochem.charts import labels as words
from macrochem.charts import tables
from macrochem.charts.checks import predictive_chart, recovery_chart
from macrochem.charts.energetics import energetics_chart
from macrochem.charts.energy_tables import energetics_table
from macrochem.charts.estimates import direct_chart, estimate_chart, trend_chart
from macrochem.charts.rate_tables import phase_table, rate_table
from macrochem.charts.time_course import course_chart, growth_chart
from macrochem.charts.uncertainty import uncertainty_chart
from macrochem.errors import InputError
from macrochem.model.results.fit import Fit
from macrochem.publish.blocks import Block, Paragraph, Sections, Value, exhibit, warnings
from macrochem.publish.methods import REFERENCE, methods_paragraph, provenance_table
from macrochem.publish.paper_tables import formula_table, units_table
from macrochem.publish.results import result_sections


def sections(fit: Fit, results: Sequence[Any] = (), uncompared: str = "") -> Sections:
    """Blocks by heading. `uncompared` says why there is no comparison among the `results`."""
    shown = [*results, *_usual_contrasts(fit, results)]
    asked = result_sections(fit, shown)
    if uncompared:
        asked["Hypotheses"] = [Paragraph(f"None were compared. {uncompared}")]
    every = {
        "Summary": _summary(fit, results),
        "Estimates": [*_estimates(fit), *_uncertainty(fit)],
        "Rates": _rates(fit),
        "Maintenance": _maintenance(fit),
        "Checks": [*_checks(fit), *_energy(fit)],
        **asked,
        "Data": _data(fit),
        "Methods": _methods(fit, shown),
    }
    return {heading: blocks for heading, blocks in every.items() if blocks}


def _usual_contrasts(fit: Fit, results: Sequence[Any]) -> list[Contrasts]:
    if any(isinstance(result, Contrasts) for result in results):
        return []
    try:
        found = contrast(fit, quantity="yield")
    except InputError:  # There is one condition, or one yield for all.
        return []
    return [found] if any(each.identified for each in found) else []


def _summary(fit: Fit, results: Sequence[Any]) -> list[Block]:
    study = fit.study
    sentences = [headline(fit)]
    if study.simulated:
        whole = len(study.simulated) == len(study.cultures)
        sentences.insert(0, "These data are simulated." if whole else "Some of these data are simulated.")
    if not fit.warnings:
        untested = [check for check in fit.checks if check.status == "untested"]
        sentences.append(f"No check raised a warning{f', but {len(untested)} could not be made' * bool(untested)}.")
    if study.edits:
        sentences.append("Cultures were left out or corrected by hand, as listed under Data.")
    verdicts = [result.verdict for result in results if isinstance(result, Contrasts)]
    verdicts += [result.verdict for result in results if isinstance(result, Comparison) and _is_replicated(fit)]
    return [*warnings(fit.warnings), *map(Paragraph, [" ".join(sentences), *dict.fromkeys(verdicts)])]


def _is_replicated(fit: Fit) -> bool:
    return (fit.options.replicates or fit.study.replicates) > 1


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
            blocks.append(exhibit(f"fig-{quantity}", f"{name}, with its trend.", trend_chart, trend, arguments[1]))
        elif quantity != "yield_mass" or weighed:
            blocks.append(exhibit(f"fig-{quantity}", f"{name} by condition.", estimate_chart, *arguments))
        if quantity != "yield_mass" or weighed:
            blocks.append(exhibit(f"tbl-{quantity}", f"{name}.", tables.estimate_table, *arguments))
        if quantity == "yield" and any(estimate.identified for estimate in estimates):
            caption = "Biomass yield in other units, with 90% intervals. Grams of biomass are dry weight."
            blocks.append(exhibit("tbl-units", caption, units_table, arguments[0]))
    return blocks


def _has_trend(fit: Fit) -> bool:
    return any(block.correlations is not None for block in fit.problem.layout.blocks.values())


def _uncertainty(fit: Fit) -> list[Block]:
    budget = Value("mc.uncertainty(fit)", uncertainty(fit))
    if not budget.value.overall:
        return []
    caption = "Where the yield's uncertainty comes from."
    return [Paragraph(budget.value.sentence), exhibit("fig-uncertainty", caption, uncertainty_chart, budget)]


def _rates(fit: Fit) -> list[Block]:
    if fit.study.samples is None:
        return []
    own = Value("fit", fit)
    blocks: list[Block] = [
        Paragraph(rate_sentence(fit)),
        exhibit("fig-course", "The samples against time.", course_chart, own),
    ]
    if growth_chart(fit) is not None:
        blocks.append(exhibit("fig-growth", "Biomass against the substrate that is left.", growth_chart, own))
    for label, maker in (("tbl-rates", rate_table), ("tbl-phases", phase_table)):
        if (table := maker(fit)).rows:
            blocks.append(exhibit(label, table.caption, maker, own))
    return blocks


def _maintenance(fit: Fit) -> list[Block]:
    if not fit.select("maintenance"):
        return []
    own = Value("fit", fit)
    return [
        *(Paragraph(check.message) for check in fit.checks if check.code == "maintenance" and check.passed),
        exhibit("fig-maintenance", "Pirt's law beside the estimates.", charts.maintenance_chart, own),
        exhibit("tbl-maintenance", tables.maintenance_table(fit).caption, tables.maintenance_table, own),
    ]


def _checks(fit: Fit) -> list[Block]:
    study, own = fit.study, Value("fit", fit)
    condition = Value("study.condition_name", study.condition_name)
    blocks: list[Block] = [
        exhibit("tbl-checks", "Every check, with warnings first.", tables.check_table, own),
        exhibit(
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
            "The balance of the measurements alone. Biomass counts only if it was weighed; otherwise it is the gap."
        )
        blocks.append(exhibit("fig-recovery", caption, recovery_chart, recovered, condition))
    if direct := direct_yields(study, drop=fit.options.drop, replicates=fit.options.replicates):
        code = "mc.direct_yields(study, drop=fit.options.drop, replicates=fit.options.replicates)"
        caption = "Yields worked out for each culture without the model."
        if {found.method for found in direct} & {m.name for m in study.measurements if m.kind == "cells"}:
            caption += (
                f" Counts assume a cell weight of {PAPER_CELL_WEIGHT * 1e12:g} pg, which may not suit these cells."
            )
        blocks.append(exhibit("fig-direct", caption, direct_chart, Value("study", study), Value(code, direct)))
    if "sigma" in fit.quantities:
        caption = "The inferred standard deviation of one reading."
        blocks.append(exhibit("tbl-noise", caption, tables.estimate_table, own, Value('"sigma"', "sigma")))
    return blocks


def _energy(fit: Fit) -> list[Block]:
    found = Value("mc.energetics(fit)", energetics(fit))
    if not found.value.applies or not any(estimate.identified for estimate in fit.select("yield")):
        return []
    said = [] if found.value.check.message in {check.message for check in fit.checks} else [found.value.sentence]
    return [
        *map(Paragraph, said),
        exhibit("fig-energy", "Each yield beside what its chemistry's energy would give.", energetics_chart, found),
        exhibit("tbl-energy", energetics_table(found.value).caption, energetics_table, found),
    ]


def _data(fit: Fit) -> list[Block]:
    study = Value("study", fit.study)
    # What may have been misread is among the fit's warnings.
    notes = [note for note in fit.study.notes if note not in fit.study.warnings]
    return [
        *(Paragraph(text) for text in (fit.study.credit, *fit.study.edits, *notes) if text),
        exhibit("tbl-data", "The change in each culture, as read; consumed is negative.", tables.data_table, study),
        exhibit("tbl-reading", "How each column was read.", tables.reading_table, study),
    ]


def _methods(fit: Fit, results: Sequence[Any]) -> list[Block]:
    own, system = Value("fit", fit), Value("study.system", fit.study.system)
    caption = "The balanced reactions, with coefficients rounded. Anabolism is per C-mol of biomass."
    return [
        Paragraph(methods_paragraph(fit, results)),
        exhibit("tbl-reactions", caption, formula_table, system),
        exhibit("tbl-priors", tables.PRIOR_CAPTION, tables.prior_table, own),
        exhibit("tbl-provenance", "What is needed to repeat this analysis.", provenance_table, own),
        Paragraph(f"Reference: {REFERENCE}"),
    ]
