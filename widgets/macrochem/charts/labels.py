"""How quantities and numbers are worded, alike in charts and tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from macrochem.analysis.compare.verdict import hypothesis_name
from macrochem.analysis.words import assay, centre, column, in_display_unit, scaled
from macrochem.analysis.words import count as count
from macrochem.analysis.words import figure as figure
from macrochem.study.factors import as_numbers

if TYPE_CHECKING:
    from macrochem.analysis.classical.regression import Regression
    from macrochem.analysis.compare.comparison import Comparison
    from macrochem.analysis.compare.verdict import Ranked
    from macrochem.analysis.planning.designs import AssayWorth, Design, Plan
    from macrochem.model.results.quantities import Estimate

NOT_IDENTIFIED = "not identified"
STATUSES = {"failed": "failed", "untested": "could not test", "passed": "passed"}
STANDINGS = ("best", "clearly worse", "not clearly worse")
_NAMES = {
    "yield": "Biomass yield",
    "yield_mass": "Biomass yield by mass",
    "od_yield": "Yield in OD",
    "cell_yield": "Yield in cells",
    "growth_phase_yield": "Yield during growth",
    "yield_variation": "Variation of the yield between replicates",
    "block_spread": "Variation of the yield between blocks",
    "unaccounted": "Substrate unaccounted for",
    "od_factor": "Biomass per OD unit",
    "od_factor_spread": "Spread of biomass per OD unit",
    "cell_weight_spread": "Spread of cell weight",
    "dissipation": "Gibbs energy dissipated",
    "max_yield": "Maximum yield",
    "max_yield_molar": "Maximum yield by mass",
    "respiratory_quotient": "Respiratory quotient",
    "specific_rate_per_od": "Specific rate per OD unit",
    "calibration": "Reading over true value",
    "sigma": "Noise of one reading",
}


def quantity_name(quantity: str) -> str:
    return _NAMES.get(quantity, quantity.replace("_", " ").capitalize())


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def level_name(factor: str, level: str) -> str:
    """A number needs its column's name to mean anything; a strain does not."""
    return f"{column(factor)} {level}" if as_numbers([level]) else level


def display_scale(quantity: str) -> float:
    return in_display_unit(quantity, "")[0]


def for_display(estimate: Estimate) -> Estimate:
    """Cell weight in pg, and in `mean` the number to quote."""
    estimate = replace(estimate, mean=centre(estimate))
    return scaled(estimate, *in_display_unit(estimate.quantity, estimate.unit))


def source_name(source: str) -> str:
    """A source of uncertainty, which may end in a measurement's name."""
    kind, joint, name = source.partition(" of ")
    return f"{kind}{joint}{assay(name)}"


def group_of(estimate: Estimate) -> str:
    """What tells an estimate from others of its condition: a population, a reaction, a measurement or nothing."""
    if estimate.condition is None:
        return "" if estimate.index == "all" and estimate.population is None else assay(estimate.index)
    return estimate.index.removesuffix(estimate.condition).removesuffix(":")


def interval(low: float, high: float, error: float | None = None) -> str:
    return f"{figure(low, error)} to {figure(high, error)}"


def hypothesis(name: str, comparison: Comparison | Regression) -> str:
    return hypothesis_name(name, getattr(comparison, "fits", {}).get(name))


def standing(model: Ranked, models: Sequence[Ranked]) -> str:
    return STANDINGS[0 if model is models[0] else 1 if model.worse else 2]


def assay_set(design: Design, plan: Plan) -> str:
    """The shorter of naming the assays and naming those left out."""
    every = dict.fromkeys(name for other in plan.designs for name in other.assays)
    lacking = [assay(name) for name in every if name not in design.assays]
    if len(design.assays) <= max(len(lacking) + 1, 3):
        return ", ".join(map(assay, design.assays))
    return f"all but {', '.join(lacking)}" if lacking else f"all {len(every)} assays"


def widening(worth: AssayWorth) -> str:
    return f"yield {NOT_IDENTIFIED}" if worth.widening is None else f"{worth.widening - 1:+z.0%}"
