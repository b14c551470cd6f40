"""The units in which a system's yield can be given. Each names what the yield is per."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from macrochem.chemistry.compounds import ASSIMILATED, MEDIUM
from macrochem.chemistry.formula import atomic_weights
from macrochem.chemistry.reaction import Reaction
from macrochem.chemistry.species import Species
from macrochem.chemistry.system import GrowthSystem
from macrochem.errors import check_choice

COD_PER_ELECTRON = 8.0  # g of O2.
_NOT_A_BASIS = ("H2O", "H+", "OH-", MEDIUM, *ASSIMILATED.values())


@dataclass(frozen=True, eq=False)
class YieldUnit:
    """One population's biomass, counted as `biomass`, over the change in some compounds."""

    population: int
    biomass: str  # "C-mol", "g" or "g COD".
    per: str  # Such as "mol" or "g COD of".
    compound: str
    sizes: Mapping[str, float]  # By pool: how much of the denominator one mol is.
    of_substrate: bool

    def label(self, compound: str | None = None) -> str:
        return f"{self.biomass}/{self.per} {compound or self.compound}"

    def amount(self, reaction: Reaction) -> float:
        """How much of the denominator one unit of a reaction turns over. Of a substrate, only its use counts."""
        changes = {pool: reaction.coefficient(pool) for pool in self.sizes}
        return sum(self.sizes[pool] * (max(-n, 0) if self.of_substrate else n) for pool, n in changes.items())


@lru_cache(maxsize=64)
def units_by_label(system: GrowthSystem) -> Mapping[str, list[YieldUnit]]:
    """Every unit, the usual one first, for each population that has it."""
    populations = range(len(system.populations))
    labels: dict[str, list[YieldUnit]] = {}
    for unit in (unit for units in (_of_substrate, _of_others) for p in populations for unit in units(system, p)):
        shared = unit.of_substrate and len(populations) > 1
        labels.setdefault(unit.label("substrate" if shared else None), []).append(unit)
    return labels


def find_unit(system: GrowthSystem, text: object, what: str = "unit") -> list[YieldUnit]:
    """The unit for each population that has it. Any name of a compound will do, and none means the substrate."""
    labels = units_by_label(system)
    wanted = _spelling(str(text))
    for units in labels.values():
        if units[0].of_substrate and wanted in (_spelling(units[0].label(word)) for word in (" ", "substrate")):
            return units
    parts = re.fullmatch(r"(.+?/\s*(?:(?:C-)?mol|g)) (.+)", str(text))
    if parts and (species := system.find(parts[2])):
        wanted = _spelling(f"{parts[1]} {_pool_name(system, species)}")
    found = [unit for units in labels.values() for unit in units if _spelling(unit.label()) == wanted]
    return sorted(found, key=lambda unit: unit.population) or labels[check_choice(what, text, labels)]


def _of_substrate(system: GrowthSystem, p: int) -> list[YieldUnit]:
    substrates = system.populations[p].substrates
    nitrogen = [float(s.composition.count("N")) * (not s.carbon) for s in substrates]
    # Ammonium is the zero of the degree of reduction, so inorganic nitrogen counts its electrons up to nitrate.
    electrons = [s.electrons + 8 * atoms for s, atoms in zip(substrates, nitrogen, strict=True)]
    bases = [
        ("mol", [1.0] * len(substrates), ("C-mol", "g")),
        ("g", [s.molar_mass for s in substrates], ("g",)),
        ("C-mol", [s.carbon for s in substrates], ("C-mol",)),
        ("mol e- of", electrons, ("C-mol", "g")),
        ("g COD of", [s.electrons * COD_PER_ELECTRON for s in substrates], ("g", "g COD")),
        ("g N of", [atoms * atomic_weights()["N"] for atoms in nitrogen], ("g", "g COD")),
    ]
    name, pools = " + ".join(species.name for species in substrates), [species.pool for species in substrates]
    return [
        YieldUnit(p, biomass, per, name, dict(zip(pools, sizes, strict=True)), of_substrate=True)
        for per, sizes, numerators in bases
        if min(sizes) >= 0 and max(sizes) > 0
        for biomass in numerators
    ]


def _of_others(system: GrowthSystem, p: int) -> list[YieldUnit]:
    """Per mol of each acceptor and product, and of each one of several substrates."""
    population = system.populations[p]
    skipped = (*_NOT_A_BASIS, *(s.pool for s in population.substrates if len(population.substrates) == 1))
    pools = {s.pool: s for reaction in population.catabolism for s, _ in reaction.terms if s.pool not in skipped}
    return [
        YieldUnit(p, biomass, "mol", _pool_name(system, species), {pool: 1.0}, of_substrate=False)
        for pool, species in pools.items()
        if any(reaction.coefficient(pool) for reaction in (*population.catabolism, population.anabolism))
        for biomass in ("C-mol", "g")
    ]


def _pool_name(system: GrowthSystem, species: Species) -> str:
    substrates = (s for population in system.populations for s in population.substrates)
    return next(s.name for s in (*substrates, *system.species, species) if s.pool == species.pool)


def _spelling(text: str) -> str:
    return re.sub(r"\bof\b|[\s⁻-]", "", re.sub(r"electrons?\b", "e", text.casefold()))
