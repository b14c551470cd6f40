"""What turns a table's readings into amounts on the study's basis, row by row."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from macrochem.chemistry.gases import NORMAL_MOLAR_VOLUME, Numbers, gases, vapour_pressure
from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.basis import Basis, read_unit
from macrochem.study.reading.bottle import Bottle, Conversion, needs_bottle, read_bottle
from macrochem.study.reading.roles import Role
from macrochem.study.reading.side_columns import litres_by_row, side_headers, side_values
from macrochem.study.tables.table import Table
from macrochem.study.units.gases import GasUnit, gas_unit, stated_basis, whole_bottle_unit
from macrochem.study.units.parsing import Unit
from macrochem.study.wording import fold, quoted

_MILLIMOLAR = Unit(1.0, "mmol", "litre")


def column_unit(text: str, role: Role, header: str, keys: Keys, place: str) -> Unit:
    """A reading of the headspace counts as mM, which the bottle will make it."""
    gas = gas_unit(text, role.species, header)
    if gas is None:
        return read_unit(whole_bottle_unit(text) or text, role, place)
    if keys.bottle:
        return _MILLIMOLAR
    if gas.kind == "normal volume":
        return Unit(gas.factor * _dry_share(gas, header) / NORMAL_MOLAR_VOLUME, "mmol")
    ignore = f'If it is the gas supplied, set columns = {{{quoted(header)} = "ignore"}}.'
    raise InputError(f"{place.removesuffix(quoted(header))}{needs_bottle(header, gas)} {ignore}")


def _dry_share(gas: GasUnit, header: str) -> float:
    """Of a volume that was measured wet, at 1 atm."""
    is_wet = gas.kelvin is not None and stated_basis(f"{header} {gas.text}") == "wet"
    return 1 - float(vapour_pressure(gas.kelvin or 0.0)) if is_wet else 1.0


class Converter:
    def __init__(self, table: Table, basis: Basis, keys: Keys, log: Log) -> None:
        self._table, self._basis, self._keys, self._log = table, basis, keys, log

    def factor(self, role: Role, text: str, header: str, readings: Numbers = 0.0) -> Numbers:
        """For a limit or an error in the unit `text`, which is no reading to report on."""
        return self._convert(role, text, header, readings)[0]

    def convert(self, role: Role, text: str, header: str, readings: Numbers) -> tuple[Numbers, Conversion | None]:
        """The factor for readings in the unit `text`, and how a bottle holds them."""
        factor, conversion = self._convert(role, text, header, readings)
        gas = gas_unit(text, role.species, header)
        if conversion:
            self._log.note(conversion.sentence)
            self._log.warnings += conversion.warnings
            self._check_other_end(role, header, readings, is_share=gas is not None and gas.kind == "share")
        elif gas:
            mmol = column_unit(text, role, header, self._keys, "").factor
            self._log.note(
                f"{quoted(header)} is a volume of gas: 1 {text} is {mmol:.4g} mmol. None counts as dissolved."
            )
        return factor, conversion

    def litres(self, part: str = "") -> Numbers | None:
        volume = self._keys.volume
        if isinstance(volume, str):
            return litres_by_row(self._table, volume, part, self._keys)
        return self.bottle(part).liquid if volume is None and self._keys.bottle else volume

    def stated_litres(self, part: str) -> Numbers | None:
        """As `litres`, but None in a table that lacks the bottle's columns."""
        return self.litres(part) if self._keys.volume or self.own_bottle() else None

    def own_bottle(self) -> Bottle | None:
        """None in a table that lacks its columns, as one of the liquid's assays may."""
        with suppress(InputError):
            return self.bottle()
        return None

    def bottle(self, part: str = "") -> Bottle:
        bottle = read_bottle(self._keys.bottle, partial(side_values, self._table, part=part, keys=self._keys))
        if isinstance(self._keys.volume, float) and not np.allclose(bottle.liquid, self._keys.volume):
            raise InputError("volume: it differs from the liquid in bottle. Leave volume out.")
        is_first = part == "start" and bottle.start_pressure is not None
        return replace(bottle, pressure=bottle.start_pressure) if is_first else bottle

    def _convert(self, role: Role, text: str, header: str, readings: Numbers) -> tuple[Numbers, Conversion | None]:
        place = f"{self._table.place}, {quoted(header)}"
        unit = column_unit(text, role, header, self._keys, place)
        litres = self.litres("start" if role.part == "fed" else role.part) if unit.per != self._basis.per else None
        factor = replace(self._basis, litres=litres).factor(role, unit, place)
        in_bottle = self._keys.bottle and role.species and unit.per == "litre" and role.part != "fed"
        if conversion := self._in_bottle(role, text, header, readings, factor) if in_bottle else None:
            # A gas reading needs no molar mass, whatever the form that its header names.
            factor = conversion.factor * (1.0 if unit is _MILLIMOLAR else factor)
        return factor, conversion

    def _in_bottle(self, role: Role, text: str, header: str, readings: Numbers, factor: Numbers) -> Conversion | None:
        assert role.species is not None
        if self._basis.rate:
            raise InputError(
                "bottle: a closed bottle holds a batch culture, but the table has rates. Leave bottle out."
            )
        if gas := gas_unit(text, role.species, header):
            return self.bottle(role.part).from_gas(role.species, gas, readings, header)
        if whole_bottle_unit(text) or role.species.pool not in gases():
            return None
        return self.bottle(role.part).from_liquid(role.species, readings * factor, header)

    def _check_other_end(self, role: Role, header: str, readings: Numbers, is_share: bool) -> None:
        """Growth changes a bottle's pressure and pH, so those of one end do not hold for the other."""
        if role.part not in ("start", "end") or not np.any(np.abs(readings) > 0):
            return
        entries = {fold(key): str(entry) for key, entry in self._keys.bottle.items()}
        pressures, phs = (
            side_headers(self._table, entries[key]) if key in entries else {} for key in ("pressure", "ph")
        )
        if is_share and role.part not in pressures and not (role.part == "start" and "start_pressure" in entries):
            remedy = 'Give it in columns "pressure start" and "pressure end", named as pressure = "pressure"'
            remedy += ', or set bottle = {start_pressure = "1.5 bar"}.' if role.part == "start" else "."
            if _only_of_other_end(pressures, role.part):
                raise InputError(f"bottle: {quoted(header)} needs the pressure at the {role.part}. {remedy}")
            if role.part == "start":
                self._log.warn(
                    f"{quoted(header)} was converted at the same pressure as the end. A gas that is used or made "
                    f"changes the pressure. {remedy}"
                )
        if role.species and gases()[role.species.pool].ionises and _only_of_other_end(phs, role.part):
            self._log.warn(
                f"{quoted(header)} was converted at the pH of the other end. If it changed, add a column "
                f'"pH {role.part}".'
            )


def _only_of_other_end(headers: Mapping[str, str], part: str) -> bool:
    """`headers` are by part. A column that a key names in full is among them twice, as the whole and as its part."""
    other = headers.get("start" if part == "end" else "end")
    return part not in headers and other is not None and headers.get("", other) == other
