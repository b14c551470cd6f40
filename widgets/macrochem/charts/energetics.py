"""Each yield against the range that its energy leads one to expect."""

from __future__ import annotations

from typing import TYPE_CHECKING

import altair as alt

from macrochem.charts.conditions import ConditionAxis
from macrochem.charts.energy_tables import energetics_table as energetics_table
from macrochem.charts.energy_tables import expectation, with_interval
from macrochem.charts.energy_tables import yield_units_table as yield_units_table
from macrochem.charts.spec import Spec, layer, layered, message, number, series_channels, tooltip

if TYPE_CHECKING:
    from macrochem.analysis.derived.energetics import Energetics

_NOTE = "Dots: mean and 90% interval\nPale bars: where nine in ten yields lie by Heijnen's correlation, and its value"


def energetics_chart(result: Energetics) -> alt.LayerChart:
    """The yields by condition, over the range that Heijnen's correlation expects."""
    axis = ConditionAxis.by_factors(result.study)
    estimates, ranges = [], []
    for balance in result.shown:
        estimate, expected = balance.biomass_yield, balance.expected
        row = {
            **axis.place(estimate.condition or ""),
            "series": axis.series(estimate.condition, estimate.population or "") or "estimate",
            "shown": with_interval(estimate),
            "expected": expectation(expected),
            "dissipation": with_interval(balance.dissipation),
        }
        if estimate.identified:
            estimates.append({**row, "value": estimate.mean, "low": estimate.q05, "high": estimate.q95})
        if expected:
            ranges.append({**row, "value": expected.value, "low": expected.low, "high": expected.high})
    if not ranges:
        return layered([message("No yield can be expected from the energy")], result.sentence)

    names = list(dict.fromkeys(row["series"] for row in (*estimates, *ranges)))
    width = min(18.0, 300 / len(axis.labels) / len(names))
    for row in (*estimates, *ranges):
        row["offset"] = round(1.2 * width * (names.index(row["series"]) - (len(names) - 1) / 2), 2)

    def y(field: str) -> Spec:
        title = f"Biomass yield ({result.unit})"
        return number(field, title, {"format": ".4~g", "tickCount": 6}, zero=True, padding=8, domainMin=0)

    channels = series_channels(names)
    tips = tooltip(condition="Condition", shown="Yield", expected="Expected", dissipation="Dissipation (kJ/C-mol)")
    shared = {"x": axis.encoding(), "color": channels["color"], "tooltip": tips}
    centre, spread = {"y": y("value"), **shared}, {"y": y("low"), "y2": {"field": "high"}, **shared}
    dodged = {"xOffset": {"expr": "datum.offset"}}
    dash = {"type": "tick", "orient": "horizontal", "size": width, "thickness": 2, "opacity": 0.6, **dodged}
    dot = {"type": "point", "filled": True, "opacity": 1, "size": 18 if axis.crowded else 70, **dodged}
    layers = [
        layer("expected_range", ranges, {"type": "rule", "strokeWidth": width, "opacity": 0.2, **dodged}, **spread),
        layer("expected", ranges, dash, **centre),
        layer("interval", estimates, {"type": "rule", "strokeWidth": 1 if axis.crowded else 2.5, **dodged}, **spread),
        layer("estimate", estimates, dot, shape=channels["shape"], **centre),
    ]
    return layered(layers, result.sentence, _NOTE)
