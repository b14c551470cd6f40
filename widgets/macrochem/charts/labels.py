"""How quantities and numbers are worded, alike in charts and tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from macrochem.analysis.words import figure as figure
from macrochem.analysis.words import in_display_unit
from macrochem.study.factors import as_numbers

if TYPE_CHECKING:
    from macrochem.analysis.compare.verdict import Ranked
    from macrochem.analysis.planning.designs import AssayWorth, Design, Plan
    from macrochem.model.results.quantities import Estimate

NOT_IDENTIFIED = "not identified"
STATUSES = {"failed": "failed", "untested": "could not test", "passed": "passed"}
STANDINGS = ("best", "clearly worse", "not clearly worse")
_NAMES = {
    "yield": "Biomass yield",
    "yield_mass": "Biomass yield by mass",
    "od_factor": "Biomass per OD unit",
    "od_factor_spread": "Spread of biomass per OD unit",
    "cell_weight_spread": "Spread of cell weight",
    "dissipation": "Gibbs energy dissipated",
    "max_yield": "Maximum yield",
    "max_yield_molar": "Maximum yield by mass",
    "calibration": "Reading over true value",
    "sigma": "Noise of one reading",
}


def quantity_name(quantity: str) -> str:
    return _NAMES.get(quantity, quantity.replace("_", " ").capitalize())


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def level_name(factor: str, level: str) -> str:
    """A number needs its column's name to mean anything; a strain does not."""
    return f"{factor} {level}" if as_numbers([level]) else level


def display_scale(quantity: str) -> float:
    return in_display_unit(quantity, "")[0]


def for_display(estimate: Estimate) -> Estimate:
    if (scale := display_scale(estimate.quantity)) == 1:
        return estimate
    numbers = {name: getattr(estimate, name) * scale for name in ("mean", "sd", "q05", "q95", "median")}
    bounds = {name: getattr(estimate, name) for name in ("lower_bound", "upper_bound")}
    return replace(estimate, unit="pg", **numbers, **{name: end and end * scale for name, end in bounds.items()})


def group_of(estimate: Estimate) -> str:
    """What tells an estimate from others of its condition: a population, a reaction, a measurement or nothing."""
    if estimate.condition is None:
        return "" if estimate.index == "all" and estimate.population is None else estimate.index
    return estimate.index.removesuffix(estimate.condition).removesuffix(":")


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
