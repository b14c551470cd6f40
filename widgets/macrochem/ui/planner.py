"""The planner widget: how many replicates, and which assays?"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable
from typing import Any

import ipywidgets as w
import traitlets

from macrochem import charts
from macrochem.analysis.designs import Plan
from macrochem.analysis.planning import plan
from macrochem.charts import tables
from macrochem.errors import InputError
from macrochem.model.compiled import Progress
from macrochem.model.fit import Fit
from macrochem.study.simulate import Experiment
from macrochem.ui import blocks, parts
from macrochem.ui.basis import Basis
from macrochem.ui.follower import OnRequest, Source


class PlannerWidget(OnRequest):
    """Plan an experiment from `source`: a pilot study, its fit, an `Explorer`, or the assumptions of `experiment`.

    Attributes
    ----------
    plan : the result on show, or None.
    """

    plan = traitlets.Instance(Plan, allow_none=True, read_only=True)
    _result_trait = "plan"
    _invitation = "Press Plan to simulate each design and see how precise its yields would be."

    def __init__(self, source: Source | Experiment) -> None:
        super().__init__("planner", source.expected if isinstance(source, Experiment) else source, "Plan")
        self._given = source if isinstance(source, Experiment | Fit) else None
        self._precision = _number("Yield to within ± (C-mol/mol)", 0.02, 1000, 0.005)
        self._detect = parts.checkbox("Detect a change in cell weight", tooltip="This takes minutes")
        self._power = _number("Chance (%)", 80, 99, 5, least=1)
        self._change = _number("Change (%)", 30, 1000, 5, least=-95)
        self._replicates = parts.field(w.Text, "Replicates to try", value="2, 3, 5, 7, 10")
        self._simulations = parts.styled(w.BoundedIntText(32, min=4, max=10_000, description="Simulations"), "inline")
        self._costs: dict[str, w.BoundedFloatText] = {}
        self._cost_box = w.VBox()
        self._goal = (self._precision, self._detect, self._power, self._change)
        self._on_change(self._refresh, *self._goal, self._replicates, self._simulations)
        side = [parts.heading("Goal"), *self._goal, self._replicates, self._simulations, self._actions]
        costs = [parts.heading("Cost per culture, if known"), self._cost_box]
        self.children = [parts.columns([*side, *costs], [self._display])]
        self._follow("_basis")

    def _arrange(self, basis: Basis) -> None:
        names = ["culture", *(name for name in basis.study.measurement_names if name not in basis.options.drop)]
        if names != list(self._costs):
            fresh = {name: _number(name, 0, 1e9, None) for name in names if name not in self._costs}
            self._on_change(self._refresh, *fresh.values())
            self._costs = {name: fresh.get(name) or self._costs[name] for name in names}
            parts.replace_children(self._cost_box, list(self._costs.values()))
        possible = basis.counted and len(basis.study.conditions) > 1
        self._detect.value &= possible
        parts.set_visible(self._detect, possible)
        parts.set_visible(self._power, self._detect.value)
        parts.set_visible(self._change, self._detect.value and not isinstance(self._given, Experiment))

    def _question(self, basis: Basis) -> Hashable:
        controls = (*self._goal, self._replicates, self._simulations, *self._costs.values())
        return basis, tuple(control.value for control in controls)

    def _work(self, basis: Basis) -> Callable[[Progress], tuple[Any, blocks.Page]]:
        detect, typed = self._detect.value, self._replicates.value
        keywords = {
            "precision": self._precision.value or None,
            "power": self._power.value / 100 if detect else None,
            "weight_change": self._change.value / 100 if detect and not isinstance(self._given, Experiment) else None,
            "costs": {name: box.value for name, box in self._costs.items() if box.value} or None,
            "simulations": self._simulations.value,
        }

        def work(progress: Progress) -> tuple[Plan, blocks.Page]:
            replicates, pilot = _counts(typed), self._given or basis.fit(progress)
            result = plan(pilot, replicates=replicates, progress=progress, **keywords)
            return result, _page(result, pilot)

        return work


def _number(label: str, value: float, most: float, step: float | None, least: float = 0) -> w.BoundedFloatText:
    return parts.styled(
        w.BoundedFloatText(value, min=least, max=most, step=step, description=parts.plain(label)), "inline"
    )


def _counts(typed: str) -> list[int]:
    words = re.findall(r"[^\s,;]+", typed)
    if not words or not all(re.fullmatch(r"[0-9]{1,6}", word) for word in words):
        raise InputError(f'Replicates to try: "{typed}" is not a list of whole numbers. Write it like 3, 5, 7.')
    return [int(word) for word in words]


def _page(result: Plan, pilot: Fit | Experiment) -> blocks.Page:
    doubts = [blocks.warning(c.message, "In the pilot") for c in pilot.warnings] if isinstance(pilot, Fit) else []
    figures = [charts.plan_chart(result), *([charts.worth_chart(result)] if result.worth else [])]
    numbers = [tables.plan_table(result), *([tables.worth_table(result)] if result.worth else [])]
    return blocks.page(
        [
            blocks.text(result.verdict, "lead"),
            *doubts,
            blocks.row(map(blocks.chart, figures)),
            blocks.row(map(blocks.table, numbers)),
        ]
    )
