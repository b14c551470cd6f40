"""What stands between the numbers in a column and the quantity that they measure."""

import math
from dataclasses import dataclass

import numpy as np

from macrochem.study.tables.cells import ShownNumber
from macrochem.study.units.numerals import LARGEST, Cell
from macrochem.study.units.parsing import parse_unit, plain_size


@dataclass(frozen=True)
class Scale:
    """A column may hold logarithms, and may be a known multiple of its quantity, as protein is of dry weight."""

    log_base: float | None = None
    factor: float = 1.0

    @property
    def largest(self) -> float:
        """The largest number that the column can hold."""
        return math.log(LARGEST, self.log_base) if self.log_base else LARGEST

    def apply(self, numbers: np.ndarray) -> np.ndarray:
        """For (3, row) values, half-widths and sds."""
        if self.log_base:
            values, halfwidths, sds = numbers
            highest = self.log_base ** np.minimum(values + halfwidths, self.largest)
            # "<2" is anything up to a hundred.
            halfwidths = np.where(halfwidths > 0, highest / 2, 0.0)
            numbers = np.array([highest - halfwidths, halfwidths, highest * math.log(self.log_base) * sds])
        return numbers * self.factor


def in_unit(cell: Cell, unit: str) -> Cell:
    """The cell without its own mention of the column's unit. With another unit it is text, and so no number."""
    is_share = "%" in unit or "percent" in unit.lower()
    if isinstance(cell, str):
        suffix = "%" if is_share else unit if unit[:1].isalpha() else ""
        return cell.removesuffix(suffix).rstrip() if suffix else cell
    if not (isinstance(cell, ShownNumber) and cell.unit):
        return cell
    fits = is_share if cell.unit == "%" else not unit or _size(cell.unit) == _size(unit)
    return cell.shown if fits else cell.text


def _size(unit: str) -> object:
    return parse_unit(unit) or plain_size(unit, "hour") or plain_size(unit, "litre") or unit.casefold()
