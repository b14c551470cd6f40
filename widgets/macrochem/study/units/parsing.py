"""Units as they appear in the headers of laboratory tables.

Headers lose their case ("MM", "mm"), hold things that are not physical units ("cells/vial", "gDW") and are read at
every start, so a general units library would be both wrong and slow here.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from macrochem.errors import InputError
from macrochem.study.limits import MAX_NAME_LENGTH
from macrochem.study.units.numerals import NumberError, parse_number, tidy
from macrochem.study.wording import quoted

type Counted = Literal["mmol", "C-mmol", "g", "cells", ""]
type Per = Literal["litre", "vial", "gram"]


@dataclass(frozen=True)
class Unit:
    """`factor` times `counted` per litre, vial or gram of dry weight, and per hour if it is a rate."""

    factor: float
    counted: Counted
    per: Per = "vial"
    rate: bool = False
    element: str = ""  # What is weighed in "mg N/L".
    bare: bool = False  # Nothing but a multiplier, or "cells": it does not say per what.
    per_carbon: bool = False  # Per C-mmol of biomass, in place of its gram.
    per_od: bool = False  # A change for each unit of OD gained.


HOURS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
    **dict.fromkeys(("wk", "week", "weeks"), 168.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600),
}
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_WORDS: dict[str, tuple[str, float]] = {
    **{
        prefix + name: (dimension, size * scale)
        for names, dimension, scale in (
            ("mol mole moles", "mmol", 1e3),
            ("cmol", "C-mmol", 1e3),
            ("m molar", "molar", 1e3),
            ("g gram grams", "g", 1.0),
            ("l litre liter litres liters", "litre", 1.0),
        )
        for name in names.split()
        for prefix, size in _PREFIXES.items()
    },
    "cmmol": ("C-mmol", 1.0),
    "kg": ("g", 1e3),
    "kl": ("litre", 1e3),
    "dl": ("litre", 0.1),
    "cc": ("litre", 1e-3),
    **dict.fromkeys(("cell", "cells", "cfu", "count", "counts", "events"), ("cells", 1.0)),
    **dict.fromkeys(("vial", "bottle", "flask", "tube", "well", "culture", "reactor"), ("vial", 1.0)),
    **{name: ("hour", size) for name, size in HOURS.items()},
    "od": ("od", 1.0),
}
_REWRITES: list[tuple[re.Pattern[str], Any]] = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"μ", "u"),
        (r"_", " "),
        (r"\b([mun]) (m|l)\b", r"\1\2"),
        (r"\bppm\b", "mg/l"),
        (r"\bppb\b", "ug/l"),
        (r"% ?\(?w/v\)?", "g/dl"),
        (r"\bdm\^?(?=-?3)(-?)3", r"l\g<1>1"),
        (r"\bcm\^?(?=-?3)(-?)3", r"ml\g<1>1"),
        (r"\bm\^?(?=-?3)(-?)3", r"kl\g<1>1"),
        (r"\b(k?l)1\b", r"\1"),
        (r"\bml1\b", "ml"),
        (r"\bc-mm\b", "cmmol/l"),
        (r"\b(m?)c[- ](?=m?mol)", r"\1c"),
        (r"\b(c?m?mol) ?(?:x|biomass)\b(?=.*[hd])", lambda match: "c" + match[1].removeprefix("c")),
        (r"\bod ?\d{3}\b", "od"),
        (r"\b([mu]?g|[mu]?mol)per(m?l)\b", r"\1/\2"),
        (r"\b([mu]?g|[mu]?mol)(m?l)(?= ?\^?-1)", r"\1 \2"),
        (r"\b([mu]?g|[mu]?mol)(m?l)\b", r"\1/\2"),
        (r"(?<=g)[ /]?(?:cdw|dcw|dw|cdm|dm|x|biomass|dry weight)\b", ""),
        (r"\bper\b", "/"),
        (r"\bmillions?\b", "1e6"),
        (r"\bbillions?\b", "1e9"),
    )
]
_ELEMENT = re.compile(
    r"(?:(?<=g)|(?<=mol)|(?<=mM))[ _-]?(?:[A-Z][A-Z\d+-]{1,5}-)?(COD|[CNSP])(?= ?/| m?l|$)|[ ,]+as (COD|[CNSP])$",
    re.IGNORECASE,
)
_MULTIPLIER = r"(?:\d+(?:[.,]\d+)? ?[x×*] ?)?10 ?(?:\^|\*\*) ?[-+]?\d+|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_TOKEN = re.compile(rf"(?:[x×*] ?)?({_MULTIPLIER})|([a-z]+)( ?\^?[({{]?-1[)}}]?(?!\d))?|(/)|[ ()·⋅∙•*×.]")


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, in any case, or None."""
    element = _ELEMENT.search(text[:MAX_NAME_LENGTH])
    terms = _terms(text[: element.start()] + text[element.end() :] if element else text)
    if not terms:
        return None
    factor = 1.0
    above: list[str] = []
    below: list[str] = []
    for dimension, size, divides in terms:
        factor = factor / size if divides else factor * size
        if dimension == "molar" and not divides:
            above.append("mmol")
            below.append("litre")
        elif dimension:
            (below if divides else above).append(dimension)
    rate = "hour" in below
    if rate:
        below.remove("hour")
    per_od = sorted(below) == ["litre", "od"] and not rate
    per_carbon = rate and below == ["C-mmol"]
    below = ["litre"] if per_od else ["g"] if per_carbon else below
    counted: dict[tuple[str, ...], Counted] = {(): "", ("mmol",): "mmol", ("C-mmol",): "C-mmol", ("g",): "g"}
    counted[("cells",)] = "cells"
    per: dict[tuple[str, ...], Per] = {(): "vial", ("vial",): "vial", ("litre",): "litre", ("g",): "gram"}
    if tuple(above) not in counted or tuple(below) not in per or not 1e-30 < factor < 1e30:
        return None
    bare = not below and not rate and above in ([], ["cells"])
    weighed = (element[1] or element[2]).upper() if element else ""
    return Unit(factor, counted[tuple(above)], per[tuple(below)], rate, weighed, bare, per_carbon, per_od)


