"""Long tables, which have a row for each reading."""

from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.limits import MAX_COLUMNS, check_shape
from macrochem.study.reading.header_words import PARTS, SPREAD_WORDS
from macrochem.study.reading.roles import IGNORE, LONG_ROLES, Headings
from macrochem.study.tables.labels import as_text
from macrochem.study.tables.table import Table
from macrochem.study.units.headers import bare_name
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import fold, loose, quoted

LONG_NAMES = {
    "quantity": ("quantity", "compound", "analyte", "metabolite", "variable", "measurement", "parameter"),
    "value": ("value", "result", "reading", "concentration", "conc", "amount", "change", "delta"),
    "unit": ("unit", "units"),
}


def long_columns(table: Table, keys: Keys, headings: Headings) -> dict[str, str]:
    """The headers of the quantity, value (or start and end) and unit columns. Empty for a wide table."""
    declared = {header: fold(role) for header, role in table.entries(keys.columns).items()}
    found = {role: header for header, role in declared.items() if role in LONG_ROLES}
    stated = bool(found)
    free = [header for header in table.columns if header not in declared]
    for role in ("value", "unit"):
        named = [header for header in free if loose(bare_name(header)) in LONG_NAMES[role]]
        named = named or [header for header in free if role == "value" and loose(bare_name(header)) == "mean"]
        if len(named) == 1:
            found.setdefault(role, named[0])
    pair = {PARTS.get(loose(bare_name(header))): header for header in table.columns if declared.get(header) != IGNORE}
    if "start" in pair and "end" in pair and found.get("value") in (None, pair["start"], pair["end"]):
        found.pop("value", None)
        found |= {"start": pair["start"], "end": pair["end"]}
    has_values = "value" in found or "end" in found
    spreads = [header for header in free if loose(bare_name(header)) in SPREAD_WORDS]
    if "value" in found and len(spreads) == 1:
        found["sd"] = spreads[0]
    is_wide = any(headings.read(h).role for h in free) or set(declared.values()) - {IGNORE, *LONG_ROLES}
    if has_values and "quantity" not in found and (stated or not is_wide):
        renamed = {loose(name) for name in keys.columns}
        for header in sorted(free, key=lambda header: loose(header) not in LONG_NAMES["quantity"]):
            texts = {cell for cell in table.columns[header] if isinstance(cell, str)}
            if header in found.values() or len(texts) > MAX_COLUMNS:
                continue
            if any(headings.read(text).role or loose(text) in renamed for text in texts):
                found["quantity"] = header
                break
    if has_values and "quantity" in found:
        return found
    if stated:
        raise InputError(
            f"columns: {table.place} needs both a quantity and a value column to be read as a long table. "
            'Write, for example, columns = {analyte = "quantity", result = "value"}.'
        )
    return {}


def widen(table: Table, found: dict[str, str], headings: Headings) -> Table:
    """Give each quantity a column of its own. The rows stay apart until their cultures are known."""
    columns = {header: cells for header, cells in table.columns.items() if header not in found.values()}
    size = len(table.row_numbers)
    units = table.columns[found["unit"]] if "unit" in found else [""] * size
    wide: dict[str, list[Cell]] = {}
    for part in (part for part in ("value", "start", "end", "sd") if part in found):
        shared_unit = headings.read(found["value" if part == "sd" else part]).unit
        for row, value in enumerate(table.columns[found[part]]):
            if value == "":
                continue
            name = as_text(table.columns[found["quantity"]][row])
            if not name:
                raise InputError(
                    f"{table.at(row, found['quantity'])} is empty. Say what {quoted(value)} is a value of."
                )
            heading = headings.read(name)
            # "Concentration (mM)" above the values does not apply to the OD among them.
            inherits = not heading.unit and (heading.role is None or heading.role.kind == "compound")
            unit = as_text(units[row]).strip("-") or (shared_unit if inherits else "")
            header = name + (f" {part}" if part != "value" else "") + (f" ({unit})" if unit else "")
            if header not in wide:
                check_shape(f"{table.place}, with a column for each quantity,", size, len(wide) + 1)
                wide[header] = [""] * size
            wide[header][row] = value
    return replace(table, columns=columns | wide, long_columns={header: role for role, header in found.items()})
