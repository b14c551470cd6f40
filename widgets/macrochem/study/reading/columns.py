"""Which columns are measurements, going by their headers and the keys `columns` and `units`."""

import re
from collections.abc import Mapping
from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.keys.values import EVERY
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.header_words import without_log
from macrochem.study.reading.near_misses import abbreviated, doubt, resembled
from macrochem.study.reading.roles import IGNORE, LONG_ROLES, Headings, Role, identity
from macrochem.study.reading.side_columns import side_headers, side_kind, side_names
from macrochem.study.reading.spreads import pair_spreads, without_spread
from macrochem.study.reading.stand_ins import as_dry_weight, from_logarithms, is_of_cells, weighed_instead
from macrochem.study.reading.unknown_words import caution_for, unknown_words
from macrochem.study.tables.cells import unit_shown
from macrochem.study.tables.header import without_position
from macrochem.study.tables.table import Table
from macrochem.study.units.gases import gas_unit
from macrochem.study.units.headers import unit_in, unit_of
from macrochem.study.units.numerals import is_missing, is_number, split_error
from macrochem.study.units.parsing import plain_size
from macrochem.study.wording import fold, listed, quoted

ALL_COMPOUNDS = "compounds"

_SAMPLE = 500  # Rows that show what a column holds.
_DRY_WEIGHT = Role("dry_weight", "dry_weight", indirect=True)


def assign_roles(table: Table, keys: Keys, headings: Headings, log: Log) -> list[Column]:
    reader = _HeaderReader(table, keys, headings, log)
    columns = [reader.column(header) for header in table.columns]
    columns = _prefer_plain(table, _both_phases(columns) if keys.bottle else columns, log)
    return pair_spreads(table, columns, keys, headings)


