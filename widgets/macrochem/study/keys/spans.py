"""Ranges of numbers, as the keys that pick rows write them."""

import math
import re

from macrochem.study.units.numerals import Cell, tidy

_NUMBER = r"[-+]?(?:inf|(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?)"
_BETWEEN = re.compile(rf"({_NUMBER}) ?(?:to|\.\.\.?|-) ?({_NUMBER})")
_BEYOND = re.compile(rf"([<>])(=?) ?({_NUMBER})")


def parse_span(option: Cell) -> tuple[float, float] | None:
    """The lowest and the highest number within "4 to 6", ">4" or "<=6"; None for anything else."""
    text = tidy(option[:80]).lower().replace("≤", "<=").replace("≥", ">=") if isinstance(option, str) else ""
    if match := _BETWEEN.fullmatch(text):
        return float(match[1]), float(match[2])
    if match := _BEYOND.fullmatch(text):
        far = math.inf if match[1] == ">" else -math.inf
        near = float(match[3]) if match[2] else math.nextafter(float(match[3]), far)
        return min(near, far), max(near, far)
    return None
