"""Small pieces of plain English."""

import math
from collections.abc import Iterable

from macrochem.model.results.quantities import Estimate
from macrochem.study.study import Study

_NOUNS = {
    "yield_mass": "yield by mass",
    "od_factor": "biomass per OD unit",
    "max_yield": "maximum yield",
    "substrate_used": "amount of substrate used",
    "anabolic_extent": "amount of biomass made",
    "catabolic_extent": "amount of catabolism",
    "sigma": "noise",
}


def listing(items: Iterable[str], conjunction: str = "and", most: int = 6) -> str:
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def where(study: Study, conditions: Iterable[str]) -> str:
    """ " at temperature 5 and 10", or nothing if it holds for every condition."""
    chosen = set(conditions)
    labels = [label for label in study.conditions if label in chosen]
    return "" if len(labels) in (0, len(study.conditions)) else f" at {study.condition_name} {listing(labels)}"


def noun(quantity: str) -> str:
    """A quantity's name inside a sentence."""
    return _NOUNS.get(quantity, quantity.replace("_", " "))


def in_display_unit(quantity: str, unit: str) -> tuple[float, str]:
    """The factor and the unit to show it in. Cell weight is in pg, since 0.00000000000018 g cannot be read."""
    return (1e12, "pg") if quantity == "cell_weight" else (1.0, unit)


def chance(probability: float) -> str:
    """A few thousand draws cannot show that anything is certain."""
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def bound(estimate: Estimate, scale: float = 1.0) -> str:
    """ "at most 0.08", or nothing for an estimate that has no bound."""
    low, high = estimate.lower_bound, estimate.upper_bound
    if low is not None and high is not None:
        return f"between {figure(scale * low, abs(scale * low))} and {figure(scale * high, abs(scale * high))}"
    side, value = ("at least", low) if high is None else ("at most", high)
    return "" if value is None else f"{side} {figure(scale * value, abs(scale * value))}"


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
