"""Where a table comes from, and its cells before anything is made of them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from macrochem.errors import InputError
from macrochem.study.limits import MAX_COLUMNS, check_limit, check_shape
from macrochem.study.tables.cells import to_cell
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import suggestion


@dataclass(frozen=True)
class Upload:
    """A file that is in memory, as an upload widget gives it."""

    name: str
    content: bytes = field(repr=False)


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, each with the number its user would see beside it."""

    place: str
    rows: list[tuple[int, list[Cell]]]
    separator: str | None = None  # None if cells have positions, so that a row cannot be ragged.
    notes: tuple[str, ...] = ()
    guesses: tuple[str, ...] = ()
    is_bare: bool = False  # It is a header and its rows, with no title and no notes.


def file_name(source: str | os.PathLike[str] | Upload) -> str:
    return source.name if isinstance(source, Upload) else Path(source).name


def load(source: str | os.PathLike[str] | Upload, limit: int) -> bytes:
    if isinstance(source, Upload):
        content = bytes(source.content)
    else:
        path = Path(os.path.expanduser(source))  # noqa: PTH111
        try:
            with path.open("rb") as file:
                content = file.read(limit + 1)
        except FileNotFoundError:
            neighbours = [item.name for item in path.parent.glob("*.*")]
            hint = suggestion(path.name, neighbours, cutoff=0.75) or " Check the name and the folder."
            raise InputError(f"{path} does not exist.{hint}") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{path} could not be read: {reason}. Give a table or a study file.") from None
    check_limit(file_name(source), len(content), limit, "bytes", "Keep only what this study needs.")
    return content


def frame_grid(frame: Any) -> Grid:
    """A DataFrame's cells, with its rows numbered from 1. A named index counts as columns."""
    if frame.shape[1] > MAX_COLUMNS:
        frame = frame.dropna(axis="columns", how="all")
    check_shape("The DataFrame", *frame.shape)
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(level=named)
    headers = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    rows = [(0, [to_cell(header) for header in headers])]
    for number, values in enumerate(frame.astype(object).where(frame.notna(), None).to_numpy().tolist(), 1):
        cells = [to_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            rows.append((number, cells))
    return Grid("DataFrame", rows)
