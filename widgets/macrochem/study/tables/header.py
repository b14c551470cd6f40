"""Finding the header under any title rows, and the data under it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import dropwhile, pairwise, zip_longest

from macrochem.errors import InputError
from macrochem.study.limits import MAX_NAME_LENGTH, MAX_TITLE_ROWS
from macrochem.study.log import Log
from macrochem.study.reading.header_words import PARTS, SUMMARY_WORDS
from macrochem.study.tables.books import trimmed
from macrochem.study.tables.footers import Row, footer_rows, is_remark, stray_rows, summary_rows
from macrochem.study.tables.labels import as_text
from macrochem.study.tables.names import FEWEST_WELLS, WELL, is_time_name, well_name
from macrochem.study.tables.source import Grid
from macrochem.study.tables.table import Table
from macrochem.study.units.clock import parse_duration, sampling_time
from macrochem.study.units.headers import bare_name, is_unit
from macrochem.study.units.numerals import Cell, is_missing, is_number
from macrochem.study.units.parsing import parse_unit
from macrochem.study.wording import fold, listed

type Recogniser = Callable[[str], bool]

# Between a header and the group that the row above puts it in.
GROUP_MARK = " | "
REPLICATE_TAG = (
    r"(?i:(?:bio ?)?rep(?:licate)?|flask|bottle|vial|reactor|tube|culture|sample|run|inj(?:ection)?)"
    r"[ ._#]*(?:\d{1,2}|[A-Ha-h])"
    r"|[Rr]?\d{1,2}|[A-Ha-h]|I{1,3}"
)
_UNIT_LABEL = re.compile(r"#? ?units?:?|-+")


@dataclass(frozen=True)
class Layout:
    """What the keys say about where a table's header and rows are."""

    recognise: Recogniser
    is_measured: Recogniser
    is_picked: Callable[[Cell], bool]
    has_end: bool = False  # The last row is stated, so none is a footer.
    lenient: bool = False  # Let ragged rows and a table without data through, so that they can be shown.


def header_score(grid: Grid, recognise: Recogniser) -> tuple[int, int]:
    """How many names are known in the row most like a header, and how many it has."""
    return _find_header(grid, recognise)[1]


def _find_header(grid: Grid, recognise: Recogniser) -> tuple[int, tuple[int, int]]:
    """The header's position among the rows, and its score."""
    rows = [cells for _, cells in grid.rows[: 1 if grid.is_bare else MAX_TITLE_ROWS + 1]]
    scores = [_score(cells, recognise) for cells in rows]
    known, names = best = max(scores, default=(0, 0))
    top = scores.index(best) if scores else 0
    # The rows of a plate's layout are all words, and may name compounds.
    for position, (cells, below) in enumerate(pairwise(rows[: top + 2])):
        if any(fold(as_text(a)) == WELL and well_name(as_text(b)) for a, b in zip(cells, below, strict=False)):
            return position, (max(known, 1), len(trimmed(list(cells))))
    # A header of times is mostly numbers, like any row of readings. So it is looked for only where no row is better.
    timed = [position for position, cells in enumerate(rows) if _holds_times(cells)] if known < 2 else []
    if timed and (not known or names == 1 or timed[0] <= top):
        widths = [sum(cell != "" for cell in cells) for cells in rows[: timed[0] + 1]]
        if max(widths[:-1], default=0) < widths[-1]:
            # A plate reader numbers its cycles in the row above the times.
            top = next((position for position in timed[:2] if is_time_name(as_text(rows[position][0]))), timed[0])
            return top, (max(known, 1), widths[-1])
    return top, best


def _holds_times(cells: list[Cell]) -> bool:
    """Whether a row is some names and then rising times."""
    texts = list(map(as_text, trimmed(list(cells))))
    if len(texts) < 3 or sampling_time(texts[-1]) is None:
        return False
    times = list(dropwhile(lambda time: time is None, map(sampling_time, texts)))
    return 1 < len(times) < len(texts) and all(a is not None and b is not None and a < b for a, b in pairwise(times))


