"""The part of a widget that shows results. It is the only part that a worker thread redraws."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal
from weakref import WeakValueDictionary

import anywidget
import traitlets

from macrochem.ui.toolkit import blocks
from macrochem.ui.toolkit.vega import vega_module

FRONTEND = Path(__file__).parents[1] / "frontend"
# While "busy" the page on show is out of date and is dimmed. While "working" it still holds.
State = Literal["ready", "busy", "working", "error"]
# What a button asks of its panel, such as {"keys": ...} or {"control": "window"}.
type Action = dict[str, Any]
_vega_senders: WeakValueDictionary[str, Display] = WeakValueDictionary()


def frontend(script: str) -> str:
    # Given a path, anywidget would start a thread to watch the file.
    return "".join((FRONTEND / name).read_text(encoding="utf-8") for name in ("shared.js", script))


class Display(anywidget.AnyWidget):
    _esm = frontend("display.js")
    _css = "".join((FRONTEND / name).read_text(encoding="utf-8") for name in ("style.css", "form.css"))

    content: traitlets.Dict[str, Any] = traitlets.Dict(blocks.page()).tag(sync=True)
    status: traitlets.Dict[str, str] = traitlets.Dict({"state": "ready", "message": ""}).tag(sync=True)

    def __init__(self, act: Callable[[Action], None]) -> None:
        super().__init__()
        self._act = act
        self.picture = ""  # The class of this widget's picture in the notebook.
        self._lock = threading.Lock()
        self.on_msg(self._answer)

    def show(self, page: blocks.Page, message: str = "", state: State = "ready", html: str = "") -> None:
        """Sent together, so that a page is never seen under another's status. `html` is `message` with links."""
        with self._lock, self.hold_sync():
            self.content = page
            self.status = {"state": state, "message": message, "html": html}

    def say(self, message: str, state: State, html: str = "") -> None:
        with self._lock:
            self.status = {"state": state, "message": message, "html": html}

    def _answer(self, _: object, message: dict[str, Any], buffers: object) -> None:
        if message.get("type") == "hello":
            with self._lock:
                self.send_state(["content", "status"])
            if self.picture:
                self.send({"type": "picture", "name": self.picture})
        elif message.get("type") == "action":
            self._act(message["action"])
        elif message.get("type") == "vega":
            # A page asks again when a busy kernel is slow to answer. One answer will do, if its sender is still open.
            if (sender := _vega_senders.get(message["page"])) is not None and sender.comm is not None:
                return
            _vega_senders[message["page"]] = self
            threading.Thread(target=lambda: self.send({"type": "vega"}, [vega_module()])).start()
