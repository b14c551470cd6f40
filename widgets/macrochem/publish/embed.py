"""Charts in documents that work offline: the study report, its Quarto project and the site."""

from __future__ import annotations

import base64
import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import altair as alt
import vl_convert

from macrochem.charts.export import ChartError, to_file, to_svg
from macrochem.charts.markup import Table, escape_markdown
from macrochem.charts.spec import Chart, to_spec
from macrochem.charts.theme import ink_config

# A chart in a Word file: as wide as fits A4 and Letter alike, and as fine as journals ask of a first submission.
WORD_FIGURE_MM, WORD_FIGURE_DPI = 140, 300


def asset(name: str) -> str:
    return (Path(__file__).with_name("assets") / name).read_text(encoding="utf-8")


@cache
def chart_script() -> str:
    """Vega and the code that draws each chart, safe to put inside a script element."""
    vega = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")
    script = f"{vega};\nwindow.macrochemTheme = {script_json(ink_config())};\n"
    return re.sub(r"<(?=/script|!--)", r"\\x3c", script + asset("charts.js"), flags=re.IGNORECASE)


def script_json(value: object) -> str:
    """JSON in which no text can close its script element or open a Quarto shortcode or inline code."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c").replace("`", "\\u0060")


def chart_html(chart: Chart) -> str:
    """A static drawing, for readers without scripts, and the specification from which `chart_script` redraws it."""
    try:
        svg = to_svg(chart, inline=True).replace("`", "&#96;")
    except ChartError:
        # The reader's browser can still draw it.
        svg = "<noscript>This chart needs JavaScript.</noscript>"
    return (
        f'<div class="chart">{svg}</div>'
        f'<script type="application/json" class="chart-spec">{script_json(to_spec(chart))}</script>'
    )


@dataclass(frozen=True)
class Markdown:
    """A cell's output for Quarto. Were it HTML, Quarto would load jQuery and require.js from the network."""

    text: str

    def _repr_markdown_(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return "<Markdown>"


def raw_html(html: str) -> Markdown:
    # On one line, nothing in it can close the fence.
    return Markdown(f"```{{=html}}\n{' '.join(html.splitlines())}\n```")


def word_picture(chart: Chart) -> bytes:
    return to_file(chart, "png", WORD_FIGURE_MM, dpi=WORD_FIGURE_DPI)


def show(exhibit: Chart | Table, *, word: bool = True) -> Markdown:
    """A chart or table as the output of a Quarto cell, whose options give the caption.

    A cell cannot tell what is being rendered, so a chart comes both live for the web and as a picture for `word`.
    """
    if isinstance(exhibit, Table):
        return Markdown(exhibit.markdown(caption=False))
    live = raw_html(chart_html(exhibit))
    if not word:
        return live
    described = escape_markdown(to_spec(exhibit).get("description", ""))
    # The alt text of a picture that is alone in its paragraph would become a second caption, so a hard space follows.
    picture = f"![{described}](data:image/png;base64,{base64.b64encode(word_picture(exhibit)).decode()})\\ "
    return Markdown(f'{live.text}\n\n::: {{.content-hidden when-format="html"}}\n{picture}\n:::')


def load_chart(path: str) -> Chart:
    """A chart that a Quarto project stores as Vega-Lite, because its cells do not repeat the work behind it."""
    spec = json.loads(Path(path).read_text(encoding="utf-8"))
    chart = alt.FacetChart(spec=spec.pop("spec")) if "facet" in spec else alt.LayerChart()
    for key, value in spec.items():
        chart[key] = value
    return chart
