"""The samples of time courses: against time, biomass on a log scale, and biomass against substrate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import altair as alt
import numpy as np

from macrochem.analysis.classical.slopes import plain_slopes
from macrochem.analysis.words import listing
from macrochem.charts import labels as words
from macrochem.charts.spec import Spec, layer, layered, number, panels, series_channels, tooltip
from macrochem.charts.theme import GREY
from macrochem.charts.time_course_view import View
from macrochem.model.kinetics.paths import fit_paths
from macrochem.study.study import Study

if TYPE_CHECKING:
    from macrochem.model.results.fit import Fit

CURVE_POINTS = 41
_BY_CULTURE = {"field": "culture", "type": "nominal"}
_TICKS = {"format": ".4~g", "tickCount": 4}


def course_chart(source: Study | Fit, conditions: Sequence[str] | None = None) -> alt.FacetChart:
    """Every sample against time, with the window. A fit adds its curves, which are thick in the exponential phase.

    `conditions` chooses up to six to show; by default they are the first six.
    """
    view = View.of(source, conditions)
    samples, curves = view.samples, list(_curves(view))
    fitted_until, rows = {(row["culture"], row["panel"]): row["time"] for row in curves}, []
    for m in range(len(view.study.measurements)):
        for c in view.cultures:
            about = {**view.about(c), "panel": view.title(m)}
            until = fitted_until.get((about["culture"], about["panel"]), -np.inf)
            times, values, used = (part.tolist() for part in view.series(c, m))
            rows += [
                {
                    **about,
                    "role": "sample",
                    "time": t,
                    "value": y,
                    "used": on,
                    "joined": until <= t and until < times[-1],
                }
                for t, y, on in zip(times, values, used, strict=True)
            ]
    names, unused = list(dict.fromkeys(row["panel"] for row in rows)), not all(row["used"] for row in rows)
    if inside := [row["time"] for row in rows if row["used"]]:
        rows += [{"role": "window", "panel": name, "time": min(inside), "until": max(inside)} for name in names]

    x, y = (
        number("time", f"Time ({samples.time_unit})", _TICKS, zero=False, nice=False, padding=6),
        number("value", None, _TICKS),
    )
    channels = series_channels(view.conditions)
    line = {"x": x, "y": y, "color": channels["color"], "detail": _BY_CULTURE}
    marks = {"x": x, "y": y, "tooltip": _tips(time="Time", value="Value"), **channels}
    turns = list(_turns(view, names))
    layers = [
        _only(
            "window",
            "datum.role == 'window'",
            {"type": "rect", "color": GREY, "opacity": 0.1},
            x=x,
            x2={"field": "until"},
        ),
        _only(
            "joined", "datum.joined", {"type": "line", "strokeWidth": 1, "strokeDash": [2, 2], "opacity": 0.6}, **line
        ),
        _only(
            "turn",
            "datum.role == 'turn'",
            {"type": "rule", "strokeDash": [4, 3], "opacity": 0.6},
            x=x,
            color=channels["color"],
        ),
        _only("curve", "datum.role == 'curve'", {"type": "line", "strokeWidth": 1, "opacity": 0.7}, **line),
        _only("exponential", "datum.exponential", {"type": "line", "strokeWidth": 3.5, "opacity": 0.4}, **line),
        _only("sample", "datum.used", {"type": "point", "filled": True, "opacity": 0.9, "size": 22}, **marks),
        _only("unused", "datum.used === false", {"type": "point", "strokeWidth": 1, "size": 18}, **marks),
    ]
    note = view.note(
        "Shaded: the window" + ". Open marks: not used" * unused,
        "Solid: fitted, thick in the exponential phase" * bool(curves)
        + "\nDotted: samples joined, not fitted" * (bool(curves) and any(row.get("joined") for row in rows)),
        "Dashed: where the phase changes" * bool(turns),
    )
    description = f"Samples of {listing(names)} against time, in {words.count(len(view.cultures), 'culture')}."
    return panels(rows + curves + turns, names, layers, description, note, y="independent")


def _only(name: str, test: str, mark: Spec, **encoding: Spec | list[Spec]) -> Spec:
    """A layer of the rows that pass `test`. Only samples are read aloud."""
    return layer(name, None, {**mark, "aria": mark["type"] == "point"}, **encoding) | {"transform": [{"filter": test}]}


def _curves(view: View) -> Iterator[Spec]:
    if (readings := view.readings) is None:
        return
    paths, spans = fit_paths(readings), np.array(readings.span)
    growths = (course.growth for course in view.fitted if course.growth and course.growth.resolved)
    exponential = {
        c: span for own in growths for c, span in zip(own.cultures[own.grew], own.culture_phases[own.grew], strict=True)
    }
    spans[:] = [exponential.get(c, span) for c, span in zip(readings.cultures, spans, strict=True)]
    grid = np.linspace(paths.outline.first, paths.outline.last, CURVE_POINTS, axis=1)
    ends = [
        pick(np.where(own.inside, own.time, spans[:, :1]), axis=1)
        for own in readings.series
        for pick in (np.min, np.max)
    ]
    times = np.sort(np.column_stack([grid, spans, *ends]), axis=1)
    levels = paths.levels(times)
    for i in np.flatnonzero(np.isin(readings.cultures, view.cultures)).tolist():
        c, (start, end) = int(readings.cultures[i]), spans[i].tolist()
        for series, level in zip(readings.series, levels[i], strict=True):
            sampled = series.time[i, series.count[i] > 0]
            about = {**view.about(c), "panel": view.title(series.measurement), "role": "curve"}
            for time, value in zip(times[i].tolist(), level.tolist(), strict=True):
                if len(sampled) > 1 and sampled[0] <= time <= sampled[-1]:
                    yield {
                        **about,
                        "time": time,
                        "value": value,
                        "exponential": c in exponential and start <= time <= end,
                    }


def _turns(view: View, names: Sequence[str]) -> Iterator[Spec]:
    """Where one phase ends or another begins, in every panel."""
    for course in view.fitted:
        ends = {end for phase in course.phases for end in (phase.first, phase.last)} - {0, len(course.time) - 1}
        for time in course.time[sorted(ends)].tolist():
            yield from ({"role": "turn", "panel": name, "series": course.label, "time": time} for name in names)


def rate_chart(fit: Fit, conditions: Sequence[str] | None = None) -> alt.LayerChart | None:
    """Biomass on a log scale, with the plain slope of each culture's exponential phase. None if it was not followed.

    `conditions` chooses up to six to show; by default they are the first six.
    """
    view = View.of(fit, conditions)
    timed = [course.growth.measurement for course in view.fitted if course.growth]
    if not timed:
        return None
    m, rows, unseen = max(timed, key=timed.count), [], False
    for c in view.cultures:
        for time, value, used in zip(*(part.tolist() for part in view.series(c, m)), strict=True):
            rows += [{**view.about(c), "time": time, "value": value, "used": used}] * (value > 0)
            unseen |= value <= 0
    lines = [
        {**view.about(slope.culture), "time": time, "value": level}
        for slope in plain_slopes(fit)
        if slope.measurement == m and slope.culture in view.cultures
        for time, level in zip((slope.start, slope.end), slope.levels, strict=True)
    ]
    channels = series_channels(view.conditions)
    axes = {
        "x": number("time", f"Time ({view.samples.time_unit})", {"format": ".4~g"}, zero=False, nice=False, padding=10),
        "y": number(
            "value",
            f"{view.title(m)}, log scale",
            {"format": ".3~g", "tickCount": 6},
            type="log",
            nice=False,
            padding=10,
        ),
    }
    marks = {**axes, "tooltip": _tips(time="Time", value="Biomass"), **channels}
    thick = {"type": "line", "strokeWidth": 3.5, "opacity": 0.4, "aria": False}
    unused = [row for row in rows if not row["used"]]
    layers = [
        layer("slope", lines, thick, **axes, color=channels["color"], detail=_BY_CULTURE),
        layer("sample", [row for row in rows if row["used"]], {"type": "point", "filled": True, "size": 30}, **marks),
        layer("unused", unused, {"type": "point", "strokeWidth": 1, "size": 30}, **marks),
    ]
    note = view.note(
        "Lines: each culture's steepest exponential phase, whose slope is its growth rate" * bool(lines),
        "Open marks: samples not used" * bool(unused),
        "Readings of zero or less cannot be shown" * unseen,
    )
    description = f"{view.title(m)} on a log scale against time, in {words.count(len(view.cultures), 'culture')}."
    return layered(layers, description, note) if rows else None


def _tips(**titles: str) -> list[Spec]:
    numbers = [{"field": f, "type": "quantitative", "title": title, "format": ".4~g"} for f, title in titles.items()]
    return [*tooltip(culture="Culture"), *numbers]


def growth_chart(source: Study | Fit, conditions: Sequence[str] | None = None) -> alt.LayerChart | None:
    """Biomass against the substrate that is left, or None unless both were followed.

    In balanced growth the samples lie on a line, whose slope is the yield. A fit adds that line for each phase.
    """
    view = View.of(source, conditions)
    study = view.study
    pools = {species.pool for population in study.system.populations for species in population.substrates}
    counts = np.bincount(view.samples.measurement, minlength=len(study.measurements))
    followed = [m for m in np.argsort(-counts, kind="stable").tolist() if counts[m]]
    substrate = next((m for m in followed if study.measurements[m].pool in pools), None)
    biomass = next((m for m in followed if study.measurements[m].kind != "compound"), None)
    if substrate is None or biomass is None:
        return None

    rows, interpolated = [], False
    for c in view.cultures:
        (times, amounts, kept), weighed = view.series(c, substrate), view.series(c, biomass)
        for time, value, used in zip(*(part.tolist() for part in weighed), strict=True):
            if len(times) and times[0] <= time <= times[-1]:
                interpolated |= time not in times
                point = {"time": time, "left": float(np.interp(time, times, amounts)), "value": value}
                rows.append({**view.about(c), **point, "used": used and bool(kept[times == time].all())})
    lines = [
        {**view.about(c), "time": course.time[k], "left": levels[k, substrate], "value": levels[k, biomass]}
        for course in view.fitted
        for c, levels in zip(course.cultures.tolist(), course.levels.mean(axis=1).swapaxes(0, 1), strict=True)
        for k in sorted({end for phase in course.phases for end in (phase.first, phase.last)})
        if np.isfinite(levels[k, [substrate, biomass]]).all()
    ]

    channels = series_channels(view.conditions)
    axes = {
        "x": number(
            "left",
            view.title(substrate),
            {"format": ".4~g", "tickCount": 8},
            reverse=True,
            zero=False,
            nice=False,
            padding=10,
        ),
        "y": number("value", view.title(biomass), {"format": ".4~g"}),
    }
    line = {
        **axes,
        "color": channels["color"],
        "detail": _BY_CULTURE,
        "order": {"field": "time", "type": "quantitative"},
    }
    marks = {**axes, "tooltip": _tips(time="Time", left="Substrate", value="Biomass"), **channels}
    dotted = {"type": "line", "strokeWidth": 1, "strokeDash": [2, 2], "opacity": 0.6, "aria": False}
    unused = [row for row in rows if not row["used"]]
    layers = [
        layer("joined", rows, dotted, **line),
        layer("line", lines, {"type": "line", "strokeWidth": 1.5, "opacity": 0.7, "aria": False}, **line),
        layer("sample", [row for row in rows if row["used"]], {"type": "point", "filled": True, "size": 45}, **marks),
        layer("unused", unused, {"type": "point", "strokeWidth": 1, "size": 35}, **marks),
    ]
    note = view.note(
        "In balanced growth the samples lie on a line",
        "Solid: fitted, straight within each phase" * bool(lines),
        "Open marks: samples not used" * bool(unused),
        "Substrate interpolated to the times of biomass" * interpolated,
    )
    description = (
        f"{view.title(biomass)} against {view.title(substrate)}, in {words.count(len(view.cultures), 'culture')}."
    )
    return layered(layers, description, note)
