"""Charts as image files, drawn without a browser or a network."""

from __future__ import annotations

import os
import re
from pathlib import Path

import altair as alt

from macrochem.charts.engine import ChartError, draw_svg, svg_to_pdf, svg_to_png
from macrochem.charts.print_sizes import KINDS, WIDTHS, millimetres
from macrochem.charts.spec import WIDTH, Spec, to_spec
from macrochem.charts.theme import ink_config, vega_config
from macrochem.errors import check_choice
from macrochem.files import check_writable, write_bytes

__all__ = ["KINDS", "WIDTHS", "ChartError", "note_of", "save_chart", "to_file", "to_png", "to_svg"]

# A chart's 12 px lettering is printed at 8 pt, whatever the width of the figure.
POINTS_PER_PIXEL = 8 / 12
_MM_PER_POINT = 25.4 / 72
_SIZE = re.compile(r'width="([\d.]+)" height="([\d.]+)"')


def to_svg(chart: alt.TopLevelMixin, *, inline: bool = False) -> str:
    """SVG as on screen, or with `inline` for pasting into a page, whose text colour it then takes."""
    return draw_svg(_themed(chart, ink_config() if inline else _paper()))


def to_png(chart: alt.TopLevelMixin, *, scale: float = 3.0) -> bytes:
    """PNG as on screen, with `scale` pixels to each point of the chart."""
    return svg_to_png(draw_svg(_themed(chart, _paper()), for_print=True), scale=scale)


def save_chart(chart: alt.TopLevelMixin, path: str | os.PathLike[str], *, width: str | float = "medium") -> Path:
    """Write a figure for a journal, as .svg, .pdf or .png (600 dpi), with 8 pt lettering and no subtitle.

    `width` is "single" (85 mm), "medium" (140 mm), "double" (175 mm) or a number of mm.
    """
    target = check_writable(path)
    write_bytes(target, to_file(chart, target.suffix.lower().removeprefix("."), width))
    return target


def to_file(chart: alt.TopLevelMixin, kind: str, width: str | float = "medium", *, dpi: int = 600) -> bytes:
    """What `save_chart` writes."""
    check_choice("kind of figure", kind, KINDS)
    mm = millimetres(width)
    svg = _fitted(chart, round(mm / _MM_PER_POINT / POINTS_PER_PIXEL), for_print=kind != "svg")
    across, down = _size(svg)
    # vl_convert reads a size without a unit as points.
    wide, unit = (mm, "mm") if kind == "svg" else (mm / _MM_PER_POINT, "")
    svg = _SIZE.sub(f'width="{wide:.6g}{unit}" height="{wide * down / across:.6g}{unit}"', svg, count=1)
    if kind == "svg":
        return svg.encode()
    return svg_to_pdf(svg) if kind == "pdf" else svg_to_png(svg, dpi=dpi)


def note_of(chart: alt.TopLevelMixin) -> str:
    """The subtitle that says what the marks mean, as sentences for a caption."""
    return " ".join(f"{line.rstrip('.')}." for line in _note_lines(to_spec(chart)))


def _note_lines(spec: Spec) -> list[str]:
    """A title that the user gave the chart is not a note."""
    title = spec.get("title")
    is_note = isinstance(title, dict) and title.get("frame") == "bounds" and isinstance(title["text"], list)
    return spec["title"]["text"] if is_note else []


def _fitted(chart: alt.TopLevelMixin, pixels: int, *, for_print: bool) -> str:
    """Lay the chart out anew at this width, since scaling it would shrink the lettering too."""
    spec = _themed(chart, _paper())
    if _note_lines(spec):
        del spec["title"]
    inner = spec.get("spec", spec)
    for part in inner.get("layer", [inner]):
        _narrow(part.get("encoding", {}), pixels)
    if "facet" not in spec or "columns" not in spec:
        if "layer" in spec or "mark" in spec:
            spec |= {"width": pixels, "autosize": {"type": "fit-x", "contains": "padding"}}
        return draw_svg(spec, for_print=for_print)
    # Vega cannot fit panels to a width, so the room that their axes take is measured first.
    count = len({row.get("panel") for row in spec.get("data", {}).get("values", ())}) or spec["columns"]
    spec["columns"] = columns = max(1, min(count, 3, pixels // 170))
    inner["width"] = pixels / columns - 50
    inner["width"] = max(40, inner["width"] + (pixels - _size(draw_svg(spec, for_print=for_print))[0]) / columns)
    return draw_svg(spec, for_print=for_print)


def _narrow(encoding: Spec, pixels: int) -> None:
    """Wrap the legend and shorten long row labels, which would otherwise squeeze the plot."""
    rows = encoding.get("y", {})
    labels = 0
    if rows.get("type") == "nominal" and (axis := rows.get("axis")):
        axis["labelLimit"] = min(axis.get("labelLimit", 180), pixels * 0.45)
        labels = min(axis["labelLimit"], 6 * max(map(len, rows.get("scale", {}).get("domain", ())), default=0))
    for channel in (encoding.get("color", {}), encoding.get("shape", {})):
        if (legend := channel.get("legend")) and (names := channel.get("scale", {}).get("domain")):
            room, entries = pixels - labels - 60, [6 * len(str(name)) + 30 for name in names]
            legend["columns"] = len(names) if sum(entries) <= room else max(1, int(room // max(entries)))
            legend["labelLimit"] = room - 20


def _size(svg: str) -> tuple[float, float]:
    across, down = next(_SIZE.finditer(svg)).groups()
    return float(across), float(down)


def _paper() -> Spec:
    # A file has no page behind it, and viewers show transparency in any colour they like.
    return {**vega_config(dark=False), "background": "white"}


def _themed(chart: alt.TopLevelMixin, config: Spec) -> Spec:
    spec = to_spec(chart)
    if spec.get("width") == "container":
        spec["width"] = WIDTH
    return {**spec, "config": {**config, **spec.get("config", {})}}
