"""Columns that stand for a measurement without being it: logarithms, and protein, COD or wet weight."""

import math
import re
from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.tables.scales import Scale
from macrochem.study.units.parsing import split_quantity
from macrochem.study.wording import loose, quoted

_LOG_BASES = {"log10": 10.0, "lg": 10.0, "log": 10.0, "log2": 2.0, "ln": math.e}
# The words for each, and a usual amount of it in a gram of dry weight, which serves only as an example in messages.
_WEIGHED = {
    "protein": (r"proteins?", "55%"),
    "COD": (r"[pv]?cod", "1.42 g/g"),
    "carbon": (r"(carbon|[pt]oc)(?!.*mol)", "47%"),
    "wet_weight": (r"(wet|fresh)[ _-]?(cell[ _-]?)?(weight|wt|mass|biomass)|wet|wcw|cww|ww|fw", "4 g/g"),
}


def weighed_instead(text: str, keys: Keys) -> tuple[str, str]:
    """What a header says was weighed in place of dry weight, if anything, and the header without that word."""
    patterns = {name: re.escape(loose(name)).replace(r"\ ", "[ _-]?") for name in keys.per_dry_weight}
    for name, pattern in (patterns | {name: words for name, (words, _) in _WEIGHED.items()}).items():
        # "Dry weight from protein" has been converted already.
        rest, found = re.subn(rf"(?i)(?:(?<![a-z])|(?<=[mµu]g))(?<!from )(?<!via )(?:{pattern})(?![a-z])", "", text)
        if found:
            return name, re.sub(r" ?\(\)| (?=/)", "", " ".join(rest.split())).strip(" _")
    return "", text


def is_of_cells(name: str, rest: str, keys: Keys) -> bool:
    """Whether a header that `columns` does not map is of biomass. COD and carbon are more often of the medium."""
    is_stated = loose(name) in map(loose, keys.per_dry_weight)
    return is_stated or name not in ("COD", "carbon") or bool(re.search(r"(?i)cell|biomass|^x\b", rest))


def _stated_share(name: str, keys: Keys) -> float | None:
    """The grams of `name` in a gram of dry weight."""
    text = next((text for key, text in keys.per_dry_weight.items() if loose(key) == loose(name)), None)
    if text is None:
        return None
    number, unit = split_quantity(text) or (0.0, "")
    size = {"": 1.0, "g/g": 1.0, "%": 0.01, "mg/g": 0.001}.get(unit)
    # Wet weight is the heaviest, at about five times the dry weight. A bare 55 is a percentage that lost its sign.
    if size is None or not 0 < number * size < 20:
        raise InputError(
            f"per_dry_weight: {quoted(text)} is not an amount of {name} in dry weight. Write it like "
            '"55%" or "1.42 g/g", and give its error in calibration.'
        )
    return number * size


def as_dry_weight(column: Column, name: str, keys: Keys, log: Log) -> Column:
    """A column that weighs `name`, as dry weight if the keys say how much of it dry weight has."""
    header, shown = quoted(column.header), name.replace("_", " ")
    if share := _stated_share(name, keys):
        log.note(f"{header} was converted to dry weight, at {share:.3g} g of {shown} in each gram.")
        return replace(column, weighs=name, scale=replace(column.scale, factor=1 / share))
    reason = (
        f"It is {shown}, which is not dry weight. To use it, say how much of it your cells' dry weight has: set "
        f'per_dry_weight = {{{name} = "{_WEIGHED[name][1]}"}}, with your own figure.'
    )
    if column.declared:
        log.guess(f"Not used: {header}. {reason}")
    return replace(column, role=None, reason=reason, resembles=column.role)


def from_logarithms(column: Column, word: str, log: Log) -> Column:
    """A column whose header has this word for a logarithm."""
    assert column.role is not None
    header, base = quoted(column.header), _LOG_BASES[word]
    if column.role.part in ("change", "consumed"):
        reason = "A change in a logarithm is a ratio, which gives no amount. Give the start and the end."
        log.guess(f"Not used: {header}. {reason}")
        return replace(column, role=None, reason=reason, declared=True)
    told = f"{header} was read as logarithms to the base {'e' if word == 'ln' else f'{base:g}'}, and converted."
    if word == "log" and column.role.kind != "cells":
        log.guess(f'{told} To settle the base, set units = {{{header} = "{f"log10 {column.unit}".strip()}"}}, or ln.')
    else:
        log.note(told)
    return replace(column, scale=Scale(log_base=base))
