"""The entries of the key `bottle`, each a quantity or the name of a column."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from macrochem.chemistry.gases import ZERO_CELSIUS, Numbers
from macrochem.errors import InputError, check_choice
from macrochem.study.units.gases import ATMOSPHERES, LITRES, TEMPERATURES, compact
from macrochem.study.units.parsing import split_quantity
from macrochem.study.wording import fold, quoted

EXAMPLE = 'bottle = {liquid = "50 mL", headspace = "110 mL", temperature = "37 C", pH = 7.0, pressure = "1 atm"}'
SWITCHES = ("vented", "gauge", "gas")  # The entries that are neither a quantity nor a column.

# A column's values by row, its unit and its header, or None if there is no such column.
type ColumnFinder = Callable[[str], tuple[np.ndarray, str, str] | None]

_GAUGE = re.compile(r"gauge|\bgage\b|over[ -]?pressure|(?:bar|psi|pa|atm) ?\(?g\b")
_BASIS_WORDS = re.compile(r"(?:gauge|overpressure|absolute|abs|,|(?<=bar|psi|kpa|hpa|mpa|atm)g|(?<=^pa)g)")


@dataclass(frozen=True)
class _Entry:
    example: str
    units: Mapping[str, tuple[float, float]]  # The scale and offset of each spelling.
    lowest: float
    highest: float
    allowed: str


_VOLUMES = {name: (size, 0.0) for name, size in LITRES.items()}
_PRESSURE = _Entry(
    '"1 atm", or "0.5 bar gauge" for an overpressure',
    {name: (size, 0.0) for name, size in ATMOSPHERES.items()},
    0.05,
    1000.0,
    "an absolute pressure between 0.05 and 1,000 atm",
)
_PER_SALINITY = 0.72 / 35  # Seawater of 35 g/kg has an ionic strength of 0.72 mol/kg.
_SALINITIES = {
    **dict.fromkeys(("g/kg", "g/l", "psu", "ppt", "‰"), (_PER_SALINITY, 0.0)),
    **dict.fromkeys(("m", "mol/l", "mol/kg"), (1.0, 0.0)),
    "%": (10 * _PER_SALINITY, 0.0),
    "mm": (1e-3, 0.0),
}
_ENTRIES = {
    "liquid": _Entry('"50 mL"', _VOLUMES, 1e-9, 1e6, "a volume above zero"),
    "headspace": _Entry('"110 mL"', _VOLUMES, 0.0, 1e6, "a volume of zero or more"),
    "temperature": _Entry('"37 C"', TEMPERATURES, ZERO_CELSIUS - 5, ZERO_CELSIUS + 125, "between -5 and 125 °C"),
    "pH": _Entry("7.0", dict.fromkeys(("", "ph", "-"), (1.0, 0.0)), 0.0, 14.0, "between 0 and 14"),
    "pressure": _PRESSURE,
    "start_pressure": _PRESSURE,
    "salinity": _Entry('"35 g/kg", or an ionic strength like "0.1 M"', _SALINITIES, 0.0, 7.0, "that of a medium"),
}
ALL_BOTTLE_KEYS = (*_ENTRIES, *SWITCHES)


def read_entries(entries: Mapping[str, Any], column: ColumnFinder) -> dict[str, Any]:
    """In litres, kelvin, absolute atm and mol/kg, with all faults in one message. Empty cells of a column stay NaN."""
    given = {"pH" if str(key).lower() == "ph" else key: value for key, value in entries.items() if value is not None}
    lacking = [key for key in ("liquid", "headspace", "temperature") if key not in given]
    faults = [f"bottle: {key} is missing. Give it, such as {key} = {_ENTRIES[key].example}." for key in lacking]
    found: dict[str, Any] = {}
    for key, value in given.items():
        try:
            if re.search("flush|purge|open", str(key)):
                raise InputError("bottle: flushed bottles are not supported. Give the amounts made, in mmol.")
            if check_choice("bottle key", key, ALL_BOTTLE_KEYS) in SWITCHES:
                found[key] = _read_switch(key, value)
            else:
                found[key] = _read_entry(key, value, column, given.get("gauge"))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    found.pop("gauge", None)
    return found


def _read_switch(key: str, value: object) -> object:
    if key == "gas":
        return check_choice("bottle, gas", value, ("dry", "wet"))
    if not isinstance(value, bool):
        raise InputError(f"bottle, {key}: {quoted(value)} is not true or false. Write {key} = true, with no quotes.")
    return value


def _read_entry(key: str, value: object, column: ColumnFinder, gauge: bool | None) -> Numbers:
    entry, place = _ENTRIES[key], f"bottle, {key}: {quoted(value)}"

    def spelling(unit: str) -> str:
        return _BASIS_WORDS.sub("", compact(unit)) if entry is _PRESSURE else compact(unit)

    number, unit = _number_and_unit(value)
    numbers: Numbers = number
    header = ""
    if spelling(unit) not in entry.units or math.isnan(number):
        named = column(value) if isinstance(value, str) else None
        if named is None:
            raise InputError(f"{place} is not understood. Give it like {entry.example}, or name a column.")
        numbers, unit, header = named
        if spelling(unit) not in entry.units:
            raise InputError(f"{place} needs a unit in its header, like that of {entry.example}.")
    scale, offset = entry.units[spelling(unit)]
    if entry is _PRESSURE and _is_gauge(fold(f"{header} {unit}").replace("_", " "), gauge, place):
        offset = 1.0
    converted = numbers * scale + offset
    if np.any(wrong := (converted < entry.lowest) | (converted > entry.highest)):
        cell = f" holds {np.extract(wrong, numbers)[0]:g}, which" if np.ndim(numbers) else ""
        remedy = " If it is the pressure above the air's, set bottle = {gauge = true}." * (
            entry is _PRESSURE and not offset
        )
        raise InputError(f"{place}{cell} is not {entry.allowed}. Give it like {entry.example}.{remedy}")
    return converted


def _is_gauge(words: str, stated: bool | None, place: str) -> bool:
    """A pressure's own words come before the entry `gauge`, so that one of two pressures can be absolute."""
    if re.search(r"\babs|bara|psia", words):
        return False
    if _GAUGE.search(words) and stated is False:
        raise InputError(f"{place} is called a gauge pressure, but gauge is false. Leave gauge out.")
    return bool(stated or _GAUGE.search(words))


def _number_and_unit(value: object) -> tuple[float, str]:
    """NaN where there is no number."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str):
        return math.nan, ""
    text = value.strip().replace("−", "-")
    number, unit = split_quantity(text.removeprefix("-")) or (math.nan, "")
    return -number if text.startswith("-") else number, unit
