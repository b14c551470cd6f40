"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

type Cell = str | float  # A spreadsheet's or DataFrame's number has no spelling to doubt. An empty cell is "".

LARGEST = 1e30

_MISSING = re.compile(r"|-+|\.|\?|#?n\.?/?a\.?|<na>|nan|null|none|\\n|missing|lost|n\.?/?m\.?|not (measured|available)")
_UNDETECTED = re.compile(
    r"n\.?/?d\.?|not de(tected|tectable|termined)|(below|<) ?detection( limit)?|bql|"
    r"b\.?d\.?l?\.?|(< ?|below )?(lod|loq|dl)"
)
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("’‘ʼ", "'") | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
)
_PLAIN = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,3})?")
_SIMPLE = {mark: re.compile(rf"-?[0-9]{{1,30}}([{mark}][0-9]{{1,30}})?") for mark in ".,"}
_POWER = r"10 ?(?:\^|\*\*) ?[({]?([-+]?[0-9]{1,3})[)}]?"
_NUMBER = re.compile(rf"([-+]?) ?(?:([0-9.,][0-9.,' ]*?) ?(?:e([-+]?[0-9]{{1,3}})|[x×*·⋅] ?{_POWER})?|{_POWER})")
# Groups of two before the last are the Indian way.
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])(?:(?:[0-9]{3}\1)*|(?:[0-9]{2}\1)*)[0-9]{3}")
_WITH_ERROR = re.compile(r"(\()?([^()±]+?) ?(\()?± ?([^()±%]+?) ?(%)?(?(3)\))(?(1)\)(.*))")
_ANNOTATION = re.compile(r" ?\(n ?= ?\d+\)$|(?<=\d) ?(?:[a-d]{1,3}|\*{1,3})$")


class Reading(NamedTuple):
    """A value that lies within `value` ± `halfwidth`; NaN if it was not measured."""

    value: float
    halfwidth: float = 0.0


class NumberError(ValueError):
    """Why a cell is not a number, worded to follow the cell's text."""


class AmbiguousNumber(NumberError):
    """The cell is one number with a decimal point and another with a decimal comma."""


def tidy(text: str) -> str:
    """Text with superscripts as ^n, and plain digits, signs and spaces."""
    if not text.isascii():
        text = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], text)
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return " ".join(text.split())


def is_missing(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return math.isnan(cell)
    return bool(_MISSING.fullmatch(tidy(cell).lower())) or is_undetected(cell)


def is_undetected(cell: Cell) -> bool:
    """Whether a cell may mean "below detection" without saying below what."""
    return isinstance(cell, str) and bool(_UNDETECTED.fullmatch(tidy(cell).lower().replace(". ", ".")))


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_PLAIN.fullmatch(cell) or _spellings(cell))


def split_error(cell: Cell) -> tuple[Cell, str]:
    """The mean and the sd of "12 ± 1" or "(3.2 ± 0.1)e9". The sd is empty if there is none, and may end in %."""
    if not isinstance(cell, str) or len(cell) > 80 or ("±" not in cell and "+" not in cell):
        return cell, ""
    match = _WITH_ERROR.fullmatch(_ANNOTATION.sub("", re.sub(r"\+ ?/? ?-", "±", tidy(cell))))
    if match is None:
        return cell, ""
    mean, sd, power = match[2], match[4], match[6] or ""
    if not power and not re.search("[eE^]", mean) and (late := re.search(rf" ?[x×*·⋅] ?{_POWER}$|[eE]\+?\d+$", sd)):
        if "-" in late[0]:
            return cell, ""
        sd, power = sd[: late.start()], late[0]
    return mean + power, sd + (match[5] or power)


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell) and len(options := _spellings(cell)) == 1:
            marks.update(options)
    return marks


def plain_numbers(cells: Sequence[Cell], decimal: str | None) -> list[float] | None:
    """A quick way through a column of numbers that all have one simple spelling, as a log has. None for any other."""
    texts = {cell for cell in cells if isinstance(cell, str)} - {""}
    mark = "," if any("," in text for text in texts) else "."
    if decimal not in (None, mark) or not all(map(_SIMPLE[mark].fullmatch, texts)):
        return None
    # 1.234 needs a number beside it that can only have a decimal point. 1,234 deserves a note in any case.
    grouped = {text for text in texts if _GROUPED.fullmatch(text.lstrip("-"))}
    if grouped and not decimal and (mark == "," or not any("." in text for text in texts - grouped)):
        return None
    numbers = [float(cell.replace(",", ".") or "nan") if isinstance(cell, str) else cell for cell in cells]
    return None if any(abs(number) > LARGEST for number in numbers) else numbers


