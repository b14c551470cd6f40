"""The data widget: upload a table or pick an example, and see how it was read."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import ipywidgets as w
import traitlets

from macrochem.charts import tables
from macrochem.charts.labels import count
from macrochem.charts.markup import Table
from macrochem.chemistry.system import GrowthSystem, growth_system, system_names
from macrochem.errors import InputError
from macrochem.model.options import resolve_options
from macrochem.study.examples import EXAMPLES, example
from macrochem.study.keys import gather, has_system, is_study_file, system_from
from macrochem.study.limits import MAX_FILES
from macrochem.study.read import Upload, preview, read_study
from macrochem.study.roles import Headings
from macrochem.study.study import Study
from macrochem.ui import blocks, parts
from macrochem.ui.chemistry import show_system
from macrochem.ui.examples import example_name
from macrochem.ui.panel import Panel
from macrochem.ui.picker import FilePicker
from macrochem.ui.reading_form import ReadingForm
from macrochem.ui.script import reading_code, study_code
from macrochem.ui.worker import explain

_SAMPLE = Table(
    ("temperature", "lactate (mM)", "acetate (mM)", "sulfate_start", "sulfate_end", "cells (per mL)"),
    (("10", "-29.9", "27.1", "20.0", "6.5", "1.1e9"), ("20", "-30.1", "28.3", "20.1", "5.9", "7.0e8")),
    "A table looks like this (made-up values)",
)
_LAYOUT = (
    "One row is one culture. A column is a change, negative if consumed, or one of a start and end pair. "
    "Biomass columns are named cells, od or dry_weight. Leave a cell empty if it was not measured."
)


class DataWidget(Panel):
    """Read an uploaded table or a bundled example. It starts on `study`, if one is given.

    Attributes
    ----------
    study : the study as read, or None while there is none or it cannot be read.
    system : the chemistry that it is read with. Assign another to read it again.
    """

    study = traitlets.Instance(Study, allow_none=True, read_only=True)
    system = traitlets.Instance(GrowthSystem, allow_none=True)

    def __init__(self, study: Study | None = None) -> None:
        if study is not None and not isinstance(study, Study):
            raise InputError(f"Expected a study, not {type(study).__name__}. Read the table with read_study first.")
        super().__init__("data")
        self._given = study
        self._uploads: list[Upload] = []
        self._reading = ""
        self._system_is_chosen = self._system_is_guessed = False

        self._picker = FilePicker(self._upload, self._refuse)
        examples = [("none", ""), *((f"{name}: {about}", name) for name, about in EXAMPLES.items())]
        self._example = parts.field(w.Dropdown, "Or pick an example", options=examples)
        self._example.value = (study and example_name(study)) or ""
        self._chemistry = parts.field(w.Dropdown, "Growth chemistry")
        self._form = ReadingForm(self._read)
        self._on_change(self._example_chosen, self._example)
        self._on_change(self._chemistry_chosen, self._chemistry)
        side = [self._picker, self._example, self._chemistry, self._form.box]
        self.children = [parts.columns(side, [self._display], wide=True)]
        with self._muted():
            self.system = study.system if study else growth_system(system_names()[0])
        self.observe(self._system_assigned, "system")
        self._read()

    def _code(self, study: Study) -> str:
        """The Python that makes `study`, which for an upload reads the user's own file."""
        return self._reading if self._reading and study is self.study else study_code(study)

    def _chemistry_chosen(self) -> None:
        if self._chemistry.value:
            self.system = growth_system(self._chemistry.value)

    @traitlets.validate("system")
    def _note_the_choice(self, proposal: traitlets.Bunch) -> GrowthSystem | None:
        # An observer would miss the assignment of the system that is already there.
        if not self._muted:
            self._system_is_chosen, self._system_is_guessed = True, False
        return proposal.value

    def _system_assigned(self, _: object) -> None:
        if not self._muted:
            self._read()

    def _example_chosen(self) -> None:
        self._given = example(self._example.value) if self._example.value else None
        self._uploads, self._system_is_chosen, self._system_is_guessed = [], False, False
        with self._muted():
            self.system = self._given.system if self._given else self.system
        self._read()

    def _upload(self, files: Sequence[Upload]) -> None:
        found = [file for file in files if not is_study_file(file)]
        study_files = [file for file in files if is_study_file(file)]
        try:
            if len(study_files) > 1 or not found:
                raise InputError("Upload the table of measurements, together with at most one study file (.toml).")
            keys = gather(study_files[0], {"data": found}) if study_files else {}
            system = system_from(keys) if has_system(keys) else None
            guess = None if system or self._system_is_chosen else _likeliest_system(found)
            self._form.reset(keys)
        except Exception as error:
            self._refuse(explain(error))
            return
        self._given, self._uploads, self._system_is_guessed = None, found, guess is not None
        with self._muted():
            self._example.value, self.system = "", system or guess or self.system
        self._read()

    def _refuse(self, message: str) -> None:
        """The earlier study goes too, lest its results be taken for those of the new file."""
        self._given, self._uploads = None, []
        with self._muted():
            self._example.value = ""
        self._read()
        self._display.say(message, "error")

    def _read(self) -> None:
        system, study, table = self.system, None, None
        with self._muted():
            show_system(self._chemistry, system)
        parts.set_visible(self._form.box, self._uploads)
        self._reading = ""
        try:
            if self._given is None and not self._uploads:
                self._display.show(blocks.page([blocks.table(_SAMPLE), blocks.text(_LAYOUT)]), "No data yet.")
            elif system is None:
                raise InputError("The reactions do not balance yet. Mend them, or choose a ready-made chemistry.")
            elif self._given is not None:
                study = self._given if system == self._given.system else self._given.with_system(system)
            else:
                self._display.say("Reading", "busy")
                keys = self._form.keys(system)
                table = preview(self._uploads, system=system, **keys)
                self._form.show(table, system)
                study = read_study(self._uploads, system=system, **keys)
                resolve_options(study)
                self._reading = reading_code([file.name for file in self._uploads], system, keys)
            if study is not None:
                size = f"{count(len(study.cultures), 'culture')} in {count(len(study.conditions), 'condition')}"
                self._display.show(blocks.page([*self._guess(), *_account(study)]), f"{study.name}: {size}.")
        except Exception as error:
            study, top = None, [blocks.table(Table(table.headers, table.rows, "The top of the file"))] if table else []
            self._display.show(blocks.page([*self._guess(), *top]), explain(error), "error")
        self.set_trait("study", study)

    def _guess(self) -> list[blocks.Block]:
        if not self._system_is_guessed or self.system is None:
            return []
        words = f"The column names suggest {self.system.name}: {self.system.description}. Is that your organism?"
        return [blocks.warning(words, "Check the chemistry")]


def _likeliest_system(uploads: Sequence[Upload]) -> GrowthSystem | None:
    """The ready-made system that knows most of the columns and, of those, has the fewest compounds."""
    names: set[str] = set()
    for upload in uploads[:MAX_FILES]:
        with suppress(InputError):
            table = preview(upload)
            # A long table names its compounds in cells.
            names.update(table.headers, *table.rows)

    def known(system: GrowthSystem) -> int:
        roles = (heading.role for heading in map(Headings(system).read, names))
        return len({role.name for role in roles if role and role.species})

    best = max(map(growth_system, system_names()), key=lambda system: (known(system), -len(system.species)))
    return best if known(best) else None


def _account(study: Study) -> list[blocks.Block]:
    return [
        *(blocks.warning(note, "Note") for note in study.notes),
        blocks.table(tables.data_table(study)),
        blocks.table(tables.reading_table(study), "How each column was read"),
        *([blocks.text(study.credit, "note")] if study.credit else []),
    ]
