"""The plain ratio of measured biomass to measured substrate, which a failed balance must not argue away.

When measurements contradict each other, the model blames an assay. But the substrate may really have gone to a product
that no reaction has, and then the ratio is the yield. So in such a condition, most of the reported draws are the ratio
with its own errors, and the rest are the model's: the interval holds both readings.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from macrochem.model.observations import observations
from macrochem.model.problem import Problem
from macrochem.model.results.fit import PlainYield
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import by_condition
from macrochem.model.scatter import scatter
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.base import Posterior
from macrochem.model.terms.factors import stated_prior
from macrochem.model.terms.noise import expected_variance

BELIEVED = 0.75


@dataclass(frozen=True, eq=False)
class _Ratio:
    measurement: int
    value: np.ndarray  # (condition): in the measurement's unit per unit of substrate; NaN where there is none.
    scatter: np.ndarray  # (condition): relative sd.
    calibration: float  # Relative sd, common to all conditions.


def plain_yields(problem: Problem) -> tuple[PlainYield, ...]:
    found = _weighed(problem)
    if found is None:
        return ()
    method = problem.study.measurement_names[found.measurement]
    pairs = zip(problem.study.conditions, found.value.tolist(), strict=True)
    return tuple(PlainYield(condition, value, method) for condition, value in pairs if np.isfinite(value))


def believe_measurements(
    problem: Problem, posterior: Posterior, quantities: list[Quantity], disputed: Collection[str]
) -> tuple[list[Quantity], set[tuple[str, str | None]]]:
    """The quantities with the plain ratios mixed in, and the (quantity, condition) for which that was done."""
    study, by_name = problem.study, {quantity.name: quantity for quantity in quantities}
    if not disputed or problem.options.priors == "paper":
        return quantities, set()
    rng, shape = np.random.default_rng([problem.options.seed, 1]), (*posterior.parameters.shape[:2], 1)
    chosen, believed = (
        (rng.random(shape) < BELIEVED) & np.isin(study.conditions, list(disputed)),
        set[tuple[str, str | None]](),
    )

    def mix(ratio: _Ratio, scale: np.ndarray | float, *names: str) -> None:
        errors = ratio.calibration * rng.standard_normal(shape) + ratio.scatter * rng.standard_normal(chosen.shape)
        usable = ratio.value > 0
        change = np.where(chosen & usable, scale * ratio.value * np.exp(errors) / by_name[names[0]].draws, 1.0)
        for name in names:
            by_name[name] = replace(by_name[name], draws=by_name[name].draws * change)
            believed.update((name, c) for c, ok in zip(study.conditions, usable, strict=True) if ok and c in disputed)

    if weighed := _weighed(problem):
        ash = "ash" in problem.layout.blocks and study.measurements[weighed.measurement].kind == "dry_weight"
        mix(weighed, 1 - posterior.value("ash")[..., None] if ash else 1.0, "yield", "yield_mass")
    for ratio in _ratios(problem):
        if study.measurements[ratio.measurement].kind == "cells" and "cell_yield" in by_name:
            mix(ratio, study.measurements[ratio.measurement].to_basis, "cell_yield")
    return list(by_name.values()), believed


def _weighed(problem: Problem) -> _Ratio | None:
    """In C-mol/mol: from dry weights, or else from counts or OD with a stated factor."""
    for ratio in sorted(_ratios(problem), key=lambda ratio: ratio.measurement in problem.layout.factors):
        per_carbon = stoichiometry(problem.study).matrix[ratio.measurement].max()
        block = problem.layout.factors.get(ratio.measurement)
        if block is None:
            return replace(ratio, value=ratio.value / per_carbon)
        if prior := stated_prior(problem, block.name):
            calibration = float(np.hypot(ratio.calibration, prior.log_sd))
            return replace(ratio, value=ratio.value * prior.typical / per_carbon, calibration=calibration)
    return None


def _ratios(problem: Problem) -> Iterator[_Ratio]:
    study, known = problem.study, problem.priors.distributions
    column = {measurement.pool: m for m, measurement in enumerate(study.measurements)}
    substrates = [column.get(species.pool, -1) for species in study.system.populations[0].substrates]
    # In a co-culture, a substrate's net change is not what one population used.
    if len(study.system.populations) > 1 or -1 in substrates:
        return
    sound, values = problem.mask & scatter(study).sound, observations(study).values
    variance = expected_variance(study, (known, problem.priors.noise))
    to_basis = np.array([study.measurements[m].to_basis for m in substrates])
    used, used_variance = -values[:, substrates] @ to_basis, variance[:, substrates] @ to_basis**2
    for m, measurement in enumerate(study.measurements):
        both = sound[:, [m, *substrates]].all(axis=1, keepdims=True)
        if measurement.kind != "compound" and both.any():
            parts = np.column_stack([values[:, m], used, variance[:, m], used_variance])
            made, spent, *variances = by_condition(study, np.where(both, parts, 0.0)).T
            made, spent = np.where(spent > 0, made, np.nan), np.where(spent > 0, spent, np.nan)
            relative = np.sqrt(variances[0] / np.where(made > 0, made, np.nan) ** 2 + variances[1] / spent**2)
            priors = [known.get(f"calibration.{study.measurement_names[i]}") for i in (m, substrates[0])]
            calibration = float(np.linalg.norm([prior.log_sd for prior in priors if prior]))
            yield _Ratio(m, made / spent, np.minimum(np.nan_to_num(relative), 1.0), calibration)
