"""Widgets that work on a study, on a fit, or on whatever an explorer shows."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, ClassVar

import ipywidgets as w

from macrochem.errors import InputError
from macrochem.model.compiled import Progress
from macrochem.model.fit import Fit
from macrochem.model.options import resolve_options
from macrochem.study.study import Study
from macrochem.ui import blocks, parts
from macrochem.ui.basis import Basis
from macrochem.ui.cache import Cache
from macrochem.ui.explorer import Explorer
from macrochem.ui.panel import Panel

type Source = Study | Fit | Explorer
MOST_RESULTS = 8


def _basis_of(source: object) -> Basis:
    if isinstance(source, Fit):
        return Basis(source.study, source.options)
    if isinstance(source, Study):
        return Basis(source, resolve_options(source))
    raise InputError(f"Expected a study, a fit or an Explorer, not {type(source).__name__}.")


class Follower(Panel):
    def __init__(self, kind: str, source: Source) -> None:
        self._own = None if isinstance(source, Explorer) else _basis_of(source)
        super().__init__(kind)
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
    _invitation: ClassVar[str]

    def __init__(self, kind: str, source: Source, action: str) -> None:
        super().__init__(kind, source)
        self._results: Cache[tuple[Any, blocks.Page]] = Cache(MOST_RESULTS)
        self._asked: Hashable = object()
        self._run, self._stop = w.Button(description=action, button_style="primary"), w.Button(description="Stop")
        self._run.on_click(lambda _: self._begin())
        self._stop.on_click(lambda _: self._halt())
        self._actions = parts.styled(w.HBox([self._run, self._stop]), "actions")

    def _arrange(self, basis: Basis) -> None:
        """Offer the controls that suit `basis`."""
        raise NotImplementedError

    def _question(self, basis: Basis) -> Hashable:
        """Everything that the result depends on."""
        raise NotImplementedError

    def _work(self, basis: Basis) -> Callable[[Progress], tuple[Any, blocks.Page]]:
        """Read the controls now, and return the work to be done with them."""
        raise NotImplementedError

    def _refresh(self) -> None:
        with self._worker.lock:
            basis = self._basis
            parts.set_visible(self.children[0].children[0], basis)
            if basis is not None:
                with self._muted():
                    self._arrange(basis)
            question = basis and self._question(basis)
            if question != self._asked:
                self._asked = question
                self._halt()

    def _halt(self) -> None:
        with self._worker.lock:
            self._worker.cancel()
            if known := self._results.get(self._asked):
                self._deliver(known)
                return
            self._stop.disabled = True
            self._display.show(blocks.page(), self._invitation if self._basis else "There is no study yet.")
            self.set_trait(self._result_trait, None)

    def _begin(self) -> None:
        with self._worker.lock:
            basis, question = self._basis, self._asked
            if basis is None or self._display.status["state"] == "busy" or self._results.get(question):
                return
            work = self._work(basis)
            self._stop.disabled = False
            self._start("Starting", lambda progress: self._results.put(question, work(progress)), self._deliver)

    def _deliver(self, result: tuple[Any, blocks.Page]) -> None:
        self._stop.disabled = True
        self._display.show(result[1], "Done.")
        self.set_trait(self._result_trait, result[0])

    def _fail(self, message: str) -> None:
        self._stop.disabled = True
        super()._fail(message)
