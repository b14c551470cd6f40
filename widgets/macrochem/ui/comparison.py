"""The comparison widget: which hypothesis predicts left-out cultures best?"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import ipywidgets as w
import traitlets

from macrochem import charts
from macrochem.analysis.comparison import Comparison, compare
from macrochem.charts import tables
from macrochem.model.compiled import Progress
from macrochem.model.options import Options
from macrochem.ui import blocks, pages, parts
from macrochem.ui.basis import Basis
from macrochem.ui.controls import POOLINGS, allows_trend
from macrochem.ui.follower import OnRequest, Source

HYPOTHESES = {
    "cell_weight": POOLINGS,
    "biomass_yield": {name: name for name in ("one-yield", "yield-per-condition", "yield-trend")},
}
QUESTIONS = {"cell_weight": "Does cell weight change?", "biomass_yield": "Does yield change?"}


class ComparisonWidget(OnRequest):
    """Compare hypotheses on `source`: a study, a fit, or an `Explorer`, whose controls it then follows.

    Attributes
    ----------
    comparison : the result on show, or None.
    """

    comparison = traitlets.Instance(Comparison, allow_none=True, read_only=True)
    _result_trait = "comparison"
    _invitation = "Press Compare to see which hypothesis best predicts data that it has not seen."

    def __init__(self, source: Source) -> None:
        super().__init__("comparison", source, "Compare")
        self._subject = parts.field(w.RadioButtons, "Question")
        self._boxes = {
            name: parts.checkbox(label, "trend" not in name)
            for labels in HYPOTHESES.values()
            for name, label in labels.items()
        }
        units = [("one culture at a time", "culture"), ("one condition at a time", "condition")]
        self._leave_out = parts.field(w.RadioButtons, "Leave out", options=units)
        self._on_change(self._refresh, self._subject, self._leave_out, *self._boxes.values())
        side = [self._subject, parts.heading("Hypotheses"), *self._boxes.values(), self._leave_out, self._actions]
        self.children = [parts.columns(side, [self._display])]
        self._follow("_basis")

    def _arrange(self, basis: Basis) -> None:
        subjects = [(label, name) for name, label in QUESTIONS.items() if basis.counted or name != "cell_weight"]
        if tuple(subjects) != self._subject.options:
            parts.set_choices(self._subject, subjects, subjects[0][1])
        offered = self._offered(basis)
        for name, box in self._boxes.items():
            parts.set_visible(box, name in offered)

    def _offered(self, basis: Basis) -> list[str]:
        return [name for name in HYPOTHESES[self._subject.value] if "trend" not in name or allows_trend(basis.study)]

    def _settings(self, basis: Basis) -> tuple[Options, tuple[str, ...], str]:
        # Each hypothesis sets the option in question itself, so the explorer's choice of it does not matter.
        subject = self._subject.value
        common = replace(basis.options, **{subject: getattr(Options(), subject)})
        return common, tuple(name for name in self._offered(basis) if self._boxes[name].value), self._leave_out.value

    def _question(self, basis: Basis) -> Hashable:
        return basis.study, self._settings(basis)

    def _work(self, basis: Basis) -> Callable[[Progress], tuple[Any, blocks.Page]]:
        options, names, leave_out = self._settings(basis)

        def work(progress: Progress) -> tuple[Comparison, blocks.Page]:
            result = compare(basis.study, names, leave_out=leave_out, progress=progress, **options.keywords())
            return result, _page(result)

        return work


def _page(result: Comparison) -> blocks.Page:
    best = result.fits[result.models[0].name]
    return blocks.page(
        [
            blocks.text(result.verdict, "lead"),
            *blocks.warnings(result.warnings),
            blocks.table(tables.comparison_table(result)),
            blocks.row(map(blocks.chart, (charts.comparison_chart(result), charts.contribution_chart(result)))),
            blocks.text(result.method, "note"),
            blocks.text(f"{pages.provenance(best)} {pages.describe(best)}.", "note"),
        ]
    )
