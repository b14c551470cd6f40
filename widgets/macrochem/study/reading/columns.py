"""Which columns are measurements, going by their headers and the keys `columns` and `units`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from macrochem.errors import InputError
from macrochem.study.keys import Keys
from macrochem.study.roles import IGNORE, LONG_ROLES, Headings, Role
from macrochem.study.tables.header import without_position
from macrochem.study.tables.table import Table, loose
from macrochem.study.wording import fold, listed, quoted, suggestion

ALL_COMPOUNDS = "compounds"


@dataclass(frozen=True)
class Column:
    header: str
    role: Role | None = None
    unit: str = ""
    reason: str = ""  # Why it has no role, if it might have been expected to.
    declared: bool = False


def assign_roles(table: Table, keys: Keys, headings: Headings) -> list[Column]:
    declared, units = table.entries(keys.columns), table.entries(keys.units)
    labels = {header for name in keys.named_columns for header in table.matches(name)}
    columns = []
    for header in table.columns:
        heading = headings.read(without_position(header))
        role, reason = heading.role, ""
        if header in declared:
            role = _declared_role(header, declared[header], headings)
            reason = "" if role else "Set to ignore in columns."
            if role and heading.role:
                role = replace(role, specific_rate=heading.role.specific_rate)
                if identity(role) == identity(heading.role) and role.name == headings.system_name(role):
                    # The header still tells which form was weighed: lactic acid or lactate.
                    role = replace(heading.role, part=role.part)
        elif header in labels and not (role and role.part):
            # The sulfate supplied can be a condition, and is then not a change in sulfate.
            role = None
        elif role is None:
            reason = headings.doubt(header)
        unit = heading.unit
        if role is not None:
            default = keys.units.get(ALL_COMPOUNDS, "") if role.kind == "compound" else ""
            unit = units.get(header) or entry_for(role, keys.units, headings) or unit or default
        columns.append(Column(header, role, unit, reason, header in declared))
    return columns


def entry_for(role: Role, entries: Mapping[str, str], headings: Headings) -> str | None:
    """The entry that names this measurement, by any of its names."""
    return next((entry for name, entry in entries.items() if names_measurement(name, role, headings)), None)


def names_measurement(name: str, role: Role, headings: Headings) -> bool:
    named = headings.read(name).role
    return named is not None and not named.part and identity(named) == identity(role)


def identity(role: Role) -> str:
    """What is the same for lactate and lactic acid."""
    return role.species.pool if role.species else role.name


def check_names(tables: Sequence[Table], columns: Sequence[Column], keys: Keys, headings: Headings) -> None:
    """Refuse a key that names no column, because a misspelt correction would silently not be made."""
    roles = [column.role for column in columns if column.role]
    headers = list(dict.fromkeys(header for table in tables for header in (*table.columns, *table.long_columns)))
    places = listed((table.place for table in tables), 3)
    long_headers = {loose(header) for table in tables for header in table.long_columns}
    for key, entries in (("columns", keys.columns), ("units", keys.units)):
        for name in entries:
            if any(table.matches(name) for table in tables):
                continue
            if key == "columns" and (loose(name) in long_headers or fold(entries[name]) in LONG_ROLES):
                continue
            if key == "units" and (name == ALL_COMPOUNDS or any(names_measurement(name, r, headings) for r in roles)):
                continue
            raise InputError(
                f"{key}: there is no column {quoted(name)} in {places}.{suggestion(name, headers)} "
                f"The columns are: {listed(headers, 30)}."
            )


def check_distinct(table: Table, columns: Sequence[Column]) -> None:
    seen: dict[tuple[str, str], Column] = {}
    for column in columns:
        if column.role is None:
            continue
        part = column.role.part if column.role.part in ("start", "end") else ""
        other = seen.setdefault((identity(column.role), part), column)
        if other is not column and not table.long_columns:
            raise InputError(
                f"{table.place}: {quoted(other.header)} and {quoted(column.header)} both measure "
                f"{identity(column.role)}. Combine them in one column, or set one aside with "
                f'columns = {{{quoted(column.header)} = "ignore"}}.'
            )


def no_measurements(table: Table, headings: Headings) -> InputError:
    first = next(iter(table.columns.values()), [])
    remedy = 'Rename the columns, choose another system, or say what they hold with columns = {Glu = "glucose"}.'
    if any(isinstance(cell, str) and headings.read(cell).role for cell in first[:50]):
        remedy = "The measurements seem to run along the rows. Transpose the table, so that each is a column."
    return InputError(
        f"{table.place}: no column is a measurement. The columns are: {listed(map(quoted, table.columns))}. "
        f"This system's measurements are: {listed(headings.measurement_names(), 30)}. {remedy}"
    )


def _declared_role(header: str, text: str, headings: Headings) -> Role | None:
    if fold(text) in (IGNORE, *LONG_ROLES):
        return None
    heading = headings.read(text)
    if heading.role is not None and not heading.unit:
        return heading.role
    names = headings.measurement_names()
    if fold(text) in ("condition", "culture", "time"):
        remedy = f" Write {fold(text)} = {quoted(header)} as a key of its own."
    elif heading.role is not None:
        remedy = " Give the unit in units."
    else:
        remedy = (
            f"{suggestion(text, [*names, IGNORE])} Give ignore, or a measurement, alone or followed by _start, _end "
            f"or _consumed: {listed(names, 30)}."
        )
    raise InputError(f"columns: {quoted(text)} is not a role for {quoted(header)}.{remedy}")
