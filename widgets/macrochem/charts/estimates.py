"""Estimates by condition, beside whatever they should be compared with."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import altair as alt

from macrochem.analysis.classical.direct import converted
from macrochem.analysis.derived.yield_units import in_unit, main_quantity, shown, unit_label, yield_scale
from macrochem.analysis.words import assay, bound, listing, rounding_error
from macrochem.charts import labels as words
from macrochem.charts.beside import plain_values, true_values
from macrochem.charts.conditions import ConditionAxis
from macrochem.charts.contrasts import name_layers
from macrochem.charts.spec import Spec, layer, layered, message, number, reference_line, series_channels, tooltip
from macrochem.errors import InputError, check_choice
from macrochem.study.wording import fold

if TYPE_CHECKING:
    from macrochem.analysis.classical.direct import DirectYield
    from macrochem.analysis.derived.prediction import Trend
    from macrochem.model.results.fit import Fit
    from macrochem.model.results.quantities import Estimate
    from macrochem.study.study import Study

_TOOLTIP = tooltip(series="Series", condition="Condition", shown="Mean", interval="90% interval")
_DODGED = {"xOffset": {"expr": "datum.offset"}}


def estimate_chart(
    fit: Fit,
    quantity: str | None = None,
    *,
    direct: Sequence[DirectYield] = (),
    pinned: Fit | None = None,
    trend: Trend | None = None,
    labels: Sequence[str] | None = None,
    highlight: str = "",
) -> alt.LayerChart:
    """Mean and 90% interval of `quantity` by condition, with the truth where the study knows it.

    Parameters
    ----------
    quantity : by default the yield, or the yield in OD or cells where the data give only that.
    direct : from `direct_yields`; drawn only beside the quantity "yield".
    pinned : another fit, drawn next to this one.
    trend : from `predict`; drawn as a band.
    labels : the legend's names for `fit` and `pinned`.
    highlight : ring and name the conditions that hold this text. Over thirty named conditions are drawn sorted.
    """
    names = ("current", "pinned") if pinned is not None else ("estimate",)
    if labels is not None and (isinstance(labels, str) or len(set(labels[: len(names)])) < len(names)):
        raise InputError('labels: give a different name for each fit, such as ("with counts", "without counts").')
    fits = dict(zip(labels or names, [fit] if pinned is None else [fit, pinned], strict=False))
    return fits_chart(fits, quantity or main_quantity(*fits.values()), direct=direct, trend=trend, highlight=highlight)


def trend_chart(trend: Trend, quantity: str = "yield") -> alt.LayerChart:
    """The predicted curve with its 90% band, and the estimates at the tested conditions."""
    check_choice("quantity with a trend", quantity, dict.fromkeys(estimate.quantity for estimate in trend.estimates))
    return estimate_chart(trend.fit, quantity, trend=trend)


def direct_chart(study: Study, direct: Sequence[DirectYield]) -> alt.LayerChart:
    """One point for each culture and each way of working its yield out by hand."""
    axis, scale = ConditionAxis.by_factors(study), yield_scale(study)
    title, direct = f"Direct yield ({scale.label})", converted(scale, direct)
    if not direct:
        text = "These measurements give no direct yield."
        return layered([message(text)], text)
    rows, truth = _direct_rows(direct, axis, ""), _truth_rows(study, "yield", axis)
    names = _dodge(rows, axis)
    shared = {"x": axis.encoding(), **series_channels(names, (row["series"] for row in truth))}
    y = number("value", title, {"format": ".4~g", "tickCount": 6}, padding=8, nice=False)
    layers = [reference_line("y", 0), *_truth_layers(truth, shared, y), _direct_layer(rows, shared, y, 0.85)]
    source = assay(direct[0].method) if len({found.method for found in direct}) == 1 else "each measurement"
    description = f"{title} of each culture by {study.condition_name}, from {', '.join(names)}."
    return layered(layers, description, f"One point for each culture, from {source}")


def fits_chart(
    fits: Mapping[str, Fit],
    quantity: str,
    *,
    direct: Sequence[DirectYield] = (),
    trend: Trend | None = None,
    highlight: str = "",
) -> alt.LayerChart:
    """Any number of named fits side by side. The first one's study supplies the truth and the unit of yield."""
    check_choice("quantity", quantity, dict.fromkeys(name for fit in fits.values() for name in fit.quantities))
    first, studies = next(iter(fits.values())), [fit.study for fit in fits.values()]
    found = {name: [words.for_display(e) for e in shown(_like(first, fit), quantity)] for name, fit in fits.items()}
    trend = trend and replace(trend, fit=_like(first, trend.fit))
    units = {estimate.unit for estimates in found.values() for estimate in estimates}
    curve = [words.for_display(e) for e in (trend.shown if trend else ()) if e.quantity == quantity]
    curve = [estimate for estimate in curve if estimate.identified]
    axis = ConditionAxis.by_factors(*studies)
    if not any(e.condition for estimates in found.values() for e in estimates) and not _is_factor(quantity):
        axis = ConditionAxis(None, tuple(_own_label(e) for es in found.values() for e in es), numeric=False)

    rows = [
        _estimate_row(estimate, name, axis, alone=len(fits) == 1)
        for name, estimates in found.items()
        for estimate in estimates
    ]
    band = [_estimate_row(estimate, next(iter(fits)), axis, alone=len(fits) == 1) for estimate in curve]
    by_hand = _direct_rows(converted(yield_scale(first), direct), axis, "direct: ") if quantity == "yield" else []
    truth = _truth_rows(studies[0], quantity, axis)
    plain = [] if by_hand or axis.crowded else _plain_rows(first, quantity, axis)
    names = _dodge([*rows, *by_hand, *plain], axis)
    known = [row for row in rows if "mean" in row]
    unknown = [row for row in rows if "mean" not in row]
    bounded = [row for row in unknown if "bound" in row]

    if ranked := axis.crowded and not axis.numeric:
        means = {row["x"]: row["mean"] for row in reversed(known) if "x" in row}
        axis = replace(axis, labels=tuple(sorted(axis.labels, key=lambda label: means.get(label, math.inf))))
    channels = series_channels(names, (row["series"] for row in truth))
    span = ConditionAxis.of(*studies, more=_beyond(curve, axis)) if curve else axis
    x, colour = span.encoding(), channels["color"]
    title = words.with_unit(words.quantity_name(quantity), next(iter(units)) if len(units) == 1 else "")
    # Noise levels in different units lie orders of magnitude apart.
    scale: Spec = {"type": "log"} if len(units) > 1 else {"zero": True, "padding": 8, "domainMin": 0}
    if any(row["value"] < 0 for row in (*by_hand, *plain)) or any(row["q05"] < 0 for row in known):
        scale = {"zero": True, "padding": 8}

    def y(field: str) -> Spec:
        return number(field, title, {"format": ".4~g", "tickCount": 6}, **scale)

    points, everywhere = [row for row in known if "x" in row], [row for row in known if "x" not in row]
    spread = {"y": y("q05"), "y2": {"field": "q95"}, "color": colour, "tooltip": _TOOLTIP}
    centre = {"y": y("mean"), "color": colour, "tooltip": _TOOLTIP}
    dot = {"type": "point", "filled": True, "opacity": 1, "size": 18 if axis.crowded else 70, **_DODGED}
    bar = {"type": "rule", "strokeWidth": 1 if axis.crowded else 2.5, **_DODGED}
    layers = [
        layer("trend_band", band, {"type": "area", "opacity": 0.2}, x=x, **spread),
        layer("trend", band, {"type": "line", "strokeWidth": 1.5}, x=x, **centre),
        layer("shared_band", everywhere, {"type": "rect", "opacity": 0.2}, **spread),
        layer("shared", everywhere, {"type": "rule", "strokeWidth": 2}, **centre),
        _direct_layer(by_hand, {"x": x, **channels}, y("value"), 0.7),
        _plain_layer(plain, {"x": x, **channels}, y("value")),
        *_truth_layers(truth, {"x": x, **channels}, y("value")),
        *_bound_layers([row for row in bounded if "x" in row], x, y, colour),
        layer("interval", points, bar, x=x, **spread),
        layer("estimate", points, dot, x=x, shape=channels["shape"], **centre),
        _unidentified_layer(
            [row for row in unknown if "bound" not in row], bool(known or bounded), x, colour, axis.crowded
        ),
    ]
    if highlight:
        ordered = sorted(points, key=lambda row: row["mean"]) if ranked else points
        named = [row for row in ordered if fold(highlight) in fold(row["condition"])]
        layers += name_layers(named, ordered, x, y("mean"), "condition")
    if everywhere and not points:
        # A band has no place on the axis, and no symbol for the legend.
        anchors = [{**row, **axis.place(label)} for row in everywhere for label in axis.conditions]
        layers.append(layer("estimate", anchors, {**dot, "size": 18}, x=x, shape=channels["shape"], **centre))
    return layered(layers, _description(title, axis, known, unknown), _note(known, unknown, everywhere, band))


