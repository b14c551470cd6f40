"""The chemistry's rarer controls: its title, formation energies, and the populations of a co-culture."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from macrochem.chemistry.compounds import BIOMASS
from macrochem.chemistry.population import POPULATION_KEYS
from macrochem.chemistry.system import GrowthSystem
from macrochem.ui.toolkit.elements import Handler, Html, Inputs, folded, h
from macrochem.ui.toolkit.fields import LABELS
from macrochem.ui.toolkit.shapes import number_or_text


def more_form(inputs: Inputs, system: GrowthSystem, redefine: Callable[[str, Mapping[str, Any]], None]) -> Html:
    """`redefine` is given the change's name, for Undo, and the keys of the definition that it replaces."""
    populations = {p.name if p.name != BIOMASS else "first": p.to_dict() for p in system.populations}

    def describe(typed: str) -> None:
        redefine("change the chemistry's title", {"description": typed})

    def set_energies(typed: str) -> None:
        pairs = [entry.partition("=") for entry in re.split(r",\s|;", typed) if entry.strip()]
        energies = {name.strip(): number_or_text(value.strip()) for name, _, value in pairs}
        redefine("change the formation energies", {"formation_energies": energies})

    def set_populations(step: str, new: Mapping[str, Any]) -> None:
        redefine(step, {**dict.fromkeys(POPULATION_KEYS), "description": "", "populations": new})

    def add(name: str) -> None:
        if name and name not in populations:
            set_populations(f"add {name}", {**populations, name: next(iter(populations.values()))})

    def remove(name: str) -> None:
        set_populations(f"remove {name}", {other: own for other, own in populations.items() if other != name})

    def box(key: str, label: str, value: str, assign: Handler, example: str | None = None) -> Html:
        control = inputs.text(key, label, value, assign, placeholder=example)
        return h("div", h("div", label, cls="name"), control, cls="key", data_key=key)

    stated = ", ".join(f"{name} = {value:g}" for name, value in system.formation_energies)
    removers = [inputs.button(f"remove/{name}", f"Remove {name}", partial(remove, name)) for name in populations]
    return folded(
        "More",
        box("description", "Title of this chemistry", system.description, describe),
        box("formation_energies", LABELS["formation_energies"], stated, set_energies, "sucrose = -1551.8 (kJ/mol)"),
        box("populations", "Add a population, for a co-culture", "", add, "its name"),
        len(populations) > 1 and h("div", removers, cls="buttons"),
        cls="group",
    )
