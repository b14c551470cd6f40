"""The static explorer: every combination of its controls is fitted now, and the page only switches between them."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from pathlib import Path
from typing import Any

import macrochem as mc
from macrochem.charts.spec import to_spec
from macrochem.model.results.fit import Fit
from macrochem.publish.embed import Markdown, raw_html, script_json
from support.page import QUICK, num, with_units
from support.scoring import score

POOLINGS = ("shared", "partial", "separate")
REPLICATES = (3, 7)
CHAINS = 2
AXIS_TOP = 0.45  # C-mol/mol, and pg.
State = tuple[tuple[str, ...], str, int]  # Measurements, pooling, replicates.


def fit_all(example: str) -> dict[State, Fit]:
    studies = {count: mc.example(example, replicates=count) for count in REPLICATES}
    names = studies[REPLICATES[0]].measurement_names
    subsets = [subset for size in range(1, len(names) + 1) for subset in combinations(names, size)]
    if QUICK:
        subsets = [names[:1], names[1:], names[:-1], names]
    # Without counts there is no cell weight to pool.
    states = [(on, p, n) for on in subsets for p in (POOLINGS if "cells" in on else ("",)) for n in REPLICATES]

    def fit(state: State) -> Fit:
        on, pooling, count = state
        drop = [name for name in names if name not in on]
        return mc.fit(studies[count], drop=drop, cell_weight=pooling or None, chains=CHAINS)

    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        return dict(zip(states, pool.map(fit, states), strict=True))


def is_identified(fit: Fit) -> bool:
    return all(estimate.identified for estimate in fit.select("yield"))


def explorer(fits: dict[State, Fit]) -> Markdown:
    # The charts differ in little but their estimates, so each distinct part of a layer is stored once.
    parts: dict[str, int] = {}

    def packed(fit: Fit, quantity: str) -> dict[str, Any] | None:
        if quantity not in fit.quantities:
            return None
        spec = to_spec(with_units(mc.charts.estimate_chart(fit, quantity)))
        spec = json.loads(json.dumps(spec), parse_float=lambda text: float(f"{float(text):.4g}"))
        # An axis that followed each fit would hide how much the intervals change, so it moves only if it must.
        if all(0 <= height <= AXIS_TOP for height in _heights(spec)):
            for one in spec["layer"]:
                if "y" in one["encoding"]:
                    one["encoding"]["y"]["scale"] = {"domain": [0, AXIS_TOP]}
        layers = [{k: parts.setdefault(json.dumps(v), len(parts)) for k, v in one.items()} for one in spec["layer"]]
        return {**spec, "layer": layers, "height": 220}

    states = {
        f"{'+'.join(on)}|{pooling}|{count}": {
            "status": _status(fit),
            "warnings": [warning.message for warning in fit.warnings],
            "charts": {quantity: packed(fit, quantity) for quantity in ("yield", "cell_weight")},
        }
        for (on, pooling, count), fit in fits.items()
    }
    names = next(iter(fits.values())).study.measurement_names
    controls = (
        _group("Measured", "checkbox", "measured", names, names)
        + _group("Cell weight", "radio", "pooling", POOLINGS, ("partial",))
        + _group("Replicates", "radio", "replicates", REPLICATES, REPLICATES[:1])
    )
    data = script_json({"states": states, "parts": [json.loads(part) for part in parts]})
    html = raw_html(
        f'<div id="explorer"><form autocomplete="off">{controls}</form><p id="explorer-status" role="status"></p>'
        '<div class="explorer-charts"><div class="chart" data-quantity="yield"></div>'
        '<div class="chart" data-quantity="cell_weight"></div></div><div id="explorer-warnings"></div>'
        "<noscript>The explorer needs JavaScript.</noscript></div>"
        f'<script type="application/json" id="explorer-data">{data}</script>'
    )
    script = (Path(__file__).parents[1] / "assets" / "explorer.js").read_text(encoding="utf-8")
    return Markdown(f"{html.text}\n\n```{{=html}}\n<script>\n{script}</script>\n```")


def _heights(spec: dict[str, Any]) -> Iterator[float]:
    """Everything that a chart places on its vertical axis: estimates, bounds and the truth."""
    for one in spec["layer"]:
        fields = [one["encoding"][channel]["field"] for channel in ("y", "y2") if channel in one["encoding"]]
        yield from (row[field] for field in fields for row in one["data"]["values"])


def _status(fit: Fit) -> str:
    if not is_identified(fit):
        some = any(estimate.identified for estimate in fit.select("yield"))
        return f"Not identified: these measurements do not determine {'every' if some else 'the'} yield."
    found = score(fit)
    return (
        f"The intervals of the yield are {num(found.width)} C-mol/mol wide on average, and {found.coverage} hold the "
        f"truth. RMSE: {num(found.rmse)}."
    )


def _group(legend: str, kind: str, name: str, values: tuple[object, ...], on: tuple[object, ...]) -> str:
    inputs = "".join(
        f'<label><input type="{kind}" name="{name}" value="{value}"{" checked" * (value in on)}> {value}</label>'
        for value in values
    )
    return f'<fieldset id="explorer-{name}"><legend>{legend}</legend>{inputs}</fieldset>'