def to_table(grid: Grid, layout: Layout, log: Log) -> Table:
    if not grid.rows:
        raise InputError(f"{grid.place} is empty. It needs a header row, and a row for each culture.")
    log.notes += grid.notes
    for guess in grid.guesses:
        log.guess(guess)
    top, _ = _find_header(grid, layout.recognise)
    header_rows = [_without_comment_mark(grid.rows[top][1], grid.rows[top + 1 :], grid.separator)]
    above = grid.rows[top - 1][1] if top else []
    groups = _groups(above, header_rows[0], layout.recognise)
    if _holds_only_units(above):
        header_rows.append(above)
    if groups or len(header_rows) > 1:
        log.note(f"{grid.place}: row {grid.rows[top - 1][0]} was read as part of the header.")
    if top >= len(header_rows) + bool(groups):
        log.note(f"{grid.place}: the header is row {grid.rows[top][0]}; the rows above it were skipped.")
    body = grid.rows[top + 1 :]
    while body and not grid.is_bare and len(header_rows) < 3 and _qualifies(body[0][1], header_rows[0]):
        log.note(f"{grid.place}: row {body[0][0]} was read as part of the header.")
        header_rows.append(body[0][1])
        body = body[1:]
    names = [name and name + group for name, group in zip_longest(_join(header_rows), groups, fillvalue="")]
    known = [position for position, name in enumerate(names) if name and layout.recognise(name)]

    if sum(bool(well_name(name)) for name in names) >= FEWEST_WELLS and not layout.has_end:
        body = _first_read(grid.place, body, log)
    measured = [position for position in known if layout.is_measured(names[position])]
    kept = body if grid.is_bare else _readings(grid.place, body, header_rows, measured, layout, log)
    if grid.separator and not layout.lenient:
        for number, cells in kept:
            with log.gathering():
                _check_width(f"{grid.place}, row {number}", cells, names, known, grid.separator)
    if not kept and not layout.lenient:
        raise InputError(f"{grid.place} has a header but no measurements. Add a row for each culture.")

    columns: dict[str, list[Cell]] = {}
    for position in range(max([len(names), *(len(cells) for _, cells in kept)])):
        column = [cells[position] if position < len(cells) else "" for _, cells in kept]
        name = names[position] if position < len(names) else ""
        if name or any(cell != "" for cell in column):
            name = name or f"column {position + 1}"
            columns[f"{name} #{position + 1}" if name in columns else name] = column
    titles = (cell for _, cells in grid.rows[:top] for cell in cells if isinstance(cell, str))
    title = next(filter(layout.is_measured, titles), "")
    return Table(grid.place, columns, [number for number, _ in kept], separator=grid.separator, log=log, title=title)


def _without_comment_mark(header: list[Cell], body: list[Row], separator: str | None) -> list[Cell]:
    """A "#" before the header is a cell of its own only if the rows have one for it."""
    if not separator or header[0] != "#":
        return header
    lengths = (len(trimmed(list(cells))) for _, cells in body if not is_remark(cells, len(header)))
    return header[1:] if max(lengths, default=0) < len(header) else header


def _first_read(place: str, body: list[Row], log: Log) -> list[Row]:
    """Below a plate's readings and an empty row, its reader may add other wavelengths and its own results."""
    for position, ((above, _), (number, cells)) in enumerate(pairwise(body), 1):
        if number > above + 1 and not any(map(is_number, cells)):
            log.note(f"{place}: the plate ends at row {above}. To read what is below it, set range.")
            return body[:position]
    return body


def _readings(
    place: str, body: list[Row], header_rows: list[list[Cell]], measured: list[int], layout: Layout, log: Log
) -> list[Row]:
    width, skipped = max(map(len, header_rows)), summary_rows(body)
    skipped |= {number for number, cells in body if cells in header_rows or is_remark(cells, width)}
    # A summary or a remark is as good as an empty row at setting the notes below it apart.
    rest = [row for row in body if row[0] not in skipped]
    footers = {} if layout.has_end else footer_rows(rest, measured, layout.is_picked)
    skipped |= {number for number, sure in footers.items() if sure}
    if skipped:
        log.note(f"{place}: skipped as a remark, a summary or a repeated header: row {listed(sorted(skipped))}.")
    if doubtful := sorted(footers.keys() - skipped):
        log.guess(
            f"{place}: left out as notes below the table: row {listed(doubtful)}. To settle where the table ends, set "
            f'range, as in range = "1:{doubtful[0] - 1}".'
        )
    kept = [row for row in rest if row[0] not in footers]
    if not layout.has_end and (
        stray := [n for n in stray_rows(kept, measured) if not any(map(layout.is_picked, dict(kept)[n]))]
    ):
        log.warn(
            f"{place}: row {listed(stray)} stands apart and lacks most measurements, but was used. If it is a note, "
            f'set range = "1:{stray[0] - 1}"; if not, set range = "1:{stray[-1]}".'
        )
    return kept


