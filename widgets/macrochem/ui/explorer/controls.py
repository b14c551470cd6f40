"""The explorer's controls. They show the options that are set, and report the one that the user moves."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import ipywidgets as w

from macrochem.analysis.words import assay
from macrochem.errors import InputError
from macrochem.model.options import Options, check_trend, resolve_options
from macrochem.model.problem import derive_priors
from macrochem.model.terms.calibration import calibration_sd
from macrochem.study.chemostat import varies_in_rate
from macrochem.study.factors import factor_levels
from macrochem.study.keys.settings import OPTIONS
from macrochem.study.study import Study
from macrochem.ui.data.examples import most_replicates, own_replicates
from macrochem.ui.explorer.basis import Basis
from macrochem.ui.toolkit import fields, parts
from macrochem.ui.toolkit.display import Action
from macrochem.ui.toolkit.elements import Html, Inputs, action, folded, h, join
from macrochem.ui.toolkit.field import Field, draw_fields
from macrochem.ui.toolkit.form import Form
from macrochem.ui.toolkit.shapes import Offer

POOLINGS = {
    "shared": "shared: one for all",
    "partial": "partial: similar",
    "separate": "separate: unrelated",
    "trend": "trend: a smooth curve",
}
# Each of these gives way to the other.
_EXCLUDES = {"yield_by": "biomass_yield", "biomass_yield": "yield_by"}
CALIBRATIONS: dict[str, Any] = {
    "exact": 0,
    **{
        f"{word}: {sd}%, dry weight {2 * sd}%": {"all": f"{sd}%", "dry_weight": f"{2 * sd}%"}
        for word, sd in (("careful", 1), ("usual", 2), ("rough", 4))
    },
}


def allows_trend(study: Study) -> bool:
    return _passes(lambda: check_trend(study))


class FitControls:
    """Calls `changed` with the keywords that the user has moved. None takes one back to its default."""

    def __init__(self, changed: Callable[[dict[str, Any]], None], act: Callable[[Action], None]) -> None:
        self._changed, self._muted = changed, parts.Mute()
        self._study: Study | None = None
        self._bare: Study | None = None
        self._chosen: Mapping[str, Any] = {}
        self._offer = Offer()
        self.measured: dict[str, w.Checkbox] = {}
        self._grid = parts.styled(w.HBox(), "grid")
        self.pooling = parts.field(w.RadioButtons, "Cell weight by condition", tooltip="Pooling between conditions")
        self.replicates = w.IntSlider(1, min=1, max=1, description="Replicates")
        self.form = Form(self._draw, act)
        self.widgets = [
            parts.heading("Measured"),
            self._grid,
            self.pooling,
            self.replicates,
            self.form,
        ]
        self.pooling.observe(lambda change: self._moved("cell_weight", change.new), "value")
        self.replicates.observe(self._slid, "value")

    def show(self, study: Study, chosen: Mapping[str, Any]) -> None:
        """Offer what suits `study`, set to the keywords that are `chosen`."""
        if study is not self._study:
            self._study, self._bare = study, replace(study, settings={})
            self._offer = _offer(self._bare)
        self._chosen, most = chosen, most_replicates(study)
        with self._muted():
            if tuple(self.measured) != study.measurement_names:
                self.measured = {name: parts.checkbox(assay(name)) for name in study.measurement_names}
                for box in self.measured.values():
                    box.observe(self._ticked, "value")
                parts.replace_children(self._grid, list(self.measured.values()))
            for name, box in self.measured.items():
                box.value = name not in chosen.get("drop", ())

            kinds = {m.kind for m in study.measurements if m.needs_factor}
            self.pooling.description = f"{'OD factor' if kinds == {'od'} else 'Cell weight'} by condition"
            poolings = [(label, name) for name, label in POOLINGS.items() if allows_trend(study) or name != "trend"]
            parts.set_choices(self.pooling, poolings, chosen.get("cell_weight") or _usual_pooling(study, chosen))
            self.replicates.max = most
            self.replicates.value = chosen.get("replicates") or study.replicates
        parts.set_visible(self.pooling, kinds and len(study.conditions) > 1)
        parts.set_visible(self.replicates, most > 1)
        self.form.redraw()

    def _draw(self, inputs: Inputs) -> Html:
        def draw(own: list[Field]) -> Html:
            return draw_fields(inputs, own, self._chosen, lambda f, v: self._moved(f.key, v), self._offer)

        given = self._chosen.get("calibration")
        stated = self._sds(given)
        value = next((preset for preset in CALIBRATIONS.values() if self._sds(preset) == stated), given)
        choices = [*CALIBRATIONS.items(), *[("your own, under More", value)] * (value not in CALIBRATIONS.values())]
        label, tip = (
            "Accuracy of the assays",
            "How far all of an assay's readings may be off together: its calibration sd",
        )
        preset = inputs.select("accuracy", label, value, choices, lambda chosen: self._moved("calibration", chosen))
        each = [field for field in fields.FIELDS if field.key in ("block", "calibration")]
        crossed = len(self._offer.factors) > 1 or "yield_by" in self._chosen
        assumptions = [field for field in fields.section(fields.ASSUMPTIONS) if crossed or field.key != "yield_by"]
        sampler = folded("For statisticians", draw(fields.section(fields.SAMPLER)), cls="group")
        return join(
            self._additions(),
            self._chosen.get("priors") != "paper"
            and h("div", h("div", label, cls="name", title=tip), preset, cls="key"),
            folded("More assumptions", draw([*assumptions, *each]), sampler, cls="group"),
        )

    def _additions(self) -> Html:
        study = self._study
        if study is None or most_replicates(study) == (own := own_replicates(study)):
            return Html()
        words = f"Beyond {own}, they are simulated additions."
        if self.replicates.value <= own:
            return h("p", words, cls="help")
        caution = " One draw can mislead, so see whether the answer holds in others."
        return join(h("p", words, caution, cls="help"), action("Draw them anew", redraw=True))

    def _sds(self, calibration: Any) -> list[float] | None:
        """What a statement of calibration means for each assay, since many statements mean the same."""
        if self._bare is not None:
            with suppress(InputError):
                stated = resolve_options(self._bare, calibration=calibration).calibration
                return [calibration_sd(measurement, stated) for measurement in self._bare.measurements]
        return None

    def _moved(self, key: str, value: Any) -> None:
        if not self._muted:
            other = _EXCLUDES.get(key)
            self._changed({key: value, **({str(other): None} if value is not None and other in self._chosen else {})})

    def _ticked(self, _: object) -> None:
        self._moved("drop", [name for name, box in self.measured.items() if not box.value] or None)

    def _slid(self, change: Any) -> None:
        # "All of them" must stay true when cultures are left out or added.
        self._moved("replicates", None if self._study and change.new == self._study.replicates else change.new)


def _usual_pooling(study: Study, chosen: Mapping[str, Any]) -> str:
    """It depends on whether a cell weight or an OD factor is stated."""
    with suppress(InputError):
        return Basis.of(study, chosen).options.cell_weight
    return str(OPTIONS["cell_weight"].default)


def _offer(study: Study) -> Offer:
    refused = {("biomass_yield", "trend")} if not allows_trend(study) else set()
    if not _passes(lambda: derive_priors(study, Options(priors="paper"))):
        refused.add(("priors", "paper"))
    if not varies_in_rate(study):
        refused.add(("biomass_yield", "pirt"))
    priors: list[str] = []
    _passes(lambda: priors.extend(derive_priors(study, Options()).distributions))
    factors = [*factor_levels(study)]
    labels = dict.fromkeys(study.covariates, ())
    return Offer(
        labels, measurements=study.measurement_names, factors=factors, priors=priors, refused=frozenset(refused)
    )


def _passes(check: Callable[[], object]) -> bool:
    try:
        check()
    except InputError:
        return False
    return True
