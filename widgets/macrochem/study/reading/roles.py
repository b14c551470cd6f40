"""What a column's header says it holds."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from macrochem.chemistry.compounds import Vocabulary, is_listed
from macrochem.chemistry.salts import SPECTATORS
from macrochem.chemistry.species import Species
from macrochem.chemistry.system import GrowthSystem
from macrochem.study.limits import MAX_NAME_LENGTH
from macrochem.study.reading.header_words import (
    ASIDES,
    BIOMASS,
    FILLERS,
    GAS_RATES,
    GAS_WORDS,
    NOT_VALUES,
    PARTS,
    Part,
    without_log,
)
from macrochem.study.study import Kind
from macrochem.study.units.forms import element_in, without_element
from macrochem.study.units.gases import gas_unit
from macrochem.study.units.headers import (
    BRACKETS,
    GAS_UNIT,
    PRESSURE,
    STEREO,
    split_unit,
    trailing_unit,
    unit_of,
    without_unit,
)
from macrochem.study.units.parsing import parse_unit, plain_size
from macrochem.study.wording import fold, loose, quoted, suggestion

IGNORE = "ignore"
LONG_ROLES = ("quantity", "value", "unit")

# Every cell near the top of a file is tried as a header, so a salt is looked for only where there may be one.
_SALT = re.compile(r"(?i:ium|ferr|iron|mangan|hydr|^(na|k|ca|mg)\d?[ -])|Na|K|Ca|Mg|Fe|Mn|NH4|H2O|HCl")


@dataclass(frozen=True)
class Role:
    """A measurement, and which part of its change a column holds."""

    name: str
    kind: Kind
    part: Part = ""
    species: Species | None = None
    population: str | None = None
    specific_rate: bool = False  # Named with the prefix q.
    salt: str = ""  # The salt or hydrate that `species` has the mass of.
    element: str = ""  # What is counted in "NH4-N".
    in_headspace: bool = False  # The gas reading of a compound that the liquid was assayed for too.
    indirect: bool = False  # Named by a salt, an element or with an aside, so that a plainer column comes first.

    @property
    def slot(self) -> str:
        """Two columns of one measurement clash if they have the same slot."""
        return self.part if self.part in ("start", "end", "fed") else ""

    def __str__(self) -> str:
        return self.name if self.part in ("", "change") else f"{self.name}_{self.part}"


def identity(role: Role) -> str:
    """What is the same for lactate and lactic acid."""
    return role.species.pool if role.species and not role.in_headspace else role.name


@dataclass(frozen=True)
class Heading:
    """A header's role and unit. Without a role, `doubt` says why a header that looks like a measurement is not one."""

    role: Role | None = None
    unit: str = ""
    doubt: str = ""


