"""Cells that the study file corrects, so that the original file stays as it is."""

from collections.abc import Sequence
from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.keys.values import Correction
from macrochem.study.log import Log
from macrochem.study.tables.labels import as_shown, as_text
from macrochem.study.tables.table import Table
from macrochem.study.wording import fold, listed, quoted


def correct(tables: Sequence[Table], corrections: Sequence[Correction], log: Log) -> list[Table]:
    corrected = list(tables)
    for correction in corrections:
        with log.gathering(blocking=False):
            for position in _find(corrected, correction):
                corrected[position] = _apply(corrected[position], correction, log)
    return corrected


def _find(tables: Sequence[Table], correction: Correction) -> list[int]:
    """Several tables only if they are ranges or selections of one sheet."""
    named = [
        position
        for position, table in enumerate(tables)
        if fold(correction.file) in ("", fold(table.file)) and fold(correction.sheet) in ("", fold(table.sheet or ""))
    ]
    if not named:
        raise InputError(
            f"corrections: {quoted(correction.sheet or correction.file)} is not among the tables read: "
            f"{listed(table.place for table in tables)}."
        )
    with_column = [position for position in named if tables[position].matches(correction.column)]
    if not with_column:
        tables[named[0]].find(correction.column, "corrections")
    found = [position for position in with_column if correction.row in tables[position].row_numbers]
    if not found:
        table = tables[with_column[0]]
        raise InputError(
            f'corrections: {table.place} has no readings in row "{correction.row}". They are in rows '
            f"{table.row_numbers[0]} to {table.row_numbers[-1]}, numbered as in the file."
        )
    if len(places := dict.fromkeys(tables[position].place for position in found)) > 1:
        raise InputError(
            f"corrections: row {correction.row} of {quoted(correction.column)} is in {listed(places, 3)}. "
            "Add file or sheet to the correction."
        )
    return found


def _apply(table: Table, correction: Correction, log: Log) -> Table:
    header, row = table.find(correction.column, "corrections"), table.row_numbers.index(correction.row)
    cells = list(table.columns[header])
    stored, old, cells[row] = as_text(cells[row]), as_shown(cells[row]), correction.value
    if correction.was is not None and as_text(correction.was) not in (stored, old, table.label(header, row)):
        raise InputError(
            f"corrections: {table.at(row, header)} holds {quoted(old)}, not {quoted(as_text(correction.was))}. "
            "The file has changed, so check the correction or remove it."
        )
    done = "emptied" if correction.value == "" else f"corrected to {as_text(correction.value)}"
    reason = f" Reason: {correction.reason}" if correction.reason else ""
    log.edits.append(f"{table.at(row, header)}: {old or 'an empty cell'} was {done}.{reason}")
    return replace(table, columns={**table.columns, header: cells})
