"""A table with a header, and its cells as numbers or labels."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from macrochem.errors import InputError
from macrochem.study.numerals import (
    AmbiguousNumber,
    Cell,
    NumberError,
    Reading,
    decimal_marks,
    is_missing,
    is_number,
    parse_number,
)
from macrochem.study.roles import bare_name
from macrochem.study.study import number_label
from macrochem.study.wording import fold, listed, quoted, suggestion


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else number_label(cell)


def loose(name: str) -> str:
    """The form in which a key's name for a column is compared with a header."""
    return fold(re.sub(r"[_-]", " ", name))


@dataclass(frozen=True)
class Table:
    """Columns under distinct headers."""

    place: str
    columns: dict[str, list[Cell]]
    row_numbers: list[int]
    decimal: str | None = None
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    file: str = ""
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    # In a long table turned wide: the headers it had, with their roles.
    long_columns: dict[str, str] = field(default_factory=dict)

    def at(self, row: int, header: str | None = None) -> str:
        return f"{self.place}, row {self.row_numbers[row]}" + (f", {quoted(header)}" if header else "")

    def matches(self, name: str) -> list[str]:
        """The headers that a key means by `name`: in any case, with or without the unit, perhaps as "FILE: HEADER"."""
        file, colon, rest = name.partition(":")
        if colon and self.file and fold(file) == fold(self.file):
            name = rest.strip()
        return (
            [header for header in self.columns if header == name]
            or self._by_form.get((loose(name), False))
            or self._by_form.get((loose(name), True), [])
        )

    def entries(self, by_name: Mapping[str, str]) -> dict[str, str]:
        """A key's entries by header. One that names this file wins over one for all files."""
        ordered = sorted(by_name, key=lambda name: ":" in name)
        return {header: by_name[name] for name in ordered for header in self.matches(name)}

    def find(self, name: str, key: str) -> str:
        headers = self.matches(name)
        if len(headers) > 1:
            raise InputError(f"{key}: {quoted(name)} could be {listed(map(quoted, headers))}. Give the whole header.")
        if not headers:
            raise InputError(
                f"{key}: {self.place} has no column {quoted(name)}.{suggestion(name, self.columns)} "
                f"Its columns are: {listed(self.columns, 30)}."
            )
        return headers[0]

    def take(self, rows: Sequence[int]) -> Table:
        columns = {header: [cells[row] for row in rows] for header, cells in self.columns.items()}
        return replace(self, columns=columns, row_numbers=[self.row_numbers[row] for row in rows])

    def numbers(self, header: str, unit: str = "") -> tuple[np.ndarray, np.ndarray]:
        """A column's values and half-widths. Cells may repeat the column's stated `unit`."""
        cells = self.columns[header]
        if unit[:1].isalpha():
            cells = [cell.removesuffix(unit).rstrip() if isinstance(cell, str) else cell for cell in cells]
        readings = self._readings(header, cells)
        values, halfwidths = np.array(readings, dtype=float).reshape(-1, 2).T
        return values, halfwidths

    def labels(self, header: str) -> list[str]:
        """A column's text, with every number in its shortest form so that 5, 5.0 and 5,0 are one label."""
        cells = self.columns[header]
        numeric = [cell if _is_plain_number(cell) else "" for cell in cells]
        return [
            as_text(cell) if math.isnan(reading.value) else number_label(reading.value)
            for cell, reading in zip(cells, self._readings(header, numeric), strict=True)
        ]

    def covariate(self, header: str) -> list[str | float | None]:
        """A column as numbers if it holds nothing else, otherwise as text."""
        cells = self.columns[header]
        if all(_is_plain_number(cell) or is_missing(cell) for cell in set(cells)) and any(map(is_number, cells)):
            try:
                return [None if math.isnan(value) else value for value, _ in self._readings(header, cells, False)]
            except InputError:
                pass  # A column that is not used must not stop the reading.
        return [as_text(cell) or None for cell in cells]

    @cached_property
    def _by_form(self) -> dict[tuple[str, bool], list[str]]:
        forms: dict[tuple[str, bool], list[str]] = {}
        for header in self.columns:
            forms.setdefault((loose(header), False), []).append(header)
            forms.setdefault((loose(bare_name(header)), True), []).append(header)
        return forms

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks({cell for cells in self.columns.values() for cell in cells})

    def _readings(self, header: str, cells: list[Cell], noted: bool = True) -> list[Reading]:
        known: dict[Cell, Reading] = {}
        settled: str | None = None
        for row, cell in enumerate(cells):
            if cell in known:
                continue
            try:
                try:
                    known[cell] = parse_number(cell, self.decimal)
                except AmbiguousNumber:
                    settled = settled or self._settle(header, cells, str(cell), noted)
                    known[cell] = parse_number(cell, settled)
            except NumberError as error:
                raise InputError(f"{self.at(row, header)}: {quoted(as_text(cell))} {error}") from None
        return [known[cell] for cell in cells]

    def _settle(self, header: str, cells: list[Cell], doubtful: str, noted: bool) -> str | None:
        """The decimal mark of a column that has a number such as 1,234."""
        written = "," if "," in doubtful else "."
        marks = decimal_marks(set(cells))
        if not marks:
            if any(isinstance(cell, str) and {",", "."} - {written} & set(cell) for cell in cells):
                return None
            # Other columns can confirm a decimal mark. They cannot show that it groups thousands, because a column
            # may have been typed by someone else.
            usual = written == "." and self.separator != ";" and "," not in self._marks
            marks = {written} if usual or self._marks == {written} else set()
        if len(marks) != 1:
            return None
        mark = marks.pop()
        if noted and (written, mark) != (".", "."):
            value = sum(parse_number(doubtful, mark))
            self.notes.append(
                f"{self.place}, {quoted(header)}: {quoted(doubtful)} was read as {value:.12g}, going by how other "
                "numbers are written. If that is wrong, set decimal."
            )
        return mark


def _is_plain_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return math.isfinite(cell)
    # "1E45" is a well or a clone; "<5" and "(5)" are labels too.
    return is_number(cell) and not cell.startswith(("<", "≤", "(")) and not re.search(r"-$|\d[eE]\d{2}", cell)
