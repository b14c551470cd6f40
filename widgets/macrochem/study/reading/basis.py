"""Bringing every column to the unit of its measurement."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from macrochem.chemistry.gases import Numbers
from macrochem.errors import InputError
from macrochem.study.log import Log
from macrochem.study.reading.column import Column
from macrochem.study.reading.roles import Role
from macrochem.study.units.forms import element_mass, holds
from macrochem.study.units.parsing import Per, Unit, parse_unit, split_quantity
from macrochem.study.wording import listed, loose, quoted

type Size = Callable[[str], Numbers]  # What turns a unit into the basis. "" is the unit of the column.

_NAMES: dict[tuple[Per, bool], tuple[str, str]] = {
    ("litre", False): ("mM", "g/L"),
    ("vial", False): ("mmol", "g"),
    ("gram", True): ("mmol/g/h", "1/h"),
    ("litre", True): ("mM/h", "g/L/h"),
    ("vial", True): ("mmol/h", "g/h"),
}
_HALVES = ("start", "end")
_EXAMPLES = {
    "compound": "mM, µM, M, mmol, g/L, mg/L or mmol/g/h",
    "cells": "cells/mL, 1e5 cells/µL or cells/vial",
    "dry_weight": "g/L, mg/L or mg, or 1/h for a growth rate",
}


@dataclass(frozen=True)
class Basis:
    """What amounts are counted per, throughout a study."""

    per: Per
    rate: bool
    litres: Numbers | None  # By row within a table, where the volume is a column.
    grams_per_cmol: float = 0.0  # Of dry weight.

    @property
    def name(self) -> str:
        return _NAMES[self.per, self.rate][0]

    def measurement_unit(self, role: Role, unit: Unit, place: str) -> tuple[str, float]:
        """The unit that a measurement is kept in, and its `to_basis`."""
        if role.kind == "od":
            return "", 1.0
        if role.kind != "cells":
            return _NAMES[self.per, self.rate][role.kind == "dry_weight"], 1.0
        per = self.per if self.litres is None else unit.per
        name, size = {"litre": ("cells/mL", 1e3), "vial": ("cells/vial", 1.0), "gram": ("cells/g", 1.0)}[per]
        return name + "/h" * self.rate, float(self.factor(role, Unit(size, "cells", per, self.rate), place))

    def factor(self, role: Role, unit: Unit, place: str) -> Numbers:
        """What turns a value in `unit` into mmol, cells or g on this basis."""
        if role.kind == "od":
            return unit.factor
        factor = unit.factor * (1000 / self.grams_per_cmol if unit.per_carbon else 1.0)
        species, element = role.species, unit.element or role.element
        if species is None:
            factor *= self.grams_per_cmol / 1000 if unit.counted in ("mmol", "C-mmol") else 1.0
        elif unit.counted == "C-mmol":
            factor /= species.carbon
        elif element:
            factor *= (1000 / element_mass(element) if unit.counted == "g" else 1.0) / holds(species, element)
        else:
            factor *= 1000 / species.molar_mass if unit.counted == "g" else species.per_formula
        if not self.fits(unit):
            raise InputError(
                f"{place} cannot be converted to the study's {self.name}. Give rates or changes, not both."
            )
        if unit.per == self.per:
            return factor
        if self.litres is None:
            vial, litre = ("it is", "the compounds are") if unit.per == "vial" else ("the compounds are", "it is")
            raise InputError(
                f"{place} needs the culture's volume, because {vial} per vial and {litre} per litre. Give volume, "
                f'such as "3 mL" or its column. If the unit is wrong, state it in the header, as in "{_example(role)}".'
            )
        return factor / self.litres if self.per == "litre" else factor * self.litres

    def fits(self, unit: Unit) -> bool:
        return unit.rate == self.rate and (unit.per == "gram") == (self.per == "gram")


def default_units(columns: Sequence[Column], place: str, log: Log) -> dict[Column, str]:
    """The unit of each measured column: as stated, or that of its other half, or a default that goes in the notes."""
    measured = [(column, column.role) for column in columns if column.role]
    partners = {role.name: column.unit for column, role in measured if column.unit and role.part in _HALVES}
    stated = {
        column.unit: parse_unit(column.unit)
        for column, role in measured
        if role.species and column.unit and role.part != "fed"
    }
    rates = any(role.specific_rate for _, role in measured)
    usual = "mmol/g/h" if rates else "mM"
    assumed: dict[str, list[str]] = {}
    units = {}
    for column, role in measured:
        unit = column.unit
        if not unit and role.kind != "od":
            partner = partners.get(role.name) if role.part in _HALVES else None
            unit = partner or {"compound": usual, "cells": "cells/vial", "dry_weight": "g/L"}[role.kind]
            others = [text for text, known in stated.items() if known and known != parse_unit(usual)]
            if role.species and not partner and (others or role.specific_rate != rates):
                log.refuse(
                    f"{place}: {quoted(column.header)} has no unit, while other compounds are in "
                    f"{listed(others or [usual])}. Put its unit in the header, or in units."
                )
            assumed.setdefault(unit, []).append(column.header)
        units[column] = unit
    for unit, headers in assumed.items():
        log.note(f"No unit is given for {listed(dict.fromkeys(headers))}: read as {unit}. To change that, set units.")
    return units


def read_unit(text: str, role: Role, place: str) -> Unit:
    unit = parse_unit(text)
    if role.kind == "od":
        # What OD has in brackets is a wavelength, a path length or "AU".
        return Unit(unit.factor if unit and unit.bare else 1.0, "")
    if role.kind == "dry_weight" and unit and unit.rate and (unit.counted, unit.per) == ("", "vial"):
        return Unit(unit.factor, "g", "gram", True)
    counted = {"compound": ["mmol", "g"], "cells": ["cells", ""], "dry_weight": ["g"]}[role.kind]
    if role.species and role.species.carbon:
        counted.append("C-mmol")
    if role.kind == "dry_weight":
        # Biomass has no molecules, so a mol of it can only be a mol of its carbon.
        counted += ["C-mmol", "mmol"] if unit and unit.per_carbon else ["C-mmol"]
    if unit and unit.element and not (role.species and holds(role.species, unit.element)):
        unit = None
    growth_rate = unit is not None and role.kind == "cells" and unit.rate and (unit.counted, unit.per) == ("", "vial")
    if unit is None or unit.counted not in counted or (unit.per, unit.rate) not in _NAMES or growth_rate:
        raise InputError(
            f"{place}: {quoted(text)} is not a unit of {role.name}. Use one such as {_EXAMPLES[role.kind]}, in the "
            'header or in units. To leave the column out, set it to "ignore" in columns.'
        )
    return unit


def check_weighed_form(header: str, role: Role, unit: Unit, place: str, log: Log) -> None:
    """Inorganic carbon is usually weighed as carbon, which is five times lighter than the bicarbonate it names."""
    if role.species is None or unit.counted != "g" or unit.element or role.element or role.salt:
        return
    for element, words in (("N", "n|nitrogen"), ("S", "sulfur|sulphur"), ("P", "phosphorus")):
        is_part = holds(role.species, element) and len(role.species.composition.atoms) > 1
        if is_part and re.search(rf"\b({words})\b", loose(header)):
            log.warn(
                f'{place} was read as a mass of {role.name}. If it is of {element}, set units to "mg {element}/L".'
            )
    if re.search(r"\b[dt]ic\b|inorganic", loose(header)):
        raise InputError(
            f'{place} could be a mass of carbon or of bicarbonate. Give a unit such as "mg C/L" for carbon, or '
            "rename the column to bicarbonate."
        )


def describe_form(header: str, role: Role, unit: Unit, basis: Basis) -> str:
    """The conversion that a column needs beyond its prefixes, if any."""
    if unit.per_carbon or (role.kind == "dry_weight" and unit.counted == "C-mmol"):
        return f"A C-mol of biomass was taken as {basis.grams_per_cmol:.2f} g of dry weight."
    if role.species is None:
        return ""
    if element := unit.element or role.element:
        return f"{quoted(header)} is {role.name} counted as {element}."
    if unit.counted == "g":
        weighed = role.species.molar_mass * role.species.per_formula
        return f"{quoted(header)} was converted with {role.salt or role.species.name} at {weighed:.2f} g/mol."
    several = role.species.per_formula != 1
    return f"A mol of {role.salt} counts as {role.species.per_formula:g} mol of {role.name}." if several else ""


def choose_basis(units: Sequence[tuple[Role, Unit]], volume: float | str | None, in_bottle: bool) -> Basis:
    """That of the compounds. Concentrations win over amounts, as when only a gas is given per bottle."""
    litres = None if isinstance(volume, str) else volume
    deciding = [unit for role, unit in units if role.species] or [unit for role, unit in units if role.kind != "od"]
    if not deciding or ((volume or in_bottle) and not deciding[0].rate and not any(role.species for role, _ in units)):
        return Basis("litre", False, litres)
    chosen = next((unit for unit in deciding if unit.per == "litre"), deciding[0])
    return Basis(chosen.per, chosen.rate, litres)


def read_error(text: str, role: Role, size: Size) -> tuple[float | None, float | None]:
    """A known sd, as its absolute part on the basis and its relative part."""
    place = f"errors: {quoted(text)} for {role.name}"
    parts: dict[bool, float] = {}
    for term in text.replace("e+", "e").replace("E+", "e").split("+"):
        number, unit_text = split_quantity(term.strip(" ±")) or (0.0, "")
        relative = unit_text == "%"
        if not number > 0 or relative in parts:
            raise InputError(f'{place} is not an error. Give a positive one, as in "0.15 mM", "10%" or "0.1 mM + 2%".')
        try:
            parts[relative] = number / 100 if relative else number * float(np.nanmean(size(unit_text)))
        except InputError:
            read_unit(unit_text, role, place)
            raise
    return parts.get(False), parts.get(True)


def _example(role: Role) -> str:
    return f"{role.name} ({ {'cells': 'cells/mL', 'dry_weight': 'g/L'}.get(role.kind, 'mM') })"
