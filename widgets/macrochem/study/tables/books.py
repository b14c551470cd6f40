"""What the workbook formats have in common."""

import io
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from macrochem.errors import InputError
from macrochem.study.limits import MAX_CELLS, check_limit
from macrochem.study.tables.source import Grid
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import fold, listed, quoted, suggestion

TRIM = "Copy the table into a new workbook."


class Book(ABC):
    sheets: tuple[str, ...]
    visible: tuple[str, ...]
    fault = "is damaged or is not an xlsx workbook"

    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def grid(self, title: str, most_rows: int | None = None) -> Grid:
        """A sheet's cells, or a quick look at its first `most_rows`."""

    def find(self, sheet: str | int) -> str:
        """A sheet by its name or, failing that, by its number from 1."""
        for title in sorted(self.sheets, key=lambda title: title != sheet):
            if fold(title) == fold(str(sheet)):
                return title
        numbered = {str(number): title for number, title in enumerate(self.sheets, 1)}
        if str(sheet) in numbered:
            return numbered[str(sheet)]
        raise InputError(
            f"sheet: {self.name} has no sheet {quoted(sheet)}.{suggestion(str(sheet), self.sheets)} "
            f"Its sheets are: {listed(self.sheets, 40)}."
        )

    def place(self, title: str) -> str:
        return f"{self.name}, sheet {quoted(title)}" if len(self.sheets) > 1 else self.name

    def check_unpacked(self, content: bytes, limit: int) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile stops at a member's declared size, so the declarations can be trusted as a bound.
            unpacked = sum(member.file_size for member in archive.infolist())
        check_limit(f"{self.name}, unpacked,", unpacked, limit, "bytes", TRIM)

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # They are about styles and extensions, which hold no measurements.
                warnings.simplefilter("ignore")
                yield
        except InputError:
            raise
        except Exception as error:  # A damaged workbook can fail anywhere in the libraries that unpack and parse it.
            raise InputError(f"{self.name} {self.fault}. Save it as plain xlsx or as CSV.") from error


def merged_grid(place: str, rows: dict[int, list[Cell]], merges: Iterable[tuple[int, int, int]]) -> Grid:
    """Repeat a cell that is merged downwards, as a condition often is. A merge is its column, top and bottom."""
    spanned = 0
    for column, top, bottom in merges:
        first = rows.get(top, [])
        if column <= len(first) and first[column - 1] != "":
            below = range(top + 1, bottom + 1)
            spanned += len(below)
            check_limit(place, spanned, MAX_CELLS, "merged cells", TRIM)
            for number in below:
                if number in rows:
                    put(rows[number], column, first[column - 1])
    notes = (f"{place}: a cell merged over several rows counts for each of them.",) if spanned else ()
    return Grid(place, sorted(rows.items()), None, notes)


def put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells.extend([""] * (column - len(cells)))
    cells[column - 1] = cell


def trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells
