"""Charts of the checks on a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import altair as alt

from macrochem.analysis.checks.sensitivity import NOTABLE
from macrochem.analysis.words import assay
from macrochem.charts import labels as words
from macrochem.charts.conditions import ConditionAxis
from macrochem.charts.spec import (
    category,
    layer,
    layered,
    message,
    number,
    panels,
    reference_line,
    rows_height,
    series_channels,
    tooltip,
)
from macrochem.charts.theme import BLUE

if TYPE_CHECKING:
    from macrochem.analysis.checks.predictive import Predicted
    from macrochem.analysis.checks.recovery import Recovery
    from macrochem.analysis.checks.sensitivity import Sensitivity


def predictive_chart(predicted: Sequence[Predicted], condition: str = "Condition") -> alt.FacetChart:
    """Each measured value against the 90% interval that the model predicts for it, one panel to a measurement.

    `condition` is the title of the horizontal axis.
    """
    axis = ConditionAxis.from_labels(condition, (found.condition for found in predicted)).split()
    outside = "measured, outside its interval"
    groups = list(dict.fromkeys(axis.series(label) or "measured" for label in axis.conditions))
    step = min(10.0, 90 / max(len(axis.labels) * len(groups), 1))
    offsets = {name: step * (i - (len(groups) - 1) / 2) for i, name in enumerate(groups)}
    rows = [
        {
            **axis.place(found.condition),
            "panel": words.with_unit(assay(found.measurement), found.unit),
            "culture": found.culture,
            "series": group if found.q05 <= found.observed <= found.q95 else outside,
            "offset": offsets[group],
            "observed": found.observed,
            "q05": found.q05,
            "q95": found.q95,
        }
        for found in predicted
        for group in [axis.series(found.condition) or "measured"]
    ]
    x, ticks = axis.encoding(room=20), {"format": ".4~g", "tickCount": 4}
    numbers = {"observed": "Measured", "q05": "Predicted, 5%", "q95": "Predicted, 95%"}
    tips = tooltip(culture="Culture")
    tips += [{"field": f, "type": "quantitative", "title": title, "format": ".4~g"} for f, title in numbers.items()]
    # Replicates lie on top of each other, and together should make one light shade.
    opacity = max(0.03, 0.3 * len({(row["panel"], row["condition"]) for row in rows}) / max(len(rows), 1))
    bar = {"type": "rule", "color": BLUE, "opacity": opacity, "strokeWidth": 2 if axis.crowded else step}
    dot = {"type": "point", "filled": True, "opacity": 0.9, "size": 8 if axis.crowded else 26}
    dodged = {"xOffset": {"expr": "datum.offset"}}
    layers = [
        layer("predicted", None, bar | dodged, x=x, y=number("q05", None, ticks, zero=False), y2={"field": "q95"}),
        layer(
            "observed",
            None,
            dot | dodged,
            x=x,
            y=number("observed", None, ticks, zero=False),
            tooltip=tips,
            **series_channels([groups[0], outside, *groups[1:]]),
        ),
    ]
    within = sum(row["series"] != outside for row in rows)
    description = f"Measured values by condition: {within} of {len(rows)} lie inside their 90% predictive intervals."
    names = list(dict.fromkeys(row["panel"] for row in rows))
    return panels(
        rows,
        names,
        layers,
        description,
        f"Shaded: the model's 90% predictive interval, which holds {within} of {len(rows)} values",
        x="independent",
        y="independent",
    )


def recovery_chart(recoveries: Sequence[Recovery], condition: str = "Condition") -> alt.LayerChart:
    """Carbon and electrons found again, as a percentage of those consumed. Incomplete balances are left out."""
    complete = [found for found in recoveries if not found.unmeasured]
    if not complete:
        text = "These measurements close no balance."
        return layered([message(text)], text, height=60)
    axis = ConditionAxis.from_labels(condition, (found.condition for found in complete)).split()
    rows = [
        {
            **axis.place(found.condition),
            "series": axis.series(
                found.condition, f"{found.element} in products{'' if found.biomass is None else ' and biomass'}"
            ),
            "percent": 100 * found.total,
            "shown": f"{found.total:.1%}",
        }
        for found in complete
    ]
    points = layer(
        "recovery",
        rows,
        {"type": "point", "filled": True, "opacity": 0.85, "size": 18 if axis.crowded else 70},
        x=axis.encoding(),
        y=number("percent", "Recovered (% of consumed)", zero=False, padding=10),
        tooltip=tooltip(series="Balance", condition="Condition", shown="Recovered"),
        **series_channels(row["series"] for row in rows),
    )
    totals = [found.total for found in complete]
    subject = " and ".join(dict.fromkeys(found.element for found in complete))
    description = f"Recovery of {subject} by condition, from {min(totals):.0%} to {max(totals):.0%}."
    return layered([reference_line("y", 100), points], description, f"Recovery of {subject}", height=200)


def sensitivity_chart(sensitivity: Sensitivity) -> alt.LayerChart:
    """The furthest that moving each prior moved an estimate."""
    rows = [
        {
            "prior": found.prior,
            "series": words.quantity_name(found.quantity),
            "index": found.index,
            "shift": found.shift,
            "shown": f"{found.shift:.2f} sd",
        }
        for found in sensitivity.shifts
    ]
    reach = 1.1 * max([NOTABLE, *(found.shift for found in sensitivity.shifts)])
    points = layer(
        "shift",
        rows,
        {"type": "point", "filled": True, "opacity": 0.85, "size": 70},
        x=number("shift", "Largest shift (posterior sd)", {"tickCount": 6}, domainMax=reach),
        y=category("prior", "Prior moved", (found.prior for found in sensitivity.shifts), grid=True),
        tooltip=tooltip(prior="Prior", series="Estimate", index="At", shown="Shift"),
        **series_channels(sorted({str(row["series"]) for row in rows})),
    )
    height = rows_height(len({found.prior for found in sensitivity.shifts}))
    note = "Past the dashed line, the prior matters"
    return layered([reference_line("x", NOTABLE), points], sensitivity.check.message, note, height=height)
