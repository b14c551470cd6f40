"""The page before there are any data."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from macrochem.charts.markup import Table
from macrochem.study.examples import EXAMPLES
from macrochem.ui.data.file_cards import ACCEPTED
from macrochem.ui.toolkit.elements import Handler, Html, Inputs, folded, h, join
from macrochem.ui.work.store import Store

_SHOWN_AT_FIRST = 3
_PURPOSE = (
    "Give it what your cultures consumed and produced. It works out their biomass yield and cell weight, says how "
    "sure they are, and writes the report. Your data stay on this computer."
)
_SAMPLE = Table(
    ("vial", "temperature", "lactate (mM)", "sulfate start (mM)", "sulfate end (mM)", "cells (per mL)"),
    (("a", "10", "-29.9", "20.0", "6.5", "1.1e9"), ("b", "20", "-30.1", "20.1", "5.9", "7.0e8")),
    "Made-up values",
)
_LAYOUT = (
    "One row is one culture, or one sample of a time course. A column is a change, negative if consumed, or one of a "
    "start and end pair. Put units in the headers, and leave a cell empty if it was not measured."
)
_TYPING = "vial, acetate (mM), nitrate (mM), dry weight (g/L)\na, -10.1, -9.2, 0.19\nb, -9.8, -9.0, 0.18"


def start_page(
    inputs: Inputs,
    store: Store | None,
    upload: Handler,
    typed: Handler,
    example: Callable[[str], None],
    resume: Callable[[str], None],
) -> Html:
    drop = inputs.files(
        "open",
        "Choose files",
        upload,
        h("strong", "Choose files, or drop them here"),
        h("span", "Excel, CSV or other tables; a project file; a saved fit"),
        cls="drop",
        multiple=True,
        accept=ACCEPTED,
        data_drop=True,
    )
    label = "Paste or type a table"
    typing = inputs.typed_table(
        "type", label, "", "Use this table", typed, rows=4, placeholder=_TYPING, data_paste="type"
    )
    examples = [
        h("li", inputs.button(f"example/{name}", about, partial(example, name), "link"))
        for name, about in EXAMPLES.items()
    ]
    return h(
        "div",
        h("h1", "Biomass yield from your own measurements"),
        h("p", _PURPOSE, cls="lead"),
        h(
            "div",
            h("section", h("h2", "Open your data"), drop),
            h("section", h("h2", "Or paste cells anywhere on this page, or type them"), typing),
            h("section", _earlier(inputs, store, resume), h("h2", "Or try an example"), h("ul", examples)),
            h(
                "section",
                h("h2", "What a table looks like"),
                h("p", _LAYOUT),
                h("div", Html(_SAMPLE.html()), cls="table"),
            ),
            cls="ways",
        ),
        cls="start",
        data_part="start",
    )


def _earlier(inputs: Inputs, store: Store | None, resume: Callable[[str], None]) -> Html:
    lines = [
        h(
            "li",
            inputs.button(f"resume/{work.file}", work.name, partial(resume, work.file), "link"),
            h("span", f"{work.changed:%d %b %Y, %H:%M}", cls="faint"),
        )
        for work in (store.kept() if store else ())
    ]
    older = lines[_SHOWN_AT_FIRST:]
    more = older and folded(f"{len(older)} older", h("ul", older))
    return join(h("h2", "Continue earlier work"), h("ul", lines[:_SHOWN_AT_FIRST]), more) if lines else Html()
