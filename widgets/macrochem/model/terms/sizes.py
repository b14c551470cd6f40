"""Replicates grow to different extents: a culture's changes are its condition's times its own size.

With normal noise, a normal size of mean 1 is integrated out in `likelihood`, which costs one parameter however many
cultures there are. Student's t allows no such integral, so there each culture has a log-normal size as a parameter.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from macrochem.model.distributions import lognormal
from macrochem.model.layout import Layout
from macrochem.model.results.quantities import Quantity
from macrochem.model.scatter import scatter
from macrochem.model.terms.base import Posterior, State, Term
from macrochem.study.study import Study

if TYPE_CHECKING:
    from macrochem.model.options import Options
    from macrochem.model.priors import Priors
    from macrochem.model.problem import Problem


class Sizes(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        # Cultures that exhaust their substrate agree to a part in a thousand; others differ by a third.
        priors.distributions["culture_spread"] = lognormal(0.01, 2.0)
        priors.even = scatter(study).even

    def declare(self, problem: Problem, layout: Layout) -> None:
        study, options = problem.study, problem.options
        usual = options.priors != "paper" and options.likelihood == "normal" and study.replicates > 1
        # Where the cultures plainly grew alike, sizes would only stand in for the noise of the most precise assay.
        usual = usual and not problem.priors.even
        if options.extents == "culture" or (options.extents == "auto" and usual):
            spread = layout.add("culture_spread", prior=problem.priors.distributions["culture_spread"], is_scale=True)
            if options.likelihood == "robust" or problem.priors.format == 1:
                layout.add("culture_size", study.cultures, dim="culture", spread=spread)

    def apply(self, problem: Problem, state: State) -> None:
        if "culture_size" in state.blocks:
            state.mean = state.mean * state.value("culture_size")[state.rows.culture][:, None]
        elif "culture_spread" in state.blocks:
            state.size_sd = state.value("culture_spread")

    def report(self, problem: Problem, posterior: Posterior) -> list[Quantity]:
        if "culture_spread" not in problem.layout.blocks:
            return []
        return [Quantity("culture_spread", "sd of log", posterior.value("culture_spread"), {})]
