"""The widgets composed into one app, for a notebook or for a browser on its own."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w

from macrochem.analysis import questions
from macrochem.charts import tables
from macrochem.errors import InputError, check_count
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress
from macrochem.publish.contents import outline
from macrochem.publish.report import compares_by_default, report_bytes
from macrochem.study.keys.declared import STUDY_KEYS
from macrochem.study.keys.settings import SETTINGS_KEYS
from macrochem.study.project import CHEMISTRY_KEYS, SUFFIX, Project
from macrochem.study.project_file import open_project, project_bytes
from macrochem.study.read import Upload
from macrochem.study.study import Study
from macrochem.ui.data import opening, strip
from macrochem.ui.data.chemistry import ChemistryWidget
from macrochem.ui.data.examples import extended
from macrochem.ui.data.widget import DataWidget
from macrochem.ui.explorer.basis import Basis
from macrochem.ui.explorer.comparison import ComparisonWidget
from macrochem.ui.explorer.export import REPORT, ExportWidget, Extras, File
from macrochem.ui.explorer.planner import PlannerWidget
from macrochem.ui.explorer.widget import Explorer
from macrochem.ui.shell.asked import Questions, report_contents, with_question, without
from macrochem.ui.shell.browser_tab import BrowserTab, work_in_address
from macrochem.ui.shell.header import Header
from macrochem.ui.shell.starting import Starting
from macrochem.ui.toolkit import parts
from macrochem.ui.toolkit.display import Action
from macrochem.ui.toolkit.elements import Html, action
from macrochem.ui.work.session import Session
from macrochem.ui.work.store import START_PAGE, Store, file_stem

TABS = ("Data", "Chemistry", "Explore", "Compare", "Plan", "Export")
_START = f"start{SUFFIX}"


class App(w.VBox):
    """From a spreadsheet to a report, in six tabs. With a `study` or a fit it opens on the explorer.

    Attributes
    ----------
    data, chemistry, explorer, comparison, planner, export : the widgets, whose traits can be observed.
    """

    def __init__(self, study: Study | Fit | None = None, *, _session: Session | None = None) -> None:
        session = self._session = _session or Session(_project(study), Store())
        super().__init__()
        self._arranging = parts.Mute()
        self._loaded: object = None
        self._is_served = _session is not None
        self.data = DataWidget(_session=session, _host=self._act)
        self.chemistry = ChemistryWidget(self.data.system or "srb-lactate", _host=self._act)
        self.explorer = Explorer(None, _host=self._act)
        self.comparison = ComparisonWidget(self.explorer, _host=self._act)
        self.planner = PlannerWidget(self.explorer, _host=self._act)
        extras = Extras(self._downloads, self._report_contents, self.data._code)
        self.export = ExportWidget(self.explorer, _host=self._act, _extras=extras)
        self._browser_tab = BrowserTab(self._is_served)

        self._header = Header(session, self._chemistry_line, self._project_file, self.data._top.redraw, self._act)
        panels = [self.data, self.chemistry, self.explorer, self.comparison, self.planner, self.export]
        self._tabs = w.Tab(panels, titles=[f"{number} {name}" for number, name in enumerate(TABS, 1)])
        self._tabs.observe(self._tab_chosen, "selected_index")
        self.children = [self._browser_tab, self._header.form, self._tabs]
        parts.styled(self, "app")
        session.listeners.append(self._follow)
        self._follow(True)

    def close(self) -> None:
        """Stop any work, and remove the app from the notebook."""
        if self.comm is not None:
            for panel in reversed(self._tabs.children):
                panel.close()
            parts.close_tree(self)

    def __repr__(self) -> str:
        return "<App: run this cell in JupyterLab to see it>"

    def _ipython_display_(self) -> None:
        self.explorer._picture.show(self)

    def _follow(self, other_work: bool) -> None:
        """Bring the other widgets into line with the project, which the data widget has just read."""
        project, study = self._session.project, self.data.study
        if self._loaded is not self.data._reading:
            self._loaded = self.data._reading
            self.chemistry._follow(self.data.system, project.keys, project.draft)
            self.explorer._project = project
            view = project.view if other_work else None
            extend = {key: value for key, value in self.explorer._chosen.items() if key == "extend"}
            self.explorer._load(
                study, {**(study.settings if study else {}), **extend}, view, _saved_fit(project, study)
            )
        if other_work:
            for widget in (self.comparison, self.planner):
                widget._waiting = next(reversed(project.questions.get(widget._kind, ())), None)
            usual = "Explore" if project.study else "Data"
            tab = project.view.get("tab", usual) if study or project.view.get("tab") == "Chemistry" else "Data"
            with self._arranging():
                self._open(tab if tab in TABS else usual)
            self._resume()
        self._show_keeping()

    def _show_keeping(self) -> None:
        self._header.form.redraw()
        if self._is_served:
            self._browser_tab.work = START_PAGE if self._session.project.is_blank else self._session.file

    def _act(self, asked: Action) -> None:
        """What a widget cannot do itself."""
        if "options" in asked:
            if self.explorer.study is self.data.study:
                self.data._record_options({k: v for k, v in asked["options"].items() if k in STUDY_KEYS})
        elif "looked" in asked:
            self._note_view()
            if (tools := self.explorer._tools).view.value == "Differences":
                keywords = {"by": tools.look.by, "reference": tools.look.reference or None}
                self._note_questions(with_question(self._questions, "contrast", keywords))
        elif "asked" in asked:
            self._note_questions(with_question(self._questions, asked["asked"], asked["keywords"]))
        elif "forget" in asked:
            self._note_questions(without(self._questions, asked["forget"], asked["keywords"]))
        elif "tab" in asked:
            self._open(asked["tab"])
        elif "view" in asked:
            self._open("Explore")
            if asked["view"] in self.explorer._tools.view.options:
                self.explorer._tools.view.value = asked["view"]
        elif "control" in asked:
            self._reveal(asked["control"])
        elif asked.keys() & {"keys", "confirm", "chemistry", "draft", "redraw", "resume"}:
            self.data._act(asked)

    def _open(self, tab: str) -> None:
        self._tabs.selected_index = TABS.index(tab)

    def _reveal(self, key: str) -> None:
        on_data = TABS[self._tabs.selected_index] == "Data"
        if key in CHEMISTRY_KEYS and not (on_data and not self._session.project.draft and self.data._reveal(key)):
            self._open("Chemistry")
            self.chemistry._reveal(key)
        elif key in SETTINGS_KEYS and self.explorer.study and not (on_data and self.data._reveal(key)):
            self._open("Explore")
            self.explorer._controls.form.reveal(key)
        elif key not in CHEMISTRY_KEYS:
            self._open("Data")
            self.data._reveal(key)

    def _tab_chosen(self, _: object) -> None:
        if not self._arranging:
            self._note_view()
            self._resume()

    def _resume(self) -> None:
        if (panel := self._tabs.children[self._tabs.selected_index]) in (self.comparison, self.planner):
            panel._resume()

    def _note_view(self) -> None:
        tools, tab = self.explorer._tools, TABS[self._tabs.selected_index]
        if self._session.project.is_blank:
            return
        self._session.note(
            view={**self._session.project.view, **(tools.state if self.explorer.study else {}), "tab": tab}
        )
        self._show_keeping()

    @property
    def _questions(self) -> Questions:
        return self._session.project.questions

    def _note_questions(self, asked: Questions) -> None:
        self._session.note(questions=asked)
        self.export._refresh()
        self._show_keeping()

    def _chemistry_line(self) -> Html:
        system = self.data.system
        project = self._session.project
        guessed = project.system_is_guessed and system is not None
        change = action("Change", "link", "Change the chemistry", tab="Chemistry")
        return strip.chemistry_line(system, self.data.study, change, guessed=guessed, is_draft=bool(project.draft))

    def _downloads(self, fit: Fit) -> dict[str, File]:
        project = self._session.project
        write = partial(self._report, fit, project.questions)
        files = {
            "report.docx": File(REPORT, "Report (Word)", partial(write, "docx")),
            "report.html": File(REPORT, "Report (HTML)", partial(write, "html")),
            SUFFIX: File("Results", "Project file", lambda _: self._project_file()[1]),
        }
        if project.files:
            files[".toml"] = File("Results", "Study file (TOML)", lambda _: self._study_file())
        # The study file names these, and the user has no other copy.
        for file in filter(opening.is_typed, project.files):
            files[file.name] = File("Results", f"Its table: {file.name}", partial(_content, file.upload), file.name)
        return files

    def _report_contents(self, fit: Fit) -> Html:
        usual = "compare" not in self._questions and compares_by_default(fit)
        return report_contents(outline(fit), self._questions, usual)

    def _report(self, fit: Fit, asked: Questions, kind: str, progress: Progress) -> bytes:
        results = questions.answers(fit, asked, progress, self._answer)
        return report_bytes(fit, kind, results=results, progress=progress, compare="compare" not in asked)

    def _answer(self, fit: Fit, kind: str, keywords: Mapping[str, Any], progress: Progress) -> object:
        """What a tab has already worked out is not worked out again."""
        for widget in (self.comparison, self.planner):
            if widget._kind == kind:
                return widget._answer(Basis(fit.study, fit.options), keywords, progress)[0]
        return questions.answer(fit, kind, keywords, progress)

    def _study_file(self) -> str:
        project = self._session.project
        return project.study_file([file.name for file in project.files])

    def _project_file(self) -> tuple[str, bytes]:
        project, fit, results = self._session.project, self.explorer.fit, {}
        if fit is not None and self.explorer.study is self.data.study:
            # The commands do not add replicates to an example, so the project holds the added ones.
            study = project.study and extended(project.study, fit.options.replicates or fit.study.replicates)
            project = replace(project, study=study, fit=project.fit or opening.fit_bytes(fit))
            results = {"estimates.csv": tables.estimates_csv(fit).encode("utf-8-sig")}
        return file_stem(project.name) + SUFFIX, project_bytes(project, results)


def serve(study: Study | Fit | Project | None = None, *, port: int | None = None, open_browser: bool = True) -> None:
    """Serve the app on this machine only, until Ctrl-C. The printed address holds a token, without which it is shut.

    By default the port is the first free one from 8866. Port 0 is any free one.
    """
    start = project_bytes(_project(study))
    if port is not None:
        port = check_count("port", port, 0, 65535)
    from macrochem.ui.shell.server import serve_code

    with tempfile.TemporaryDirectory(prefix="mc") as name:
        folder, store = Path(name), _store(start)
        (folder / _START).write_bytes(start)
        serve_code(f"from macrochem.app import _served\n_served({str(store.folder)!r})", folder, port, open_browser)
        # Only a server that was stopped gets here. After a crash, the same command takes up the work again.
        store.end_visit()


def _served(folder: str) -> w.Widget:
    # In a box, the app makes no picture of itself, which only a notebook needs.
    return Starting(lambda: App(_session=_session_of_page(Path(folder))))


def _session_of_page(folder: Path) -> Session:
    """A reloaded page names its work in its address. A new one takes up the latest, or else the server's input."""
    start = Upload(_START, Path(_START).read_bytes())
    store = _store(start.content, folder)
    file = work_in_address() or store.last_used()
    if file == START_PAGE:
        return Session(Project(), store)
    with suppress(InputError):
        return Session(store.open(file), store, file)
    return Session(open_project(start), store)


def _content(upload: Upload, progress: Progress) -> bytes:
    return upload.content


def _store(start: bytes, folder: Path | None = None) -> Store:
    return Store(hashlib.sha256(start).hexdigest()[:16], folder)


def _project(source: object) -> Project:
    match source:
        case Project():
            return source
        case Fit():
            return opening.project_of(source)
        case Study():
            return Project.of(source)
        case None:
            return Project()
    raise InputError(f"Expected a study, not {type(source).__name__}. Read the table with read_study first.")


def _saved_fit(project: Project, study: Study | None) -> Fit | None:
    """The project's own result, unless it is of other data, as it may be if a later release reads them otherwise."""
    if project.fit is not None and study is not None:
        with suppress(InputError):
            fit = opening.saved_fit(Upload("fit.nc", project.fit))
            if (fit.study.data_hash, fit.study.system) == (study.data_hash, study.system):
                return fit if fit.options == Basis.of(study, study.settings).options or project.study else None
    return None
