"""The t test that a spreadsheet would do, to set beside each contrast.

Each culture gives one value by hand, such as its dry weight over its substrate. The test is on their logarithms, so it
gives a ratio. It pools the scatter of the conditions compared or, with `block`, pairs the cultures of each block.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrochem.analysis.classical.direct import direct_yields, numerators, over_substrate
from macrochem.analysis.classical.slopes import culture_slopes
from macrochem.analysis.derived.yield_units import yield_scale
from macrochem.analysis.words import assay
from macrochem.model.results.fit import Fit
from macrochem.model.stoichiometry import stoichiometry

type Side = Sequence[Sequence[str]]  # In each stratum, the conditions of one level.


@dataclass(frozen=True)
class PlainTest:
    """A two-sided t test with its 90% interval. `scale` is "ratio", or "difference" where a value is not above zero."""

    value: float
    q05: float
    q95: float
    p_value: float
    scale: str
    paired: bool
    method: str  # What was worked out for each culture.

    @property
    def differs(self) -> bool:
        return self.p_value < 0.1


@dataclass(frozen=True, eq=False)
class HandValues:
    """One value for each culture, in the unit in which the quantity is shown. NaN where there is none."""

    fit: Fit
    values: np.ndarray
    method: str

    def test(self, level: Side, reference: Side) -> PlainTest | None:
        """None where the replicates are too few."""
        from scipy.special import stdtr, stdtrit

        study = self.fit.study
        conditions, usable = np.array(study.culture_conditions), np.isfinite(self.values)
        cells = [[usable & np.isin(conditions, own) for own in pair] for pair in zip(level, reference, strict=True)]
        cells = [pair for pair in cells if all(members.any() for members in pair)]
        if not cells:
            return None
        logarithmic = bool(self.values[np.any(cells, axis=(0, 1))].min() > 0)
        values = np.log(np.where(self.values > 0, self.values, np.nan)) if logarithmic else self.values
        paired = _paired(values, cells, _blocks(self.fit))
        if (found := paired or _unpaired(values, cells)) is None:
            return None
        gap, error, dof = found
        reach = stdtrit(dof, 0.95) * error
        p_value = 2 * stdtr(dof, -abs(gap) / error) if error else float(gap == 0)
        ends = np.array([gap, gap - reach, gap + reach])
        value, low, high = (np.exp(ends) if logarithmic else ends).tolist()
        scale = "ratio" if logarithmic else "difference"
        return PlainTest(value, low, high, float(p_value), scale, paired is not None, self.method)


type _Gap = tuple[float, float, int]  # The difference, its standard error and its degrees of freedom.


def _unpaired(values: np.ndarray, cells: list[list[np.ndarray]]) -> _Gap | None:
    """The mean over the strata of level minus reference."""
    groups = [values[members] for pair in cells for members in pair]
    dof = sum(len(group) - 1 for group in groups)
    if dof < 1:
        return None
    variance = sum(len(group) * group.var() for group in groups) / dof
    gap = np.mean([values[level].mean() - values[reference].mean() for level, reference in cells])
    return float(gap), float(np.sqrt(variance * sum(1 / len(group) for group in groups)) / len(cells)), dof


def _paired(values: np.ndarray, cells: list[list[np.ndarray]], blocks: list[np.ndarray]) -> _Gap | None:
    """One difference for each block that holds both sides of a stratum."""
    gaps = [
        values[level & block].mean() - values[reference & block].mean()
        for level, reference in cells
        for block in blocks
        if (level & block).any() and (reference & block).any()
    ]
    if len(gaps) < 2:
        return None
    return float(np.mean(gaps)), float(np.std(gaps, ddof=1) / np.sqrt(len(gaps))), len(gaps) - 1


def _blocks(fit: Fit) -> list[np.ndarray]:
    """(culture) for each block: its members."""
    labels = fit.study.covariates.get(fit.options.block or "", ())
    return [np.array([own == label for own in labels]) for label in dict.fromkeys(labels) if label is not None]


def hand_values(fit: Fit, quantity: str, group: str = "") -> HandValues | None:
    """None for a quantity that nobody works out by hand. `group` is its population or product."""
    study = fit.study
    if (m := numerators(study, quantity).get(group)) is not None:
        return HandValues(
            fit, np.divide(*over_substrate(fit, m)), f"{assay(study.measurement_names[m])} over substrate"
        )
    if quantity in ("growth_rate", "doubling_time"):
        slopes = culture_slopes(fit)
        values = slopes if quantity == "growth_rate" else np.log(2) / np.where(slopes > 0, slopes, np.nan)
        return HandValues(fit, values, "the slope of log biomass")
    if quantity not in ("yield", "yield_mass", "cell_weight", "od_factor"):
        return None
    values, method = _yields(fit, group or None, from_counts=quantity.startswith("yield"))
    if quantity == "yield":
        scale = yield_scale(fit)
        return HandValues(fit, values * scale.by_culture(group or None), method.replace("substrate", scale.basis))
    if group:
        return None
    population = study.system.populations[0]
    grams = values * population.biomass.molar_mass  # Per mol of substrate.
    if quantity == "yield_mass":
        return HandValues(fit, grams / (1 - study.ash) / population.substrates[0].molar_mass, method)
    m = numerators(study, "cell_yield" if quantity == "cell_weight" else "od_yield")[""]
    per_substrate = np.divide(*over_substrate(fit, m))
    weights = grams / 1000 / np.where(per_substrate > 0, per_substrate, np.nan)
    return HandValues(fit, weights, f"biomass over {assay(study.measurement_names[m])}")


def _yields(fit: Fit, population: str | None, *, from_counts: bool) -> tuple[np.ndarray, str]:
    """In C-mol/mol, by the plainest way there is: weighing, a stated factor, the compounds, or an assumed factor."""
    study, matrix = fit.study, stoichiometry(fit.study).matrix
    on = [m for m, own in enumerate(study.measurements) if own.name not in fit.options.drop]

    def from_biomass(m: int) -> tuple[np.ndarray, str]:
        own = study.measurements[m]
        factors = fit.select("cell_weight" if own.kind == "cells" else "od_factor") if own.needs_factor else ()
        factor = np.median([estimate.median for estimate in factors] or [1.0])
        per_carbon = matrix[m].max() * own.to_basis / factor
        return np.divide(*over_substrate(fit, m)) / per_carbon, f"{assay(own.name)} over substrate"

    counted = [m for m in on if study.measurements[m].needs_factor and from_counts]
    if fit.plain_yields:
        m = study.find_measurement(fit.plain_yields[0].method)
        if m in counted or not study.measurements[m].needs_factor:
            return from_biomass(m)
    assumed = {own.name for own in study.measurements if own.needs_factor}
    by_method: dict[str, dict[str, float]] = {}
    for found in direct_yields(study, drop=fit.options.drop, replicates=fit.options.replicates):
        if found.population == population and found.method.partition(" and ")[0] not in assumed:
            by_method.setdefault(found.method, {})[found.culture] = found.value
    if not by_method:
        return from_biomass(counted[0]) if counted else (np.full(len(study.cultures), np.nan), "")
    # As anyone would, take the compound that scatters least.
    method = min(by_method, key=lambda name: float(np.std(list(by_method[name].values()))))
    values = [by_method[method].get(culture, np.nan) for culture in study.cultures]
    return np.array(values), f"the yield from {assay(method)}"
