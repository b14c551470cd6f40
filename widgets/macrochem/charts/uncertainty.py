"""Where the yield's uncertainty comes from."""

from __future__ import annotations

from typing import TYPE_CHECKING

import altair as alt

from macrochem.charts.labels import source_name
from macrochem.charts.spec import category, layer, layered, message, number, rows_height, tooltip
from macrochem.charts.theme import BLUE, GREY

if TYPE_CHECKING:
    from macrochem.analysis.planning.uncertainty import Uncertainty


def uncertainty_chart(uncertainty: Uncertainty) -> alt.LayerChart:
    """Each source's mean share of the yields' variance, with its range over the conditions."""
    if not uncertainty.overall:
        return layered([message("No yield is determined.")], uncertainty.sentence, height=60)
    rows = []
    for name, share in uncertainty.overall:
        own = [found.share for found in uncertainty.sources if found.source == name]
        shown = {"shown": f"{share:.0%}", "range": f"{min(own):.0%} to {max(own):.0%}"}
        rows.append({"source": source_name(name), "share": share, "low": min(own), "high": max(own), **shown})
    y = category(
        "source",
        None,
        (source_name(name) for name, _ in uncertainty.overall),
        labelLimit=240,
        ticks=False,
        domain=False,
    )
    title, axis = "Share of the yield's variance", {"format": ".0%", "tickCount": 5}
    tips, several = tooltip(source="Source", shown="Share", range="Range"), len(uncertainty.sources) > len(rows)
    bar, whisker = {"type": "bar", "color": BLUE, "size": 16}, {"type": "rule", "color": GREY, "strokeWidth": 2}
    layers = [
        layer("share", rows, bar, x=number("share", title, axis, domain=[0, 1]), y=y, tooltip=tips),
        layer("range", rows * several, whisker, x=number("low", title, axis), x2={"field": "high"}, y=y),
    ]
    note = "Mean over the conditions; the line is their range" * several
    return layered(layers, uncertainty.sentence, note, height=rows_height(len(rows)), width=360)
