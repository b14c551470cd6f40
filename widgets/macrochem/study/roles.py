"""What a column's header says it holds."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from macrochem.chemistry.compounds import Vocabulary
from macrochem.chemistry.species import Species
from macrochem.chemistry.system import GrowthSystem
from macrochem.study.limits import MAX_NAME_LENGTH
from macrochem.study.study import Kind
from macrochem.study.units import parse_unit
from macrochem.study.wording import fold, quoted, suggestion

type Part = Literal["", "start", "end", "change", "consumed"]

IGNORE = "ignore"
LONG_ROLES = ("quantity", "value", "unit")

_PART_WORDS: dict[Part, str] = {
    "start": "start initial init begin before t0 feed influent inflow inlet",
    "end": "end final after tf tend effluent outflow outlet out residual",
    "change": "change delta δ diff difference net gain gained produced production formed",
    "consumed": "consumed consumption uptake used",
}
PARTS: dict[str, Part] = {word: part for part, words in _PART_WORDS.items() for word in words.split()}
_FILLERS = frozenset({"conc", "concentration", "amount", "of", "at"})
_NOT_VALUES = ("sd", "se", "sem", "std", "stdev", "error", "cv", "area", "n")
_BIOMASS: dict[Kind, re.Pattern[str]] = {
    "cells": re.compile(r"(total )?cells?( ?(counts?|numbers?|density))?|counts?|cfu"),
    "od": re.compile(r"(od|o\.d\.|o d|optical density|absorbance)( ?\d{3}( ?nm)?)?|a[4-7]\d\d"),
    "dry_weight": re.compile(r"(cell )?dry ?(cell )?(weight|wt\.?|mass|biomass)|dw|cdw|dcw"),
}
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")


@dataclass(frozen=True)
class Role:
    """A measurement, and which part of its change a column holds."""

    name: str
    kind: Kind
    part: Part = ""
    species: Species | None = None
    population: str | None = None
    specific_rate: bool = False  # Named with the prefix q.

    def __str__(self) -> str:
        return self.name if self.part in ("", "change") else f"{self.name}_{self.part}"


@dataclass(frozen=True)
class Heading:
    """A header's role and unit. Without a role, `doubt` says why a header that looks like a measurement is not one."""

    role: Role | None = None
    unit: str = ""
    doubt: str = ""


def bare_name(header: str) -> str:
    """A header without what it has in brackets."""
    return " ".join(_BRACKETS.sub(" ", header[:MAX_NAME_LENGTH]).split()) or header


