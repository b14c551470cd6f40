"""The units in which a headspace is read: shares, pressures, volumes and amounts of gas."""

import re
from dataclasses import dataclass
from typing import Literal

from macrochem.chemistry.gases import ZERO_CELSIUS, gases
from macrochem.chemistry.species import Species
from macrochem.study.limits import MAX_NAME_LENGTH
from macrochem.study.units.parsing import parse_unit, split_quantity
from macrochem.study.wording import fold

_PASCAL = 1 / 101325
ATMOSPHERES = {
    "atm": 1.0,
    "matm": 1e-3,
    "uatm": 1e-6,
    "pa": _PASCAL,
    "hpa": 1e2 * _PASCAL,
    "kpa": 1e3 * _PASCAL,
    "mpa": 1e6 * _PASCAL,
    "mbar": 1e2 * _PASCAL,
    **dict.fromkeys(("bar", "bara"), 1e5 * _PASCAL),
    **dict.fromkeys(("psi", "psia"), 6894.757 * _PASCAL),
    **dict.fromkeys(("mmhg", "torr"), 1 / 760),
}
LITRES = {"l": 1.0, "ml": 1e-3, "cc": 1e-3, "cm3": 1e-3, "ul": 1e-6}
# The scale and the offset that give kelvin.
TEMPERATURES = {
    **dict.fromkeys(("", "c", "oc", "degc", "celsius"), (1.0, ZERO_CELSIUS)),
    **dict.fromkeys(("f", "degf"), (5 / 9, ZERO_CELSIUS - 160 / 9)),
    "k": (1.0, 0.0),
}
_SHARES = {"%": 1e-2, "percent": 1e-2, "ppm": 1e-6, "ppb": 1e-9}
_SHARE = re.compile(r"(?:vol|mol)?[.-]?(%|percent|ppm|ppb)(v/v|vol\.?|mol|v)?")
_IN_GAS = re.compile(r"\b(?:(?:in|of) )?(?:the )?(?:head ?space|gas phase|gas)\b")
_IN_LIQUID = re.compile(r"\b(?:dissolved|aq|aqueous|liquid|do|sat|saturation)\b")
_WHOLE = re.compile(r"[ ,]*\b(?:in (?:the )?)?(?:whole[ -]bottle|total)\b *", re.IGNORECASE)


@dataclass(frozen=True)
class GasUnit:
    """`factor` times a mole fraction, atm, litres, litres at 0 °C and 1 atm, mmol, or mmol per litre of gas."""

    text: str
    kind: Literal["share", "pressure", "volume", "normal volume", "amount", "concentration"]
    factor: float
    kelvin: float | None = None  # At which a volume was measured, if its unit says so.


def is_gas(species: Species) -> bool:
    return not species.charge and species.pool in gases()


def gas_unit(text: str, species: Species | None, header: str = "") -> GasUnit | None:
    """The unit, if a column of this species with this unit and header is a reading of the headspace."""
    if species is None or not is_gas(species) or len(text) > MAX_NAME_LENGTH:
        return None
    said = fold(f"{header} {text}").replace("_", " ")
    in_gas = bool(_IN_GAS.search(said))
    bare = _IN_GAS.sub("", fold(text)).strip(" ,")
    word = compact(re.sub(r"\b(dry|wet)\b|,", "", bare))
    if word in ATMOSPHERES:
        return GasUnit(text, "pressure", ATMOSPHERES[word])
    if _IN_LIQUID.search(said) and not in_gas:
        return None
    if share := _SHARE.fullmatch(word):
        # In a water analysis, ppm of sulfide is mg/L.
        weighed = share[0] in ("ppm", "ppb") and re.search(r"(?<!hydrogen )sul(?:f|ph)ide", said) and not in_gas
        return None if weighed else GasUnit(text, "share", _SHARES[share[1]])
    if word in LITRES:
        return GasUnit(text, "volume", LITRES[word])
    if normal := re.fullmatch(r"n(m?l)|(m?l)(?:n|(?:at)?stp)", word):
        return GasUnit(text, "normal volume", LITRES[normal[1] or normal[2]])
    if (measured := re.fullmatch(r"(m?l)at(.+)", word)) and (kelvin := parse_temperature(measured[2])):
        return GasUnit(text, "normal volume", LITRES[measured[1]] * ZERO_CELSIUS / kelvin, kelvin)
    unit = parse_unit(bare) if in_gas else None
    if unit and unit.counted == "mmol" and not unit.rate and unit.per != "gram":
        return GasUnit(text, "concentration" if unit.per == "litre" else "amount", unit.factor)
    return None


def share_size(text: str) -> float | None:
    """The mole fraction in one % or ppm."""
    share = _SHARE.fullmatch(compact(text))
    return _SHARES[share[1]] if share else None


def parse_temperature(text: str) -> float | None:
    """Kelvin, between freezing and boiling."""
    number, unit = split_quantity(text) or (0.0, "?")
    scale, offset = TEMPERATURES.get(compact(unit), (0.0, 0.0))
    kelvin = number * scale + offset
    return kelvin if 0 <= round(kelvin - ZERO_CELSIUS) <= 100 else None


def stated_basis(header: str) -> str:
    """Whether a header says that its gas is "dry" or "wet"; empty if it says neither."""
    said = re.search(r"\b(dry|wet)\b", fold(header).replace("_", " "))
    return said[1] if said else ""


def whole_bottle_unit(text: str) -> str | None:
    """The "mM" of "mM whole bottle" or "mM total", which mark an amount that already includes the headspace."""
    return _WHOLE.sub(" ", text).strip() if len(text) <= MAX_NAME_LENGTH and _WHOLE.search(text) else None


def says_dissolved(header: str) -> bool:
    return bool(_IN_LIQUID.search(fold(header).replace("_", " ")))


def compact(text: str) -> str:
    """A unit in one case, without spaces, brackets or degree signs."""
    return re.sub(r"[ ()\[\]°^]", "", fold(text.replace("º", "°"))).replace("μ", "u")
