"""Output and wording for the pages."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import altair as alt

from macrochem.analysis.contrasts.results import Effect
from macrochem.charts.markup import Table, escape_markdown
from macrochem.charts.spec import Chart
from macrochem.model.results.quantities import Estimate
from macrochem.publish import embed

# Smaller simulations, for checking the pages rather than reading them.
QUICK = os.environ.get("MACROCHEM_SITE_QUICK") == "1"
ROOT = Path(__file__).parents[2]
DATA = ROOT / "report" / "data"
PAPER, PUBLISHED = (
    tomllib.loads((DATA / name).read_text(encoding="utf-8")) for name in ("paper.toml", "published.toml")
)
# A study names its condition after a column, which carries no unit.
_TITLES = {"temperature": "Temperature (°C)", **dict.fromkeys(("rate", "dilution rate"), "Dilution rate (1/h)")}


def with_units(chart: Chart) -> Chart:
    for layer in (chart.spec if isinstance(chart, alt.FacetChart) else chart).layer:
        if isinstance(x := layer.encoding["x"], dict) and "title" in (x.get("axis") or ()):
            x["axis"]["title"] = _TITLES.get(x["axis"]["title"], x["axis"]["title"])
    return chart


def show(exhibit: Chart | Table) -> embed.Markdown:
    if isinstance(exhibit, Table):
        return embed.show(replace(exhibit, headers=tuple(_TITLES.get(header, header) for header in exhibit.headers)))
    return embed.show(with_units(exhibit), word=False)


def show_rows(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> embed.Markdown:
    return show(Table(tuple(headers), tuple(tuple(map(str, row)) for row in rows)))


def claim(holds: object, statement: str) -> None:
    """Stop the render if the results no longer bear out a statement that the prose makes in fixed words."""
    if not holds:
        raise AssertionError(f"The page says that {statement}, but the results do not. Rewrite that passage.")


def said(message: str) -> embed.Markdown:
    """One of the product's messages as inline text, with the keys that it names set as code."""
    return embed.Markdown(escape_markdown(message).replace("&#96;", "`"))


def with_interval(estimate: Estimate | Effect, digits: int = 2) -> str:
    if not estimate.identified:
        raise ValueError(f"{estimate} is not identified, so no page may quote it.")
    return f"{num(estimate.mean, digits)} ({num(estimate.q05, digits)} to {num(estimate.q95, digits)})"


def subscripted(formula: str) -> embed.Markdown:
    return embed.Markdown(re.sub(r"[\d.]+", r"~\g<0>~", formula))


def num(value: float, digits: int = 2) -> str:
    """`digits` significant digits, with a proper minus sign."""
    return f"{value:#.{digits}g}".rstrip(".").replace("-", "−")


def pct(fraction: float, decimals: int = 0) -> str:
    return f"{fraction:z.{decimals}%}".replace("-", "−")


def signed(fraction: float) -> str:
    return ("+" if round(fraction, 2) > 0 else "") + pct(fraction)
