"""Differences between conditions as tables of text. Like `tables`, this imports no Altair."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from macrochem.analysis.contrasts.words import effect_text, span_text
from macrochem.analysis.words import chance, column, in_display_unit
from macrochem.charts import labels as words
from macrochem.charts.markup import Table, table
from macrochem.errors import check_choice

if TYPE_CHECKING:
    from macrochem.analysis.classical.tests import PlainTest
    from macrochem.analysis.contrasts.results import Contrasts, Effect

NOT_CLEAR = "not clear"
MOST_RANKED = 10


def stratum_name(within: Mapping[str, str]) -> str:
    return ", ".join(words.level_name(name, level) for name, level in within.items()) or "overall"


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
            found.finding,
            _plain(found.plain, factor),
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
        "Plain t test",
    )
    caption = f"{words.quantity_name(quantity)}: means, with 90% intervals in brackets"
    if tests := [found.plain for found in own if found.plain]:
        pairing = f", paired by {column(contrasts.fit.options.block)}" if any(test.paired for test in tests) else ""
        caption += f". The t test is on {tests[0].method} in each culture{pairing}"
    return table(headers, rows, caption)


def _effect(effect: Effect, factor: float) -> str:
    return effect_text(effect, factor) if effect.identified else words.NOT_IDENTIFIED


def _plain(test: PlainTest | None, factor: float) -> str:
    if test is None:
        return ""
    scale = 1.0 if test.scale == "ratio" else factor
    p_value = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.2g}"
    return f"{test.scale} {span_text(scale * test.value, scale * test.q05, scale * test.q95)}, {p_value}"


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
        if found.peak_chance is not None:
            rows.append((*place, "a peak, allowing for the number of levels", chance(found.peak_chance)))
    return table(
        ("Of", "Within", "Highest at", "Probability"), rows, f"{words.quantity_name(quantity)}: which is highest"
    )
