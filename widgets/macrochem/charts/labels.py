"""How quantities and numbers are worded, alike in charts and tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from macrochem.analysis.designs import AssayWorth, Design, Plan
    from macrochem.analysis.verdict import Ranked
    from macrochem.model.quantities import Estimate

NOT_IDENTIFIED = "not identified"
STANDINGS = ("best", "clearly worse", "not clearly worse")
_NAMES = {
    "yield": "Biomass yield",
    "yield_mass": "Biomass yield by mass",
    "od_factor": "Biomass per OD unit",
    "od_factor_spread": "Spread of biomass per OD unit",
    "cell_weight_spread": "Spread of cell weight",
    "sigma": "Noise of one reading",
}


def quantity_name(quantity: str) -> str:
    return _NAMES.get(quantity, quantity.replace("_", " ").capitalize())


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def display_scale(quantity: str) -> float:
    """Cell weight is shown in pg, since an axis of 0.00000000000018 g cannot be read."""
    return 1e12 if quantity == "cell_weight" else 1.0


def for_display(estimate: Estimate) -> Estimate:
    if (scale := display_scale(estimate.quantity)) == 1:
        return estimate
    numbers = {name: getattr(estimate, name) * scale for name in ("mean", "sd", "q05", "q95", "median")}
    return replace(estimate, unit="pg", **numbers)


def group_of(estimate: Estimate) -> str:
    """What tells an estimate from others of its condition: a population, a reaction, a measurement or nothing."""
    if estimate.condition is None:
        return "" if estimate.index == "all" and estimate.population is None else estimate.index
    return estimate.index.removesuffix(estimate.condition).removesuffix(":")


def figure(value: float, error: float | None = None) -> str:
    """Three significant digits or, given its `error`, as far as the second digit of that."""
    if not math.isfinite(value):
        return ""
    if error is None or not 0 < error < math.inf:
        error = abs(value) / 10 or 10.0
    decimals = 1 - math.floor(math.log10(error))
    if value and not 1e-4 <= max(abs(value), error) < 1e5:
        digits = min(max(math.floor(math.log10(abs(value))) + decimals, 1), 6)
        return f"{value:.{digits}e}"
    return f"{value:z.{min(max(decimals, 0), 8)}f}"


def interval(low: float, high: float, error: float | None = None) -> str:
    return f"{figure(low, error)} to {figure(high, error)}"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def standing(model: Ranked, models: Sequence[Ranked]) -> str:
    return STANDINGS[0 if model is models[0] else 1 if model.worse else 2]


def assay_set(design: Design, plan: Plan) -> str:
    """The shorter of naming the assays and naming those left out."""
    every = dict.fromkeys(assay for other in plan.designs for assay in other.assays)
    lacking = [assay for assay in every if assay not in design.assays]
    if len(design.assays) <= max(len(lacking) + 1, 3):
        return ", ".join(design.assays)
    return f"all but {', '.join(lacking)}" if lacking else f"all {len(every)} assays"


def widening(worth: AssayWorth) -> str:
    return f"yield {NOT_IDENTIFIED}" if worth.widening is None else f"{worth.widening - 1:+z.0%}"
