"""Yields that differ by only one of several factors: conditions with the same level of it have the same yield."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.terms.base import Term, add_scale, population_key
from macrochem.model.terms.growth import growth_key
from macrochem.study.factors import find_factor, in_order


class Tied(Term):
    def declare(self, inputs: Inputs, layout: Layout) -> None:
        study, known = inputs.study, inputs.priors.distributions
        if inputs.options.yield_by is None:
            return
        level_of = find_factor(study, inputs.options.yield_by, "yield_by")[1]
        levels = in_order(level_of.values())
        members = np.array([levels.index(level_of[label]) for label in study.conditions])
        for p in range(len(study.system.populations)):
            name, spread = growth_key(study, p), population_key(study, "yield_spread", p)
            # The levels are pooled as conditions otherwise are, so that a comparison of the two is fair.
            centre = layout.add(f"typical_{name}", prior=known[name])
            scale = add_scale(inputs, layout, spread)
            layout.add(name, levels, "condition", dim="yield_level", members=members, centre=centre, spread=scale)

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        if inputs.options.yield_by:
            yield f"The yield was inferred as one value for each {inputs.options.yield_by}."
