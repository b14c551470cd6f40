"""What one table says about a culture, such as its strain or its volume, holds in the other tables too."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.tables.labels import as_shown
from macrochem.study.tables.names import counts_samples, is_time_name, names_cultures, well_name
from macrochem.study.tables.table import Table
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import listed, loose, quoted


def share_labels(
    tables: Sequence[Table], columns: Sequence[Sequence[Column]], keys: Keys, log: Log
) -> tuple[list[Table], list[list[Column]]]:
    """Look up the columns that a table lacks in the others. A table with no measurement only lends its columns."""
    shared, described = _with_one_time(tables, keys), [list(own) for own in columns]
    measures = [{column.role.name for column in own if column.role} for own in columns]
    for target in range(len(tables)):
        for donor, lender in enumerate(tables):
            if not measures[target] or (measures[donor] & measures[target]):
                continue
            named = {h for name in keys.named_columns for h in lender.matches(name)}
            # Without a condition, any label may be one. Files that were joined before keep their meaning.
            any_label = keys.condition is None and (not measures[donor] or bool(lender.added))
            for column in columns[donor]:
                wanted = column.header in named or column.use or (any_label and not column.reason)
                if is_time_name(column.header):
                    # A sheet may only number its samples, and leave their times to another.
                    wanted = not counts_samples(column.header) and _only_counts(shared[target])
                if column.role or not wanted or shared[target].matches(column.header):
                    continue
                if found := _look_up(shared[target], lender, columns[donor], column.header, keys):
                    shared[target] = shared[target].with_label(column.header, found[0])
                    described[target].append(column)
                    log.note(f"{quoted(column.header)} was looked up in {lender.place}, by {listed(found[1])}.")
    for position, table in enumerate(tables):
        if not measures[position] and len(shared[position].row_numbers):
            lent = any(set(table.columns) & set(other.added) - set(table.added) for other in shared)
            if not lent:
                log.warn(f"{table.place} has no column of measurements, and was not used.")
    kept = [position for position, own in enumerate(measures) if own]
    return [shared[position] for position in kept], [described[position] for position in kept]


def _with_one_time(tables: Sequence[Table], keys: Keys) -> list[Table]:
    """One table's "hours" is another's "Time (d)". A count of samples is neither, if another table has both."""
    times = [sorted(filter(is_time_name, table.columns), key=counts_samples) for table in tables]
    if any(len(own) > 1 and counts_samples(own[-1]) for own in times):
        times = [[header for header in own if not counts_samples(header)] for own in times]
    name = next(iter([*keys.time[-1:], *chain(*times)]), "")
    return [
        replace(table, aliases={**table.aliases, loose(name): own[0]})
        if name and len(own) == 1 and not table.matches(name) and is_time_name(name)
        else table
        for table, own in zip(tables, times, strict=True)
    ]


def _only_counts(table: Table) -> bool:
    times = list(filter(is_time_name, table.columns))
    return bool(times) and all(map(counts_samples, times))


def _key(cell: Cell) -> str:
    """The wells A1 and A01 are one."""
    return well_name(text := as_shown(cell)) or text


def _look_up(
    table: Table, lender: Table, columns: Sequence[Column], header: str, keys: Keys
) -> tuple[list[Cell], list[str]] | None:
    common = [c.header for c in columns if not c.role and len(table.matches(c.header)) == 1]
    stated = {h for name in (*(keys.culture or ()), *(keys.condition or ())) for h in lender.matches(name)}
    names = [h for h in common if h in stated or names_cultures(h)]
    for by in (names, [*names, *filter(is_time_name, common)]):
        values: dict[tuple[str, ...], set[Cell]] = {}
        for row, cell in enumerate(lender.columns[header]):
            if cell != "":
                values.setdefault(tuple(_key(lender.columns[h][row]) for h in by), set()).add(cell)
        if by and all(len(found) == 1 for found in values.values()):
            own = zip(*(map(_key, table.columns[table.matches(h)[0]]) for h in by), strict=True)
            return [next(iter(values.get(key, [""]))) for key in own], by
    return None
