"""The export widget: tables, figures, the saved fit and its Python, as downloads."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import traitlets

from macrochem import charts
from macrochem.charts import tables
from macrochem.charts.labels import quantity_name
from macrochem.model.compiled import Progress
from macrochem.model.fit import Fit
from macrochem.study.study import Study
from macrochem.ui import blocks, pages
from macrochem.ui.explorer import Explorer
from macrochem.ui.follower import Follower, Source
from macrochem.ui.pages import Look
from macrochem.ui.script import script, study_code
from macrochem.ui.worker import Job


@dataclass(frozen=True)
class _File:
    group: str
    label: str
    make: Callable[[Progress], str | bytes]


class ExportWidget(Follower):
    """Offer downloads of `source`: a study, a fit, or an `Explorer`, whose present result it then follows.

    Attributes
    ----------
    code : the Python that reproduces the fit. It is empty while there is no fit.
    """

    code = traitlets.Unicode(read_only=True)

    def __init__(
        self,
        source: Source,
        *,
        _report: Callable[[Fit, Progress], str] | None = None,
        _reading: Callable[[Study], str] = study_code,
    ) -> None:
        super().__init__("export", source)
        self._report, self._reading = _report, _reading
        self._files: dict[str, _File] = {}
        self._stem = ""
        self._display.on_msg(self._requested)
        self.children = [self._display]
        self._follow("fit", "_look")

    def _refresh(self) -> None:
        with self._worker.lock:
            self._worker.cancel()
            source, basis = self._source, self._basis
            if isinstance(source, Explorer):
                self._offer(source.fit, source._look)
            elif isinstance(source, Fit):
                self._offer(source)
            elif basis is not None:
                self._start("Fitting", basis.fit, self._offer)

    def _offer(self, fit: Fit | None, look: Look | None = None) -> None:
        if fit is None:
            self._files = {}
            self._display.show(blocks.page(), "There is nothing to export until the explorer shows a result.")
            self.set_trait("code", "")
            return
        look = look or Look(pages.usual_quantity(fit.study))
        code = script(fit, self._reading(fit.study), look.quantity)
        self._stem = re.sub(r"\W+", "-", fit.study.name.partition(":")[0]).strip("-").lower()[:60] or "study"
        self._files = self._list_files(fit, look, code)
        content = blocks.warnings(fit.warnings)
        for group in dict.fromkeys(file.group for file in self._files.values()):
            buttons = [blocks.download(name, f.label) for name, f in self._files.items() if f.group == group]
            content += [blocks.text(group, "title"), blocks.row(buttons)]
        self._display.show(blocks.page([*content, blocks.code(code)]), pages.headline(fit))
        self.set_trait("code", code)

    def _list_files(self, fit: Fit, look: Look, code: str) -> dict[str, _File]:
        """By the end of the file's name."""
        files = {}
        if self._report is not None:
            files["report.html"] = _File("Results", "Report (HTML)", partial(self._report, fit))
        # The byte-order mark makes Excel read the table as UTF-8.
        files["estimates.csv"] = _File(
            "Results", "Table (CSV)", lambda _: tables.estimates_csv(fit).encode("utf-8-sig")
        )
        files["fit.nc"] = _File("Results", "Saved fit (netCDF)", lambda _: _saved(fit))
        for quantity in pages.charted(fit, look):
            for kind in ("svg", "png"):
                label = f"{quantity_name(quantity)} ({kind.upper()})"
                files[f"{quantity}.{kind}"] = _File("Figures", label, partial(_figure, fit, look, quantity, kind))
        files["fit.py"] = _File("The Python that reproduces this fit", "Script (.py)", lambda _: code)
        return files

    def _requested(self, _: object, message: dict[str, Any], buffers: object) -> None:
        with self._worker.lock:
            display, item = self._display, str(message.get("item"))
            # A click on a page that has since been replaced must not fetch another result under its name.
            if message.get("key") != display.content["key"] or item not in self._files:
                return
            name = f"{self._stem}-{item}"

            def deliver(content: str | bytes) -> None:
                data = content.encode() if isinstance(content, str) else content
                display.send({"type": "file", "ticket": message.get("ticket"), "name": name}, [data])
                display.say(f"Sent {name} to your downloads.", "ready")

            display.say(f"Preparing {name}", "working")
            report, fail = partial(display.say, state="working"), partial(display.say, state="error")
            self._worker.submit(Job(self._files[item].make, deliver, report, fail))


def _figure(fit: Fit, look: Look, quantity: str, kind: str, progress: Progress) -> str | bytes:
    chart = pages.estimate_charts(fit, look)[quantity]
    return charts.to_svg(chart) if kind == "svg" else charts.to_png(chart)


def _saved(fit: Fit) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fit.nc"
        fit.save(path)
        return path.read_bytes()
