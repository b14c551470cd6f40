"""Marks the answers in the lessons. Keep this file beside them."""

import math
from numbers import Real


def check(answer: object, expected: object, hint: str, within: float = 0.0) -> None:
    """Say whether `answer` is right. A number may be off by `within`, and words may be in any case."""
    if answer is None:
        print("Not answered yet: replace None with your answer, and run the cell again.")
    elif _agrees(answer, expected, within):
        print("Correct.")
    else:
        print(f"Not yet. {hint}")


def _agrees(answer: object, expected: object, within: float) -> bool:
    if isinstance(answer, bool) != isinstance(expected, bool):
        return False
    try:
        number = float(answer) if isinstance(answer, Real | str) else math.nan
        return math.isclose(number, float(str(expected)), abs_tol=within)
    except ValueError:
        return str(answer).strip().casefold() == str(expected).casefold()
