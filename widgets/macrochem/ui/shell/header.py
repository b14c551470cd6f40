"""The app's top, which is the same in every tab: the chemistry, undo, the project file and where work is kept."""

from __future__ import annotations

from collections.abc import Callable

from macrochem.charts.labels import count
from macrochem.study.project import Project
from macrochem.ui.toolkit.display import Action
from macrochem.ui.toolkit.elements import Html, Inputs, folded, h, join
from macrochem.ui.toolkit.form import Form
from macrochem.ui.work.session import Session, undo_buttons
from macrochem.ui.work.store import MOST_KEPT, Store


class Header:
    """`project_file` gives a download's name and content, and `cleared` is told when the kept work has gone."""

    def __init__(
        self,
        session: Session,
        chemistry: Callable[[], Html],
        project_file: Callable[[], tuple[str, bytes]],
        cleared: Callable[[], None],
        act: Callable[[Action], None],
    ) -> None:
        self._session, self._chemistry, self._project_file, self._cleared = session, chemistry, project_file, cleared
        self._act, self._asking = act, False
        self.form = Form(self._draw, act)

    def _draw(self, inputs: Inputs) -> Html:
        session, project = self._session, self._session.project
        working = not project.is_blank
        buttons = [
            (working or session.to_undo or session.to_redo) and undo_buttons(inputs, session),
            working and inputs.button("save", "Save project", self._save, title="One file: data, choices and results"),
            working and inputs.button("new", "New study", self._new, title="Back to the start page. This one is kept."),
        ]
        return h(
            "header",
            h(
                "div",
                h("strong", "macrochem", cls="brand"),
                h("span", "" if project.is_empty else project.name, cls="study"),
                session.store and self._keeping(inputs, session.store),
                h("div", buttons, cls="buttons"),
                cls="top",
            ),
            session.trouble
            and h("p", f"Your work is not being kept, so save the project. {session.trouble}", cls="notice problem"),
            session.other_version and self._other_version(inputs),
            not project.is_empty and self._chemistry(),
        )

    def _other_version(self, inputs: Inputs) -> Html:
        file = self._session.other_version
        if file == self._session.file:
            words = "This study has been edited in another tab. If you edit it here too, both versions will be kept."
        else:
            words = "This study was edited in another tab too. Both versions are kept, and the start page lists them."
        button = inputs.button("other", "Open the other tab's version", lambda: self._act({"resume": file}))
        return h("p", words, " ", button, cls="notice", role="status")

    def _keeping(self, inputs: Inputs, store: Store) -> Html:
        kept = store.files()
        if not kept:
            return Html()
        buttons = inputs.button("clear", "Clear kept work…", lambda: self._ask(True))
        if self._asking:
            buttons = join(
                inputs.button("clear", "Keep it", lambda: self._ask(False)),
                inputs.button("delete", f"Delete {count(len(kept), 'kept file')}", lambda: self._clear(store)),
            )
        words = f"Each change is kept, for the last {MOST_KEPT} studies, in this folder of this computer:"
        content = h("div", h("p", words), h("p", h("code", str(store.folder))), h("div", buttons, cls="buttons"))
        title = "Kept on this computer" if self._session.file in kept else "Earlier work is kept"
        return folded(title, content, cls="keeping", data_part="keeping")

    def _ask(self, asking: bool) -> None:
        self._asking = asking
        self.form.redraw()

    def _clear(self, store: Store) -> None:
        store.clear()
        self._ask(False)
        self._cleared()

    def _save(self) -> None:
        self.form.download(*self._project_file())

    def _new(self) -> None:
        self._session.begin(Project(), "start a new study")
