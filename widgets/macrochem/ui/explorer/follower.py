"""Widgets that work on a study, on a fit, or on whatever an explorer shows."""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import ipywidgets as w
import traitlets

from macrochem.errors import InputError
from macrochem.model.options import resolve_options
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress
from macrochem.study.study import Study
from macrochem.ui.explorer.basis import Basis
from macrochem.ui.explorer.widget import Explorer
from macrochem.ui.toolkit import blocks, parts
from macrochem.ui.toolkit.cache import Cache
from macrochem.ui.toolkit.panel import Host, Panel

type Source = Study | Fit | Explorer
MOST_RESULTS = 8


def _basis_of(source: object) -> Basis:
    if isinstance(source, Fit):
        return Basis(source.study, source.options)
    if isinstance(source, Study):
        return Basis(source, resolve_options(source))
    raise InputError(f"Expected a study, a fit or an Explorer, not {type(source).__name__}.")


class Follower(Panel):
    def __init__(self, kind: str, source: Source, host: Host | None = None) -> None:
        self._own = None if isinstance(source, Explorer) else _basis_of(source)
        super().__init__(kind, host)
        self._source = source
        self._watched: list[str] = []

    def close(self) -> None:
        """Stop any work, and remove the widget from the notebook."""
        if self.comm is not None and isinstance(self._source, Explorer):
            self._source.unobserve(self._source_changed, self._watched)
        super().close()

    @property
    def _basis(self) -> Basis | None:
        return self._source._basis if isinstance(self._source, Explorer) else self._own

    def _follow(self, *traits: str) -> None:
        """Refresh now, and whenever these traits of the explorer change."""
        if isinstance(self._source, Explorer):
            self._watched = list(traits)
            self._source.observe(self._source_changed, self._watched)
        self._refresh()

    def _source_changed(self, _: object) -> None:
        self._refresh()

    def _refresh(self) -> None:
        raise NotImplementedError


class OnRequest(Follower):
    """For work of many seconds, which waits for a button. Its result goes as soon as the question changes."""

    _result_trait: ClassVar[str]
    _purpose: ClassVar[str]
    _invitation: ClassVar[str]
    _kind: ClassVar[str]  # Its name among a project's questions.

    def __init__(self, kind: str, source: Source, action: str, host: Host | None) -> None:
        super().__init__(kind, source, host)
        self._waiting: Mapping[str, Any] | None = None  # A project's question, until there is a study to ask it of.
        self._results: Cache[tuple[Any, blocks.Page]] = Cache(MOST_RESULTS)
        self._asked: Hashable = object()
        self._run, self._stop = (
            w.Button(description=action, button_style="primary"),
            w.Button(description="Stop", disabled=True),
        )
        self._run.on_click(lambda _: self._begin())
        self._stop.on_click(lambda _: self._halt("Stopped before it had finished."))
        self._actions = parts.styled(w.HBox([self._run, self._stop]), "actions")

    def _arrange(self, basis: Basis) -> None:
        """Offer the controls that suit `basis`."""
        raise NotImplementedError

    def _introduction(self) -> list[blocks.Block]:
        """What fills the page until the button is pressed."""
        raise NotImplementedError

    def _keywords(self, basis: Basis) -> dict[str, Any]:
        """The question as the controls stand, in JSON types."""
        raise NotImplementedError

    def _set_controls(self, keywords: Mapping[str, Any]) -> None:
        raise NotImplementedError

    def _compute(self, basis: Basis, keywords: Mapping[str, Any], progress: Progress) -> tuple[Any, blocks.Page]:
        raise NotImplementedError

    def _question(self, basis: Basis, keywords: Mapping[str, Any]) -> Hashable:
        """Everything that the result depends on."""
        return basis, json.dumps(keywords, sort_keys=True)

    def _answer(self, basis: Basis, keywords: Mapping[str, Any], progress: Progress) -> tuple[Any, blocks.Page]:
        question = self._question(basis, keywords)
        return self._results.get(question) or self._results.put(question, self._compute(basis, keywords, progress))

    def _resume(self) -> None:
        """Take up the question that a project came with."""
        with self._worker.lock:
            keywords, self._waiting = (self._waiting, None) if self._basis else (None, self._waiting)
            if keywords is not None:
                # The project file may have been edited, to values that no control can show.
                with self._muted(), suppress(TypeError, ValueError, AttributeError, traitlets.TraitError):
                    self._set_controls(keywords)
                self._refresh()
                self._begin()

    def _refresh(self) -> None:
        with self._worker.lock:
            basis = self._basis
            parts.set_visible(self.children[0].children[0], basis)
            if basis is not None:
                with self._muted():
                    self._arrange(basis)
            question = basis and self._question(basis, self._keywords(basis))
            if question != self._asked:
                self._asked = question
                self._halt("Stopped, because the question or the study changed.")

    def _halt(self, reason: str) -> None:
        """`reason` is said if that ends any work."""
        with self._worker.lock:
            stopped = "" if self._stop.disabled else f"{reason} "
            self._worker.cancel()
            if known := self._results.get(self._asked):
                self._deliver(known)
                return
            self._stop.disabled = True
            if self._basis is None:
                self._show_no_study(f"{stopped}{self._purpose} There is no study yet.")
            else:
                self._display.show(
                    blocks.page([blocks.text(self._purpose, "lead"), *self._introduction()]), stopped + self._invitation
                )
            self.set_trait(self._result_trait, None)

    def _begin(self) -> None:
        with self._worker.lock:
            basis, question = self._basis, self._asked
            if basis is None or self._display.status["state"] == "busy" or self._results.get(question):
                return
            keywords = self._keywords(basis)
            self._stop.disabled = False
            self._start("Starting", partial(self._answer, basis, keywords), partial(self._answered, keywords))

    def _answered(self, keywords: Mapping[str, Any], result: tuple[Any, blocks.Page]) -> None:
        self._deliver(result)
        self._act({"asked": self._kind, "keywords": keywords})

    def _deliver(self, result: tuple[Any, blocks.Page]) -> None:
        self._stop.disabled = True
        self._display.show(result[1], "Done.")
        self.set_trait(self._result_trait, result[0])

    def _fail(self, message: str) -> None:
        self._stop.disabled = True
        super()._fail(message)
