"""Cells as labels. The temperatures 5 and 5.0 are one label, but the clones 1.1 and 1.10 are two."""

import math
import re
from collections.abc import Iterable

from macrochem.study.study import number_label
from macrochem.study.tables.cells import ShownNumber
from macrochem.study.tables.names import IDENTIFIER, REPLICATE, SETTING, is_named, is_time_name
from macrochem.study.units.headers import is_unit, unit_of
from macrochem.study.units.numerals import Cell, is_number

_CODE = re.compile(r"0\d+|\d+E\d+")  # Such as 007 and the well 1E2.
_DECIMAL = re.compile(r"[1-9]\d*[.,](\d+)")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else number_label(cell)


def as_shown(cell: Cell) -> str:
    """As `as_text`, with the zeros or the unit that a spreadsheet's format adds."""
    return (isinstance(cell, ShownNumber) and cell.text) or as_text(cell)


def is_amount(cell: Cell) -> bool:
    """Whether a label can be taken as a number. "1E45" is a well or a clone, and "<5" and "(5)" are no amounts."""
    if not isinstance(cell, str):
        return math.isfinite(cell)
    return is_number(cell) and not cell.startswith(("<", "≤", "(")) and not re.search(r"-$|\d[eE]\d{2}", cell)


def holds_names(header: str, cells: Iterable[Cell]) -> bool:
    """Whether a column has numbers that are names, and that would change if they were read as amounts."""
    if is_unit(unit_of(header)) or is_named(header, SETTING) or is_time_name(header):
        return False
    texts = {as_shown(cell) for cell in cells if isinstance(cell, str | ShownNumber) or not cell.is_integer()}
    if any(map(_CODE.fullmatch, texts)):
        return True
    decimals = {match[1] for match in map(_DECIMAL.fullmatch, texts) if match}
    ends_in_zero = any(digits.endswith("0") and digits.strip("0") for digits in decimals)
    # Amounts that are written with a last zero all have the same number of decimals.
    return ends_in_zero and (is_named(header, IDENTIFIER, REPLICATE) or len(set(map(len, decimals))) > 1)
