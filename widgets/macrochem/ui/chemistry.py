"""The chemistry widget: reactions, balanced as they are typed."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext, suppress
from typing import Any

import ipywidgets as w
import traitlets

from macrochem.chemistry.balance import balance
from macrochem.chemistry.population import MAX_REACTIONS, Population, at
from macrochem.chemistry.reaction import Reaction
from macrochem.chemistry.system import GrowthSystem, growth_system, system_names
from macrochem.errors import InputError
from macrochem.ui import blocks, parts
from macrochem.ui.panel import Panel
from macrochem.ui.script import system_argument
from macrochem.ui.worker import explain


def show_system(control: w.Dropdown, system: GrowthSystem | None) -> None:
    """Select a ready-made system by name, or else an entry, with the value "", that stands for any other."""
    name = system and system_argument(system)
    own = [] if isinstance(name, str) else [("your own reactions", "")]
    parts.set_choices(control, [*((ready, ready) for ready in system_names()), *own], "" if own else name)


class _PopulationForm:
    def __init__(self, population: Population, titled: bool) -> None:
        self._loaded = population.to_dict()
        substrates, catabolism, anabolism, formula = population.typed
        of = f" of {population.name}" if titled else ""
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
        # A comma with no space after it is part of a name, as in 2,3-butanediol.
        substrates = [name.strip(" ,") for name in self.substrate.value.split(", ") if name.strip(" ,")]
        formula, anabolism = self.formula.value.strip(), self.anabolism.value
        base = {**self._loaded, "substrate": substrates, "catabolism": self.lines(), "compounds": compounds}
        if formula == self._loaded["biomass_formula"]:
            # As an override, an anabolism that spells out its biomass wins over the untouched formula.
            system = growth_system(base, anabolism=anabolism)
        elif formula:
            system = growth_system({**base, "anabolism": anabolism}, biomass_formula=formula)
        else:
            system = growth_system({**base, "anabolism": anabolism, "biomass_formula": None})
        return system.populations[0].to_dict()


class ChemistryWidget(Panel):
    """Pick a growth system or type one. `system` is a ready-made name, a definition or a `GrowthSystem`.

    Attributes
    ----------
    system : the balanced system, or None while what is typed does not balance. Assign one to show it.
    """

    system = traitlets.Instance(GrowthSystem, allow_none=True)

    def __init__(self, system: str | Mapping[str, Any] | GrowthSystem = "srb-lactate") -> None:
        loaded = growth_system(system)
        super().__init__("chemistry")
        self._loaded = loaded
        self._forms: dict[str, _PopulationForm] = {}
        self._typed: GrowthSystem | None = None
        self._choice = parts.field(w.Dropdown, "Start from")
        self._form_box = w.VBox()
        self._compounds = parts.field(
            w.Textarea, "Your own compounds, one a line", "code", rows=2, placeholder="itaconate = C5H4O4-2"
        )
        self._on_change(self._chosen, self._choice)
        self._on_change(self._edited, self._compounds)
        advice = parts.hint("Use names or formulas. Coefficients, H2O and H+ are filled in for you.")
        side = [self._choice, self._form_box, self._compounds, advice]
        self.children = [parts.columns(side, [self._display], wide=True)]
        self.observe(self._assigned, "system")
        self.system = loaded

    def _chosen(self) -> None:
        if self._choice.value:
            self.system = growth_system(self._choice.value)

    def _assigned(self, _: object) -> None:
        system = self.system
        if system is None or system is self._typed:
            return
        self._loaded, self._typed = system, None
        self._forms = {p.name: _PopulationForm(p, len(system.populations) > 1) for p in system.populations}
        for form in self._forms.values():
            self._on_change(self._edited, *form.controls)
        parts.replace_children(self._form_box, [form.box for form in self._forms.values()])
        with self._muted():
            self._compounds.value = "\n".join(f"{name} = {formula}" for name, formula in system.compounds)
            show_system(self._choice, system)
        self._display.show(_page(system), "Every element and the charge balance.")

    def _edited(self) -> None:
        try:
            self._typed = self._read()
            self._display.show(_page(self._typed), "Every element and the charge balance.")
        except Exception as error:
            self._typed = None
            self._display.show(self._lines_that_balance(), explain(error), "error")
        with self._muted():
            show_system(self._choice, self._typed)
        self.system = self._typed

    def _read(self) -> GrowthSystem:
        compounds, several, populations = self._read_compounds(), len(self._forms) > 1, {}
        for name, form in self._forms.items():
            with at(name) if several else nullcontext():
                populations[name] = form.read(compounds)
        named = several or "populations" in self._loaded.to_dict()
        chemistry = {"populations": populations} if named else next(iter(populations.values()))
        system = growth_system({**chemistry, "compounds": compounds})
        # Equal reactions are not enough: typed without coefficients, one may rest on an assumption to be shown.
        unchanged = all(a.typed == b.typed for a, b in zip(system.populations, self._loaded.populations, strict=True))
        return self._loaded if unchanged and system.compounds == self._loaded.compounds else system

    def _read_compounds(self) -> dict[str, str]:
        compounds = {}
        for line in filter(str.strip, self._compounds.value.splitlines()):
            name, _, formula = (part.strip().strip('"') for part in line.partition("="))
            if not name or not formula:
                raise InputError(
                    f'Your own compounds: "{line}" needs a name and a formula, as in itaconate = C5H4O4-2.'
                )
            compounds[name] = formula
        return compounds

    def _lines_that_balance(self) -> blocks.Page:
        """One reaction can be looked at before the others are written."""
        content = []
        for form in self._forms.values():
            for line in (*form.lines()[:MAX_REACTIONS], form.anabolism.value):
                with suppress(InputError):
                    formula = form.formula.value.strip() or None
                    content += _reaction(balance(line, biomass_formula=formula, compounds=self._read_compounds()))
        return blocks.page([blocks.text("These balance on their own", "title"), *content] if content else [])


def _reaction(reaction: Reaction) -> list[blocks.Block]:
    equations = ((str(reaction), "lead"), (reaction.formulas(), "note"))
    shown = [blocks.text(equation.replace(" -> ", " → "), style) for equation, style in equations]
    return [*shown, *([blocks.warning(reaction.note, "Assumed")] if reaction.note else [])]


def _page(system: GrowthSystem) -> blocks.Page:
    content = [blocks.text(system.description)] if system.description else []
    for population in system.populations:
        of = f" of {population.name}" if len(system.populations) > 1 else ""
        content.append(blocks.text(f"Catabolism{of}", "title"))
        content += [block for reaction in population.catabolism for block in _reaction(reaction)]
        content += [blocks.text(f"Anabolism{of}", "title"), *_reaction(population.anabolism)]
        biomass = population.biomass
        content.append(blocks.text(f"Biomass is {biomass.formula}, which weighs {biomass.molar_mass:.2f} g/C-mol."))
    return blocks.page(content)
