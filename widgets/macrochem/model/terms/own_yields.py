"""Each culture has a yield of its own, normal about that of its condition.

A culture with a higher yield has more biomass and less of every catabolic product, from the same substrate. That is one
direction in its measurements, which `likelihood` integrates out. Without it, measuring a culture in several ways would
count as having several cultures.
"""

from __future__ import annotations

from collections.abc import Iterable

from macrochem.model.distributions import lognormal
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import rough
from macrochem.model.state import Direction, Posterior, State
from macrochem.model.terms.base import Term, add_scale, report_scale
from macrochem.model.terms.growth import changes_per_yield
from macrochem.study.study import Study

NAME = "yield_variation"
USUAL = lognormal(0.06, 1.0)
STATED_SD = 0.5  # Of the log of a variation that the user states.


class OwnYields(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        if options.likelihood != "normal":
            return
        if options.yield_variation:
            priors.distributions[NAME] = lognormal(options.yield_variation, STATED_SD)
        elif options.yield_variation is None and rough(study, options).count.max() > 1:
            priors.distributions[NAME] = USUAL

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        if NAME in inputs.priors.distributions:
            add_scale(inputs, layout, NAME)

    def apply(self, inputs: Inputs, state: State) -> None:
        for population in range(len(inputs.study.system.populations)) if NAME in state.blocks else ():
            state.directions.append(Direction(NAME, changes_per_yield(inputs, state, population)))

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        return report_scale(posterior, NAME)

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        if NAME in layout.blocks:
            yield "Each culture had its own yield, scattered about that of its condition by an inferred amount."
        elif inputs.rough.count.max() > 1:
            yield "Replicates were taken to have the same yield."
