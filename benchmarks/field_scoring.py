"""How the scoreboard sets one of our figures against those listed for it."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import isnan, nan
from typing import Any, NamedTuple

import macrochem as mc

Options = Mapping[str, Any]  # Of `mc.fit`.
Row = dict[str, Any]
Rows = Iterator[Row]


class Value(NamedTuple):
    """Our figure with its 90% interval. What the fit does not give is NaN, and agrees with nothing."""

    mean: float = nan
    low: float = nan
    high: float = nan


@dataclass(frozen=True)
class Near:
    """Each listed value is within a tenth of ours, or inside our interval."""

    def holds(self, ours: Value, listed: list[float]) -> bool:
        return all(abs(own - ours.mean) <= 0.1 * abs(ours.mean) or ours.low <= own <= ours.high for own in listed)

    def __str__(self) -> str:
        return "10% or interval"


@dataclass(frozen=True)
class Within:
    """Ours is within this share of each listed value, however wide our interval."""

    share: float

    def holds(self, ours: Value, listed: list[float]) -> bool:
        return all(abs(ours.mean / own - 1) <= self.share for own in listed)

    def __str__(self) -> str:
        return f"{self.share:.0%}"


@dataclass(frozen=True)
class Between:
    """Ours lies in this range. The other values are only shown."""

    low: float
    high: float

    def holds(self, ours: Value, listed: list[float]) -> bool:
        return self.low <= ours.mean <= self.high

    def __str__(self) -> str:
        return f"{self.low:g} to {self.high:g}"


NEAR = Near()


class Cause(NamedTuple):
    """The warning that would explain a miss: its code, and a pattern that its message must hold."""

    code: str
    pattern: str


TOO_MUCH = Cause("balance", "came out than went in")
TOO_LITTLE = Cause("balance", "unaccounted for|cannot be accounted for")


class Run:
    """One timed fit, and the rows of the scoreboard that come from it."""

    def __init__(self, study: mc.Study, options: Options) -> None:
        start = time.process_time()
        self.fit = mc.fit(study, **options)
        self.seconds = time.process_time() - start

    def value(self, quantity: str, index: str | None = None, per: float = 1.0) -> Value:
        """The estimate with this index, or the only one, divided by `per`."""
        found = [own for own in self.fit.select(quantity) if index in (None, own.index) and own.identified]
        return Value(found[0].mean / per, found[0].q05 / per, found[0].q95 / per) if len(found) == 1 else Value()

    def recoveries(self, element: str) -> dict[str, float]:
        """The % of the carbon or electrons that products and weighed biomass hold, by condition."""
        return {own.condition: 100 * own.total for own in mc.recovery(self.fit) if own.element == element}

    def row(
        self,
        quantity: str,
        unit: str,
        ours: Value,
        plain: float = nan,
        published: float = nan,
        tolerance: Near | Within | Between = NEAR,
        cause: Cause | None = None,
    ) -> Row:
        """`agrees` is "yes", "no", or "warned" for a miss whose `cause` the fit warns of."""
        warnings = self.fit.warnings
        if not isnan(ours.mean) and tolerance.holds(ours, [own for own in (plain, published) if not isnan(own)]):
            agrees = "yes"
        elif cause and any(own.code == cause.code and re.search(cause.pattern, own.message) for own in warnings):
            agrees = "warned"
        else:
            agrees = "no"
        return {
            "quantity": quantity,
            "unit": unit,
            "ours": ours.mean,
            "low": ours.low,
            "high": ours.high,
            "plain": plain,
            "published": published,
            "tolerance": str(tolerance),
            "agrees": agrees,
            "seconds": round(self.seconds, 1),
            "warnings": ", ".join(dict.fromkeys(own.code for own in warnings)),
        }
