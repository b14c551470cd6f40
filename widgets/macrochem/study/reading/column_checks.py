"""Refusals about columns: a key that names none, two for one measurement, and no measurement at all."""

from collections.abc import Sequence
from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.keys.values import EVERY
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.columns import ALL_COMPOUNDS, names_measurement
from macrochem.study.reading.roles import IGNORE, LONG_ROLES, Headings, identity
from macrochem.study.reading.side_columns import side_headers, side_names
from macrochem.study.tables.names import is_time_name
from macrochem.study.tables.table import Table
from macrochem.study.wording import fold, listed, loose, quoted, suggestion


def check_names(tables: Sequence[Table], columns: Sequence[Column], keys: Keys, headings: Headings, log: Log) -> None:
    """Refuse a key that names no column, because a misspelt correction would silently not be made."""
    roles = [column.role for column in columns if column.role]
    headers = list(dict.fromkeys(header for table in tables for header in (*table.columns, *table.long_columns)))
    places = listed((table.place for table in tables), 3)
    long_headers = {loose(header) for table in tables for header in table.long_columns}
    sides = [(use, {name: ""}) for name, use in side_names(keys).items() if use != "bottle"]
    sides += [("split", {name: "split"}) for name in keys.split]
    if keys.across and not any(keys.across in table.origins for table in tables):
        log.refuse(f"across: {places} has no column for each well, culture or time. Leave across out.")
    elif keys.across and not any(column.role for column in columns if column.header == keys.across):
        names = headings.measurement_names()
        hint = headings.hint(keys.across, names)
        log.refuse(f'across: {quoted(keys.across)} is not a measurement.{hint} Give one like "glucose (g/L)".')
    for name in keys.per_dry_weight:
        if not any(loose(column.weighs) == loose(name) for column in columns):
            log.refuse(
                f'per_dry_weight: no column of {places} weighs {quoted(name)}. Give its column the role "dry_weight" '
                "in columns, or leave the entry out."
            )
    for key, entries in (("columns", keys.columns), ("units", keys.units), *sides):
        for name in entries:
            if any(table.matches(name) or (not entries[name] and side_headers(table, name)) for table in tables):
                continue
            if (key, name, fold(entries[name])) == ("columns", EVERY, IGNORE) or (key, name) == ("units", "time"):
                continue
            if key == "columns" and (loose(name) in long_headers or fold(entries[name]) in LONG_ROLES):
                continue
            if key == "units" and (name == ALL_COMPOUNDS or any(names_measurement(name, r, headings) for r in roles)):
                continue
            log.refuse(
                f"{key}: there is no column {quoted(name)} in {places}.{suggestion(name, headers)} "
                f"The columns are: {listed(headers, 30)}."
            )


def check_distinct(table: Table, columns: Sequence[Column], log: Log) -> list[Column]:
    """Only the first column of each measurement keeps its role."""
    alike: dict[tuple[str, str], list[Column]] = {}
    for column in columns:
        if column.role and not table.long_columns:
            alike.setdefault((identity(column.role), column.role.slot), []).append(column)
    for (name, _), (first, *others) in alike.items():
        if others:
            log.refuse(
                f"{table.place}: {quoted(first.header)} and {listed((quoted(c.header) for c in others), 4)} "
                f"{'both' if len(others) == 1 else 'all'} measure {name}. Set one aside with columns = "
                f'{{{quoted(others[0].header)} = "ignore"}}, or name the one to use, as in columns = '
                f'{{{quoted(first.header)} = "{first.role}"}}. If they are replicates, set side_by_side = "cultures".'
            )
    later = {column.header for own in alike.values() for column in own[1:]}
    return [replace(c, role=None, reason="It is repeated.") if c.header in later else c for c in columns]


def no_measurements(table: Table, headings: Headings) -> InputError:
    first = next(iter(table.columns.values()), [])
    remedy = 'Rename the columns, choose another system, or say what they hold with columns = {Glu = "glucose"}.'
    if any(isinstance(cell, str) and headings.read(cell).role for cell in first[:50]):
        remedy = "The measurements seem to run along the rows. Transpose the table, so that each is a column."
    elif any(map(is_time_name, table.columns)):
        remedy += ' If each column is a culture, say what they all hold: set across = "OD600".'
    return InputError(
        f"{table.place}: no column is a measurement. The columns are: {listed(map(quoted, table.columns))}. "
        f"This system's measurements are: {listed(headings.measurement_names(expected=True), 30)}. {remedy}"
    )
