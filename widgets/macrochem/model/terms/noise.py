"""The scatter of each assay.

One reading of a change of size m has the variance σ² (1 − p + p (m / size)²) + absolute² + (relative · m)². The
inferred σ applies at the measurement's typical size, and p is the part of it that grows with the change. The other two
are known errors, assumed ones, or a floor for rounding.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from macrochem.model.algebra import Tensor, concatenate
from macrochem.model.distributions import Distribution, lognormal
from macrochem.model.layout import Layout
from macrochem.model.observations import observations, once_per_study
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import rough_extents, summarise
from macrochem.model.scatter import ASSUMED_ERROR, ROUNDING, scatter
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.model.terms.base import Posterior, State, Term
from macrochem.study.study import Measurement, Study

if TYPE_CHECKING:
    from macrochem.model.options import Options
    from macrochem.model.priors import Priors
    from macrochem.model.problem import Problem

FEWEST_DOF = 3


@dataclass(frozen=True)
class Noise:
    """The fixed parts of a measurement's noise, as the sd of one reading."""

    size: float  # The size of change at which the inferred `noise` applies.
    absolute: float
    relative: float = 0.0
    source: str = "inferred"  # Or "known", or "assumed".
    proportional: float = 0.0  # The part of the inferred variance that scales with the change, unless that is inferred.


type NoisePriors = tuple[dict[str, Distribution], dict[str, Noise]]


def reading_variance(
    noise: Mapping[str, Noise], names: Sequence[str], values: Mapping[str, Tensor], mean: Tensor
) -> Tensor:
    """(..., measurement). `values` holds the `noise.…` and `proportional_noise.…` that are inferred."""
    size, absolute, relative = np.array([(noise[n].size, noise[n].absolute, noise[n].relative) for n in names]).T
    inferred = concatenate([values.get(f"noise.{name}", 0.0) for name in names]) ** 2
    part = concatenate([values.get(f"proportional_noise.{name}", noise[name].proportional) for name in names])
    growing = [f"proportional_noise.{n}" in values or noise[n].proportional or noise[n].relative for n in names]
    if not any(growing):
        return inferred + absolute**2 + np.zeros((1, len(names)))
    scaled = inferred * part
    return inferred - scaled + absolute**2 + (scaled / size**2 + relative**2) * mean**2 * (np.array(growing) > 0)


