"""Regression formulas made safe. Bambi evaluates a formula as Python, so it only ever sees one rebuilt here."""

from __future__ import annotations

import re
from collections.abc import Sequence

from macrochem.errors import InputError, check_choice

FUNCTIONS = {"C": "C", "log": "np.log", "center": "center", "scale": "scale", "poly": "poly", "bs": "bs"}
MOST_TERMS = 12
_NAME = r"`[^`]+`|[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<function>\w+)\(\s*(?P<argument>{_NAME})\s*(?:,\s*(?:(?:df|degree)\s*=\s*)?(?P<order>[1-9])\s*)?\)"
    rf"|(?P<name>{_NAME})|(?P<symbol>[+:|()01-]|\*(?!\s*\*)))"
)


def column_id(columns: Sequence[str], name: str) -> str:
    return f"column{columns.index(name)}_"


def safe_formula(formula: object, columns: Sequence[str]) -> tuple[str, list[str]]:
    """The formula in terms of `column_id`s and the response `y`, and the columns that it uses."""
    left, tilde, right = formula.partition("~") if isinstance(formula, str) else ("", "", "")
    if left.strip() != "yield" or not tilde or not right.strip():
        raise InputError(f'formula {formula!r}: write it like "yield ~ temperature + strain".')
    parts: list[str] = []
    used, position, right = [], 0, right.rstrip()
    while position < len(right):
        token = _TOKEN.match(right, position)
        follows_term = bool(parts) and parts[-1] not in "+:|(-*"
        if token is None or (follows_term and token["symbol"] in (None, "(", "0", "1")):
            raise InputError(
                f'formula "{formula}": "{right[position:].strip()}" is not allowed. Use column names (in backticks '
                f"if they have spaces), + - * : | and {', '.join(f'{name}()' for name in FUNCTIONS)}."
            )
        position = token.end()
        if token["symbol"]:
            parts.append(token["symbol"])
            continue
        name = check_choice(f'formula "{formula}", column', (token["name"] or token["argument"]).strip("`"), columns)
        used.append(name)
        parts.append(column_id(columns, name))
        if token["function"]:
            function = FUNCTIONS[check_choice(f'formula "{formula}", function', token["function"], FUNCTIONS)]
            order = {"poly": f", {token['order'] or 2}", "bs": f", df={token['order'] or 4}"}.get(function, "")
            parts[-1] = f"{function}({parts[-1]}{order})"
    if len(used) > MOST_TERMS or len(parts) > 10 * MOST_TERMS:
        raise InputError(f'formula "{formula}" has more than {MOST_TERMS} terms. Simplify it.')
    return f"y ~ {' '.join(parts)}", list(dict.fromkeys(used))
