"""The explorer: change an assumption, and see the estimates change."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import ipywidgets as w
import traitlets

from macrochem.errors import InputError, check_count
from macrochem.model.compiled import Progress
from macrochem.model.fit import Fit
from macrochem.model.options import Options, resolve_options
from macrochem.study.study import Study
from macrochem.ui import blocks, pages, parts
from macrochem.ui.basis import Basis, prepare
from macrochem.ui.cache import Cache
from macrochem.ui.controls import FitControls
from macrochem.ui.examples import extended, most_replicates
from macrochem.ui.pages import Look
from macrochem.ui.panel import Panel
from macrochem.ui.worker import Job

MOST_FITS, MOST_BYTES, MOST_PAGES = 48, 256 * 2**20, 12
NO_STUDY = "There is no study to explore yet."


@dataclass(frozen=True)
class _Seen:
    fit: Fit
    pages: Cache[blocks.Page] = field(default_factory=lambda: Cache(MOST_PAGES))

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

    def __init__(self, study: Study | None, **fit_options: Any) -> None:
        if study is None and fit_options:
            raise InputError("Options are checked against a study. Give a study too, or leave them out.")
        options = None if study is None else _checked(study, fit_options)
        super().__init__("explorer")
        self._seen: Cache[_Seen] = Cache(MOST_FITS, MOST_BYTES, _Seen.size)
        self._last_study: Study | None = None
        self._pinned: Fit | None = None
        # Pages are filed under this number and not under the pinned fit, which they would keep in memory.
        self._pins = 0
        self._pin_when_ready = self._prepared = False

        self._controls = FitControls(self._refresh)
        self._view = parts.styled(w.RadioButtons(options=pages.VIEWS, description="Show"), "tabs", "quiet")
        units = [("Yield in C-mol/mol", "yield"), ("Yield in g/g", "yield_mass")]
        self._unit = parts.styled(w.Dropdown(options=units, description="Unit of yield"), "quiet")
        self._direct = parts.checkbox("Direct estimates", tooltip="Yields worked out by hand, one for each culture")
        self._pin = w.Button(description="Pin this result", tooltip="Keep this result beside the next ones")
        self._unpin = w.Button(description="Unpin")
        self._pin.on_click(lambda _: self._pin_current())
        self._unpin.on_click(lambda _: self._release_pin())
        self._on_change(self._refresh, self._view)
        self._on_change(self._unit_chosen, self._unit)
        self._on_change(self._direct_chosen, self._direct)
        self._tools = parts.styled(w.HBox([self._unit, self._direct, self._pin, self._unpin]), "bar")
        self._columns = parts.columns(self._controls.widgets, [self._view, self._tools, self._display])
        self.children = [self._columns]

        self.study = study
        self.observe(self._study_assigned, "study")
        self._adopt(options)

    def update(self, **fit_options: Any) -> None:
        """Move the controls to these keywords of `fit`, leaving the others as they are."""
        with self._worker.lock:
            if self.study is None:
                raise InputError(f"{NO_STUDY} Assign one to `study` first.")
            self._controls.show(self.study, _checked(self.study, {**self.options, **fit_options}))
            self._refresh()

    def wait(self, timeout: float | None = None) -> Fit:
        """Block until the fit for the present controls is ready, and return it. `timeout` is in seconds."""
        with self._worker.lock:
            self._worker.wait(timeout)
            if self.fit is None:
                raise InputError(self._display.status["message"])
            return self.fit

    def close(self) -> None:
        """Stop any work, free the cached fits, and remove the widget from the notebook."""
        if self.comm is not None:
            super().close()
            self._seen.clear()

    def _study_assigned(self, _: object) -> None:
        with self._worker.lock:
            study, last, options = self.study, self._last_study, None
            if study is not None and last is not None and _same_cultures(study, last):
                # Mending the chemistry or a unit should not undo the user's choices.
                with suppress(InputError):
                    options = _checked(study, self._controls.read().keywords())
            self._adopt(options)

    def _adopt(self, options: Options | None) -> None:
        study, last = self.study, self._last_study
        if study is not None:
            if last is None or not _same_cultures(study, last):
                self._set_pinned(None)
                with self._muted():
                    self._unit.value, self._direct.value = pages.usual_quantity(study), False
            if study is not last:
                self._seen.clear()
            self._last_study = study
            self._controls.show(study, options or _starting_options(study))
        parts.set_visible(self._columns.children[0], study)
        parts.set_visible(self._view, study)
        self._refresh()

    def _refresh(self) -> None:
        # Observers are told only when every trait has its new value, as they may well call `update`.
        with self._worker.lock, self.hold_trait_notifications():
            view = self._view.value
            parts.set_visible(self._tools, self.study is not None and view in ("Estimates", "Numbers"))
            parts.set_visible(self._direct, view == "Estimates")
            parts.set_visible(self._pin, view == "Estimates")
            parts.set_visible(self._unpin, view == "Estimates" and self._pinned)
            if self.study is None:
                self._show_nothing()
                return
            basis = self._basis = _basis(self.study, self._controls.read())
            look = self._look = Look(self._unit.value, self._direct.value, self._pinned)
            key = (view, look.quantity, look.direct, self._pins if look.pinned else None)
            self.set_trait("options", basis.options.keywords())
            seen = self._seen.get(basis)
            self.set_trait("fit", seen and seen.fit)
            if seen and (page := seen.pages.get(key)):
                self._worker.cancel()
                self._deliver((seen.fit, page))
                return

            def work(progress: Progress) -> tuple[Fit, blocks.Page]:
                if not self._prepared:
                    prepare(progress)
                    self._prepared = True
                found = self._seen.get(basis) or self._seen.put(basis, _Seen(basis.fit(progress)))
                progress("Drawing")
                return found.fit, found.pages.put(key, pages.explorer_page(found.fit, view, look))

            self._start("Drawing" if seen else "Fitting", work, self._deliver)

    def _show_nothing(self) -> None:
        self._basis = None
        self.set_trait("options", {})
        self.set_trait("fit", None)
        self._display.show(blocks.page(), NO_STUDY)
        # The model gets ready while the user looks for a file.
        self._worker.submit(Job(prepare, lambda _: None, lambda _: None, self._fail))

    def _deliver(self, result: tuple[Fit, blocks.Page]) -> None:
        fit, page = result
        self._display.show(page, pages.headline(fit), warned=bool(fit.warnings))
        self.set_trait("fit", fit)
        if self._pin_when_ready:
            self._pin_current()

    def _fail(self, message: str) -> None:
        self._pin_when_ready = False
        super()._fail(message)

    def _pin_current(self) -> None:
        with self._worker.lock:
            self._pin_when_ready = self.fit is None and self._display.status["state"] == "busy"
            if self.fit is not None:
                self._set_pinned(self.fit)
                self._refresh()

    def _release_pin(self) -> None:
        with self._worker.lock:
            self._set_pinned(None)
            self._refresh()

    def _set_pinned(self, fit: Fit | None) -> None:
        self._pinned, self._pins, self._pin_when_ready = fit, self._pins + 1, False

    def _unit_chosen(self) -> None:
        # Direct estimates exist only in C-mol/mol, so each of these two controls gives way to the other.
        with self._muted():
            self._direct.value &= self._unit.value == "yield"
        self._refresh()

    def _direct_chosen(self) -> None:
        with self._muted():
            self._unit.value = "yield" if self._direct.value else self._unit.value
        self._refresh()


def _checked(study: Study, keywords: Mapping[str, Any]) -> Options:
    if isinstance(study, Study) and keywords.get("replicates") is not None:
        study = extended(study, check_count("replicates", keywords["replicates"], 1, most_replicates(study)))
    return resolve_options(study, **keywords)


def _starting_options(study: Study) -> Options:
    """If the study file's settings are at fault, fitting says so in the widget."""
    try:
        return resolve_options(study)
    except InputError:
        return Options()


def _basis(study: Study, options: Options) -> Basis:
    study = extended(study, options.replicates or 1)
    if options.replicates == study.replicates and "replicates" not in study.settings:
        options = replace(options, replicates=None)
    return Basis(study, options)


def _same_cultures(study: Study, other: Study) -> bool:
    return (study.name, study.cultures, study.conditions) == (other.name, other.cultures, other.conditions)
