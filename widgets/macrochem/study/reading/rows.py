"""The rows of all tables, one after another, and the keys that pick some of them."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from itertools import accumulate

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.keys.spans import parse_span
from macrochem.study.keys.values import Selector
from macrochem.study.limits import check_shape
from macrochem.study.log import Log
from macrochem.study.tables.labels import as_text, holds_names
from macrochem.study.tables.table import Table
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import fold, listed, quoted, suggestion


class Rows:
    def __init__(self, tables: Sequence[Table]) -> None:
        self.tables = tuple(tables)
        *self.offsets, self.size = accumulate((len(table.row_numbers) for table in tables), initial=0)

    def at(self, row: int, header: str | None = None) -> str:
        position = bisect_right(self.offsets, row) - 1
        return self.tables[position].at(row - self.offsets[position], header)

    def table_of(self, row: int) -> Table:
        return self.tables[bisect_right(self.offsets, row) - 1]

    def take(self, keep: np.ndarray) -> "Rows":
        own = np.split(keep, self.offsets[1:])
        return Rows([table.take(np.flatnonzero(mask).tolist()) for table, mask in zip(self.tables, own, strict=True)])

    def labels(self, name: str, key: str) -> list[str]:
        """A column that every table must have. Its amounts are in their shortest form, and its names as typed."""
        cells = (cell for table in self.tables for cell in table.columns[table.find(name, key)])
        if holds_names(self.tables[0].find(name, key), cells):
            return self.texts(name, key)
        return [label for table in self.tables for label in table.labels(table.find(name, key))]

    def texts(self, name: str, key: str) -> list[str]:
        """As `labels`, but as written: the samples 1.1 and 1.10 are not the same."""
        return [text for table in self.tables for text in table.texts(table.find(name, key))]

    def is_given(self, header: str) -> bool:
        """Whether a column comes from the study file or the sheet's name, and so has one value in each table."""
        return all(header in table.added and len(set(table.columns[header])) < 2 for table in self.tables)

    def groups(self, names: Sequence[str]) -> int:
        """How many groups of rows these columns tell apart."""
        return len(set(zip(*(self.texts(name, "culture") for name in names), strict=True))) or 1

    def select(self, selector: Selector, key: str) -> np.ndarray:
        """The rows that have one of the wanted values in every column of the selector."""
        chosen = np.full(self.size, bool(selector))
        for name, options in selector.items():
            forms = [self.texts(name, key)]
            if not all(isinstance(option, str) and re.search(r"[^-+.,\d]", option) for option in options):
                forms.append(self.labels(name, key))
            matching = np.zeros(self.size, dtype=bool)
            for option in options:
                found = np.any([_matches(labels, option) for labels in forms], axis=0)
                if not found.any() and (span := parse_span(option)):
                    numbers = np.array([_number(label) for label in self.labels(name, key)])
                    found = (span[0] <= numbers) & (numbers <= span[1])
                if not found.any():
                    present = list(dict.fromkeys(filter(None, forms[0])))
                    raise InputError(
                        f"{key}: no row has {quoted(as_text(option))} in {quoted(name)}."
                        f"{suggestion(as_text(option), present[:1000])} It holds: {listed(present)}."
                    )
                matching |= found
            chosen &= matching
        if selector and not chosen.any():
            raise InputError(f"{key}: no row matches in all of {listed(selector)} at once. Name fewer columns.")
        return chosen


def filter_rows(
    tables: Sequence[Table], keys: Keys, log: Log, spared: Callable[[Rows, Keys], np.ndarray] | None = None
) -> Rows:
    """Apply `where` and `exclude`, before any measurement is read, so that other rows can hold anything.

    `spared` gives the rows that `where` does not leave out: the blanks serve whichever cultures it picks.
    """
    rows = Rows(tables)
    check_shape("The study", rows.size, 1)
    keep, known = np.ones(rows.size, dtype=bool), len(log.problems)
    for key in ("exclude", "where"):
        with log.gathering():
            if selector := getattr(keys, key):
                picked = rows.select(selector, key)
                keep &= ~picked if key == "exclude" else picked | spared(rows, keys) if spared else picked
    if len(log.problems) > known:
        # The headers can still be checked, but not the cells of rows that may not be wanted.
        return rows.take(np.zeros(rows.size, dtype=bool))
    if keep.all():
        return rows
    if not keep.any():
        raise InputError("where and exclude leave no rows. Loosen one of them.")
    used = " and ".join(key for key in ("where", "exclude") if getattr(keys, key))
    log.note(f"{rows.size - keep.sum():,} of {rows.size:,} rows were left out by {used}.")
    return rows.take(keep)


def _number(label: str) -> float:
    try:
        return float(label)
    except ValueError:
        return math.nan


def _matches(labels: list[str], option: Cell) -> list[bool]:
    # Only * is special: brackets and question marks are ordinary in sample names.
    pattern = re.sub(r"[\[?]", r"[\g<0>]", fold(as_text(option)))
    verdicts = {label: fnmatchcase(fold(label), pattern) for label in set(labels)}
    return [verdicts[label] for label in labels]
