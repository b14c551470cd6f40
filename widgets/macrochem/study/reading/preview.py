"""A table as it looks before it is understood, so that roles and units can be corrected when reading fails."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from macrochem.chemistry.system import GrowthSystem, growth_system
from macrochem.errors import InputError
from macrochem.study.keys import check_keys, gather, has_system, system_from
from macrochem.study.reading.basis import default_units
from macrochem.study.reading.columns import assign_roles
from macrochem.study.reading.design import condition_candidates, free_columns
from macrochem.study.reading.rows import Rows
from macrochem.study.roles import IGNORE, LONG_ROLES, Headings, Role
from macrochem.study.tables.long import long_columns
from macrochem.study.tables.opening import open_table
from macrochem.study.tables.table import as_text

SHOWN_ROWS = 8


@dataclass(frozen=True)
class Preview:
    """The top of a table. `roles`, `units` and `remarks` have an entry for each header."""

    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    roles: tuple[str, ...]  # Values for the key `columns`; "ignore" for whatever is not a measurement.
    units: tuple[str, ...]  # Values for the key `units`; empty where none applies.
    remarks: tuple[str, ...]  # Why a column that looks like a measurement is not used.
    conditions: tuple[str, ...]  # The headers that could be the condition.
    sheets: tuple[str, ...] = ()
    sheet: str | None = None


def preview(source: object, **keys: Any) -> Preview:
    """Show the first table of `source`, taking the keywords of `read_study`.

    It needs no system, and passes over ragged rows, bad numbers and wrong roles. It raises `InputError` only for a
    key of the wrong type or a file that cannot be opened.
    """
    given = gather(source, keys)
    checked, system = check_keys(given), None
    with suppress(InputError):
        system = system_from(given) if has_system(given) else None
    headings = Headings(system)
    table = open_table(checked.data[0], checked, headings, lenient=True)
    valid = {
        name: role
        for name, role in checked.columns.items()
        if role in (IGNORE, *LONG_ROLES) or (headings.read(role).role and not headings.read(role).unit)
    }
    checked = replace(checked, columns=valid)
    columns = assign_roles(table, checked, headings)
    long_roles: dict[str, str] = {}
    units = {column: column.unit for column in columns if column.role}
    with suppress(InputError):
        long_roles = {header: role for role, header in long_columns(table, checked, headings).items()}
        long_roles = {header: role if role in LONG_ROLES else "value" for header, role in long_roles.items()}
    with suppress(InputError):
        units = default_units(columns, table.place, [])
    rows = Rows([table])
    free = [header for header in free_columns(rows, [columns], checked) if header not in long_roles]
    tops = [map(as_text, cells[:SHOWN_ROWS]) for cells in table.columns.values()]
    return Preview(
        headers=tuple(table.columns),
        rows=tuple(zip(*tops, strict=True)),
        roles=tuple(long_roles.get(column.header) or _choice(column.role, headings) for column in columns),
        units=tuple(units.get(column, "") for column in columns),
        remarks=tuple("" if column.header in long_roles else column.reason for column in columns),
        conditions=tuple(condition_candidates(rows, free)),
        sheets=table.sheets,
        sheet=table.sheet,
    )


def role_choices(system: str | Mapping[str, Any] | GrowthSystem | None = None) -> tuple[str, ...]:
    """The roles that the key `columns` can give a column. A compound's other forms, such as its acid, work too."""
    headings = Headings(None if system is None else growth_system(system))
    choices = [IGNORE]
    for name in headings.measurement_names():
        role = headings.read(name).role
        choices += [name, f"{name}_start", f"{name}_end", *([f"{name}_consumed"] if role and role.species else [])]
    return (*choices, *LONG_ROLES)


def _choice(role: Role | None, headings: Headings) -> str:
    return IGNORE if role is None else str(replace(role, name=headings.system_name(role)))
