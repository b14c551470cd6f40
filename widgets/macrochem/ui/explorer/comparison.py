"""The comparison widget: which hypothesis predicts left-out cultures best?"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any

import ipywidgets as w
import traitlets

from macrochem import charts
from macrochem.analysis.compare.comparison import Comparison, compare
from macrochem.analysis.compare.hypotheses import yield_hypotheses
from macrochem.analysis.compare.verdict import hypothesis_name
from macrochem.charts import tables
from macrochem.model.options import Options
from macrochem.model.sampling.compiled import Progress
from macrochem.study.study import Study
from macrochem.ui.explorer import pages
from macrochem.ui.explorer.basis import Basis
from macrochem.ui.explorer.choices import describe
from macrochem.ui.explorer.controls import POOLINGS, allows_trend
from macrochem.ui.explorer.follower import OnRequest, Source
from macrochem.ui.explorer.views import lead
from macrochem.ui.toolkit import blocks, parts
from macrochem.ui.toolkit.elements import action, h
from macrochem.ui.toolkit.panel import Host

QUESTIONS = {"cell_weight": "Does cell weight change?", "biomass_yield": "Does yield change?"}
_TRENDS = ("trend", "yield-trend")


def subject_of(keywords: Mapping[str, Any]) -> str:
    return "cell_weight" if set(keywords.get("hypotheses") or POOLINGS) <= set(POOLINGS) else "biomass_yield"


class ComparisonWidget(OnRequest):
    """Compare hypotheses on `source`: a study, a fit, or an `Explorer`, whose controls it then follows.

    Attributes
    ----------
    comparison : the result on show, or None.
    """

    comparison = traitlets.Instance(Comparison, allow_none=True, read_only=True)
    _result_trait, _kind = "comparison", "compare"
    _purpose = "Which explanation of your data holds up best?"
    _invitation = "Press Compare to see which hypothesis best predicts data that it has not seen."

    def __init__(self, source: Source, *, _host: Host | None = None) -> None:
        super().__init__("comparison", source, "Compare", _host)
        self._subject = parts.field(w.RadioButtons, "Question")
        self._boxes: dict[str, w.Checkbox] = {}
        self._box_list = w.VBox()
        units = [("one culture at a time", "culture"), ("one condition at a time", "condition")]
        self._leave_out = parts.field(w.RadioButtons, "Test by hiding", options=units, tooltip="Cross-validation (LOO)")
        self._on_change(self._refresh, self._subject, self._leave_out)
        side = [self._subject, parts.heading("Hypotheses"), self._box_list, self._leave_out, self._actions]
        self.children = [parts.columns(side, [self._display])]
        self._follow("_basis")

    def _arrange(self, basis: Basis) -> None:
        subjects = [(label, name) for name, label in QUESTIONS.items() if basis.counted or name != "cell_weight"]
        if tuple(subjects) != self._subject.options:
            parts.set_choices(self._subject, subjects, subjects[0][1])
        offered = _hypotheses(basis.study, self._subject.value)
        if list(offered) != list(self._boxes):
            self._boxes = {name: parts.checkbox(label, name not in _TRENDS) for name, label in offered.items()}
            self._on_change(self._refresh, *self._boxes.values())
            parts.replace_children(self._box_list, list(self._boxes.values()))

    def _introduction(self) -> list[blocks.Block]:
        words = (
            "Each hypothesis is fitted with one culture hidden, and scored by how well it predicts that culture. "
            "That is done for every culture in turn, and takes some seconds."
        )
        sizes = self._host and h(
            "p", "For how much conditions differ, see ", action("Differences", "link", view="Differences"), "."
        )
        return [blocks.text(words), blocks.html(sizes)]

    def _keywords(self, basis: Basis) -> dict[str, Any]:
        return {
            "hypotheses": [name for name, box in self._boxes.items() if box.value],
            "leave_out": self._leave_out.value,
        }

    def _set_controls(self, keywords: Mapping[str, Any]) -> None:
        self._subject.value, self._leave_out.value = subject_of(keywords), keywords.get("leave_out", "culture")
        if self._basis is not None:
            self._arrange(self._basis)
        for name, box in self._boxes.items():
            box.value = name in keywords.get("hypotheses", ())

    def _question(self, basis: Basis, keywords: Mapping[str, Any]) -> Hashable:
        return super()._question(_common(basis, keywords), keywords)

    def _compute(self, basis: Basis, keywords: Mapping[str, Any], progress: Progress) -> tuple[Comparison, blocks.Page]:
        result = compare(basis.study, **keywords, progress=progress, **_common(basis, keywords).options.keywords())
        return result, _page(result, self._keys_on_screen)


def _hypotheses(study: Study, subject: str) -> dict[str, str]:
    yields = {name: hypothesis_name(name) for name in (*yield_hypotheses(study), "yield-trend")}
    labels = POOLINGS if subject == "cell_weight" else yields
    return {name: label for name, label in labels.items() if name not in _TRENDS or allows_trend(study)}


def _common(basis: Basis, keywords: Mapping[str, Any]) -> Basis:
    """Each hypothesis sets the option in question itself, so the explorer's choice of it does not matter."""
    keys = ["cell_weight"] if subject_of(keywords) == "cell_weight" else ["biomass_yield", "yield_by"]
    return Basis(basis.study, replace(basis.options, **{key: getattr(Options(), key) for key in keys}))


def _page(result: Comparison, keys: Collection[str]) -> blocks.Page:
    best, effects = result.fits[result.models[0].name], result.effects
    sizes = effects and [blocks.chart(charts.contrast_chart(effects)), blocks.table(tables.contrast_table(effects))]
    return blocks.page(
        [
            lead(result.verdict, keys),
            *([blocks.row(sizes)] if sizes else []),
            blocks.row(map(blocks.chart, (charts.comparison_chart(result), charts.contribution_chart(result)))),
            blocks.html(pages.warnings(result.warnings, keys)),
            blocks.table(tables.comparison_table(result)),
            blocks.text(result.method, "note"),
            blocks.text(f"{pages.provenance(best)} {describe(best)}.", "note"),
        ]
    )
