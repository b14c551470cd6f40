"""Pirt's law: cells take up substrate at q = μ / Yₘₐₓ + m, for growth rate μ and maintenance m.

So the yield is Y = μ / q = Yₘₐₓ μ / (μ + a), where a = m Yₘₐₓ is the specific maintenance rate: the growth rate at
which the yield is halved. The term samples a, because the study's own growth rates give its scale for any organism.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from macrochem.model.distributions import Distribution, lognormal
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import rough
from macrochem.model.state import Posterior, State
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.base import Term, add_scale, population_key
from macrochem.model.terms.growth import LEVEL_SD, growth_key
from macrochem.model.terms.unaccounted import SUPPLY
from macrochem.study.chemostat import rate_series, varies_in_rate
from macrochem.study.study import Study

# With a prior of this name, each condition's yield may stray from the law.
SCATTER = "pirt_scatter"


class Pirt(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        if not varies_in_rate(study):
            return
        chemistry, rates = stoichiometry(study), rate_series(study).rates
        highest = chemistry.yields(rough(study, options).extents).max(axis=0)
        for p, used in enumerate(chemistry.substrate[np.arange(len(highest)), chemistry.anabolic]):
            # Both are nearly flat where the data lie. They are centred there so that the sampler starts close by.
            share = Distribution("logitnormal", float(np.clip(highest[p] * used, 0.001, 0.9)), LEVEL_SD)
            priors.distributions[f"max_{growth_key(study, p)}"] = share if used > 0 else lognormal(highest[p], LEVEL_SD)
            upkeep = Distribution("exponential", float(np.median(rates)))
            priors.distributions[population_key(study, "maintenance_rate", p)] = upkeep

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        if inputs.options.biomass_yield != "pirt":
            return
        study, known, series = inputs.study, inputs.priors.distributions, rate_series(inputs.study)
        shape: dict[str, Any] = {
            "labels": series.labels,
            "level": "condition",
            "dim": "series",
            "members": series.members,
        }
        scatter = add_scale(inputs, layout, SCATTER) if SCATTER in known else None
        for p in range(len(study.system.populations)):
            name, rate = growth_key(study, p), population_key(study, "maintenance_rate", p)
            layout.supplied.add(name)
            layout.add(f"max_{name}", prior=known[f"max_{name}"], **shape)
            layout.add(rate, prior=known[rate], **shape)
            if scatter:
                layout.add(population_key(study, "pirt_deviation", p), study.conditions, spread=scatter)

    def apply(self, inputs: Inputs, state: State) -> None:
        if inputs.options.biomass_yield != "pirt":
            return
        study, rates = inputs.study, rate_series(inputs.study).rates
        conditions = np.arange(len(rates))
        for p in range(len(study.system.populations)):
            name = growth_key(study, p)
            upkeep = state.by_condition(population_key(study, "maintenance_rate", p), conditions)
            value = state.by_condition(f"max_{name}", conditions) * rates / (upkeep + rates)
            if SCATTER in state.blocks:
                factor = state.value(population_key(study, "pirt_deviation", p))
                # A share strays on the scale of its odds, so that it stays below one.
                value = value * factor / (1 + value * (factor - 1) if state.blocks[f"max_{name}"].is_share else 1)
            state.values[name] = value

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        if inputs.options.biomass_yield != "pirt":
            return []
        study, chemistry, labels = inputs.study, stoichiometry(inputs.study), rate_series(inputs.study).labels
        populations = study.system.populations
        ash = posterior.value("ash")[..., None] if "ash" in posterior.layout.blocks else study.ash
        supply = posterior.value(SUPPLY)[..., None] if SUPPLY in posterior.layout.blocks else 1.0
        most, upkeep, mass = [], [], []
        for p, population in enumerate(populations):
            used = chemistry.substrate[p, chemistry.anabolic[p]]
            most.append(supply * posterior.value(f"max_{growth_key(study, p)}") / (used if used > 0 else 1.0))
            grams_per_mol = most[p] * population.biomass.molar_mass / (1 - ash)
            upkeep.append(1000 * posterior.value(population_key(study, "maintenance_rate", p)) / grams_per_mol)
            mass.append(grams_per_mol)
        coords = {"population": tuple(p.name for p in populations), "series": labels}
        coords = {dim: names for dim, names in coords.items() if len(names) > 1}
        shape = (*most[0].shape[:2], *map(len, coords.values()))
        return [
            Quantity(name, unit, np.stack(draws, axis=2).reshape(shape), coords)
            for name, unit, draws in (
                ("max_yield", "C-mol/mol", most),
                ("maintenance", "mmol/g/h", upkeep),
                ("max_yield_molar", "g/mol", mass),
            )
        ]