def _like(first: Fit, other: Fit) -> Fit:
    """The other fit in the first one's unit of yield, unless its chemistry lacks what that unit is per."""
    try:
        return in_unit(other, unit_label(first.study)) if unit_label(other.study) != unit_label(first.study) else other
    except InputError:
        return other


def _is_factor(quantity: str) -> bool:
    return quantity in ("cell_weight", "od_factor")


def _own_label(estimate: Estimate) -> str:
    return words.with_unit(assay(estimate.index), estimate.unit if estimate.quantity == "sigma" else "")


def _beyond(curve: Iterable[Estimate], axis: ConditionAxis) -> list[str]:
    """The ends of a trend, where they lie outside the tested conditions."""
    tested, at = [float(label) for label in axis.labels], sorted((e.condition or "" for e in curve), key=float)
    return [label for label in (at[0], at[-1]) if not min(tested) <= float(label) <= max(tested)]


def _estimate_row(estimate: Estimate, name: str, axis: ConditionAxis, *, alone: bool) -> Spec:
    group = axis.series(estimate.condition, words.group_of(estimate)) if axis.title is not None else ""
    row: Spec = {"series": (group if alone else f"{name}: {group}") if group else name, "condition": "all"}
    if estimate.condition is not None or axis.title is None:
        row |= axis.place(estimate.condition or _own_label(estimate))
    if estimate.identified:
        row |= {"mean": estimate.mean, "q05": estimate.q05, "q95": estimate.q95}
        error = rounding_error(estimate)
        row["shown"] = f"{words.figure(estimate.mean, error)} {estimate.unit}"
        row["interval"] = words.interval(estimate.q05, estimate.q95, error)
    elif text := bound(estimate):
        low, high = estimate.lower_bound, estimate.upper_bound
        # The open end is drawn to zero, or half as far again as the bound.
        ends = {"low": low or 0.0, "high": high or 1.5 * (low or 0.0), "bound": high or low}
        row |= {**ends, "shape": "triangle-down" if high else "triangle-up", "shown": f"{text} {estimate.unit}"}
    return row


