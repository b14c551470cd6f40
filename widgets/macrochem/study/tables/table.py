"""A table with a header, and its cells as numbers or labels."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from macrochem.errors import InputError
from macrochem.study.log import Log
from macrochem.study.study import number_label
from macrochem.study.tables.cells import ShownNumber, unit_shown
from macrochem.study.tables.labels import as_shown, as_text, holds_names, is_amount
from macrochem.study.tables.scales import Scale, in_unit
from macrochem.study.units.headers import bare_name, without_unit
from macrochem.study.units.numerals import (
    AmbiguousNumber,
    Cell,
    NumberError,
    Reading,
    decimal_marks,
    is_missing,
    is_number,
    parse_number,
    plain_numbers,
    split_error,
)
from macrochem.study.wording import fold, listed, loose, quoted, suggestion


@dataclass(frozen=True)
class Table:
    """Columns under distinct headers."""

    place: str
    columns: dict[str, list[Cell]]
    row_numbers: list[int]
    decimal: str | None = None
    separator: str | None = None
    log: Log = field(default_factory=Log)
    file: str = ""
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    # In a long table turned wide: the headers it had, with their roles.
    long_columns: dict[str, str] = field(default_factory=dict)
    added: tuple[str, ...] = ()  # The columns that are not in the file.
    aliases: Mapping[str, str] = field(default_factory=dict)  # Other names by which keys may mean a column.
    repeats: str = ""  # The column that numbers repeated readings of one sample.
    culture_names: str = ""  # The column that the layout itself makes the cultures' names: a plate's wells.
    # For a column that was put together from several, the header in the file of each row's cell.
    origins: Mapping[str, Sequence[str]] = field(default_factory=dict)
    title: str = ""  # A measurement that is named above the header.
    scales: Mapping[str, Scale] = field(default_factory=dict)
    blanks: Mapping[str, Sequence[float]] = field(default_factory=dict)  # What to take off each row's reading.

    def with_label(self, header: str, cells: Cell | list[Cell]) -> Table:
        column = cells if isinstance(cells, list) else [cells] * len(self.row_numbers)
        return replace(self, columns={**self.columns, header: column}, added=(*self.added, header))

    def at(self, row: int, header: str | None = None) -> str:
        header = self.origins[header][row] if header and header in self.origins else header
        return f"{self.place}, row {self.row_numbers[row]}" + (f", {quoted(header)}" if header else "")

    def matches(self, name: str) -> list[str]:
        """The headers that a key means by `name`: in any case, with or without the unit, perhaps as "FILE: HEADER"."""
        file, colon, rest = name.partition(":")
        if colon and file and fold(file) in (fold(self.file), fold(self.sheet or "")):
            name = rest.strip()
        name = self.aliases.get(loose(name), name)
        return [header for header in self.columns if header == name] or next(
            filter(None, (self._by_form.get((loose(name), closeness)) for closeness in range(3))), []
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
        def taken[T](by_header: Mapping[str, Sequence[T]]) -> dict[str, list[T]]:
            return {header: [entries[row] for row in rows] for header, entries in by_header.items()}

        return replace(
            self,
            columns=taken(self.columns),
            row_numbers=[self.row_numbers[row] for row in rows],
            origins=taken(self.origins),
            blanks=taken(self.blanks),
        )

    def cell_unit(self, header: str) -> str:
        """The unit that all of a column's readings show, through their format or a per cent sign."""
        units: set[str] = set()
        for cell in self.columns[header]:
            if unit := unit_shown(cell):
                units.add(unit)
            elif is_number(cell):
                return ""
        return units.pop() if len(units) == 1 else ""

    def numbers(self, header: str, unit: str = "") -> np.ndarray:
        """(3, row): a column's values, half-widths and sds. Cells may repeat the column's stated `unit`.

        A cell that is no number goes in the log, and is NaN here.
        """
        unit = unit or self.cell_unit(header)
        cells = [in_unit(cell, unit) for cell in self.columns[header]]
        if (plain := plain_numbers(cells, self.decimal)) is not None:
            numbers = np.array([plain, np.zeros(len(cells)), np.full(len(cells), np.nan)])
        else:
            numbers = self._spelt_numbers(header, cells)
        scale = self.scales.get(header, Scale())
        for row in np.flatnonzero(numbers[0] > scale.largest)[:1].tolist():
            problem = "is too large to be a logarithm. If the column holds plain numbers, take log out of its header."
            self.log.refuse(f"{self.at(row, header)}: {quoted(as_shown(cells[row]))} {problem}")
        numbers = scale.apply(numbers)
        numbers[0] -= self.blanks.get(header, 0.0)
        return numbers

    def label(self, header: str, row: int) -> str:
        value = self.take([row]).covariate(header)[0]
        return "" if value is None else as_text(value)

    def texts(self, header: str) -> list[str]:
        return [as_shown(cell) for cell in self.columns[header]]

    def labels(self, header: str) -> list[str]:
        """A column's text, with every number in its shortest form so that 5, 5.0 and 5,0 are one label."""
        cells = self._amounts(header)
        numeric = [cell if is_amount(cell) else "" for cell in cells]
        return [
            as_text(cell) if math.isnan(reading.value) else number_label(reading.value)
            for cell, reading in zip(cells, self._readings(header, numeric), strict=True)
        ]

    def covariate(self, header: str) -> list[str | float | None]:
        """A column as numbers if it holds nothing else, otherwise as text."""
        cells = self._amounts(header)
        is_numeric = all(is_amount(cell) or is_missing(cell) for cell in set(cells)) and any(map(is_number, cells))
        if is_numeric and not holds_names(header, cells):
            with suppress(InputError):  # A column that is not used must not stop the reading.
                readings = self._readings(header, cells, noted=False)
                return [None if math.isnan(value) else float(value) for value, _ in readings]
        return [text or None for text in self.texts(header)]

    def _spelt_numbers(self, header: str, cells: list[Cell]) -> np.ndarray:
        split = {cell: split_error(cell) for cell in set(cells)}
        means, errors = ([split[cell][half] for cell in cells] for half in (0, 1))
        values, halfwidths = np.array(self._readings(header, means, gather=True), dtype=float).reshape(-1, 2).T
        sds = np.full(len(cells), np.nan)
        if any(errors):
            sds = np.array(self._readings(header, [str(e).removesuffix("%") for e in errors], gather=True))[:, 0]
            sds = np.abs(np.where([str(e).endswith("%") for e in errors], sds * values / 100, sds))
        return np.array([values, halfwidths, sds])

    def _amounts(self, header: str) -> list[Cell]:
        """Under a header in per cent, a cell that shows 5% is 5."""
        cells = self.columns[header]
        return [in_unit(c, "%") if isinstance(c, ShownNumber) else c for c in cells] if "%" in header else cells

    @cached_property
    def _by_form(self) -> dict[tuple[str, int], list[str]]:
        forms: dict[tuple[str, int], list[str]] = {}
        for header in self.columns:
            for closeness, form in enumerate((header, bare_name(header), without_unit(header))):
                forms.setdefault((loose(form), closeness), []).append(header)
        return forms

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(
            {half for cells in self.columns.values() for cell in set(cells) for half in split_error(cell)}
        )

    def _readings(self, header: str, cells: list[Cell], noted: bool = True, gather: bool = False) -> list[Reading]:
        known: dict[Cell, Reading] = {}
        faults: dict[str, list[int]] = {}
        reasons: dict[int, str] = {}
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
                known[cell] = Reading(math.nan)
                faults.setdefault("ambiguous" if isinstance(error, AmbiguousNumber) else str(error), []).append(row)
                reasons[row] = str(error)
        is_unread = all(math.isnan(reading.value) for reading in known.values())
        for first, *others in faults.values():
            shown = (f"{quoted(as_shown(self.columns[header][row]))} in row {self.row_numbers[row]}" for row in others)
            problem = f"{self.at(first, header)}: {quoted(as_shown(self.columns[header][first]))} {reasons[first]}"
            problem += f" The same goes for {listed(shown, 8)}." if others else ""
            if not gather:
                raise InputError(problem)
            # Without any of its readings, the column would seem to be missing, and that would be reported too.
            self.log.refuse(problem, blocking=is_unread)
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
            self.log.note(
                f"{self.place}, {quoted(header)}: {quoted(doubtful)} was read as {value:.12g}, going by how other "
                "numbers are written. If that is wrong, set decimal."
            )
        return mark
