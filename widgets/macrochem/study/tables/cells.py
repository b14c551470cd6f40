"""A cell as the spreadsheet shows it. The readers of xlsx, xls and ods all make their cells here.

A workbook stores a number apart from its format, and text apart from its font. Most formats only round, and give a
plain float. One that changes the meaning gives a `ShownNumber`, which is still the stored number to whatever does not
ask: 17.8% is 0.178.
"""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

from macrochem.study.units.headers import is_unit
from macrochem.study.units.numerals import Cell, is_number

EPOCH_1900, EPOCH_1904 = datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)
# No sample was taken within a year of the calendar's first day, so such a date is a duration.
_DURATION_DAYS = 366

_CONTROLS = (chr(code) for code in (*range(0x20), *range(0x7F, 0xA0), *range(0xD800, 0xE000), 0xFFFE, 0xFFFF))
_INVISIBLE = dict.fromkeys(
    map(ord, [*"\u200b\u200e\u200f\u2060\ufeff\xad", *(c for c in _CONTROLS if not c.isspace())])
)
_BRACKETS = str.maketrans("（）［］", "()[]")
_RAISED = str.maketrans("0123456789+-−–o", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻°")
# What the Symbol font draws for each key. Its capitals that look like Latin ones are left as they are.
_SYMBOL = str.maketrans("abcdefghiklmnopqrstuwxyzCDFGLPQSWXY´£³×", "αβχδεφγηικλµνοπθρστυωξψζΧΔΦΓΛΠΘΣΩΞΨ×≤≥·")
_SYMBOL_CODES = {0xF000 + code: chr(code).translate(_SYMBOL) for code in range(0x20, 0x100)}
_FOOTNOTE_LETTERS = re.compile(r"[a-h*†‡](, ?[a-h*†‡]|[*†‡])*\)?")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)


class ShownNumber(float):
    """A number whose format says something about it, or that the sheet puts in doubt."""

    text: str = ""  # As shown, but never rounded.
    unit: str = ""
    shown: float = math.nan  # In that unit.
    doubt: str = ""


class DoubtedText(str):
    """Text that the sheet puts in doubt."""

    doubt: str = ""


class Doubt:
    """Why a cell may not be meant as a reading. Each is a warning, with places for the rows and the column."""

    HIDDEN_ROW = "hidden rows were read like the others: {rows}. To use them, unhide them; if not, delete them."
    HIDDEN_COLUMN = "{column} is hidden, and was read like the others. To use it, unhide it; if not, delete it."
    STRUCK = "numbers that are struck through were read like the others: {rows}. Empty them, or remove the line."
    SCALED = (
        "the format shows thousands or millions in {rows}, and the whole numbers were read. Check that the header's "
        "unit is theirs, and give the cells a plain format."
    )
    ALL_ZERO = (
        "every formula gives 0, so the workbook may never have been calculated: {rows}. Open it in a spreadsheet "
        "program, recalculate it (Ctrl+Shift+F9 or Ctrl+Alt+F9) and save it."
    )


@dataclass(frozen=True)
class Font:
    name: str = ""
    raised: bool = False
    struck: bool = False

    def changed(self, **given: Any) -> "Font":
        """With the properties that are not None replaced."""
        return replace(self, **{name: value for name, value in given.items() if value is not None})


class _Format(NamedTuple):
    is_date: bool
    is_duration: bool
    unit: str
    percent: bool
    scaled: bool
    digits: int  # Before the decimal mark, made up with zeros.
    decimals: int


