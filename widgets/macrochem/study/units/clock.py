"""Times as people and spreadsheets spell them: "12 h", "26:00:00", "day 3" and timestamps."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from macrochem.study.units.numerals import NumberError, parse_number, tidy
from macrochem.study.units.parsing import HOURS

_AMOUNT = r"\d+(?:[.,]\d+)?"
_TERM = re.compile(rf"({_AMOUNT}) ?([a-z]+)\.?[ ,]*")
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?|h)?")
_STAMP = re.compile(r"(.*?\d)(?:(?:t|,? )(\d{1,2}:\d\d(?::[\d.,]+)?(?: ?[ap]m)?) ?(?:z|utc|([-+])(\d\d):?(\d\d))?)?")
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y", "%d-%m-%y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y", "%m-%d-%y")
_PLAIN_DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y"),
)


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(_lowered(text)))


def parse_duration(text: str, minutes_first: bool = False) -> float | None:
    """Hours. With `minutes_first`, "12:30" is minutes and seconds."""
    text = re.sub(rf"^([a-z]+) ?({_AMOUNT})$", r"\2 \1", re.sub(r"^t ?=? ?(?=\d)", "", _lowered(text)))
    text = re.sub(r"^(\d+)h([0-5]\d)$", r"\1:\2", text)
    hours, position = 0.0, 0
    while (term := _TERM.match(text, position)) and term[2] in HOURS:
        try:
            hours += parse_number(term[1], None if "," in term[1] else ".").value * HOURS[term[2]]
        except NumberError:
            return None
        position = term.end()
    if position and position == len(text):
        return hours
    clock = _CLOCK.fullmatch(text, position)
    if clock is None:
        return None
    whole = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
    rest = whole + int(clock[2]) / 60 + float((clock[3] or "0").replace(",", ".")) / 3600
    return hours + (rest / 60 if minutes_first and not clock[3] else rest)


def sampling_time(header: str) -> float | None:
    """The time that a header such as "4", "t4", "D4" or "4 h" is, in hours or as the bare number."""
    bare = re.fullmatch(rf"(?:t ?=? ?)?({_AMOUNT}(?:e[-+]\d\d?)?)", _lowered(header))
    return float(bare[1].replace(",", ".")) if bare else parse_duration(header)


def parse_stamps(texts: Iterable[str], order: str = "") -> list[dict[str, float]]:
    """Each text as hours from a fixed day, once for every order of day and month that reads the most of them.

    `order` is "dm" or "md" if it is known.
    """
    split = {text: match for text in set(texts) if (match := _STAMP.fullmatch(_lowered(text)))}
    readings = []
    for formats in {"dm": [_DAY_FIRST], "md": [_MONTH_FIRST]}.get(order, [_DAY_FIRST, _MONTH_FIRST]):
        days = {date: _day(date, (*_PLAIN_DATES, *formats)) for date in {match[1] for match in split.values()}}
        hours = {}
        for text, match in split.items():
            day, clock = days[match[1]], parse_duration(match[2] or "0:00")
            if day is not None and clock is not None:
                zone = int(match[3] + "1") * (int(match[4]) + int(match[5]) / 60) if match[3] else 0.0
                hours[text] = 24.0 * day + clock - zone
        readings.append(hours)
    most = max(map(len, readings))
    return [hours for i, hours in enumerate(readings) if len(hours) == most and hours not in readings[:i]]


def is_time(text: str) -> bool:
    return parse_duration(text) is not None or bool(parse_stamps([text])[0])


def _day(date: str, formats: Iterable[str]) -> int | None:
    if len(date) >= 6:
        for form in formats:
            with suppress(ValueError):
                return datetime.strptime(date, form).toordinal()
    return None


def _lowered(text: str) -> str:
    return tidy(text[:80]).lower()
