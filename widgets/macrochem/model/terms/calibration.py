"""Each assay reads a little high or low, by one factor for all cultures, so replicates cannot average it out.

Only spare measurements should tell of that factor. But every condition also has priors for its shares, and a
calibration that suits them better gains a little from each. Over two hundred conditions that outweighs its own prior,
and moves every yield by a fifth. So beyond `MOST_VOTES` conditions, only that fraction of a calibration's variance is
inferred, and the priors push on it as they would in a small study. The rest is *carried* to the extents without
feedback: reading e^k too high, the true extents are x − D k, where D is least squares weighted by the calibrations.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from macrochem.model.algebra import concatenate, sqrt
from macrochem.model.distributions import Distribution, lognormal
from macrochem.model.layout import Layout
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import summarise
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.base import Posterior, State, Term
from macrochem.model.terms.noise import first_guess
from macrochem.study.study import Measurement, Study

if TYPE_CHECKING:
    from macrochem.model.options import Options
    from macrochem.model.priors import Priors
    from macrochem.model.problem import Problem

# Laboratories recover 97–103% of organic acids (Raposo et al. 2015). That of counts and OD is part of their factor.
USUAL = {"compound": 0.02, "dry_weight": 0.04, "cells": 0.0, "od": 0.0}
MOST_VOTES = 5
CARRIED = "carried_calibration"


def calibration_sd(measurement: Measurement, stated: tuple[tuple[str, float], ...]) -> float:
    given, kind = dict(stated), "compounds" if measurement.kind == "compound" else measurement.kind
    keys = (measurement.name, kind) if measurement.needs_factor else (measurement.name, kind, "all")
    return next((given[key] for key in keys if key in given), USUAL[measurement.kind])


def inferred_part(
    problem: Problem, layout: Layout, prior: Distribution, m: int, sd: float | None = None
) -> Distribution:
    """The prior of something that scales all of measurement `m` by a relative `sd`. The rest of it is carried."""
    own = all(
        step.name in layout.blocks and layout.blocks[step.name].members is None for step in layout.steps if step.name
    )
    part = MOST_VOTES / len(problem.study.conditions)
    if part >= 1 or not own or problem.options.biomass_yield != "separate" or problem.priors.format == 1:
        return prior
    # An extension must see the true extents and factors, with nothing left to carry.
    if prior.family not in ("lognormal", "beta") or problem.options.extend:
        return prior
    layout.carried[m] = float(np.hypot(layout.carried.get(m, 0.0), (sd or prior.log_sd) * (1 - part) ** 0.5))
    return (
        replace(prior, a=prior.a / part, b=prior.b / part) if prior.is_share else replace(prior, b=prior.b * part**0.5)
    )


class Calibration(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        for measurement in study.measurements if options.priors != "paper" else ():
            if sd := calibration_sd(measurement, options.calibration):
                priors.distributions[f"calibration.{measurement.name}"] = lognormal(1.0, sd)

    def declare(self, problem: Problem, layout: Layout) -> None:
        names = problem.study.measurement_names
        for m, name in enumerate(names):
            # An assay that the other measurements contradict is let go, and they say what it reads.
            if freed := problem.allowances.assays.get(name):
                layout.add(f"calibration.{name}", prior=lognormal(1.0, freed))
            elif prior := problem.priors.distributions.get(f"calibration.{name}"):
                layout.add(f"calibration.{name}", prior=inferred_part(problem, layout, prior, m))
        if layout.carried:
            layout.add(CARRIED, [names[m] for m in sorted(layout.carried)], dim="carried_assay")

    def apply(self, problem: Problem, state: State) -> None:
        names = [f"calibration.{name}" for name in problem.study.measurement_names]
        if any(name in state.blocks for name in names):
            state.mean = state.mean * concatenate([state.value(n) if n in state.blocks else 1.0 for n in names])
        if CARRIED in state.blocks:
            slopes = _carrying(problem)[0]
            moved = (state.value(CARRIED) @ slopes.reshape(-1, slopes.shape[2]).T).reshape(slopes.shape[:2])
            # A reaction cannot run backwards, however the assays read.
            left, floor = state.extents - moved, 1e-9 * first_guess(problem.study)
            state.extents = (left + sqrt(left**2 + 0.02 * state.extents**2)) / 2.01 + floor

    def report(self, problem: Problem, posterior: Posterior) -> list[Quantity]:
        study, blocks = problem.study, problem.layout.blocks
        names = tuple(m.name for m in problem.measured if f"calibration.{m.name}" in blocks)
        if not names:
            return []
        draws = np.stack([posterior.value(f"calibration.{name}") for name in names], axis=-1)
        if CARRIED in blocks:
            seen = _carrying(problem)[1][[study.measurement_names.index(name) for name in names]]
            draws = draws * np.exp(posterior.value(CARRIED) @ seen.T)
        return [Quantity("calibration", "read/true", draws, {"assay": names})]


def _carrying(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """D per sd of each carried error (condition, reaction, error), and what each assay then reads too high by."""
    study, layout, chemistry, rough = (
        problem.study,
        problem.layout,
        stoichiometry(problem.study),
        first_guess(problem.study),
    )
    carried = np.array([layout.carried.get(m, 0.0) for m in range(len(study.measurements))])
    seen = summarise(study, problem.mask & (problem.room == 0)).count > 0
    seen &= (chemistry.linear | (carried > 0)) & ~np.isin(study.measurement_names, list(problem.allowances.assays))
    # In relative terms, by the size of what makes up a change, since a compound may be both made and used.
    parts = chemistry.matrix * rough[:, None, :]
    gross = np.maximum(np.abs(parts).sum(axis=2), 1e-300)
    weight = seen / np.maximum(carried, 1e-3) / gross
    design = weight[..., None] * parts
    normal = design.swapaxes(1, 2) @ design + 1e-2 * np.eye(rough.shape[1])
    relative = np.linalg.solve(normal, design.swapaxes(1, 2) * (weight * parts.sum(axis=2) * carried)[:, None, :])
    relative = relative[..., sorted(layout.carried)]
    net = parts.sum(axis=2, keepdims=True)
    reading = (net * (parts @ relative)).sum(axis=0) / np.maximum((net**2).sum(axis=0), 1e-300)
    return rough[..., None] * relative, reading * (chemistry.linear & seen.any(axis=0))[:, None]
