"""Ash that the study does not state: a dry weight is the organic biomass over 1 − ash."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from macrochem.model.distributions import Distribution
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.state import State
from macrochem.model.terms.base import Term
from macrochem.model.terms.carried import inferred_part
from macrochem.study.study import Study

# Cells hold 5–10% of ash, and some weights are reported free of it. Nine tenths of this prior lie below 9%.
USUAL_ASH = Distribution("beta", 1.7, 36.0)


class Ash(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        if not (study.ash_stated or study.ash) and any(m.kind == "dry_weight" for m in study.measurements):
            priors.distributions["ash"] = USUAL_ASH

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        if prior := inputs.priors.distributions.get("ash"):
            weighed = next(m for m, x in enumerate(inputs.study.measurements) if x.kind == "dry_weight")
            layout.add("ash", prior=inferred_part(inputs, layout, prior, weighed, prior.typical * prior.log_sd))

    def apply(self, inputs: Inputs, state: State) -> None:
        if "ash" in state.blocks:
            weighed = np.array([float(m.kind == "dry_weight") for m in inputs.study.measurements])
            state.scale(1 / (1 - state.value("ash") * weighed))

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        if "ash" in layout.blocks:
            prior = inputs.priors.distributions["ash"]
            yield f"The share of ash in the dry weight was inferred, with the prior {prior}."
        elif inputs.study.ash:
            yield f"Dry weight was taken to be {inputs.study.ash:.1%} ash."
