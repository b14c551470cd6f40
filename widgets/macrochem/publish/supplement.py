"""A report's supplement: what a reviewer may want to check."""

from __future__ import annotations

from typing import Any

from macrochem.analysis.checks.predictive import predictive
from macrochem.analysis.checks.recovery import recovery
from macrochem.analysis.classical.direct import PAPER_CELL_WEIGHT, direct_yields
from macrochem.analysis.planning.uncertainty import uncertainty
from macrochem.charts import tables
from macrochem.charts.checks import predictive_chart, recovery_chart
from macrochem.charts.estimates import direct_chart
from macrochem.charts.ledger import ledger_table
from macrochem.charts.uncertainty import uncertainty_chart
from macrochem.model.results.fit import Fit
from macrochem.publish.blocks import Block, Paragraph, Sections, Value, exhibit
from macrochem.publish.paper_tables import formula_table, other_checks_table, provenance_table
from macrochem.publish.results import usual_comparison


def sections(fit: Fit, further: list[Block], usual: Any) -> Sections:
    """`further` has the results that the main part has no room for."""
    own = Value("fit", fit)
    return {
        "Further results": [*further, *_uncertainty(fit)],
        "Hypotheses about cell weight": usual_comparison(fit, usual),
        "Checks": [*_checks(fit), *_by_hand(fit)],
        "Model and priors": _model(fit),
        "Data": _data(fit),
        "Repeating the analysis": [exhibit("tbl-provenance", "", provenance_table, own)],
    }


def _uncertainty(fit: Fit) -> list[Block]:
    budget = Value("mc.uncertainty(fit)", uncertainty(fit))
    if not budget.value.overall:
        return []
    caption = "Where the yield's uncertainty comes from."
    return [Paragraph(budget.value.sentence), exhibit("fig-uncertainty", caption, uncertainty_chart, budget)]


def _checks(fit: Fit) -> list[Block]:
    own, condition = Value("fit", fit), Value("study.condition_name", fit.study.condition_name)
    predicted, recovered = Value("mc.predictive(fit)", predictive(fit)), Value("mc.recovery(fit)", recovery(fit))
    caption = "Each measured change, against what the fitted model would have measured."
    blocks: list[Block] = [
        exhibit("tbl-checks", "", other_checks_table, own),
        exhibit("fig-predictive", caption, predictive_chart, predicted, condition),
    ]
    if fit.study.system.is_balanced and any(not found.unmeasured for found in recovered.value):
        caption = "What the measurements alone account for. Biomass that was not weighed is the gap."
        blocks.append(exhibit("fig-recovery", caption, recovery_chart, recovered, condition))
    if "sigma" in fit.quantities:
        caption = "The inferred standard deviation of one reading."
        blocks.append(exhibit("tbl-noise", caption, tables.estimate_table, own, Value('"sigma"', "sigma")))
    return blocks


def _by_hand(fit: Fit) -> list[Block]:
    study = fit.study
    direct = direct_yields(study, drop=fit.options.drop, replicates=fit.options.replicates)
    if not direct:
        return []
    code = "mc.direct_yields(study, drop=fit.options.drop, replicates=fit.options.replicates)"
    caption = "Yields worked out for each culture without the model."
    if {found.method for found in direct} & {m.name for m in study.measurements if m.kind == "cells"}:
        caption += f" Counts assume a cell weight of {PAPER_CELL_WEIGHT * 1e12:g} pg, which may not suit these cells."
    return [exhibit("fig-direct", caption, direct_chart, Value("study", study), Value(code, direct))]


def _model(fit: Fit) -> list[Block]:
    caption = "The balanced reactions, with coefficients rounded. Anabolism is per C-mol of biomass."
    reactions = exhibit("tbl-reactions", caption, formula_table, Value("study.system", fit.study.system))
    priors = exhibit("tbl-priors", "", tables.prior_table, Value("fit", fit))
    return [reactions, priors] if fit.study.system.is_balanced else [priors]


def _data(fit: Fit) -> list[Block]:
    study = Value("study", fit.study)
    in_main_part = (*fit.study.warnings, *fit.study.methods)
    notes = [note for note in fit.study.notes if note not in in_main_part]
    return [
        *map(Paragraph, (fit.study.credit, *notes)),
        exhibit("tbl-data", "The change in each culture, as read; consumed is negative.", tables.data_table, study),
        exhibit("tbl-ledger", "", ledger_table, study),
        exhibit("tbl-reading", "", tables.reading_table, study),
    ]
