"""The pieces of a page, as JSON for the browser. All text is escaped here, so callers pass it as it is."""

from __future__ import annotations

import hashlib
import html
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from macrochem.charts.markup import Table, escape_html
from macrochem.charts.theme import ink_config

if TYPE_CHECKING:
    import altair as alt

    from macrochem.model.fit import Check

Block = dict[str, Any]
Page = dict[str, Any]
MOST_ROWS = 500


def page(blocks: Iterable[Block] = ()) -> Page:
    """The browser knows a page that it has drawn before by its `key`."""
    listed = list(blocks)
    return {"key": hashlib.sha256(json.dumps(listed).encode()).hexdigest()[:16], "blocks": listed}


def text(words: str, style: str = "") -> Block:
    """`style` is "title", "lead", "note" or nothing."""
    return {"html": f'<p class="mc-{style or "plain"}">{escape_html(words)}</p>'}


def warning(message: str, label: str = "Warning") -> Block:
    return {"html": f'<p class="mc-warning"><strong>{escape_html(label)}.</strong> {escape_html(message)}</p>'}


def warnings(checks: Iterable[Check]) -> list[Block]:
    return [warning(check.message) for check in checks]


def table(content: Table, folded: str = "") -> Block:
    """With `folded`, the table opens under that heading."""
    if len(content.rows) > MOST_ROWS:
        caption = f"{content.caption} (the first {MOST_ROWS} of {len(content.rows):,} rows)"
        content = Table(content.headers, content.rows[:MOST_ROWS], caption)
    markup = f'<div class="mc-table">{content.html()}</div>'
    return {"html": f"<details><summary>{escape_html(folded)}</summary>{markup}</details>" if folded else markup}


def code(source: str) -> Block:
    return {"html": f"<pre><code>{html.escape(source)}</code></pre>"}


def chart(drawing: alt.TopLevelMixin) -> Block:
    from macrochem.charts.spec import to_spec

    # The ink is the colour of the surrounding text, so a change of theme needs no redrawing.
    return {"chart": {**to_spec(drawing), "config": ink_config()}}


def row(blocks: Iterable[Block]) -> Block:
    return {"row": list(blocks)}


def download(item: str, label: str) -> Block:
    return {"download": item, "label": label}
