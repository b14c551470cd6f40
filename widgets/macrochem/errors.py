"""The one exception that means the input was at fault."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause, the place and the remedy."""


def check_choice(what: str, value: object, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`; otherwise list them, with the nearest as a suggestion."""
    valid = list(choices)
    if isinstance(value, str) and value in valid:
        return value
    nearest = difflib.get_close_matches(str(value), valid, n=1)
    hint = f' Did you mean "{nearest[0]}"?' if nearest else ""
    raise InputError(f'{what}: "{value}" is not known.{hint} Choose from: {", ".join(valid)}.')


def check_count(what: str, value: object, lowest: int, highest: int) -> int:
    """Return `value` as an int if it is a whole number within the bounds."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or not lowest <= value.__index__() <= highest:
        raise InputError(f"{what}: {value!r} is not allowed. Give a whole number from {lowest:,} to {highest:,}.")
    return int(value.__index__())


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)