def parse_number(cell: Cell, decimal: str | None = None) -> Reading:
    """Read a cell. `decimal` is "." or ","; without it, a cell that depends on it is refused."""
    if not isinstance(cell, str):
        return _bounded(Reading(cell))
    options = _spellings(cell)
    if not options:
        if is_missing(cell):
            return Reading(math.nan)
        raise NumberError(_diagnosis(tidy(cell).lower()))
    if decimal is not None:
        if decimal not in options:
            raise NumberError(f'is not a number with decimal = "{decimal}". Correct the cell, or change decimal.')
        return _bounded(options[decimal])
    if len(set(options.values())) > 1:
        raise AmbiguousNumber(
            f"could be {options['.'].value + options['.'].halfwidth:.12g} or "
            f'{options[","].value + options[","].halfwidth:.12g}. Set decimal = "." for the first, or '
            'decimal = "," for the second.'
        )
    return _bounded(next(iter(options.values())))


def _bounded(reading: Reading) -> Reading:
    if abs(reading.value) > LARGEST:
        raise NumberError("is too large to be a measurement. Correct it, or leave the cell empty.")
    return reading


def _spellings(cell: str) -> dict[str, Reading]:
    """What the cell means under each decimal mark that it can be read with."""
    if len(cell) > 80:
        return {}
    if _PLAIN.fullmatch(cell) and not _GROUPED.fullmatch(cell.lstrip("+-")):
        return dict.fromkeys("." if "." in cell else ".,", Reading(float(cell)))
    # Spreadsheets mark a number kept as text with ' or ="".
    text = tidy(cell).lower().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    below = text.startswith(("<", "≤"))
    if below:
        text = text[1:].removeprefix("=").strip()
    elif text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    match = _NUMBER.fullmatch(text)
    if match is None:
        return {}
    sign, digits, exponent = match[1], match[2] or "1", match[3] or match[4] or match[5]
    options = {}
    for mark in ".,":
        whole, _, fraction = digits.partition(mark)
        grouped = exponent is None and _GROUPED.fullmatch(whole)
        whole = whole.replace(grouped[1], "") if grouped else whole
        if (whole + fraction).isdigit():
            value = float(f"{sign}{whole}.{fraction}e{exponent or 0}")
            if not below:
                options[mark] = Reading(value)
            elif value > 0:
                options[mark] = Reading(value / 2, value / 2)
    return options


def _diagnosis(text: str) -> str:
    if re.match(r"\d{4}-\d\d-\d\d|\d{1,2}[-/ ][a-z]{3}\b|\d{1,2}([./])\d{1,2}\1\d{2,4}$|\d+:\d\d", text):
        return "is a date or a time of day. If a spreadsheet made it from a number, type the number again."
    if text.startswith("="):
        return (
            "is a formula with no saved result: the workbook was never calculated. Open it in a spreadsheet "
            "program, recalculate it (Ctrl+Shift+F9 or Ctrl+Alt+F9) and save it."
        )
    if re.fullmatch(r"[-+]?[\d.,]+\^-?\d+", text):
        return "ends in a raised number. If that marks a footnote, delete it. Write a power of ten like 8.1e8."
    if text.startswith(("#", "err:")):
        return "is a spreadsheet error. Correct the formula, or leave the cell empty."
    if text.startswith((">", "≥")):
        return "has no upper bound. Give the value from a diluted sample, or leave the cell empty."
    if text.startswith(("<", "≤")):
        return "is not a detection limit. Write a positive limit, such as <0.05."
    if "±" in text or "+/-" in text:
        return "is not a mean with its sd. Write it like 12.3 ± 0.4 or (3.2 ± 0.1)e-3."
    if re.fullmatch(r"[-+]?[\d.,]+ ?[a-zμ]{1,5}(/[a-zμ]+)+|[-+]?[\d.,]+ ?([mμu]?m|%)", text):
        return "has a unit that its column does not. Put the unit in the header, and only the number in the cell."
    return "is not a number. Leave the cell empty if it was not measured."
