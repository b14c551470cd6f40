"""The samples of time courses: against time, and biomass against substrate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import altair as alt
import numpy as np

from macrochem.analysis.derived.rates import fitted_courses
from macrochem.analysis.derived.rates_phases import find_phases
from macrochem.analysis.words import listing
from macrochem.charts import labels as words
from macrochem.charts.spec import Spec, layer, layered, number, panels, series_channels, tooltip
from macrochem.charts.theme import GREY
from macrochem.errors import InputError, check_choice
from macrochem.study.samples import Samples
from macrochem.study.study import Study

if TYPE_CHECKING:
    from macrochem.model.kinetics.course import Courses
    from macrochem.model.results.fit import Fit

MOST_CONDITIONS = 6  # As many as there are colours.
MOST_POINTS = 150  # Of one series. A longer one is thinned.
CURVE_POINTS = 41
_TICKS = {"format": ".4~g", "tickCount": 4}


@dataclass(frozen=True, eq=False)
class _View:
    """The conditions to draw, with their fit if there is one."""

    study: Study
    samples: Samples
    conditions: tuple[str, ...]
    found: Courses | None

    @classmethod
    def of(cls, source: Study | Fit, conditions: Sequence[str] | None) -> _View:
        study = source if isinstance(source, Study) else source.study
        if study.samples is None:
            raise InputError("This study has no time course to draw. Give a row for each sample, with its time.")
        asked = [conditions] if isinstance(conditions, str) else conditions or study.conditions
        chosen = tuple(dict.fromkeys(check_choice("condition", str(label), study.conditions) for label in asked))
        return cls(
            study,
            study.samples,
            chosen[:MOST_CONDITIONS],
            None if isinstance(source, Study) else fitted_courses(source),
        )

    @property
    def cultures(self) -> list[int]:
        return [c for c, label in enumerate(self.study.culture_conditions) if label in self.conditions]

    def about(self, culture: int) -> Spec:
        return {"culture": self.study.cultures[culture], "series": self.study.culture_conditions[culture]}

    def title(self, measurement: int) -> str:
        own = self.study.measurements[measurement]
        return words.with_unit("OD" if own.name == "od" else own.name.replace("_", " "), own.unit)

    def series(self, culture: int, measurement: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times, values and whether each is used."""
        own = np.flatnonzero((self.samples.culture == culture) & (self.samples.measurement == measurement))
        own = own[np.argsort(self.samples.time[own])][:: max(1, -(-len(own) // MOST_POINTS))]
        time, used = self.samples.time[own], self.samples.in_window[own]
        if self.found is not None:
            for turn in self.found.wild:
                if (self.found.readings.cultures[turn.culture], turn.measurement) == (culture, measurement):
                    used = used & (time != turn.time)
        return time, self.samples.value[own], used

    def note(self, *lines: str) -> str:
        hidden = len(self.study.conditions) > len(self.conditions)
        shown = f"Shown: {len(self.conditions)} of {len(self.study.conditions)} conditions" * hidden
        return "\n".join(line for line in (*lines, shown) if line)


def course_chart(source: Study | Fit, conditions: Sequence[str] | None = None) -> alt.FacetChart:
    """Every sample against time, with the window. A fit adds its curves, which are thick in the exponential phase.

    `conditions` chooses up to six to show; by default they are the first six.
    """
    view = _View.of(source, conditions)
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
    line = {"x": x, "y": y, "color": channels["color"], "detail": {"field": "culture", "type": "nominal"}}
    tips = tooltip(culture="Culture")
    tips += [{"field": f, "type": "quantitative", "title": f.title(), "format": ".4~g"} for f in ("time", "value")]
    marks = {"x": x, "y": y, "tooltip": tips, **channels}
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
        _only("curve", "datum.role == 'curve'", {"type": "line", "strokeWidth": 1, "opacity": 0.7}, **line),
        _only("exponential", "datum.exponential", {"type": "line", "strokeWidth": 3.5, "opacity": 0.4}, **line),
        _only("sample", "datum.used", {"type": "point", "filled": True, "opacity": 0.9, "size": 22}, **marks),
        _only("unused", "datum.used === false", {"type": "point", "strokeWidth": 1, "size": 18}, **marks),
    ]
    note = view.note(
        "Shaded: the window" + ". Open marks: not used" * unused,
        "Solid: fitted, thick in the exponential phase" * bool(curves)
        + "\nDotted: samples joined, not fitted" * (bool(curves) and any(row.get("joined") for row in rows)),
    )
    description = f"Samples of {listing(names)} against time, in {words.count(len(view.cultures), 'culture')}."
    return panels(rows + curves, names, layers, description, note, y="independent")


def _only(name: str, test: str, mark: Spec, **encoding: Spec | list[Spec]) -> Spec:
    """A layer of the rows that pass `test`. Only samples are read aloud."""
    return layer(name, None, {**mark, "aria": mark["type"] == "point"}, **encoding) | {"transform": [{"filter": test}]}


def _curves(view: _View) -> Iterator[Spec]:
    if (found := view.found) is None:
        return
    readings, phases = found.curves.readings, find_phases(found)
    grid = np.linspace(readings.first, readings.last, CURVE_POINTS, axis=1)
    times = np.sort(np.column_stack([grid, [(own.start, own.end) for own in phases]]), axis=1)
    # Biomass that is on no line with the compounds still has the curve that gave its growth rate.
    levels = np.where(found.on_line[..., None], found.progress.levels(times), found.curves.levels(times))
    drawn, shown = found.on_line | (readings.biomass & (readings.used.sum(axis=2) > 2)), set(view.cultures)
    for i, m in np.argwhere(drawn).tolist():
        if (c := int(readings.cultures[i])) in shown:
            about, own = {**view.about(c), "panel": view.title(m), "role": "curve"}, phases[i]
            for time, value in zip(times[i].tolist(), levels[i, m].tolist(), strict=True):
                exponential = own.start <= time <= own.end and bool(np.isfinite(own.growth_rate))
                yield {**about, "time": time, "value": value, "exponential": exponential}


def growth_chart(source: Study | Fit, conditions: Sequence[str] | None = None) -> alt.LayerChart | None:
    """Biomass against the substrate that is left, or None unless both were followed.

    In balanced growth the samples lie on a line, whose slope is the yield. A fit adds that line.
    """
    view = _View.of(source, conditions)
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
    lines = []
    if (found := view.found) is not None:
        readings = found.progress.readings
        ends = found.progress.levels(np.column_stack([readings.first, readings.last]))
        for i in np.flatnonzero(found.on_line[:, [substrate, biomass]].all(axis=1)).tolist():
            if (c := int(readings.cultures[i])) in view.cultures:
                points = ends[i, [substrate, biomass]].T.tolist()
                lines += [{**view.about(c), "left": left, "value": value} for left, value in points]

    channels, by_culture = series_channels(view.conditions), {"field": "culture", "type": "nominal"}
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
    titles = {"time": "Time", "left": "Substrate", "value": "Biomass"}
    tips = tooltip(culture="Culture")
    tips += [{"field": f, "type": "quantitative", "title": title, "format": ".4~g"} for f, title in titles.items()]
    line, marks = {**axes, "color": channels["color"], "detail": by_culture}, {**axes, "tooltip": tips, **channels}
    dotted = {"type": "line", "strokeWidth": 1, "strokeDash": [2, 2], "opacity": 0.6, "aria": False}
    unused = [row for row in rows if not row["used"]]
    layers = [
        layer("joined", rows, dotted, **line, order={"field": "time", "type": "quantitative"}),
        layer("line", lines, {"type": "line", "strokeWidth": 1.5, "opacity": 0.7, "aria": False}, **line),
        layer("sample", [row for row in rows if row["used"]], {"type": "point", "filled": True, "size": 45}, **marks),
        layer("unused", unused, {"type": "point", "strokeWidth": 1, "size": 35}, **marks),
    ]
    note = view.note(
        "In balanced growth the samples lie on a line",
        "Solid: fitted" * bool(lines),
        "Open marks: samples not used" * bool(unused),
        "Substrate interpolated to the times of biomass" * interpolated,
    )
    description = (
        f"{view.title(biomass)} against {view.title(substrate)}, in {words.count(len(view.cultures), 'culture')}."
    )
    return layered(layers, description, note)
