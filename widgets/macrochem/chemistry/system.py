"""A growth system: the chemistry of one or more populations, from a definition or ready-made."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from macrochem.chemistry.compounds import ASSIMILATED, BIOMASS, MEDIUM, Vocabulary, biomass_species
from macrochem.chemistry.energies import read_energies
from macrochem.chemistry.equation import read_equation
from macrochem.chemistry.population import (
    POPULATION_KEYS,
    Population,
    anabolism_for,
    at,
    match_ions,
    match_species,
    read_population,
)
from macrochem.chemistry.redox import COUPLE_KEYS, REDOX_KEYS, SOURCE_KEYS, expand
from macrochem.chemistry.species import Species
from macrochem.chemistry.unknown import unknown_population
from macrochem.errors import InputError, check_choice

__all__ = ["SYSTEM_KEYS", "GrowthSystem", "Population", "growth_system", "system_names", "system_titles"]

SYSTEM_KEYS = ("name", "description", *POPULATION_KEYS, *REDOX_KEYS, "compounds", "formation_energies", "populations")
MAX_POPULATIONS = 10

_REACTION_KEYS = ("substrate", "catabolism", "anabolism", *REDOX_KEYS)
_NEVER_ASSAYED = (MEDIUM, *ASSIMILATED.values())
_OWN_TABLES = ("compounds", "formation_energies")
# What an override makes out of date in the system that it changes.
_REPLACES = {
    "populations": _REACTION_KEYS,
    "donor": ("substrate", "catabolism", "anabolism", "populations"),
    "catabolism": COUPLE_KEYS,
    "anabolism": SOURCE_KEYS,
    **dict.fromkeys(SOURCE_KEYS, ("anabolism",)),
}


@dataclass(frozen=True, repr=False)
class GrowthSystem:
    """The reactions by which a culture grows, or only its substrate. Make one with `growth_system`."""

    name: str
    description: str
    populations: tuple[Population, ...]
    compounds: tuple[tuple[str, str], ...] = ()  # The user's own names, with their formulas.
    formation_energies: tuple[tuple[str, float], ...] = ()  # The user's own, in kJ/mol.

    @property
    def title(self) -> str:
        """A few words for a heading or a menu."""
        ready = _ready_made().get(self.name)
        if ready and ready["description"] == self.description:
            return str(ready["title"])
        if self.description or not (ready or self.name == "custom"):
            return self.description or self.name
        substrates = dict.fromkeys(s.name for population in self.populations for s in population.substrates)
        return f"Growth on {' and '.join(substrates)}"

    @property
    def species(self) -> tuple[Species, ...]:
        """Every species but biomass, in order of first appearance."""
        found: dict[str, Species] = {}
        for population in self.populations:
            for reaction in (*population.catabolism, population.anabolism):
                for species, _ in reaction.terms:
                    if not species.is_biomass:
                        found.setdefault(species.name, species)
        return tuple(found.values())

    @property
    def is_balanced(self) -> bool:
        """False for a study with no reaction, whose system names only the substrate."""
        return all(population.anabolism.is_balanced for population in self.populations)

    @cached_property
    def measurable(self) -> tuple[Species, ...]:
        """The compounds that a column may measure: those of the reactions, or without reactions any known one."""
        pools = {species.pool for species in self.species}
        others = () if self.is_balanced else Vocabulary(dict(self.compounds)).known()
        # Without a reaction to say otherwise, a column of H+ or electrons is a pH or a charge, not a compound.
        found = (*self.species, *(s for s in others if s.pool not in (*pools, "H2O", "H+", "OH-", "e-")))
        return tuple(species for species in found if species.pool not in _NEVER_ASSAYED)

    def find(self, name: str) -> Species | None:
        """The compound that a name, synonym or formula stands for, if its pool takes part in this system.

        It is the form that was named, which may not be the one in the reactions, so that g/L of lactic acid converts
        with the acid's molar mass. Biomass and `medium` are not compounds that an assay measures, and give None.
        """
        return match_species(name, Vocabulary(dict(self.compounds)), self.measurable)

    def ions(self, name: str) -> tuple[Species, ...]:
        """A salt as a form of each of its ions that takes part. `find` gives it only where there is just one."""
        return match_ions(name, Vocabulary(dict(self.compounds)), self.measurable)

    def with_biomass_formula(self, formula: str) -> GrowthSystem:
        """This system with every anabolism rebalanced for another biomass formula."""
        composition = biomass_species(formula).composition
        definitions = {population.name: population.to_dict() for population in self.populations}
        for definition in definitions.values():
            old = definition["biomass_formula"]
            if self.is_balanced and biomass_species(old).composition != composition:
                definition["anabolism"] = anabolism_for(definition["anabolism"], dict(self.compounds), old, formula)
            definition["biomass_formula"] = formula
        with at(f'With biomass_formula "{formula}"'):
            return self.from_dict(self._definition(definitions))

    def to_dict(self) -> dict[str, Any]:
        """The whole definition in JSON and TOML types. It stays valid if a ready-made system changes."""
        return self._definition({population.name: population.to_dict() for population in self.populations})

    @classmethod
    def from_dict(cls, definition: Mapping[str, Any]) -> GrowthSystem:
        """Check and balance a definition, whose keys are among SYSTEM_KEYS."""
        _check_table("system", definition, SYSTEM_KEYS)
        given = {key: value for key, value in definition.items() if value is not None}
        name, description = given.get("name", "custom"), given.get("description", "")
        for key, value in (("name", name), ("description", description)):
            if not isinstance(value, str):
                raise InputError(f"{key}: {value!r} is not text. Put it in quotes.")
        compounds = given.get("compounds", {})
        vocabulary = Vocabulary(compounds, given.get("biomass_formula"))
        energies = read_energies(given.get("formation_energies", {}), vocabulary)
        if "populations" in given:
            populations = _read_populations(given, compounds)
        elif given.keys() & set(_REACTION_KEYS) == {"substrate"}:
            populations = (unknown_population(given, compounds),)
        else:
            given = expand(given, compounds)
            description = given.get("description", "")
            populations = (read_population(BIOMASS, given, compounds),)
        return cls(name, description, populations, tuple(sorted(compounds.items())), energies)

    def _definition(self, populations: dict[str, dict[str, Any]]) -> dict[str, Any]:
        chemistry = populations[BIOMASS] if list(populations) == [BIOMASS] else {"populations": populations}
        own = {key: dict(getattr(self, key)) for key in _OWN_TABLES if getattr(self, key)}
        return {"name": self.name, "description": self.description, **chemistry, **own}

    def __str__(self) -> str:
        lines = [f"{self.name}: {self.description}" if self.description else self.name]
        for population in self.populations:
            substrates = " + ".join(species.name for species in population.substrates)
            lines.append(f"  {population.name} ({population.biomass.formula}) on {substrates}")
            lines += [f"    catabolism: {reaction}" for reaction in population.catabolism]
            lines.append(f"    anabolism:  {population.anabolism}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<GrowthSystem {self}>"


def system_names() -> tuple[str, ...]:
    """The names of the ready-made systems."""
    return tuple(_ready_made())


def system_titles() -> dict[str, str]:
    """The title of each ready-made system, by name."""
    return {name: entry["title"] for name, entry in _ready_made().items()}


def growth_system(system: str | Mapping[str, Any] | GrowthSystem | None = None, **overrides: Any) -> GrowthSystem:
    """A system from a ready-made name, a definition or another system, with definition keys overriding it.

    An override of None is ignored, `compounds` and `formation_energies` are added to the system's own, and
    `biomass_formula` rebalances every anabolism. `donor`, with any of `acceptor`, `donor_product`, `acceptor_product`,
    `carbon_source` and `nitrogen_source`, writes the reactions. `substrate` alone makes a system with no reaction.
    """
    _check_table("system", overrides, SYSTEM_KEYS)
    overrides = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(system, GrowthSystem) and not overrides:
        return system
    definition = _base_definition(system, overrides)
    for key in _OWN_TABLES:
        if isinstance(definition.get(key), Mapping) and isinstance(overrides.get(key), Mapping):
            overrides[key] = {**definition[key], **overrides[key]}
    if overrides.keys() & {*_REACTION_KEYS, "populations"}:
        definition.pop("description", None)
    replaced = {old for key in overrides for old in _REPLACES.get(key, ())}
    definition = {key: value for key, value in definition.items() if key not in replaced}
    merged = {**definition, **overrides}

    if "biomass_formula" not in overrides:
        if "anabolism" in overrides and _types_a_formula(merged):
            merged.pop("biomass_formula", None)
        return GrowthSystem.from_dict(merged)
    if overrides.keys() & {"anabolism", "populations"}:
        return GrowthSystem.from_dict(merged)
    try:
        before = GrowthSystem.from_dict({**merged, "biomass_formula": definition.get("biomass_formula")})
    except InputError:
        # The typed coefficients may be meant for the new formula.
        return GrowthSystem.from_dict(merged)
    return before.with_biomass_formula(overrides["biomass_formula"])


@cache
def _ready_made() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("systems.toml").read_text(encoding="utf-8"))


def _base_definition(system: object, overrides: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(system, GrowthSystem):
        return system.to_dict()
    if isinstance(system, Mapping):
        return dict(system)
    if system is not None:
        name = check_choice("system", system.strip().lower() if isinstance(system, str) else system, system_names())
        return {"name": name, **{key: value for key, value in _ready_made()[name].items() if key != "title"}}
    if not overrides.keys() & {*_REACTION_KEYS, "populations"}:
        raise InputError(
            'No growth chemistry is given. Name at least what the cells used, such as substrate = "glucose". For the '
            "reactions too, give donor and acceptor, or catabolism and anabolism, or choose a system from: "
            f"{', '.join(system_names())}."
        )
    return {}


def _types_a_formula(definition: Mapping[str, Any]) -> bool:
    """Whether the anabolism spells out its biomass, which an inherited formula must then not replace."""
    with suppress(InputError):
        vocabulary = Vocabulary(definition.get("compounds"), definition.get("biomass_formula"))
        terms = read_equation(definition["anabolism"], vocabulary)
        return any(term.species.is_biomass and not vocabulary.by_name(term.typed) for term in terms)
    return False


def _check_table(what: str, table: object, keys: tuple[str, ...]) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"{what}: {table!r} is not a table. Give one with keys from: {', '.join(keys)}.")
    for key in table:
        check_choice(f"{what} key", key, keys)


def _read_populations(definition: Mapping[str, Any], compounds: Mapping[str, str]) -> tuple[Population, ...]:
    tables = definition["populations"]
    if not isinstance(tables, Mapping) or not tables:
        raise InputError("populations: give a table for each, such as [populations.fermenter].")
    if len(tables) > MAX_POPULATIONS:
        raise InputError(f"populations: {len(tables):,} are more than the limit of {MAX_POPULATIONS}.")
    for key in _REACTION_KEYS:
        if key in definition:
            raise InputError(f"{key}: in a co-culture each population has its own. Move it into [populations.NAME].")
    populations: list[Population] = []
    for name, table in tables.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"populations: {name!r} is not a name. Use a word such as fermenter.")
        if any(name.casefold() == other.name.casefold() for other in populations):
            raise InputError(f'populations: "{name}" is there twice, in different case. Rename one.')
        place = f'population "{name}"'
        _check_table(place, table, (*POPULATION_KEYS, *REDOX_KEYS))
        with at(place):
            inherited = {**table, "biomass_formula": definition.get("biomass_formula")}
            has_its_own = table.get("biomass_formula") is not None or (
                "anabolism" in table and _types_a_formula({**inherited, "compounds": compounds})
            )
            populations.append(read_population(name, expand(table if has_its_own else inherited, compounds), compounds))
    return tuple(populations)
