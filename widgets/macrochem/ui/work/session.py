"""The project being worked on, with its history."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from macrochem.errors import InputError
from macrochem.study.project import Project
from macrochem.ui.toolkit.elements import Html, Inputs, join
from macrochem.ui.work.store import Store

MOST_STEPS = 100


@dataclass(frozen=True)
class Step:
    project: Project
    label: str = ""  # What led to it, to follow "Undo".
    file: str = ""  # Where the store keeps it. Steps of one piece of work share a file.


class Session:
    """Listeners are told of each change, and whether it is another piece of work."""

    def __init__(self, project: Project, store: Store | None = None, file: str = "") -> None:
        self.store, self.trouble = store, ""  # `trouble` says why the work is not being kept.
        # The file in which another tab has edited this work. Once it is edited here too, `file` is a different one.
        self.other_version = ""
        self.listeners: list[Callable[[bool], None]] = []
        self._done, self._undone = [Step(_upgraded(project), file=file or self._new_file(project))], list[Step]()
        self._lock = threading.RLock()

    @property
    def project(self) -> Project:
        return self._done[-1].project

    @property
    def file(self) -> str:
        return self._done[-1].file

    @property
    def to_undo(self) -> str:
        return self._done[-1].label if len(self._done) > 1 else ""

    @property
    def to_redo(self) -> str:
        return self._undone[-1].label if self._undone else ""

    def change(self, project: Project, label: str, *, typing: bool = False) -> None:
        """Changes made by `typing` under one label are undone together."""
        with self._lock:
            step = Step(project, label, self.file)
            if project is not self.project:
                if typing and self.to_undo == label:
                    self._done.pop()
                self._push(step)
                self._keep(edited=True)
        self._tell(False)

    def begin(self, project: Project, label: str, file: str = "") -> None:
        """Turn to another piece of work. The last one stays in the store."""
        with self._lock:
            self.other_version = ""
            self._push(Step(_upgraded(project), label, file or self._new_file(project)))
            self._keep(edited=not file)
        self._tell(True)

    def resume(self, file: str) -> None:
        """Turn to work that is in the store."""
        if self.store is not None:
            self.begin(self.store.open(file), "open the kept work", file)

    def note(self, **fields: Any) -> None:
        """Keep `view` or `questions`, which are not steps to undo."""
        with self._lock:
            if any(getattr(self.project, name) != value for name, value in fields.items()):
                self._done[-1] = replace(self._done[-1], project=replace(self.project, **fields))
                self._keep(edited="questions" in fields)

    def undo(self) -> None:
        if self.to_undo:
            self._travel(self._done, self._undone)

    def redo(self) -> None:
        if self.to_redo:
            self._travel(self._undone, self._done)

    def _travel(self, source: list[Step], target: list[Step]) -> None:
        with self._lock:
            left = self._done[-1]
            target.append(source.pop())
            if same := self.file == left.file:
                project = replace(self.project, view=left.project.view, questions=left.project.questions)
                self._done[-1] = replace(self._done[-1], project=project)
            else:
                self.other_version = ""
            self._keep(edited=same)
        self._tell(not same)

    def _push(self, step: Step) -> None:
        self._done = [*self._done[-MOST_STEPS:], step]
        self._undone = []

    def _new_file(self, project: Project) -> str:
        return (self.store or Store()).new_file(project)

    def _keep(self, *, edited: bool) -> None:
        """Another tab's edits are never written over: an edit here moves to a new file, and a view is not kept."""
        if self.store is None:
            return
        if self.store.was_edited_elsewhere(self.file):
            self.other_version = self.file
            if not edited:
                return
            self._move_to(self._new_file(self.project))
        try:
            self.store.keep(self.project, self.file, edited=edited)
            self.trouble = ""
        except InputError as error:
            self.trouble = str(error)

    def _move_to(self, file: str) -> None:
        old = self.file
        for steps in (self._done, self._undone):
            steps[:] = [replace(step, file=file) if step.file == old else step for step in steps]

    def _tell(self, other_work: bool) -> None:
        for listener in self.listeners:
            listener(other_work)


def _upgraded(project: Project) -> Project:
    """Projects that were saved before `yield_unit` was a key hold the chosen unit in their view."""
    view = dict(project.view)
    unit = view.pop("unit", "yield")
    if unit == "yield":
        return project
    return replace(project, view=view).changed({"yield_unit": "g/g" if unit == "yield_mass" else unit})


def undo_buttons(inputs: Inputs, session: Session) -> Html:
    """A button with nothing to do is not disabled, which would take the keyboard's focus from it."""
    steps = (("Undo", session.to_undo, session.undo), ("Redo", session.to_redo, session.redo))
    return join(
        inputs.button(word, word, go, title=f"{word}: {step}" if step else None, aria_disabled=not step and "true")
        for word, step, go in steps
    )
