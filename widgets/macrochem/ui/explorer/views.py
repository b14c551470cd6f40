"""The explorer's views of a fit. Each is offered where it applies, and leads with its answer in words."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from macrochem import charts
from macrochem.analysis.checks.predictive import predictive
from macrochem.analysis.checks.recovery import recovery
from macrochem.analysis.classical.direct import PAPER_CELL_WEIGHT, direct_yields
from macrochem.analysis.contrasts.contrast import contrast
from macrochem.analysis.derived.energetics import energetics
from macrochem.analysis.derived.prediction import predict
from macrochem.analysis.derived.rates import rate_sentence
from macrochem.analysis.derived.yield_units import main_quantity, shown_quantities
from macrochem.analysis.headline import headline, yield_sentence
from macrochem.analysis.planning.uncertainty import uncertainty
from macrochem.charts import tables
from macrochem.charts.markup import Table
from macrochem.charts.rate_tables import phase_table, rate_table, slope_table
from macrochem.model.results.fit import Fit
from macrochem.study.chemostat import varies_in_rate
from macrochem.study.study import Study
from macrochem.ui.toolkit import advice, blocks
from macrochem.ui.toolkit.blocks import Block
from macrochem.ui.toolkit.elements import h

if TYPE_CHECKING:
    import altair as alt

FACTORS = ("cell_weight", "od_factor")
_OTHER_NUMBERS = (
    *("od_yield", "cell_yield", "growth_phase_yield", "product_yield", "respiratory_quotient", "catabolic_turnover"),
    *("yield_variation", "block_spread", "unaccounted", "calibration", "sigma"),
)


@dataclass(frozen=True)
class Look:
    """How a fit is drawn. None of it changes the fit."""

    direct: bool = False
    by: str = ""
    reference: str = ""
    search: str = ""
    condition: str = ""  # The one whose time courses are drawn.
    pinned: Fit | None = None


@dataclass(frozen=True)
class View:
    body: Callable[[Fit, Look, Collection[str]], list[Block]]  # It is given the keys that have controls too.
    applies: Callable[[Study], object] = lambda _: True


def charted(fit: Fit, look: Look) -> list[str]:
    """The yield first. A pinned fit keeps its chart of cell weight or OD factor though the present one has none."""
    pinned = [name for name in shown_quantities(look.pinned) if name in FACTORS] if look.pinned else []
    return list(dict.fromkeys([*shown_quantities(fit), *pinned]))


def estimate_charts(fit: Fit, look: Look, labels: Sequence[str] | None = None) -> dict[str, alt.LayerChart]:
    """`labels` name the fit and the pinned one in the legend."""
    options = fit.options
    direct = direct_yields(fit.study, drop=options.drop, replicates=options.replicates) if look.direct else ()
    curved = options.biomass_yield == "trend" or (options.cell_weight == "trend" and {*FACTORS} & {*fit.quantities})
    trend = predict(fit) if curved else None
    return {
        quantity: charts.estimate_chart(fit, quantity, direct=direct, pinned=look.pinned, trend=trend, labels=labels)
        for quantity in charted(fit, look)
    }


def lead(sentence: str, keys: Collection[str]) -> Block:
    return blocks.html(h("p", advice.on_screen(sentence, keys), cls="lead"))


def _estimates(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    remarks = []
    if look.direct:
        found = direct_yields(fit.study, drop=fit.options.drop, replicates=fit.options.replicates)
        counts = {m.name for m in fit.study.measurements if m.kind == "cells"}
        if not found:
            remarks.append("These measurements give no direct estimate.")
        elif any(direct.method in counts for direct in found):
            remarks.append(f"Direct estimates from counts assume that a cell weighs {PAPER_CELL_WEIGHT * 1e12:g} pg.")
    figures = blocks.row(map(blocks.chart, estimate_charts(fit, look).values()))
    return [lead(headline(fit), keys), figures, *map(blocks.text, remarks)]


def _differences(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    found = contrast(fit, look.by or None, look.reference or None)
    listed = found.search(look.search) if look.search else found
    body = [lead(found.verdict, keys)]
    for position, quantity in enumerate(found.quantities):
        body.append(blocks.row([blocks.chart(charts.contrast_chart(found, quantity, highlight=look.search))]))
        table = tables.contrast_table(listed, quantity)
        body.append(blocks.table(table, table.caption if position else ""))
    if found.rankings and (best := tables.best_table(found)).rows:
        body.append(blocks.table(best, "Which is the highest?"))
    return [*body, *(blocks.html(h("p", advice.on_screen(note, keys), cls="note")) for note in found.notes)]


def _uncertainty(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    if main_quantity(fit) != "yield":
        limit = "Its uncertainty is split into sources only where the yield is known in grams."
        return [lead(yield_sentence(fit), keys), blocks.text(limit)]
    found = uncertainty(fit)
    if not found.overall:
        return [lead(found.sentence, keys)]
    shown = [blocks.chart(charts.uncertainty_chart(found)), blocks.table(tables.uncertainty_table(found))]
    return [lead(found.sentence, keys), blocks.row(shown)]


def _maintenance(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    findings = [check.message for check in fit.checks if check.code == "maintenance" and check.status != "failed"]
    if not fit.select("maintenance"):
        return [lead(" ".join(findings) or "This fit gives no maintenance.", keys)]
    shown = [blocks.chart(charts.maintenance_chart(fit)), blocks.table(tables.maintenance_table(fit))]
    return [lead(" ".join([headline(fit), *findings]), keys), blocks.row(shown)]


def _energetics(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    from macrochem.charts.energetics import energetics_chart, energetics_table

    found = energetics(fit)
    shown = [blocks.chart(energetics_chart(found)), blocks.table(energetics_table(found))] if found.applies else []
    return [lead(found.sentence, keys), blocks.row(shown)]


def _courses(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    from macrochem.charts.time_course import rate_chart

    conditions = [look.condition] if look.condition else None

    def drawn(chart: alt.TopLevelMixin | None) -> list[Block]:
        return [] if chart is None else [blocks.chart(chart)]

    def listed(table: Table, title: str = "") -> list[Block]:
        return [blocks.table(table, title)] if table.rows else []

    return [
        lead(rate_sentence(fit), keys),
        *drawn(rate_chart(fit, conditions)),
        *listed(rate_table(fit)),
        *listed(phase_table(fit)),
        *drawn(charts.course_chart(fit, conditions)),
        blocks.row(drawn(charts.growth_chart(fit, conditions))),
        *listed(slope_table(fit), "Each culture's exponential phase and plain slope"),
    ]


def _predictive(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    findings = [
        lead(check.message, keys) for check in fit.checks if check.code == "predictive" and check.status != "failed"
    ]
    return [*findings, blocks.chart(charts.predictive_chart(predictive(fit), fit.study.condition_name))]


def _balance(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    found = recovery(fit)
    findings = [
        lead(check.message, keys) for check in fit.checks if check.code == "balance" and check.status != "failed"
    ]
    figures = [blocks.chart(charts.recovery_chart(found, fit.study.condition_name))]
    figures += [blocks.table(tables.recovery_table(found))] if found else []
    return [*findings, blocks.row(figures), blocks.table(tables.reaction_table(fit.study.system))]


def _numbers(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    others = (name for name in _OTHER_NUMBERS if any(estimate.identified for estimate in fit.select(name)))
    wanted = dict.fromkeys([*shown_quantities(fit), *others])
    return [blocks.row(blocks.table(tables.estimate_table(fit, q)) for q in wanted)]


def _checks(fit: Fit, look: Look, keys: Collection[str]) -> list[Block]:
    table = tables.check_table(fit)
    head = h("thead", h("tr", [h("th", title, scope="col") for title in table.headers]))
    rows = [h("tr", [h("td", advice.on_screen(cell, keys)) for cell in row]) for row in table.rows]
    checks = blocks.html(h("table", head, h("tbody", rows), cls="checks"))
    return [checks, blocks.table(tables.prior_table(fit), "Starting assumptions (priors)")]


def _has_reactions(study: Study) -> bool:
    return study.system.is_balanced


VIEWS = {
    "Estimates": View(_estimates),
    "Differences": View(_differences, lambda study: len(study.conditions) > 1),
    "Uncertainty": View(_uncertainty),
    "Maintenance": View(_maintenance, varies_in_rate),
    "Time courses": View(_courses, lambda study: study.samples is not None),
    "Energetics": View(_energetics, _has_reactions),
    "Fit to the data": View(_predictive),
    "Balance": View(_balance, _has_reactions),
    "Numbers": View(_numbers),
    "Checks": View(_checks),
}
