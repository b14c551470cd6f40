"""Pirt's plot: the specific uptake of substrate against the growth rate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import altair as alt
import numpy as np

from macrochem.charts import labels as words
from macrochem.charts.spec import Spec, layer, layered, message, number, series_channels, tooltip
from macrochem.errors import InputError
from macrochem.study.chemostat import rate_series

if TYPE_CHECKING:
    from macrochem.model.results.fit import Fit

POINTS_ON_LINE = 21


def maintenance_chart(fit: Fit) -> alt.LayerChart:
    """Uptake at each growth rate, and Pirt's line. The intercept is maintenance, and the slope 1 / maximum yield."""
    study = fit.study
    if not any(study.growth_rates):
        raise InputError('Maintenance needs the growth rates. Name their column when reading, as growth_rate = "D".')
    series, populations, yields = rate_series(study), study.system.populations, fit.select("yield")
    check = next((check for check in fit.checks if check.code == "maintenance"), None)
    excluded = {
        c for name, c in zip(study.cultures, study.culture_conditions, strict=True) if check and name in check.cultures
    }

    def draws(name: str, labels: int) -> np.ndarray:
        return fit.posterior[name].values.reshape(-1, len(populations), labels)

    points: list[Spec] = []
    lines: list[Spec] = []
    for p, population in enumerate(populations):
        for s, label in enumerate(series.labels):
            name = (
                ": ".join([population.name] * (len(populations) > 1) + [label] * (len(series.labels) > 1)) or "uptake"
            )
            grams: float = population.biomass.molar_mass / (1 - study.ash)
            if "max_yield" in fit.posterior:
                most, molar, upkeep = (
                    draws(own, len(series.labels))[:, p, s] for own in ("max_yield", "max_yield_molar", "maintenance")
                )
                # This holds the ash that the fit allowed for.
                grams = float(np.mean(molar / most))
                if fit.select("maintenance")[p * len(series.labels) + s].identified:
                    for rate in np.linspace(0, series.rates[series.members == s].max(), POINTS_ON_LINE):
                        lines.append(_row(name, rate, 1000 * rate / molar + upkeep))
            for c in series.conditions(s):
                if yields[p * len(series.rates) + c].identified:
                    uptake = 1000 * series.rates[c] / (grams * draws("biomass_yield", len(series.rates))[:, p, c])
                    condition = study.conditions[c]
                    points.append(_row(name, series.rates[c], uptake) | {"condition": condition})
    if not points:
        text = "Not identified by these measurements"
        return layered([message(text)], text, height=60)

    channels = series_channels(row["series"] for row in points)
    x, colour = (
        number(
            "rate",
            "Growth rate (1/h)",
            {"format": ".4~g", "tickCount": 6},
            domain=[0, 1.04 * float(series.rates.max())],
            nice=False,
        ),
        channels["color"],
    )

    def y(field: str) -> Spec:
        return number(field, "Substrate uptake (mmol/g/h)", {"format": ".4~g", "tickCount": 6}, zero=True)

    tips = tooltip(series="Series", condition="Condition", shown="Uptake", interval="90% interval")
    span = {"x": x, "y": y("q05"), "y2": {"field": "q95"}, "color": colour}
    dot, place = {"type": "point", "opacity": 1, "size": 70}, {"x": x, "y": y("mean"), "tooltip": tips, **channels}
    layers = [
        layer("law_band", lines, {"type": "area", "opacity": 0.2, "aria": False}, **span),
        layer("law", lines, {"type": "line", "strokeWidth": 1.5}, x=x, y=y("mean"), color=colour),
        layer("interval", points, {"type": "rule", "strokeWidth": 2}, **span),
        layer("uptake", [row for row in points if row["condition"] not in excluded], dot | {"filled": True}, **place),
        layer("beyond", [row for row in points if row["condition"] in excluded], dot | {"filled": False}, **place),
    ]
    note = "Mean and 90% interval" + "\nPirt's line meets the axis at the maintenance" * bool(lines)
    note += "\nOpen symbols: rates at which the law does not hold" * bool(excluded)
    return layered(layers, f"Substrate uptake against growth rate. {check.message if check else ''}".strip(), note)


def _row(name: str, rate: float, uptake: np.ndarray) -> Spec:
    mean, sd, (low, high) = float(uptake.mean()), float(uptake.std()), np.quantile(uptake, [0.05, 0.95]).tolist()
    shown = {"shown": f"{words.figure(mean, sd)} mmol/g/h", "interval": words.interval(low, high, sd)}
    return {"series": name, "rate": float(rate), "mean": mean, "q05": low, "q95": high, **shown}
