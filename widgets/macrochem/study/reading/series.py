"""The measured columns of all tables as numbers in their measurements' units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys import Keys
from macrochem.study.numerals import is_undetected
from macrochem.study.reading.basis import Basis, check_weighed_form, choose_basis, default_units, read_error, read_unit
from macrochem.study.reading.columns import ALL_COMPOUNDS, Column, entry_for, identity, names_measurement
from macrochem.study.reading.rows import Rows
from macrochem.study.roles import Headings, Role
from macrochem.study.study import Measurement
from macrochem.study.units import Unit
from macrochem.study.wording import listed, quoted, suggestion


@dataclass(frozen=True)
class Series:
    """One column, over the rows of all tables: NaN in those of the others."""

    header: str
    place: str
    role: Role
    measurement: int
    values: np.ndarray
    halfwidths: np.ndarray


@dataclass(frozen=True)
class Measured:
    basis: Basis
    measurements: tuple[Measurement, ...]
    series: tuple[Series, ...]
    columns: tuple[tuple[Column, ...], ...]  # By table, with the units and roles that were used in the end.


def measure(
    rows: Rows, columns: Sequence[Sequence[Column]], keys: Keys, headings: Headings, notes: list[str]
) -> Measured:
    places = listed((table.place for table in rows.tables), 3)
    texts = default_units([column for own in columns for column in own], places, notes)
    units = {
        column: (column.role, read_unit(texts[column], column.role, f"{table.place}, {quoted(column.header)}"))
        for table, own in zip(rows.tables, columns, strict=True)
        for column in own
        if column.role
    }
    basis = choose_basis(list(units.values()), keys.volume)
    measurements: dict[str, Measurement] = {}
    series: list[Series] = []
    final = []
    for table, offset, own in zip(rows.tables, rows.offsets, columns, strict=True):
        used = []
        for column in own:
            if column.role is None:
                used.append(column)
                continue
            role, unit = units[column]
            place = f"{table.place}, {quoted(column.header)}"
            values, halfwidths = table.numbers(column.header, column.unit)
            if reason := _why_unusable(column, role, unit, basis, values):
                used.append(replace(column, role=None, reason=reason))
                continue
            check_weighed_form(column.header, role, unit, place)
            if role.species and unit.counted == "g" and not unit.element:
                notes.append(
                    f"{quoted(column.header)} was converted with {role.name} at {role.species.molar_mass:.2f} g/mol."
                )
            used.append(replace(column, unit=texts[column]))
            if role.kind == "cells" and unit.bare and column.unit:
                notes.append(f"{place} does not say per what: read as per vial. To change that, set units.")
            if any(map(is_undetected, set(table.columns[column.header]))):
                notes.append(
                    f"{place}: cells such as n.d. were read as not measured. If they mean below detection, write "
                    "the limit, as in <0.05."
                )
            if identity(role) not in measurements:
                measurements[identity(role)] = _measurement(role, unit, basis, place, keys, headings)
            factor = basis.factor(role, unit, place) / measurements[identity(role)].to_basis
            padded = np.array([np.full(rows.size, np.nan), np.zeros(rows.size)])
            padded[:, offset : offset + len(values)] = values * factor, halfwidths * factor
            series.append(Series(column.header, table.place, role, list(measurements).index(identity(role)), *padded))
        final.append(tuple(used))
    if not series:
        raise InputError(f"{places}: every column of measurements is empty. Fill in at least one.")
    _check_errors(keys, [role for role, _ in units.values()], headings)
    return Measured(basis, tuple(measurements.values()), tuple(series), tuple(final))


def _why_unusable(column: Column, role: Role, unit: Unit, basis: Basis, values: np.ndarray) -> str:
    if np.isnan(values).all():
        return "It has no values."
    if not role.species and basis.rate and not unit.rate and not column.declared:
        return "It is not a rate, and the compounds are. A growth rate in 1/h can be declared as dry_weight."
    return ""


def _measurement(role: Role, unit: Unit, basis: Basis, place: str, keys: Keys, headings: Headings) -> Measurement:
    name, to_basis = basis.measurement_unit(role, unit, place)
    error = entry_for(role, keys.errors, headings) or (keys.errors.get(ALL_COMPOUNDS) if role.species else None)
    absolute, relative = (None, None) if error is None else read_error(error, role, unit, basis)
    return Measurement(
        # An acid and its anion are one measurement under one name; CO2 and bicarbonate are measured differently.
        name=headings.system_name(role) if role.name.endswith(" acid") else role.name,
        kind=role.kind,
        unit=name,
        to_basis=to_basis,
        pool=role.species.pool if role.species else None,
        population=role.population,
        readings=2 if role.species and not basis.rate else 1,
        absolute_error=None if absolute is None else absolute / to_basis,
        relative_error=relative,
    )


def _check_errors(keys: Keys, roles: Sequence[Role], headings: Headings) -> None:
    names = list(dict.fromkeys(role.name for role in roles))
    for name in keys.errors:
        if name != ALL_COMPOUNDS and not any(names_measurement(name, role, headings) for role in roles):
            raise InputError(
                f"errors: {quoted(name)} is not measured.{suggestion(name, names)} Choose from: {listed(names, 30)}."
            )
