"""Small pieces of plain English."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

from macrochem.model.results.quantities import Estimate
from macrochem.study.factors import as_numbers
from macrochem.study.study import Study

_NOUNS = {
    "yield_mass": "yield by mass",
    "od_yield": "yield in OD",
    "cell_yield": "yield in cells",
    "growth_phase_yield": "yield during growth",
    "od_factor": "biomass per OD unit",
    "max_yield": "maximum yield",
    "substrate_used": "amount of substrate used",
    "anabolic_extent": "amount of biomass made",
    "catabolic_extent": "amount of catabolism",
    "sigma": "noise",
}
_ASSAYS = {"od": "OD", "dry_weight": "dry weight"}
# A header as a program would write it: D_per_h, temp_C.
_SPELT_UNITS = {"C": "°C", "mM": "mM", "uM": "µM", "h": "h", "d": "d", "pct": "%"}
_UNIT_SUFFIX = re.compile(rf"(.+?)_(?:per_(?P<per>h|d|day|min)|(?P<plain>{'|'.join(_SPELT_UNITS)}))")


class Summary(Protocol):
    """An estimate or an effect."""

    @property
    def mean(self) -> float: ...
    @property
    def median(self) -> float: ...
    @property
    def q05(self) -> float: ...
    @property
    def q95(self) -> float: ...


def centre(summary: Summary) -> float:
    """The number to quote: the mean, or the median where a long tail drags the mean out of the interval."""
    return summary.mean if summary.q05 <= summary.mean <= summary.q95 else summary.median


def rounding_error(estimate: Estimate) -> float:
    """The error to round it by: its sd, unless a long tail makes that larger than the interval."""
    return min(estimate.sd, (estimate.q95 - estimate.q05) / 2)


def scaled(estimate: Estimate, factor: float, unit: str) -> Estimate:
    """The same estimate in another unit."""
    names = ("mean", "sd", "q05", "q95", "median", "lower_bound", "upper_bound")
    numbers = {name: factor * value for name in names if (value := getattr(estimate, name)) is not None}
    return replace(estimate, unit=unit, **numbers)


def count(number: int, thing: str) -> str:
    return f"{number} {thing}{'' if number == 1 else 's'}"


def assay(name: str) -> str:
    """A measurement's name inside a sentence: "dry weight" for dry_weight."""
    kind = next((kind for kind in (*_ASSAYS, "cells") if name == kind or name.startswith(f"{kind}_")), None)
    if kind is None:
        return name
    return _ASSAYS.get(kind, kind) + (f" of {name[len(kind) + 1 :]}" if name != kind else "")


def column(name: str) -> str:
    """A column's name inside a sentence, without its unit: "D" for D_per_h or "D (1/h)"."""
    return _name_and_unit(name)[0]


def place(by: str, level: str) -> str:
    """ "at D 0.1 /h" for a number, and "in WT" for a name."""
    name, unit = _name_and_unit(by)
    return f"at {name} {level} {unit}".rstrip() if as_numbers([level]) else f"in {level}"


def _name_and_unit(header: str) -> tuple[str, str]:
    if bracketed := re.fullmatch(r"([^,(\[]+?) ?[(\[]([^,()\[\]]+)[)\]]", header):
        name, unit = bracketed[1], re.sub("^1/", "/", bracketed[2])
    elif coded := _UNIT_SUFFIX.fullmatch(header):
        name, unit = coded[1], f"/{coded['per']}" if coded["per"] else _SPELT_UNITS[coded["plain"]]
    else:
        name, unit = header, ""
    return name.replace("_", " "), unit


def listing(items: Iterable[str], conjunction: str = "and", most: int = 6) -> str:
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def where(study: Study, conditions: Iterable[str]) -> str:
    """ " at temperature 5 and 10", or nothing if it holds for every condition."""
    chosen = set(conditions)
    labels = [label for label in study.conditions if label in chosen]
    return "" if len(labels) in (0, len(study.conditions)) else f" at {column(study.condition_name)} {listing(labels)}"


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
