"""The draws behind a contrast, and whether the data or the prior decide it.

Two estimates that are not identified may still have a known difference or ratio. A calibration error adds about the
same to every yield, and leaves their differences. An unknown cell weight multiplies them, and leaves their ratios.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from macrochem.analysis.checks.structure import Key, determined
from macrochem.analysis.classical.tests import HandValues, PlainTest, Side, hand_values
from macrochem.analysis.derived.yield_units import shown_draws
from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import VARIABLE_NAMES, Estimate, to_dataset
from macrochem.model.results.variables import draw_prior, reported
from macrochem.study.chemostat import rate_series

if TYPE_CHECKING:
    import xarray as xr

MOST_OF_PRIOR_WIDTH = 0.7  # Beyond this the prior supplies over half of the precision.
STRONG_CORRELATION = 0.5  # One thing then explains a quarter of the other's variance.
MOST_SWING = 1.5
PRIOR_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity of one population, reaction or compound, in every condition that has it."""

    quantity: str
    group: str
    estimates: Mapping[str, Estimate]
    draws: Mapping[str, np.ndarray]
    factors: tuple[str, ...] | None = None  # Those that it depends on, if not all: maintenance has no growth rate.

    def average(self, cells: Side) -> np.ndarray:
        """Draws of the mean over cells, each the mean of its conditions."""
        return np.mean([np.mean([self.draws[c] for c in conditions], axis=0) for conditions in cells], axis=0)

    @property
    def is_constant(self) -> bool:
        """Whether the model gave every condition one value."""
        first, *rest = self.draws.values()
        return all(np.allclose(first, other, rtol=1e-9, atol=0) for other in rest)


@dataclass(frozen=True)
class Known:
    """What the data determine about a contrast."""

    direction: bool
    difference: bool
    ratio: bool


def read_series(fit: Fit, quantity: str, prior: xr.Dataset | None = None) -> list[Series]:
    """In the study's unit, or else from the `prior` draws. Nothing, unless each condition or series has a value."""
    variable = (fit.posterior if prior is None else prior).get(VARIABLE_NAMES.get(quantity, quantity))
    if variable is None or not {"condition", "series"} & set(variable.dims):
        return []
    along, factors, members = "condition", None, {label: [label] for label in fit.study.conditions}
    if "series" in variable.dims:
        rates = rate_series(fit.study)
        members = {name: [fit.study.conditions[c] for c in rates.conditions(s)] for s, name in enumerate(rates.labels)}
        along, factors = "series", rates.factors
    converted = shown_draws(fit, quantity) if prior is None else None
    by_index = {e.index: e for e in (fit.select(quantity) if converted is None else (e for e, _ in converted))}
    converted_draws = {estimate.index: draws for estimate, draws in converted or ()}
    dims = [dim for dim in variable.dims if dim not in ("chain", "draw")]
    values = variable.transpose(*dims, "chain", "draw").values
    labels = [[str(label) for label in variable[dim].values] for dim in dims]
    found: dict[str, tuple[dict[str, Estimate], dict[str, np.ndarray]]] = {}
    for place in np.ndindex(values.shape[:-2]):
        at = {dim: names[i] for dim, names, i in zip(dims, labels, place, strict=True)}
        index = ":".join(at.values())
        estimate, own = by_index.get(index), converted_draws.get(index, values[place])
        if estimate is not None and np.isfinite(own).all():
            conditions = members[at.pop(along)]
            summaries, draws = found.setdefault(":".join(at.values()), ({}, {}))
            for condition in conditions:
                summaries[condition], draws[condition] = estimate, own.ravel()
    return [Series(quantity, group, summaries, draws, factors) for group, (summaries, draws) in found.items()]


class Judge:
    """Decides for one fit. It samples the prior only if it meets an estimate that is not identified."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._priors: dict[str, dict[str, Series]] = {}
        self._by_hand: dict[Series, HandValues | None] = {}

    def plain(self, series: Series, level: Side, reference: Side) -> PlainTest | None:
        if series not in self._by_hand:
            self._by_hand[series] = hand_values(self._fit, series.quantity, series.group)
        values = self._by_hand[series]
        return values.test(level, reference) if values else None

    def known(self, series: Series, level: Side, reference: Side) -> Known:
        estimates = [series.estimates[c] for cell in (*level, *reference) for c in cell]
        a, b = series.average(level), series.average(reference)
        # A ratio means nothing where the sign is in doubt.
        one_sign = bool(np.all(a * b > 0)) or min(np.mean(a * a.mean() > 0), np.mean(b * a.mean() > 0)) > 0.995
        if all(estimate.identified for estimate in estimates):
            return Known(True, True, bool(one_sign))
        bounded = all(e.identified or e.upper_bound is not None for e in estimates)
        if _correlation(a, b) < STRONG_CORRELATION or not self._learned(series, level, reference):
            return Known(bounded, bounded, False)
        difference, ratio = (_is_steady(gap, np.abs(a * b)) for gap in (a - b, _gap(a, b)))
        # Where only the prior sets the level, it may hold that still enough for a difference to look steady.
        measured = all(self._determined.get((e.quantity, e.population, e.condition), True) for e in estimates)
        return Known(True, bounded or (difference and measured), bool(ratio and one_sign))

    def _learned(self, series: Series, level: Side, reference: Side) -> bool:
        """Pooling alone makes conditions move together, so the gap must also be narrower than it is without data."""
        if series.quantity not in self._priors:
            found = read_series(self._fit, series.quantity, self._prior)
            self._priors[series.quantity] = {own.group: own for own in found}
        prior = self._priors[series.quantity].get(series.group)
        if prior is None:
            return False
        after, before = (
            np.ptp(np.quantile(_gap(own.average(level), own.average(reference)), [0.16, 0.84]))
            for own in (series, prior)
        )
        return bool(after < MOST_OF_PRIOR_WIDTH * before)

    @cached_property
    def _determined(self) -> dict[Key, bool]:
        return determined(self._fit.problem)

    @cached_property
    def _prior(self) -> xr.Dataset:
        problem = self._fit.problem
        return to_dataset(reported(problem, draw_prior(problem.layout, (2, PRIOR_DRAWS), problem.options.seed)))


def _gap(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The log of the ratio."""
    return np.log(np.maximum(np.abs(a), 1e-300)) - np.log(np.maximum(np.abs(b), 1e-300))


def _is_steady(gap: np.ndarray, height: np.ndarray) -> bool:
    """Whether a gap keeps its size between the lowest and highest third of the unknown height of the pair."""
    low, _, high = (np.sqrt(np.mean(third**2)) for third in np.array_split(gap[height.argsort()], 3))
    return bool(max(low, high) < MOST_SWING * min(low, high))


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    """Of the ranks, since a posterior that is near its prior has long tails."""
    return float(np.corrcoef(a.argsort().argsort(), b.argsort().argsort())[0, 1])
