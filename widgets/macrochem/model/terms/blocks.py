"""Cultures of one day, batch or plate share a factor on their yields, which cancels when conditions are compared.

The measurements show only how the blocks differ from their own average, so `Blocks` gives the likelihood just that.
Whether these blocks were all high or low stays unknown. `TypicalBlock` takes that doubt into the results, which are
therefore those of a typical block.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from macrochem.model.algebra import Tensor, exp, log
from macrochem.model.distributions import lognormal
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.state import Posterior, State
from macrochem.model.terms.base import Term, add_scale, report_scale
from macrochem.model.terms.carried import kept_positive
from macrochem.model.terms.growth import changes_per_yield, extents_per_yield
from macrochem.study.factors import find_blocks, in_order
from macrochem.study.study import Study

EFFECT, SPREAD = "block_effect", "block_spread"
USUAL = lognormal(0.08, 0.8)


class Blocks(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        if options.block:
            priors.distributions[SPREAD] = USUAL

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        if SPREAD in inputs.priors.distributions:
            own = find_blocks(inputs.study, inputs.options.block)[1]
            position = {label: number for number, label in enumerate(in_order(own))}
            members, spread = np.array([position[label] for label in own]), add_scale(inputs, layout, SPREAD)
            layout.add(EFFECT, list(position), "block", dim="block", members=members, spread=spread)

    def apply(self, inputs: Inputs, state: State) -> None:
        if EFFECT in state.blocks:
            rise = (state.by_row(EFFECT) / _average(state) - 1)[:, None]
            for population in range(len(inputs.study.system.populations)):
                state.mean = state.mean + rise * changes_per_yield(inputs, state, population)

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        return report_scale(posterior, SPREAD)

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        if EFFECT in layout.blocks:
            yield f"Cultures with the same {inputs.options.block} shared a random effect on their yields."


class TypicalBlock(Term):
    def apply(self, inputs: Inputs, state: State) -> None:
        if EFFECT in state.blocks:
            populations = range(len(inputs.study.system.populations))
            slope = sum(extents_per_yield(inputs.study, state.extents, population) for population in populations)
            moved = state.extents + (1 / _average(state) - 1) * slope
            state.extents = kept_positive(moved, state.extents)


def _average(state: State) -> Tensor:
    """The geometric mean of the blocks' factors."""
    return exp(log(state.value(EFFECT)).sum() / state.blocks[EFFECT].size)
