"""The controls that say how a project's tables are to be read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from macrochem.chemistry.system import system_titles
from macrochem.study.project import Project
from macrochem.ui.data.code import system_argument
from macrochem.ui.data.file_cards import ACCEPTED
from macrochem.ui.data.reading import Reading
from macrochem.ui.toolkit import fields
from macrochem.ui.toolkit.elements import Handler, Html, Inputs, action, folded, h, join

_WITHOUT_TABLES = ("calibration", "name")
_READ_BEFORE = "This study's tables are not here. You can still change its chemistry and leave out cultures."


def settings_form(
    inputs: Inputs,
    project: Project,
    reading: Reading,
    change: Callable[[Project, str], None],
    upload: Handler,
    in_app: bool,
) -> Html:
    def assign(field: fields.Field, value: Any) -> None:
        change(project.changed({field.key: value}), f"change {field.label}")

    def choose(name: str | None) -> None:
        change(project.with_chemistry({"system": name}) if name else project, "choose the chemistry")

    def draw(title: str) -> Html:
        own = [field for field in fields.section(title) if project.files or field.key in _WITHOUT_TABLES]
        drawn = fields.draw_fields(inputs, own, project.keys, assign, reading.offer)
        if title == fields.MAIN or not own:
            return drawn
        in_use = any(field.key in project.keys for field in own)
        return folded([title, in_use and h("span", "set", cls="badge")], drawn, cls="group", data_part=title)

    label = "Add files" if project.files else "Choose files"
    words = "Add files, or drop a corrected one" if project.files else "Open your own files"
    drop = inputs.files("add", label, upload, words, cls="drop small", multiple=True, accept=ACCEPTED, data_drop=True)
    system = reading.system
    ready = name if isinstance(name := system and system_argument(system), str) else None
    choices: list[tuple[str, str | None]] = [(title, name) for name, title in system_titles().items()]
    choices += [] if ready else [(f"Your own: {system.title}" if system else "choose…", None)]
    chemistry = [
        h("div", "Chemistry", cls="name"),
        inputs.select("system", "Ready-made chemistry", ready, choices, choose),
        in_app and h("p", action("Or give a donor and an acceptor", "link", control="donor"), cls="help"),
    ]
    return join(
        h("div", drop, data_key="data"),
        h("div", chemistry, cls="key", data_key="system"),
        map(draw, fields.SECTIONS),
        not project.files and h("p", _READ_BEFORE, cls="help"),
    )
