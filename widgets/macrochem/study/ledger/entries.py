"""The accounts over the span of each change, as a study keeps them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from macrochem.study.ledger.account import LedgerEntry
from macrochem.study.ledger.books import Page
from macrochem.study.reading.series import Measured
from macrochem.study.study import SharedError

# In the whole vessel, and in a litre.
_UNITS = {
    "compound": ("mmol", "mM"),
    "dry_weight": ("g", "g/L"),
    "cells": ("cells", "cells/L"),
    "od": ("OD × L", "OD"),
}


@dataclass(frozen=True)
class Closed:
    """A page whose change is known."""

    page: Page
    culture: str
    condition: str
    measurement: int
    span: tuple[float, float] | None  # None for a start and an end with no times.
    from_feed: float  # What rows of feed took off the change, in the measurement's unit.
    blank: float  # What controls took off.

    def ends(self, amounts: np.ndarray) -> tuple[float, float]:
        first, last = np.interp(self.span or (0.0, 1.0), self.page.vessel.times, amounts).tolist()
        return first, last

    def rise(self, total: np.ndarray) -> float:
        first, last = self.ends(total)
        return last - first


def ledger_entry(closed: Closed, measured: Measured, is_continuous: bool) -> LedgerEntry:
    page, m = closed.page, closed.measurement
    measurement, has_volume = measured.measurements[m], page.vessel.has_volume and not is_continuous
    per_litre = measured.is_per_litre(m) and not has_volume
    unit, scale = _UNITS[measurement.kind][per_litre], 1 / page.vessel.litres[0] if per_litre else 1.0
    # A compound is shown as it was given, so that the table's own numbers can be found here.
    if grams := next((s.grams_per_mmol for s in measured.series if s.measurement == m and s.grams_per_mmol), 0.0):
        unit, scale = _UNITS["dry_weight"][per_litre], scale * grams
    amounts = _amounts(closed, is_continuous)
    return LedgerEntry(
        closed.culture,
        measurement.name,
        unit + "/h" * measured.basis.rate,
        **{name: float(amount * scale) for name, amount in amounts.items()},
        span=closed.span,
        litres=closed.ends(page.vessel.litres) if has_volume else None,
    )


def _amounts(closed: Closed, is_continuous: bool) -> Mapping[str, float]:
    page, account = closed.page, closed.page.account
    start, end = closed.ends(account.held)
    start += closed.from_feed * page.size
    amounts = {name: closed.rise(getattr(account, name)) for name in ("sampled", "gas", "decayed", "fed")}
    amounts |= {"headspace": closed.ends(account.headspace)[1], "blank": closed.blank * page.size}
    if page.is_change:
        return amounts | {"change": end}
    if is_continuous:
        return amounts | {"fed": amounts["fed"] + start, "outflow": end}
    return amounts | {"start": start, "end": end}


def feed_errors(pages: Sequence[Closed], measured: Measured) -> list[SharedError]:
    """A stock's concentration is off by the same for all the cultures that it fed."""
    errors = []
    for m, measurement in enumerate(measured.measurements):
        if fed := [closed for closed in pages if closed.measurement == m and closed.rise(closed.page.feed_sd)]:
            sd = np.mean([closed.rise(closed.page.feed_sd) for closed in fed])
            errors.append(SharedError(measurement.name, tuple(dict.fromkeys(own.condition for own in fed)), float(sd)))
    return errors
