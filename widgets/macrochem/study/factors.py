"""The columns that make a study's conditions, and the level of each in every condition."""

from __future__ import annotations

import math
from collections.abc import Iterable

from macrochem.errors import InputError, check_choice
from macrochem.study.study import Study, number_label
from macrochem.study.wording import fold, listed, quoted

Levels = dict[str, str]  # By condition.


def factor_names(study: Study) -> tuple[str, ...]:
    """The columns that together make the condition; with one or none, the condition's own name."""
    # A fit saved in format 1 has its factors only in the condition's name.
    names = study.factors or tuple(study.condition_name.split(", "))
    crossed = len(names) > 1 and all(name in study.covariates for name in names)
    return names if crossed else (study.condition_name,)


def levels_of(study: Study, column: str) -> Levels | None:
    """Each condition's value in a column, or None unless all its cultures have one and the same."""
    if column == study.condition_name:
        return {label: label for label in study.conditions}
    found: Levels = {}
    for condition, value in zip(study.culture_conditions, study.covariates[column], strict=True):
        if value is None:
            return None
        label = value if isinstance(value, str) else number_label(value)
        if found.setdefault(condition, label) != label:
            return None
    return {label: found[label] for label in study.conditions}


def factor_levels(study: Study) -> dict[str, Levels]:
    found = {name: levels_of(study, name) for name in factor_names(study)}
    if any(levels is None for levels in found.values()):
        return {study.condition_name: {label: label for label in study.conditions}}
    return {name: levels for name, levels in found.items() if levels is not None}


def find_factor(study: Study, name: object, what: str) -> tuple[str, Levels]:
    """A column that sorts the conditions into levels, by its name in any case and with or without its unit."""
    column = _column(name, what, [*factor_names(study), study.condition_name, *study.covariates])
    levels = levels_of(study, column)
    if levels is None:
        wanted = ", ".join(map(quoted, dict.fromkeys([*study.factors, column])))
        raise InputError(
            f"{what}: cultures of one condition differ in {quoted(column)}, or lack it, so the fit does not tell its "
            f"values apart. Fill it in for every culture, and read the table with condition = [{wanted}]."
        )
    return column, levels


def find_blocks(study: Study, name: object) -> tuple[str, list[str]]:
    """The column whose cultures share an effect, and each culture's value in it."""
    if not study.covariates:
        raise InputError("block: the table has no column of days, batches or plates. Add one, or leave block out.")
    column = _column(name, "block", study.covariates)
    values = study.covariates[column]
    if lacking := [culture for culture, value in zip(study.cultures, values, strict=True) if value is None]:
        raise InputError(f"block: {quoted(column)} is empty for {listed(lacking)}. Fill it in for every culture.")
    return column, [value if isinstance(value, str) else number_label(value or 0.0) for value in values]


def _column(name: object, what: str, choices: Iterable[str]) -> str:
    columns = list(dict.fromkeys(choices))
    alike = [c for c in columns if fold(str(name)) in (fold(c), fold(c.partition("(")[0]))]
    return check_choice(what, alike[0] if alike and name not in columns else name, columns)


def as_numbers(labels: Iterable[str]) -> list[float] | None:
    """The labels as numbers, or None if any is text."""
    try:
        # Python reads "6_1" as 61, but in a table it is a name.
        numbers = [float(label.replace("_", "x")) for label in labels]
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def in_order(labels: Iterable[str]) -> list[str]:
    """Each label once: ascending if all are numbers, otherwise as they first appear."""
    unique = list(dict.fromkeys(labels))
    return unique if as_numbers(unique) is None else sorted(unique, key=float)
