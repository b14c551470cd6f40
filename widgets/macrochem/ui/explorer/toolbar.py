"""The controls above the explorer's page, which choose a view and how it is drawn."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import ipywidgets as w

from macrochem.study.factors import factor_levels, in_order
from macrochem.study.study import Study
from macrochem.ui.data.units import unit_choices, unit_in_use
from macrochem.ui.explorer.views import VIEWS, Look
from macrochem.ui.toolkit import parts
from macrochem.ui.toolkit.elements import Html, Inputs, h, labelled
from macrochem.ui.toolkit.form import Form

_SEARCHED_FROM, _COURSES_AT_ONCE = 12, 6
_KEPT = ("direct", "by", "reference", "search", "condition")


class Toolbar:
    def __init__(self, changed: Callable[[], None], unit_chosen: Callable[[str], None]) -> None:
        """The unit of yield is the study's, so it is not kept here."""
        self._changed, self._muted = changed, parts.Mute()
        self._study: Study | None = None
        self.look = Look()
        self.view = parts.styled(w.RadioButtons(options=list(VIEWS), description="Show"), "tabs", "quiet")
        self.unit = parts.styled(w.Dropdown(description="Unit of yield"), "quiet")
        self.direct = parts.checkbox("Direct estimates", tooltip="Yields worked out by hand, one for each culture")
        self.pin = w.Button(description="Pin this result", tooltip="Keep this result beside the next ones")
        self.unpin = w.Button(description="Unpin")
        self.form = Form(self._draw, lambda _: None)
        self.box = parts.styled(w.HBox([self.unit, self.direct, self.pin, self.unpin, self.form]), "bar")
        self.view.observe(lambda _: self._set(), "value")
        self.unit.observe(lambda change: None if self._muted else unit_chosen(change.new), "value")
        self.direct.observe(lambda change: self._set(direct=change.new), "value")

    @property
    def state(self) -> dict[str, Any]:
        return {"view": self.view.value, **{name: getattr(self.look, name) for name in _KEPT}}

    def adopt(self, study: Study, state: Mapping[str, Any] | None) -> None:
        """Offer what suits `study`. With a `state`, start afresh from that."""
        self._study, view = study, self.view.value
        if state is not None:
            start = Look()
            kept = {name: state[name] for name in _KEPT if type(state.get(name)) is type(getattr(start, name))}
            self.look, view = replace(start, **kept), state.get("view")
        factors, look = factor_levels(study), self.look
        units = [(f"Yield in {label}", value) for value, label in unit_choices(study).items()]
        by = look.by if look.by in factors else next(iter(factors))
        self.look = replace(
            look,
            by=by,
            reference=look.reference if look.reference in factors[by].values() else "",
            condition=look.condition if look.condition in study.conditions else "",
        )
        views = [name for name, offered in VIEWS.items() if offered.applies(study)]
        with self._muted():
            parts.set_choices(self.unit, units, unit_in_use(study))
            parts.set_choices(self.view, views, view if view in views else views[0])
        self.arrange(True)

    def arrange(self, shown: bool) -> None:
        view = self.view.value if shown else None
        with self._muted():
            self.direct.value = self.look.direct
        parts.set_visible(self.view, shown)
        parts.set_visible(self.unit, shown)
        parts.set_visible(self.direct, view == "Estimates")
        parts.set_visible(self.pin, view == "Estimates")
        parts.set_visible(self.unpin, view == "Estimates" and self.look.pinned)
        parts.set_visible(self.form, shown)
        self.form.redraw()

    def _set(self, **fields: Any) -> None:
        if not self._muted:
            self.look = replace(self.look, **fields)
            self._changed()

    def _draw(self, inputs: Inputs) -> Html:
        study, look = self._study, self.look

        def select(label: str, field: str, usual: str, names: list[str], **reset: str) -> Html:
            choices = [*[(usual, "")] * bool(usual), *((name, name) for name in names)]
            control = inputs.select(
                field, label, getattr(look, field), choices, lambda v: self._set(**{field: v}, **reset)
            )
            return labelled(label, control, "beside")

        controls = []
        if study is not None and self.view.value == "Differences":
            factors = factor_levels(study)
            levels = in_order(factors[look.by].values())
            controls += [select("Effect of", "by", "", list(factors), reference="", search="")] * (len(factors) > 1)
            controls.append(select("Against", "reference", "automatic", levels))
            if len(levels) >= _SEARCHED_FROM:
                search = inputs.text("search", "Find", look.search, lambda typed: self._set(search=typed))
                controls.append(labelled("Find", search, "beside"))
        if study is not None and self.view.value == "Time courses" and len(study.conditions) > 1:
            usual = "all" if len(study.conditions) <= _COURSES_AT_ONCE else f"the first {_COURSES_AT_ONCE}"
            controls.append(select("Condition drawn", "condition", usual, list(study.conditions)))
        return h("div", controls, cls="buttons")
