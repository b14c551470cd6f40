"""The explorer: change an assumption, and see the estimates change."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import traitlets

from macrochem.analysis.fitting import import_libraries
from macrochem.errors import InputError
from macrochem.model.options import Options
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress
from macrochem.study.keys.settings import SETTINGS_KEYS
from macrochem.study.project import CHEMISTRY_KEYS, Project
from macrochem.study.study import Study
from macrochem.ui.data.examples import checked_options, redrawn
from macrochem.ui.explorer import pages
from macrochem.ui.explorer.basis import Basis, prepare
from macrochem.ui.explorer.controls import FitControls
from macrochem.ui.explorer.picture import Picture
from macrochem.ui.explorer.toolbar import Toolbar
from macrochem.ui.explorer.views import Look
from macrochem.ui.toolkit import blocks, parts
from macrochem.ui.toolkit.advice import on_screen
from macrochem.ui.toolkit.cache import Cache
from macrochem.ui.toolkit.display import Action
from macrochem.ui.toolkit.fields import LABELS
from macrochem.ui.toolkit.panel import Host, Panel
from macrochem.ui.toolkit.worker import Job

MOST_FITS, MOST_BYTES, MOST_PAGES = 48, 256 * 2**20, 12
NO_STUDY = "There is no study to explore yet."
UNREAD = "There are no results yet, because the data cannot be read as things stand."
# What can be changed without reading the tables again.
_AMENDABLE = {*SETTINGS_KEYS, *CHEMISTRY_KEYS, "leave_out", "yield_unit"}


@dataclass(frozen=True)
class _Seen:
    fit: Fit
    pages: Cache[blocks.Page] = field(default_factory=lambda: Cache(MOST_PAGES))
    _of_study: Cache[Fit] = field(default_factory=lambda: Cache(1))

    def of(self, study: Study) -> Fit:
        """The fit as that of `study`, which may have been read again, or have another unit of yield."""
        if study is self.fit.study:
            return self.fit
        return self._of_study.get(study) or self._of_study.put(study, replace(self.fit, study=study))

    def size(self) -> int:
        return self.fit.parameters.nbytes + self.fit.posterior.nbytes


class Explorer(Panel):
    """Fit `study` again at every change of a control. `fit_options` are keywords of `fit`, and set the controls.

    Attributes
    ----------
    study : the study; assign another to explore it instead.
    options : the keywords of `fit` as the controls stand. Change them with `update`.
    fit : the fit on show. It is None while a newer one is on its way, and after an error.
    """

    study = traitlets.Instance(Study, allow_none=True)
    options: traitlets.Dict[str, Any] = traitlets.Dict(read_only=True)
    fit = traitlets.Instance(Fit, allow_none=True, read_only=True)
    _basis = traitlets.Instance(Basis, allow_none=True)
    _look = traitlets.Instance(Look, args=())

    def __init__(self, study: Study | None, *, _host: Host | None = None, **fit_options: Any) -> None:
        if study is None and fit_options:
            raise InputError("Options are checked against a study. Give a study too, or leave them out.")
        chosen = {} if study is None else _checked(study, {}, fit_options)
        super().__init__("explorer", _host)
        self._chosen = chosen  # Every option that is set, by the study or since.
        self._seen: Cache[_Seen] = Cache(MOST_FITS, MOST_BYTES, _Seen.size)
        self._last_study: Study | None = None
        # Pages are filed under this number and not under the pinned fit, which they would keep in memory.
        self._pins = 0
        self._pin_when_ready = self._prepared = False
        self._project: Project | None = None  # In the app, what the study was read from.
        self._picture = Picture(lambda: (self.fit, self._look))
        self._display.picture = self._picture.name

        self._controls, self._tools = (
            FitControls(self._choose, self._act),
            Toolbar(self._look_chosen, self._unit_chosen),
        )
        self._tools.pin.on_click(lambda _: self._pin_current())
        self._tools.unpin.on_click(lambda _: self._pin(None))
        self._columns = parts.columns(self._controls.widgets, [self._tools.view, self._tools.box, self._display])
        self.children = [self._columns]
        self.observe(self._study_assigned, "study")
        self._load(study, chosen)

    def update(self, **fit_options: Any) -> None:
        """Move the controls to these keywords of `fit`, leaving the others as they are."""
        with self._worker.lock:
            if self.study is None:
                raise InputError(f"{NO_STUDY} Assign one to `study` first.")
            chosen = _checked(self.study, self._chosen, fit_options)
            self._choose({key: chosen.get(key) for key in fit_options})

    def wait(self, timeout: float | None = None) -> Fit:
        """Block until the fit for the present controls is ready, and return it. `timeout` is in seconds."""
        with self._worker.lock:
            self._worker.wait(timeout)
            self._picture.refresh()
            if self.fit is None:
                raise InputError(self._display.status["message"])
            return self.fit

    def close(self) -> None:
        """Stop any work, free the cached fits, and remove the widget from the notebook."""
        if self.comm is not None:
            super().close()
            self._picture.cancel()
            self._seen.clear()

    def _ipython_display_(self) -> None:
        self._picture.show(self)

    @property
    def _keys_on_screen(self) -> Collection[str]:
        return LABELS if self._host else SETTINGS_KEYS

    def _study_assigned(self, _: object) -> None:
        if self._muted:
            return
        with self._worker.lock:
            study, last = self.study, self._last_study
            chosen = dict(study.settings) if study else self._chosen
            if study is not None and last is not None and _same_study(study, last):
                # Mending the chemistry or a unit should not undo the user's choices.
                with suppress(InputError):
                    chosen = _checked(study, self._chosen, {})
            self._load(study, chosen)

    def _load(
        self,
        study: Study | None,
        chosen: Mapping[str, Any],
        view: Mapping[str, Any] | None = None,
        saved: Fit | None = None,
    ) -> None:
        """With `view`, the toolbar starts from that. A `saved` fit stands in for the first."""
        with self._worker.lock:
            last, self._chosen = self._last_study, dict(chosen)
            with self._muted():
                self.study = study
            if study is not None:
                if afresh := view is not None or last is None or not _same_study(study, last):
                    self._pins, self._pin_when_ready = self._pins + 1, False
                if saved is not None:
                    self._seen.put(Basis.of(study, chosen).fitted, _Seen(saved))
                self._last_study = study
                self._tools.adopt(study, (view or {}) if afresh else None)
                self._controls.show(study, self._chosen)
            parts.set_visible(self._columns.children[0], study)
            self._refresh()

    def _choose(self, keys: Mapping[str, Any]) -> None:
        with self._worker.lock:
            if self.study is None:
                return
            self._chosen = {key: value for key, value in {**self._chosen, **keys}.items() if value is not None}
            self._refresh()
            self._controls.show(self.study, self._chosen)
        super()._act({"options": dict(keys)})

    def _look_chosen(self) -> None:
        self._refresh()
        super()._act({"looked": True})

    def _unit_chosen(self, unit: str) -> None:
        self._act({"keys": {"yield_unit": unit}, "step": f"change {LABELS['yield_unit']}"})

    def _act(self, action: Action) -> None:
        if self._host is not None:
            self._host(action)
        elif "control" in action:
            self._controls.form.reveal(action["control"])
        elif "redraw" in action and self.study is not None:
            self._load(redrawn(self.study), self._chosen)
        elif "keys" in action and self.study is not None:
            chosen = Project(keys=self._chosen).merged(action["keys"]).settings
            others = {key: value for key, value in action["keys"].items() if key not in SETTINGS_KEYS}
            try:
                self._load(Project.of(self.study).merged(others).read(), {**self._chosen, **chosen})
            except InputError as error:
                self._display.say(str(error), "error", on_screen(str(error), self._keys_on_screen))

    def _refresh(self) -> None:
        # Observers are told only when every trait has its new value, as they may well call `update`.
        with self._worker.lock, self.hold_trait_notifications():
            self._tools.arrange(self.study is not None)
            self._picture.refresh_soon()
            if (basis := self._settle()) is None:
                return
            view, look = self._tools.view.value, self._tools.look
            self._look = look
            key = (view, replace(look, pinned=None), self._pins if look.pinned else None, basis.study.yield_unit)
            seen = self._seen.get(basis.fitted)
            self.set_trait("fit", seen and seen.of(basis.study))
            if seen and (page := seen.pages.get(key)):
                self._worker.cancel()
                self._deliver((seen.of(basis.study), page))
                return

            def work(progress: Progress) -> tuple[Fit, blocks.Page]:
                if not self._prepared:
                    prepare(progress)
                    self._prepared = True
                found = self._seen.get(basis.fitted) or self._seen.put(basis.fitted, _Seen(basis.fit(progress)))
                fit = found.of(basis.study)
                progress("Drawing")
                page = pages.explorer_page(fit, view, look, self._keys_on_screen, self._can_apply, bool(self._host))
                return fit, found.pages.put(key, page)

            if basis.options.extend or basis.options.engine == "pymc":
                import_libraries("pymc")
            self._start("Drawing" if seen else "Fitting", work, self._deliver)

    def _settle(self) -> Basis | None:
        """The basis of the controls as they stand. If there is none, the page says why."""
        basis, problem = None, ""
        try:
            basis = None if self.study is None else Basis.of(self.study, self._chosen)
        except InputError as error:
            problem = str(error)
        self._basis = basis
        self.set_trait(
            "options", basis.options.keywords() if basis else Options().keywords() | self._chosen if problem else {}
        )
        if basis is None:
            self.set_trait("fit", None)
            self._worker.cancel()
        if problem:
            self._fail(problem)
        elif basis is None:
            self._show_no_study(NO_STUDY if self._project is None or self._project.is_empty else UNREAD)
            # The model gets ready while the user looks for a file.
            self._worker.submit(Job(prepare, lambda _: None, lambda _: None, self._fail))
        return basis

    def _can_apply(self, keys: Mapping[str, Any]) -> bool:
        """A button is offered only if it will work."""
        if keys.keys() <= _AMENDABLE:
            return True
        with suppress(InputError):
            return self._project is not None and bool(self._project.merged(keys).read())
        return False

    def _deliver(self, result: tuple[Fit, blocks.Page]) -> None:
        fit, page = result
        message, html = pages.status(fit)
        self._display.show(page, message, html=html)
        self.set_trait("fit", fit)
        self._picture.refresh_soon()
        if self._pin_when_ready:
            self._pin_current()

    def _fail(self, message: str) -> None:
        self._pin_when_ready = False
        super()._fail(message)

    def _pin_current(self) -> None:
        with self._worker.lock:
            self._pin_when_ready = self.fit is None and self._display.status["state"] == "busy"
            if self.fit is not None:
                self._pin(self.fit)

    def _pin(self, fit: Fit | None) -> None:
        with self._worker.lock:
            self._tools.look, self._pins, self._pin_when_ready = (
                replace(self._tools.look, pinned=fit),
                self._pins + 1,
                False,
            )
            self._refresh()


def _checked(study: Study, chosen: Mapping[str, Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """`chosen` with `keywords`, spelt as the controls spell them. None stands for the study's own setting."""
    given = {key: value for key, value in {**chosen, **keywords}.items() if value is not None}
    spelt = checked_options(study, given).keywords()
    if isinstance(keywords.get("calibration"), Mapping):
        given["calibration"] = {name: f"{100 * sd:.6g}%" for name, sd in spelt["calibration"].items()}
    return {**study.settings, **given} | {key: spelt[key] for key in ("drop", "prior") if spelt[key]}


def _same_study(study: Study, other: Study) -> bool:
    """Whether one may be the other with something mended or left out."""
    cultures, others = set(study.cultures), set(other.cultures)
    return (study.name, study.condition_name) == (other.name, other.condition_name) and (
        cultures <= others or others <= cultures
    )
