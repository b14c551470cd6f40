"""The pieces of a page, as JSON for the browser. All text is escaped here, so callers pass it as it is."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

from macrochem.charts.markup import Table
from macrochem.charts.theme import ink_config
from macrochem.ui.toolkit.elements import Html, folded, h, join

if TYPE_CHECKING:
    import altair as alt

Block = dict[str, Any]
Page = dict[str, Any]
MOST_ROWS = 500


def page(blocks: Iterable[Block] = ()) -> Page:
    """The browser knows a page that it has drawn before by its `key`."""
    listed = list(blocks)
    return {"key": hashlib.sha256(json.dumps(listed).encode()).hexdigest()[:16], "blocks": listed}


def text(words: str, style: str = "") -> Block:
    """`style` is "title", "lead", "note" or nothing."""
    return html(h("p", words, cls=style or "plain"))


def html(*parts: object) -> Block:
    return {"html": str(join(*parts))}


def table(content: Table, title: str = "") -> Block:
    """With a `title`, the table is folded away under it."""
    if len(content.rows) > MOST_ROWS:
        caption = f"{content.caption} (the first {MOST_ROWS} of {len(content.rows):,} rows)"
        content = Table(content.headers, content.rows[:MOST_ROWS], caption)
    markup = h(
        "div", Html(content.html()), cls="table", tabindex=0, role="group", aria_label=content.caption or "Table"
    )
    return html(folded(title, markup) if title else markup)


def code(source: str, title: str) -> Block:
    return html(folded(title, h("pre", h("code", Html(escape(source))))))


def chart(drawing: alt.TopLevelMixin) -> Block:
    from macrochem.charts.spec import to_spec

    # The ink is the colour of the surrounding text, so a change of theme needs no redrawing.
    return {"chart": {**to_spec(drawing), "config": ink_config()}}


def row(blocks: Iterable[Block]) -> Block:
    return {"row": list(blocks)}


def download(item: str, label: str) -> Block:
    return {"download": item, "label": label}
