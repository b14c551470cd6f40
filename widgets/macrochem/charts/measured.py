"""The measurements as read, before any fit."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

import altair as alt
import numpy as np

from macrochem.charts import labels as words
from macrochem.charts.conditions import ConditionAxis
from macrochem.charts.spec import layer, number, panels, tooltip
from macrochem.charts.theme import BLUE, GREY, VERMILION

if TYPE_CHECKING:
    from macrochem.analysis.checks.suspects import Suspect
    from macrochem.study.study import Study

_MARKS = {"culture": (BLUE, "circle"), "suspect": (VERMILION, "diamond"), "left out": (GREY, "cross")}


def measured_chart(study: Study, suspects: Iterable[Suspect] = (), left_out: Collection[str] = ()) -> alt.FacetChart:
    """Each culture's change by condition, one panel to a measurement."""
    axis = ConditionAxis.from_labels(study.condition_name, study.conditions)
    doubted = {(suspect.culture, suspect.measurement) for suspect in suspects}
    names = [words.with_unit(m.name, m.unit) for m in study.measurements]
    rows = []
    for i, j in np.argwhere(np.isfinite(study.values)).tolist():
        culture, value = study.cultures[i], float(study.values[i, j])
        suspect = (culture, study.measurements[j].name) in doubted
        series = "left out" if culture in left_out else "suspect" if suspect else "culture"
        place = axis.place(study.culture_conditions[i])
        rows.append({**place, "panel": names[j], "culture": culture, "value": value, "shown": f"{value:.4g}"})
        rows[-1] |= {"series": series, "label": culture if series == "suspect" else ""}
    kinds = [kind for kind in _MARKS if any(row["series"] == kind for row in rows)]
    legend = {"title": None, "orient": "bottom", "symbolOpacity": 1} if len(kinds) > 1 else None
    channels = {
        channel: {"field": "series", "type": "nominal", "legend": legend}
        | {"scale": {"domain": kinds, "range": [_MARKS[kind][part] for kind in kinds]}}
        for part, channel in enumerate(("color", "shape"))
    }
    at = {"x": axis.encoding(room=20), "y": number("value", None, {"format": ".3~g", "tickCount": 4}, padding=8)}
    dot = {"type": "point", "filled": True, "opacity": 0.8, "size": 14 if axis.crowded else 50}
    tips = tooltip(culture="Culture", condition="Condition", shown="Change")
    name = {"type": "text", "align": "left", "dx": 7, "fontSize": 11, "aria": False}
    layers = [
        layer("measured", None, dot, tooltip=tips, **at, **channels),
        *([layer("suspect", None, name, text={"field": "label", "type": "nominal"}, **at)] if doubted else []),
    ]
    description = f"The change of each measurement in each culture, with {words.count(len(doubted), 'suspect value')}."
    note = "Change in each culture; consumed is negative"
    return panels(rows, names, layers, description, note, x="independent", y="independent")
