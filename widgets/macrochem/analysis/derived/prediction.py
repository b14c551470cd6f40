"""Yield and cell weight at conditions that were not tested, from a fit with a trend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from macrochem.analysis.derived.yield_units import USUAL_UNIT, yield_scale
from macrochem.analysis.words import column, listing, scaled
from macrochem.display import Displayable
from macrochem.errors import InputError
from macrochem.model.layout import Action, Block
from macrochem.model.results.fit import Check, Fit
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.trend import trend_correlations
from macrochem.study.study import number_label

MOST_POINTS = 500


@dataclass(frozen=True, eq=False)
class Trend(Displayable):
    """Estimates whose `condition` is the value predicted at. Yields are in C-mol/mol, and `shown` converts them."""

    fit: Fit
    estimates: tuple[Estimate, ...]
    warnings: tuple[Check, ...]

    @property
    def shown(self) -> tuple[Estimate, ...]:
        """The estimates, with yields in the study's unit. Between tested conditions, the conversion is interpolated."""
        scale, tested = yield_scale(self.fit), self.fit.study.condition_values
        if scale.label == USUAL_UNIT or tested is None:
            return self.estimates
        factors = {owner: np.median(scale.draws(owner), axis=0) for owner in {e.population for e in self.estimates}}
        found = []
        for e in self.estimates:
            if e.quantity != "yield":
                found.append(e)
            elif np.isfinite(factor := float(np.interp(float(e.condition or 0), tested, factors[e.population]))):
                found.append(scaled(e, factor, scale.label))
        return tuple(found)

    def to_dict(self) -> dict[str, Any]:
        return {
            "estimates": [asdict(estimate) for estimate in self.estimates],
            "warnings": [warning.to_dict() for warning in (*self.warnings, *self.fit.warnings)],
        }


def predict(fit: Fit, at: Sequence[float] | np.ndarray | float | None = None) -> Trend:
    """Predict whatever `fit` gave a trend, at the values `at`; by default, across the tested range."""
    study, layout, chemistry = fit.study, fit.problem.layout, stoichiometry(fit.study)
    tested = study.condition_values
    if tested is None or not any(block.correlations is not None for block in layout.blocks.values()):
        raise InputError('This fit has no trend. Fit with biomass_yield "trend" or cell_weight "trend" first.')
    points = np.linspace(tested[0], tested[-1], 41) if at is None else check_points(at)
    labels, rng = tuple(number_label(point) for point in points), np.random.default_rng(fit.options.seed)
    several = len(study.system.populations) > 1

    curves: list[tuple[str, str, str | None, np.ndarray]] = []
    for step in layout.steps:
        if (block := layout.blocks.get(step.name)) and block.correlations is not None:
            odds = np.exp(_extend(fit, block, points, rng))
            draws = step.scale * (odds / (1 + odds) if step.action == Action.SHARE else odds)
            owner = study.system.populations[chemistry.owner[step.reaction]].name
            curves.append(("yield", "C-mol/mol", owner if several else None, draws))
    for m, block in layout.factors.items():
        measurement = study.measurements[m]
        if block.correlations is not None and fit.problem.mask[:, m].any():
            name, unit = ("cell_weight", "g") if measurement.kind == "cells" else ("od_factor", "g/L")
            counted = (measurement.population or "total") if several else None
            curves.append((name, unit, counted, np.exp(_extend(fit, block, points, rng))))

    estimates = []
    for name, unit, population, draws in curves:
        coords = {"population": (population,), "condition": labels} if population else {"condition": labels}
        quantity = Quantity(name, unit, draws.reshape(1, len(draws), *map(len, coords.values())), coords)
        known = any(e.identified for e in fit.select(name) if e.population == population)
        estimates += [replace(estimate, identified=known) for estimate in summarise_quantity(quantity)]
    warnings = []
    if outside := [label for label, point in zip(labels, points, strict=True) if not tested[0] <= point <= tested[-1]]:
        message = (
            f"{column(study.condition_name)} {listing(outside)} is outside the tested range, {study.conditions[0]} to "
            f"{study.conditions[-1]}. There the trend only drifts back to the average and knows no biology."
        )
        warnings.append(Check("extrapolation", message))
    return Trend(fit, tuple(estimates), tuple(warnings))


def check_points(at: object) -> np.ndarray:
    try:
        points = np.unique(np.asarray(at, dtype=float))
    except (TypeError, ValueError):
        points = np.array([np.nan])
    if not 0 < len(points) <= MOST_POINTS or not (np.abs(points) < 1e100).all():
        raise InputError(f"at: give 1 to {MOST_POINTS} numbers at which to predict, such as 12.5 and 17.5.")
    return points


def _extend(fit: Fit, block: Block, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(draw, point): the Gaussian process of `block` at `points`, given each draw's values at the conditions."""
    assert block.centre and isinstance(block.spread, Block) and fit.study.condition_values is not None
    draws, n = fit.parameters.reshape(-1, fit.parameters.shape[-1]), block.size
    centre, spread = draws[:, [block.centre.first]], np.exp(draws[:, [block.spread.first]])
    known = (draws[:, block.positions] - centre) / spread
    joint = trend_correlations(fit.study, np.concatenate([fit.study.condition_values, points]))
    precision = np.linalg.inv(joint[:, :n, :n])
    # Each draw picks a length scale by how well it explains that draw's curve.
    score = -0.5 * (np.einsum("di,kij,dj->dk", known, precision, known) + np.linalg.slogdet(joint[:, :n, :n])[1])
    length = np.argmax(score + rng.gumbel(size=score.shape), axis=1)
    weights = precision @ joint[:, :n, n:]
    variance = 1 - (weights * joint[:, :n, n:]).sum(axis=1)
    mean = (known @ weights)[length, np.arange(len(draws))]
    return centre + spread * (mean + np.sqrt(variance.clip(0))[length] * rng.standard_normal(mean.shape))
