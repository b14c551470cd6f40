"""A growth system: the chemistry of one or more populations, from a definition or ready-made."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from macrochem.chemistry.compounds import BIOMASS, MEDIUM, Vocabulary, biomass_species
from macrochem.chemistry.equation import read_equation
from macrochem.chemistry.population import (
    POPULATION_KEYS,
    Population,
    anabolism_for,
    at,
    match_species,
    read_population,
)
from macrochem.chemistry.species import Species
from macrochem.errors import InputError, check_choice

__all__ = ["SYSTEM_KEYS", "GrowthSystem", "Population", "growth_system", "system_names"]

SYSTEM_KEYS = ("name", "description", *POPULATION_KEYS, "compounds", "populations")
MAX_POPULATIONS = 10

_REACTION_KEYS = ("substrate", "catabolism", "anabolism")


@dataclass(frozen=True, repr=False)
class GrowthSystem:
    """The balanced reactions by which a culture grows. Make one with `growth_system`."""

    name: str
    description: str
    populations: tuple[Population, ...]
    compounds: tuple[tuple[str, str], ...] = ()  # The user's own names, with their formulas.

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

    def find(self, name: str) -> Species | None:
        """The compound that a name, synonym or formula stands for, if its pool takes part in this system.

        It is the form that was named, which may not be the one in the reactions, so that g/L of lactic acid converts
        with the acid's molar mass. Biomass and `medium` are not compounds that an assay measures, and give None.
        """
        measurable = (species for species in self.species if species.pool != MEDIUM)
        return match_species(name, Vocabulary(dict(self.compounds)), measurable)

    def with_biomass_formula(self, formula: str) -> GrowthSystem:
        """This system with every anabolism rebalanced for another biomass formula."""
        composition = biomass_species(formula).composition
        definitions = {population.name: population.to_dict() for population in self.populations}
        for definition in definitions.values():
            old = definition["biomass_formula"]
            if biomass_species(old).composition != composition:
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
        Vocabulary(compounds, given.get("biomass_formula"))
        if "populations" in given:
            populations = _read_populations(given, compounds)
        else:
            populations = (read_population(BIOMASS, given, compounds),)
        return cls(name, description, populations, tuple(sorted(compounds.items())))

    def _definition(self, populations: dict[str, dict[str, Any]]) -> dict[str, Any]:
        chemistry = populations[BIOMASS] if list(populations) == [BIOMASS] else {"populations": populations}
        compounds = {"compounds": dict(self.compounds)} if self.compounds else {}
        return {"name": self.name, "description": self.description, **chemistry, **compounds}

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


def growth_system(system: str | Mapping[str, Any] | GrowthSystem | None = None, **overrides: Any) -> GrowthSystem:
    """A system from a ready-made name, a definition or another system, with definition keys overriding it.

    An override of None is ignored, `compounds` are added to the system's own, and `biomass_formula` rebalances
    every anabolism.
    """
    _check_table("system", overrides, SYSTEM_KEYS)
    overrides = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(system, GrowthSystem) and not overrides:
        return system
    definition = _base_definition(system, overrides)
    if isinstance(definition.get("compounds"), Mapping) and isinstance(overrides.get("compounds"), Mapping):
        overrides["compounds"] = {**definition["compounds"], **overrides["compounds"]}
    if overrides.keys() & {*_REACTION_KEYS, "populations"}:
        definition.pop("description", None)
    if "populations" in overrides:
        definition = {key: value for key, value in definition.items() if key not in _REACTION_KEYS}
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
        return {"name": name, **_ready_made()[name]}
    if not overrides.keys() & {*_REACTION_KEYS, "populations"}:
        raise InputError(
            "No growth chemistry is given. Give substrate, catabolism and anabolism, or choose a system from: "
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
        _check_table(place, table, POPULATION_KEYS)
        with at(place):
            inherited = {**table, "biomass_formula": definition.get("biomass_formula")}
            has_its_own = table.get("biomass_formula") is not None or (
                "anabolism" in table and _types_a_formula({**inherited, "compounds": compounds})
            )
            populations.append(read_population(name, table if has_its_own else inherited, compounds))
    return tuple(populations)
