"""What every public widget has: a display, and a worker that fills it."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import ipywidgets as w

from macrochem.model.sampling.compiled import Progress
from macrochem.ui.toolkit import blocks, parts
from macrochem.ui.toolkit.advice import on_screen
from macrochem.ui.toolkit.display import Action, Display
from macrochem.ui.toolkit.elements import action, h
from macrochem.ui.toolkit.fields import LABELS
from macrochem.ui.toolkit.worker import Job, Worker

type Host = Callable[[Action], None]


class Panel(w.VBox):
    def __init__(self, kind: str, host: Host | None = None) -> None:
        super().__init__()
        parts.styled(self, "panel", kind)
        self._display, self._worker, self._muted = Display(self._act), Worker(), parts.Mute()
        self._host = host  # The app, which has every control.

    def close(self) -> None:
        """Stop any work, and remove the widget from the notebook."""
        if self.comm is not None:
            self._worker.cancel()
            parts.close_tree(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: run this cell in JupyterLab to see it>"

    def _start(self, message: str, work: Callable[[Progress], Any], deliver: Callable[[Any], None]) -> None:
        with self._worker.lock:
            self._display.say(message, "busy")
            self._worker.submit(Job(work, deliver, lambda step: self._display.say(step, "busy"), self._fail))

    def _fail(self, message: str) -> None:
        self._display.show(blocks.page(), message, "error", html=on_screen(message, self._keys_on_screen))

    @property
    def _keys_on_screen(self) -> Collection[str]:
        """The study keys whose controls a message can link to."""
        return LABELS if self._host else ()

    def _act(self, action: Action) -> None:
        if self._host is not None:
            self._host(action)

    def _show_no_study(self, message: str) -> None:
        way = [blocks.html(h("p", action("Go to Data", "button primary", control="data")))] if self._host else []
        self._display.show(blocks.page(way), message)

    def _on_change(self, callback: Callable[[], None], *controls: w.Widget) -> None:
        """Call back when the user changes one of the controls."""
        for control in controls:
            control.observe(lambda _: None if self._muted else callback(), "value")
