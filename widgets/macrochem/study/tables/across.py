"""Tables that run across the page, with a column for each well or for each time, turned to a row for each sample."""

import re
from collections.abc import Mapping
from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.limits import check_shape
from macrochem.study.reading.roles import IGNORE, Headings
from macrochem.study.tables.header import GROUP_MARK, without_position
from macrochem.study.tables.labels import as_text
from macrochem.study.tables.names import FEWEST_WELLS, REMARK, SETTING, WELL, is_named, is_time_name, well_name
from macrochem.study.tables.table import Table
from macrochem.study.units.clock import sampling_time
from macrochem.study.units.headers import bare_name
from macrochem.study.units.numerals import Cell, is_missing, is_number
from macrochem.study.units.parsing import HOURS
from macrochem.study.wording import listed, loose, quoted

type Families = Mapping[str, Mapping[str, str]]  # The headers of each measurement, by well or by time.

_UNIT = "|".join(sorted(HOURS, key=len, reverse=True))
_TIME = rf"(?:t ?=? ?)?\d+(?:[.,]\d+)? ?(?:{_UNIT})|(?:day|hour|week|d|t) ?=? ?\d+(?:[.,]\d+)?"
_TIMED = re.compile(
    rf"(?P<before>.*?)[ _|,@-]*(?:\bat )?[(\[]?(?<![^\W_])(?P<time>{_TIME})(?![^\W_])[)\]]?(?P<after>.*)", re.I
)
_INSTRUMENT = re.compile(r"(t°|temp|cycle|kinetic|read).*")


def stack_across(table: Table, keys: Keys, headings: Headings) -> Table:
    """A table that has a row for each sample already is returned as it is."""
    named = {header for name in keys.named_columns for header in table.matches(name)}
    declared = table.entries(keys.columns)
    free = [header for header in table.columns if header not in (*named, *declared, *table.added)]
    clocks = [header for header in table.columns if header not in table.added and _is_clock(table, header, keys)]
    wells = set(filter(well_name, free))
    others = set(free) - wells if len(wells) >= FEWEST_WELLS else set(free)
    families = {} if clocks else _timed_measurements(free, keys, headings)
    others -= {header for own in families.values() for header in own.values()}
    if any(headings.read(header).role for header in others) or set(declared.values()) - {IGNORE, "quantity", "unit"}:
        return table
    if families:
        return _stack_times(table, families)
    free = [header for header in free if header not in clocks]
    if clocks:
        return _stack_cultures(table, free, keys)
    times = {header: header for header in free if sampling_time(header) is not None}
    if len(times) < 2 or not any(is_number(cell) for header in times for cell in table.columns[header]):
        return table
    corner = next(filter(is_time_name, list(table.columns)[:1]), "")
    table = _with_named_rows(table)
    _check_all_are_times(table, [h for h in free if h not in times and h in table.columns])
    labels = (cell for header in table.columns if header not in times for cell in set(table.columns[header]))
    is_long = "quantity" in declared.values() or any(isinstance(c, str) and headings.read(c).role for c in labels)
    if is_long and not keys.across and table.culture_names != WELL:
        return _stack_times(table, {"value": times}, corner)
    return _stack_times(table, {_measurement(table, keys, headings): times}, corner)


def _is_clock(table: Table, header: str, keys: Keys) -> bool:
    """Above the names of the rows, "Time (h)" says what the other headers are, and is no column of times."""
    is_named_so = is_time_name(header) or any(header in table.matches(name) for name in keys.time)
    texts = map(as_text, table.columns[header][:3])
    return is_named_so and any(re.match(r"[-+]?[\d.,]|day|t ?=? ?\d", text, re.IGNORECASE) for text in texts)


def _timed_measurements(headers: list[str], keys: Keys, headings: Headings) -> Families:
    """Headers such as "glucose 0 h" and "glucose 24 h"."""
    mapped = {loose(name) for name, role in keys.columns.items() if headings.read(role).role}
    families: dict[str, dict[str, str]] = {}
    for header in headers:
        if match := _TIMED.fullmatch(header.replace(GROUP_MARK, " ")):
            name = f"{match['before']}{match['after']}".strip(" _-,")
            if headings.read(name).role or {loose(name), loose(bare_name(name))} & mapped:
                families.setdefault(name, {})[match["time"]] = header
    return families if any(len(own) > 1 for own in families.values()) else {}


def _stack_times(table: Table, families: Families, corner: str = "") -> Table:
    """`corner` is the header for the times, if the table gives one."""
    written = list(dict.fromkeys(time for own in families.values() for time in own))
    numbered = all(re.fullmatch(r"t\d+", time, re.IGNORECASE) for time in written)
    cells = {time: re.sub(r"(?i)^t ?=? ?", "", time) for time in written}
    # Beside "4 h", the start is often just "0" or "t0".
    cells |= {time: "0 h" for time, cell in cells.items() if cell == "0" and not all(map(is_number, cells.values()))}
    table.log.note(f"{table.place} has a column for each time: {listed(written, 6)}.")
    stacked = _stack(table, families, corner or ("timepoint" if numbered else "time"), cells)
    is_long = "value" in families
    labels = [header for header in stacked.columns if header in table.columns and header not in table.added]
    if is_long or len(set(zip(*(table.columns[header] for header in labels), strict=True))) == len(table.row_numbers):
        return stacked
    # Nothing but its row tells a replicate from the others.
    name = "replicate" if not table.matches("replicate") else "culture id"
    return stacked.with_label(name, [f"row {number}" for number in stacked.row_numbers])


