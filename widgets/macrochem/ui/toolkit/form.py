"""A widget of ordinary HTML controls, drawn from Python as a function of the state."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any

import anywidget
import traitlets

from macrochem.study.tables.source import Upload
from macrochem.ui.toolkit.display import Action, frontend
from macrochem.ui.toolkit.elements import Handler, Html, Inputs

MOST_MEGABYTES = 100


class Form(anywidget.AnyWidget):
    """Holds no state of its own, so no control can disagree with what is in force.

    Actions go to `act`, and so do the form's own {"problem": message}.
    """

    _esm = frontend("form.js")
    # `ticket` is that of the last event handled. A browser that has sent a later one waits for its answer.
    drawing: traitlets.Dict[str, str] = traitlets.Dict({"html": "", "ticket": ""}).tag(sync=True)
    most_bytes = traitlets.Int(MOST_MEGABYTES * 10**6).tag(sync=True)

    def __init__(self, draw: Callable[[Inputs], Html], act: Callable[[Action], None]) -> None:
        super().__init__()
        self._draw, self._act = draw, act
        self._handlers: dict[str, Handler] = {}
        self._ticket = ""
        self._parts: dict[tuple[str, int], bytearray] = {}
        self._lock = threading.RLock()
        self.on_msg(self._received)

    def redraw(self) -> None:
        with self._lock:
            inputs = Inputs()
            html = self._draw(inputs)
            self._handlers = inputs.handlers
            self.drawing = {**self.drawing, "html": html}

    def reveal(self, key: str) -> bool:
        """Open and focus the control of a study key, if it is here."""
        if present := f'data-key="{key}"' in self.drawing["html"]:
            self.send({"type": "reveal", "key": key})
        return present

    def download(self, name: str, content: bytes) -> None:
        """Answer the event being handled with a file."""
        self.send({"type": "file", "ticket": self._ticket, "name": name}, [content])

    def _received(self, _: object, message: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        if message["type"] == "hello":
            self.send_state("drawing")
        elif message["type"] == "part":
            self._parts.setdefault((message["ticket"], message["file"]), bytearray()).extend(buffers[0])
        else:
            self._ticket = message["ticket"]
            try:
                self._handle(message)
            finally:
                with self._lock:
                    self.drawing = {**self.drawing, "ticket": self._ticket}

    def _handle(self, message: dict[str, Any]) -> None:
        value, names = message.get("value"), message.get("files")
        if names is not None:
            parts = [self._parts.pop((self._ticket, i), b"") for i in range(len(names))]
            value = [Upload(str(name), bytes(part)) for name, part in zip(names, parts, strict=True)]
        if message["type"] == "action":
            self._act(message["action"])
        elif problem := message.get("problem"):
            size = f"is more than {MOST_MEGABYTES} MB. Keep only what the study needs."
            reason = size if problem == "size" else "could not be read. Choose a file, not a folder."
            self._act({"problem": f"{', '.join(names or ())} {reason}"})
        elif handler := self._handlers.get(message["name"]):
            handler(value)
