"""Read a chemical formula into exact atom counts and a charge.

periodictable's parser is not used: it counts in floats and knows one spelling of charge.
"""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from macrochem.errors import InputError

MAX_FORMULA_LENGTH = 200
MAX_NESTING = 8
MAX_ATOMS = 1_000_000
MAX_CHARGE = 99

_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉−–‐‑", "0123456789----")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_STATE = re.compile(r"\s*\((?:aq|g|l|s)\)$")
_CHARGE = r"([0-9]+[+-]|[+-][0-9]+|\++|-+)"
_MARKED_CHARGE = re.compile(rf"(?:\s*\^?[({{\[]{_CHARGE}[)}}\]]|\s*\^{_CHARGE}|\s+{_CHARGE}|(?<=\]){_CHARGE})$")
_BARE_CHARGE = re.compile(r"([+-][0-9]+|\++|-+)$")
_TOKEN = re.compile(r"([A-Z][a-z]?|[)\]])([0-9]+(?:\.[0-9]+)?|\.[0-9]+)?|[(\[]")
_CLOSING = {"(": ")", "[": "]"}
# Fe3+ is one atom with three charges, but these elements form ions of several atoms: O2-, N3-, I3-.
_POLYATOMIC = frozenset({"H", "C", "N", "O", "F", "Cl", "Br", "I"})


@dataclass(frozen=True)
class Formula:
    """Atom counts, sorted by symbol so that every spelling of a composition compares equal, and a charge."""

    atoms: tuple[tuple[str, Fraction], ...]
    charge: Fraction = Fraction(0)

    def count(self, element: str) -> Fraction:
        return dict(self.atoms).get(element, Fraction(0))

    def per_carbon(self) -> "Formula":
        carbon = self.count("C")
        return Formula(tuple((element, count / carbon) for element, count in self.atoms), self.charge / carbon)

    def __str__(self) -> str:
        """C, H, O and N first, as biomass is written."""
        ordered = sorted(self.atoms, key=lambda atom: ("C", "H", "O", "N", atom[0]).index(atom[0]))
        body = "".join(element + ("" if count == 1 else _decimal(count)) for element, count in ordered)
        sign = "" if self.charge == 0 else "+" if self.charge > 0 else "-"
        return body + sign + ("" if abs(self.charge) in (0, 1) else _decimal(abs(self.charge)))


@cache
def atomic_weights() -> dict[str, float]:
    """g/mol, by symbol."""
    import periodictable

    return {element.symbol: float(element.mass) for element in periodictable.elements if element.number}


def plain(text: str) -> str:
    """`text` with typeset subscripts, charges and dashes in ASCII, and without a state such as (aq)."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+", lambda match: "^" + match[0].translate(_SUPERSCRIPTS), text)
    return _STATE.sub("", " ".join(text.translate(_SUBSCRIPTS).split()))


def parse_formula(text: str) -> Formula:
    """Read a formula such as CH1.8O0.5N0.2, CH3CH(OH)CO2- or SO4^2-."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f'The formula "{text[:20]}…" is longer than the limit of {MAX_FORMULA_LENGTH} characters.')
    try:
        body, charge = _split_charge(plain(text))
        return Formula(tuple(sorted(_count_atoms(body).items())), Fraction(charge))
    except InputError as error:
        raise InputError(f'"{text}" is not a formula: {error}') from None


def _split_charge(text: str) -> tuple[str, int]:
    match = _MARKED_CHARGE.search(text) or _BARE_CHARGE.search(text)
    if match is None:
        return text, 0
    body, written = text[: match.start()], next(group for group in match.groups() if group)
    if match.re is _BARE_CHARGE and len(written) == 1:
        ion = re.fullmatch(r"([A-Z][a-z]?)([1-9])", body)
        if ion and ion[1] not in _POLYATOMIC:
            body, written = ion[1], ion[2] + written
        elif re.search(r"[O)][2-9][2-4]$", body):
            raise InputError(
                f"its last digit could be a count or the charge. Write {body[:-1]}^{body[-1]}{written} "
                f"or {body}^{written}."
            )
    size = int(written.strip("+-") or len(written))
    if size > MAX_CHARGE:
        raise InputError(f"its charge is past the limit of {MAX_CHARGE}.")
    return body, size if "+" in written else -size


def _count_atoms(body: str) -> dict[str, Fraction]:
    groups: list[dict[str, Fraction]] = [{}]
    expected: list[str] = []
    position = 0
    while position < len(body):
        token = _TOKEN.match(body, position)
        if token is None:
            raise InputError(f'"{body[position:]}" cannot be read. Write it like C3H5O3-, SO4-2 or CH1.8O0.5N0.2.')
        position = token.end()
        if token[0] in _CLOSING:
            if len(expected) == MAX_NESTING:
                raise InputError(f"its brackets nest deeper than the limit of {MAX_NESTING}.")
            expected.append(_CLOSING[token[0]])
            groups.append({})
            continue
        if token[1] in ")]":
            if not expected or expected.pop() != token[1]:
                raise InputError(f'"{token[1]}" closes no bracket.')
            unit = groups.pop()
        elif token[1] in atomic_weights():
            unit = {token[1]: Fraction(1)}
        else:
            raise InputError(f'"{token[1]}" is not an element.')
        if re.match(r"0[0-9]", token[2] or ""):
            raise InputError(f'the count in "{token[0]}" starts with a zero. Oxygen is the letter O.')
        for element, count in unit.items():
            groups[-1][element] = groups[-1].get(element, Fraction(0)) + count * Fraction(token[2] or 1)
    if expected:
        raise InputError(f'a closing "{expected[-1]}" is missing.')
    atoms = {element: count for element, count in groups[0].items() if count}
    if not atoms:
        raise InputError("it has no atoms.")
    if re.search("H[0-9]+0[0-9]", body) and atoms.get("H", 0) > 4 * (sum(atoms.values()) - atoms.get("H", 0)):
        raise InputError("it has more hydrogen than its other atoms can bind. Oxygen is the letter O, not a zero.")
    if max(atoms.values()) > MAX_ATOMS:
        raise InputError(f"it has more than the limit of {MAX_ATOMS:,} atoms of one element.")
    return atoms


def _decimal(value: Fraction) -> str:
    return f"{float(value):.6f}".rstrip("0").rstrip(".")
