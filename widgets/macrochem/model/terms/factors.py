"""Cell weight and the OD factor: a count or an OD is the biomass over its factor."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from macrochem.model.algebra import columns
from macrochem.model.distributions import Distribution, lognormal
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Block, Layout
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import rough, typical_extents
from macrochem.model.state import Posterior, State
from macrochem.model.stated import factor_key, given_prior, needs_unknown_factor, stated_prior
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.base import POOLING_WORDS, Term, add_pooled
from macrochem.model.terms.carried import inferred_part
from macrochem.study.study import Measurement, Study

# Even unrelated weights share a level, or their priors would together fix the yield that they were centred on.
UNRELATED_SPREAD = 1.0
# A prior that peaks at zero pools a few conditions too eagerly, and its intervals cover too little.
SPREAD = Distribution("gamma", 2.0, 0.125)
USUAL = {"cells": 3e-13, "od": 0.4}  # In g and g/L, for a measurement that is switched off.
TITLES = {"cells": "Cell weight", "od": "Biomass per unit of optical density"}


def is_stated(inputs: Inputs, block: Block) -> bool:
    return stated_prior(inputs.options.prior, block.name) is not None


class Factors(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        for m, measurement in enumerate(study.measurements):
            if measurement.needs_factor:
                priors.distributions[factor_key(measurement)] = self.prior(study, options, m)
                priors.distributions[factor_key(measurement, "_spread")] = SPREAD

    def prior(self, study: Study, options: Options, m: int) -> Distribution:
        """Weak, about the rough biomass over the reading."""
        chemistry, first = stoichiometry(study), rough(study, options)
        seen = first.count[:, m] > 0
        if not seen.any():
            return lognormal(USUAL[study.measurements[m].kind], 2.0)
        # Biomass is a small difference of large changes, so its rough value is kept within plausible bounds.
        plausible = (first.extents @ chemistry.substrate.T)[:, chemistry.owner] * typical_extents(study)
        biomass = np.maximum(first.extents[seen].mean(axis=0), 0.1 * plausible[seen].mean(axis=0)) @ chemistry.matrix[m]
        return lognormal(biomass / (np.abs(first.median[seen, m]).mean() or first.sizes[m]), 2.0)

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        for m, measurement in enumerate(inputs.study.measurements):
            if not measurement.needs_factor:
                continue
            name, pooling = factor_key(measurement), _pooling(inputs, measurement)
            if name in layout.blocks:
                pass
            elif pooling == "separate":
                pooled = inputs.priors.variant.pools_factors and not given_prior(inputs.options.prior, name)
                add_pooled(inputs, layout, name, pooling, UNRELATED_SPREAD if pooled else "")
            else:
                # A stated factor that all conditions share calibrates its measurement.
                stated = stated_prior(inputs.options.prior, name) and inputs.priors.distributions[name]
                prior = stated and inferred_part(inputs, layout, stated, m)
                add_pooled(inputs, layout, name, pooling, factor_key(measurement, "_spread"), prior)
            layout.factors[m] = layout.blocks[name]

    def apply(self, inputs: Inputs, state: State) -> None:
        if factors := state.layout.factors:
            state.factors = {block.name: state.value(block.name) for block in factors.values()}
            inverses = [
                1 / state.by_condition(factors[m].name, state.rows.condition) if m in factors else 1.0
                for m in range(len(inputs.study.measurements))
            ]
            state.scale(columns(inverses, len(state.rows)))

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        study, chemistry = inputs.study, stoichiometry(inputs.study)
        parts: dict[tuple[str, str], dict[str | None, np.ndarray]] = {}
        for m, block in posterior.layout.factors.items():
            measurement, factor = study.measurements[m], posterior.factors[block.name]
            if not inputs.mask[:, m].any():
                continue
            name, unit = ("cell_weight", "g") if measurement.kind == "cells" else ("od_factor", "g/L")
            own = {(name, unit): factor if block.labels else factor[..., 0]}
            if isinstance(block.spread, Block):
                own[f"{name}_spread", "sd of log"] = posterior.value(block.spread.name)
            owners = chemistry.owner[np.flatnonzero(chemistry.matrix[m])]
            if measurement.kind == "cells" and len(owners) == 1:
                cells = posterior.extents @ chemistry.matrix[m] * measurement.to_basis / factor
                own["cell_yield", "cells/mmol"] = cells / posterior.substrate[..., owners[0]]
            for key, draws in own.items():
                parts.setdefault(key, {})[measurement.population] = draws

        found = []
        for (name, unit), by_owner in parts.items():
            draws = np.stack(list(by_owner.values()), axis=2)
            coords = {"condition": study.conditions} if draws.ndim == 4 else {}
            if len(study.system.populations) == 1:
                found.append(Quantity(name, unit, draws[:, :, 0], coords))
            else:
                # Not every population need be counted, so these have a dimension of their own.
                labels = tuple(owner or "total" for owner in by_owner)
                found.append(Quantity(name, unit, draws, {f"{name}_population": labels, **coords}))
        return found

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        sentences = []
        for measurement in (measurement for measurement in inputs.measured if measurement.needs_factor):
            how = f" {POOLING_WORDS[_pooling(inputs, measurement)]}" * (len(inputs.study.conditions) > 1)
            if stated := stated_prior(inputs.options.prior, factor_key(measurement)):
                unit = "g" if measurement.kind == "cells" else "g/L"
                how += f", from the stated {stated.typical:.3g} {unit} ± {stated.log_sd:.0%}"
            sentences.append(f"{TITLES[measurement.kind]} was inferred{how}.")
        return dict.fromkeys(sentences)


def _pooling(inputs: Inputs, measurement: Measurement) -> str:
    """The option is about the unknown factors. Only if all are stated can it ask for those to vary."""
    overrides = inputs.options.prior
    held = stated_prior(overrides, factor_key(measurement)) and needs_unknown_factor(inputs.study, overrides).any()
    return "shared" if held and inputs.priors.variant.holds_stated_factors else inputs.options.cell_weight
