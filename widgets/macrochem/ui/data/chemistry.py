"""The chemistry widget: reactions, balanced as they are typed."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from contextlib import nullcontext, suppress
from typing import Any

import ipywidgets as w
import traitlets

from macrochem.chemistry.population import at
from macrochem.chemistry.redox import COUPLE_KEYS, REDOX_KEYS
from macrochem.chemistry.system import GrowthSystem, growth_system
from macrochem.errors import InputError
from macrochem.study.project import CHEMISTRY_KEYS
from macrochem.ui.data import systems
from macrochem.ui.data.chemistry_page import lines_that_balance, system_page
from macrochem.ui.data.couples import couple_form
from macrochem.ui.data.more_chemistry import more_form
from macrochem.ui.data.reaction_form import ReactionForm, read_compounds
from macrochem.ui.toolkit import blocks, parts
from macrochem.ui.toolkit.advice import on_screen
from macrochem.ui.toolkit.display import Action
from macrochem.ui.toolkit.elements import Html, Inputs
from macrochem.ui.toolkit.fields import LABELS
from macrochem.ui.toolkit.form import Form
from macrochem.ui.toolkit.panel import Host, Panel
from macrochem.ui.toolkit.worker import explain

_NONE_YET = "No chemistry is in use yet. Choose one, give a donor and an acceptor, or type a substrate."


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
        first = growth_system(system)
        super().__init__("chemistry", _host)
        self._filled = first  # The system from which the boxes were filled.
        self._balanced = first  # The latest that balanced, which may have been typed since.
        self._forms: dict[str, ReactionForm] = {}
        self._couple: dict[str, Any] = {}  # The donor and acceptor keys, while it is they that give the reactions.
        self._telling_host = parts.Mute()
        self._choice = parts.field(w.Dropdown, "Start from")
        self._couple_form, self._more = Form(self._draw_couple, self._act), Form(self._draw_more, self._act)
        self._form_box = w.VBox()
        self._compounds = parts.field(
            w.Textarea, "Your own compounds, one a line", "code", rows=2, placeholder="itaconate = C5H4O4-2"
        )
        self._on_change(self._chosen, self._choice)
        self._on_change(self._compounds_typed, self._compounds)
        advice = parts.hint("Use names or formulas. Coefficients, H2O and H+ are filled in for you.")
        side = [self._choice, self._couple_form, self._form_box, advice, self._compounds, self._more]
        self.children = [parts.columns(side, [self._display], "wide")]
        self.observe(self._assigned, "system")
        self._load(first)

    # What the app and the widget tell each other.

    def _follow(self, system: GrowthSystem | None, keys: Mapping[str, Any], draft: str) -> None:
        """Show a project's chemistry, unless it came from here."""
        if self._telling_host or (draft and self._restore(draft)):
            return
        couple = {key: keys[key] for key in REDOX_KEYS if key in keys} if "donor" in keys else {}
        if system is None:
            self._couple = {}
            self._show(None, _NONE_YET)
        elif (system, couple) != (self.system, self._couple):
            self._load(system, couple)

    def _tell_host(self, step: str, *, typing: bool = False) -> None:
        """`step` names the change, for Undo."""
        change: Action = {"draft": self._draft()}
        if self.system is not None:
            from_couple = self._couple | systems.own_keys(self.system)
            change = {"chemistry": from_couple if "donor" in self._couple else systems.keys_of(self.system)}
        with self._telling_host():
            super()._act({**change, "step": step, "typing": typing})

    def _draft(self) -> str:
        """All that the controls hold, as JSON."""
        texts = {name: [control.value for control in form.controls] for name, form in self._forms.items()}
        filled, compounds = self._filled.to_dict(), self._compounds.value
        return json.dumps({"filled": filled, "texts": texts, "compounds": compounds, "couple": self._couple})

    def _restore(self, draft: str) -> bool:
        """False if a project file's draft is damaged."""
        if draft == self._draft():
            return True
        with suppress(LookupError, TypeError, ValueError, AttributeError, traitlets.TraitError), self._muted():
            stored = json.loads(draft)
            self._balanced = growth_system(stored["filled"])
            self._fill(self._balanced)
            for name, texts in stored["texts"].items():
                for control, text in zip(self._forms[name].controls, texts, strict=True):
                    control.value = text
            self._compounds.value, self._couple = stored["compounds"], dict(stored["couple"])
            self._work_out()
            return True
        return False

    # What the user does.

    def _assigned(self, _: object) -> None:
        if not self._muted and self.system is not None:
            self._choose(self.system, "choose the chemistry")

    def _chosen(self) -> None:
        if self._choice.value:
            self._choose(systems.chosen(self._choice.value, self._balanced), "choose the chemistry")

    def _choose(self, system: GrowthSystem, step: str) -> None:
        self._load(system)
        self._tell_host(step)

    def _couple_changed(self, key: str, names: list[str]) -> None:
        self._couple = {name: value for name, value in {**self._couple, key: names}.items() if value}
        self._work_out()
        self._tell_host(f"change {LABELS[key]}")

    def _reactions_typed(self) -> None:
        self._couple = {}
        self._work_out()
        self._tell_host("type the reactions", typing=True)

    def _compounds_typed(self) -> None:
        self._work_out()
        self._tell_host("type your own compounds", typing=True)

    def _act(self, asked: Action) -> None:
        if "drop" in asked:
            form, number = self._forms[asked["drop"][0]], asked["drop"][1]
            with self._muted():
                form.catabolism.value = "\n".join(line for i, line in enumerate(form.lines()) if i != number)
            self._couple = {}
            self._work_out()
            self._tell_host("drop the reaction")
        elif self._host is None and "control" in asked:
            self._reveal(asked["control"])
        else:
            super()._act(asked)

    def _reveal(self, key: str) -> None:
        form = next(iter(self._forms.values()))
        boxes = {"compounds": self._compounds, **dict(zip(form.KEYS, form.controls, strict=True))}
        if not self._couple_form.reveal(key) and not self._more.reveal(key):
            boxes.get(key, self._choice).focus()

    @property
    def _keys_on_screen(self) -> Collection[str]:
        return CHEMISTRY_KEYS

    # From the controls to a system, and back.

    def _work_out(self) -> None:
        compounds: dict[str, str] = {}
        try:
            compounds = read_compounds(self._compounds.value)
            if self._couple:
                self._fill(system := self._from_couple(compounds))
            else:
                system = self._from_boxes(compounds)
        except Exception as error:
            sound = None if self._couple else lines_that_balance(self._forms.values(), compounds)
            self._show(None, explain(error), sound)
        else:
            self._show(system)

    def _from_couple(self, compounds: Mapping[str, str]) -> GrowthSystem:
        if self._couple.keys() & set(COUPLE_KEYS):
            return growth_system(**self._couple, **systems.own_keys(self._balanced) | {"compounds": compounds})
        # A carbon or nitrogen source alone changes only the anabolism of the system on show.
        return growth_system(self._balanced, **self._couple, compounds=compounds)

    def _from_boxes(self, compounds: Mapping[str, str]) -> GrowthSystem:
        filled, several, populations = self._filled, len(self._forms) > 1, {}
        for name, form in self._forms.items():
            with at(name) if several else nullcontext():
                populations[name] = form.read(compounds)
        named = several or "populations" in filled.to_dict()
        chemistry = {"populations": populations} if named else next(iter(populations.values()))
        system = growth_system(
            {**chemistry, "compounds": compounds, "formation_energies": dict(filled.formation_energies)}
        )
        # Equal reactions are not enough: typed without coefficients, one may rest on an assumption to be shown.
        unchanged = all(a.typed == b.typed for a, b in zip(system.populations, filled.populations, strict=True))
        return filled if unchanged and system.compounds == filled.compounds else system

    def _load(self, system: GrowthSystem, couple: Mapping[str, Any] | None = None) -> None:
        """Set every control to `system`."""
        self._couple = dict(couple or {})
        self._fill(system)
        with self._muted():
            self._compounds.value = "\n".join(f"{name} = {formula}" for name, formula in system.compounds)
        self._show(system)

    def _fill(self, system: GrowthSystem) -> None:
        self._filled = system
        self._forms = {population.name: ReactionForm(population, system) for population in system.populations}
        for form in self._forms.values():
            self._on_change(self._reactions_typed, *form.controls)
        parts.replace_children(self._form_box, [form.box for form in self._forms.values()])

    def _show(self, system: GrowthSystem | None, problem: str = "", page: blocks.Page | None = None) -> None:
        """Without a `system`, show the `problem` above `page`."""
        if system is None:
            self._display.show(page or blocks.page(), problem, "error", on_screen(problem, self._keys_on_screen))
        else:
            self._balanced = system
            self._display.show(*system_page(system))
        with self._muted():
            parts.set_choices(self._choice, *systems.choices(system))
            self.system = system
        self._couple_form.redraw()
        self._more.redraw()

    def _draw_couple(self, inputs: Inputs) -> Html:
        own: dict[str, str] = {}
        with suppress(InputError):
            own = read_compounds(self._compounds.value)
        return couple_form(inputs, self._couple, list(own), self._couple_changed)

    def _draw_more(self, inputs: Inputs) -> Html:
        """These change a whole system, so they wait until there is one."""
        return more_form(inputs, self.system, self._redefine) if self.system else Html()

    def _redefine(self, step: str, keys: Mapping[str, Any]) -> None:
        try:
            self._choose(growth_system({**self._balanced.to_dict(), "name": "custom", **keys}), step)
        except InputError as error:
            problem = f"{error} The chemistry is as it was."
            self._display.show(self._display.content, problem, "error", on_screen(problem, self._keys_on_screen))
