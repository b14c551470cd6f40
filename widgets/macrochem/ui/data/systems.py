"""A chemistry as an entry of a list to choose from, and as the keys of a study file."""

from __future__ import annotations

from typing import Any

from macrochem.chemistry.compounds import DEFAULT_BIOMASS_FORMULA
from macrochem.chemistry.system import GrowthSystem, growth_system, system_titles
from macrochem.ui.data.code import system_argument

NO_REACTION = "no reaction"


def choices(system: GrowthSystem | None) -> tuple[list[tuple[str, str]], str]:
    """The (label, value) of each entry, and the value for `system`. An entry of value "" stands for the user's own."""
    listed = [("No reaction: only a substrate", NO_REACTION)] if system else []
    listed += [(title, name) for name, title in system_titles().items()]
    if system is None:
        return [*listed, ("choose…", "")], ""
    if not system.is_balanced:
        return listed, NO_REACTION
    name = system_argument(system)
    return (listed, name) if isinstance(name, str) else ([*listed, ("Your own", "")], "")


def chosen(value: str, present: GrowthSystem | None) -> GrowthSystem:
    """The system of an entry. With no reaction, it keeps the substrate of the `present` one."""
    if value == NO_REACTION and present is not None:
        return growth_system(substrate=present.populations[0].to_dict()["substrate"], **own_keys(present))
    return growth_system(value)


def keys_of(system: GrowthSystem) -> dict[str, Any]:
    if system.is_balanced:
        return {"system": system_argument(system)}
    return {"substrate": system.populations[0].to_dict()["substrate"], **own_keys(system)}


def own_keys(system: GrowthSystem) -> dict[str, Any]:
    """What the user has said that does not depend on the reactions."""
    kept = ("biomass_formula", "compounds", "formation_energies")
    return {key: value for key, value in system.to_dict().items() if key in kept and value != DEFAULT_BIOMASS_FORMULA}
