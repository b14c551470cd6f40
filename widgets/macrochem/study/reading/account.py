"""What became of every column: the account shown to the user, and the covariates."""

from collections.abc import Sequence
from dataclasses import replace

from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.design import Design
from macrochem.study.reading.roles import identity
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.reading.side_columns import side_kind
from macrochem.study.reading.spreads import without_spread
from macrochem.study.study import ColumnReading
from macrochem.study.tables.table import Table
from macrochem.study.units.headers import bare_name, unit_of
from macrochem.study.units.numerals import is_number
from macrochem.study.units.parsing import parse_unit
from macrochem.study.wording import listed, loose, quoted

type Value = str | float | None


def describe_columns(rows: Rows, measured: Measured, design: Design, keys: Keys, log: Log) -> tuple[ColumnReading, ...]:
    readings = []
    doubts: dict[str, list[str]] = {}
    near_misses = {column.header for columns in measured.columns for column in columns if column.resembles}
    units = {measurement.pool or measurement.name: measurement.unit for measurement in measured.measurements}
    for table, columns in zip(rows.tables, measured.columns, strict=True):
        readings += [ColumnReading(header, role) for header, role in table.long_columns.items()]
        uses = _uses(table, design, keys)
        for column in columns:
            use = uses.get(column.header) or column.use
            if column.role:
                if column.caution:
                    log.guess(column.caution)
                kept = units.get(identity(column.role), column.unit)
                remarks = [
                    f"Converted to {kept}." if kept and kept != column.unit else "",
                    f"Also the {use}." if use else "",
                    f"From {table.place}." if len(rows.tables) > 1 else "",
                ]
                readings.append(
                    ColumnReading(column.header, str(column.role), column.unit, " ".join(filter(None, remarks)))
                )
            elif column.sd_of:
                readings.append(ColumnReading(column.header, "sd", column.unit, f"Of {quoted(column.sd_of)}."))
            elif use:
                readings.append(ColumnReading(column.header, use, column.unit))
            elif column.header not in table.added:
                if not column.reason and _is_unnamed_reading(table, column.header):
                    column = replace(column, reason="It has the unit of a measurement, but names none.")
                    near_misses.add(column.header)
                reason = column.reason or "Not a measurement."
                readings.append(ColumnReading(column.header, "ignored", column.unit, reason, column.unused_compound))
                if column.reason and not column.declared:
                    doubts.setdefault(column.reason, []).append(column.header)
    for reason, headers in doubts.items():
        text = f"Not used: {listed(map(quoted, dict.fromkeys(headers)))}. {reason}"
        if near_misses.isdisjoint(headers):
            log.note(text)
        else:
            log.guess(text + ("" if "To use it" in reason else ' Give it a role, or "ignore", in columns.'))
    return tuple(dict.fromkeys(readings))


def covariates(
    rows: Rows, measured: Measured, design: Design, cultures: Sequence[Culture]
) -> tuple[dict[str, tuple[Value, ...]], tuple[str, ...]]:
    """The columns that are not measurements and have one value in each culture, named without their units.

    With them come the names of those that make the condition.
    """
    stacked: dict[str, list[Value]] = {}
    names: dict[str, str] = {}
    for table, offset, columns in zip(rows.tables, rows.offsets, measured.columns, strict=True):
        conditions = {table.find(name, "condition"): name for name in design.condition}
        blocks = table.matches(design.block) if design.block else []
        # These come first, so that they keep their short names.
        for column in sorted(columns, key=lambda column: column.header not in (*conditions, *blocks)):
            if (column.role or column.sd_of) and column.header not in conditions:
                continue
            short = bare_name(conditions.get(column.header, column.header))
            if design.block and column.header in blocks and column.header not in conditions:
                short = design.block  # The fit looks it up by the name that the key gives it.
            name = names.setdefault(loose(column.header), column.header if short in stacked else short)
            values = table.covariate(column.header)
            stacked.setdefault(name, [None] * rows.size)[offset : offset + len(values)] = values
    members = [culture.rows.tolist() for culture in cultures]
    result = {}
    for name, values in stacked.items():
        distinct = [{values[row] for row in own} - {None} for own in members]
        if any(distinct) and all(len(found) <= 1 for found in distinct):
            result[name] = tuple(next(iter(found), None) for found in distinct)
    factors = tuple(names[loose(rows.tables[0].find(name, "condition"))] for name in design.condition)
    for position, name in enumerate(factors):
        # A label such as "blank" on a control row must not turn the cultures' numbers into text.
        levels = Table("", {name: [culture.levels[position] for culture in cultures]}, [0] * len(cultures), ".")
        result[name] = tuple(levels.covariate(name))
    return result, factors


def _is_unnamed_reading(table: Table, header: str) -> bool:
    unit = parse_unit(unit_of(header))
    is_yield = unit and unit.per == "gram" and not unit.rate
    if not (unit and unit.counted) or is_yield or side_kind(header) or without_spread(header)[0] is not None:
        return False
    # What was supplied has a few levels, and what was measured has many.
    cells = [cell for cell in table.columns[header] if is_number(cell)]
    return 2 * len(set(cells)) > len(cells) > 1 and len(set(cells)) > 1


def _uses(table: Table, design: Design, keys: Keys) -> dict[str, str]:
    named = {
        **{key: tuple(getattr(keys, key)) for key in ("where", "exclude", "feed", "control", "blank", "split")},
        "culture": design.culture,
        "block": [design.block] if design.block else [],
        "time": (*design.date, design.time) if design.time else design.steady,
        "condition": design.condition,
    }
    return {header: use for use, names in named.items() for name in names for header in table.matches(name)}