class Scatter(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        distributions, noise = _paper(study) if options.priors == "paper" else noise_priors(study)
        priors.distributions.update(distributions)
        priors.noise.update(noise)

    def declare(self, problem: Problem, layout: Layout) -> None:
        for measured in problem.study.measurement_names:
            for name in (f"noise.{measured}", f"proportional_noise.{measured}"):
                if name in problem.priors.distributions:
                    layout.add(name, prior=problem.priors.distributions[name], is_scale=True)

    def apply(self, problem: Problem, state: State) -> None:
        rows, names = state.rows, problem.study.measurement_names
        values = {name: state.value(name) for name in state.blocks if name.partition(".")[0].endswith("noise")}
        state.reading_variance = reading_variance(problem.priors.noise, names, values, state.mean)
        # A stated sd of zero is rounding too.
        floor = (rows.readings == 0) * np.array([0.001 * problem.priors.noise[name].size for name in names]) ** 2
        state.variance = state.reading_variance * rows.readings + (rows.fixed + floor)

    def report(self, problem: Problem, posterior: Posterior) -> list[Quantity]:
        inferred = [m for m in problem.measured if f"noise.{m.name}" in problem.layout.blocks]
        if not inferred:
            return []
        sigma = [np.hypot(posterior.value(f"noise.{m.name}"), problem.priors.noise[m.name].absolute) for m in inferred]
        coords = {"noisy_measurement": tuple(m.name for m in inferred)}
        return [Quantity("sigma", tuple(m.unit for m in inferred), np.stack(sigma, axis=-1), coords)]


@once_per_study
def noise_priors(study: Study) -> NoisePriors:
    chemistry, replicates = stoichiometry(study), scatter(study)
    mask, cells = replicates.sound, summarise(study, replicates.sound)
    distributions, noise = {}, {}
    for m, measurement in enumerate(study.measurements):
        name, size, dof = measurement.name, float(replicates.typical[m]), float(replicates.dof[m])
        per_reading = 1 / math.sqrt(measurement.readings)
        others = chemistry.linear & mask.any(axis=0) & (np.arange(len(study.measurements)) != m)
        cross_checked = chemistry.linear[m] and in_row_space(chemistry.matrix[others], chemistry.matrix[m])
        usual = 0.6 * ASSUMED_ERROR[measurement.kind] * size * per_reading
        # Even two replicates can show that the usual error is too small, as for a product that was not made.
        scattered = dof >= 1 and replicates.sd[m] > usual / 0.6
        if measurement.error_is_known or (mask[:, m].any() and np.isfinite(study.sds[mask[:, m], m]).all()):
            noise[name] = _known(measurement, size)
        elif dof < 2 and not cross_checked and not scattered:
            error = ASSUMED_ERROR[measurement.kind] * per_reading
            noise[name] = Noise(size, 0.2 * error * size, error, "assumed")
        else:
            means = np.abs(cells.mean[cells.count[:, m] > 0, m])
            # Exact zeros and identical replicates are rounding, and must not pass for a perfect assay.
            tied = (cells.count[:, m] > 1) & (cells.squares[:, m] <= (1e-9 * size) ** 2)
            floor = size * per_reading * (ROUNDING if tied.any() or (means == 0).any() else 0.0001)
            varies = len(means) > 0 and means.max() > 2 * means.min() and chemistry.matrix[m].any()
            if dof >= FEWEST_DOF:
                noise[name] = Noise(size, floor)
                distributions[f"noise.{name}"] = lognormal(max(replicates.sd[m], floor), 1.2)
                if varies:
                    distributions[f"proportional_noise.{name}"] = Distribution("beta", 0.5, 0.5)
            else:
                # Only replicates can tell constant from proportional noise. Over a wide range, the second is usual.
                noise[name] = Noise(size, ROUNDING * size * per_reading, proportional=float(varies))
                distributions[f"noise.{name}"] = lognormal(max(usual, replicates.sd[m] * (dof >= 1)), 0.5 + 0.15 * dof)
    return distributions, noise


def expected_variance(study: Study, priors: NoisePriors, inflation: np.ndarray | None = None) -> np.ndarray:
    """(culture, measurement): that of each change before any fit, with each inferred sd times `inflation`."""
    names, sound = study.measurement_names, scatter(study).sound
    values = {name: prior.typical for name, prior in priors[0].items()}
    for name, factor in zip(names, inflation, strict=True) if inflation is not None else ():
        values[f"noise.{name}"] = values.get(f"noise.{name}", 0.0) * factor
    variance = reading_variance(priors[1], names, values, summarise(study, sound).mean[study.condition_index])
    floor = (0.001 * scatter(study).typical) ** 2
    return np.where(np.isfinite(study.sds), study.sds**2 + floor, observations(study).readings * variance)


@once_per_study
def first_guess(study: Study) -> np.ndarray:
    """(condition, reaction): least-squares extents of the whole study, which give the priors their scale."""
    sound = scatter(study).sound
    cells = summarise(study, sound)
    variance = summarise(study, sound, expected_variance(study, noise_priors(study))).mean
    return rough_extents(study, cells, np.sqrt(np.where(cells.count > 0, variance + (0.02 * cells.mean) ** 2, 1.0)))


def _paper(study: Study) -> NoisePriors:
    distributions, noise = {}, {}
    for measurement, size in zip(study.measurements, scatter(study).typical.tolist(), strict=True):
        if measurement.error_is_known:
            noise[measurement.name] = _known(measurement, size)
        else:
            noise[measurement.name] = Noise(size, 1e-6 * size)
            # The paper counts cells per 3 mL vial.
            mean = 1e8 / 0.003 / measurement.to_basis if measurement.kind == "cells" else 0.1
            distributions[f"noise.{measurement.name}"] = Distribution("exponential", mean)
    return distributions, noise


def _known(measurement: Measurement, size: float) -> Noise:
    relative = measurement.relative_error or 0.0
    # A purely relative error would make a change of zero infinitely precise.
    return Noise(size, measurement.absolute_error or 0.02 * max(relative, 1e-4) * size, relative, "known")
