"""From the study's files to tables with a column for each quantity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from macrochem.study.keys.declared import Keys
from macrochem.study.limits import MAX_CELLS, check_limit
from macrochem.study.log import Log
from macrochem.study.reading.roles import Headings
from macrochem.study.reading.rows import filter_rows
from macrochem.study.tables.corrections import correct
from macrochem.study.tables.long import long_columns, widen
from macrochem.study.tables.opening import Opener
from macrochem.study.tables.side_by_side import stack_replicates
from macrochem.study.tables.table import Table


@dataclass(frozen=True)
class Loaded:
    """The tables of one entry of `data`."""

    tables: Sequence[Table]
    keys: Keys  # All that hold for them.
    own: Keys  # Only those of the entry.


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
    if found := long_columns(table, keys, headings):
        return widen(table, found, headings)
    return stack_replicates(table, keys, headings)
