"""What a term of the model is."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from macrochem.model.distributions import Distribution
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Block, Layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.state import Posterior, State
from macrochem.model.trend import trend_correlations
from macrochem.study.study import Study

POOLING_WORDS = {
    "shared": "as one value for all conditions",
    "separate": "for each condition separately",
    "partial": "for each condition, partially pooled about a common level",
    "trend": "as a smooth curve over the conditions (a Gaussian process)",
    "pirt": "as following Pirt's law",
}


class Term:
    """One assumption about cultures or assays. Each method is optional, and terms act in the order of `TERMS`."""

    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        """Put the term's default priors in `priors`. They must not depend on values that are switched off."""

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        """Add the term's parameters to `layout`."""

    def apply(self, inputs: Inputs, state: State) -> None:
        """Change `state`, in `algebra`. This one expression is both the PyMC model and the fast density."""

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        """What a fit shows of the term."""
        return []

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        """What the methods of a paper should say of the term, if it is in use."""
        return []


def add_scale(inputs: Inputs, layout: Layout, name: str) -> Block:
    """An sd, with the prior of its name."""
    return layout.add(name, prior=inputs.priors.distributions[name], is_scale=True)


def report_scale(posterior: Posterior, name: str) -> list[Quantity]:
    return [Quantity(name, "sd of log", posterior.value(name), {})] if name in posterior.layout.blocks else []


def add_pooled(
    inputs: Inputs,
    layout: Layout,
    name: str,
    pooling: str,
    spread: str | float = "",
    prior: Distribution | None = None,
) -> Block:
    """A parameter by condition: "shared", "separate", or with a `spread` about a typical value or along a "trend"."""
    study, prior = inputs.study, prior or inputs.priors.distributions[name]
    # With one condition there is nothing to pool, and a spread would only blur the prior.
    if pooling == "shared" or not spread or len(study.conditions) == 1:
        return layout.add(name, study.conditions if pooling == "separate" else None, prior=prior)
    return layout.add(
        name,
        study.conditions,
        centre=layout.add(f"typical_{name}", prior=prior),
        spread=add_scale(inputs, layout, spread) if isinstance(spread, str) else spread,
        correlations=trend_correlations(study, study.condition_values) if pooling == "trend" else None,
    )


def population_key(study: Study, name: str, population: int) -> str:
    populations = study.system.populations
    return name if len(populations) == 1 else f"{name}.{populations[population].name}"


def substrate_assays(study: Study) -> np.ndarray:
    """(measurement): true for the named substrates of a pure culture whose reactions are balanced."""
    (population, *others), balanced = study.system.populations, study.system.is_balanced
    pools = {species.pool for species in population.substrates if balanced and not others}
    return np.array([measurement.pool in pools for measurement in study.measurements])


def in_words(names: Iterable[str]) -> str:
    *others, last = (name.replace("_", " ") for name in names)
    return f"{', '.join(others)} and {last}" if others else last
