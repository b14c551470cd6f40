"""Two strains grown on different days, simulated without any of the model's code, and the usual tests of them."""

from __future__ import annotations

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd
from scipy import stats

import macrochem as mc
from macrochem.charts.spec import category, layer, layered, number, series_channels, tooltip
from macrochem.study.study import Study

STRAINS = ("wild type", "mutant")
DAYS = ("Monday", "Thursday", "Saturday")
GLUCOSE_USED, GLUCOSE_SD = 20.0, 0.2  # mM
GRAMS_PER_MMOL = 0.075  # The wild type's yield: 0.42 g/g.
# Standard deviations of the logarithm: between days, between flasks of one day, and of one weighing.
DAY_SD, FLASK_SD, WEIGHING_SD = 0.15, 0.04, 0.02

# Flasks of the wild type and of the mutant, on each day.
type Design = Sequence[tuple[int, int]]
LOPSIDED: Design = ((5, 1), (1, 5))
PAIRED: Design = ((1, 1),) * 3


def grow(design: Design, ratio: float, seed: int) -> pd.DataFrame:
    """A table as a laboratory would keep it. `ratio` is the mutant's true yield over the wild type's."""
    rng, rows = np.random.default_rng(seed), []
    for day, counts in zip(DAYS, design, strict=False):
        todays = GRAMS_PER_MMOL * rng.lognormal(0, DAY_SD)
        for strain, count, factor in zip(STRAINS, counts, (1, ratio), strict=True):
            for _ in range(count):
                weight = GLUCOSE_USED * todays * factor * rng.lognormal(0, FLASK_SD) * rng.lognormal(0, WEIGHING_SD)
                rows.append((strain, day, round(-rng.normal(GLUCOSE_USED, GLUCOSE_SD), 1), round(weight, 2)))
    return pd.DataFrame(rows, columns=["strain", "day", "glucose (mM)", "dry weight (g/L)"])


def read(table: pd.DataFrame) -> Study:
    return mc.read_study(table, donor="glucose", acceptor="O2", condition="strain")


def plain_yields(table: pd.DataFrame) -> pd.Series:
    """In g of dry weight per g of glucose, which weighs 0.18016 g/mmol."""
    return table["dry weight (g/L)"] / (-0.18016 * table["glucose (mM)"])


def usual_ratio(table: pd.DataFrame, *, by_day: bool = False) -> tuple[float, float, float]:
    """Mutant over wild type with its 90% interval, by least squares on log yields. Without days, it is a t test."""
    groups = pd.get_dummies(table["day"]) if by_day else np.ones(len(table))
    design = np.column_stack([table["strain"] == "mutant", groups]).astype(float)
    effects, (squares,), rank, _ = np.linalg.lstsq(design, np.log(plain_yields(table)))
    freedom = len(table) - rank
    margin = stats.t.ppf(0.95, freedom) * np.sqrt(squares / freedom * np.linalg.inv(design.T @ design)[0, 0])
    return float(np.exp(effects[0])), float(np.exp(effects[0] - margin)), float(np.exp(effects[0] + margin))


def typical(design: Design, ratio: float, count: int) -> pd.DataFrame:
    """Of `count` studies, the one in which the t test's error is the median."""
    tables = [grow(design, ratio, seed) for seed in range(count)]
    return sorted(tables, key=lambda table: abs(np.log(usual_ratio(table)[0] / ratio)))[count // 2]


def flask_chart(table: pd.DataFrame) -> alt.LayerChart:
    rows = [
        {"day": day, "series": strain, "value": float(value), "shown": f"{value:.3f} g/g"}
        for strain, day, value in zip(table["strain"], table["day"], plain_yields(table), strict=True)
    ]
    flasks = layer(
        "flask",
        rows,
        {"type": "point", "filled": True, "size": 70, "xOffset": {"expr": "datum.series == 'mutant' ? 12 : -12"}},
        x=category("day", None, table["day"], labelAngle=0),
        y=number("value", "Dry weight over glucose (g/g)", {"tickCount": 6}, zero=False, padding=12),
        tooltip=tooltip(series="Strain", day="Day", shown="Yield"),
        **series_channels(STRAINS),
    )
    return layered([flasks], "The yield of each flask, by day and strain.", "One point for each flask")
