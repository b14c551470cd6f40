"""A file input that says so when a file is too large, which ipywidgets' own does not."""

from collections.abc import Callable, Sequence
from typing import Any

import anywidget
import traitlets

from macrochem.study.read import Upload
from macrochem.ui.display import FRONTEND

# Jupyter's servers take messages of up to 10 MiB.
MOST_MEGABYTES = 10


class FilePicker(anywidget.AnyWidget):
    _esm = (FRONTEND / "picker.js").read_text(encoding="utf-8")
    most_bytes = traitlets.Int(MOST_MEGABYTES * 10**6).tag(sync=True)

    def __init__(self, received: Callable[[list[Upload]], None], refused: Callable[[str], None]) -> None:
        super().__init__()
        self._received, self._refused = received, refused
        self.on_msg(self._picked)

    def _picked(self, _: object, message: dict[str, Any], buffers: Sequence[memoryview]) -> None:
        names = [str(name) for name in message["names"]]
        if message.get("problem") == "size":
            self._refused(
                f"{', '.join(names)}: an upload can be at most {MOST_MEGABYTES} MB. Keep only what the study needs, "
                "or give the file to read_study or to macrochem app."
            )
        elif message.get("problem") or len(buffers) != len(names):
            self._refused(f"{', '.join(names)} could not be read. Choose a file, not a folder.")
        else:
            self._received([Upload(name, bytes(content)) for name, content in zip(names, buffers, strict=True)])
