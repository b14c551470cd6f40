"""Finding the header under any title rows, and the data under it."""

import re
from collections.abc import Callable

from macrochem.errors import InputError
from macrochem.study.limits import MAX_NAME_LENGTH, MAX_TITLE_ROWS
from macrochem.study.numerals import Cell, is_missing, is_number
from macrochem.study.roles import PARTS, bare_name
from macrochem.study.tables.source import Grid
from macrochem.study.tables.table import Table, as_text
from macrochem.study.units import parse_unit
from macrochem.study.wording import fold, listed

type Recogniser = Callable[[str], bool]

_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|means?|averages?|avg|median)[.:]?")
# SD is also a yeast medium, so these count only straight after a mean.
_SPREAD = re.compile(r"(sd|se|sem|std|std?\.? ?dev|standard (deviation|error))[.:]?")
_UNIT_LABEL = re.compile(r"#? ?units?:?|-+")


def header_score(grid: Grid, recognise: Recogniser) -> tuple[int, int]:
    """How many names are known in the row most like a header, and how many it has."""
    return max((_score(cells, recognise) for _, cells in grid.rows[: MAX_TITLE_ROWS + 1]), default=(0, 0))


def to_table(grid: Grid, recognise: Recogniser, decimal: str | None, lenient: bool = False) -> Table:
    """With `lenient`, ragged rows and a table without data are let through, so that they can be shown."""
    if not grid.rows:
        raise InputError(f"{grid.place} is empty. It needs a header row, and a row for each culture.")
    scores = [_score(cells, recognise) for _, cells in grid.rows[: MAX_TITLE_ROWS + 1]]
    top = scores.index(max(scores))
    notes = list(grid.notes)
    header_rows = [grid.rows[top][1]]
    if top and _holds_only_units(grid.rows[top - 1][1]):
        notes.append(f"{grid.place}: row {grid.rows[top - 1][0]} was read as part of the header.")
        header_rows.append(grid.rows[top - 1][1])
    if top >= len(header_rows):
        notes.append(f"{grid.place}: the header is row {grid.rows[top][0]}; the rows above it were skipped.")
    body = grid.rows[top + 1 :]
    while body and len(header_rows) < 3 and _qualifies(body[0][1], header_rows[0]):
        notes.append(f"{grid.place}: row {body[0][0]} was read as part of the header.")
        header_rows.append(body[0][1])
        body = body[1:]
    names = _join(header_rows)
    known = [position for position, name in enumerate(names) if name and recognise(name)]

    kept, skipped = [], []
    summaries = {number for number, cells in body if _is_labelled(cells[:3], _SUMMARY)}
    for number, cells in body:
        is_summary = number in summaries or (number - 1 in summaries and _is_labelled(cells[:3], _SPREAD))
        if is_summary:
            summaries.add(number)
        if is_summary or cells in header_rows or _is_remark(cells, len(names)):
            skipped.append(number)
            continue
        if grid.separator and not lenient:
            _check_width(f"{grid.place}, row {number}", cells, names, known, grid.separator)
        kept.append((number, cells))
    if skipped:
        notes.append(f"{grid.place}: skipped as a remark, a summary or a repeated header: row {listed(skipped)}.")
    if not kept and not lenient:
        raise InputError(f"{grid.place} has a header but no measurements. Add a row for each culture.")

    columns: dict[str, list[Cell]] = {}
    for position in range(max([len(names), *(len(cells) for _, cells in kept)])):
        column = [cells[position] if position < len(cells) else "" for _, cells in kept]
        name = names[position] if position < len(names) else ""
        if name or any(cell != "" for cell in column):
            name = name or f"column {position + 1}"
            columns[f"{name} #{position + 1}" if name in columns else name] = column
    return Table(grid.place, columns, [number for number, _ in kept], decimal, grid.separator, notes)


def without_position(header: str) -> str:
    """A repeated header as it was written."""
    return re.sub(r" #\d+$", "", header)


