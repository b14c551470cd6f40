"""The scatter of each assay.

One reading of a change of size m has the variance σ² (1 − p + p (m / size)²). The inferred σ applies at the
measurement's typical size, and p is the part of it that grows with the change. One prior serves every design:
replicates and spare measurements sharpen it, and without them it stands. Errors that the study states replace it.

Identical replicates come from rounding, and must not pass for a perfect assay. So every change also has a small fixed
error. A compound that reads exactly zero throughout a condition was not detected there. That says nothing of the
assay's scatter, and has only a fixed error too.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from macrochem.model.algebra import Tensor, concatenate
from macrochem.model.distributions import Distribution
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.observations import Rows, observations
from macrochem.model.options import Options
from macrochem.model.priors import Noise, Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import Rough, rough
from macrochem.model.state import Posterior, State
from macrochem.model.terms.base import Term, add_scale, in_words
from macrochem.study.study import Measurement, Study

# The mean of an exponential prior: the sd of a change, relative to its size. Its root mean square is √2 times that.
USUAL = {"compound": 0.035, "dry_weight": 0.035, "od": 0.035, "cells": 0.07}
OTHER_SCATTER = 0.25  # Replicates can differ this much in size, yield and day, so only more points to the assay.
PROPORTIONAL_SD = 2.5  # Of the logit of p.
ROUNDING = 0.002  # Of a measurement's typical size.
DETECTION = 0.003  # Of the largest compound's, for one that is sometimes written as zero.
# Changes that differ by less than this factor have nearly the same variance whatever p is, so it is left out.
LEAST_RANGE = 1.5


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


def variance_parts(inputs: Inputs, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """(row, measurement): a change has the variance of so many readings, plus this fixed one."""
    first, noise = inputs.rough, [inputs.priors.noise[name] for name in inputs.study.measurement_names]
    rounding, size = np.array([(own.rounding, own.size) for own in noise]).T
    undetected = (first.undetected & (rounding > 0))[rows.condition]
    fixed = rows.fixed + (rounding * first.levels[rows.condition, None]) ** 2
    # A stated sd of zero is rounding too.
    return rows.readings * ~undetected, fixed + (rows.readings == 0) * (0.001 * size) ** 2


class AssayNoise(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        seen, first = observations(study, options), rough(study, options)
        for m, measurement in enumerate(study.measurements):
            size, on = float(first.sizes[m]), seen.mask[:, m]
            if measurement.error_is_known or (on.any() and not seen.readings[on, m].any()):
                priors.noise[measurement.name] = _known(measurement, size)
            else:
                self.infer(study, first, m, priors)

    def infer(self, study: Study, first: Rough, m: int, priors: Priors) -> None:
        """The priors of a measurement that has no stated error."""
        measurement, size = study.measurements[m], float(first.sizes[m])
        name, changes = measurement.name, np.abs(first.median[(first.count[:, m] > 0) & ~first.undetected[:, m], m])
        rounding = ROUNDING * size
        if measurement.kind == "compound" and first.has_zeros[m]:
            amounts = first.sizes * [own.to_basis * (own.kind == "compound") for own in study.measurements]
            rounding = max(rounding, DETECTION * amounts.max() / measurement.to_basis)
        priors.noise[name] = Noise(size, 1e-5 * size, rounding=rounding)
        # A small change can be far less precise than usual. Replicates show that, and the prior's tail must reach it.
        shown = first.scatter[m] - OTHER_SCATTER * size
        usual = max(USUAL[measurement.kind] * size, shown) / math.sqrt(measurement.readings)
        priors.distributions[f"noise.{name}"] = Distribution("exponential", usual)
        if len(changes) and changes.max() > LEAST_RANGE * changes.min():
            # Assays are run within their range: the two parts are usually equal at about the smallest change.
            usual = 1 / (1 + max(changes.min() / size, 0.03) ** 2)
            priors.distributions[f"proportional_noise.{name}"] = Distribution("logitnormal", usual, PROPORTIONAL_SD)

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        for measured in inputs.study.measurement_names:
            for name in (f"noise.{measured}", f"proportional_noise.{measured}"):
                if name in inputs.priors.distributions:
                    add_scale(inputs, layout, name)

    def apply(self, inputs: Inputs, state: State) -> None:
        values = {name: state.value(name) for name in state.blocks if name.partition(".")[0].endswith("noise")}
        state.reading_variance = reading_variance(
            inputs.priors.noise, inputs.study.measurement_names, values, state.mean
        )
        readings, fixed = variance_parts(inputs, state.rows)
        state.variance = state.reading_variance * readings + fixed

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        inferred = [m for m in inputs.measured if f"noise.{m.name}" in posterior.layout.blocks]
        if not inferred:
            return []
        sigma = []
        for measurement in inferred:
            fixed = inputs.priors.noise[measurement.name]
            floor = fixed.absolute**2 + fixed.rounding**2 / measurement.readings
            sigma.append(np.sqrt(posterior.value(f"noise.{measurement.name}") ** 2 + floor))
        coords = {"noisy_measurement": tuple(m.name for m in inferred)}
        return [Quantity("sigma", tuple(m.unit for m in inferred), np.stack(sigma, axis=-1), coords)]

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        names = [measurement.name for measurement in inputs.measured]
        yield f"Measurement errors were {'Student-t' if inputs.options.likelihood == 'robust' else 'normal'}."
        wording = {"inferred": "was inferred", "known": "was fixed at stated values", "assumed": "had to be assumed"}
        for source, how in wording.items():
            if own := [name for name in names if inputs.priors.noise[name].source == source]:
                yield f"Their size {how}{'' if own == names else f' for {in_words(own)}'}."


def _known(measurement: Measurement, size: float) -> Noise:
    relative = measurement.relative_error or 0.0
    # A purely relative error would make a change of zero infinitely precise.
    return Noise(size, measurement.absolute_error or 0.02 * max(relative, 1e-4) * size, relative, "known")
