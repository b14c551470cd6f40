"""Say so when a column may change what the measurements mean, and the study file does not say how."""

from collections.abc import Sequence

import numpy as np

from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.design import Design
from macrochem.study.reading.header_words import PARTS
from macrochem.study.reading.roles import Headings
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.reading.side_columns import fed_compound, has_numbers, parse_dilution, side_kind
from macrochem.study.study import Study
from macrochem.study.units.headers import bare_name
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import fold, listed, loose, quoted

_LOSSES = {"sampled": "the volume drawn after each reading", "evaporated": "the running volume lost as water"}


def check_side_columns(
    rows: Rows,
    measured: Measured,
    design: Design,
    cultures: Sequence[Culture],
    keys: Keys,
    headings: Headings,
    log: Log,
) -> None:
    stated = {fold(key): entry for key, entry in keys.bottle.items()}
    for table, offset, columns in zip(rows.tables, rows.offsets, measured.columns, strict=True):
        named = {header for name in keys.named_columns for header in table.matches(name)}
        conditions = {header for name in design.condition for header in table.matches(name)}
        for column in columns:
            header, cells = column.header, table.columns[column.header]
            kind = "" if column.role or column.use or column.declared else side_kind(header)
            if not kind or not set(cells) - {""} or not (kind in ("scale", "vented") or has_numbers(table, header)):
                continue
            name, varies = quoted(header), len(set(cells) - {""}) > 1
            ignore = f'set columns = {{{name} = "ignore"}}'
            moves = design.time is not None and _moves(cells, offset, cultures)
            if kind == "fed" and "%" not in header and (moves or header not in named | conditions):
                _check_fed(header, fed_compound(header, headings), moves, ignore, log)
            elif kind == "dilution" and header not in named and {parse_dilution(c) for c in set(cells) - {""}} != {1}:
                example = next((m.name for m in measured.measurements if m.kind in ("od", "cells")), "compounds")
                log.warn(
                    f"{name} was not applied. If some readings are of diluted samples, say which, as in dilution = "
                    f"{{{example} = {name}}}. If they are corrected already, {ignore}."
                )
            elif kind == "volume" and measured.basis.per != "gram":
                is_half = any(PARTS.get(word) == "end" for word in loose(bare_name(header)).split())
                if (
                    (moves and not isinstance(keys.volume, str))
                    or is_half
                    or (varies and keys.volume and not isinstance(keys.volume, str))
                ):
                    log.warn(
                        f"{name} was not used, so the volume was taken as constant. If it is the culture's volume, "
                        f"set volume = {quoted('volume' if is_half else header)}. If not, {ignore}."
                    )
            elif kind == "scale" and header not in named | conditions:
                log.warn(f"{name} was not applied to the readings. Apply it in the table or in units, or {ignore}.")
            elif kind in _LOSSES and not getattr(keys, kind):
                log.warn(f"{name} was not used. If it is {_LOSSES[kind]}, set {kind} = {name}. If not, {ignore}.")
            elif kind == "vented" and keys.bottle and not keys.bottle.get("vented"):
                log.warn(
                    f"{name} suggests that gas was let out, and what left is missed. If the bottles were vented after "
                    f"each reading, set bottle = {{vented = true}}. If not, {ignore}."
                )
            elif varies and fold(kind) in stated and header not in named - conditions:
                log.warn(
                    f"{name} was not used: bottle gives one {kind} for all rows. To use the column, write {kind} = "
                    f"{name} in bottle. Otherwise {ignore}."
                )


def check_growth_rates(study: Study, log: Log) -> None:
    """The yield changes with the growth rate, so cultures at different rates are no replicates."""
    rates = np.array(study.growth_rates)
    by_condition = {name: rates[study.condition_index == i] for i, name in enumerate(study.conditions) if rates.size}
    if mixed := [name for name, own in by_condition.items() if own.max() > 1.25 * own.min()]:
        log.warn(
            f"Cultures of {listed(map(quoted, mixed), 3)} differ in growth rate by over a quarter, and were taken as "
            "replicates. To keep them apart, add the column of growth rates in condition."
        )


def _check_fed(header: str, compound: str, moves: bool, ignore: str, log: Log) -> None:
    name = quoted(header)
    if compound and moves:
        log.refuse(
            f"{name} says that {compound} was added during growth, so the fall in its level is not what was used. If "
            f'it is the running total fed, set columns = {{{name} = "{compound}_fed"}}, and set volume to the '
            f"culture's volume or its column. If not, {ignore}.",
            blocking=False,
        )
    elif compound:
        log.warn(
            f'{name} was not used. If it was there at the start, set columns = {{{name} = "{compound}_start"}}; if it '
            f'was added during growth, "{compound}_fed". If the changes allow for it, {ignore}.'
        )
    else:
        log.warn(
            f"{name} was not used. If it is the running volume of a feed, say what that holds, if anything: set fed = "
            f'{{volume = {name}, glucose = "100 g/L"}}. If not, {ignore}.'
        )


def _moves(cells: Sequence[Cell], offset: int, cultures: Sequence[Culture]) -> bool:
    """Whether a column changes within some culture. An empty cell above a number may well mean none."""
    own = ([cells[row - offset] for row in c.rows.tolist() if 0 <= row - offset < len(cells)] for c in cultures)
    return any(len(set(values) - {""}) > 1 or (values[:1] == [""] and any(values)) for values in own)
