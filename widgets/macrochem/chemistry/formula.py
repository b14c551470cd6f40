"""Read a chemical formula into exact atom counts and a charge.

periodictable's parser is not used: it counts in floats and knows one spelling of charge.
"""

import re
from contextlib import suppress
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
_TO_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_TO_SUPERSCRIPTS = str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")
PHASE = r"_?\((?:(?i:aq|aqueous|gas|liq|liquid|solid)|g|l|s|cr|c|am)\.?\)"
_PHASE = re.compile(rf"(?<=\S)\s*({PHASE})(?=(?:\^?[0-9]*[+-]+[0-9]*)?$)")
_NUMERALS = {"0": 0, "I": 1, "II": 2, "III": 3, "IV": 4, "V": 5, "VI": 6, "VII": 7, "VIII": 8}
_NUMERAL = "|".join(_NUMERALS)
_OXIDATION_STATE = re.compile(
    rf"([a-z]+?) ?(?:[(\[]([+-]?)({_NUMERAL})[)\]]|\^?[0°]|(?-i:[ ^-]?(II|III|IV|VI|VII)))", re.IGNORECASE
)
_INNER_STATE = re.compile(r"(?<=[A-Za-z])\((?:II|III|IV|V|VI|VII|VIII)\)")
_COUNT = r"[0-9]{1,3}/[1-9]|[0-9]{1,3}(?:\.[0-9]{1,3})?"
_ADDUCT = re.compile(rf" ?[·•∙⋅*×] ?({_COUNT})? ?")
# A full stop is otherwise a decimal point and a dash a charge, so these join only water, and not to a count of 0 or 1.
_WATER = re.compile(rf"(?<![A-Za-z][01])(?: ?\. ?| ?x ?|-| )((?:{_COUNT}|[xn])? ?H2O)$")
_CHARGE = r"([0-9]+[+-]|[+-][0-9]+|\++|-+)"
_MARKED_CHARGE = re.compile(rf"(?:\s*\^?[({{\[]{_CHARGE}[)}}\]]|\s*\^{_CHARGE}|\s+{_CHARGE}|(?<=\]){_CHARGE})$")
_BARE_CHARGE = re.compile(r"([+-][0-9]+|\++|-+)$")
_TOKEN = re.compile(r"([A-Z][a-z]?|[)\]])([0-9]+(?:\.[0-9]+)?|\.[0-9]+)?|[(\[]")
# A polymer is counted by its repeating unit, beside which the water at its ends weighs nothing.
_POLYMER = re.compile(r"(?:HO?)?[(\[](.+)[)\]] ?_?[nxₙ](?:O?H|H2O)?")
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
        body = "".join(element + ("" if count == 1 else _decimal(count)) for element, count in ordered) or "e"
        sign = "" if self.charge == 0 else "+" if self.charge > 0 else "-"
        return body + sign + ("" if abs(self.charge) in (0, 1) else _decimal(abs(self.charge)))


ELECTRON = Formula((), Fraction(-1))


@cache
def atomic_weights() -> dict[str, float]:
    """g/mol, by symbol."""
    import periodictable

    return {element.symbol: float(element.mass) for element in periodictable.elements if element.number}


def plain(text: str) -> str:
    """`text` with typeset subscripts, charges and dashes in ASCII, and without a state such as (aq)."""
    return _PHASE.sub("", _ascii(text))


def phase_of(text: str) -> str:
    """The state that a name ends in: "aq", "g", "l", "s", or "" for none."""
    match = _PHASE.search(_ascii(text))
    if match is None:
        return ""
    return {"aq": "aq", "g": "g", "ga": "g", "l": "l", "li": "l"}.get(match[1].strip("_(.)").lower()[:2], "s")


def typeset(text: str) -> str:
    """A formula with real subscripts and its charge raised. Any other text is returned as it is."""
    with suppress(InputError):
        parse_formula(text)
        atom = _single_atom(plain(text))
        if atom and not atom.charge:
            return f"{atom}⁰"
        if atom is None and not _INNER_STATE.search(text):
            body, charge = _split_charge(plain(text))
            parts = [
                ("" if count == 1 else _decimal(count))
                + re.sub("[0-9]", lambda digit: digit[0].translate(_TO_SUBSCRIPTS), part)
                for part, count in split_adducts(body)
            ]
            raised = f"{abs(charge) if abs(charge) > 1 else ''}{'+' if charge > 0 else '-'}" if charge else ""
            return "·".join(parts) + raised.translate(_TO_SUPERSCRIPTS)
    return text


def split_adducts(text: str) -> list[tuple[str, Fraction]]:
    """The parts of a hydrate such as FeSO4·7H2O or Na2S.9H2O, each with its count. Anything else is one part."""
    if not _ADDUCT.search(text):
        text = _WATER.sub(r"·\1", text, count=1)
    first, *rest = _ADDUCT.split(text)
    return [(first, Fraction(1)), *((part, Fraction(n or 1)) for n, part in zip(rest[::2], rest[1::2], strict=True))]


def combine(parts: list[tuple[Formula, Fraction]]) -> Formula:
    """The sum of so many of each formula."""
    atoms: dict[str, Fraction] = {}
    for formula, times in parts:
        for element, count in formula.atoms:
            atoms[element] = atoms.get(element, Fraction(0)) + count * times
    charge = sum((formula.charge * times for formula, times in parts), Fraction(0))
    return Formula(tuple(sorted(atom for atom in atoms.items() if atom[1])), charge)


def _ascii(text: str) -> str:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+", lambda match: "^" + match[0].translate(_SUPERSCRIPTS), text)
    return " ".join(text.translate(_SUBSCRIPTS).replace("½", "1/2").split())


def parse_formula(text: str) -> Formula:
    """Read a formula such as CH1.8O0.5N0.2, CH3CH(OH)CO2-, SO4^2-, FeSO4·7H2O, Mn(IV), (C6H10O5)n or e-."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f'The formula "{text[:20]}…" is longer than the limit of {MAX_FORMULA_LENGTH} characters.')
    try:
        if atom := _single_atom(plain(text)):
            return atom
        polymer = _POLYMER.fullmatch(plain(text))
        body, charge = _split_charge(_INNER_STATE.sub("", polymer[1] if polymer else plain(text)))
        if (body, charge) == ("e", -1):
            return ELECTRON
        parts = [(Formula(tuple(_count_atoms(part).items())), count) for part, count in split_adducts(body)]
        return Formula(combine(parts).atoms, Fraction(charge))
    except InputError as error:
        raise InputError(f'"{text}" is not a formula: {error}') from None


def _single_atom(text: str) -> Formula | None:
    """An element in an oxidation state, as one atom with that charge: Mn(IV), iron(III), FeII, Fe0."""
    match = _OXIDATION_STATE.fullmatch(text)
    symbol = _symbols().get(match[1].casefold().replace("sulph", "sulf")) if match else None
    # Without brackets, C0 and N0 are slips for CO and NO.
    if match is None or symbol is None or (match[3] is None and symbol in _POLYATOMIC):
        return None
    state = _NUMERALS[(match[3] or match[4] or "0").upper()]
    return Formula(((symbol, Fraction(1)),), Fraction(-state if match[2] == "-" else state))


@cache
def _symbols() -> dict[str, str]:
    """Each element's symbol, by its name and its symbol in lower case."""
    import periodictable

    return {word.casefold(): e.symbol for e in periodictable.elements if e.number for word in (e.name, e.symbol)}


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
    if re.fullmatch("[xn] ?H2O", body):
        raise InputError("it does not say how much water it holds. Give the number, as in FeSO4·7H2O.")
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
