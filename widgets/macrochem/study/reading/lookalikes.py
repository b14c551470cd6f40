"""Columns that are named like a measurement and are none: the gas that was supplied, and the medium's recipe."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.roles import Headings
from macrochem.study.reading.signs import is_reactant
from macrochem.study.tables.names import is_time_name
from macrochem.study.tables.table import Table
from macrochem.study.units.gases import gas_unit
from macrochem.study.units.headers import without_unit
from macrochem.study.units.numerals import Cell
from macrochem.study.units.parsing import parse_unit
from macrochem.study.wording import listed, loose, quoted

_INLET = re.compile(r"\b(inlet|feed|inflow|influent|in$)")
_INERT = ("he", "helium", "ar", "argon")
_SUPPLIED = "It is a share of the gas that was supplied, not a change."


def set_aside_lookalikes(
    table: Table, columns: Sequence[Column], keys: Keys, headings: Headings, log: Log
) -> list[Column]:
    mixture = [] if keys.bottle else _mixture(table, columns, headings, log)
    result = []
    for column in columns:
        role, reason = column.role, ""
        if role and role.species and not column.declared:
            gas = gas_unit(column.unit, role.species, column.header)
            cells = table.columns[column.header]
            if column.header in mixture or (
                gas and gas.kind == "share" and _INLET.search(loose(without_unit(column.header)))
            ):
                reason = _SUPPLIED
            elif (
                role.indirect
                and not (role.part or keys.start or keys.uptake)
                and _is_recipe(table, cells, role.species.pool, headings)
            ):
                reason = "It is the same in every row, so it was taken as part of the medium."
        elif not (role or column.reason or column.use) and _holds_changes(table, column):
            reason = "It looks like a change, but names no measurement."
            log.warn(f'Not used: {quoted(column.header)}. {reason} Give it a role, or "ignore", in columns.')
        if column.header in mixture:
            column = replace(column, reason=_SUPPLIED, unused_compound=False)
        result.append(replace(column, role=None, reason=reason) if reason else column)
    return result


def _is_recipe(table: Table, cells: Sequence[Cell], pool: str, headings: Headings) -> bool:
    """One positive number in every row can only be the change in a product, and never a time course."""
    assert headings.system is not None
    is_constant = len(cells) > 1 and len(set(cells)) == 1 and not _is_negative(cells[0])
    return is_constant and (is_reactant(headings.system, pool) or any(map(is_time_name, table.columns)))


def _holds_changes(table: Table, column: Column) -> bool:
    unit = parse_unit(column.unit)
    cells = [cell for cell in table.columns[column.header] if cell != ""]
    return bool(unit and unit.counted and cells) and all(map(_is_negative, cells))


def _is_negative(cell: Cell) -> bool:
    return bool(re.match(r"[-−][.,]?\d", str(cell)))


def _whole_mixes(shares: dict[str, list[float]]) -> np.ndarray | None:
    mixes = np.array([mix for mix in zip(*shares.values(), strict=True) if any(mix)])
    if len(shares) < 2 or not len(mixes) or mixes.min() < 0:
        return None
    return mixes if any(np.allclose(mixes.sum(axis=1), whole, rtol=0.015) for whole in (1, 100)) else None


def _mixture(table: Table, columns: Sequence[Column], headings: Headings, log: Log) -> list[str]:
    """The gases that make up 100% in every row."""
    shares: dict[str, list[float]] = {}
    stated = False
    for column in columns:
        heading = headings.read(column.header)
        species = heading.role.species if heading.role else headings.unused_compound(column.header)
        is_gas = gas_unit("%", species) or loose(without_unit(column.header)) in _INERT
        if is_gas and not column.declared and (not heading.unit or "%" in heading.unit):
            values = table.covariate(column.header)
            if all(isinstance(value, float | None) for value in values):
                shares[column.header] = [float(value or 0.0) for value in values]
                stated |= bool(heading.unit)
    # A gas that is made, and measured, may stand beside those supplied.
    roles = {column.header: column.role.species for column in columns if column.role and column.role.species}
    made = [h for h in shares if h in roles and headings.system and not is_reactant(headings.system, roles[h].pool)]
    if (mixes := _whole_mixes(shares)) is None:
        shares = {header: values for header, values in shares.items() if header not in made}
        if (mixes := _whole_mixes(shares)) is None:
            return []
    if 2 * len(np.unique(mixes, axis=0)) > len(mixes):
        # A mixture that differs in most rows may be the headspace.
        if stated:
            return []
        log.warn(
            f"{listed(map(quoted, shares))} add up to the whole in every row, so they were taken as shares of the gas "
            'supplied and not used. If they were measured in closed bottles, set their units to "%" and set bottle.'
        )
    return list(shares)
