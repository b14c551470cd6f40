"""The data widget: from files or pasted cells to a study, with every choice recorded in a project."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import traitlets

from macrochem.analysis.checks.suspects import Suspect
from macrochem.chemistry.system import GrowthSystem, growth_system, system_names
from macrochem.errors import InputError
from macrochem.study.examples import example
from macrochem.study.keys.declared import READING_KEYS
from macrochem.study.keys.settings import SETTINGS_KEYS
from macrochem.study.project import CHEMISTRY_KEYS, Project
from macrochem.study.read import Upload
from macrochem.study.study import Study
from macrochem.ui.data import cultures, opening, systems
from macrochem.ui.data import page as data_page
from macrochem.ui.data.code import reading_code, study_code
from macrochem.ui.data.examples import redrawn
from macrochem.ui.data.file_cards import FileCard, Pages
from macrochem.ui.data.reading import Reading
from macrochem.ui.data.settings import settings_form
from macrochem.ui.data.stale import at_fault
from macrochem.ui.data.start import start_page
from macrochem.ui.toolkit import parts
from macrochem.ui.toolkit.display import Action
from macrochem.ui.toolkit.elements import Html, Inputs, h, join
from macrochem.ui.toolkit.fields import LABELS
from macrochem.ui.toolkit.form import Form
from macrochem.ui.toolkit.panel import Host, Panel
from macrochem.ui.toolkit.worker import explain, load_model
from macrochem.ui.work.session import Session, undo_buttons


class DataWidget(Panel):
    """Read uploaded or pasted tables, a project file or a bundled example. It starts on `study`, if one is given.

    Attributes
    ----------
    study : the study as read, or None while there is none or it cannot be read.
    system : the chemistry that it is read with. Assign another to read it again.
    """

    study = traitlets.Instance(Study, allow_none=True, read_only=True)
    system = traitlets.Instance(GrowthSystem, allow_none=True)

    def __init__(
        self, study: Study | None = None, *, _session: Session | None = None, _host: Host | None = None
    ) -> None:
        if study is not None and not isinstance(study, Study):
            raise InputError(f"Expected a study, not {type(study).__name__}. Read the table with read_study first.")
        super().__init__("data", _host)
        self._session = _session or Session(Project.of(study) if study else Project())
        self._reading = Reading(Project())
        self._notice = data_page.Notice()
        self._is_suspended = False  # The chemistry does not balance, so there is no study.
        self._assigning, self._from_explorer = parts.Mute(), parts.Mute()
        self._suspects: Sequence[Suspect] = ()

        self._top, self._settings = Form(self._draw_top, self._act), Form(self._draw_settings, self._act)
        self._tables = Form(self._draw_tables, self._act)
        self._pages = Pages(self._tables.redraw)
        self._columns = parts.columns([self._settings], [self._display, self._tables], "roomy")
        self.children = [self._top, self._columns]
        self.observe(self._system_assigned, "system")
        self._session.listeners.append(self._read)
        self._read(True)

    @property
    def _project(self) -> Project:
        return self._session.project

    @property
    def _keys_on_screen(self) -> Collection[str]:
        return (
            LABELS
            if self._host
            else LABELS.keys() - {*SETTINGS_KEYS, *CHEMISTRY_KEYS} | {"calibration", "system", "substrate"}
        )

    def _code(self, study: Study) -> str:
        """The Python that makes `study`, which reads the user's own files if they have any."""
        project = self._reading.project
        return reading_code(project) if opening.is_on_disk(project) and study is self.study else study_code(study)

    def _record_options(self, keys: Mapping[str, Any]) -> None:
        """The explorer has acted on these already, so the tables are read again only if that depends on one."""
        if self.study is not None:
            with nullcontext() if keys.keys() & set(READING_KEYS) else self._from_explorer():
                label = f"change {', '.join(LABELS[key] for key in keys)}"
                self._session.change(self._project.with_options(keys, self.study), label)

    def _read(self, other_work: bool) -> None:
        if self._from_explorer:
            self._settings.redraw()
            return
        project, self._notice = self._project, data_page.Notice()
        self._is_suspended = bool(project.draft or (self._assigning and self.system is None))
        reading = self._reading = Reading.of(project, self._reading)
        study = None if self._is_suspended else reading.study
        self._suspects = ()
        if study is not None:
            load_model(lambda step: self._display.say(step, "busy"))
            self._suspects = cultures.suspects_of(study)
        if other_work:
            self._pages.starts.clear()
        if not self._assigning:
            with self._muted():
                usual = growth_system(system_names()[0]) if project.is_empty else None
                self.system = None if project.draft else reading.system or usual
        parts.set_visible(self._columns, not project.is_empty)
        self._show()
        self._settings.redraw()
        self._tables.redraw()
        self.set_trait("study", study)

    def _show(self) -> None:
        self._top.redraw()
        if self._is_suspended and not self._project.is_empty:
            self._display.show(*data_page.unbalanced_page(self._keys_on_screen, bool(self._project.draft)))
        else:
            self._display.show(*data_page.page(self._reading, self._suspects, self._keys_on_screen, bool(self._host)))

    def _draw_top(self, inputs: Inputs) -> Html:
        own = not self._host and h("div", undo_buttons(inputs, self._session), cls="buttons")
        start = self._project.is_empty and start_page(
            inputs, self._session.store, self._upload, self._typed, self._open_example, self._resume
        )
        return join(own, self._notice.draw(self._keys_on_screen), start)

    def _draw_settings(self, inputs: Inputs) -> Html:
        if self._project.is_empty:
            return Html()
        return settings_form(
            inputs, self._project, self._reading, self._edit, self._upload, self._typed, bool(self._host)
        )

    def _draw_tables(self, inputs: Inputs) -> Html:
        reading, left_out = self._reading, [str(label) for label in self._project.listed("leave_out")]
        cards = [
            FileCard(reading, i, self._pages, lambda: self._project, self._edit, self._take).draw(inputs)
            for i in range(len(reading.project.files))
        ]
        return join(
            cultures.culture_table(inputs, reading.whole, left_out, self._suspects, self._pages, self._leave_out),
            cards and h("section", h("h3", "Files"), cards, data_part="files"),
        )

    def _act(self, action: Action) -> None:
        project = self._project
        if "keys" in action:
            self._edit(project.merged(action["keys"]), action["step"])
        elif "chemistry" in action:
            self._session.change(project.with_chemistry(action["chemistry"]), action["step"], typing=action["typing"])
        elif "draft" in action:
            self._session.change(replace(project, draft=action["draft"]), action["step"], typing=action["typing"])
        elif "discard" in action:
            self._session.change(replace(project, draft=""), "discard the typed reactions")
        elif "redraw" in action and project.study:
            self._session.change(replace(project, study=redrawn(project.study), fit=None), "draw the additions anew")
        elif "resume" in action:
            self._resume(action["resume"])
        elif "remove" in action:
            for setting in (s for s in at_fault(self._reading) if str(s) == action["remove"]):
                self._edit(setting.removed(project), f"remove {setting}")
        elif "confirm" in action:
            self._session.change(replace(project, system_is_guessed=False), "confirm the chemistry")
        elif "instead" in action and len(project.files) > 1:
            self._take(opening.in_place_of_others, "replace the earlier files")
        elif "problem" in action:
            self._tell(data_page.Notice(action["problem"], is_problem=True))
        elif self._host is not None:
            self._host(action)
        elif "control" in action:
            self._reveal(action["control"])

    def _reveal(self, key: str) -> bool:
        key = "columns" if key == "units" else key
        return any(form.reveal(key) for form in (self._settings, self._tables, self._top))

    def _tell(self, notice: data_page.Notice) -> None:
        self._notice = notice
        self._top.redraw()

    def _take(self, make: Callable[[Project], opening.Opened], label: str) -> None:
        """A file that cannot be opened changes nothing."""
        try:
            opened = make(self._project)
        except Exception as error:
            self._tell(data_page.Notice(explain(error), is_problem=True))
            return
        (self._session.begin if opened.is_other_work else self._session.change)(opened.project, label)
        self._tell(data_page.Notice(opened.notice, offers_instead=opened.added))

    def _edit(self, changed: Project, label: str) -> None:
        self._take(lambda project: opening.edited(project, changed), label)

    def _upload(self, files: Sequence[Upload]) -> None:
        self._take(lambda project: opening.open_uploads(project, files), f"open {files[0].name}")

    def _typed(self, text: str) -> None:
        self._take(lambda project: opening.open_uploads(project, [opening.typed_table(project, text)]), "paste a table")

    def _open_example(self, name: str) -> None:
        self._session.begin(Project.of(example(name)), "open the example")

    def _resume(self, file: str) -> None:
        try:
            self._session.resume(file)
        except InputError as error:
            self._tell(data_page.Notice(str(error), is_problem=True))

    def _leave_out(self, culture: str, leave: bool) -> None:
        labels = [label for label in self._project.listed("leave_out") if str(label) != culture] + [culture] * leave
        label = f"{'leave out' if leave else 'bring back'} {culture}"
        self._session.change(self._project.changed({"leave_out": labels or None}), label)

    @traitlets.validate("system")
    def _note_the_choice(self, proposal: traitlets.Bunch) -> GrowthSystem | None:
        # An observer would miss the assignment of the system that is already there.
        if not self._muted and proposal.value is not None and proposal.value == self.system:
            self._choose_system(proposal.value)
        return proposal.value

    def _system_assigned(self, _: object) -> None:
        if not self._muted:
            self._choose_system(self.system)

    def _choose_system(self, system: GrowthSystem | None) -> None:
        project = self._project if system is None else self._project.with_chemistry(systems.keys_of(system))
        with self._assigning():
            self._session.change(project, "change the chemistry", typing=True)