class _HeaderReader:
    """Gives each column of a table its role and unit, and accounts for the other words of its header."""

    def __init__(self, table: Table, keys: Keys, headings: Headings, log: Log) -> None:
        self._table, self._keys, self._headings, self._log = table, keys, headings, log
        self._declared, self._units = table.entries(keys.columns), table.entries(keys.units)
        self._labels = {header for name in keys.named_columns for header in table.matches(name)}
        self._uses = {h: use for name, use in side_names(keys).items() for h in side_headers(table, name).values()}

    def column(self, header: str) -> Column:
        written = without_position(header)
        heading = self._headings.read(written)
        is_set = header in self._declared or EVERY in self._keys.columns
        column = Column(header, unit=heading.unit, declared=is_set, use=self._uses.get(header, ""))
        if column.use:
            column = replace(column, unit=self._units.get(header) or unit_of(written) or self._table.cell_unit(header))
        if header in self._declared:
            with self._log.gathering():
                if role := _declared_role(header, self._declared[header], heading.role, self._headings):
                    return self._measured(column, role, written)
        elif column.use or (header in self._labels and not (heading.role and heading.role.part)):
            # The sulfate supplied can be a condition, and is then not a change in sulfate.
            return column
        if is_set:
            return replace(column, reason="Set to ignore in columns.")
        with self._log.gathering():
            return self._measured(column, heading.role, written) if heading.role else self._unnamed(column, written)
        return column

    def _unnamed(self, column: Column, written: str) -> Column:
        """A column whose header is not simply that of a measurement."""
        header, headings = column.header, self._headings
        if not _holds_readings(self._table, header):
            reason = doubt(written, headings)
            return replace(column, reason=reason, unused_compound=bool(reason and headings.unused_compound(written)))
        if headings.unused_compound(written):
            return replace(column, reason=doubt(written, headings), unused_compound=True)
        weighed, rest = weighed_instead(written, self._keys)
        is_biomass = weighed and is_of_cells(weighed, rest, self._keys)
        if is_biomass and not unknown_words(f"dry weight {rest}", _DRY_WEIGHT, "", headings):
            part = own.part if (own := headings.read(f"dry weight {rest}").role) else ""
            return self._measured(column, replace(_DRY_WEIGHT, part=part), written)
        if (short := abbreviated(written, headings)).role:
            caution = (
                f"{quoted(header)} was read as {short.role.name}, which its name is short for. If that is right, set "
                f'columns = {{{quoted(header)} = "{short.role}"}}.'
            )
            return replace(self._measured(column, short.role, written), caution=caution)
        like, reason = None if side_kind(header) else resembled(written, headings), doubt(written, headings)
        return replace(column, resembles=like, reason=reason or (f"It may hold {like.name}." if like else ""))

    def _measured(self, column: Column, role: Role, written: str) -> Column:
        header = column.header
        stated, stated_log = without_log(
            self._units.get(header) or entry_for(role, self._keys.units, self._headings) or ""
        )
        written, log_word = without_log(written)
        weighed = ""
        if role.kind == "dry_weight":
            (weighed, written), (in_unit, stated) = (weighed_instead(text, self._keys) for text in (written, stated))
            weighed = weighed or in_unit
            written = f"dry weight {written}" if weighed and not self._headings.read(written).role else written
        column = replace(column, role=role, unit=self._unit(header, role, written, stated))
        if header not in self._units:
            column = replace(column, caution=caution_for(header, written, role, column.unit, self._headings))
        if stated_log or log_word:
            column = from_logarithms(column, stated_log or log_word, self._log)
        return as_dry_weight(column, weighed, self._keys, self._log) if weighed and column.role else column

    def _unit(self, header: str, role: Role, written: str, stated: str) -> str:
        heading = self._headings.read(written)
        attached = unit_in(written) if role.kind != "od" and heading.role is None else ""
        default = self._keys.units.get(ALL_COMPOUNDS, "") if role.species else ""
        unit = stated or heading.unit or attached or self._table.cell_unit(header) or default
        if role.species and not unit and re.search(r"(?i)/ ?[mµμu]?l\b", header):
            self._log.refuse(f"{self._table.place}: the unit in {quoted(header)} is not clear. Give it in units.")
        if role.kind == "cells" and plain_size(unit, "litre"):
            return f"cells/{unit}"  # Programs that allow no slash in a name write Cells_mL.
        # Whatever is in the headspace is per bottle.
        return re.sub(r"(?i)^(n?m?l) ?(/|per) ?(bottle|vial)$", r"\1", unit)


def _holds_readings(table: Table, header: str) -> bool:
    cells = [cell for cell in set(table.columns[header][:_SAMPLE]) if not is_missing(cell)]
    return 2 * sum(is_number(split_error(cell)[0]) or bool(unit_shown(cell)) for cell in cells) >= len(cells) > 0


def _both_phases(columns: list[Column]) -> list[Column]:
    """In a closed bottle, the headspace and the liquid each give the whole of a gas, and so are two measurements."""
    in_gas = {c: bool(gas_unit(c.unit, c.role.species, c.header)) for c in columns if c.role and c.role.species}
    assayed = {(identity(c.role), c.role.slot) for c, is_gas in in_gas.items() if c.role and not is_gas}
    both = {
        identity(c.role)
        for c, is_gas in in_gas.items()
        if c.role and is_gas and (identity(c.role), c.role.slot) in assayed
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
    return column.role.slot == other.role.slot or (
        column.role.indirect and not column.role.part and other.role.part != "fed"
    )


def entry_for(role: Role, entries: Mapping[str, str], headings: Headings) -> str | None:
    """The entry that names this measurement, by any of its names."""
    return next((entry for name, entry in entries.items() if names_measurement(name, role, headings)), None)


def names_measurement(name: str, role: Role, headings: Headings) -> bool:
    named = headings.read(name).role
    return named is not None and not named.part and identity(named) == identity(role)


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
            f"_end, _consumed, _fed or _sd: {listed(headings.measurement_names(expected=True), 30)}."
        )
    raise InputError(f"columns: {quoted(text)} is not a role for {quoted(header)}.{remedy}")
