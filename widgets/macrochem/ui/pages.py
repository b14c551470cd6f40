"""What the explorer shows of a fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from macrochem import charts
from macrochem.analysis.direct import PAPER_CELL_WEIGHT, direct_yields
from macrochem.analysis.prediction import predict
from macrochem.analysis.predictive import predictive
from macrochem.analysis.recovery import recovery
from macrochem.charts import tables
from macrochem.charts.labels import count
from macrochem.model.fit import Fit
from macrochem.study.study import Study
from macrochem.ui import blocks

if TYPE_CHECKING:
    import altair as alt

VIEWS = ("Estimates", "Fit to the data", "Balance", "Numbers", "Checks")
FACTORS = ("cell_weight", "od_factor")


@dataclass(frozen=True)
class Look:
    """How estimates are drawn. None of it changes the fit."""

    quantity: str = "yield"  # Or "yield_mass".
    direct: bool = False
    pinned: Fit | None = None


def usual_quantity(study: Study) -> str:
    """The unit of yield in which the study's truth can be drawn."""
    known = {true.quantity for true in study.truth}
    return "yield_mass" if "yield_mass" in known and "yield" not in known else "yield"


def charted(fit: Fit, look: Look) -> list[str]:
    """Yield, then whichever of cell weight and the OD factor is estimated."""
    estimated = {*fit.quantities, *(look.pinned.quantities if look.pinned else ())}
    return [look.quantity, *(name for name in FACTORS if name in estimated)]


def estimate_charts(fit: Fit, look: Look) -> dict[str, alt.LayerChart]:
    options, pinned = fit.options, look.pinned
    direct = direct_yields(fit.study, drop=options.drop, replicates=options.replicates) if look.direct else ()
    trend = predict(fit) if any(b.correlations is not None for b in fit.problem.layout.blocks.values()) else None
    return {
        quantity: charts.estimate_chart(fit, quantity, direct=direct, pinned=pinned, trend=trend)
        for quantity in charted(fit, look)
    }


def explorer_page(fit: Fit, view: str, look: Look) -> blocks.Page:
    # Above the charts, warnings would make them jump at every toggle. The status line counts them.
    warnings = [] if view == "Checks" else blocks.warnings(fit.warnings)
    return blocks.page([*_body(fit, view, look), *warnings, blocks.text(provenance(fit), "note")])


def headline(fit: Fit) -> str:
    found = f"{count(len(fit.warnings), 'warning')} below" if fit.warnings else "no warnings"
    return f"{describe(fit)}: {found}."


def describe(fit: Fit) -> str:
    """The choices behind a fit, in a few words."""
    options, study = fit.options, fit.study
    factor = "cell weight" if "cell_weight" in fit.quantities else "OD factor" if "od_factor" in fit.quantities else ""
    on = [name for name in study.measurement_names if name not in options.drop]
    measured = f"only {', '.join(on)}" if len(on) < len(options.drop) else f"without {', '.join(options.drop)}"
    phrases = [
        measured if options.drop else "all measurements",
        factor and f"{options.cell_weight} {factor}",
        count(options.replicates or study.replicates, "replicate") if study.replicates > 1 else "",
        "paper's priors" if options.priors == "paper" else "",
        {"trend": "yield trend", "shared": "one yield"}.get(options.biomass_yield, ""),
        "extents by culture" if options.extents == "culture" else "",
        "allowing for outliers" if options.likelihood == "robust" else "",
    ]
    words = " · ".join(filter(None, phrases))
    return words[0].upper() + words[1:]


def _body(fit: Fit, view: str, look: Look) -> list[blocks.Block]:
    match view:
        case "Fit to the data":
            findings = [blocks.text(c.message) for c in fit.checks if c.code == "predictive" and c.passed]
            return [blocks.chart(charts.predictive_chart(predictive(fit), fit.study.condition_name)), *findings]
        case "Balance":
            found = recovery(fit)
            figures = [blocks.chart(charts.recovery_chart(found, fit.study.condition_name))]
            figures += [blocks.table(tables.recovery_table(found))] if found else []
            return [blocks.row(figures), blocks.table(tables.reaction_table(fit.study.system))]
        case "Numbers":
            wanted = (look.quantity, *FACTORS, "catabolic_turnover", "sigma")
            return [blocks.row(blocks.table(tables.estimate_table(fit, q)) for q in wanted if q in fit.quantities)]
        case "Checks":
            return [blocks.table(tables.check_table(fit)), blocks.table(tables.prior_table(fit), "Priors")]
    return [blocks.row(map(blocks.chart, estimate_charts(fit, look).values())), *_remarks(fit, look)]


def _remarks(fit: Fit, look: Look) -> list[blocks.Block]:
    remarks = []
    if (pinned := look.pinned) is not None:
        chemistry = "" if pinned.study.system == fit.study.system else " · other chemistry"
        doubts = f" ({count(len(pinned.warnings), 'warning')})" if pinned.warnings else ""
        remarks.append(f"Pinned: {describe(pinned)}{chemistry}{doubts}.")
    if look.direct:
        found = direct_yields(fit.study, drop=fit.options.drop, replicates=fit.options.replicates)
        counts = {m.name for m in fit.study.measurements if m.kind == "cells"}
        if not found:
            remarks.append("These measurements give no direct estimate.")
        elif any(direct.method in counts for direct in found):
            remarks.append(f"Direct estimates from counts assume that a cell weighs {PAPER_CELL_WEIGHT * 1e12:g} pg.")
    return [blocks.text(remark) for remark in remarks]


def provenance(fit: Fit) -> str:
    study = fit.study
    used = [culture for culture, row in zip(study.cultures, fit.problem.mask, strict=True) if row.any()]
    added = sum(culture.endswith("(simulated addition)") for culture in used)
    simulated = sum(culture in study.simulated for culture in used)
    origin = "" if not simulated else ", all simulated" if simulated == len(used) else f", {simulated} simulated"
    additions = f"; {added} of them are simulated additions to the paper's table" if added else ""
    return f"{study.name}: {count(len(used), 'culture')}{origin}{additions}."
