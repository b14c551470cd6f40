"""The table that says what is in each well of a plate."""

from collections.abc import Sequence
from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.tables.names import WELL, is_time_name, well_name
from macrochem.study.tables.table import Table
from macrochem.study.wording import fold, listed

_UNUSED = {"", "-", "empty", "unused"}


def apply_layouts(
    tables: Sequence[Table], columns: Sequence[Sequence[Column]], log: Log
) -> tuple[list[Table], list[list[Column]]]:
    """Beside a plate, a table of wells with no times is its layout: all its columns are labels, glucose included.

    A plate reader reads every well, so the plate keeps only those that a layout describes.
    """
    tables, described = list(tables), [list(own) for own in columns]
    plates = [position for position, table in enumerate(tables) if _is_plate(table)]
    used: set[str] = set()
    places = []
    for position, table in enumerate(tables):
        if not plates or any(map(is_time_name, table.columns)) or not (sources := _well_columns(table)):
            continue
        wells = [well_name("".join(parts)) for parts in zip(*map(table.texts, sources), strict=True)]
        labels = {header: cells for header, cells in table.columns.items() if header not in sources}
        tables[position] = replace(table, columns={WELL: [*wells], **labels})
        described[position] = [Column(WELL), *(_as_label(c) for c in columns[position] if c.header in labels)]
        for header in labels:
            used |= {well for well, text in zip(wells, table.texts(header), strict=True) if fold(text) not in _UNUSED}
        places.append(table.place)
    for position in plates if places else ():
        wells = list(map(well_name, tables[position].texts(tables[position].find(WELL, "data"))))
        if used.isdisjoint(wells):
            raise InputError(f"{listed(places)} describes none of the wells in {tables[position].place}.")
        if unused := [well for well in dict.fromkeys(wells) if well not in used]:
            log.note(f"{listed(places)} gives nothing for these wells, so they were not used: {listed(unused)}.")
        tables[position] = tables[position].take([row for row, well in enumerate(wells) if well in used])
    return tables, described


def _is_plate(table: Table) -> bool:
    """Whether a table has readings of wells over time, whichever way the file had them."""
    has_wells = len(table.matches(WELL)) == 1 and all(map(well_name, set(table.texts(table.matches(WELL)[0]))))
    return has_wells and any(map(is_time_name, table.columns))


def _well_columns(table: Table) -> list[str]:
    """The column of wells under any header, or those of their row and their column."""
    row, column = table.matches("row"), table.matches("column") or table.matches("col")
    holding = [header for header in table.columns if all(map(well_name, table.texts(header)))]
    return table.matches(WELL)[:1] or ([row[0], column[0]] if row and column else holding[:1])


def _as_label(column: Column) -> Column:
    return Column(column.header, unit=column.unit) if column.role or column.unused_compound else column