def plain_size(text: str, dimension: Literal["litre", "hour"]) -> float | None:
    """The litres in a unit of volume, or the hours in a unit of time."""
    terms = _terms(text) or []
    return terms[0][1] if [(name, divides) for name, _, divides in terms] == [(dimension, False)] else None


def per_hour(text: str) -> float | None:
    """What turns a growth rate in this unit into 1/h."""
    unit = parse_unit(text)
    return unit.factor if unit and unit.rate and (unit.counted, unit.per) in (("", "vial"), ("g", "gram")) else None


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number and the unit of text such as "0.15 mM"."""
    match = re.fullmatch(rf"({_MULTIPLIER}|[.,]\d+) ?(.*)", tidy(text)[:MAX_NAME_LENGTH], re.IGNORECASE)
    if match is None:
        return None
    try:
        return parse_number(match[1], None if "," in match[1] else ".").value, match[2]
    except NumberError:
        return None


def parse_estimate(text: str) -> tuple[float, float, str] | None:
    """The number, its sd (0 if there is none) and the unit of "30 ± 0.5 mM", "30 mM ± 0.5 mM" or "30 mM ± 2%"."""
    halves = [split_quantity(half.strip()) for half in re.split(r"±|\+ ?/? ?-", text[:MAX_NAME_LENGTH])]
    if len(halves) > 2 or halves[0] is None or halves[-1] is None:
        return None
    (value, unit), (sd, sd_unit) = halves[0], halves[-1] if len(halves) > 1 else (0.0, "")
    if sd_unit.startswith("%") and unit != "%":
        return value, value * sd / 100, unit or sd_unit[1:].strip()
    return None if unit and sd_unit and unit != sd_unit else (value, sd, unit or sd_unit)


def parse_volume(volume: object) -> float:
    """Litres."""
    number, unit = (split_quantity(volume) if isinstance(volume, str) else None) or (0.0, "")
    size = plain_size(unit, "litre")
    if not size or not 1e-12 < number < 1e12:
        raise InputError(
            f'volume: {quoted(volume)} is not a volume. Give a positive number and a unit, such as "3 mL", or a column.'
        )
    return number * size


def _terms(text: str) -> list[tuple[str, float, bool]] | None:
    """Each term's dimension ("" for a number), its size, and whether it divides."""
    if len(text) > MAX_NAME_LENGTH:
        return None
    text = tidy(text).casefold()
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    terms = []
    position, after_slash = 0, False
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            return None
        position = token.end()
        number, word, inverse, slash = token.groups()
        if slash:
            after_slash = True
        elif number:
            # A plain number is more often a label ("cells 2", "OD 600") or a power that lost its superscript ("106").
            if not re.fullmatch(r"10*|.*[e^*].*", number) and not after_slash:
                return None
            size = (split_quantity(number) or (0.0, ""))[0]
            if not size:
                return None
            terms.append(("", size, after_slash))
        elif word:
            if word not in _WORDS or (inverse and after_slash):
                return None
            terms.append((*_WORDS[word], after_slash or bool(inverse)))
    return terms
