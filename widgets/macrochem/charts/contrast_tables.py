"""Differences between conditions as tables of text. Like `tables`, this imports no Altair."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from macrochem.analysis.words import chance, figure, in_display_unit
from macrochem.charts import labels as words
from macrochem.charts.markup import Table, table
from macrochem.errors import check_choice

if TYPE_CHECKING:
    from macrochem.analysis.contrasts.results import Contrast, Contrasts, Effect

NOT_CLEAR = "not clear"
MOST_RANKED = 10


def stratum_name(within: Mapping[str, str]) -> str:
    return ", ".join(words.level_name(name, level) for name, level in within.items()) or "overall"


def standing(found: Contrast) -> str:
    if not found.identified:
        return words.NOT_IDENTIFIED
    side = "higher" if found.probability_higher > 0.5 else "lower"
    return f"clearly {side}" if found.stands_out else f"perhaps {side}" if found.differs else NOT_CLEAR


def contrast_table(contrasts: Contrasts, quantity: str | None = None) -> Table:
    """Ratios and differences of one quantity, by default the first. Use `contrasts.search(text)` for some of them."""
    quantity = check_choice("quantity", quantity or contrasts.quantities[0], contrasts.quantities)
    own = contrasts.select(quantity)
    factor, unit = in_display_unit(quantity, own[0].unit)
    columns = list(dict.fromkeys(found.by for found in own))
    stratified = any(found.within for found in own)
    rows = [
        (
            found.group,
            found.level if len(columns) == 1 else words.level_name(found.by, found.level),
            found.reference,
            stratum_name(found.within) if stratified else "",
            _effect(found.ratio, 1.0),
            _effect(found.difference, factor),
            chance(found.probability_higher) if found.identified else "",
            standing(found),
        )
        for found in own
    ]
    level = columns[0] if len(columns) == 1 else "Level"
    headers = (
        "Of",
        level,
        "Against",
        "Within",
        "Ratio",
        words.with_unit("Difference", unit),
        "Chance higher",
        "Finding",
    )
    return table(headers, rows, f"{words.quantity_name(quantity)}: means, with 90% intervals in brackets")


def _effect(effect: Effect, factor: float) -> str:
    if not effect.identified:
        return words.NOT_IDENTIFIED
    error = factor * (effect.q95 - effect.q05) / 3.29
    return f"{figure(factor * effect.mean, error)} ({words.interval(factor * effect.q05, factor * effect.q95, error)})"


def best_table(contrasts: Contrasts, quantity: str | None = None) -> Table:
    """The probability that each level is the highest; of many, the ten likeliest. It may have no rows."""
    quantity = check_choice("quantity", quantity or contrasts.quantities[0], contrasts.quantities)
    own = [found for found in contrasts.rankings if found.quantity == quantity]
    rows = []
    for found in own:
        chances = found.probability_best
        likeliest = sorted(chances, key=chances.__getitem__, reverse=True)[:MOST_RANKED]
        place = (found.group, stratum_name(found.within) if any(other.within for other in own) else "")
        for level in chances if len(chances) <= MOST_RANKED else likeliest:
            rows.append((*place, words.level_name(found.by, level), chance(chances[level])))
        if found.probability_peak is not None:
            rows.append((*place, "any inside the range", chance(found.probability_peak)))
    return table(
        ("Of", "Within", "Highest at", "Probability"), rows, f"{words.quantity_name(quantity)}: which is highest"
    )
