"""Output and wording for the pages."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import altair as alt

from macrochem.charts.markup import Table
from macrochem.charts.spec import Chart
from macrochem.publish import embed

# Smaller simulations, for checking the pages rather than reading them.
QUICK = os.environ.get("MACROCHEM_SITE_QUICK") == "1"
PAPER = tomllib.loads(Path(__file__).with_name("paper.toml").read_text(encoding="utf-8"))
# A study names its condition after a column, which carries no unit.
_TITLES = {"temperature": "Temperature (°C)", "rate": "Dilution rate (1/h)"}


def with_units(chart: Chart) -> Chart:
    for layer in (chart.spec if isinstance(chart, alt.FacetChart) else chart).layer:
        if isinstance(x := layer.encoding["x"], dict) and "axis" in x:
            x["axis"]["title"] = _TITLES.get(x["axis"]["title"], x["axis"]["title"])
    return chart


def show(exhibit: Chart | Table) -> embed.Markdown:
    if isinstance(exhibit, Table):
        return embed.show(replace(exhibit, headers=tuple(_TITLES.get(header, header) for header in exhibit.headers)))
    return embed.show(with_units(exhibit))


def show_rows(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> embed.Markdown:
    return show(Table(tuple(headers), tuple(tuple(map(str, row)) for row in rows)))


def claim(holds: object, statement: str) -> None:
    """Stop the render if the results no longer bear out a statement that the prose makes in fixed words."""
    if not holds:
        raise AssertionError(f"The page says that {statement}, but the results do not. Rewrite that passage.")


def said(message: str) -> str:
    """A message as inline text. Quarto prints a string's `repr`, in which an apostrophe can gain a backslash."""
    return message.replace("'", "’")


def subscripted(formula: str) -> embed.Markdown:
    return embed.Markdown(re.sub(r"[\d.]+", r"~\g<0>~", formula))


def num(value: float, digits: int = 2) -> str:
    """`digits` significant digits, with a proper minus sign."""
    return f"{value:#.{digits}g}".rstrip(".").replace("-", "−")


def pct(fraction: float, decimals: int = 0) -> str:
    return f"{fraction:z.{decimals}%}".replace("-", "−")