def _bound_layers(rows: list[Spec], x: Spec, y: Callable[[str], Spec], colour: Spec) -> list[Spec]:
    shared = {"x": x, "color": colour, "tooltip": tooltip(series="Series", condition="Condition", shown="Only a bound")}
    dashed = {"type": "rule", "strokeWidth": 1.5, "strokeDash": [3, 3], **_DODGED}
    arrow = {"type": "point", "filled": False, "opacity": 1, "size": 70, "shape": {"expr": "datum.shape"}, **_DODGED}
    return [
        layer("bound_range", rows, dashed, y=y("low"), y2={"field": "high"}, **shared),
        layer("bound", rows, arrow, y=y("bound"), **shared),
    ]


def _plain_rows(fit: Fit, quantity: str, axis: ConditionAxis) -> list[Spec]:
    values = plain_values(fit, quantity)[0]
    return [
        {
            **axis.place(e.condition),
            "series": axis.series(e.condition, "plain ratio"),
            "value": values[e.index],
            "shown": words.figure(values[e.index]),
        }
        for e in fit.select(quantity)
        if e.index in values and e.condition is not None
    ]


def _plain_layer(rows: list[Spec], shared: Spec, y: Spec) -> Spec:
    mark = {"type": "point", "filled": True, "size": 36, "opacity": 0.85, **_DODGED}
    return layer("plain", rows, mark, y=y, tooltip=tooltip(condition="Condition", shown="Plain ratio"), **shared)


