"""The widgets composed into one app, for a notebook or for a browser on its own."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

import ipywidgets as w

from macrochem.errors import InputError, check_count
from macrochem.model.compiled import Progress
from macrochem.model.fit import Fit
from macrochem.study.study import Study
from macrochem.ui import parts
from macrochem.ui.chemistry import ChemistryWidget
from macrochem.ui.comparison import ComparisonWidget
from macrochem.ui.data import DataWidget
from macrochem.ui.explorer import Explorer
from macrochem.ui.export import ExportWidget
from macrochem.ui.planner import PlannerWidget

_TITLES = ("1 Data", "2 Chemistry", "3 Explore", "4 Compare", "5 Plan", "6 Export")
_STUDY_FILE = "study.json"


class App(w.VBox):
    """From a spreadsheet to a report, in six tabs. With a `study` it opens on the explorer.

    Attributes
    ----------
    data, chemistry, explorer, comparison, planner, export : the widgets, whose traits can be observed.
    """

    def __init__(self, study: Study | None = None) -> None:
        data = DataWidget(study)
        super().__init__()
        self.data = data
        self.chemistry = ChemistryWidget(data.system or "srb-lactate")
        self.explorer = Explorer(data.study)
        self.comparison = ComparisonWidget(self.explorer)
        self.planner = PlannerWidget(self.explorer)
        self.export = ExportWidget(self.explorer, _report=_report, _reading=data._code)
        w.link((data, "system"), (self.chemistry, "system"))
        w.dlink((data, "study"), (self.explorer, "study"))

        panels = [data, self.chemistry, self.explorer, self.comparison, self.planner, self.export]
        self._tabs = w.Tab(panels, titles=_TITLES, selected_index=0 if study is None else panels.index(self.explorer))
        self.children = [self._tabs]
        parts.styled(self, "app")

    def close(self) -> None:
        """Stop any work, and remove the app from the notebook."""
        if self.comm is not None:
            for panel in reversed(self._tabs.children):
                panel.close()
            parts.close_tree(self)

    def __repr__(self) -> str:
        return "<App: run this cell in JupyterLab to see it>"


def serve(study: Study | None = None, *, port: int | None = None, open_browser: bool = True) -> None:
    """Serve the app on this machine only, until Ctrl-C. The printed address holds a token, without which it is shut.

    By default the port is the first free one from 8866. Port 0 is any free one.
    """
    if study is not None and not isinstance(study, Study):
        raise InputError(f"Expected a study, not {type(study).__name__}. Read the table with read_study first.")
    if port is not None:
        port = check_count("port", port, 0, 65535)
    from macrochem.ui.server import serve_code

    with tempfile.TemporaryDirectory(prefix="mc") as name:
        folder = Path(name)
        (folder / _STUDY_FILE).write_text(json.dumps(study and study.to_dict()), encoding="utf-8")
        serve_code("from macrochem.app import _served\n_served()", folder, port, open_browser)


def _served() -> App:
    stored = json.loads(Path(_STUDY_FILE).read_text(encoding="utf-8"))
    return App(stored and Study.from_dict(stored))


def _report(fit: Fit, progress: Progress) -> str:
    from macrochem.publish.report import report_html

    return report_html(fit, progress)
