"""Cell weight and the OD factor: a count or an OD is the biomass over its factor."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from macrochem.model.algebra import columns
from macrochem.model.distributions import Distribution, lognormal
from macrochem.model.layout import Block, Layout
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import summarise, typical_extents
from macrochem.model.scatter import scatter
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.base import Posterior, State, Term, add_pooled
from macrochem.model.terms.calibration import inferred_part
from macrochem.model.terms.growth import biomass_as_read
from macrochem.model.terms.noise import first_guess
from macrochem.study.study import Measurement, Study

if TYPE_CHECKING:
    from macrochem.model.options import Options
    from macrochem.model.priors import Priors
    from macrochem.model.problem import Problem

STATED_SD = 0.25  # A user's prior this narrow is a measured factor, not a guess.
# Even unrelated weights share a level, or their priors would together fix the yield that they were centred on.
UNRELATED_SPREAD = 1.0


def factor_key(measurement: Measurement, suffix: str = "") -> str:
    name = ("cell_weight" if measurement.kind == "cells" else "od_factor") + suffix
    return name if measurement.population is None else f"{name}.{measurement.population}"


def is_given(options: Options, name: str) -> bool:
    return any(given in (name, name.partition(".")[0]) for given, _ in options.prior)


def stated_prior(problem: Problem, name: str) -> Distribution | None:
    """The user's prior for a factor, if it amounts to a measurement."""
    prior = problem.priors.distributions[name]
    return prior if is_given(problem.options, name) and prior.log_sd <= STATED_SD else None


def is_stated(problem: Problem, block: Block) -> bool:
    return stated_prior(problem, block.name) is not None


class Factors(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        for m, measurement in enumerate(study.measurements):
            if measurement.needs_factor:
                # The paper's bounds on cell weight lie 8 sd out and are left off.
                paper = lognormal(1.8e-13 * math.exp(0.09), 0.3)
                priors.distributions[factor_key(measurement)] = paper if options.priors == "paper" else _weak(study, m)
                # A prior that peaks at zero pools a few conditions too eagerly, and its intervals cover too little.
                priors.distributions[factor_key(measurement, "_spread")] = Distribution("gamma", 2.0, 0.125)

    def declare(self, problem: Problem, layout: Layout) -> None:
        options = problem.options
        for m, measurement in enumerate(problem.study.measurements):
            if measurement.needs_factor:
                name, spread = factor_key(measurement), factor_key(measurement, "_spread")
                own_priors = options.priors == "paper" or problem.priors.format == 1 or is_given(options, name)
                unrelated = "" if own_priors else UNRELATED_SPREAD
                if name not in layout.blocks:
                    # A stated factor that all conditions share calibrates its measurement.
                    stated = stated_prior(problem, name) if options.cell_weight != "separate" else None
                    prior = stated and inferred_part(problem, layout, stated, m)
                    add_pooled(
                        problem,
                        layout,
                        name,
                        options.cell_weight,
                        unrelated if options.cell_weight == "separate" else spread,
                        prior,
                    )
                layout.factors[m] = layout.blocks[name]

    def apply(self, problem: Problem, state: State) -> None:
        if factors := problem.layout.factors:
            inverses = [
                1 / state.by_condition(factors[m].name, state.rows.condition) if m in factors else 1.0
                for m in range(len(problem.study.measurements))
            ]
            state.mean = state.mean * columns(inverses, len(state.rows))

    def report(self, problem: Problem, posterior: Posterior) -> list[Quantity]:
        study, chemistry, extents = problem.study, stoichiometry(problem.study), posterior.extents
        parts: dict[tuple[str, str], dict[str | None, np.ndarray]] = {}
        for m, block in problem.layout.factors.items():
            measurement = study.measurements[m]
            if not problem.mask[:, m].any():
                continue
            factor = posterior.value(block.name)
            if problem.layout.carried:
                # The count stays as it was read, so the factor follows the biomass.
                moved = (
                    extents
                    @ chemistry.matrix[m]
                    / (biomass_as_read(problem, posterior) @ chemistry.matrix[m, chemistry.anabolic])
                )
                factor = factor * (moved if block.labels else moved.mean(axis=-1))
            name, unit = ("cell_weight", "g") if measurement.kind == "cells" else ("od_factor", "g/L")
            own = {(name, unit): factor}
            if isinstance(block.spread, Block):
                own[f"{name}_spread", "sd of log"] = posterior.value(block.spread.name)
            owners = chemistry.owner[np.flatnonzero(chemistry.matrix[m])]
            if measurement.kind == "cells" and len(owners) == 1:
                cells = extents @ chemistry.matrix[m] * measurement.to_basis / np.atleast_3d(factor)
                own["cell_yield", "cells/mmol"] = cells / (extents @ chemistry.substrate[owners[0]])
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


def _weak(study: Study, m: int) -> Distribution:
    chemistry, rough, replicates = stoichiometry(study), first_guess(study), scatter(study)
    cells = summarise(study, replicates.sound)
    seen = cells.count[:, m] > 0 if cells.count[:, m].any() else np.ones(len(rough), dtype=bool)
    # Biomass is a small difference of large changes, so its rough value is kept within plausible bounds.
    plausible = (rough @ chemistry.substrate.T)[:, chemistry.owner] * typical_extents(study)
    biomass = np.maximum(rough[seen].mean(axis=0), 0.1 * plausible[seen].mean(axis=0)) @ chemistry.matrix[m]
    return lognormal(biomass / (np.abs(cells.mean[seen, m]).mean() or replicates.typical[m]), 2.0)
