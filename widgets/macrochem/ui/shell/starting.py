"""What the served page shows until the app is ready, which takes a minute the first time on a computer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as w

from macrochem.ui.toolkit import parts
from macrochem.ui.toolkit.display import Display
from macrochem.ui.toolkit.worker import explain, load_model


class Starting(w.Box):
    """Gives way to the widget that `make` returns. Voilà shows nothing until its cell has run, so that comes later."""

    children: Sequence[w.Widget]

    def __init__(self, make: Callable[[], w.Widget]) -> None:
        self._make, self._display = make, parts.styled(Display(lambda _: None), "panel", "starting")
        super().__init__([self._display])
        self._display.say("Starting macrochem", "working")
        self._display.on_msg(self._shown)

    def _shown(self, _: object, message: dict[str, Any], buffers: object) -> None:
        if message.get("type") == "hello" and self._display in self.children:
            try:
                load_model(lambda step: self._display.say(step, "working"))
                self.children = [self._make()]
            except Exception as error:
                self._display.say(explain(error), "error")
