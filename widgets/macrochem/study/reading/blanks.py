"""Wells or tubes of medium alone, whose OD is taken off that of the cultures."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.rows import Rows
from macrochem.study.tables.names import REPLICATE, is_named
from macrochem.study.tables.table import Table
from macrochem.study.wording import fold, listed, quoted

_BLANK = re.compile(r"(blank|blk|medi(um|a)([ _-](only|blank))?)[ _#-]*\d*")


def blank_rows(rows: Rows, keys: Keys) -> np.ndarray:
    """Those that `blank` picks or, if no key picks any, the wells of a plate that are called blank."""
    if keys.blank or keys.control:
        return rows.select(keys.blank, "blank")
    masks = []
    for table in rows.tables:
        is_across = bool(table.origins and table.culture_names)
        labels = [table.texts(h) for h in (table.culture_names, *table.added)] if is_across else []
        blanks = {text for own in labels for text in set(own) if _BLANK.fullmatch(fold(text))}
        masks.append([any(own[row] in blanks for own in labels) for row in range(len(table.row_numbers))])
    return np.concatenate(masks).astype(bool)


def subtract_blanks(rows: Rows, columns: Sequence[Sequence[Column]], blank: np.ndarray, keys: Keys, log: Log) -> Rows:
    """The rows without the blanks, unless those are controls too."""
    if not blank.any():
        return rows
    if not any(column.role and column.role.kind == "od" for own in columns for column in own):
        raise InputError("blank: no column is an OD. To correct the compounds by such rows, name them in control.")
    if blank.all():
        raise InputError("blank: it picks every row, so no culture is left. Make it pick fewer.")
    masks = np.split(blank, rows.offsets[1:])
    tables = [_subtract(*own, log) for own in zip(rows.tables, columns, masks, strict=True)]
    return Rows(tables).take(~blank | rows.select(keys.control, "control"))


def _subtract(table: Table, columns: Sequence[Column], blank: np.ndarray, log: Log) -> Table:
    labels = {c.header: np.array(table.texts(c.header)) for c in columns if not (c.role or c.use or c.reason)}
    # A blank serves the cultures that share its time, medium or plate: whatever has a blank for each of its values.
    shared = [h for h, own in labels.items() if not is_named(h, REPLICATE) and set(own[~blank]) <= set(own[blank])]
    groups = list(zip(*(labels[header] for header in shared), strict=True)) or [()] * len(blank)
    blanks = {}
    for header in (column.header for column in columns if column.role and column.role.kind == "od"):
        values = table.numbers(header)[0]
        by_group: dict[tuple[str, ...], list[float]] = {}
        for row in np.flatnonzero(blank & np.isfinite(values)).tolist():
            by_group.setdefault(groups[row], []).append(values[row])
        if not by_group:
            log.warn(f"{table.place}, {quoted(header)}: no blank has a reading, so none was subtracted.")
            continue
        # The median passes over one contaminated well among several.
        medians = {group: float(np.median(own)) for group, own in by_group.items()}
        usual = float(np.median(list(medians.values())))
        blanks[header] = [medians.get(group, usual) for group in groups]
        varied = [quoted(name) for name in shared if len(set(labels[name])) > 1]
        within = f" with the same {listed(varied)}" if varied else ""
        log.note(f"The median of the blanks{within}, about {usual:.3g}, was taken off {quoted(header)}.")
        if max(medians.values()) > 2 * min(medians.values()) > 0.02:
            log.warn(
                f"The blanks of {quoted(header)} run from {min(medians.values()):.3g} to {max(medians.values()):.3g}. "
                "If one is contaminated, leave it out with exclude."
            )
    return replace(table, blanks=blanks)
