"""The planner widget: how many replicates, and which assays?"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

import ipywidgets as w
import traitlets

from macrochem import charts
from macrochem.analysis.derived.yield_units import unit_label
from macrochem.analysis.planning.designs import Plan
from macrochem.analysis.planning.plan import plan
from macrochem.analysis.words import assay
from macrochem.charts import tables
from macrochem.errors import InputError
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress
from macrochem.study.simulation.simulate import Experiment
from macrochem.ui.explorer import pages
from macrochem.ui.explorer.basis import Basis
from macrochem.ui.explorer.follower import OnRequest, Source
from macrochem.ui.explorer.views import lead
from macrochem.ui.toolkit import blocks, parts
from macrochem.ui.toolkit.elements import h
from macrochem.ui.toolkit.panel import Host
from macrochem.ui.toolkit.shapes import number_or_text, shown


class PlannerWidget(OnRequest):
    """Plan an experiment from `source`: a pilot study, its fit, an `Explorer`, or the assumptions of `experiment`.

    Attributes
    ----------
    plan : the result on show, or None.
    """

    plan = traitlets.Instance(Plan, allow_none=True, read_only=True)
    _result_trait = _kind = "plan"
    _purpose = "How many replicates, and which assays, does your next experiment need?"
    _invitation = "Press Plan to simulate each design and see how precise its yields would be."

    def __init__(self, source: Source | Experiment, *, _host: Host | None = None) -> None:
        super().__init__("planner", source.expected if isinstance(source, Experiment) else source, "Plan", _host)
        self._given = source if isinstance(source, Experiment | Fit) else None
        self._precision = _number("Yield to within ±", 0.02, 1000, 0.005)
        self._detect = parts.checkbox("Detect a change in cell weight", tooltip="This takes minutes")
        self._power = _number("Chance (%)", 80, 99, 5, least=1)
        self._change = _number("Change (%)", 30, 1000, 5, least=-95)
        self._replicates = parts.field(w.Text, "Replicates to try", value="2, 3, 5, 7, 10")
        self._simulations = parts.styled(w.BoundedIntText(16, min=4, max=10_000, description="Simulations"), "inline")
        self._costs: dict[str, w.BoundedFloatText] = {}
        self._cost_box = w.VBox()
        self._goal = (self._precision, self._detect, self._power, self._change)
        self._on_change(self._refresh, *self._goal, self._replicates, self._simulations)
        side = [parts.heading("Goal"), *self._goal, self._replicates, self._simulations, self._actions]
        costs = [parts.heading("Cost per culture, if known"), self._cost_box]
        self.children = [parts.columns([*side, *costs], [self._display])]
        self._follow("_basis")

    def _arrange(self, basis: Basis) -> None:
        self._precision.description = parts.plain(f"Yield to within ± ({unit_label(basis.study)})")
        names = ["culture", *(name for name in basis.study.measurement_names if name not in basis.options.drop)]
        if names != list(self._costs):
            fresh = {name: _number(assay(name), 0, 1e9, None) for name in names if name not in self._costs}
            self._on_change(self._refresh, *fresh.values())
            self._costs = {name: fresh.get(name) or self._costs[name] for name in names}
            parts.replace_children(self._cost_box, list(self._costs.values()))
        possible = basis.counted and len(basis.study.conditions) > 1
        self._detect.value &= possible
        parts.set_visible(self._detect, possible)
        parts.set_visible(self._power, self._detect.value)
        parts.set_visible(self._change, self._detect.value and not isinstance(self._given, Experiment))

    def _introduction(self) -> list[blocks.Block]:
        words = (
            "It simulates experiments like yours with more or fewer replicates, and without each assay in turn, and "
            "fits them all. Say how precise the yield must be. With costs, it picks the cheapest design that will do."
        )
        return [blocks.text(words)]

    def _keywords(self, basis: Basis) -> dict[str, Any]:
        detect = self._detect.value
        return {
            "precision": self._precision.value or None,
            "power": self._power.value / 100 if detect else None,
            "weight_change": self._change.value / 100 if detect and not isinstance(self._given, Experiment) else None,
            "costs": {name: box.value for name, box in self._costs.items() if box.value} or None,
            "simulations": self._simulations.value,
            "replicates": [number_or_text(word) for word in re.findall(r"[^\s,;]+", self._replicates.value)],
        }

    def _set_controls(self, keywords: Mapping[str, Any]) -> None:
        self._precision.value, self._detect.value = keywords.get("precision") or 0, bool(keywords.get("power"))
        for control, name in ((self._power, "power"), (self._change, "weight_change")):
            control.value = round(100 * keywords[name], 9) if keywords.get(name) else control.value
        for name, box in self._costs.items():
            box.value = (keywords.get("costs") or {}).get(name, 0)
        self._simulations.value, self._replicates.value = keywords.get("simulations"), shown(keywords.get("replicates"))

    def _compute(self, basis: Basis, keywords: Mapping[str, Any], progress: Progress) -> tuple[Plan, blocks.Page]:
        if not (counts := keywords.get("replicates")) or not all(type(count) is int for count in counts):
            raise InputError(
                f'Replicates to try: "{shown(counts)}" is not a list of whole numbers. Write it like 3, 5, 7.'
            )
        pilot = self._given or basis.fit(progress)
        result = plan(pilot, progress=progress, **keywords)
        return result, _page(result, pilot, self._keys_on_screen)


def _number(label: str, value: float, most: float, step: float | None, least: float = 0) -> w.BoundedFloatText:
    return parts.styled(
        w.BoundedFloatText(value, min=least, max=most, step=step, description=parts.plain(label)), "inline"
    )


def _page(result: Plan, pilot: Fit | Experiment, keys: Collection[str]) -> blocks.Page:
    doubts = pages.warnings(pilot.warnings, keys) if isinstance(pilot, Fit) else None
    figures = [charts.plan_chart(result), *([charts.worth_chart(result)] if result.worth else [])]
    numbers = [tables.plan_table(result), *([tables.worth_table(result)] if result.worth else [])]
    return blocks.page(
        [
            lead(result.verdict, keys),
            blocks.row(map(blocks.chart, figures)),
            blocks.html(doubts and [h("p", "The plan rests on a study with warnings:"), doubts]),
            blocks.row(map(blocks.table, numbers)),
        ]
    )