def _groups(above: list[Cell], header: list[Cell], recognise: Recogniser) -> list[str]:
    """What to add to each header, if the row above names blocks of the same columns: "start", or "Flask 1"."""
    starts = [
        position for position, cell in enumerate(above) if cell != "" and above[position - 1 : position] != [cell]
    ]
    blocks = [header[start:end] for start, end in pairwise([*starts, len(header)])]
    known = [{cell for cell in block if isinstance(cell, str) and recognise(cell)} for block in blocks]
    alike = [i for i, names in enumerate(known) if any(names & other for other in known[:i] + known[i + 1 :])]
    labels = [as_text(above[starts[i]]) for i in alike]
    if len(set(labels)) < max(len(labels), 2) or _holds_only_units(above):
        return []
    suffixes = [""] * len(header)
    for i, label in zip(alike, labels, strict=True):
        plain = fold(label) in PARTS or fold(label) in SUMMARY_WORDS
        suffixes[starts[i] : starts[i] + len(blocks[i])] = [(" " if plain else GROUP_MARK) + label] * len(blocks[i])
    return suffixes


def without_position(header: str) -> str:
    """A repeated header as it was written."""
    return re.sub(r" #\d+$", "", header)


def _score(cells: list[Cell], recognise: Recogniser) -> tuple[int, int]:
    names = {cell for cell in cells if isinstance(cell, str) and cell and not is_number(cell)}
    numbers = sum(cell != "" and cell not in names for cell in cells if is_number(cell))
    if numbers > len(names):
        return 0, 0
    known = sum(recognise(_uncommented(name)) for name in names)
    wells = sum(bool(well_name(name)) for name in names)
    known += wells if wells >= FEWEST_WELLS else 0
    # One compound's name among numbers is a label in a row of data.
    return 0 if known == 1 < numbers else known, len(names) - numbers


def _uncommented(name: str) -> str:
    return name[:MAX_NAME_LENGTH].lstrip("# ") or name


def _qualifies(cells: list[Cell], header: list[Cell]) -> bool:
    """Whether a row holds units, start and end, or replicates' tags for the header above it."""
    if _holds_tags(cells, header):
        return True
    own = [cell for i, cell in enumerate(cells) if cell != "" and header[i : i + 1] != [cell]]
    texts = [cell for cell in own if isinstance(cell, str) and not is_missing(cell)]
    if any(is_number(cell) and not _is_multiplier(cell) for cell in own):
        return False
    parts = sum(fold(bare_name(text)) in PARTS for text in texts)
    return parts > 1 or any(is_unit(text.strip("[]()")) and not is_number(text) for text in texts)


def _holds_tags(cells: list[Cell], header: list[Cell]) -> bool:
    """Tags such as 1, 2, 3 or mean, sd stand under a name that is merged over them, and the first column has none."""
    texts = [as_text(cell) for position, cell in enumerate(cells) if cell != "" and (position or cell != header[0])]
    merged = any(cell != "" and header[i : i + 1] in ([""], []) for i, cell in enumerate(cells))
    tags = all(re.fullmatch(REPLICATE_TAG, text) or fold(text) in SUMMARY_WORDS for text in texts)
    tags = tags or (cells[0] in ("", header[0]) and all(parse_duration(text) is not None for text in texts))
    numbers = [text for text in texts if text.isdigit()]
    return (
        merged
        and tags
        and len(texts) > 1
        and (not numbers or (numbers[:2] == ["1", "2"] and cells[0] in ("", header[0])))
    )


def _holds_only_units(cells: list[Cell]) -> bool:
    """Above the header, a stricter test than below it keeps "Unit, mM" in an export's details from passing."""
    units = [cell for cell in cells if isinstance(cell, str) and not is_number(cell) and parse_unit(cell.strip("[]"))]
    return len(units) > 1 and len(units) >= sum(cell != "" for cell in cells) - 1


def _is_multiplier(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(r"10(\^\d+|[⁰¹²³⁴⁵⁶⁷⁸⁹]+)", cell))


def _join(rows: list[list[Cell]]) -> list[str]:
    width = max(map(len, rows))
    names = [_uncommented(as_text(cell)) for cell in rows[0]] + [""] * (width - len(rows[0]))
    written = [*names]
    for row in rows[1:]:
        tags, spanning = _holds_tags(row, rows[0]), [*names]
        for position, text in enumerate(map(as_text, row)):
            if not text or text == written[position] or _UNIT_LABEL.fullmatch(fold(text)):
                continue
            if tags or fold(bare_name(text)) in PARTS:
                # A name merged over several columns is written only above the first.
                spanning[position] = spanning[position] or spanning[position - 1]
                names[position] = f"{spanning[position]} {text}"
            elif not names[position]:
                names[position] = text
            elif not names[position].endswith(f"({text})"):
                names[position] += f" {text}" if text[0] + text[-1] in ("()", "[]") else f" ({text})"
    return names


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
