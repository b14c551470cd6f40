"""Charts of hypotheses ranked by leave-one-out cross-validation, and of regressions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import altair as alt

from macrochem.charts import labels as words
from macrochem.charts.conditions import ConditionAxis
from macrochem.charts.spec import (
    category,
    layer,
    layered,
    number,
    reference_line,
    rows_height,
    series_channels,
    tooltip,
)
from macrochem.errors import InputError

if TYPE_CHECKING:
    from macrochem.analysis.classical.regression import Regression
    from macrochem.analysis.compare.comparison import Comparison

_DOT = {"type": "point", "filled": True, "opacity": 1, "size": 70}


def comparison_chart(comparison: Comparison | Regression) -> alt.LayerChart:
    """How far each hypothesis lies behind the best, with one and two standard errors of that difference."""
    if not comparison.models:
        raise InputError("One formula has nothing to be compared with. Give regress two or more.")
    rows = [
        {
            "name": words.hypothesis(model.name, comparison),
            "series": words.standing(model, comparison.models),
            "difference": model.difference,
            **{f"low{k}": model.difference - k * model.difference_se for k in (1, 2)},
            **{f"high{k}": model.difference + k * model.difference_se for k in (1, 2)},
            "shown": f"{model.difference:z.1f} ± {model.difference_se:.1f}",
            "elpd": f"{model.elpd:.1f} ± {model.se:.1f}",
        }
        for model in comparison.models
    ]
    title, channels = "Difference from the best (elpd)", series_channels(words.STANDINGS)
    y = category("name", None, (str(row["name"]) for row in rows), labelLimit=240, ticks=False, domain=False)
    tips = tooltip(name="Hypothesis", shown="Difference ± se", elpd="elpd ± se", series="Standing")
    bars = [
        layer(
            f"error{k}",
            rows,
            {"type": "rule", "strokeWidth": width},
            x=number(f"low{k}", title, {"tickCount": 6}, padding=10),
            x2={"field": f"high{k}"},
            y=y,
            color=channels["color"],
        )
        for k, width in ((2, 1), (1, 3.5))
    ]
    points = layer(
        "difference",
        rows,
        _DOT,
        x=number("difference", title, {"tickCount": 6}, padding=10),
        y=y,
        tooltip=tips,
        **channels,
    )
    note = "Bars: 1 and 2 standard errors of the difference"
    return layered([reference_line("x", 0), *bars, points], comparison.verdict, note, height=rows_height(len(rows)))


def contribution_chart(comparison: Comparison) -> alt.LayerChart:
    """Which cultures make the best hypothesis win: each one's share of its lead over every other."""
    names = {model.name: words.hypothesis(model.name, comparison) for model in comparison.models}
    best, *others = names.values()
    axis = ConditionAxis.of(comparison.fits[comparison.models[0].name].study)
    rows = [
        {
            **axis.place(found.condition),
            "series": f"against {names[found.name]}",
            "unit": found.unit,
            "difference": found.difference,
            "shown": f"{found.difference:+.2f}",
            "method": "exact refit" if found.refitted else "importance sampling",
            "offset": 0 if axis.crowded else 9 * (others.index(names[found.name]) - (len(others) - 1) / 2),
        }
        for found in comparison.contributions
    ]
    points = layer(
        "contribution",
        rows,
        {**_DOT, "opacity": 0.8, "size": 18 if axis.crowded else 45, "xOffset": {"expr": "datum.offset"}},
        x=axis.encoding(),
        y=number("difference", "Lead of the best (elpd)", padding=8),
        tooltip=tooltip(unit="Left out", series="Lead", shown="elpd", method="By"),
        **series_channels(f"against {name}" for name in others),
    )
    top = max(comparison.contributions, key=lambda found: found.difference)
    description = (
        f'What each left-out {comparison.leave_out} adds to the lead of "{best}". '
        f'The most is {top.difference:.1f}, from "{top.unit}" against "{names[top.name]}".'
    )
    note = f'A {comparison.leave_out} above zero favours "{best}"'
    return layered([reference_line("y", 0), points], description, note, height=200)


def regression_chart(regression: Regression) -> alt.LayerChart:
    """Every coefficient with its 90% interval."""
    formulas = list(dict.fromkeys(found.formula for found in regression.coefficients))
    rows = [
        {
            "series": found.formula,
            "term": found.term,
            "mean": found.mean,
            "q05": found.q05,
            "q95": found.q95,
            "shown": words.figure(found.mean, found.sd),
            "interval": words.interval(found.q05, found.q95, found.sd),
            "offset": min(8, 22 / len(formulas)) * (formulas.index(found.formula) - (len(formulas) - 1) / 2),
        }
        for found in regression.coefficients
    ]
    terms = dict.fromkeys(found.term for found in regression.coefficients)
    title, channels = f"Coefficient ({regression.unit} per unit)", series_channels(formulas)
    y, dodged = category("term", None, terms, labelLimit=200), {"yOffset": {"expr": "datum.offset"}}
    tips = tooltip(series="Formula", term="Term", shown="Mean", interval="90% interval")
    bar = {"type": "rule", "strokeWidth": 2.5, **dodged}
    layers = [
        reference_line("x", 0),
        layer("interval", rows, bar, x=number("q05", title), x2={"field": "q95"}, y=y, color=channels["color"]),
        layer("coefficient", rows, _DOT | dodged, x=number("mean", title), y=y, tooltip=tips, **channels),
    ]
    description = f"Coefficients of {'; '.join(formulas)}, fitted to direct yields from {regression.method}."
    return layered(layers, description, "Mean and 90% interval", height=rows_height(len(terms)) + 8 * len(terms))
