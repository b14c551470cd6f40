"""The chemistry widget: reactions, balanced as they are typed."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

import ipywidgets as w
import traitlets

from macrochem.chemistry.balance import balance
from macrochem.chemistry.compounds import BIOMASS, DEFAULT_BIOMASS_FORMULA
from macrochem.chemistry.energies import reaction_energy
from macrochem.chemistry.formula import typeset
from macrochem.chemistry.population import MAX_REACTIONS, POPULATION_KEYS, Population, at
from macrochem.chemistry.reaction import Reaction
from macrochem.chemistry.redox import COUPLE_KEYS, REDOX_KEYS
from macrochem.chemistry.system import GrowthSystem, growth_system, system_titles
from macrochem.errors import InputError
from macrochem.study.project import CHEMISTRY_KEYS
from macrochem.ui.data.code import system_argument
from macrochem.ui.data.couples import couple_form
from macrochem.ui.toolkit import blocks, parts
from macrochem.ui.toolkit.display import Action
from macrochem.ui.toolkit.elements import Html, Inputs, action, folded, h
from macrochem.ui.toolkit.fields import LABELS
from macrochem.ui.toolkit.form import Form
from macrochem.ui.toolkit.panel import Host, Panel
from macrochem.ui.toolkit.shapes import number_or_text
from macrochem.ui.toolkit.worker import explain

# What stays when the donor or the acceptor changes.
_KEPT = ("biomass_formula", "compounds", "formation_energies")


def _show_system(control: w.Dropdown, system: GrowthSystem | None) -> None:
    """Select a ready-made system, or else an entry, with the value "", that stands for any other."""
    name = system and system_argument(system)
    own = [] if isinstance(name, str) else [("Your own" if system else "choose…", "")]
    parts.set_choices(
        control, [*((title, ready) for ready, title in system_titles().items()), *own], "" if own else name
    )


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

    def __init__(
        self, system: str | Mapping[str, Any] | GrowthSystem = "srb-lactate", *, _host: Host | None = None
    ) -> None:
        loaded = growth_system(system)
        super().__init__("chemistry", _host)
        self._loaded = loaded
        self._forms: dict[str, _PopulationForm] = {}
        self._typed: GrowthSystem | None = None
        self._built: GrowthSystem | None = None
        self._couple: dict[str, Any] = {}  # The donor and acceptor keys, while it is they that give the reactions.
        self._choice = parts.field(w.Dropdown, "Start from")
        self._couple_form, self._more = Form(self._draw_couple, self._act), Form(self._draw_more, self._act)
        self._form_box = w.VBox()
        self._compounds = parts.field(
            w.Textarea, "Your own compounds, one a line", "code", rows=2, placeholder="itaconate = C5H4O4-2"
        )
        self._on_change(self._chosen, self._choice)
        self._on_change(self._edited, self._compounds)
        advice = parts.hint("Use names or formulas. Coefficients, H2O and H+ are filled in for you.")
        side = [self._choice, self._couple_form, self._form_box, advice, self._compounds, self._more]
        self.children = [parts.columns(side, [self._display], "wide")]
        self.observe(self._assigned, "system")
        self.system = loaded

    def _keys(self, system: GrowthSystem) -> dict[str, Any]:
        """How a study file would give `system`."""
        return (
            self._couple if "donor" in self._couple and system is self._built else {"system": system_argument(system)}
        )

    def _show_keys(self, keys: Mapping[str, Any]) -> None:
        """Show the donor and acceptor that the present system came from, if it did."""
        self._couple = {key: keys[key] for key in (*REDOX_KEYS, *_KEPT) if key in keys} if "donor" in keys else {}
        self._couple_form.redraw()

    def _draw_couple(self, inputs: Inputs) -> Html:
        return couple_form(inputs, self._couple, self._couple_changed)

    def _couple_changed(self, key: str, names: list[str]) -> None:
        own = {name: value for name, value in self._loaded.to_dict().items() if name in _KEPT}
        own = {name: value for name, value in own.items() if value != DEFAULT_BIOMASS_FORMULA}
        couple = {name: value for name, value in {**self._couple, key: names}.items() if value and name in REDOX_KEYS}
        self._couple = couple | own if couple else {}
        self._couple_form.redraw()
        # A source alone changes only the anabolism of the system on show.
        self._build(
            lambda: (
                growth_system(**self._couple)
                if couple.keys() & set(COUPLE_KEYS)
                else growth_system(self._loaded, **couple)
            )
        )

    def _build(self, make: Callable[[], GrowthSystem]) -> None:
        try:
            self._built = make()
        except InputError as error:
            self._show_none(str(error))
        else:
            self.system = self._built

    def _show_none(self, reason: str) -> None:
        with self._muted():
            _show_system(self._choice, None)
        self._fail(reason)
        self.system = None

    def _draw_more(self, inputs: Inputs) -> Html:
        system, names = self._loaded, list(self._forms)
        energies = ", ".join(f"{name} = {value:g}" for name, value in system.formation_energies)
        boxes = [
            ("description", "Title of this chemistry", system.description, self._describe, None),
            (
                "formation_energies",
                LABELS["formation_energies"],
                energies,
                self._set_energies,
                "sucrose = -1551.8 (kJ/mol)",
            ),
            ("populations", "Add a population, for a co-culture", "", self._add_population, "its name"),
        ]
        drawn = [
            h(
                "div",
                h("div", label, cls="name"),
                inputs.text(key, label, value, assign, placeholder=example),
                cls="key",
                data_key=key,
            )
            for key, label, value, assign, example in boxes
        ]
        removers = [
            inputs.button(f"remove/{name}", f"Remove {name}", partial(self._remove_population, name)) for name in names
        ]
        return folded("More", drawn, len(names) > 1 and h("div", removers, cls="buttons"), cls="group")

    def _redefine(self, **keys: Any) -> None:
        self._show_keys({})
        self._build(lambda: growth_system({**self._loaded.to_dict(), "name": "custom", **keys}))

    def _describe(self, typed: str) -> None:
        self._redefine(description=typed)

    def _set_energies(self, typed: str) -> None:
        pairs = [entry.partition("=") for entry in re.split(r",\s|;", typed) if entry.strip()]
        self._redefine(formation_energies={name.strip(): number_or_text(value.strip()) for name, _, value in pairs})

    def _add_population(self, name: str) -> None:
        if name:
            known = {p.name if p.name != BIOMASS else "first": p.to_dict() for p in self._loaded.populations}
            self._set_populations({**known, name: known.get(name, next(iter(known.values())))})

    def _remove_population(self, name: str) -> None:
        self._set_populations({p.name: p.to_dict() for p in self._loaded.populations if p.name != name})

    def _set_populations(self, populations: Mapping[str, Any]) -> None:
        self._redefine(**dict.fromkeys(POPULATION_KEYS), description="", populations=populations)

    def _act(self, asked: Action) -> None:
        if "drop" in asked:
            form, number = self._forms[asked["drop"][0]], asked["drop"][1]
            form.catabolism.value = "\n".join(line for i, line in enumerate(form.lines()) if i != number)
        elif self._host is None and "control" in asked:
            self._reveal(asked["control"])
        else:
            super()._act(asked)

    def _reveal(self, key: str) -> bool:
        return self._couple_form.reveal(key) or self._more.reveal(key)

    @property
    def _keys_on_screen(self) -> Collection[str]:
        return CHEMISTRY_KEYS

    def _chosen(self) -> None:
        if self._choice.value:
            self.system = growth_system(self._choice.value)

    def _assigned(self, _: object) -> None:
        system = self.system
        if system is None or system is self._typed:
            return
        self._loaded, self._typed = system, None
        if system is not self._built:
            self._show_keys({})
        self._forms = {p.name: _PopulationForm(p, len(system.populations) > 1) for p in system.populations}
        for form in self._forms.values():
            self._on_change(self._edited, *form.controls)
        parts.replace_children(self._form_box, [form.box for form in self._forms.values()])
        with self._muted():
            self._compounds.value = "\n".join(f"{name} = {formula}" for name, formula in system.compounds)
            _show_system(self._choice, system)
        self._more.redraw()
        self._display.show(_page(system), "Every element and the charge balance.")

    def _edited(self) -> None:
        self._show_keys({})
        try:
            self._typed = self._read()
            self._display.show(_page(self._typed), "Every element and the charge balance.")
        except Exception as error:
            self._typed = None
            self._display.show(self._lines_that_balance(), explain(error), "error")
        with self._muted():
            _show_system(self._choice, self._typed)
        self.system = self._typed

    def _read(self) -> GrowthSystem:
        compounds, several, populations = self._read_compounds(), len(self._forms) > 1, {}
        for name, form in self._forms.items():
            with at(name) if several else nullcontext():
                populations[name] = form.read(compounds)
        named = several or "populations" in self._loaded.to_dict()
        chemistry = {"populations": populations} if named else next(iter(populations.values()))
        system = growth_system(
            {**chemistry, "compounds": compounds, "formation_energies": dict(self._loaded.formation_energies)}
        )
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


def _reaction(reaction: Reaction, energies: Any = None) -> list[blocks.Block]:
    assumed = reaction.note and h("p", h("strong", "Assumed. "), reaction.note, cls="notice")
    energy = reaction_energy(reaction, energies) if energies is not None else None
    released = f" · ΔG°′ = {energy.kilojoules:.0f} kJ" if energy and energy.kilojoules is not None else ""
    return [
        blocks.html(
            h("p", reaction.typeset(), cls="lead"),
            h("p", reaction.typeset(formulas=True) + released, cls="note"),
            assumed,
        )
    ]


def _page(system: GrowthSystem) -> blocks.Page:
    content = [blocks.html(h("h3", system.title), system.description != system.title and h("p", system.description))]
    for population in system.populations:
        of = f" of {population.name}" if len(system.populations) > 1 else ""
        content.append(blocks.text(f"Catabolism{of}: how it gains energy", "title"))
        for number, reaction in enumerate(population.catabolism):
            content += _reaction(reaction, system.formation_energies)
            if len(population.catabolism) > 1:
                content.append(blocks.html(action("Drop this reaction", "link", drop=[population.name, number])))
        content += [blocks.text(f"Anabolism{of}: how it makes cells", "title"), *_reaction(population.anabolism)]
        biomass = population.biomass
        content.append(
            blocks.text(f"Biomass is {typeset(biomass.formula)}, which weighs {biomass.molar_mass:.2f} g/C-mol.")
        )
    return blocks.page(content)
