"""Telling off-gas, and the logs of instruments, from the samples of the liquid."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from macrochem.study.keys.declared import Keys
from macrochem.study.ledger.records import Described
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.roles import Role
from macrochem.study.study import ColumnReading
from macrochem.study.tables.names import is_time_name
from macrochem.study.tables.table import Table
from macrochem.study.units.gases import gas_unit, is_gas
from macrochem.study.units.parsing import parse_unit
from macrochem.study.wording import loose, quoted

OFF_GAS = "off-gas"
# The keys whose columns make a log of a table that has times and no measurements.
_LOGGED = ("fed", "sampled", "evaporated", "off_gas")
_RATE_NAME = re.compile(r"\b(cer|cpr|ctr|our|otr)\b|\b(uptake|evolution|transfer) rate\b")


@dataclass(frozen=True, kw_only=True)
class GasColumn(Column):
    """A column of off-gas. It has no `role`, so that the steps that read samples pass over it."""

    gas: Role
    is_share: bool
    is_optional: bool  # It was recognised by a name such as CER alone, so the study may do without it.


@dataclass(frozen=True)
class Separated:
    tables: list[Table]
    columns: list[list[Column]]
    logs: list[Described]

    @property
    def gas_columns(self) -> list[GasColumn]:
        columns = (*self.columns, *(own for _, own in self.logs))
        return [column for own in columns for column in own if isinstance(column, GasColumn)]

    def describe(self, readings: Sequence[ColumnReading]) -> tuple[ColumnReading, ...]:
        """The account of the samples' columns, with the off-gas and the logs."""
        gases = {c.header: ColumnReading(c.header, f"{c.gas.name} in {OFF_GAS}", c.unit) for c in self.gas_columns}
        described = [gases[own.column] if own.note == OFF_GAS else own for own in readings]
        for table, columns in self.logs:
            for column in (column for column in columns if column.header not in table.added):
                role = column.use or ("time" if is_time_name(column.header) else "ignored")
                own = (
                    gases[column.header]
                    if isinstance(column, GasColumn)
                    else ColumnReading(column.header, role, column.unit)
                )
                if column.header in gases or column.header not in {known.column for known in readings}:
                    described.append(replace(own, note=f"From {table.place}."))
        return tuple(described)


def separate(tables: Sequence[Table], columns: Sequence[Sequence[Column]], keys: Keys, log: Log) -> Separated:
    """A gas's rate is off-gas if it stands beside concentrations. Among other rates, it is a measurement like them."""
    measured = [(column, column.role) for own in columns for column in own if column.role]
    levels = [role for column, role in measured if _is_level(column)]
    has_levels = bool(keys.fed or keys.negligible) or any(role.species for role in levels)
    only_biomass = bool(levels) and not keys.growth_rate and all(is_gas(r.species) for _, r in measured if r.species)
    per_gram = any(role.specific_rate or _is_per_gram(column) for column, role in measured if not _named(column))
    result = Separated([], [], [])
    for table, own in zip(tables, columns, strict=True):
        is_apart = not any(column.role and not column.role.species for column in own)
        claimed = [
            _claim(column, has_levels or (only_biomass and (is_apart or _named(column))), per_gram, keys, log)
            for column in own
        ]
        has_gas = any(isinstance(column, GasColumn) for column in claimed)
        is_logged = any(c.use in _LOGGED for c in claimed) and any(map(is_time_name, table.columns))
        if (has_gas or is_logged) and not any(column.role for column in claimed) and len(tables) > 1:
            result.logs.append((table, claimed))
        else:
            result.tables.append(table)
            result.columns.append(claimed)
    return result if result.tables else Separated(list(tables), [list(own) for own in columns], [])


def _claim(column: Column, beside_levels: bool, per_gram: bool, keys: Keys, log: Log) -> Column:
    role = column.role
    if role is None or role.species is None or not is_gas(role.species) or role.part == "fed":
        return column
    is_share = bool(keys.off_gas) and _is_share(column) and role.part != "start"
    is_rate = _is_rate(column) and not _is_per_gram(column)
    if is_share or (is_rate and beside_levels):
        return GasColumn(
            column.header,
            None,
            column.unit,
            OFF_GAS,
            declared=True,
            gas=role,
            is_share=is_share,
            is_optional=_named(column) and not column.declared,
        )
    if _named(column) and not column.declared and not (_is_rate(column) and _is_per_gram(column) == per_gram):
        example = "mmol/g/h" if per_gram else "mmol/L/h"
        reason = f"It needs a unit such as {example}."
        log.warn(
            f'Not used: {quoted(column.header)}. {reason} Give it in units, or set the column to "ignore" in columns.'
        )
        return replace(column, role=None, reason=reason, declared=True)
    return column


def _named(column: Column) -> bool:
    """Whether a gas's column is named as a rate, like CER."""
    species = column.role and column.role.species
    return bool(species and is_gas(species) and _RATE_NAME.search(loose(column.header)))


def _is_level(column: Column) -> bool:
    """Whether it holds amounts or concentrations. A probe's pCO2 or per cent of saturation is neither."""
    is_amount = parse_unit(column.unit) or not (column.unit and column.role and column.role.species)
    return bool(is_amount) and not (_is_rate(column) or _is_share(column) or _named(column))


def _is_rate(column: Column) -> bool:
    unit = parse_unit(column.unit)
    return unit.rate if unit else bool(column.role and column.role.specific_rate)


def _is_per_gram(column: Column) -> bool:
    unit = parse_unit(column.unit)
    return unit.rate and unit.per == "gram" if unit else bool(column.role and column.role.specific_rate)


def _is_share(column: Column) -> bool:
    unit = gas_unit(column.unit, column.role.species if column.role else None, column.header)
    return unit is not None and unit.kind == "share"
