"""The accounts as they are kept in a study, for a user to check."""

from collections.abc import Sequence

import numpy as np

from macrochem.study.ledger.account import LedgerEntry
from macrochem.study.ledger.books import Page
from macrochem.study.reading.series import Measured

# In the whole vessel, and in a litre.
_UNITS = {
    "compound": ("mmol", "mM"),
    "dry_weight": ("g", "g/L"),
    "cells": ("cells", "cells/L"),
    "od": ("OD × L", "OD"),
}


def over(span: Sequence[float], page: Page, total: np.ndarray) -> float:
    """By how much a running total rises."""
    first, last = np.interp(span, page.vessel.times, total)
    return float(last - first)


def ledger_entry(
    page: Page,
    culture: str,
    measured: Measured,
    m: int,
    span: Sequence[float] | None,
    is_continuous: bool,
    from_feed: float,
    blank: float,
) -> LedgerEntry:
    """`from_feed` and `blank` are what rows of feed and of controls took off the change, in the measurement's unit."""
    measurement, account, vessel = measured.measurements[m], page.account, page.vessel
    ends = (0.0, 1.0) if span is None else span
    has_volume = measured.litres is not None and not is_continuous
    per_litre = not has_volume and (measured.basis.per == "litre" or measurement.kind == "od")
    unit, scale = _UNITS[measurement.kind][per_litre], 1 / vessel.litres[0] if per_litre else 1.0
    # A compound is shown as it was given, so that the table's own numbers can be found here.
    if grams := next((s.grams_per_mmol for s in measured.series if s.measurement == m and s.grams_per_mmol), 0.0):
        unit, scale = _UNITS["dry_weight"][per_litre], scale * grams
    start, end = np.interp(ends, vessel.times, account.held)
    amounts = {name: over(ends, page, getattr(account, name)) for name in ("sampled", "gas", "decayed", "fed")}
    amounts |= {"start": start + from_feed * page.size, "end": end, "blank": blank * page.size}
    amounts["headspace"] = np.interp(ends[1], vessel.times, account.headspace)
    if page.is_change:
        amounts |= {"change": end, "end": 0.0}
    elif is_continuous:
        amounts |= {"fed": amounts["fed"] + amounts["start"], "outflow": end, "start": 0.0, "end": 0.0}
    first, last = np.interp(ends, vessel.times, vessel.litres).tolist()
    return LedgerEntry(
        culture,
        measurement.name,
        unit + "/h" * measured.basis.rate,
        **{name: float(amount * scale) for name, amount in amounts.items()},
        span=None if span is None else (float(span[0]), float(span[1])),
        litres=(first, last) if has_volume else None,
    )
