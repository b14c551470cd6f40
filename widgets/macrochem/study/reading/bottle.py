"""A closed bottle: from a reading of its headspace or of its liquid to what the whole bottle holds.

Under a partial pressure p, a litre of liquid holds p S mmol of a gas in all its dissolved forms, and the headspace
above that litre holds p V_gas / (V_liquid R T). Any one reading gives p, and so the sum of the two.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from macrochem.chemistry.gases import GAS_CONSTANT, ZERO_CELSIUS, Numbers, gases
from macrochem.chemistry.species import Species
from macrochem.errors import InputError, check_choice
from macrochem.study.units.gases import ATMOSPHERES, LITRES, GasUnit, compact, says_dissolved
from macrochem.study.units.parsing import split_quantity
from macrochem.study.wording import quoted

BOTTLE_KEYS = ("liquid", "headspace", "temperature", "pH", "pressure")
EXAMPLE = 'bottle = {liquid = "50 mL", headspace = "110 mL", temperature = "37 C", pH = 7.0, pressure = "1 atm"}'
VENTED = "Bottles that were vented, flushed or topped up with gas are not supported: give the amounts made, in mmol."

# More than a serum bottle stands, in atm. A stated pressure raises it.
_MOST_PRESSURE = 5.0

# A column's values by row and the unit in its header, or None if there is no such column.
type ColumnFinder = Callable[[str], tuple[np.ndarray, str] | None]


@dataclass(frozen=True)
class _Entry:
    example: str
    units: Mapping[str, tuple[float, float]]  # The scale and offset of each spelling.
    lowest: float
    highest: float
    allowed: str


_VOLUMES = {name: (size, 0.0) for name, size in LITRES.items()}
_ENTRIES = {
    "liquid": _Entry('"50 mL"', _VOLUMES, 1e-9, 1e6, "a volume above zero"),
    "headspace": _Entry('"110 mL"', _VOLUMES, 0.0, 1e6, "a volume of zero or more"),
    "temperature": _Entry(
        '"37 C"',
        {
            **dict.fromkeys(("", "c", "oc", "degc", "celsius"), (1.0, ZERO_CELSIUS)),
            **dict.fromkeys(("f", "degf"), (5 / 9, ZERO_CELSIUS - 160 / 9)),
            "k": (1.0, 0.0),
        },
        ZERO_CELSIUS - 5,
        ZERO_CELSIUS + 125,
        "between -5 and 125 °C",
    ),
    "pH": _Entry("7.0", dict.fromkeys(("", "ph", "-"), (1.0, 0.0)), 0.0, 14.0, "between 0 and 14"),
    "pressure": _Entry(
        '"1 atm", or "0.5 bar gauge" for an overpressure',
        {
            name + gauge: (size, 1.0 if gauge else 0.0)
            for name, size in ATMOSPHERES.items()
            for gauge in ("", "g", "gauge", "overpressure")
        },
        0.05,
        1000.0,
        "an absolute pressure between 0.05 and 1,000 atm",
    ),
}


@dataclass(frozen=True, eq=False)
class Conversion:
    """A reading times `factor` is mmol in the whole bottle per litre of liquid."""

    factor: Numbers  # By row, if an entry of the bottle names a column.
    headspace_share: Numbers
    sentence: str
    warning: str = ""


@dataclass(frozen=True, eq=False)
class Bottle:
    """Each entry is one number, or one for each row of a table. Make one with `read_bottle`."""

    liquid: Numbers  # Litres.
    headspace: Numbers  # Litres.
    temperature: Numbers  # Kelvin.
    pH: Numbers | None = None
    pressure: Numbers | None = None  # Absolute, in atm.

    def from_gas(self, species: Species, unit: GasUnit, readings: Numbers, header: str) -> Conversion:
        """For readings of the headspace in `unit`."""
        if unit.kind == "share" and self.pressure is None:
            raise InputError(
                f"{quoted(header)} is a share of the headspace, so its amount depends on the pressure. Add pressure to "
                'bottle: the total at sampling, such as "1 atm", or the column that holds it.'
            )
        if unit.kind == "share" and np.any(np.abs(readings) * unit.factor > 1.05):
            raise InputError(f"{quoted(header)} is more than all of the headspace. Check its unit, {unit.text}.")
        if np.any(self.headspace == 0):
            raise InputError(f"{quoted(header)} is a reading of the headspace, but bottle has none. Give its volume.")
        total = 1.0 if self.pressure is None else self.pressure
        per_mmol = GAS_CONSTANT * self.temperature / self.headspace
        scale, meaning = {
            "share": (total, f"a share of the headspace at {_span(total)} atm"),
            "pressure": (1.0, "a partial pressure"),
            "volume": (total / self.headspace, f"gas in the headspace, measured at {_span(total)} atm"),
            "normal volume": (per_mmol / GAS_CONSTANT / ZERO_CELSIUS, "gas in the headspace, at 0 °C and 1 atm"),
            "amount": (per_mmol, "the amount in the headspace"),
            "concentration": (GAS_CONSTANT * self.temperature, "an amount per volume of headspace"),
        }[unit.kind]
        atm = unit.factor * scale
        self._check_pressure(readings * atm, header, f"Check its unit. {VENTED}")
        gas, liquid = self._held_per_atm(species, header)
        factor = atm * (gas + liquid)
        sentence = (
            f"{quoted(header)} is {meaning}. {self._division(species, gas, liquid)}, so 1 {unit.text} is "
            f"{_span(factor)} mmol in the whole bottle per litre of liquid."
        )
        return Conversion(factor, gas / (gas + liquid), sentence)

    def from_liquid(self, species: Species, readings: Numbers, header: str) -> Conversion | None:
        """For readings of the liquid, in mM of all dissolved forms. None for a compound that stays in the liquid."""
        if species.pool not in gases() or not np.any(self.headspace):
            return None
        gas, liquid = self._held_per_atm(species, header)
        otherwise = 'If it already includes the headspace, give its unit as "mM whole bottle", or give mmol per bottle.'
        self._check_pressure(readings / liquid, header, f"It was read as dissolved. {otherwise}")
        factor = 1 + gas / liquid
        sentence = (
            f"{quoted(header)} is what is dissolved. {self._division(species, gas, liquid)}, so it is multiplied by "
            f"{_span(factor)} for the whole bottle."
        )
        # Few labs assay H2 or methane in the liquid, and many report the bottle's total per litre of it.
        doubtful = not gases()[species.pool].ionises and not says_dissolved(header)
        warning = (
            f"{quoted(header)} was read as dissolved and multiplied by {_span(factor)} for the headspace. {otherwise} "
            'If it is dissolved, put "dissolved" in its header.'
        )
        return Conversion(factor, gas / (gas + liquid), sentence, warning if doubtful else "")

    def __str__(self) -> str:
        return (
            f"Closed bottles of {_span(self.liquid * 1e3)} mL liquid and {_span(self.headspace * 1e3)} mL headspace, "
            "with gas and liquid in equilibrium. Bottles that were vented are not supported."
        )

    def _held_per_atm(self, species: Species, header: str) -> tuple[Numbers, Numbers]:
        """What the headspace and the liquid hold under one atm, in mmol per litre of liquid."""
        gas = gases()[species.pool]
        if gas.ionises and self.pH is None:
            raise InputError(
                f"{quoted(header)}: how much {_pool_name(species)} is in the headspace depends on the pH. Add pH to "
                "bottle: that at sampling, such as pH = 7.0, or the column that holds it."
            )
        dissolved = gas.dissolved(self.temperature, 7.0 if self.pH is None else self.pH)
        return self.headspace / self.liquid / (GAS_CONSTANT * self.temperature), dissolved

    def _division(self, species: Species, gas: Numbers, liquid: Numbers) -> str:
        constants = gases()[species.pool]
        state = f"At {_span(self.temperature - ZERO_CELSIUS)} °C"
        used = f"solubility {_span(constants.solubility(self.temperature))} mM/atm"
        if constants.ionises and self.pH is not None:
            state += f" and pH {_span(self.pH)}"
            used += f", pK {_span(constants.pk(self.temperature)[0])}"
        return f"{state} ({used}) the headspace holds {_span(100 * gas / (gas + liquid))}% of the {_pool_name(species)}"

    def _check_pressure(self, atm: Numbers, header: str, remedy: str) -> None:
        most = np.fmax(_MOST_PRESSURE, 0.0 if self.pressure is None else 1.5 * self.pressure)
        if np.any(np.abs(atm) > most):
            raise InputError(
                f"{quoted(header)} would take {np.nanmax(np.abs(atm)):.3g} atm of that gas, more than the bottle "
                f"holds. {remedy}"
            )


def read_bottle(entries: object, column: ColumnFinder = lambda name: None) -> Bottle:
    """Check the study file's `bottle`, with all of its faults in one message. Empty cells of a column stay NaN."""
    if not isinstance(entries, Mapping):
        raise InputError(f"bottle: {quoted(entries)} is not a table. Write, for example, {EXAMPLE}.")
    given = {"pH" if str(key).lower() == "ph" else key: value for key, value in entries.items() if value is not None}
    found: dict[str, Numbers] = {}
    faults = [f"bottle: {key} is missing. Give it, such as {key} = {_ENTRIES[key].example}." for key in _lacking(given)]
    for key, value in given.items():
        try:
            if re.search("vent|flush|purge|open", str(key)):
                raise InputError(f"bottle: {VENTED}")
            found[key] = _read_entry(check_choice("bottle key", key, BOTTLE_KEYS), value, column)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return Bottle(**found)


