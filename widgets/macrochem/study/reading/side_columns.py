"""Columns that change what the measurements mean: volumes, dilutions, amounts fed and the state of a bottle."""

import re
from collections.abc import Sequence

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.reading.bottle_entries import SWITCHES
from macrochem.study.reading.header_words import PARTS
from macrochem.study.reading.roles import Headings
from macrochem.study.tables.labels import as_text
from macrochem.study.tables.table import Table
from macrochem.study.units.headers import bare_name, unit_of, without_unit
from macrochem.study.units.numerals import is_number
from macrochem.study.units.parsing import per_hour, plain_size, split_quantity
from macrochem.study.wording import loose, quoted

_ADDED = r"\b(fed|added|additions?|supplied|spiked?|bolus|dosed|pulsed?|refeed|(total|cumulative) feed)\b"
_KINDS = {
    "dilution": r"\b(dilution|diluted|dil|df)\b(?! rates?)",
    "sampled": r"^(vol(ume)? )?(sampl(e|ed|ing)|(with)?drawn|removed)( vol(ume)?)?$",
    "evaporated": r"\bevapora|\bwater loss\b",
    "fed": rf"{_ADDED}|\b(feed|feeding|cumulative)\b",
    "vented": r"\b(vented|venting|flushed|purged|released)\b",
    "headspace": r"\b(head ?space|gas) (volume|vol)\b|^head ?space$",
    "volume": r"\b(volume|vol)\b",
    "pressure": r"\b(over)?pressure\b",
    "pH": r"^((start|initial|end|final) )?ph\b",
    "temperature": r"^temp(erature)?\b",
    "scale": r"^units?$|\b(multiplier|factor|correction|blank|background|tare)\b",
}


def side_kind(header: str) -> str:
    """What a column that is no measurement may say about the others; empty if nothing."""
    name, unit = loose(without_unit(header)), unit_of(header)
    if re.fullmatch(r"v[ltf0]?", name) and plain_size(unit, "litre"):
        return "volume"
    if re.fullmatch(r"(total )?(base|acid|alkali|naoh|koh|hcl|titrant|antifoam)( \w+)?", name) and plain_size(
        unit, "litre"
    ):
        return "fed"
    if re.fullmatch(r"((reactor|broth|culture) )?(weight|mass)", name) and unit.lower() == "kg":
        return "volume"
    kind = "" if per_hour(unit) else next((kind for kind, words in _KINDS.items() if re.search(words, name)), "")
    # Without a unit of volume, "sample" is a name.
    return "" if kind == "sampled" and not plain_size(unit, "litre") else kind


def side_names(keys: Keys) -> dict[str, str]:
    """The columns that keys name, each with its use."""
    stated: list[tuple[str, object]] = [("volume", keys.volume), ("growth_rate", keys.growth_rate)]
    stated += [("dilution", entry) for entry in keys.dilution.values() if parse_dilution(entry) is None]
    stated += [("bottle", entry) for key, entry in keys.bottle.items() if key not in SWITCHES]
    stated += [("fed", entry) for feed in keys.fed for key, entry in feed.items() if key not in ("start", "end")]
    stated += [("sampled", keys.sampled), ("evaporated", keys.evaporated)]
    stated += [("off_gas", entry) for entry in keys.off_gas.values()]
    return {name: use for use, name in stated if isinstance(name, str) and not split_quantity(name)}


def side_headers(table: Table, name: str) -> dict[str, str]:
    """The column of this name, or its start and its end, by part. The whole has the part ""."""
    found = dict.fromkeys([""] * len(exact := table.matches(name)), exact[0] if exact else "")
    for header in table.columns:
        words, part = _stem_and_part(header)
        # "feed volume" is a column in its own right, and not the start of "volume".
        is_half = words == loose(bare_name(name)).split() and not re.search(r"\b(feed|inlet|outlet)\b", loose(header))
        if part and (is_half or header in exact):
            found[part] = header
    return found


def _stem_and_part(header: str) -> tuple[list[str], str]:
    """The words of "pressure end (bar)" but for "end", and that part. It is empty unless a start or an end."""
    words = loose(without_unit(header)).split()
    parts = [PARTS[word] for word in words if word in PARTS]
    return ([word for word in words if word not in PARTS], parts[0]) if parts in (["start"], ["end"]) else (words, "")


def side_values(table: Table, name: str, part: str, keys: Keys) -> tuple[np.ndarray, str, str] | None:
    """The numbers, the unit and the header of a named column, as they hold for one part of a change."""
    headers = side_headers(table, name)
    header = headers.get(part) or headers.get("") or headers.get("end") or headers.get("start")
    if header is None:
        return None
    unit = table.entries(keys.units).get(header) or unit_of(header) or table.cell_unit(header)
    return table.numbers(header, unit)[0], unit, header


def litres_by_row(table: Table, name: str, part: str, keys: Keys) -> np.ndarray:
    """NaN in a table without the column."""
    values, unit, _ = side_values(table, name, part, keys) or (np.full(len(table.row_numbers), np.nan), "L", "")
    size = plain_size(unit, "litre")
    if size is None:
        raise InputError(
            f'volume: {quoted(name)} in {table.place} has no unit of volume. Set units = {{{quoted(name)} = "mL"}}.'
        )
    for row in np.flatnonzero(values <= 0).tolist():
        raise InputError(f"{table.at(row, name)} is not a volume above zero. Correct it.")
    return values * size


def parse_dilution(cell: str | float) -> float | None:
    """The number in 10, "10x", "1:10" or "1/10"."""
    text = re.sub(r"^1 ?(?:[:/]|in) ?(?=\d)|^[x×] ?| ?(?:[x×]|-?fold)$", "", as_text(cell).strip().lower())
    number, rest = split_quantity(re.sub(r"^10\^-(\d)$", r"1e-\1", text)) or (0.0, "")
    return number if number > 0 and not rest else None


def dilution_by_row(table: Table, entry: str) -> tuple[np.ndarray, str]:
    """What to multiply each row by, and a phrase that says so."""
    constant = parse_dilution(entry)
    cells: Sequence[str | float] = [constant] if constant else table.columns[table.find(entry, "dilution")]
    read = {cell: parse_dilution(cell) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if cell != "" and read[cell] is None:
            raise InputError(
                f"{table.at(row, entry)}: {quoted(as_text(cell))} is not a dilution. Write 10 for tenfold."
            )
    factors = np.array([read[cell] for cell in cells], dtype=float)
    if (factors < 1).any() and (factors > 1).any():
        raise InputError(
            f"dilution: {quoted(entry)} has numbers both above and below 1. Write 10 for tenfold throughout."
        )
    # A dilution is written either as its factor or as the share of sample in it.
    return (
        (1 / factors, f"divided by {quoted(entry)}")
        if (factors < 1).any()
        else (factors, f"multiplied by {quoted(entry)}")
    )


def fed_compound(header: str, headings: Headings) -> str:
    """The measurement that a header such as "glucose fed (g)" gives the addition of."""
    rest, added = re.subn(_ADDED, " ", loose(without_unit(header)))
    role = headings.read(" ".join(re.sub(r"\b(total|cumulative|cum)\b", "", rest).split())).role if added else None
    return headings.system_name(role) if role and role.species else ""


def has_numbers(table: Table, header: str) -> bool:
    return any(is_number(cell) or parse_dilution(cell) for cell in set(table.columns[header]) - {""})
