"""The cells of the columns that are used: how they are to be read, and what is doubtful about them."""

from collections.abc import Sequence
from dataclasses import replace

from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.rows import Rows
from macrochem.study.tables.cells import doubt_of
from macrochem.study.tables.table import Table
from macrochem.study.wording import fold, listed, quoted, row_list

_UNDETECTED = "n.d."
# Chromatography software writes this where it found no peak, and people write it for "not analysed".
_NO_PEAK = "n.a."


def prepare_cells(table: Table, columns: Sequence[Column], keys: Keys) -> Table:
    """The table with each column's scale, and with the texts of `below_detection` in the spelling that is known."""
    cells, texts = dict(table.columns), set(map(fold, keys.below_detection))
    for header in (column.header for column in columns if column.role and texts):
        cells[header] = [_UNDETECTED if isinstance(c, str) and fold(c) in texts else c for c in cells[header]]
    return replace(table, columns=cells, scales={column.header: column.scale for column in columns})


def check_doubts(rows: Rows, columns: Sequence[Sequence[Column]], log: Log) -> None:
    for table, own in zip(rows.tables, columns, strict=True):
        doubts: dict[str, set[int]] = {}
        for column in (column for column in own if column.role or column.use):
            for number, cell in zip(table.row_numbers, table.columns[column.header], strict=True):
                if doubt := doubt_of(cell):
                    doubts.setdefault(doubt.replace("{column}", quoted(column.header)), set()).add(number)
        for doubt, numbers in doubts.items():
            log.warn(f"{table.place}: {doubt.replace('{rows}', row_list(numbers))}")
        compounds = (column.header for column in own if column.role and column.role.species)
        if unclear := [header for header in compounds if _NO_PEAK in table.columns[header]]:
            log.guess(
                f'{table.place}, {listed(map(quoted, unclear))}: "{_NO_PEAK}" was read as not measured. If it means '
                f'that no peak was found, set below_detection = ["{_NO_PEAK}"] and give detection_limit. If not, empty '
                "those cells."
            )
