"""Long tables, which have a row for each reading."""

from dataclasses import replace

from macrochem.errors import InputError
from macrochem.study.keys import Keys
from macrochem.study.limits import check_shape
from macrochem.study.numerals import Cell
from macrochem.study.roles import IGNORE, LONG_ROLES, Headings, bare_name
from macrochem.study.tables.table import Table, as_text, loose
from macrochem.study.wording import fold, quoted

LONG_NAMES = {
    "quantity": ("quantity", "compound", "analyte", "metabolite", "variable", "measurement", "parameter"),
    "value": ("value", "result", "reading", "concentration", "conc", "amount", "change", "delta"),
    "unit": ("unit", "units"),
}


def long_columns(table: Table, keys: Keys, headings: Headings) -> dict[str, str]:
    """The headers of the quantity, value and unit columns, by role. Empty for a wide table."""
    declared = {header: fold(role) for name, role in keys.columns.items() for header in table.matches(name)}
    found = {role: header for header, role in declared.items() if role in LONG_ROLES}
    stated = bool(found)
    free = [header for header in table.columns if header not in declared]
    for role in ("value", "unit"):
        named = [header for header in free if loose(bare_name(header)) in LONG_NAMES[role]]
        if len(named) == 1:
            found.setdefault(role, named[0])
    if "value" in found and "quantity" not in found:
        has_wide = any(headings.read(h).role for h in free) or set(declared.values()) - {IGNORE, *LONG_ROLES}
        for header in sorted(free, key=lambda header: loose(header) not in LONG_NAMES["quantity"]):
            texts = list({cell for cell in table.columns[header] if isinstance(cell, str)})
            if header in found.values() or len(texts) > 1000 or (has_wide and not stated):
                continue
            renamed = {loose(name) for name in keys.columns}
            if any(headings.read(text).role or loose(text) in renamed for text in texts):
                found["quantity"] = header
                break
    if "quantity" in found and "value" in found:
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
    shared_unit = headings.read(found["value"]).unit
    spellings: dict[tuple[str, str], str] = {}
    wide: dict[str, list[Cell]] = {}
    for row, (cell, unit, value) in enumerate(
        zip(table.columns[found["quantity"]], units, table.columns[found["value"]], strict=True)
    ):
        if value == "":
            continue
        name = as_text(cell)
        if not name:
            raise InputError(f"{table.at(row, found['quantity'])} is empty. Say what {quoted(value)} is a value of.")
        if (name, as_text(unit)) not in spellings:
            heading = headings.read(name)
            is_compound = heading.role is None or heading.role.kind == "compound"
            text = as_text(unit).strip("-") or (shared_unit if is_compound and not heading.unit else "")
            spellings[name, as_text(unit)] = f"{name} ({text})" if text else name
        header = spellings[name, as_text(unit)]
        if header not in wide:
            check_shape(f"{table.place}, with a column for each quantity,", size, len(wide) + 1)
            wide[header] = [""] * size
        wide[header][row] = value
    return replace(table, columns=columns | wide, long_columns={header: role for role, header in found.items()})
