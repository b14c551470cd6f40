"""Charts of differences between conditions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import altair as alt

from macrochem.analysis.contrasts.words import effect_text
from macrochem.analysis.words import centre, chance, in_display_unit
from macrochem.charts import labels as words
from macrochem.charts.conditions import MOST_LABELS, ConditionAxis
from macrochem.charts.contrast_tables import NOT_CLEAR, stratum_name
from macrochem.charts.spec import (
    Spec,
    category,
    layer,
    layered,
    message,
    number,
    reference_line,
    series_channels,
    tooltip,
)
from macrochem.charts.theme import GREY
from macrochem.errors import check_choice
from macrochem.study.wording import fold

if TYPE_CHECKING:
    from macrochem.analysis.contrasts.results import Contrast, Contrasts

_TOOLTIP = tooltip(name="Comparison", series="Series", shown="Mean (90% interval)", chance="Probability higher")
_DOT = {"type": "point", "filled": True, "opacity": 1}


def contrast_chart(
    contrasts: Contrasts, quantity: str | None = None, *, scale: str | None = None, highlight: str = ""
) -> alt.LayerChart:
    """Each contrast with its 90% interval. Over thirty are drawn as one sorted row, of the overall effects alone.

    Parameters
    ----------
    quantity : by default the first that was contrasted.
    scale : "ratio" or "difference"; by default the ratio, unless the data tell more of the differences.
    highlight : in a sorted row, name the levels that hold this text.
    """
    quantity = check_choice("quantity", quantity or contrasts.quantities[0], contrasts.quantities)
    own = contrasts.select(quantity)
    known = {name: [c for c in own if getattr(c, name).identified] for name in ("ratio", "difference")}
    scale = check_choice("scale", scale or max(known, key=lambda name: len(known[name])), known)
    if not known[scale]:
        return layered([message("Not identified by these measurements")], contrasts.verdict, height=60)
    references = list(dict.fromkeys(found.reference for found in own))
    factor, unit = in_display_unit(quantity, own[0].unit) if scale == "difference" else (1.0, "")
    versus = {"ratio": "ratio to", "difference": "difference from"}[scale]
    title = f"{words.quantity_name(quantity)}, {f'{versus} {references[0]}' if len(references) == 1 else scale}"
    crowded = sum(not found.within for found in own) > MOST_LABELS
    drawn = [found for found in known[scale] if not (crowded and found.within)]
    rows = [_row(found, scale, factor, unit, len(references) == 1, crowded) for found in drawn]
    null = 1.0 if scale == "ratio" else 0.0
    # On a log scale a half lies as far from "the same" as a doubling.
    logarithmic = scale == "ratio" and min(row["q05"] for row in rows) > 0
    ends = [null, *(row[end] for row in rows for end in ("q05", "q95"))]
    kind: Spec = {"type": "log"} if logarithmic and max(ends) > 4 * min(ends) else {"zero": False}

    def value(field: str) -> Spec:
        axis = {"format": ".4~g", "tickCount": 6, "labelOverlap": "greedy", "labelSeparation": 6}
        return number(field, words.with_unit(title, unit), axis, padding=12, nice=False, **kind)

    lacking = sum(not (crowded and found.within) for found in own) - len(rows)
    note = "Mean and 90% interval; the dashed line is no difference"
    note += f"\nNot identified, and not drawn: {lacking}" if lacking else ""
    if crowded:
        rows.sort(key=lambda row: row["mean"])
        x = category("name", f"{own[0].by}, sorted", (row["name"] for row in rows), labels=False, ticks=False)
        channels = series_channels([NOT_CLEAR, "clear"])
        named = [row for row in rows if fold(highlight) in fold(row["name"])] if highlight else [rows[0], rows[-1]]
        bar = {"type": "rule", "opacity": 0.5}
        layers = [
            layer("interval", rows, bar, x=x, y=value("q05"), y2={"field": "q95"}, color=channels["color"]),
            reference_line("y", null),
            layer("contrast", rows, {**_DOT, "size": 18}, x=x, y=value("mean"), tooltip=_TOOLTIP, **channels),
            *name_layers(named, rows, x, value("mean")),
        ]
        return layered(layers, contrasts.verdict, f'{note}\n"Clear" allows for the number of comparisons')
    names, series = (list(dict.fromkeys(row[key] for row in rows)) for key in ("name", "series"))
    depth = max(sum(row["name"] == name for row in rows) for name in names)
    step = min(12.0, 400 / len(names) / depth)
    for name in names:
        members = [row for row in rows if row["name"] == name]
        for i, row in enumerate(members):
            row["offset"] = step * (i - (len(members) - 1) / 2)
    y, channels = category("name", None, names, labelLimit=220, ticks=False, domain=False), series_channels(series)
    dodged = {"yOffset": {"expr": "datum.offset"}}
    bar = {"type": "rule", "strokeWidth": 2.5, **dodged}
    layers = [
        reference_line("x", null),
        layer("interval", rows, bar, x=value("q05"), x2={"field": "q95"}, y=y, color=channels["color"]),
        layer("contrast", rows, {**_DOT, "size": 70, **dodged}, x=value("mean"), y=y, tooltip=_TOOLTIP, **channels),
    ]
    return layered(layers, contrasts.verdict, note, height=max(60, round(len(names) * (step * depth + 14))))


def _row(found: Contrast, scale: str, factor: float, unit: str, one_reference: bool, crowded: bool) -> Spec:
    effect = getattr(found, scale)
    name = found.level if one_reference else f"{words.level_name(found.by, found.level)} against {found.reference}"
    return {
        "name": words.with_unit(name, found.group),
        "series": ("clear" if found.stands_out else NOT_CLEAR) if crowded else stratum_name(found.within),
        "mean": factor * centre(effect),
        "q05": factor * effect.q05,
        "q95": factor * effect.q95,
        "shown": effect_text(effect, factor, unit),
        "chance": f"{chance(found.probability_higher)}; {found.finding}",
    }


def name_layers(named: Sequence[Spec], rows: Sequence[Spec], x: Spec, y: Spec, field: str = "name") -> list[Spec]:
    """Ring a few points of a sorted row, and write their names on the side that has room."""
    left = {row[field] for row in rows[: len(rows) // 2]}
    layers = [layer("ringed", list(named), {"type": "point", "size": 90, "color": GREY, "aria": False}, x=x, y=y)]
    for side, shift in (("left", 8), ("right", -8)):
        own = [row for row in named[:12] if (row[field] in left) == (side == "left")]
        mark = {"type": "text", "align": side, "dx": shift, "dy": 2 * shift, "limit": 160}
        layers.append(layer(f"name_{side}", own, mark, x=x, y=y, text={"field": field, "type": "nominal"}))
    return layers


def best_chart(contrasts: Contrasts, quantity: str | None = None) -> alt.LayerChart:
    """The probability that each level is the highest."""
    quantity = check_choice("quantity", quantity or contrasts.quantities[0], contrasts.quantities)
    own = [found for found in contrasts.rankings if found.quantity == quantity]
    if not own:
        text = "A ranking needs three levels that the data can compare."
        return layered([message(text)], text, height=60)
    own = [found for found in own if found.by == own[0].by]
    axis = ConditionAxis.from_labels(own[0].by, (level for found in own for level in found.probability_best))
    rows = [
        {
            **axis.place(level),
            "series": words.with_unit(stratum_name(found.within), found.group),
            "chance": probability,
            "shown": chance(probability),
            "offset": min(9, 60 / len(own)) * (i - (len(own) - 1) / 2),
        }
        for i, found in enumerate(own)
        for level, probability in found.probability_best.items()
    ]
    channels, dodged = series_channels(row["series"] for row in rows), {"xOffset": {"expr": "datum.offset"}}
    x, y = axis.encoding(), number("chance", "Probability of being highest", {"format": ".0%"}, domain=[0, 1])
    tips = tooltip(condition="Level", series="Series", shown="Probability")
    stem = {"type": "rule", "strokeWidth": 2.5, "aria": False, **dodged}
    layers = [
        layer("stem", rows, stem, x=x, y=y, y2={"datum": 0}, color=channels["color"]),
        layer("best", rows, {**_DOT, "size": 70, **dodged}, x=x, y=y, tooltip=tips, **channels),
    ]
    return layered(layers, own[0].sentence, words.quantity_name(quantity), height=180)
