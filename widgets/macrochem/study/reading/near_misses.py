"""Headers that are not read as a measurement, but look like one."""

import difflib
import re
from dataclasses import replace

from macrochem.study.reading.header_words import FILLERS, NOT_VALUES, PARTS, without_log, words_of
from macrochem.study.reading.roles import Heading, Headings, Role
from macrochem.study.units.headers import bare_name, without_unit
from macrochem.study.units.parsing import parse_unit
from macrochem.study.wording import fold, loose, suggestion

_WEIGHED = re.compile(r"m?g[ _]?(dcw|cdw|dw)(?![a-z])", re.IGNORECASE)
_DERIVED = NOT_VALUES | {"yield", "recovery", "ratio", "balance"}
_ALIKE = 0.8  # How alike a misspelling is to its word, as difflib measures it.
_SHORTEST_STEM = 4  # "Glu" is as often glutamate as glucose.


def abbreviated(header: str, headings: Headings) -> Heading:
    """The compound whose name a header cuts short, if a unit or a q shows that it is a measurement: "qAcet"."""
    words = [word for word in words_of(without_unit(header)) if word.isalpha() and len(word) >= _SHORTEST_STEM]
    for word in words:
        if len(names := _completions(word, headings)) == 1 and not headings.compound(word):
            heading = headings.read(header.replace(word, names[0], 1))
            if heading.role and heading.role.species and (parse_unit(heading.unit) or heading.role.specific_rate):
                return replace(heading, role=replace(heading.role, indirect=True))
    return Heading()


def resembled(header: str, headings: Headings) -> Role | None:
    """The measurement that a header with no role names among other words, or nearly names."""
    words = _telling_words(without_unit(without_log(header)[0]))
    if _DERIVED.intersection(map(fold, words)):
        return None
    if headings.system and (ions := headings.system.ions(bare_name(header))):
        return Role(ions[0].name, "compound", species=ions[0])
    if "biomass" in map(fold, words) or fold(" ".join(words)) == "x" or _WEIGHED.match(header):
        return Role("dry_weight", "dry_weight")
    near = difflib.get_close_matches(loose(" ".join(words)), list(map(loose, headings.measurement_names())), 1, _ALIKE)
    pairs = [" ".join(words[i : i + 2]) for i in range(len(words) - 1)]
    stems = _completions(words[0], headings) if len(words) == 1 and len(words[0]) > 2 else []
    return next(filter(None, map(headings.role_named, [*near, *pairs, *words, *stems])), None)


def doubt(header: str, headings: Headings) -> str:
    """Why a header that has no role may have been meant as a measurement; empty if it does not look like one."""
    if own := headings.read(header).doubt:
        return own
    if species := headings.unused_compound(header):
        return f"{species.name} is in none of the system's reactions."
    if _WEIGHED.match(header):
        return "It may be dry_weight, but gives only a unit."
    if headings.system and len(ions := headings.system.ions(bare_name(header))) > 1:
        return f"It could stand for {' or '.join(ion.pool for ion in ions)}. Say which in columns."
    words = _telling_words(bare_name(header))
    name = " ".join(words)
    if len(name) > _SHORTEST_STEM and (hint := suggestion(name, headings.measurement_names(), cutoff=_ALIKE)):
        return f"It names no measurement.{hint}"
    for word in words:
        if len(word) > 2 and (role := headings.role_named(word)) and role.species:
            return f"It mentions {role.name}, but is not just its name."
    unit = parse_unit(headings.read(header).unit)
    return "It names no measurement." if unit and unit.counted == "cells" else ""


def _telling_words(name: str) -> list[str]:
    return [word for word in words_of(name) if fold(word) not in (*PARTS, *FILLERS, "q")]


def _completions(stem: str, headings: Headings) -> list[str]:
    names = (name for name in headings.measurement_names() if " " not in name and "_" not in name)
    return [name for name in names if fold(name).startswith(fold(stem)) and fold(name) != fold(stem)]
