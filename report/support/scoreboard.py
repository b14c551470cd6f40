"""The stored scoreboard of real cultures, as a section for each set."""

from __future__ import annotations

import math
import tomllib

import pandas as pd

from macrochem.charts.markup import escape_markdown, table
from macrochem.publish.embed import Markdown
from support.page import DATA

SOURCES = tomllib.loads((DATA / "sources.toml").read_text(encoding="utf-8"))
_AGREEMENT = {"yes": "yes", "warned": "no, with a warning", "no": "no"}


def sections(rows: pd.DataFrame) -> Markdown:
    return Markdown("\n\n".join(_section(str(name), own) for name, own in rows.groupby("set", sort=False)))


def _section(name: str, rows: pd.DataFrame) -> str:
    codes = dict.fromkeys(code for listed in rows.warnings.dropna() for code in listed.split(", "))
    warned = f"Warnings: {', '.join(f'`{code}`' for code in codes)}." if codes else "No warning."
    tuned = " It was among the sets used for tuning." if (rows.in_view == "tuning").any() else ""
    cells = [
        (
            row.quantity + (f" ({row.unit})" if isinstance(row.unit, str) else ""),
            _number(row.ours) or "withheld",
            f"{_number(row.low)} to {_number(row.high)}" if math.isfinite(row.low) else "",
            _number(row.plain),
            _number(row.published),
            _AGREEMENT[row.agrees],
        )
        for row in rows.itertuples()
    ]
    figures = table(("Quantity", "Ours", "90% interval", "Plain", "Published", "Agrees"), cells)
    about = f"{escape_markdown(SOURCES[name])}. Its slowest fit took {rows.seconds.max():.1f} s of processor time."
    return f"### {escape_markdown(name)}\n\n{about} {warned}{tuned}\n\n{figures.markdown()}"


def _number(value: float) -> str:
    return f"{value:.3g}" if math.isfinite(value) else ""
