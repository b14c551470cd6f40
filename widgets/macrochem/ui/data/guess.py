"""The chemistry that the names of a table's columns suggest, until the user has chosen one."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from macrochem.chemistry.species import Species
from macrochem.chemistry.system import GrowthSystem, growth_system, system_names
from macrochem.errors import InputError
from macrochem.study.keys.declared import has_system
from macrochem.study.project import Project
from macrochem.study.reading.roles import Headings, Role
from macrochem.ui.data.reading import Reading

# A culture may use these although nobody measures them.
_FROM_AIR_AND_WATER = ("O2", "CO2", "H2O", "H+")
# With no reaction, whatever the substrate, the reader takes every known compound, by its name or by its formula.
_ANY_COMPOUND = {"substrate": "glucose"}


def with_guess(project: Project) -> Project:
    """The ready-made system that fits the columns, or else their substrate with no reaction."""
    if not project.files or (has_system(project.keys) and not project.system_is_guessed):
        return project
    bare = project.changed({"system": None, "substrate": None})
    roles = _roles(bare)
    compounds = {role.species.pool: role.species for role in roles if role.species}
    fitting = _fitting_systems(set(compounds))
    # Between systems that fit equally well a guess is a toss-up. It is made only if no biomass could give a yield.
    is_clear = len(fitting) == 1 or (fitting and all(role.species for role in roles))
    keys = _settled_by_reading(bare, fitting[0] if is_clear else None, list(compounds.values()))
    return replace(bare.changed(keys), system_is_guessed=True)


def _roles(project: Project) -> list[Role]:
    """What is measured, in the order of the columns. A long table names its measurements in cells."""
    reading, names = (
        Reading(project.changed(_ANY_COMPOUND)),
        [str(keys.get("across", "")) for keys in (project.keys, *(f.keys for f in project.files))],
    )
    for table in filter(None, map(reading.preview, range(len(project.files)))):
        for column, role in enumerate(table.roles):
            names += dict.fromkeys(row[column] for row in table.rows) if role == "quantity" else [role]
    return [heading.role for heading in map(Headings(reading.system).read, names) if heading.role]


def _fitting_systems(measured: set[str]) -> list[str]:
    """The ready-made systems that explain most of these pools, the one with the fewest compounds first."""
    scores = {name: _explained(system, measured) for name, system in _ready_made().items()}
    best = [name for name, score in scores.items() if score == max(scores.values()) > 0]
    return sorted(best, key=lambda name: len(_ready_made()[name].species))


def _explained(system: GrowthSystem, measured: set[str]) -> int:
    """How many measured pools are in the system's catabolism, or 0 if it does not fit them.

    It fits if all that it feeds on is measured, and at least two of its compounds are: a substrate alone says nothing
    of what becomes of it. Each measured compound that it has no place for must be outnumbered by more than two to one.
    """
    used, made = _catabolic_pools(system)
    free = {species.pool for species in map(system.find, _FROM_AIR_AND_WATER) if species}
    explained = len(measured & (made | used))
    unexplained = len(measured - {species.pool for species in system.species})
    return explained if used - free <= measured and explained >= 2 and explained > 2 * unexplained else 0


def _settled_by_reading(project: Project, system: str | None, compounds: list[Species]) -> dict[str, Any]:
    """`system`, unless the table cannot be read with it and shows that a compound other than its own was consumed.

    Without a system, the substrate is the compound with most electrons among those consumed, an organic one if there is
    any. While the table cannot be read at all, any compound will do.
    """
    if system and Reading.of(project.changed({"system": system})).study:
        return {"system": system}
    candidates = sorted(
        compounds, key=lambda species: (not (species.carbon and species.electrons > 0), -species.electrons)
    )
    consumed = next((species for species in candidates if _was_consumed(project, species)), None)
    if system and (consumed is None or consumed.pool in _catabolic_pools(_ready_made()[system])[0]):
        return {"system": system}
    return {"substrate": (consumed or candidates[0]).name} if candidates else {}


def _was_consumed(project: Project, species: Species) -> bool:
    with suppress(InputError):
        study = project.changed({"substrate": species.name}).read()
        return bool(np.nanmean(study.values[:, study.find_measurement(species.name)]) < 0)
    return False


def _catabolic_pools(system: GrowthSystem) -> tuple[set[str], set[str]]:
    """Those that it uses, and those that it makes."""
    terms = [term for population in system.populations for reaction in population.catabolism for term in reaction.terms]
    return {s.pool for s, amount in terms if amount < 0}, {s.pool for s, amount in terms if amount > 0}


@cache
def _ready_made() -> dict[str, GrowthSystem]:
    return {name: growth_system(name) for name in system_names()}
