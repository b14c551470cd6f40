"""What charts and tables set beside an estimate, in the same unit as it."""

from __future__ import annotations

import math
from dataclasses import replace

from macrochem.analysis.classical.direct import plain_ratios
from macrochem.analysis.derived.yield_units import yield_scale
from macrochem.analysis.words import assay
from macrochem.charts.labels import display_scale
from macrochem.model.results.fit import Fit
from macrochem.study.study import Study, TrueValue


def plain_values(fit: Fit, quantity: str) -> tuple[dict[str, float], str]:
    """The plain ratio by each estimate's index, and what is divided by what."""
    if quantity != "yield":
        return plain_ratios(fit, quantity), "the measured change over the substrate used"
    if not fit.plain_yields:
        return {}, ""
    scale = yield_scale(fit)
    values = {found.condition: found.value * scale.plain(found.condition) for found in fit.plain_yields}
    finite = {condition: value for condition, value in values.items() if math.isfinite(value)}
    divisor = "the substrate used" if scale.basis == "substrate" else f"the change in {scale.basis}"
    return finite, f"the biomass from {assay(fit.plain_yields[0].method)} over {divisor}"


def true_values(study: Study, quantity: str) -> list[TrueValue]:
    """A yield that is known by mass serves as it is in g/g. Any other is converted from C-mol/mol."""
    known = [true for true in study.truth if true.quantity == quantity]
    if quantity != "yield":
        return [replace(true, value=true.value * display_scale(quantity)) for true in known]
    scale = yield_scale(study)
    by_mass = [true for true in study.truth if true.quantity == "yield_mass"]
    if by_mass and scale.label.startswith("g/g ") and " of " not in scale.label:
        return by_mass
    converted = (replace(true, value=true.value * scale.plain(true.condition, true.population)) for true in known)
    return [true for true in converted if math.isfinite(true.value)]