class Headings:
    """Reads headers against a system's compounds, or against every known compound if there is no system yet."""

    def __init__(self, system: GrowthSystem | None) -> None:
        self.system = system
        self._vocabulary = Vocabulary(dict(system.compounds) if system else None)
        populations = system.populations if system else ()
        self._populations = {loose(p.name): p.name for p in populations} if len(populations) > 1 else {}
        self._qualifiers = {*PARTS, *NOT_VALUES, *ASIDES, *map(fold, self._populations.values())}
        species = system.measurable if system else ()
        self._pools = {known.pool for known in species}
        # Every cell near the top of a file is tried as a header, and reading each as a formula would be slow.
        self._formula_letters = set("0123456789+-−^()").union(*(known.formula.casefold() for known in species))
        self._seen: dict[str, Heading] = {}
        self._roles: dict[str, Role | None] = {}

    def measurement_names(self, expected: bool = False) -> list[str]:
        """With no reaction, any known compound may be measured. Only the substrate is `expected`."""
        species = (self.system.species if expected else self.system.measurable) if self.system else ()
        compounds = [s.name for s in species if s.pool not in ("H2O", "H+", "medium")]
        return [*compounds, *BIOMASS, *(f"{kind}_{name}" for name in self._populations.values() for kind in BIOMASS)]

    def system_name(self, role: Role) -> str:
        """The name of a measurement in `measurement_names`, whichever form of the compound the role has."""
        pool = role.species.pool if role.species else None
        return next((s.name for s in self.system.measurable if s.pool == pool), role.name) if self.system else role.name

    def read(self, header: str) -> Heading:
        if header not in self._seen:
            self._seen[header] = self._read(header) if len(header) <= MAX_NAME_LENGTH else Heading()
        return self._seen[header]

    def compound(self, name: str) -> Species | None:
        """The known compound of this name or formula, in the system or not. An ion may lack its charge."""
        species = self._vocabulary.by_name(name) if len(name) > 2 else None
        if species is None and re.fullmatch(r"CO|[A-Za-z]{1,3}[2-9][A-Za-z\d]{0,8}[-+]?", name):
            forms = (self._vocabulary.find(name.upper() + charge) for charge in ("", "-", "^-2", "+"))
            species = next((form for form in forms if form and is_listed(form)), None)
        return None if species is None or species.is_biomass or species.pool in ("medium", "H2O") else species

    def unused_compound(self, header: str) -> Species | None:
        """The compound that a header names although no reaction has it."""
        for text in dict.fromkeys((header, without_element(STEREO.sub("", header[:MAX_NAME_LENGTH])))):
            words = re.split(r"[\s_]+|(?<=[^\W\d])-(?=[^\W\d])", without_unit(text).lstrip("Δδ∆ "))
            name = " ".join(word for word in words if fold(word) not in (*PARTS, *FILLERS, *ASIDES))
            species = self.compound(name) or (self.compound(name[1:].strip()) if name[:1] in ("q", "Q") else None)
            if name == "NO" and self.read(header).unit:
                species = self._vocabulary.find(name)
            if species is None and _SALT.search(name) and not (self.system and self.system.ions(name)):
                ions = self._vocabulary.ions(name)
                species = next((ion for ion, _ in reversed(ions) if ion.pool not in SPECTATORS), None)
            if species and species.pool not in self._pools:
                return species
        return None

    def as_written(self, header: str, role: Role) -> Role:
        """A role that a key gives to a column, in the form that its header says was weighed."""
        if role.species is None or role.salt or role.element:
            return role
        words = re.split(r"[\s_/]+", header[:MAX_NAME_LENGTH])[:8]
        names = [" ".join(words[i : i + n]) for n in range(4, 0, -1) for i in range(len(words) - n + 1)]
        if role.name == self.system_name(role):
            for name in names:
                for form in self.system.ions(name) if self.system else ():
                    if form.pool == role.species.pool:
                        return replace(role, species=form, salt=name)
                plain = self._vocabulary.by_name(name) if len(name) > 3 else None
                if plain and plain.pool == role.species.pool:
                    return replace(role, species=plain, element=element_in(header, plain))
        return replace(role, element=element_in(header, role.species))

    def hint(self, name: str, choices: Iterable[str]) -> str:
        """What to add when a key names none of `choices`. A known compound is no misspelling of another."""
        if species := self.unused_compound(name):
            return f" {species.name} is in none of the system's reactions."
        return "" if self.read(name).role else suggestion(name, choices)

    def _read(self, header: str) -> Heading:
        if role := self.role_named(header):
            return Heading(role)
        if (shorter := STEREO.sub("", header)) != header:
            return self.read(shorter)
        if (shorter := without_log(header)[0]) != header:
            heading = self.read(shorter)
            return replace(heading, role=heading.role and replace(heading.role, indirect=True))
        if (shorter := without_element(header)) != header:
            heading = self.read(shorter)
            if heading.role and heading.role.species and (element := element_in(header, heading.role.species)):
                return replace(heading, role=replace(heading.role, element=element, indirect=True))
        heading = self._read_words(header)
        if heading.role:
            return heading
        if gas := self._read_gas(header):
            return gas
        # A unit before or within the name, as in "mM lactate", "%CH4" or "pH2 (kPa)".
        name, unit = split_unit(re.sub("^%", "% ", header))
        pressure = PRESSURE.fullmatch(unit)
        named = self._read_words(re.sub("^[pP] ?(?=[A-Z])", "", name) if pressure else name) if unit else Heading()
        if named.role and not named.unit and not plain_size(unit, "hour") and (named.role.species or parse_unit(unit)):
            return Heading(replace(named.role, indirect=True), unit)
        return heading

    def _read_gas(self, header: str) -> Heading | None:
        """A gas under a name that only gases have: "OUR", or "CO2 off-gas (%)"."""
        name, unit = without_unit(header), unit_of(header)
        is_rate = bool((known := parse_unit(unit)) and known.rate)
        for (gas, part), pattern in GAS_RATES.items():
            if pattern.fullmatch(loose(name)) and (is_rate or name.isupper()) and (role := self.role_named(gas)):
                return Heading(replace(role, part=part, indirect=True), unit)
        shorter = " ".join(GAS_WORDS.sub(" ", header).strip(" _,").split())
        heading = self.read(shorter) if shorter != header and shorter else Heading()
        if heading.role and gas_unit(heading.unit, heading.role.species, header):
            return replace(heading, role=replace(heading.role, indirect=True))
        return None

    def _read_words(self, header: str) -> Heading:
        units: list[str] = []

        def take(match: re.Match[str]) -> str:
            inner = (match[1] or match[2] or "").strip()
            if self.role_named(inner) and not parse_unit(inner) and not header[match.end() : match.end() + 1].isdigit():
                return f" {inner} "
            if re.fullmatch(r"[IVX]+|0|OH|[NS]O[34]", inner):
                return match[0]
            pieces = [piece.strip() for piece in re.split(r"[,;] ", inner)]
            words = [piece for piece in pieces if fold(piece) in self._qualifiers]
            units.extend(piece for piece in pieces if piece not in words and piece not in ("", "-"))
            return f" {' '.join(words)} "

        text = re.sub(r"^[Δδ∆]", "delta ", BRACKETS.sub(take, header))
        # R writes lactate.start and lactate..mM., and some people LactateStart.
        text = re.sub(r"\.+(?!\d)|(?<=[a-z\d])(?=Start|End|Initial|Final)", " ", text)
        words = re.sub(r"[_:]|,(?!\d)|(?<=[^\W\d])-(?=[^\W\d])", " ", text).replace("/", " / ").split()
        words = [word for word in words if word.casefold() not in FILLERS]
        asides = [
            word for word in words if word.casefold() in ASIDES and fold(" ".join(words[:2])) != "dissolved oxygen"
        ]
        if asides and not any(self.role_named(" ".join(words[:n])) for n in (2, 3) if len(words) >= n):
            # The "in" of "CH4 in headspace" is not that of a feed.
            words = [word for word in words if word not in asides and word.casefold() != "in"]
        else:
            asides = []
        if len(words) > 1 and words[-1].casefold() == "in":
            words[-1] = "feed"
        parts = {PARTS[word.casefold()] for word in words if word.casefold() in PARTS}
        words = [word for word in words if word.casefold() not in PARTS and word.casefold() not in ("in", "rate")]
        # Beside a unit, the g of "CH4(g)" is its phase.
        units = units[1:] if units[:1] == ["g"] and len(units) > 1 and GAS_UNIT.fullmatch(units[1]) else units
        heading = self._name_and_unit(words, " ".join(units))
        if heading.role and asides:
            heading = replace(heading, role=replace(heading.role, indirect=True))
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
            if fold(name) not in ("biomass", "x") and self.role_named(name) is None:
                continue
            trailing = trailing_unit(rest)
            whole_unit = f"{unit} {trailing or ''}".strip()
            role = self.role_named(name) or self._biomass_by_unit(name, whole_unit)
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
        if unit is None or (unit.rate and not unit.per_carbon) or unit.counted not in ("g", "C-mmol", "cells"):
            return None
        return Role("cells", "cells") if unit.counted == "cells" else Role("dry_weight", "dry_weight")

    def role_named(self, name: str) -> Role | None:
        """The measurement that has just this name."""
        if name not in self._roles:
            self._roles[name] = self._find_role(name)
        return self._roles[name]

    def _find_role(self, name: str) -> Role | None:
        words = loose(name)
        for kind, pattern in BIOMASS.items():
            if pattern.fullmatch(words):
                return Role(kind, kind)
            for form, population in self._populations.items():
                if pattern.fullmatch(words.removeprefix(f"{form} ").removesuffix(f" {form}")):
                    return Role(f"{kind}_{population}", kind, population=population)
        # Ammonium sulfate could stand for either of its ions, so the key `columns` has to say which.
        if ions := self.system.ions(name) if self.system and _SALT.search(name) and name.count(" ") < 3 else ():
            role = Role(ions[0].name, "compound", species=ions[0], salt=name, indirect=True)
            return replace(role, name=self.system_name(role)) if len(ions) == 1 else None
        if species := self._species(name):
            return Role(species.name, "compound", species=species)
        if name[:1] in ("q", "Q") and (species := self._species(name[1:].lstrip(" _"))):
            return Role(species.name, "compound", species=species, specific_rate=True)
        return None

    def _species(self, name: str) -> Species | None:
        if self.system is not None and re.search(r"\((?:[IV]+|0)\)$", name):
            return self.system.find(name)  # An oxidation state measures the oxide that the reactions have.
        species = self._vocabulary.by_name(name)
        if self.system is not None and species is not None:
            species = species if species.pool in self._pools else None
        elif (
            self.system is not None and len(name) > 1 and name[0].isalpha() and set(fold(name)) <= self._formula_letters
        ):
            # "Co2" is a formula, but in a table of growth it is CO2 in title case.
            species = self.system.find(name) or self.system.find(name.upper()) or self.compound(name)
            species = species if species and species.pool in self._pools else None
        return None if species is None or species.is_biomass or species.pool in ("H2O", "medium") else species
