"""A table as it looks before it is understood, so that roles and units can be corrected when reading fails."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from macrochem.chemistry.system import GrowthSystem, growth_system
from macrochem.errors import InputError, check_count
from macrochem.study.keys.declared import Keys, check_keys, gather, has_system, system_from
from macrochem.study.log import Log
from macrochem.study.reading.basis import default_units
from macrochem.study.reading.column import Column
from macrochem.study.reading.columns import assign_roles
from macrochem.study.reading.condition_column import condition_candidates
from macrochem.study.reading.design import free_columns
from macrochem.study.reading.roles import IGNORE, LONG_ROLES, Headings
from macrochem.study.reading.rows import Rows
from macrochem.study.tables.labels import as_shown
from macrochem.study.tables.long import long_columns
from macrochem.study.tables.opening import Opener
from macrochem.study.tables.table import Table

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
    file: str = ""
    row_numbers: tuple[int, ...] = ()  # Of `rows`, as the file shows them and the key `corrections` takes them.
    tables: tuple[tuple[str, str | None], ...] = ()  # The file and the sheet of each table that the keys open.


def preview(source: object, *, rows: int | None = SHOWN_ROWS, table: int = 0, **keys: Any) -> Preview:
    """Show the first `rows` (None for all) of one table of `source`, taking the keywords of `read_study`.

    The cells are those of the file, before `corrections`.

    It needs no system, and passes over ragged rows, bad numbers and wrong roles. It raises `InputError` only for a
    key of the wrong type or a file that cannot be opened.
    """
    given = gather(source, keys)
    checked, system = check_keys(given), None
    with suppress(InputError):
        system = system_from(given) if has_system(given) else None
    headings = Headings(system)
    opener = Opener(headings, Log(), lenient=True)
    opened = [(own, checked.for_file(f)) for f in checked.data for own in opener.open(f.source, checked.for_file(f))]
    shown, checked = opened[check_count("table", table, 0, len(opened) - 1)]
    return replace(_describe(shown, checked, headings, rows), tables=tuple((own.file, own.sheet) for own, _ in opened))


def _describe(table: Table, checked: Keys, headings: Headings, most: int | None) -> Preview:
    columns = assign_roles(table, checked, headings, Log())
    long_roles: dict[str, str] = {}
    units = {column: column.unit for column in columns if column.role}
    with suppress(InputError):
        long_roles = {header: role for role, header in long_columns(table, checked, headings).items()}
        long_roles = {header: role if role in LONG_ROLES else "value" for header, role in long_roles.items()}
    log = Log()
    assumed = default_units(columns, table.place, log)
    units = units if log.problems else assumed
    rows = Rows([table])
    free = [header for header in free_columns(rows, [columns], checked) if header not in (*long_roles, checked.block)]
    tops = [map(as_shown, cells[:most]) for cells in table.columns.values()]
    return Preview(
        headers=tuple(table.columns),
        rows=tuple(zip(*tops, strict=True)),
        roles=tuple(long_roles.get(column.header) or _choice(column, columns, headings) for column in columns),
        units=tuple(units.get(column, "") for column in columns),
        remarks=tuple("" if column.header in long_roles else column.reason for column in columns),
        conditions=tuple(condition_candidates(rows, free)),
        sheets=table.sheets,
        sheet=table.sheet,
        file=table.file,
        row_numbers=tuple(table.row_numbers[:most]),
    )


def role_choices(system: str | Mapping[str, Any] | GrowthSystem | None = None) -> tuple[str, ...]:
    """The roles that the key `columns` can give a column. A compound's other forms, such as its acid, work too."""
    headings = Headings(None if system is None else growth_system(system))
    choices = [IGNORE]
    for name in headings.measurement_names():
        role = headings.read(name).role
        choices += [
            name,
            f"{name}_start",
            f"{name}_end",
            *([f"{name}_consumed", f"{name}_fed"] if role and role.species else []),
        ]
        choices.append(f"{name}_sd")
    return (*choices, *LONG_ROLES)


def _choice(column: Column, columns: list[Column], headings: Headings) -> str:
    role = next(other.role for other in columns if other.header == (column.sd_of or column.header))
    if role is None:
        return IGNORE
    return str(replace(role, name=headings.system_name(role))) + ("_sd" if column.sd_of else "")
