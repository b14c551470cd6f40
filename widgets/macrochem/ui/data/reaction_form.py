"""The boxes in which one population's reactions are typed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ipywidgets as w

from macrochem.chemistry.population import Population
from macrochem.chemistry.system import GrowthSystem, growth_system
from macrochem.errors import InputError
from macrochem.ui.toolkit import parts
from macrochem.ui.toolkit.shapes import split_list


class ReactionForm:
    """With no reaction in them, they stand for a substrate alone."""

    KEYS = ("catabolism", "anabolism", "substrate", "biomass_formula")  # Of `controls`.

    def __init__(self, population: Population, system: GrowthSystem) -> None:
        self._loaded = population.to_dict()
        substrates, catabolism, anabolism, formula = population.typed
        if not system.is_balanced:
            catabolism, anabolism = (), ""
        of = f" of {population.name}" if len(system.populations) > 1 else ""
        self.substrate = parts.field(w.Text, f"Substrate{of}", "code", value=", ".join(substrates))
        self.formula = parts.field(w.Text, f"Biomass formula{of}", "code", value=formula)
        lines, rows = "\n".join(catabolism), min(len(catabolism) + 1, 8)
        self.catabolism = parts.field(
            w.Textarea, f"Catabolism{of}, one reaction a line", "code", value=lines, rows=rows
        )
        self.anabolism = parts.field(w.Text, f"Anabolism{of}", "code", value=anabolism)
        self.controls = (self.catabolism, self.anabolism, self.substrate, self.formula)
        self.box = w.VBox([*self.controls[:2], parts.styled(w.HBox(self.controls[2:]), "pair")])

    def lines(self) -> list[str]:
        return [line.strip() for line in self.catabolism.value.splitlines() if line.strip()]

    def read(self, compounds: Mapping[str, str]) -> dict[str, Any]:
        substrates = split_list(self.substrate.value)
        formula, anabolism = self.formula.value.strip(), self.anabolism.value
        base = {**self._loaded, "substrate": substrates, "catabolism": self.lines(), "compounds": compounds}
        if not self.lines() and not anabolism.strip():
            system = growth_system(substrate=substrates, compounds=compounds, biomass_formula=formula or None)
        elif formula == self._loaded["biomass_formula"]:
            # As an override, an anabolism that spells out its biomass wins over the untouched formula.
            system = growth_system(base, anabolism=anabolism)
        elif formula:
            system = growth_system({**base, "anabolism": anabolism}, biomass_formula=formula)
        else:
            system = growth_system({**base, "anabolism": anabolism, "biomass_formula": None})
        return system.populations[0].to_dict()


def read_compounds(typed: str) -> dict[str, str]:
    """Formulas by name, from lines such as "itaconate = C5H4O4-2"."""
    compounds = {}
    for line in filter(str.strip, typed.splitlines()):
        name, _, formula = (part.strip().strip('"') for part in line.partition("="))
        if not name or not formula:
            raise InputError(f'compounds: "{line}" needs a name and a formula, as in itaconate = C5H4O4-2.')
        compounds[name] = formula
    return compounds
