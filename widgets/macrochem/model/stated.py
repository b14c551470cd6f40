"""Cell weights and OD factors that the user has stated. They turn counts and OD into grams."""

from __future__ import annotations

import numpy as np

from macrochem.model.distributions import Distribution, parse_distribution
from macrochem.study.study import Measurement, Study

STATED_SD = 0.25  # A user's prior this narrow is a measured factor, not a guess.
type Overrides = tuple[tuple[str, str], ...]  # The option `prior`, sorted so that the most specific name comes last.


def factor_key(measurement: Measurement, suffix: str = "") -> str:
    name = ("cell_weight" if measurement.kind == "cells" else "od_factor") + suffix
    return name if measurement.population is None else f"{name}.{measurement.population}"


def given_prior(overrides: Overrides, name: str) -> Distribution | None:
    texts = [text for given, text in overrides if given in (name, name.partition(".")[0])]
    return parse_distribution(name, texts[-1]) if texts else None


def stated_prior(overrides: Overrides, name: str) -> Distribution | None:
    """The user's prior for a factor, if it amounts to a measurement."""
    prior = given_prior(overrides, name)
    return prior if prior and prior.log_sd <= STATED_SD else None


def needs_unknown_factor(study: Study, overrides: Overrides) -> np.ndarray:
    """(measurement): true for counts and OD that no stated factor turns into grams."""
    return np.array([m.needs_factor and not stated_prior(overrides, factor_key(m)) for m in study.measurements])


def in_grams(study: Study, overrides: Overrides) -> np.ndarray:
    """(measurement): true for those that give the mass of the biomass without any chemistry."""
    return ~needs_unknown_factor(study, overrides) & [m.kind != "compound" for m in study.measurements]
