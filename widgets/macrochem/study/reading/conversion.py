"""What turns a table's readings into amounts on the study's basis, row by row."""

from dataclasses import replace
from functools import partial

import numpy as np

from macrochem.chemistry.gases import Numbers
from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.basis import Basis, read_unit
from macrochem.study.reading.bottle import Bottle, Conversion, needs_bottle, read_bottle
from macrochem.study.reading.roles import Role
from macrochem.study.reading.side_columns import litres_by_row, side_headers, side_values
from macrochem.study.tables.table import Table
from macrochem.study.units.gases import gas_unit, whole_bottle_unit
from macrochem.study.units.parsing import Unit
from macrochem.study.wording import quoted

_MILLIMOLAR = Unit(1.0, "mmol", "litre")


def column_unit(text: str, role: Role, header: str, keys: Keys, place: str) -> Unit:
    """A reading of the headspace counts as mM, which the bottle will make it."""
    if gas := gas_unit(text, role.species, header):
        if not keys.bottle:
            ignore = f'If it is the gas supplied, set columns = {{{quoted(header)} = "ignore"}}.'
            raise InputError(f"{place.removesuffix(quoted(header))}{needs_bottle(header, gas)} {ignore}")
        return _MILLIMOLAR
    return read_unit(whole_bottle_unit(text) or text, role, place)


class Converter:
    def __init__(self, table: Table, basis: Basis, keys: Keys, log: Log) -> None:
        self._table, self._basis, self._keys, self._log = table, basis, keys, log

    def factor(self, role: Role, text: str, header: str, readings: Numbers, quietly: bool = False) -> Numbers:
        """For readings in the unit `text`. `quietly` is for a limit or an error, which is no reading to report on."""
        place = f"{self._table.place}, {quoted(header)}"
        unit = column_unit(text, role, header, self._keys, place)
        litres = self.litres("start" if role.part == "fed" else role.part) if unit.per != self._basis.per else None
        factor = replace(self._basis, litres=litres).factor(role, unit, place)
        if self._keys.bottle and role.species and unit.per == "litre" and role.part != "fed":
            conversion = self._in_bottle(role, text, header, readings, factor)
            if conversion and not quietly:
                self._log.note(conversion.sentence)
                if conversion.warning:
                    self._log.warn(conversion.warning)
            if conversion:
                # A gas reading needs no molar mass, whatever the form that its header names.
                factor = conversion.factor * (1.0 if unit is _MILLIMOLAR else factor)
        if role.part == "end" and self._has_two_volumes() and (self._basis.per == "litre" or role.kind == "od"):
            volume = str(self._keys.volume)
            first, last = (litres_by_row(self._table, volume, part, self._keys) for part in ("start", "end"))
            self._log.note("The volume changed, so amounts are per litre of the volume at the start.")
            factor = factor * last / first
        return factor

    def litres(self, part: str = "") -> Numbers | None:
        volume = self._keys.volume
        if isinstance(volume, str):
            return litres_by_row(self._table, volume, part, self._keys)
        return self.bottle(part).liquid if volume is None and self._keys.bottle else volume

    def bottle(self, part: str = "") -> Bottle:
        bottle = read_bottle(self._keys.bottle, partial(side_values, self._table, part=part, keys=self._keys))
        if isinstance(self._keys.volume, float) and not np.allclose(bottle.liquid, self._keys.volume):
            raise InputError("volume: it differs from the liquid in bottle. Leave volume out.")
        return bottle

    def _has_two_volumes(self) -> bool:
        volume = self._keys.volume
        return isinstance(volume, str) and {"start", "end"} <= side_headers(self._table, volume).keys()

    def _in_bottle(self, role: Role, text: str, header: str, readings: Numbers, factor: Numbers) -> Conversion | None:
        assert role.species is not None
        if self._basis.rate:
            raise InputError(
                "bottle: a closed bottle holds a batch culture, but the table has rates. Leave bottle out."
            )
        if gas := gas_unit(text, role.species, header):
            return self.bottle(role.part).from_gas(role.species, gas, readings, header)
        if whole_bottle_unit(text):
            return None
        return self.bottle(role.part).from_liquid(role.species, readings * factor, header)
