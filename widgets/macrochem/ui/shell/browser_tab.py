"""The browser's tab that shows the app: its address, and its connection to Python."""

from __future__ import annotations

import os
from urllib.parse import parse_qs

import anywidget
import traitlets

from macrochem.ui.toolkit.display import frontend


class BrowserTab(anywidget.AnyWidget):
    """Shows nothing until the connection is lost. `work` is put into the address, where a reload finds it again."""

    _esm = frontend("browser_tab.js")

    work = traitlets.Unicode().tag(sync=True)
    disconnected = traitlets.Unicode().tag(sync=True)  # What to say then, as Python can no longer be asked.

    def __init__(self, served: bool) -> None:
        remedy = "Run macrochem app again, or reload this page if it still runs" if served else "Run the cell again"
        super().__init__(
            disconnected=f"This page is disconnected, so what you do now is neither worked out nor kept. {remedy}. "
            "Your work until now is kept on this computer."
        )


def work_in_address() -> str:
    """Voilà gives each kernel the query of the address that started it."""
    return parse_qs(os.environ.get("QUERY_STRING", "")).get("work", [""])[0]
