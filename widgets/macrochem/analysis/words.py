"""Small pieces of plain English."""

from collections.abc import Iterable

from macrochem.study.study import Study


def listing(items: Iterable[str], conjunction: str = "and", most: int = 6) -> str:
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def where(study: Study, conditions: Iterable[str]) -> str:
    """ " at temperature 5 and 10", or nothing if it holds for every condition."""
    chosen = set(conditions)
    labels = [label for label in study.conditions if label in chosen]
    return "" if len(labels) in (0, len(study.conditions)) else f" at {study.condition_name} {listing(labels)}"
