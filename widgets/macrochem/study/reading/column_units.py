"""The unit of every measured column, and the basis that they come to."""

from collections.abc import Sequence
from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.basis import Basis, choose_basis, default_units
from macrochem.study.reading.column import Column
from macrochem.study.reading.conversion import column_unit
from macrochem.study.reading.roles import Headings, Role
from macrochem.study.reading.rows import Rows
from macrochem.study.units.gases import gas_unit
from macrochem.study.units.headers import unit_of
from macrochem.study.units.parsing import Unit, per_hour
from macrochem.study.wording import listed, quoted

type Columns = list[list[Column]]


def settle_units(rows: Rows, columns: Columns, keys: Keys, headings: Headings, log: Log) -> tuple[Columns, Basis]:
    """A column whose unit is at fault loses its role, so that the others can still be checked."""
    places = listed(dict.fromkeys(table.place for table in rows.tables), 3)
    texts = default_units([column for own in columns for column in own], places, log)
    settled: Columns = []
    units: dict[Column, Unit] = {}
    for table, own in zip(rows.tables, columns, strict=True):
        settled.append([])
        for column in own:
            if column.role:
                column = replace(column, unit=texts[column], unit_assumed=not column.unit)
                assert column.role is not None
                try:
                    place = f"{table.place}, {quoted(column.header)}"
                    units[column] = column_unit(column.unit, column.role, column.header, keys, place)
                except InputError as error:
                    # "pCO2" or "dissolved O2" is often only a reactor's log.
                    is_aside = column.role.indirect and not column.declared and not column.role.element
                    is_aside &= "%" in column.unit or bool(gas_unit(column.unit, column.role.species, column.header))
                    (log.warn if is_aside else log.refuse)(f"{error} It was not used." if is_aside else str(error))
                    column = replace(column, role=None, reason="Its unit is not settled.", declared=True)
            settled[-1].append(column)
    assert headings.system is not None
    biomass = headings.system.populations[0].biomass
    roles = [(column.role, unit) for column, unit in units.items() if column.role and column.role.part != "fed"]
    basis = choose_basis(roles, keys.volume, bool(keys.bottle))
    basis = replace(basis, grams_per_cmol=biomass.molar_mass / biomass.carbon / (1 - keys.ash))
    return [_for_rates(own, units, basis, keys, log) for own in settled] if basis.rate else settled, basis


def _for_rates(
    columns: Sequence[Column], units: dict[Column, Unit], basis: Basis, keys: Keys, log: Log
) -> list[Column]:
    """Beside rates, biomass counts only as a rate too. A growth rate is one, or makes one of a concentration."""
    result = []
    for column in columns:
        is_level = column.role and not column.role.species and not units[column].rate
        if is_level and not (keys.growth_rate and basis.per != "gram") and not column.declared:
            reason = "It is not a rate, and the compounds are. To use a growth rate in 1/h, set growth_rate."
            column = replace(column, role=None, reason=reason, declared=bool(keys.growth_rate))
        result.append(column)
    if basis.per == "gram" and not any(column.role and column.role.kind == "dry_weight" for column in result):
        for position, column in enumerate(result):
            if column.use == "growth_rate":
                result[position] = replace(column, role=Role("dry_weight", "dry_weight"), unit=column.unit or "1/h")
                log.note(f"The growth rate {quoted(column.header)} is also the rate at which biomass is made.")
            elif not keys.growth_rate and not column.role and per_hour(unit_of(column.header)):
                log.note(f"If {quoted(column.header)} is the growth rate, set growth_rate to use it as biomass made.")
    return result
