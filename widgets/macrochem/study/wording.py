"""Pieces of the messages and notes about a table."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from itertools import groupby


def fold(text: str) -> str:
    """The form in which names are compared: one case, one width and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def loose(name: str) -> str:
    """The form in which a key's name for a column is compared with a header."""
    return fold(re.sub(r"[_-]", " ", name))


def quoted(text: object) -> str:
    shown = "".join(c if c.isprintable() else " " for c in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'


def listed(items: Iterable[object], most: int = 12) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def row_list(numbers: Iterable[int]) -> str:
    """Such as "row 4" or "rows 2, 5–7"."""
    ordered = sorted(set(numbers))
    runs = [[number for _, number in run] for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    spans = (f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"row{'s' * (len(ordered) > 1)} {listed(spans)}"


def suggestion(name: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    by_form = {fold(choice): choice for choice in choices}
    nearest = difflib.get_close_matches(fold(name), by_form, n=1, cutoff=cutoff)
    return f" Did you mean {quoted(by_form[nearest[0]])}?" if nearest else ""
