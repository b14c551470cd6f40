"""The explorer's controls, and their translation to and from the options of a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import ipywidgets as w

from macrochem.errors import InputError
from macrochem.model.options import Options, check_trend
from macrochem.model.priors import derive_priors
from macrochem.study.study import Study
from macrochem.ui import parts
from macrochem.ui.examples import most_replicates

POOLINGS = {
    "shared": "shared: one for all",
    "partial": "partial: similar",
    "separate": "separate: unrelated",
    "trend": "trend: a smooth curve",
}
PRIORS = {"auto": "auto: weak", "paper": "paper: for 30 mM lactate"}


def allows_trend(study: Study) -> bool:
    return _passes(lambda: check_trend(study))


class FitControls:
    """Calls `changed` when the user moves any of them."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed, self._muted = changed, parts.Mute()
        self._given = Options()  # Holds the options that have no control.
        self.measured: dict[str, w.Checkbox] = {}
        self._grid = parts.styled(w.HBox(), "grid")
        self.pooling = parts.field(w.RadioButtons, "Cell weight by condition")
        self.replicates = w.IntSlider(1, min=1, max=1, description="Replicates")
        self._additions = parts.hint()
        self.priors = parts.field(w.Dropdown, "Priors")
        self.yield_trend = parts.checkbox("Yield follows a trend", tooltip="Yield is a smooth curve over the condition")
        self.by_culture = parts.checkbox("Replicates differ in extent", tooltip='The option extents="culture"')
        self.robust = parts.checkbox("Allow for outliers", tooltip='The option likelihood="robust"')
        assumptions = [self.yield_trend, self.by_culture, self.robust]
        self.widgets = [
            *(parts.heading("Measured"), self._grid, self.pooling, self.replicates, self._additions, self.priors),
            *(parts.heading("Assumptions"), *assumptions),
        ]
        for control in (self.pooling, self.replicates, self.priors, *assumptions):
            control.observe(self._moved, "value")

    def show(self, study: Study, options: Options) -> None:
        """Offer what suits `study`, set to `options`."""
        self._given, trend, most = options, allows_trend(study), most_replicates(study)
        with self._muted():
            if tuple(self.measured) != study.measurement_names:
                self.measured = {name: parts.checkbox(name) for name in study.measurement_names}
                for box in self.measured.values():
                    box.observe(self._moved, "value")
                parts.replace_children(self._grid, list(self.measured.values()))
            for name, box in self.measured.items():
                box.value = name not in options.drop

            kinds = {m.kind for m in study.measurements if m.needs_factor}
            self.pooling.description = f"{'OD factor' if kinds == {'od'} else 'Cell weight'} by condition"
            poolings = [(label, name) for name, label in POOLINGS.items() if trend or name != "trend"]
            parts.set_choices(self.pooling, poolings, options.cell_weight)
            self.replicates.max = most
            self.replicates.value = options.replicates or study.replicates
            self._additions.value = f"Beyond {study.replicates}, they are simulated additions."
            paper = options.priors == "paper" or _passes(lambda: derive_priors(study, Options(priors="paper")))
            priors = [(label, name) for name, label in PRIORS.items() if paper or name != "paper"]
            parts.set_choices(self.priors, priors, options.priors)
            self.yield_trend.value = options.biomass_yield == "trend"
            self.by_culture.value = options.extents == "culture"
            self.robust.value = options.likelihood == "robust"

        parts.set_visible(self.pooling, kinds)
        parts.set_visible(self.replicates, most > 1)
        parts.set_visible(self._additions, most > study.replicates)
        parts.set_visible(self.priors, paper)
        parts.set_visible(self.yield_trend, trend)
        parts.set_visible(self.by_culture, most > 1 or self.by_culture.value)

    def read(self) -> Options:
        without_trend = "shared" if self._given.biomass_yield == "shared" else "separate"
        return replace(
            self._given,
            cell_weight=self.pooling.value,
            biomass_yield="trend" if self.yield_trend.value else without_trend,
            priors=self.priors.value,
            extents="culture" if self.by_culture.value else "condition",
            likelihood="robust" if self.robust.value else "normal",
            drop=tuple(name for name, box in self.measured.items() if not box.value),
            replicates=self.replicates.value,
        )

    def _moved(self, _: object) -> None:
        if not self._muted:
            self._changed()


def _passes(check: Callable[[], object]) -> bool:
    try:
        check()
    except InputError:
        return False
    return True