def to_cell(value: Any) -> Cell:
    """A value of Python's as a cell. Text loses its line breaks, and whatever cannot be seen."""
    if isinstance(value, str):
        if value.isascii() and value.isprintable():
            return value.strip()
        # A Mac may write é as two characters, and an East Asian keyboard has brackets of its own.
        return " ".join(unicodedata.normalize("NFC", value).translate(_INVISIBLE).translate(_BRACKETS).split())
    if value is None:
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e308 or value != value else math.inf  # type: ignore[operator]
        return "" if math.isnan(number) else number
    if isinstance(value, datetime.datetime) and value.year == 1900:
        # pandas passes on Excel's duration as a date in its first year, which has a 29 February that never was.
        value -= datetime.datetime(1899, 12, 31 if value.month < 3 else 30, tzinfo=value.tzinfo)
    if isinstance(value, datetime.timedelta):
        minutes, milliseconds = divmod(round(abs(value.total_seconds()) * 1000), 60_000)
        seconds = f"{milliseconds / 1000:06.3f}".removesuffix(".000")
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def number_cell(value: float, code: str, epoch: datetime.datetime) -> Cell:
    """A stored number under the format `code`, as Excel spells formats. `epoch` is the workbook's day 0."""
    number, form = to_cell(value), _read_format(code)
    if isinstance(number, str) or not math.isfinite(number):
        return number
    if form.is_date:
        return date_cell(number, epoch, form.is_duration)
    if form.scaled:
        return doubted(number, Doubt.SCALED)
    shown = float(f"{number * 100:.15g}") if form.percent else number
    if form.unit:
        text = f"{shown:.15g}{'' if form.unit == '%' else ' '}{form.unit}"
    elif number.is_integer():
        text = f"{number:0{form.digits}.0f}" if form.digits > 1 and not form.decimals else ""
    else:
        # The last zero is all that tells the clone 1.10 from the clone 1.1.
        text = f"{number:.{form.decimals}f}"
        text = text if text.endswith("0") and float(text) == number else ""
    if not text:
        return number
    cell = ShownNumber(number)
    cell.text, cell.unit, cell.shown = text, form.unit, shown
    return cell


def date_cell(days: float, epoch: datetime.datetime, is_duration: bool = False) -> Cell:
    try:
        passed = datetime.timedelta(milliseconds=round(days * 86_400_000))
        return to_cell(passed if is_duration or days < _DURATION_DAYS else epoch + passed)
    except OverflowError:
        return "#####"  # As a spreadsheet shows a date beyond its calendar.


def text_cell(runs: Iterable[tuple[str, Font]]) -> Cell:
    """Text from its runs, each in one font. Raised digits become superscripts, and a footnote's letter is dropped."""
    pieces: list[str] = []
    struck = False
    for text, font in runs:
        text = text.translate(_SYMBOL) if font.name.casefold() == "symbol" else text
        text = text if text.isascii() else text.translate(_SYMBOL_CODES)
        if font.raised and pieces:
            text = "" if _FOOTNOTE_LETTERS.fullmatch(text.strip()) else text.translate(_RAISED)
        struck |= font.struck and bool(text.strip())
        pieces.append(text)
    return doubted(to_cell("".join(pieces)), Doubt.STRUCK if struck else "")


def doubted(cell: Cell, doubt: str) -> Cell:
    """The cell with a doubt, unless it is empty or has one already."""
    if not doubt or cell == "" or doubt_of(cell):
        return cell
    marked = DoubtedText(cell) if isinstance(cell, str) else ShownNumber(cell)
    vars(marked).update(getattr(cell, "__dict__", {}), doubt=doubt)
    return marked


def doubt_of(cell: Cell) -> str:
    return cell.doubt if isinstance(cell, ShownNumber | DoubtedText) else ""


def unit_shown(cell: Cell) -> str:
    """The unit that a cell's format adds, or the per cent sign that it was typed with."""
    if isinstance(cell, str):
        return "%" if cell.endswith("%") and is_number(cell[:-1].rstrip()) else ""
    return cell.unit if isinstance(cell, ShownNumber) else ""


@lru_cache(maxsize=1024)
def _read_format(code: str) -> _Format:
    positive = code.split(";")[0]
    literal = "".join(match[1] or match[2] or "" for match in _LITERAL.finditer(positive)).strip()
    bare = _LITERAL.sub("", positive).lower().replace("general", "#").strip()
    zeros = re.fullmatch(r"(0+)(?:\.(0{1,15}))?", bare)
    return _Format(
        is_date=bool(re.search("[dmhys]", bare)),
        is_duration="[" in bare,
        unit="%" if "%" in bare else literal if is_unit(literal) and not is_number(literal) else "",
        percent="%" in bare,
        scaled=bool(re.search(r"[0#?],+(?![0#?,])", bare)),
        digits=min(len(zeros[1]), 15) if zeros else 0,
        decimals=len(zeros[2] or "") if zeros else 0,
    )
