"""A plate drawn as a grid, with the rows A to H and the columns 1 to 12, as a table with a row for each well."""

from dataclasses import replace
from string import ascii_uppercase

from macrochem.study.tables.books import trimmed
from macrochem.study.tables.labels import as_text
from macrochem.study.tables.names import WELL, names_cultures
from macrochem.study.tables.source import Grid
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import fold

_WIDTHS = (3, 4, 6, 8, 12, 24)  # Of the plates that are made, from 6 wells to 384.
_WIDEST_TITLE = 4  # Cells. A wider row belongs to some other table.


def list_wells(grid: Grid) -> Grid:
    """Each map on the sheet becomes a column, named by its corner or its title. Any other grid is returned as it is."""
    columns: dict[str, dict[str, Cell]] = {}
    numbers: dict[str, int] = {}
    mapped: set[int] = set()  # The positions of the rows that belong to a map.
    for top, (_, cells) in enumerate(grid.rows):
        corner = _corner(cells)
        if corner is None:
            continue
        lettered = zip(ascii_uppercase[:16], grid.rows[top + 1 : top + 17], strict=False)
        wells: dict[str, Cell] = {}
        title = [cell for cell in grid.rows[top - 1][1] if cell != ""] if top and top - 1 not in mapped else []
        for letter, (number, row) in lettered:
            if row[corner : corner + 1] not in ([letter], [letter.lower()]):
                break
            own = {f"{letter}{i}": cell for i, cell in enumerate(row[corner + 1 : len(trimmed(list(cells)))], 1)}
            wells |= own
            numbers = dict.fromkeys(own, number) | numbers
            mapped |= {top, top + 1 + ascii_uppercase.index(letter)}
        if "B1" in wells:
            name = "" if fold(as_text(cells[corner])) in (WELL, "row", "<>") else as_text(cells[corner])
            name = name or (as_text(title[0]) if len(title) == 1 else "") or "condition"
            columns[f"{name} {len(columns) + 1}" if name in columns else name] = wells
    # A plate reader's export may end on a map of its own results.
    others = (cells for position, (_, cells) in enumerate(grid.rows) if position not in mapped)
    if not columns or any(sum(cell != "" for cell in cells) > _WIDEST_TITLE for cells in others):
        return grid
    listed = [(number, [well, *(own.get(well, "") for own in columns.values())]) for well, number in numbers.items()]
    note = f"{grid.place} was read as a map of a plate, which gives {' and '.join(columns)} by well."
    return replace(grid, rows=[(0, [WELL, *columns]), *listed], separator=None, notes=(*grid.notes, note), is_bare=True)


def _corner(cells: list[Cell]) -> int | None:
    """The position before the 1, if this row numbers a plate's columns."""
    last = len(trimmed(list(cells)))
    width = as_text(cells[last - 1])
    if not (width.isdecimal() and int(width) in _WIDTHS and int(width) < last):
        return None
    corner = last - int(width) - 1
    if list(map(as_text, cells[corner + 1 : last])) != [str(number) for number in range(1, int(width) + 1)]:
        return None
    # Flasks A, B and C on days 1, 2 and 3 are no plate.
    name = as_text(cells[corner])
    is_table = any(cell != "" for cell in cells[:corner]) or (
        names_cultures(name) and fold(name) not in (WELL, "strain")
    )
    return None if is_table else corner