def needs_bottle(header: str, unit: GasUnit) -> str:
    """The message for a reading of the headspace in a study that describes no bottle."""
    dissolved = " If it is dissolved, give its unit as mg/L." if unit.text.lower() == "ppm" else ""
    return (
        f"{quoted(header)} is a reading of the headspace, and becomes an amount only with the bottle's size. Describe "
        f"the closed bottle, as in {EXAMPLE}.{dissolved} {VENTED}"
    )


def _lacking(given: Mapping[str, object]) -> list[str]:
    return [key for key in ("liquid", "headspace", "temperature") if key not in given]


def _read_entry(key: str, value: object, column: ColumnFinder) -> Numbers:
    entry, place = _ENTRIES[key], f"bottle, {key}: {quoted(value)}"
    numbers, unit = _number_and_unit(value)
    if compact(unit) not in entry.units or math.isnan(numbers):
        named = column(value) if isinstance(value, str) else None
        if named is None:
            raise InputError(f"{place} is not understood. Give it like {entry.example}, or name a column.")
        if compact(named[1]) not in entry.units:
            raise InputError(f"{place} needs a unit in its header, like that of {entry.example}.")
        return _in_range(np.asarray(named[0], dtype=float), named[1], entry, place)
    return _in_range(numbers, unit, entry, place)


def _in_range(numbers: Numbers, unit: str, entry: _Entry, place: str) -> Numbers:
    scale, offset = entry.units[compact(unit)]
    converted = numbers * scale + offset
    if np.any(wrong := (converted < entry.lowest) | (converted > entry.highest)):
        cell = f" holds {np.extract(wrong, numbers)[0]:g}, which" if np.ndim(numbers) else ""
        raise InputError(f"{place}{cell} is not {entry.allowed}. Give it like {entry.example}.")
    return converted


def _number_and_unit(value: object) -> tuple[float, str]:
    """NaN where there is no number."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str):
        return math.nan, ""
    text = value.strip().replace("−", "-")
    number, unit = split_quantity(text.removeprefix("-")) or (math.nan, "")
    return -number if text.startswith("-") else number, unit


def _pool_name(species: Species) -> str:
    return "inorganic carbon" if species.pool == "CO2" else species.pool


def _span(numbers: Numbers) -> str:
    """One number, or the range of several."""
    known = np.extract(np.isfinite(numbers), numbers)
    ends = (known.min(), known.max()) if known.size else (math.nan,)
    return " to ".join(dict.fromkeys(f"{float(f'{end:.3g}'):g}" for end in ends))
