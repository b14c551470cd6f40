"""The part of a widget that shows results. It is the only part that a worker thread redraws."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import Any, Literal

import anywidget
import traitlets

from macrochem.ui import blocks
from macrochem.ui.vega import vega_module

FRONTEND = Path(__file__).with_name("frontend")
# While "busy" the page on show is out of date and is dimmed. While "working" it still holds.
State = Literal["ready", "busy", "working", "error"]


class Display(anywidget.AnyWidget):
    # Given a path, anywidget would start a thread to watch the file.
    _esm = (FRONTEND / "display.js").read_text(encoding="utf-8")
    _css = (FRONTEND / "style.css").read_text(encoding="utf-8")

    content: traitlets.Dict[str, Any] = traitlets.Dict(blocks.page()).tag(sync=True)
    status: traitlets.Dict[str, str] = traitlets.Dict({"state": "ready", "message": ""}).tag(sync=True)

    def __init__(self) -> None:
        super().__init__()
        self._lock = threading.Lock()
        self.on_msg(self._answer)

    def show(self, page: blocks.Page, message: str = "", state: State = "ready", warned: bool = False) -> None:
        """Both go in one message, so that a page is never seen under another's status."""
        with self._lock, self.hold_sync():
            self.content = page
            self.status = {"state": state, "message": message, "tone": "warning" if warned else ""}

    def say(self, message: str, state: State) -> None:
        with self._lock:
            self.status = {"state": state, "message": message}

    def _answer(self, _: object, message: dict[str, Any], buffers: object) -> None:
        if message.get("type") == "hello":
            with self._lock:
                self.send_state(["content", "status"])
        elif message.get("type") == "vega":
            threading.Thread(target=lambda: self.send({"type": "vega"}, [vega_module()])).start()
