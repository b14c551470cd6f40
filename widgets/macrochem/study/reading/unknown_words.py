"""The words of a used header that nothing accounts for. Any of them may change what the numbers mean."""

import re

from macrochem.chemistry.gases import gases
from macrochem.study.reading.header_words import ASIDES, FILLERS, GAS_WORDS, PARTS, words_of
from macrochem.study.reading.roles import Headings, Role, identity
from macrochem.study.units.forms import without_element
from macrochem.study.units.gases import whole_bottle_unit
from macrochem.study.units.headers import BRACKETS, GAS_UNIT, STEREO, split_unit
from macrochem.study.units.parsing import parse_unit
from macrochem.study.wording import fold, listed, quoted

# How it was measured, or where. None of these changes the number.
_HARMLESS = re.compile(
    r"hplc|gc|ic|nmr|assay|enzymatic|measured|value|level|reading|result|corr|corrected|blanked|calc|calculated|"
    r"total|in|the|supernatant|medium|broth|culture|sample|flask|vial|bottle|reactor|rep|replicate|[1-9]|#\d+|[δ∆]"
)
_OF_BIOMASS = re.compile(r"biomass|x|cells?|cell(ular)?|density|live|viable|plate|flow|cytometry|facs|growth")
_OF_OD = re.compile(r"od|abs|au|a|u|units?|nm|cm|1cm|turbidity|(od|a|abs|λ)?[4-8]\d\d(nm)?")
_OF_RATES = re.compile(r"rates?|specific|flux|q")
_OF_GASES = re.compile(r"headspace|gas|partial|pressure")
_OF_PARTS = {
    "start": re.compile(r"added|supplied|given"),
    "end": re.compile(r"left|remaining"),
    "fed": re.compile(r"fed|added|supplied|cumulative|cum"),
}
# What the header says has been allowed for, and a dilution, which has a warning of its own.
_DEALT_WITH = re.compile(
    r"(?i)(corrected|adjusted)[ _]for[ _][^(\[]*|(blank|background)[ _-](corrected|subtracted)|"
    r"(un)?dilut[a-z]+|\bdil\b|\b1 ?: ?\d+|\b\d+ ?[x×](?![\d ]*\d)"
)
_MULTIPLIER = re.compile(r"[x×*] ?\d\S*")
_LONGEST_NAME = 4  # Words, as in "sodium hydrogen carbonate monohydrate".


def caution_for(header: str, written: str, role: Role, unit: str, headings: Headings) -> str:
    """The warning that a used column needs, if any. `written` is its header less the words that were acted on."""
    if words := unknown_words(written, role, unit, headings):
        stated = "OD" if role.kind == "od" else unit or {"cells": "cells/mL", "dry_weight": "g/L"}.get(role.kind, "mM")
        return (
            f"{quoted(header)} was read as {role.name}, with no regard to {listed(map(quoted, words))}. If that "
            f'changes what the numbers mean, convert them. If not, set units = {{{quoted(header)} = "{stated}"}}.'
        )
    # Counts are always in multiples. Elsewhere, "x10" says as often that the numbers were multiplied already.
    if role.kind != "cells" and parse_unit(unit) and (multiplier := _MULTIPLIER.search(unit)):
        return (
            f"{quoted(header)} was multiplied by the number in {quoted(multiplier[0])}. If that is right, set units = "
            f'{{{quoted(header)} = "{unit}"}}. If not, give the unit that the numbers are in.'
        )
    return ""


def unknown_words(header: str, role: Role, unit: str, headings: Headings) -> list[str]:
    """`unit` is the one that the column is read in."""
    own, parsed = headings.read(header), parse_unit(unit)
    is_rate = role.specific_rate or (parsed and parsed.rate)
    misplaced = [_OF_RATES] * (not is_rate) + [_OF_GASES] * (not _is_gas(role))
    if words := [word for word in words_of(header) if any(pattern.fullmatch(fold(word)) for pattern in misplaced)]:
        return words
    known = [_HARMLESS, _OF_RATES]
    known += [] if role.species else [_OF_BIOMASS, _OF_OD] if role.kind == "od" else [_OF_BIOMASS]
    known += [_OF_PARTS[role.part]] if role.part in _OF_PARTS else []

    def is_known(word: str) -> bool:
        return fold(word) in (*PARTS, *FILLERS, *ASIDES) or any(pattern.fullmatch(fold(word)) for pattern in known)

    if own.role:
        # Such a header was read word by word already, but an OD takes anything in brackets for its unit.
        multiplier = parse_unit(own.unit)
        is_loose = role.kind == "od" and not (multiplier and multiplier.bare)
        return [word for word in words_of(_DEALT_WITH.sub("", own.unit)) if not is_known(word)] if is_loose else []
    words = words_of(_without_unit(header, role))
    named = _naming(words, role, headings)
    unknown = [word for position, word in enumerate(words) if position not in named and not is_known(word)]
    # The key `columns` is there to explain a name. If no word is the measurement's, a single unknown one is that name.
    is_name = len(unknown) == 1 and not named and not any(map(str.isdigit, unknown[0][:2]))
    return [] if is_name else unknown


def _is_gas(role: Role) -> bool:
    return role.species is not None and role.species.pool in gases()


def _without_unit(header: str, role: Role) -> str:
    text = _DEALT_WITH.sub("", STEREO.sub("", header))
    text = GAS_WORDS.sub(" ", text) if _is_gas(role) else text
    text = without_element(text) if role.species else text
    for match in BRACKETS.finditer(text):
        inner = match[1] or match[2] or ""
        if parse_unit(whole_bottle_unit(inner) or inner) or GAS_UNIT.fullmatch(inner):
            return text.replace(match[0], " ", 1)
    return text if role.kind == "od" else split_unit(text)[0]


def _naming(words: list[str], role: Role, headings: Headings) -> set[int]:
    """The positions of the words that name the measurement, in full or by its first letters."""
    positions: set[int] = set()
    for start, word in enumerate(words):
        for end in range(start + 1, min(start + _LONGEST_NAME, len(words)) + 1):
            name = " ".join(words[start:end])
            named = headings.role_named(name)
            if (named and identity(named) == identity(role)) or (role.salt and fold(name) == fold(role.salt)):
                positions.update(range(start, end))
        if len(word) > 1 and fold(role.name).startswith(fold(word)):
            positions.add(start)
    return positions
