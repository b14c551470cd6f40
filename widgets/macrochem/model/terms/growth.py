"""How far each reaction ran in each condition. The expected changes are the stoichiometry times these extents.

A population uses some substrate, builds biomass from a share of it, and splits the rest between its catabolic
reactions. The shares of all conditions scatter about one typical share. A calibration error moves every yield together,
so a prior for each yield would push against it once per condition; the prior of the typical share counts once.
That costs a pull of every yield towards the others, which is only paid where calibration can move the yields far.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from macrochem.errors import InputError
from macrochem.model.algebra import columns
from macrochem.model.distributions import Distribution, lognormal
from macrochem.model.layout import Action, Layout, Step
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import typical_extents
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.model.terms.base import Posterior, State, Term, add_pooled, population_key
from macrochem.model.terms.calibration import calibration_sd
from macrochem.model.terms.noise import first_guess
from macrochem.study.factors import factor_levels
from macrochem.study.study import Study

if TYPE_CHECKING:
    from macrochem.model.options import Options
    from macrochem.model.priors import Priors
    from macrochem.model.problem import Problem

# Shares run from 0.002, as for an autotroph, to 0.7 in aerobic growth on sugar.
LEVEL_SD = 1.75
TYPICAL_SHARE = Distribution("logitnormal", 0.15, LEVEL_SD)
MAIN_EFFECTS = 0.85  # Of the variance between conditions.
MOST_CROSSED = 40  # Conditions; the cost grows with their square.
INFERRED_SPREAD, WIDE_SPREAD, TREND_SPREAD = lognormal(0.7, 1.0), lognormal(1.25, 0.03), lognormal(0.8, 0.6)
# How far calibration moves a yield, relative to it. Unrelated priors would bias five yields by five times its square.
HARMLESS, HARMFUL = 0.05, 0.15


def growth_key(study: Study, population: int) -> str:
    """The parameter that sets a population's yield: a share, unless biomass is built from something else."""
    chemistry = stoichiometry(study)
    from_substrate = chemistry.substrate[population, chemistry.anabolic[population]] > 0
    return population_key(study, "anabolic_share" if from_substrate else "biomass_yield", population)


