"""The controls that say how a project's tables are to be read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from macrochem.study.project import Project
from macrochem.ui.data import systems
from macrochem.ui.data.file_cards import ACCEPTED
from macrochem.ui.data.reading import Reading
from macrochem.ui.toolkit import fields
from macrochem.ui.toolkit.elements import Handler, Html, Inputs, action, folded, h, join
from macrochem.ui.toolkit.field import Field, draw_fields
from macrochem.ui.toolkit.shapes import shown, split_list

_WITHOUT_TABLES = ("calibration", "name", "yield_unit")
_READ_BEFORE = "This study's tables are not here. You can still change its chemistry and leave out cultures."


def settings_form(
    inputs: Inputs,
    project: Project,
    reading: Reading,
    change: Callable[[Project, str], None],
    upload: Handler,
    pasted: Handler,
    in_app: bool,
) -> Html:
    def assign(field: Field, value: Any) -> None:
        change(project.changed({field.key: value}), f"change {field.label}")

    def draw(title: str) -> Html:
        own = [field for field in fields.section(title) if project.files or field.key in _WITHOUT_TABLES]
        drawn = draw_fields(inputs, own, project.keys, assign, reading.offer)
        if title == fields.MAIN or not own:
            return drawn
        in_use = any(field.key in project.keys for field in own)
        return folded([title, in_use and h("span", "set", cls="badge")], drawn, cls="group", data_part=title)

    label = "Add files" if project.files else "Choose files"
    words = "Add or paste a table, or a corrected one" if project.files else "Open your own files"
    drop = inputs.files("add", label, upload, words, cls="drop small", multiple=True, accept=ACCEPTED, data_drop=True)
    return join(
        h("div", drop, inputs.pastes("paste", pasted), data_key="data"),
        _chemistry(inputs, project, reading, change, in_app),
        map(draw, fields.SECTIONS),
        not project.files and h("p", _READ_BEFORE, cls="help"),
    )


def _chemistry(
    inputs: Inputs, project: Project, reading: Reading, change: Callable[[Project, str], None], in_app: bool
) -> Html:
    system = reading.system

    def choose(value: str) -> None:
        keys = systems.keys_of(systems.chosen(value, system)) if value else None
        change(project.with_chemistry(keys) if keys else project, "choose the chemistry")

    def name_substrate(typed: str) -> None:
        names = split_list(typed)
        keys = {"substrate": names[0] if len(names) == 1 else names, **(systems.own_keys(system) if system else {})}
        change(project.with_chemistry(keys) if names else project, "change Substrate")

    choices, value = systems.choices(system)
    ready_made = [
        h("div", "Chemistry", cls="name"),
        inputs.select("system", "Ready-made chemistry", value, choices, choose),
        in_app and h("p", action("Or give a donor and an acceptor", "link", control="donor"), cls="help"),
    ]
    named = shown(system.populations[0].to_dict()["substrate"] if system else project.keys.get("substrate"))
    substrate = [
        h("div", "Substrate", cls="name"),
        inputs.text("substrate", "Substrate", named, name_substrate, placeholder="such as xylose"),
        h("p", "What the yield is per. With a biomass reading, that is enough.", cls="help"),
    ]
    return join(
        h("div", ready_made, cls="key", data_key="system"),
        not (system and system.is_balanced) and h("div", substrate, cls="key", data_key="substrate"),
    )
