"""Charts of the planner's designs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import altair as alt

from macrochem.analysis.words import assay
from macrochem.charts import labels as words
from macrochem.charts.spec import (
    Spec,
    category,
    layer,
    layered,
    message,
    number,
    reference_line,
    rows_height,
    series_channels,
    tooltip,
)
from macrochem.charts.theme import BLUE, GREY

if TYPE_CHECKING:
    from macrochem.analysis.planning.designs import Design, Plan


def plan_chart(plan: Plan) -> alt.LayerChart:
    """Precision, or the chance of detection if that was asked for, against cost or else replicates."""
    usable = [design for design in plan.designs if design.width is not None]
    if not usable:
        return layered([message("No design identifies the yield.")], plan.verdict, height=60)
    detecting, priced = plan.power is not None, usable[0].cost is not None
    rows = [_row(plan, design, detecting) for design in usable]
    counts = sorted({design.replicates for design in usable})
    x = number("cost", "Cost of the study", {"grid": False, "tickCount": 6}, padding=12)
    if not priced:
        x = number("replicates", "Replicates per condition", {"values": counts, "format": "d"}, zero=False, padding=16)
    title = "Chance of detection (%)" if detecting else f"Precision of yield (± {plan.unit})"
    channels = series_channels(row["series"] for row in rows)
    colour, y = channels["color"], number("value", title)
    tips = tooltip(series="Assays", replicates="Replicates", price="Cost", shown="Outcome")
    ring = {"type": "point", "size": 340, "color": GREY, "strokeWidth": 1.5, "aria": False}
    dot = {"type": "point", "filled": True, "opacity": 1, "size": 55}
    goal = 100 * plan.power if plan.power is not None else plan.precision
    layers = [
        *([] if goal is None else [reference_line("y", goal)]),
        layer("curve", rows, {"type": "line", "strokeWidth": 1.2, "aria": False}, x=x, y=y, color=colour),
        layer("error", rows, {"type": "rule"}, x=x, y=number("low", title), y2={"field": "high"}, color=colour),
        layer("design", rows, dot, x=x, y=y, tooltip=tips, **channels),
        layer("best", [row for row, d in zip(rows, usable, strict=True) if d == plan.best], ring, x=x, y=y),
    ]
    notes = [] if detecting else ["Half-width of the 90% interval"]
    notes.append("Bars: 2 Monte Carlo errors" + ("" if goal is None else "; dashed: the goal"))
    return layered(layers, plan.verdict, "\n".join(notes + ["Ringed: the design recommended"] * bool(plan.best)))


def _row(plan: Plan, design: Design, detecting: bool) -> Spec:
    value, error = (design.width or 0) / 2, (design.width_se or 0) / 2
    if detecting:
        value, error = 100 * (design.power or 0), 100 * (design.power_se or 0)
    return {
        "series": words.assay_set(design, plan),
        "replicates": design.replicates,
        "cost": design.cost,
        "price": "not given" if design.cost is None else f"{design.cost:,.6g}",
        "value": value,
        "low": max(value - 2 * error, 0),
        "high": min(value + 2 * error, 100) if detecting else value + 2 * error,
        "shown": f"{value:.0f}%" if detecting else f"±{words.figure(value)} {plan.unit}",
    }


def worth_chart(plan: Plan) -> alt.LayerChart:
    """How much wider the yields' intervals become without each assay."""
    if not plan.worth:
        text = "With one assay, none can be left out."
        return layered([message(text)], text, height=60)
    ordered = sorted(plan.worth, key=lambda worth: -(worth.widening or float("inf")))
    rows: list[Spec] = [
        {"assay": assay(worth.assay), "percent": 100 * ((worth.widening or 1) - 1), "shown": words.widening(worth)}
        for worth in ordered
    ]
    for row in rows:
        row["end"] = max(row["percent"], 0)
    y = category("assay", "Assay left out", (row["assay"] for row in rows), ticks=False)
    title = "Widening of the 90% interval (%)"
    reach = [min(0, *(row["percent"] for row in rows)), max(10, *(1.25 * row["end"] for row in rows))]
    tips, bar = tooltip(assay="Without", shown="Intervals"), {"type": "bar", "color": BLUE, "height": 16}
    label, ticks = {"type": "text", "align": "left", "dx": 5}, {"tickCount": 5}
    layers = [
        layer("worth", rows, bar, x=number("percent", title, ticks, domain=reach), y=y, tooltip=tips),
        layer("label", rows, label, x=number("end", title, ticks, domain=reach), y=y, text={"field": "shown"}),
    ]
    description = "Intervals without each assay: " + "; ".join(f"{row['assay']} {row['shown']}" for row in rows) + "."
    note = f"With {words.count(ordered[0].replicates, 'replicate')}"
    return layered(layers, description, note, height=rows_height(len(rows)))
