"""Charts in web pages that work offline: the study report, its Quarto project and the site."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import vl_convert

from macrochem.charts.export import to_svg
from macrochem.charts.markup import Table
from macrochem.charts.spec import Chart, to_spec
from macrochem.charts.theme import ink_config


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
    svg = to_svg(chart, inline=True).replace("`", "&#96;")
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


def show(exhibit: Chart | Table) -> Markdown:
    """A chart or table as the output of a Quarto cell, whose options give the caption."""
    return Markdown(exhibit.markdown(caption=False)) if isinstance(exhibit, Table) else raw_html(chart_html(exhibit))
