"""From the study's files to the rows that it uses, and the role of each column."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from macrochem.study.keys.declared import Keys
from macrochem.study.limits import MAX_CELLS, check_limit
from macrochem.study.log import Log
from macrochem.study.reading.blanks import blank_rows, subtract_blanks
from macrochem.study.reading.cell_checks import check_doubts, prepare_cells
from macrochem.study.reading.column import Column
from macrochem.study.reading.column_checks import check_distinct, check_names, no_measurements
from macrochem.study.reading.columns import assign_roles
from macrochem.study.reading.joining import share_labels
from macrochem.study.reading.lookalikes import set_aside_lookalikes
from macrochem.study.reading.packed_names import split_packed_names
from macrochem.study.reading.plate_layouts import apply_layouts
from macrochem.study.reading.roles import Headings
from macrochem.study.reading.rows import Rows, filter_rows
from macrochem.study.tables.across import stack_across
from macrochem.study.tables.corrections import correct
from macrochem.study.tables.long import long_columns, widen
from macrochem.study.tables.opening import Opener
from macrochem.study.tables.side_by_side import stack_replicates
from macrochem.study.tables.splitting import split_column
from macrochem.study.tables.table import Table


@dataclass(frozen=True)
class Loaded:
    """The tables of one entry of `data`."""

    tables: Sequence[Table]
    keys: Keys  # All that hold for them.
    own: Keys  # Only those of the entry.


def open_columns(keys: Keys, headings: Headings, log: Log) -> tuple[list[Table], list[list[Column]]]:
    """The study's tables, with a column for each quantity, and the role of each table's columns."""
    tables: list[Table] = []
    columns: list[list[Column]] = []
    for entry in load_tables(keys, headings, log):
        own = [assign_roles(table, entry.keys, headings, log) for table in entry.tables]
        check_names(entry.tables, list(chain(*own)), entry.own, headings, log)
        for table, its in zip(entry.tables, own, strict=True):
            tables.append(prepare_cells(table, its, keys))
        columns += own
    check_names(tables, list(chain(*columns)), keys, headings, log)
    return tables, columns


def join_columns(
    tables: list[Table], columns: list[list[Column]], keys: Keys, headings: Headings, log: Log
) -> tuple[Rows, list[list[Column]]]:
    """The rows that the keys keep, each with all its labels, and the columns of each table."""
    tables, columns = apply_layouts(tables, columns, log)
    columns = [
        set_aside_lookalikes(table, own, keys, headings, log) for table, own in zip(tables, columns, strict=True)
    ]
    if not any(column.role for column in chain(*columns)):
        raise no_measurements(tables[0], headings)
    columns = [check_distinct(table, own, log) for table, own in zip(tables, columns, strict=True)]
    tables, columns = share_labels(tables, columns, keys, log)
    named = {"condition": keys.condition, "culture": keys.culture, "time": keys.time, "block": [keys.block]}
    for key, names in named.items():
        for name in filter(None, names or ()):
            with log.gathering():
                Rows(tables).texts(name, key)
    rows = filter_rows(tables, keys, log, spared=blank_rows)
    with log.gathering():
        rows = subtract_blanks(rows, columns, blank_rows(rows, keys), keys, log) if rows.size else rows
    rows, columns = split_packed_names(rows, columns, keys, log)
    check_doubts(rows, columns, log)
    return rows, columns


def load_tables(keys: Keys, headings: Headings, log: Log) -> list[Loaded]:
    opener, entries = Opener(headings, log), []
    for file in keys.data:
        with log.gathering():
            entries.append(
                Loaded(opener.open(file.source, keys.for_file(file)), keys.for_file(file), Keys(**file.keys))
            )
    log.stop_if_refused()
    corrected = iter(correct([table for entry in entries for table in entry.tables], keys.corrections, log))
    loaded, cells = [], 0
    for entry in entries:
        tables = []
        for _ in entry.tables:
            tables.append(table := reshape(next(corrected), entry.keys, headings))
            cells += len(table.columns) * len(table.row_numbers)
            check_limit("The study", cells, MAX_CELLS, "cells", "Keep only the rows and columns that it needs.")
        loaded.append(replace(entry, tables=filter_rows(tables, entry.own, log).tables))
    return loaded


def reshape(table: Table, keys: Keys, headings: Headings) -> Table:
    """The table with a row for each sample, and a column for each quantity and each label."""
    table = stack_across(table, keys, headings)
    if found := long_columns(table, keys, headings):
        table = widen(table, found, headings)
    else:
        table = stack_replicates(table, keys, headings)
    for name, parts in keys.split.items():
        table = split_column(table, table.find(name, "split"), parts) if table.matches(name) else table
    return table
