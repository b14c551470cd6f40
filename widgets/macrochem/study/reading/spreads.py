"""Columns of sds, and the measurement that each belongs to."""

import math
import re
from dataclasses import replace

from macrochem.study.keys.declared import Keys
from macrochem.study.reading.column import Column
from macrochem.study.reading.header_words import SPREAD_WORDS
from macrochem.study.reading.roles import Headings, identity
from macrochem.study.reading.side_columns import has_numbers
from macrochem.study.tables.header import without_position
from macrochem.study.tables.scales import Scale
from macrochem.study.tables.table import Table
from macrochem.study.units.headers import is_unit, unit_of, without_unit
from macrochem.study.wording import fold, loose


def pair_spreads(table: Table, columns: list[Column], keys: Keys, headings: Headings) -> list[Column]:
    """Find the measurement of each column of sds: the one that it names or, if it names none, the one before it."""
    declared, units = table.entries(keys.columns), table.entries(keys.units)
    result = list(columns)
    for position, column in enumerate(columns):
        text = declared.get(column.header) or ("" if column.declared else without_position(column.header))
        rest, relative = without_spread(text)
        if (
            column.role
            or column.use
            or rest is None
            or (
                any(table.columns[column.header])
                and not (has_numbers(table, column.header) or table.cell_unit(column.header))
            )
        ):
            continue
        named = headings.read(rest).role
        owners = [
            other
            for other in columns
            if other.role
            and (
                loose(without_unit(other.header)) == loose(without_unit(rest))
                or (named and (identity(named), named.slot) == (identity(other.role), other.role.slot))
            )
        ]
        if not owners and not re.sub(r"[(\[].*", "", rest).strip():
            owners = [other for other in columns[max(position - 1, 0) : position] if other.role]
        if owners:
            written = unit_of(rest if column.header not in declared else column.header)
            unit = units.get(column.header) or ("%" if relative else table.cell_unit(column.header) or written)
            # In a long table, a compound can have a column for each of its units.
            owner = next((other for other in owners if other.unit == unit), owners[0])
            result[position] = _as_spread(column, owner, unit, relative)
    return result


def _as_spread(column: Column, owner: Column, unit: str, relative: bool) -> Column:
    # Beside a gas in per cent, an sd in per cent is in the same unit, but a CV is not.
    relative = unit == "%" and (relative or "%" not in owner.unit)
    column = replace(column, reason="", resembles=None, use="sd", sd_of=owner.header)
    if base := owner.scale.log_base:
        if relative:
            return replace(column, use="", sd_of="", reason="The CV of a logarithm says nothing of the value's error.")
        # The sd of a logarithm is a share of the value.
        return replace(column, unit="%", relative=True, scale=Scale(factor=100 * math.log(base)))
    if relative:
        return replace(column, unit=unit, relative=True)
    return replace(column, unit=unit if is_unit(unit) and unit not in ("%", owner.unit) else "", scale=owner.scale)


def without_spread(text: str) -> tuple[str | None, bool]:
    """A header without its word for the sd, or None if it has none; and whether it is a percentage of the value."""
    words = "|".join(sorted(SPREAD_WORDS, key=len, reverse=True))
    words += r"|st(?:andard|d)?[ ._]*(?:dev(?:iation)?|err(?:or)?)|s\.[de]\.|cv|rsd"
    pattern = rf"[ _.,-]*\(?(?<![^\W_])({words})(?![^\W_])(?![ ._]*(?:dev|err))\)?"
    match = re.search(pattern, text, re.IGNORECASE)
    if match is None:
        return None, False
    return (text[: match.start()] + text[match.end() :]).strip(" _"), fold(match[1]) in ("cv", "rsd")
