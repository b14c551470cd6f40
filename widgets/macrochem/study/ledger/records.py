"""The columns that the ledger needs, for each culture, from the tables of samples and from instruments' logs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.ledger.tracks import Track
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.design import Design
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.steady import keep_steady_rows
from macrochem.study.reading.times import Times, read_times
from macrochem.study.tables.names import is_time_name
from macrochem.study.tables.table import Table
from macrochem.study.units.parsing import split_quantity
from macrochem.study.wording import quoted

type Described = tuple[Table, Sequence[Column]]
type Size = Callable[[str], float | None]  # What turns a unit into the one wanted; None for a unit of something else.
type ByCulture = list[Track]


@dataclass(frozen=True)
class _Source:
    table: Table
    columns: Sequence[Column]
    members: list[np.ndarray]  # Each culture's rows.
    times: np.ndarray  # By row, in the samples' unit. Zero throughout if the study is no time course.
    origins: np.ndarray  # By culture: what its times count from.

    def track(self, values: np.ndarray, culture: int) -> Track:
        own = self.members[culture]
        # Converted times must meet the samples' exactly.
        times = self.times[own] - self.origins[culture]
        return Track.of(times.round(7) if self.origins[culture] else times, values[own])


class Records:
    """A row belongs to the cultures that have its labels, even if it holds no measurement."""

    def __init__(
        self,
        samples: Sequence[Described],
        logs: Sequence[Described],
        cultures: Sequence[Culture],
        design: Design,
        times: Times | None,
        keys: Keys,
        log: Log,
    ) -> None:
        self._rows = Rows([table for table, _ in samples])
        self._cultures, self._design, self._keys, self._log = cultures, design, keys, log
        self._times, self._origins = np.zeros(self._rows.size), np.zeros(len(cultures))
        if times is not None and design.time:
            # Timestamps were counted from each culture's first sample, which other rows must share.
            self._times = read_times(self._rows, (*design.date, design.time), [], keys, Log()).values
            self._origins = np.array([self._times[c.rows[0]] - times.values[c.rows[0]] for c in cultures])
        self._sources = [
            *(self._of_samples(*own, offset) for own, offset in zip(samples, self._rows.offsets, strict=True)),
            *(self._of_log(*own, times) for own in logs),
        ]

    def unit(self, text: str) -> str:
        """That of a quantity, or of the column that it names."""
        quantity = split_quantity(text)
        return quantity[1] if quantity else next((column.unit for _, column in self._named(text)), "")

    def read(self, key: str, text: str, size: Size, example: str) -> ByCulture:
        """A quantity, or the column that it names."""
        if quantity := split_quantity(text):
            if (factor := size(quantity[1])) is None:
                raise InputError(f"{key}: {quoted(text)} is not understood. Give it like {example}, or name a column.")
            return [Track.constant(quantity[0] * factor)] * len(self._cultures)
        found = []
        for source, column in self._named(text):
            if (factor := size(column.unit)) is None:
                raise InputError(
                    f"{key}: {quoted(column.header)} needs a unit like that of {example}. "
                    "Put it in the header, or in units."
                )
            found.append((source, source.table.numbers(column.header, column.unit)[0] * factor))
        return self._gather(found)

    def tracks(self, columns: Callable[[Table, Column], np.ndarray | None]) -> ByCulture:
        """`columns` gives the values by row of those that are wanted."""
        found = ((source, columns(source.table, column)) for source in self._sources for column in source.columns)
        return self._gather([(source, values) for source, values in found if values is not None])

    def of_rows(self, values: np.ndarray) -> ByCulture:
        """From a value for each row of the tables of samples."""
        return self._gather(list(zip(self._sources, np.split(values, self._rows.offsets[1:]), strict=False)))

    def _gather(self, found: Sequence[tuple[_Source, np.ndarray]]) -> ByCulture:
        result = []
        for culture in range(len(self._cultures)):
            own = [source.track(values, culture) for source, values in found] or [Track(np.zeros(0), np.zeros(0))]
            result.append(Track.of(np.concatenate([t.times for t in own]), np.concatenate([t.values for t in own])))
        return result

    def _named(self, name: str) -> list[tuple[_Source, Column]]:
        found = [
            (source, column)
            for source in self._sources
            for column in source.columns
            if column.header in source.table.matches(name)[:1]
        ]
        # A column that was looked up for a second table would count its samples twice.
        return [(source, column) for source, column in found if column.header not in source.table.added] or found

    def _of_samples(self, table: Table, columns: Sequence[Column], offset: int) -> _Source:
        size = len(table.row_numbers)
        members = [c.rows[(offset <= c.rows) & (c.rows < offset + size)] - offset for c in self._cultures]
        if self._design.time or self._design.steady:
            unclaimed = np.ones(size, dtype=bool)
            unclaimed[np.concatenate(members)] = False
            labelled = self._by_labels(table, (*self._design.condition, *self._design.culture))
            members = [np.union1d(own, more[unclaimed[more]]) for own, more in zip(members, labelled, strict=True)]
        return _Source(table, columns, members, self._times[offset : offset + size], self._origins)

    def _of_log(self, table: Table, columns: Sequence[Column], times: Times | None) -> _Source:
        design, keys = self._design, self._keys
        names = (*design.date, design.time) if design.time else design.steady
        clocks = list(filter(is_time_name, table.columns))
        if names and not table.matches(names[-1]) and len(clocks) == 1:
            names = (clocks[0],)
        own = np.zeros(len(table.row_numbers))
        if times is not None:
            read = read_times(Rows([table]), names, [], keys, self._log)
            own = read.values if read.hours == times.hours else (read.values * read.hours / times.hours).round(7)
        elif names and keys.window:
            table = keep_steady_rows(Rows([table]), names, replace(keys, feed={}), self._log).tables[0]
            own = np.zeros(len(table.row_numbers))
        elif clocks:
            self._log.guess(
                f"All rows of {table.place} were averaged, as a steady state. To use fewer, set where for it."
            )
        return _Source(table, columns, self._log_members(table), own, self._origins)

    def _log_members(self, table: Table) -> list[np.ndarray]:
        design = self._design
        naming = [name for name in (*design.condition, *design.culture) if name not in design.steady]
        # Rows that `where` or `exclude` took from the samples are not the cultures' either.
        picking = [name for name in (*self._keys.where, *self._keys.exclude) if self._is_fixed(name)]
        present = [name for name in (*naming, *picking) if table.matches(name)]
        if self._count(present) < self._count([*present, *naming]):
            lacking = next(name for name in naming if self._count([*present, name]) > self._count(present))
            raise InputError(
                f"{table.place} does not say which culture its rows are of. Add a column {quoted(lacking)}, or give "
                f"the file its own labels in data, as in labels = {{{quoted(lacking)} = "
                f"{quoted(self._rows.labels(lacking, 'culture')[self._cultures[0].rows[0]])}}}."
            )
        return self._by_labels(table, present)

    def _count(self, names: Sequence[str]) -> int:
        """How many cultures these columns tell apart."""
        columns = [self._rows.labels(name, "culture") for name in names]
        return len({tuple(own[c.rows[0]] for own in columns) for c in self._cultures if c.kind == "culture"})

    def _is_fixed(self, name: str) -> bool:
        """Whether a column of the samples stays the same within each culture, as a time does not."""
        labels = np.array(self._rows.labels(name, "where"))
        is_time = name in (self._design.time, *self._design.steady)
        return not is_time and all(len(set(labels[culture.rows])) == 1 for culture in self._cultures)

    def _by_labels(self, table: Table, names: Sequence[str]) -> list[np.ndarray]:
        if not names:
            return [np.arange(len(table.row_numbers))] * len(self._cultures)
        rows_by_label: dict[tuple[str, ...], list[int]] = {}
        for row, label in enumerate(zip(*(table.labels(table.find(name, "culture")) for name in names), strict=True)):
            rows_by_label.setdefault(label, []).append(row)
        labels = list(zip(*(self._rows.labels(name, "culture") for name in names), strict=True))
        return [
            np.array([row for label in {labels[r] for r in c.rows} for row in rows_by_label.get(label, ())], dtype=int)
            for c in self._cultures
        ]