class Growth(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        known, chemistry = priors.distributions, stoichiometry(study)
        if options.priors == "paper":
            _check_paper(study)
            known["catabolic_substrate"] = Distribution("normal", 28.0, 0.5, lower=0.001)
            known["anabolic_substrate"] = Distribution("normal", 2.0, 0.5, lower=0.001)
            return
        rough = first_guess(study)
        totals = rough @ chemistry.substrate.T
        for p, (used, anabolic) in enumerate(zip(chemistry.substrate, chemistry.anabolic, strict=True)):
            logs = np.log(totals[:, p])
            known[population_key(study, "substrate_used", p)] = lognormal(np.exp(logs.mean()), np.hypot(1, logs.std()))
            known[population_key(study, "yield_spread", p)] = _spread(study, options, p)
            from_medium = lognormal(typical_extents(study)[anabolic], LEVEL_SD)
            known[growth_key(study, p)] = TYPICAL_SHARE if used[anabolic] > 0 else from_medium
            main = [r for r in chemistry.catabolic(p) if used[r] > 0]
            for r in chemistry.catabolic(p):
                if r not in main:
                    mean = max(0.5, 2 * float(np.mean(rough[:, r] / totals[:, p])))
                    known[f"side_extent.{chemistry.labels[r]}"] = Distribution("exponential", mean)
                elif r != main[0]:
                    # Together these make every split of the substrate between the reactions equally likely.
                    known[f"split.{chemistry.labels[r]}"] = Distribution("beta", 1.0, float(main.index(r)))

    def declare(self, problem: Problem, layout: Layout) -> None:
        study, chemistry, pooling = problem.study, stoichiometry(problem.study), problem.options.biomass_yield
        for p, (used, anabolic) in enumerate(zip(chemistry.substrate, chemistry.anabolic.tolist(), strict=True)):
            catabolic = chemistry.catabolic(p)
            main = [r for r in catabolic if used[r] > 0]
            steps = [
                (Action.TOTAL, population_key(study, "substrate_used", p), -1),
                (Action.SHARE if used[anabolic] > 0 else Action.RATIO, growth_key(study, p), anabolic),
                *((Action.SHARE, f"split.{chemistry.labels[r]}", r) for r in reversed(main[1:])),
                (Action.REST, "", main[0]),
                *((Action.RATIO, f"side_extent.{chemistry.labels[r]}", r) for r in catabolic if r not in main),
            ]
            if problem.options.priors == "paper":
                steps = [
                    (Action.DIRECT, "catabolic_substrate", main[0]),
                    (Action.DIRECT, "anabolic_substrate", anabolic),
                ]
            for action, name, r in steps:
                layout.steps.append(Step(action, name, r, 1 / used[r] if r >= 0 and used[r] > 0 else 1.0, p))
                if name == growth_key(study, p) and name not in (*layout.blocks, *layout.supplied):
                    # Saved fits of format 1 gave each yield a prior of its own.
                    unrelated = pooling == "separate" and problem.priors.format == 1
                    spread = "" if unrelated else population_key(study, "yield_spread", p)
                    block = add_pooled(problem, layout, name, pooling, spread)
                    if block.spread and pooling == "separate":
                        layout.blocks[name] = replace(block, crossings=_crossings(study))
                elif name and name not in (*layout.blocks, *layout.supplied):
                    add_pooled(problem, layout, name, "separate")

    def apply(self, problem: Problem, state: State) -> None:
        conditions = np.arange(len(problem.study.conditions))
        extents, total, left = {}, 1.0, 1.0
        for step in problem.layout.steps:
            value = state.by_condition(step.name, conditions) if step.name else 1.0
            match step.action:
                case Action.TOTAL:
                    total = left = value
                case Action.SHARE | Action.REST:
                    extents[step.reaction] = step.scale * left * value
                    left = left * (1 - value)
                case Action.RATIO:
                    extents[step.reaction] = step.scale * total * value
                case Action.DIRECT:
                    extents[step.reaction] = step.scale * value
        state.extents = columns([extents[r] for r in sorted(extents)], len(conditions))
        state.mean = (state.extents @ stoichiometry(problem.study).matrix.T)[state.rows.condition]

    def report(self, problem: Problem, posterior: Posterior) -> list[Quantity]:
        study, chemistry, extents = problem.study, stoichiometry(problem.study), posterior.extents
        populations = study.system.populations

        def by_population(name: str, unit: str, draws: np.ndarray) -> Quantity:
            if len(populations) == 1:
                return Quantity(name, unit, draws[..., 0], {"condition": study.conditions})
            coords = {"population": tuple(p.name for p in populations), "condition": study.conditions}
            return Quantity(name, unit, draws.swapaxes(-1, -2), coords)

        biomass, used = extents[..., chemistry.anabolic], extents @ chemistry.substrate.T
        ash = posterior.value("ash")[..., None, None] if "ash" in problem.layout.blocks else study.ash
        grams = biomass * [population.biomass.molar_mass for population in populations] / (1 - ash)
        substrate_mass = [
            [sum(max(-r.coefficient(s.pool), 0) * s.molar_mass for s in p.substrates) for r in chemistry.reactions]
            for p in populations
        ] * (chemistry.substrate > 0)
        catabolic = [r for r in range(len(chemistry.reactions)) if r not in chemistry.anabolic]
        membership = chemistry.owner[catabolic, None] == np.arange(len(populations))
        reactions = {"reaction": tuple(chemistry.labels[r] for r in catabolic), "condition": study.conditions}
        found = [
            by_population("yield", "C-mol/mol", biomass / used),
            by_population("yield_mass", "g/g", grams / (extents @ substrate_mass.T)),
            by_population("substrate_used", study.basis, used),
            by_population("anabolic_extent", f"C-{study.basis}", biomass),
            by_population("catabolic_extent", study.basis, extents[..., catabolic])
            if len(catabolic) == 1
            else Quantity("catabolic_extent", study.basis, extents[..., catabolic].swapaxes(-1, -2), reactions),
            by_population("catabolic_turnover", "mol/C-mol", extents[..., catabolic] @ membership / biomass),
        ]
        total = Quantity("total_biomass", f"C-{study.basis}", biomass.sum(-1), {"condition": study.conditions})
        return [*found, total] if len(populations) > 1 else found


def biomass_as_read(problem: Problem, posterior: Posterior) -> np.ndarray:
    """(..., condition, population), before any calibration is carried to it."""
    made = []
    for p, anabolic in enumerate(stoichiometry(problem.study).anabolic):
        total, growth = (
            step for step in problem.layout.steps if step.population == p and step.reaction in (-1, anabolic)
        )
        made.append(growth.scale * posterior.value(total.name) * posterior.value(growth.name))
    return np.stack(made, axis=-1)


def _spread(study: Study, options: Options, population: int) -> Distribution:
    """A share is 1 − products / substrate, so errors of sd e in both assays move it by √2 e (1 − share)."""
    if options.biomass_yield == "trend":
        return TREND_SPREAD
    chemistry, rough = stoichiometry(study), first_guess(study)
    used, anabolic = chemistry.substrate[population], chemistry.anabolic[population]
    # A cell weight moves the yields together too, if only counts can give them.
    on = chemistry.linear & ~np.isin(study.measurement_names, options.drop)
    if not in_row_space(chemistry.matrix[on], np.eye(len(used))[anabolic]):
        return INFERRED_SPREAD
    share = float(np.median(rough[:, anabolic] * used[anabolic] / (rough @ used)))
    errors = [calibration_sd(m, options.calibration) for m in study.measurements if m.kind == "compound"]
    # Biomass that is not built from the substrate is no remainder of it.
    moved = 2**0.5 * max(errors, default=0.0) * (1 - share) / share if share else 0.0
    ends = np.log([(prior.a, prior.b) for prior in (WIDE_SPREAD, INFERRED_SPREAD)])
    return lognormal(*(float(np.exp(np.interp(moved, [HARMLESS, HARMFUL], end))) for end in ends.T))


def _crossings(study: Study) -> np.ndarray | None:
    """Conditions that share a level of a factor resemble each other, so a strain's effect is not pooled away.

    Either one factor makes most of the differences, or all do.
    """
    levels = [np.array(list(own.values())) for own in factor_levels(study).values()]
    shared = [own[:, None] == own for own in levels if 1 < len(set(own)) < len(own) <= MOST_CROSSED]
    if not shared:
        return None
    accounts = [*shared, np.mean(shared, axis=0)] if len(shared) > 1 else shared
    return MAIN_EFFECTS * np.array(accounts, dtype=float) + (1 - MAIN_EFFECTS) * np.eye(len(study.conditions))


def _check_paper(study: Study) -> None:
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