class Headings:
    """Reads headers against a system's compounds, or against every known compound if there is no system yet."""

    def __init__(self, system: GrowthSystem | None) -> None:
        self.system = system
        self._vocabulary = Vocabulary(dict(system.compounds) if system else None)
        populations = system.populations if system else ()
        self._populations = {_words(p.name): p.name for p in populations} if len(populations) > 1 else {}
        self._qualifiers = {*PARTS, *_NOT_VALUES, *map(fold, self._populations.values())}
        species = system.species if system else ()
        self._pools = {known.pool for known in species}
        # Every cell near the top of a file is tried as a header, and reading each as a formula would be slow.
        self._formula_letters = set("0123456789+-−^()").union(*(known.formula.casefold() for known in species))
        self._seen: dict[str, Heading] = {}

    def measurement_names(self) -> list[str]:
        species = self.system.species if self.system else ()
        compounds = [s.name for s in species if s.pool not in ("H2O", "H+", "medium")]
        return [*compounds, *_BIOMASS, *(f"{kind}_{name}" for name in self._populations.values() for kind in _BIOMASS)]

    def system_name(self, role: Role) -> str:
        """The name of a measurement in `measurement_names`, whichever form of the compound the role has."""
        pool = role.species.pool if role.species else None
        return next((s.name for s in self.system.species if s.pool == pool), role.name) if self.system else role.name

    def read(self, header: str) -> Heading:
        if header not in self._seen:
            self._seen[header] = self._read(header) if len(header) <= MAX_NAME_LENGTH else Heading()
        return self._seen[header]

    def doubt(self, header: str) -> str:
        """Why a header that has no role may have been meant as a measurement; empty if it does not look like one."""
        if doubt := self.read(header).doubt:
            return doubt
        words = [word for word in _words(bare_name(header)).split() if word not in PARTS and word not in _FILLERS]
        name = " ".join(words)
        species = self._vocabulary.by_name(name) if len(name) > 2 else None
        if species is None and name.startswith("q") and len(name) > 3:
            species = self._vocabulary.by_name(name[1:].strip())
        if species is not None and not species.is_biomass and species.pool not in ("medium", "H2O"):
            return f"{species.name} is in none of the system's reactions."
        if hint := suggestion(name, self.measurement_names(), cutoff=0.8):
            return f"It names no measurement.{hint}"
        for word in words:
            if len(word) > 2 and (role := self._role(word)) and role.species:
                return f"It mentions {role.name}, but is not just its name."
        unit = parse_unit(self.read(header).unit)
        return "It names no measurement." if unit and unit.counted == "cells" else ""

    def _read(self, header: str) -> Heading:
        if role := self._role(header):
            return Heading(role)
        units: list[str] = []

        def take(match: re.Match[str]) -> str:
            inner = (match[1] or match[2] or "").strip()
            if self._role(inner) and not parse_unit(inner):
                return f" {inner} "
            if re.fullmatch(r"[IVX]+|OH", inner):
                return match[0]
            pieces = [piece.strip() for piece in re.split(r"[,;] ", inner)]
            words = [piece for piece in pieces if fold(piece) in self._qualifiers]
            units.extend(piece for piece in pieces if piece not in words and piece not in ("", "-"))
            return f" {' '.join(words)} "

        text = re.sub(r"^[Δδ∆]", "delta ", _BRACKETS.sub(take, header))
        # R writes lactate.start and lactate..mM., and some people LactateStart.
        text = re.sub(r"\.+(?!\d)|(?<=[a-z\d])(?=Start|End|Initial|Final)", " ", text)
        words = re.sub(r"[_:]|,(?!\d)|(?<=[^\W\d])-(?=[^\W\d])", " ", text).replace("/", " / ").split()
        words = [word for word in words if word.casefold() not in _FILLERS]
        if len(words) > 1 and words[-1].casefold() == "in":
            words[-1] = "feed"
        parts = {PARTS[word.casefold()] for word in words if word.casefold() in PARTS}
        words = [word for word in words if word.casefold() not in PARTS and word.casefold() not in ("in", "rate")]
        heading = self._name_and_unit(words, " ".join(units))
        if len(parts) > 1:
            parts.discard("change")
        if heading.role is None or not parts:
            return heading
        if len(parts) > 1:
            return Heading(None, heading.unit, f"It is unclear which part of {heading.role.name} it holds.")
        return replace(heading, role=replace(heading.role, part=parts.pop()))

    def _name_and_unit(self, words: list[str], unit: str) -> Heading:
        for split in range(min(len(words), 6), 0, -1):
            name, rest = " ".join(words[:split]), " ".join(words[split:])
            trailing = _trailing_unit(rest)
            whole_unit = f"{unit} {trailing or ''}".strip()
            role = self._role(name) or self._biomass_by_unit(name, whole_unit)
            if role is None:
                continue
            if trailing is None:
                return Heading(None, unit, f"It starts like {role.name}, but {quoted(rest)} is not a unit or a part.")
            return Heading(role, whole_unit)
        if fold(" ".join(words)) in ("biomass", "x"):
            return Heading(None, unit, "It does not say whether it is cells, od or dry_weight.")
        return Heading(None, unit)

    def _biomass_by_unit(self, name: str, unit_text: str) -> Role | None:
        unit = parse_unit(unit_text) if fold(name) in ("biomass", "x") else None
        if unit is None or unit.rate or unit.counted not in ("g", "cells"):
            return None
        return Role("cells", "cells") if unit.counted == "cells" else Role("dry_weight", "dry_weight")

    def _role(self, name: str) -> Role | None:
        words = _words(name)
        for kind, pattern in _BIOMASS.items():
            if pattern.fullmatch(words):
                return Role(kind, kind)
            for form, population in self._populations.items():
                if pattern.fullmatch(words.removeprefix(f"{form} ").removesuffix(f" {form}")):
                    return Role(f"{kind}_{population}", kind, population=population)
        if species := self._species(name):
            return Role(species.name, "compound", species=species)
        if name[:1] in ("q", "Q") and (species := self._species(name[1:].lstrip(" _"))):
            return Role(species.name, "compound", species=species, specific_rate=True)
        return None

    def _species(self, name: str) -> Species | None:
        species = self._vocabulary.by_name(name)
        if self.system is not None and species is not None:
            species = species if species.pool in self._pools else None
        elif (
            self.system is not None and len(name) > 1 and name[0].isalpha() and set(fold(name)) <= self._formula_letters
        ):
            # "Co2" is a formula, but in a table of growth it is CO2 in title case.
            species = self.system.find(name) or self.system.find(name.upper())
        return None if species is None or species.is_biomass or species.pool in ("H2O", "medium") else species


def _trailing_unit(text: str) -> str | None:
    """The unit in what follows a name without brackets; None if that is something else."""
    if not text:
        return ""
    text = re.sub(" ?/ ?", "/", text)
    # In "lactate/mM" the slash only introduces the unit. Programs that allow no slash in a name write g/L as g_L.
    spellings = (text.removeprefix("/"), text, text.replace(" ", "/"), f"/{text}")
    return None if text.isdigit() else next((spelling for spelling in spellings if parse_unit(spelling)), None)


def _words(name: str) -> str:
    return fold(re.sub(r"[-_]", " ", name))
