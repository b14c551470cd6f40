"""Names such as WT-1, which hold both the condition and the replicate."""

import re
from collections.abc import Sequence

from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.condition_column import condition_candidates
from macrochem.study.reading.cultures import UNINOCULATED
from macrochem.study.reading.design import free_columns
from macrochem.study.reading.rows import Rows
from macrochem.study.tables.names import IDENTIFIER, REPLICATE, TREATMENT, is_named, is_time_name
from macrochem.study.tables.splitting import split_column
from macrochem.study.wording import fold, quoted

_PACKED = re.compile(r"(.*[^\W\d_].*?)[-_ ]+(?:(?:[Rr]ep|[Rr])?\d{1,2}|[A-Ha-h])")
_PARTS = ("strain", "replicate")


def split_packed_names(
    rows: Rows, columns: list[list[Column]], keys: Keys, log: Log
) -> tuple[Rows, list[list[Column]]]:
    """Split such names if nothing else could be the condition. If they are called the condition, only warn."""
    if keys.split or keys.growth_rate or any(table.matches("replicate") for table in rows.tables):
        return rows, columns
    free = [h for h in free_columns(rows, columns, keys) if not is_time_name(h) and h != keys.block]
    packed = [h for h in (free if keys.condition is None else keys.condition) if _is_packed(rows, h)]
    if not packed:
        return rows, columns
    header, parts = packed[0], _PARTS
    advice = f'set split = {{{quoted(header)} = ["{parts[0]}", "{parts[1]}"]}} and condition = "{parts[0]}"'
    if keys.condition is not None or fold(header) == "condition":
        if _is_unreplicated(rows, header, free):
            log.warn(f"Each name in {quoted(header)} is a condition of its own. If they end in a replicate, {advice}.")
        return rows, columns
    taken = any(set(table.matches(parts[0])) - {header} for table in rows.tables)
    if taken or set(condition_candidates(rows, free)) - {header} or not _is_unreplicated(rows, header, free):
        return rows, columns
    log.warn(f"The names in {quoted(header)} were split into a strain and a replicate. If that is right, {advice}.")
    tables = [split_column(table, table.find(header, "split"), parts) for table in rows.tables]
    added = (
        [Column(name) for name in new.columns if name not in old.columns]
        for old, new in zip(rows.tables, tables, strict=True)
    )
    return Rows(tables), [own + new for own, new in zip(columns, added, strict=True)]


def _is_packed(rows: Rows, header: str) -> bool:
    if not is_named(header, REPLICATE, IDENTIFIER, TREATMENT) or not all(
        table.matches(header) for table in rows.tables
    ):
        return False
    names = {text for text in rows.texts(header, "split") if not UNINOCULATED.search(fold(text))}
    matches = [_PACKED.fullmatch(name) for name in names]
    stems = {match[1] for match in matches if match and not is_named(match[1], REPLICATE)}
    return all(matches) and 1 < len(stems) <= len(names) / 2


def _is_unreplicated(rows: Rows, header: str, free: Sequence[str]) -> bool:
    """Whether each name is that of one culture. Strains may well be called PA-1 and PA-2."""
    flasks = [other for other in free if other != header and is_named(other, REPLICATE)]
    over_time = any(map(is_time_name, rows.tables[0].columns)) or len(rows.tables) > 1
    return rows.groups([header]) == (rows.groups([header, *flasks]) if over_time else rows.size)
