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
from macrochem.ui.explorer.choices import legend_names, pinned_line
from macrochem.ui.explorer.follower import Follower, Source
from macrochem.ui.explorer.script import script
from macrochem.ui.explorer.views import Look
from macrochem.ui.explorer.widget import Explorer
from macrochem.ui.toolkit import blocks
from macrochem.ui.toolkit.advice import on_screen
from macrochem.ui.toolkit.display import Action
from macrochem.ui.toolkit.elements import Html, action, h, join
from macrochem.ui.toolkit.panel import Host
from macrochem.ui.toolkit.worker import Job, Worker
from macrochem.ui.work.store import file_stem

REPORT, FIGURES = "Report", "Figures"


@dataclass(frozen=True)
class File:
    group: str
    label: str
    make: Callable[[Progress], str | bytes]
    name: str = ""  # Only for a file that must not be named after the study.


@dataclass(frozen=True)
class Extras:
    """What only the app can add."""

    files: Callable[[Fit], dict[str, File]] = lambda _: {}
    included: Callable[[Fit], Html] = lambda _: Html()  # What the report will hold, shown under its buttons.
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
        self._fit = source if isinstance(source, Fit) else None
        # A download has a worker of its own, so that no change of the page can end it.
        self._downloads = Worker()
        self._display.on_msg(self._requested)
        self.children = [self._display]
        self._follow("fit", "_look")

    def close(self) -> None:
        """Stop any work, and remove the widget from the notebook."""
        if self.comm is not None:
            self._downloads.cancel()
        super().close()

    def _refresh(self) -> None:
        with self._worker.lock:
            if isinstance(self._source, Explorer):
                self._offer(self._source.fit, self._source._look)
            elif self._fit is not None:
                self._offer(self._fit)
            elif self._basis is not None:
                self._start("Fitting", self._basis.fit, self._offer)

    def _offer(self, fit: Fit | None, look: Look | None = None) -> None:
        self._fit, self._files, code = fit, {}, ""
        if fit is not None:
            look = look or Look()
            code = script(fit, self._extras.reading(fit.study))
            self._stem, self._files = file_stem(fit.study.name), self._list_files(fit, look, code)
            self._show(self._page(fit, look, code), *pages.status(fit))
        elif self._basis is None:
            self._show_no_study("Reports, tables and figures are downloaded here. There is no study yet.")
        else:
            self._show(blocks.page(), "There is nothing to export until the explorer shows a result.", Html())
        self.set_trait("code", code)

    def _show(self, page: blocks.Page, message: str, html: Html) -> None:
        """A download that is on its way keeps the status line."""
        with self._downloads.lock:
            if self._downloads.is_busy:
                status = self._display.status
                self._display.show(page, status["message"], "working", status["html"])
            else:
                self._display.show(page, message, html=html)

    def _page(self, fit: Fit, look: Look, code: str) -> blocks.Page:
        widths = [
            action(f"{name}: {mm:g} mm", "button" + " chosen" * (name == self._width), width=name)
            for name, mm in WIDTHS.items()
        ]
        pinned = look.pinned and h("p", "They show the pinned fit too. ", pinned_line(fit, look.pinned), cls="note")
        remarks = {
            REPORT: self._extras.included(fit),
            FIGURES: [h("p", h("span", "Column width"), widths, cls="buttons"), pinned],
        }
        content = []
        for group in dict.fromkeys(file.group for file in self._files.values()):
            buttons = [blocks.download(name, f.label) for name, f in self._files.items() if f.group == group]
            content += [blocks.text(group, "title"), blocks.row(buttons), blocks.html(remarks.get(group))]
        warnings = pages.warnings(fit.warnings, self._keys_on_screen)
        return blocks.page([*content, blocks.code(code, "Show the script"), blocks.html(warnings)])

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
        elif "stop" in action:
            with self._downloads.lock:
                if self._downloads.is_busy:
                    self._downloads.cancel()
                    self._display.say(f"Stopped. {action['stop']} was not made.", "ready")
        else:
            super()._act(action)

    def _requested(self, _: object, message: dict[str, Any], buffers: object) -> None:
        with self._worker.lock:
            display, item = self._display, str(message.get("item"))
            # A click on a page that has since been replaced must not fetch another result under its name.
            if message.get("key") != display.content["key"] or item not in self._files:
                return
            file, fit = self._files[item], self._fit
            name = file.name or self._stem + (item if item.startswith(".") else f"-{item}")

            def report(step: str) -> None:
                display.say(step, "working", join(step, " ", action("Stop", "link", stop=name)))

            def deliver(content: str | bytes) -> None:
                data = content.encode() if isinstance(content, str) else content
                display.send({"type": "file", "ticket": message.get("ticket"), "name": name}, [data])
                outdated = " It holds the results as they were when you asked for it." * (self._fit is not fit)
                display.say(f"Sent {name} to your downloads.{outdated}", "ready")

            def fail(problem: str) -> None:
                display.say(problem, "error", on_screen(problem, self._keys_on_screen))

            with self._downloads.lock:
                report(f"Preparing {name}")
                self._downloads.submit(Job(file.make, deliver, report, fail))


def _figure(fit: Fit, look: Look, quantity: str, kind: str, width: str, progress: Progress) -> bytes:
    names = legend_names(fit, look.pinned) if look.pinned else None
    return to_file(views.estimate_charts(fit, look, names)[quantity], kind, width)
