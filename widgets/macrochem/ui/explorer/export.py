"""The export widget: tables, figures, the saved fit and its Python, as downloads."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import traitlets

from macrochem.charts import tables
from macrochem.charts.export import WIDTHS, to_file
from macrochem.charts.labels import quantity_name
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress
from macrochem.study.study import Study
from macrochem.ui.data.code import study_code
from macrochem.ui.data.opening import fit_bytes
from macrochem.ui.explorer import pages, views
from macrochem.ui.explorer.follower import Follower, Source
from macrochem.ui.explorer.script import script
from macrochem.ui.explorer.views import Look
from macrochem.ui.explorer.widget import Explorer
from macrochem.ui.toolkit import blocks
from macrochem.ui.toolkit.display import Action
from macrochem.ui.toolkit.elements import Html, action, h
from macrochem.ui.toolkit.panel import Host
from macrochem.ui.toolkit.worker import Job
from macrochem.ui.work.store import file_stem

REPORT, FIGURES = "Report", "Figures"


@dataclass(frozen=True)
class File:
    group: str
    label: str
    make: Callable[[Progress], str | bytes]


@dataclass(frozen=True)
class Extras:
    """What only the app can add."""

    files: Callable[[Fit], dict[str, File]] = lambda _: {}
    included: Callable[[], Html] = Html  # What the report will hold, shown under its buttons.
    reading: Callable[[Study], str] = study_code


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
        _host: Host | None = None,
        _extras: Extras | None = None,
    ) -> None:
        super().__init__("export", source, _host)
        self._extras, self._width = _extras or Extras(), "medium"
        self._files: dict[str, File] = {}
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
            if self._basis is None:
                self._show_no_study("Reports, tables and figures are downloaded here. There is no study yet.")
            else:
                self._display.show(blocks.page(), "There is nothing to export until the explorer shows a result.")
            self.set_trait("code", "")
            return
        look = look or Look(views.usual_unit(fit.study))
        code = script(fit, self._extras.reading(fit.study), look.quantity)
        self._stem = file_stem(fit.study.name)
        self._files = self._list_files(fit, look, code)
        widths = [
            action(f"{name}: {mm:g} mm", "button" + " chosen" * (name == self._width), width=name)
            for name, mm in WIDTHS.items()
        ]
        remarks = {REPORT: self._extras.included(), FIGURES: h("p", h("span", "Column width"), widths, cls="buttons")}
        content = []
        for group in dict.fromkeys(file.group for file in self._files.values()):
            buttons = [blocks.download(name, f.label) for name, f in self._files.items() if f.group == group]
            content += [blocks.text(group, "title"), blocks.row(buttons), blocks.html(remarks.get(group))]
        content += [
            blocks.code(code, "Show the script"),
            blocks.html(pages.warnings(fit.warnings, self._keys_on_screen)),
        ]
        message, html = pages.status(fit)
        self._display.show(blocks.page(content), message, html=html)
        self.set_trait("code", code)

    def _list_files(self, fit: Fit, look: Look, code: str) -> dict[str, File]:
        """By the end of the file's name."""
        files = self._extras.files(fit)
        # The byte-order mark makes Excel read the table as UTF-8.
        files["estimates.csv"] = File("Results", "Table (CSV)", lambda _: tables.estimates_csv(fit).encode("utf-8-sig"))
        files["fit.nc"] = File("Results", "Saved fit (netCDF)", lambda _: fit_bytes(fit))
        for quantity in views.charted(fit, look):
            for kind in ("svg", "pdf", "png"):
                label = f"{quantity_name(quantity)} ({kind.upper()})"
                files[f"{quantity}.{kind}"] = File(
                    FIGURES, label, partial(_figure, fit, look, quantity, kind, self._width)
                )
        files["fit.py"] = File("The Python that reproduces this fit", "Script (.py)", lambda _: code)
        return files

    def _act(self, action: Action) -> None:
        if action.get("width") in WIDTHS:
            self._width = action["width"]
            self._refresh()
        else:
            super()._act(action)

    def _requested(self, _: object, message: dict[str, Any], buffers: object) -> None:
        with self._worker.lock:
            display, item = self._display, str(message.get("item"))
            # A click on a page that has since been replaced must not fetch another result under its name.
            if message.get("key") != display.content["key"] or item not in self._files:
                return
            name = self._stem + (item if item.startswith(".") else f"-{item}")

            def deliver(content: str | bytes) -> None:
                data = content.encode() if isinstance(content, str) else content
                display.send({"type": "file", "ticket": message.get("ticket"), "name": name}, [data])
                display.say(f"Sent {name} to your downloads.", "ready")

            display.say(f"Preparing {name}", "working")
            report, fail = partial(display.say, state="working"), partial(display.say, state="error")
            self._worker.submit(Job(self._files[item].make, deliver, report, fail))


def _figure(fit: Fit, look: Look, quantity: str, kind: str, width: str, progress: Progress) -> bytes:
    return to_file(views.estimate_charts(fit, look)[quantity], kind, width)