def _score(cells: list[Cell], recognise: Recogniser) -> tuple[int, int]:
    names = {cell for cell in cells if isinstance(cell, str) and cell and not is_number(cell)}
    numbers = sum(cell != "" and cell not in names for cell in cells if is_number(cell))
    if numbers > len(names):
        return 0, 0
    return sum(recognise(_uncommented(name)) for name in names), len(names) - numbers


def _uncommented(name: str) -> str:
    return name[:MAX_NAME_LENGTH].lstrip("# ") or name


def _qualifies(cells: list[Cell], header: list[Cell]) -> bool:
    """Whether a row holds units, or start and end, for the header above it."""
    own = [cell for i, cell in enumerate(cells) if cell != "" and header[i : i + 1] != [cell]]
    texts = [cell for cell in own if isinstance(cell, str) and not is_missing(cell)]
    if any(is_number(cell) and not _is_multiplier(cell) for cell in own):
        return False
    parts = sum(fold(bare_name(text)) in PARTS for text in texts)
    return parts > 1 or any(parse_unit(text.strip("[]")) and not is_number(text) for text in texts)


def _holds_only_units(cells: list[Cell]) -> bool:
    """Above the header, a stricter test than below it keeps "Unit, mM" in an export's details from passing."""
    units = [cell for cell in cells if isinstance(cell, str) and not is_number(cell) and parse_unit(cell.strip("[]"))]
    return len(units) > 1 and len(units) >= sum(cell != "" for cell in cells) - 1


def _is_multiplier(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(r"10(\^\d+|[⁰¹²³⁴⁵⁶⁷⁸⁹]+)", cell))


def _join(rows: list[list[Cell]]) -> list[str]:
    names = [_uncommented(as_text(cell)) for cell in rows[0]]
    spanning = [*names]
    for row in rows[1:]:
        for position, text in enumerate(map(as_text, row)):
            if position >= len(names):
                names.append("")
                spanning.append("")
            if not text or text == spanning[position] or _UNIT_LABEL.fullmatch(fold(text)):
                continue
            if fold(bare_name(text)) in PARTS:
                # A name merged over its start and end columns is written only above the first.
                spanning[position] = spanning[position] or spanning[position - 1]
                names[position] = f"{names[position] or spanning[position]} {text}"
            elif not names[position]:
                names[position] = text
            elif not names[position].endswith(f"({text})"):
                names[position] += f" {text}" if text[0] + text[-1] in ("()", "[]") else f" ({text})"
    return names


def _is_labelled(cells: list[Cell], pattern: re.Pattern[str]) -> bool:
    return any(isinstance(cell, str) and cell[:1].isalpha() and pattern.fullmatch(cell.lower()) for cell in cells)


def _is_remark(cells: list[Cell], width: int) -> bool:
    filled = [cell for cell in cells if cell != ""]
    if not isinstance(filled[0], str):
        return False
    if filled[0].startswith("# ") or all(re.fullmatch(r"[-=:+ ]{3,}", str(cell)) for cell in filled):
        return True
    # Words with no number beside them, in a row that stops short, are a footnote or a section title.
    alone = width > 1 and (len(filled) == 1 or len(cells) < width)
    return alone and not any(is_number(cell) or re.match(r"[-+−<>=]?[.,]?\d|=", str(cell)) for cell in filled)


def _check_width(place: str, cells: list[Cell], names: list[str], known: list[int], separator: str) -> None:
    if any(cell != "" for cell in cells[len(names) :]):
        remedy = "Put numbers that have a comma in quotes" if separator == "," else "Remove the extra cells"
        raise InputError(
            f"{place} has {len(cells)} cells, but the header has {len(names)}. {remedy}, or give every column a header."
        )
    if known and len(cells) <= known[-1]:
        raise InputError(
            f"{place} has {len(cells)} cells, but the header has {len(names)}, so it is unclear which are missing. "
            "Keep the separators of empty cells."
        )