def _direct_rows(direct: Iterable[DirectYield], axis: ConditionAxis, prefix: str) -> list[Spec]:
    return [
        {
            **axis.place(found.condition),
            "series": axis.series(
                found.condition, words.with_unit(prefix + assay(found.method), found.population or "")
            ),
            "culture": found.culture,
            "value": found.value,
            "shown": words.figure(found.value),
        }
        for found in direct
    ]


def _direct_layer(rows: list[Spec], shared: Spec, y: Spec, opacity: float) -> Spec:
    mark = {"type": "point", "filled": True, "size": 36, "opacity": opacity, **_DODGED}
    return layer("direct", rows, mark, y=y, tooltip=tooltip(series="From", culture="Culture", shown="Yield"), **shared)


def _truth_rows(study: Study, quantity: str, axis: ConditionAxis) -> list[Spec]:
    return [
        {
            **axis.place(true.condition),
            "series": true.source,
            "population": axis.series(true.condition, true.population or ""),
            "value": true.value,
            "shown": words.figure(true.value),
        }
        for true in true_values(study, quantity)
    ]


def _truth_layers(rows: list[Spec], shared: Spec, y: Spec) -> list[Spec]:
    line = {"type": "line", "strokeDash": [4, 3], "strokeWidth": 1, "aria": False}
    joined = rows if shared["x"]["type"] == "quantitative" else []
    detail = {"field": "population", "type": "nominal"}
    tips = tooltip(series="Series", condition="Condition", shown="Value")
    cross = {"type": "point", "filled": True, "opacity": 1, "size": 130 if len(rows) <= 30 else 25}
    return [
        layer("truth_line", joined, line, x=shared["x"], y=y, color=shared["color"], detail=detail),
        layer("truth", rows, cross, y=y, tooltip=tips, **shared),
    ]


def _dodge(rows: list[Spec], axis: ConditionAxis) -> list[str]:
    """Shift each series sideways by a few pixels, and return their names."""
    names = list(dict.fromkeys(row["series"] for row in rows))
    step = min(9.0, 220 / len(axis.labels) / max(len(names), 1))
    offsets = {name: round(step * (i - (len(names) - 1) / 2), 2) for i, name in enumerate(names)}
    for row in rows:
        row["offset"] = offsets[row["series"]]
    return names


def _unidentified_layer(rows: list[Spec], any_known: bool, x: Spec, colour: Spec, crowded: bool) -> Spec:
    if not any_known:
        return {**message("Not identified by these measurements"), "name": "unidentified"}
    placed = [{**row, "text": "?" if crowded else words.NOT_IDENTIFIED} for row in rows if "x" in row]
    mark = {"type": "text", "angle": 0 if crowded else 270, "align": "left", "y": {"expr": "height - 8"}, **_DODGED}
    tips = tooltip(series="Series", condition="Not identified at")
    return layer("unidentified", placed, mark, x=x, text={"field": "text"}, color=colour, tooltip=tips)


def _note(known: list[Spec], unknown: list[Spec], everywhere: list[Spec], band: list[Spec]) -> str:
    lines = ["Mean and 90% interval" + ("; the band is the trend" if band else "")] if known else []
    if any("bound" in row for row in unknown):
        lines.append("Open triangle and dashed line: the data give only a bound (95%)")
        lines += [f"All conditions: {row['shown']}" for row in unknown if "bound" in row and "x" not in row]
    if everywhere:
        lines.append("A level band is one value for all conditions")
    if lines and (blank := sum("bound" not in row for row in unknown)):
        lines.append(f"Not identified: {blank} of {len(known) + len(unknown)} estimates")
    return "\n".join(lines)


def _description(title: str, axis: ConditionAxis, known: list[Spec], unknown: list[Spec]) -> str:
    subject = f"{title} by {axis.title}" if axis.title else title
    if not known:
        bounds = [f"{row['shown']} at {row['condition']}" for row in unknown if "bound" in row]
        return f"{subject}: {listing(bounds) or 'not identified by these measurements'}."
    low, high = (pick(known, key=lambda row: row["mean"]) for pick in (min, max))
    extent = f"from {low['shown']} at {low['condition']} to {high['shown']} at {high['condition']}"
    missing = f" Not identified: {words.count(len(unknown), 'estimate')}." if unknown else ""
    return f"{subject}, as means with 90% intervals: {low['shown'] if low is high else extent}.{missing}"
