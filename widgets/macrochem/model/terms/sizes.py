"""Replicates grow to different extents: a culture's changes are its condition's times its own size.

With normal noise, a normal size of mean 1 is integrated out in `likelihood`, which costs one parameter however many
cultures there are. Student's t allows no such integral, so there each culture has a log-normal size as a parameter.
"""

from __future__ import annotations

from collections.abc import Iterable

from macrochem.model.distributions import lognormal
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.state import Direction, Posterior, State
from macrochem.model.terms.base import Term, add_scale, report_scale
from macrochem.study.study import Study

SIZE, SPREAD = "culture_size", "culture_spread"


class Sizes(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        # Cultures that exhaust their substrate agree to a part in a thousand; others differ by a third.
        priors.distributions[SPREAD] = lognormal(0.01, 2.0)

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        if inputs.priors.variant.sizes != "none":
            spread = add_scale(inputs, layout, SPREAD)
            if inputs.priors.variant.sizes == "sampled":
                layout.add(SIZE, inputs.study.cultures, "culture", spread=spread)

    def apply(self, inputs: Inputs, state: State) -> None:
        if SIZE in state.blocks:
            state.scale(state.by_row(SIZE)[:, None])
        elif SPREAD in state.blocks:
            state.directions.append(Direction(SPREAD, state.mean))

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        return report_scale(posterior, SPREAD)

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        if SPREAD in layout.blocks:
            yield "Replicates were allowed to differ in how much they grew."