def _stack_cultures(table: Table, free: list[str], keys: Keys) -> Table:
    wells = {well_name(header): header for header in free if well_name(header)}
    if len(wells) > 1:
        name, cultures = WELL, wells
    else:
        others = (h for h in free if not is_named(h, REMARK, SETTING, _INSTRUMENT))
        name, cultures = "culture", {h: h for h in others if any(map(is_number, table.columns[h]))}
        if not keys.across or not cultures:
            return table
    # The reader's temperature and cycle are the same for all wells, and would only be taken for labels.
    aside = [
        header for header in free if header not in cultures.values() and any(map(is_number, table.columns[header]))
    ]
    table.log.note(
        f"{table.place} has a column for each {name}." + (f" Not used: {listed(map(quoted, aside))}." if aside else "")
    )
    table = replace(table, columns={header: cells for header, cells in table.columns.items() if header not in aside})
    families = {keys.across or _guess_od(table): cultures}
    table = replace(_stack(table, families, name, {label: label for label in cultures}), culture_names=name)
    # Replicates may simply have the same header.
    written: list[Cell] = [without_position(label) for label in table.texts(name)]
    is_repeated = len(set(written)) < len(cultures) and not table.matches("condition")
    return table.with_label("condition", written) if is_repeated else table


def _with_named_rows(table: Table) -> Table:
    """The first column names the rows, whether it is headed "Time (h)", as a plate reader has it, or not at all."""
    header, cells = next(iter(table.columns.items()))
    wells = [row for row, cell in enumerate(cells) if well_name(as_text(cell))]
    is_plate = 2 * len(wells) > len(cells)
    if not (is_time_name(header) or header == "column 1" or (is_plate and loose(header) == WELL)):
        return table
    name = WELL if is_plate else "culture"
    if is_plate and len(wells) < len(cells):
        others = (quoted(as_text(cell)) for row, cell in enumerate(cells) if row not in wells)
        table.log.note(f"{table.place}: these rows are no wells, and were not used: {listed(others)}.")
        table = table.take(wells)
    columns = {name if own == header else own: column for own, column in table.columns.items()}
    return replace(table, columns=columns, culture_names=name)


def _check_all_are_times(table: Table, others: list[str]) -> None:
    """A column of readings whose time cannot be read would otherwise pass for a label."""
    for header in others:
        is_nameless = not header[0].isalpha() or is_missing(header) or re.fullmatch(r"column \d+", header)
        if is_nameless and header != "#" and all(is_number(cell) or is_missing(cell) for cell in table.columns[header]):
            raise InputError(
                f"{table.place}: {quoted(header)} is not a time like the other headers. Correct it, or set it to "
                '"ignore" in columns.'
            )


def _measurement(table: Table, keys: Keys, headings: Headings) -> str:
    if keys.across:
        return keys.across
    if table.culture_names == WELL or headings.read(table.title).role:
        return _guess_od(table)
    raise InputError(
        f"{table.place} has a column for each time, but does not say what they hold. Set across to that, with its "
        'unit, as in across = "OD600" or across = "glucose (g/L)".'
    )


def _guess_od(table: Table) -> str:
    if not table.title:
        table.log.guess(
            f'{table.place}: the wells were taken to hold OD. If so, set across = "OD". If not, set across to what '
            "they hold, with its unit."
        )
    return table.title or "OD"


def _stack(table: Table, families: Families, name: str, labels: Mapping[str, str]) -> Table:
    """A row for each row and label. `labels` gives the cell of the new column `name` for each key of a family."""
    taken = {header for own in families.values() for header in own.values()}
    shared = [header for header in table.columns if header not in taken]
    for header in (name, *families):
        if header in shared:
            raise InputError(f"{table.place} runs across the page, and has a column {quoted(header)} too. Rename it.")
    size = len(table.row_numbers)
    check_shape(f"{table.place}, with a row for each sample,", size * len(labels), len(shared) + len(families) + 1)
    columns: dict[str, list[Cell]] = {h: [cell for cell in table.columns[h] for _ in labels] for h in shared}
    columns[name] = [*labels.values()] * size
    for header, own in families.items():
        columns[header] = [table.columns[own[key]][row] if key in own else "" for row in range(size) for key in labels]
    origins = {header: [own.get(key, header) for key in labels] * size for header, own in families.items()}
    numbers = [number for number in table.row_numbers for _ in labels]
    return replace(table, columns=columns, row_numbers=numbers, origins=origins)
