"""Each assay reads a little high or low, by one factor for all cultures, so replicates cannot average it out."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from macrochem.model.algebra import concatenate
from macrochem.model.distributions import lognormal
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.state import Posterior, State
from macrochem.model.terms.base import Term, in_words
from macrochem.model.terms.carried import CARRIED, carrying, inferred_part
from macrochem.study.study import Measurement, Study

# Laboratories recover 97–103% of organic acids (Raposo et al. 2015). That of counts and OD is part of their factor.
USUAL = {"compound": 0.02, "dry_weight": 0.04, "cells": 0.0, "od": 0.0}
EXACT = 1e-4  # The sd of a factor that is one under this explanation, and is a parameter for the sake of another.


def calibration_sd(measurement: Measurement, stated: tuple[tuple[str, float], ...]) -> float:
    given, kind = dict(stated), "compounds" if measurement.kind == "compound" else measurement.kind
    keys = (measurement.name, kind) if measurement.needs_factor else (measurement.name, kind, "all")
    return next((given[key] for key in keys if key in given), USUAL[measurement.kind])


class Calibration(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        for measurement in study.measurements:
            if sd := calibration_sd(measurement, options.calibration):
                priors.distributions[f"calibration.{measurement.name}"] = lognormal(1.0, sd)

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        doubted = {name for explanation in inputs.explanations for name in explanation.allowances.assays}
        for m, name in enumerate(inputs.study.measurement_names):
            prior = inputs.priors.distributions.get(f"calibration.{name}")
            if name in doubted:
                gross = inputs.allowances.assays.get(name)
                prior = lognormal(1.0, gross) if gross else prior or lognormal(1.0, EXACT)
                layout.add(f"calibration.{name}", prior=prior)
            elif prior:
                layout.add(f"calibration.{name}", prior=inferred_part(inputs, layout, prior, m))

    def apply(self, inputs: Inputs, state: State) -> None:
        names = [f"calibration.{name}" for name in inputs.study.measurement_names]
        if any(name in state.blocks for name in names):
            state.scale(concatenate([state.value(name) if name in state.blocks else 1.0 for name in names]))

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        study, blocks = inputs.study, posterior.layout.blocks
        names = tuple(m.name for m in inputs.measured if f"calibration.{m.name}" in blocks)
        if not names:
            return []
        draws = np.stack([posterior.value(f"calibration.{name}") for name in names], axis=-1)
        if CARRIED in blocks:
            readings = carrying(inputs, posterior.layout).readings[[study.find_measurement(name) for name in names]]
            draws = draws * np.exp(posterior.value(CARRIED) @ readings.T)
        return [Quantity("calibration", "read/true", draws, {"assay": names})]

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        by_sd: dict[float, list[str]] = {}
        for measurement in inputs.measured:
            if prior := inputs.priors.distributions.get(f"calibration.{measurement.name}"):
                by_sd.setdefault(prior.log_sd, []).append(measurement.name)
        if not by_sd:
            return ["The assays were taken to be exactly calibrated."]
        sizes = "; ".join(f"{100 * sd:.3g}% for {in_words(names)}" for sd, names in by_sd.items())
        return [
            f"Assays were allowed a calibration error common to all cultures, with a standard deviation of {sizes}."
        ]
