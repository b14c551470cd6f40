"""The model of Paiva and Pilloni as they wrote it, with their priors for growth on 30 mM lactate."""

from __future__ import annotations

import math

from macrochem.errors import InputError
from macrochem.model.distributions import Distribution, lognormal
from macrochem.model.layout import Action
from macrochem.model.options import Options
from macrochem.model.priors import Noise, Priors
from macrochem.model.rough import Rough
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.factors import Factors
from macrochem.model.terms.growth import Growth
from macrochem.model.terms.noise import AssayNoise
from macrochem.study.study import Study


class PaperGrowth(Growth):
    """The parameters are the lactate that each of the two reactions takes."""

    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        _check_study(study)
        priors.distributions["catabolic_substrate"] = Distribution("normal", 28.0, 0.5, lower=0.001)
        priors.distributions["anabolic_substrate"] = Distribution("normal", 2.0, 0.5, lower=0.001)

    def steps(self, study: Study, population: int) -> list[tuple[Action, str, int]]:
        return [(Action.DIRECT, "catabolic_substrate", 0), (Action.DIRECT, "anabolic_substrate", 1)]


class PaperFactors(Factors):
    def prior(self, study: Study, options: Options, m: int) -> Distribution:
        """The paper's bounds on cell weight lie 8 sd out and are left off."""
        return lognormal(1.8e-13 * math.exp(0.09), 0.3)


class PaperNoise(AssayNoise):
    def infer(self, study: Study, first: Rough, m: int, priors: Priors) -> None:
        measurement, size = study.measurements[m], float(first.sizes[m])
        priors.noise[measurement.name] = Noise(size, 1e-6 * size)
        # The paper counts cells per 3 mL vial.
        mean = 1e8 / 0.003 / measurement.to_basis if measurement.kind == "cells" else 0.1
        priors.distributions[f"noise.{measurement.name}"] = Distribution("exponential", mean)


def _check_study(study: Study) -> None:
    chemistry = stoichiometry(study)
    lactate = [species.name for species in study.system.populations[0].substrates] == ["lactate"]
    if not lactate or len(chemistry.reactions) != 2 or study.basis != "mM" or not chemistry.substrate.all():
        raise InputError(
            'priors "paper" are for one population growing on 30 mM lactate by one catabolic reaction. '
            'Use priors "auto" for this study.'
        )
    for measurement in study.measurements:
        if measurement.kind not in ("compound", "cells"):
            raise InputError(
                f'priors "paper" say nothing about "{measurement.name}". Use priors "auto" for this study.'
            )
