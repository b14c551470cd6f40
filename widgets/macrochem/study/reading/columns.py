"""Which columns are measurements, going by their headers and the keys `columns` and `units`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.keys.values import EVERY
from macrochem.study.log import Log
from macrochem.study.reading.roles import IGNORE, LONG_ROLES, SPREAD_WORDS, Headings, Role
from macrochem.study.reading.side_columns import has_numbers, side_headers, side_names, unit_of
from macrochem.study.tables.header import without_position
from macrochem.study.tables.table import Table, loose
from macrochem.study.units.gases import gas_unit
from macrochem.study.units.headers import is_unit, unit_in, without_unit
from macrochem.study.wording import fold, listed, quoted, suggestion

ALL_COMPOUNDS = "compounds"


@dataclass(frozen=True)
class Column:
    header: str
    role: Role | None = None
    unit: str = ""
    reason: str = ""  # Why it has no role, if it might have been expected to.
    declared: bool = False
    use: str = ""  # The key that names it, such as "volume", or "sd".
    sd_of: str = ""  # The header of the column whose sd it gives.
    unit_assumed: bool = False
    unused_compound: bool = False
    resembles: Role | None = None  # The measurement that it nearly names.


def assign_roles(table: Table, keys: Keys, headings: Headings, log: Log) -> list[Column]:
    declared, units = table.entries(keys.columns), table.entries(keys.units)
    labels = {header for name in keys.named_columns for header in table.matches(name)}
    uses = {header: use for name, use in side_names(keys).items() for header in side_headers(table, name).values()}
    columns = []
    for header in table.columns:
        written = without_position(header)
        heading = headings.read(written)
        role, reason, unit = heading.role, "", heading.unit
        if header in declared:
            role, reason = None, "Set to ignore in columns."
            with log.gathering():
                role = _declared_role(header, declared[header], heading.role, headings)
        elif header in uses or (header in labels and not (role and role.part)):
            # The sulfate supplied can be a condition, and is then not a change in sulfate.
            role = None
        elif EVERY in keys.columns:
            role, reason = None, "Set to ignore in columns."
        elif role is None:
            reason = headings.doubt(header)
        if role is not None:
            default = keys.units.get(ALL_COMPOUNDS, "") if role.kind == "compound" else ""
            attached = unit_in(written) if role.kind != "od" and heading.role is None else ""
            unit = units.get(header) or entry_for(role, keys.units, headings) or unit or attached or default
            if role.species and not unit and re.search(r"(?i)/ ?[mµμu]?l\b", header):
                log.refuse(f"{table.place}: the unit in {quoted(header)} is not clear. Give it in units.")
            # Whatever is in the headspace is per bottle.
            unit = re.sub(r"(?i)^(n?m?l) ?(/|per) ?(bottle|vial)$", r"\1", unit)
        elif header in uses:
            unit = units.get(header) or unit_of(written)
        is_set = header in declared or EVERY in keys.columns
        columns.append(Column(header, role, unit, "" if role else reason, is_set, uses.get(header, "")))
        if reason and not is_set:
            unused = headings.unused_compound(header) is not None
            columns[-1] = replace(
                columns[-1], unused_compound=unused, resembles=None if unused else headings.resembled(header)
            )
    return _pair_spreads(
        table, _prefer_plain(table, _both_phases(columns) if keys.bottle else columns, log), keys, headings
    )


def _both_phases(columns: list[Column]) -> list[Column]:
    """In a closed bottle, the headspace and the liquid each give the whole of a gas, and so are two measurements."""
    in_gas = {c: bool(gas_unit(c.unit, c.role.species, c.header)) for c in columns if c.role and c.role.species}
    assayed = {(identity(c.role), _slot(c.role)) for c, is_gas in in_gas.items() if c.role and not is_gas}
    both = {
        identity(c.role)
        for c, is_gas in in_gas.items()
        if c.role and is_gas and (identity(c.role), _slot(c.role)) in assayed
    }
    return [
        replace(c, role=replace(c.role, name=f"{c.role.name} in headspace", in_headspace=True))
        if c.role and in_gas.get(c) and identity(c.role) in both
        else c
        for c in columns
    ]


def _prefer_plain(table: Table, columns: list[Column], log: Log) -> list[Column]:
    """Of two columns for one thing, one that `columns` names comes first, and one named indirectly last."""

    def rank(column: Column) -> int:
        return 2 if column.declared else 0 if column.role and column.role.indirect else 1

    result = []
    for column in columns:
        rivals = [other for other in columns if _overlap(column, other) and rank(other) > rank(column)]
        if rivals and column.role and not table.long_columns:
            reason = f"{quoted(rivals[0].header)} gives {column.role.name}."
            if not rivals[0].declared:
                log.warn(f'{quoted(column.header)} was not used, because {reason} Set one to "ignore" in columns.')
            column = replace(column, role=None, reason=reason)
        result.append(column)
    return result


def _overlap(column: Column, other: Column) -> bool:
    if not (column.role and other.role) or identity(column.role) != identity(other.role):
        return False
    return _slot(column.role) == _slot(other.role) or (
        column.role.indirect and not column.role.part and other.role.part != "fed"
    )


def _slot(role: Role) -> str:
    return role.part if role.part in ("start", "end", "fed") else ""


def _pair_spreads(table: Table, columns: list[Column], keys: Keys, headings: Headings) -> list[Column]:
    """Find the measurement of each column of sds: the one that it names or, if it names none, the one before it."""
    declared, units = table.entries(keys.columns), table.entries(keys.units)
    result = list(columns)
    for position, column in enumerate(columns):
        text = declared.get(column.header) or ("" if column.declared else without_position(column.header))
        rest, relative = without_spread(text)
        if (
            column.role
            or column.use
            or rest is None
            or (any(table.columns[column.header]) and not has_numbers(table, column.header))
        ):
            continue
        named = headings.read(rest).role
        owners = [
            other
            for other in columns
            if other.role
            and (
                loose(without_unit(other.header)) == loose(without_unit(rest))
                or (named and (identity(named), _slot(named)) == (identity(other.role), _slot(other.role)))
            )
        ]
        if not owners and not re.sub(r"[(\[].*", "", rest).strip():
            owners = [other for other in columns[max(position - 1, 0) : position] if other.role]
        if owners:
            unit = units.get(column.header) or (
                "%" if relative else unit_of(rest if column.header not in declared else column.header)
            )
            # In a long table, a compound can have a column for each of its units.
            owner = next((other for other in owners if other.unit == unit), owners[0])
            unit = "" if unit == owner.unit or not is_unit(unit) else unit
            result[position] = replace(column, reason="", use="sd", sd_of=owner.header, unit=unit)
    return result


def without_spread(text: str) -> tuple[str | None, bool]:
    """A header without its word for the sd, or None if it has none; and whether it is a percentage of the value."""
    words = "|".join(sorted(SPREAD_WORDS, key=len, reverse=True))
    words += r"|st(?:andard|d)?[ ._]*(?:dev(?:iation)?|err(?:or)?)|s\.[de]\.|cv|rsd"
    pattern = rf"[ _.,-]*\(?(?<![^\W_])({words})(?![^\W_])(?![ ._]*(?:dev|err))\)?"
    match = re.search(pattern, text, re.IGNORECASE)
    if match is None:
        return None, False
    return (text[: match.start()] + text[match.end() :]).strip(" _"), fold(match[1]) in ("cv", "rsd")


def entry_for(role: Role, entries: Mapping[str, str], headings: Headings) -> str | None:
    """The entry that names this measurement, by any of its names."""
    return next((entry for name, entry in entries.items() if names_measurement(name, role, headings)), None)


def names_measurement(name: str, role: Role, headings: Headings) -> bool:
    named = headings.read(name).role
    return named is not None and not named.part and identity(named) == identity(role)


def identity(role: Role) -> str:
    """What is the same for lactate and lactic acid."""
    return role.species.pool if role.species and not role.in_headspace else role.name


def check_names(tables: Sequence[Table], columns: Sequence[Column], keys: Keys, headings: Headings, log: Log) -> None:
    """Refuse a key that names no column, because a misspelt correction would silently not be made."""
    roles = [column.role for column in columns if column.role]
    headers = list(dict.fromkeys(header for table in tables for header in (*table.columns, *table.long_columns)))
    places = listed((table.place for table in tables), 3)
    long_headers = {loose(header) for table in tables for header in table.long_columns}
    sides = [(use, {name: ""}) for name, use in side_names(keys).items() if use != "bottle"]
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
            alike.setdefault((identity(column.role), _slot(column.role)), []).append(column)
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
    return InputError(
        f"{table.place}: no column is a measurement. The columns are: {listed(map(quoted, table.columns))}. "
        f"This system's measurements are: {listed(headings.measurement_names(), 30)}. {remedy}"
    )


def _declared_role(header: str, text: str, own: Role | None, headings: Headings) -> Role | None:
    """`own` is the role that the header would have by itself."""
    rest, _ = without_spread(text)
    if fold(text) in (IGNORE, *LONG_ROLES) or (rest is not None and (not rest or headings.read(rest).role)):
        return None
    name = re.sub(r"(?i)[ _]fed$", "", text)
    heading = headings.read(name)
    if (role := heading.role) and not heading.unit and (name == text or role.species):
        role = replace(role, part="fed" if name != text else role.part, specific_rate=bool(own and own.specific_rate))
        if (
            own
            and identity(role) == identity(own)
            and role.name == headings.system_name(role)
            and not (role.salt or role.element)
        ):
            # The header still tells which form was weighed: lactic acid or lactate.
            return replace(own, part=role.part)
        return headings.as_written(header, role)
    names = headings.measurement_names()
    if fold(text) in ("condition", "culture", "time"):
        remedy = f" Write {fold(text)} = {quoted(header)} as a key of its own."
    elif heading.role is not None:
        remedy = " Give the unit in units."
    else:
        remedy = (
            f"{headings.hint(text, [*names, IGNORE])} Give ignore, or a measurement, alone or followed by _start, "
            f"_end, _consumed, _fed or _sd: {listed(names, 30)}."
        )
    raise InputError(f"columns: {quoted(text)} is not a role for {quoted(header)}.{remedy}")
