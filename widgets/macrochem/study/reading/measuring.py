"""Reading the measured columns of all tables as numbers in their measurements' units."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from macrochem.chemistry.gases import Numbers
from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.keys.values import EVERY
from macrochem.study.log import Log
from macrochem.study.reading.basis import Basis, Size, check_weighed_form, describe_form, read_error
from macrochem.study.reading.bottle import Conversion
from macrochem.study.reading.column import Column
from macrochem.study.reading.columns import ALL_COMPOUNDS, entry_for, names_measurement
from macrochem.study.reading.conversion import Converter, column_unit
from macrochem.study.reading.roles import Headings, Role, identity
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured, Series, rows_of_all
from macrochem.study.reading.side_columns import dilution_by_row
from macrochem.study.study import Measurement
from macrochem.study.tables.table import Table
from macrochem.study.units.gases import gas_unit
from macrochem.study.units.numerals import is_undetected
from macrochem.study.units.parsing import Unit, parse_estimate, per_hour
from macrochem.study.wording import fold, listed, quoted

# An OD of 1 is exact by definition, but the ODs that the changes were divided by were not.
_PER_OD_ERROR = 0.05
# Replicates are listed at one nominal dilution rate, so their scatter says nothing of its error.
_PUMP_ERROR = 0.01


def measure(
    rows: Rows,
    columns: Sequence[Sequence[Column]],
    unread: Sequence[Role],
    basis: Basis,
    keys: Keys,
    headings: Headings,
    log: Log,
) -> Measured:
    """`unread` are compounds that may have no column, because the ledger works them out."""
    reader = _Reader(rows, basis, keys, headings, log)
    final = [reader.read_table(position, own) for position, own in enumerate(columns)]
    roles = [*(column.role for own in columns for column in own if column.role), *unread]
    headers = [header for table in rows.tables for name in keys.dilution for header in [name] if table.matches(name)]
    _check_entries("errors", keys.errors, roles, headings, log)
    _check_entries("detection_limit", keys.detection_limit, roles, headings, log)
    _check_entries("dilution", [name for name in keys.dilution if name not in headers], roles, headings, log)
    _check_starts(keys, roles, headings, log)
    if not reader.series:
        places = listed((table.place for table in rows.tables), 3)
        raise InputError(f"{places}: every column of measurements is empty. Fill in at least one.")
    reader.add_unit_od()
    for role in unread:
        reader.add_unread(role)
    converters = [Converter(table, basis, keys, log) for table in rows.tables]
    bottles = tuple(own.own_bottle() for own in converters if keys.bottle)
    litres = None
    if keys.volume or keys.bottle:
        litres = np.array(
            [rows_of_all(rows, [own.stated_litres(part) for own in converters]) for part in ("start", "")]
        )
    if keys.bottle and not any(bottles):
        converters[0].bottle()  # This raises what is wrong with it.
    rates = np.concatenate(reader.growth_rates) if keys.growth_rate else None
    by_carbon = any(unit.per_carbon or (not role.species and unit.counted == "C-mmol") for role, unit in reader.units)
    measurements = tuple(reader.measurements.values())
    return Measured(basis, measurements, tuple(reader.series), tuple(final), litres, rates, by_carbon, bottles)


class _Reader:
    def __init__(self, rows: Rows, basis: Basis, keys: Keys, headings: Headings, log: Log) -> None:
        self.rows, self.basis, self.keys, self.headings, self.log = rows, basis, keys, headings, log
        self.measurements: dict[str, Measurement] = {}
        self.series: list[Series] = []
        self.units: list[tuple[Role, Unit]] = []
        self.growth_rates: list[np.ndarray] = []

    def read_table(self, position: int, columns: Sequence[Column]) -> tuple[Column, ...]:
        table = self.rows.tables[position]
        self.growth_rates.append(self._growth_rates(table, columns))
        used = []
        for column in columns:
            with self.log.gathering():
                if column.role and not self._read_column(position, column, column.role, columns):
                    column = replace(column, role=None, reason="It has no values.")
            used.append(column)
        return tuple(used)

    def add_unread(self, role: Role) -> None:
        if any(series.role.part != "fed" and identity(series.role) == identity(role) for series in self.series):
            return
        for position, table in enumerate(self.rows.tables):
            converter = Converter(table, self.basis, self.keys, self.log)

            def size(text: str, converter: Converter = converter) -> Numbers:
                return converter.factor(role, text or self.basis.name, role.name)

            if identity(role) not in self.measurements:
                self.measurements[identity(role)] = self._measurement(role, Unit(1.0, "mmol"), role.name, size)
            if any(names_measurement(name, role, self.headings) for name in self.keys.negligible):
                self._add_start(position, role, Column(role.name, role, self.basis.name), converter)

    def add_unit_od(self) -> None:
        """Changes per OD are those of a culture whose OD rose by 1."""
        per_od = {unit.per_od for role, unit in self.units if role.species}
        if True not in per_od:
            return
        if False in per_od or any(not role.species for role, _ in self.units):
            raise InputError('Some columns are per OD and others are not. Set one kind to "ignore" in columns.')
        self.log.note(f"The changes are per OD, so each culture counts as a rise in OD of 1 ± {_PER_OD_ERROR:.0%}.")
        self.measurements["od"] = Measurement("od", "od", "", relative_error=_PER_OD_ERROR)
        ones = np.where(np.any([np.isfinite(series.values) for series in self.series], axis=0), 1.0, np.nan)
        blank = (np.zeros(self.rows.size), np.full(self.rows.size, np.nan))
        self.series.append(Series("od", "", Role("od", "od", "change"), len(self.measurements) - 1, ones, *blank))

    def _growth_rates(self, table: Table, columns: Sequence[Column]) -> np.ndarray:
        column = next((column for column in columns if column.use == "growth_rate"), None)
        if column is None:
            return np.full(len(table.row_numbers), np.nan)
        if not column.unit:
            self.log.note(f"No unit is given for {column.header}: read as 1/h. To change that, set units.")
        size = per_hour(column.unit or "1/h")
        if size is None:
            self.log.refuse(
                f"growth_rate: {quoted(column.unit)} is not a unit such as 1/h or 1/d. Correct it in units."
            )
        return table.numbers(column.header, column.unit)[0] * (size or 1.0)

    def _read_column(self, position: int, column: Column, role: Role, columns: Sequence[Column]) -> bool:
        table, header = self.rows.tables[position], column.header
        place = f"{table.place}, {quoted(header)}"
        unit = column_unit(column.unit, role, header, self.keys, place)
        numbers = table.numbers(header, column.unit)
        limit = self._entry(self.keys.detection_limit, role)
        # "Not determined" was never measured, whatever the limit.
        blanks = {table.columns[header][row] for row in np.flatnonzero(np.isnan(numbers[0])).tolist()}
        undetected = {cell for cell in blanks if is_undetected(cell) and "determined" not in fold(str(cell))}
        below = np.array([cell in undetected for cell in table.columns[header]], dtype=bool)
        if np.isnan(numbers[0]).all() and not (limit and below.any()):
            return False
        check_weighed_form(header, role, unit, place, self.log)
        if form := describe_form(header, role, unit, self.basis):
            self.log.note(form)
        if role.kind == "cells" and unit.bare and not column.unit_assumed:
            self.log.note(f"{place} does not say per what: read as per vial. To change that, set units.")
        # Biomass in a chemostat is made at its concentration times the growth rate.
        grows = (
            self.basis.rate
            and not role.species
            and not unit.rate
            and self.basis.per != "gram"
            and self.keys.growth_rate
        )
        converter = Converter(table, replace(self.basis, rate=False) if grows else self.basis, self.keys, self.log)
        factor, conversion = converter.convert(role, column.unit, header, numbers[0])
        if grows:
            factor = factor * self.growth_rates[position]
            self.log.note(f"{quoted(header)} was multiplied by the growth rate, to give the rate at which it is made.")
        for row in np.flatnonzero(np.isfinite(numbers[0]) & np.isnan(factor))[:1].tolist():
            raise InputError(
                f"{table.at(row, header)} cannot be converted: the row lacks its volume, its growth rate or an "
                "entry of its bottle. Fill it in."
            )

        def size(text: str) -> Numbers:
            return converter.factor(role, text, header) if text else factor

        numbers = numbers * factor
        for spread in (other for other in columns if other.sd_of == header):
            sds = np.abs(table.numbers(spread.header, spread.unit)[0])
            numbers[2] = np.fmax(
                numbers[2],
                sds * (np.abs(numbers[0]) / 100 if spread.relative else size(spread.unit)),
            )
        if below.any():
            self._set_below_detection(numbers, below, limit, size, place)
        if not (unit.rate and role.kind == "dry_weight"):
            numbers = numbers * self._dilution(table, header, role, numbers[0])
        if identity(role) not in self.measurements:
            measurement = self._measurement(role, unit, place, size)
            if column.use == "growth_rate" and not measurement.error_is_known:
                self.log.note(f"{quoted(header)} is taken as known to {_PUMP_ERROR:.0%}. To change that, set errors.")
                measurement = replace(measurement, relative_error=_PUMP_ERROR)
            self.measurements[identity(role)] = measurement
        self.units.append((role, unit))
        series = self._series(position, header, role, numbers, unit, conversion)
        if role.part == "change" and not conversion and gas_unit(column.unit, role.species, header):
            # What was produced so far is a level like any other, and can make a time course.
            series = replace(series, role=replace(role, part=""), is_collected=True)
        self.series.append(replace(series, undetected=bool(below.any()) and not limit))
        if role.part in ("", "end"):
            self._add_start(position, role, column, converter)
        return True

    def _series(
        self, position: int, header: str, role: Role, numbers: np.ndarray, unit: Unit, conversion: Conversion | None
    ) -> Series:
        own = slice(self.rows.offsets[position], self.rows.offsets[position] + numbers.shape[1])
        padded = np.array([[np.nan], [0.0], [np.nan]]).repeat(self.rows.size, axis=1)
        padded[:, own] = numbers / self.measurements[identity(role)].to_basis
        headspace = None
        if conversion:
            headspace = np.zeros((3, self.rows.size))
            for row, part in enumerate((conversion.headspace_share, conversion.share_per_litre, conversion.liquid)):
                headspace[row, own] = part
        species, per_vial = role.species, unit.per == "vial" and role.kind != "od"
        is_weighed = unit.counted == "g" and not (unit.element or role.element)
        return Series(
            header,
            self.rows.tables[position].place,
            role,
            list(self.measurements).index(identity(role)),
            values=padded[0],
            halfwidths=np.nan_to_num(padded[1]),
            sds=padded[2],
            per_vial=per_vial,
            grams_per_mmol=species.molar_mass / 1000 if species and is_weighed else 0.0,
            headspace=headspace,
        )

    def _add_start(self, position: int, role: Role, column: Column, converter: Converter) -> None:
        """The start that the study file gives for a column, if any."""
        estimate = parse_estimate(entry_for(role, self.keys.start, self.headings) or "")
        if estimate is None:
            return
        value, sd, unit = estimate
        name = next(name for name in self.keys.start if names_measurement(name, role, self.headings))
        # The key's name says what was weighed: the medium may be made with sodium acetate.
        named = self.headings.read(name).role if unit else role
        role = replace(named or role, part="start")
        if not unit:
            self.log.note(
                f"{name} in {self.keys.start_key} has no unit: read as {column.unit or 'OD'}, like its column."
            )
        text, header = unit or column.unit, f"{name} at the start" if unit else column.header
        factor, conversion = converter.convert(role, text, header, value)
        numbers = (
            np.array([[value], [0.0], [sd or np.nan]]) * factor * np.ones(len(self.rows.tables[position].row_numbers))
        )
        series = self._series(
            position, name, role, numbers, column_unit(text, role, header, self.keys, name), conversion
        )
        self.series.append(replace(series, stated=True))

    def _set_below_detection(
        self, numbers: np.ndarray, below: np.ndarray, limit: str | None, size: Size, place: str
    ) -> None:
        if limit is None:
            self.log.guess(
                f"{place}: cells such as n.d. were read as not measured. If they mean below detection, set "
                "detection_limit, or write the limit in the cell, as in <0.05."
            )
            return
        estimate = parse_estimate(limit.lstrip("<≤ "))
        if estimate is None or estimate[1]:
            raise InputError(f'detection_limit: {quoted(limit)} is not a limit. Give one such as "0.1 mM".')
        numbers[:2, below] = np.broadcast_to(estimate[0] * size(estimate[2]) / 2, below.shape)[below]
        self.log.note(f"{place}: cells such as n.d. were read as anywhere from 0 to {limit}.")

    def _dilution(self, table: Table, header: str, role: Role, values: np.ndarray) -> Numbers:
        entries = self.keys.dilution
        entry = table.entries(entries).get(header) or self._entry(entries, role) or entries.get(EVERY)
        if not entry and re.search(r"(?i)(?<!un)dilut|\bdil\b|\b1 ?: ?\d|\b\d+ ?[x×](?![\d ]*\d)", header):
            self.log.warn(
                f"{quoted(header)} was read as it is. If it is of diluted samples, "
                f"set dilution = {{{quoted(header)} = 10}}, or 1 if not."
            )
        if not entry or role.part == "fed":
            return 1.0
        factors, phrase = dilution_by_row(table, entry)
        for row in np.flatnonzero(np.isfinite(values) & np.isnan(factors))[:1].tolist():
            raise InputError(f"{table.at(row, entry)} is empty. Write 1 for a sample that was not diluted.")
        self.log.note(f"{quoted(header)} was {phrase}, for its dilution.")
        return factors

    def _entry(self, entries: Mapping[str, str], role: Role) -> str | None:
        return entry_for(role, entries, self.headings) or (entries.get(ALL_COMPOUNDS) if role.species else None)

    def _measurement(self, role: Role, unit: Unit, place: str, size: Size) -> Measurement:
        name, to_basis = self.basis.measurement_unit(role, unit, place)
        error = self._entry(self.keys.errors, role)
        absolute, relative = (None, None) if error is None else read_error(error, role, size)
        stated = role.species and self.keys.start and role.part in ("", "end")
        return Measurement(
            # An acid and its anion are one measurement under one name; CO2 and bicarbonate are measured differently.
            name=self.headings.system_name(role) if role.name.endswith(" acid") else role.name,
            kind=role.kind,
            unit=name,
            to_basis=to_basis,
            pool=role.species.pool if role.species else None,
            population=role.population,
            readings=2 if role.species and not self.basis.rate and not stated else 1,
            absolute_error=None if absolute is None else absolute / to_basis,
            relative_error=relative,
        )


def _check_starts(keys: Keys, roles: Sequence[Role], headings: Headings, log: Log) -> None:
    for name, text in keys.start.items():
        if headings.read(name).role is None:
            known = headings.measurement_names()
            log.refuse(
                f"{keys.start_key}: {quoted(name)} is not a measurement.{headings.hint(name, known)} "
                f"Choose from: {listed(known, 30)}."
            )
        elif not any(names_measurement(name, role, headings) for role in roles) and (parse_estimate(text) or (0,))[0]:
            log.warn(
                f"{quoted(name)} in {keys.start_key} was not used, since no column gives what was left. If none was, "
                f"set negligible = [{quoted(name)}]."
            )


def _check_entries(key: str, given: Iterable[str], roles: Sequence[Role], headings: Headings, log: Log) -> None:
    names = list(dict.fromkeys(role.name for role in roles))
    for name in given:
        general = name in (ALL_COMPOUNDS, EVERY)
        if not general and not log.blocked and not any(names_measurement(name, role, headings) for role in roles):
            log.refuse(
                f"{key}: {quoted(name)} is not measured.{headings.hint(name, names)} Choose from: {listed(names, 30)}.",
                blocking=False,
            )
