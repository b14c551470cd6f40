"""How far each reaction ran in each condition. The expected changes are the stoichiometry times these extents.

A population uses some substrate, builds biomass from a share of it, and splits the rest between its catabolic
reactions. The shares of all conditions scatter about one typical share. A calibration error moves every yield together,
so a prior for each yield would push against it once per condition; the prior of the typical share counts once.
That costs a pull of every yield towards the others, which is only paid where calibration can move the yields far.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from macrochem.model.algebra import Tensor, columns
from macrochem.model.distributions import Distribution, lognormal
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Action, Layout, Step
from macrochem.model.options import Options
from macrochem.model.priors import Priors
from macrochem.model.results.quantities import Quantity
from macrochem.model.rough import rough, typical_extents
from macrochem.model.state import Posterior, State
from macrochem.model.stated import in_grams
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.model.terms.base import POOLING_WORDS, Term, add_pooled, population_key
from macrochem.model.terms.calibration import calibration_sd
from macrochem.model.terms.donors import borrowed, net_extents
from macrochem.model.unused import prior_shifts
from macrochem.study.factors import factor_levels
from macrochem.study.study import Study

# Shares run from 0.002, as for an autotroph, to 0.7 in aerobic growth on sugar.
LEVEL_SD = 1.75
TYPICAL_SHARE = Distribution("logitnormal", 0.15, LEVEL_SD)
# A split is nearly flat in its log. Were it uniform, each small by-product would be evidence for little catabolism.
SPLIT_SD = 2.5
MAIN_EFFECTS = 0.85  # Of the variance between conditions.
MOST_CROSSED = 40  # Conditions; the cost grows with their square.
INFERRED_SPREAD, WIDE_SPREAD, TREND_SPREAD = lognormal(0.7, 1.0), lognormal(1.0, 0.02), lognormal(0.8, 0.6)
# How far calibration moves a yield, relative to it. Unrelated priors would bias five yields by five times its square.
HARMLESS, HARMFUL = 0.05, 0.15


def growth_key(study: Study, population: int) -> str:
    """The parameter that sets a population's yield: a share, unless biomass is built from something else."""
    chemistry = stoichiometry(study)
    from_substrate = chemistry.substrate[population, chemistry.anabolic[population]] > 0
    return population_key(study, "anabolic_share" if from_substrate else "biomass_yield", population)


def extents_per_yield(study: Study, extents: Tensor, population: int) -> Tensor:
    """(condition, reaction): the slope of the extents in the log of a yield. Catabolism gives up what growth gains."""
    chemistry = stoichiometry(study)
    used, anabolic = chemistry.substrate[population], chemistry.anabolic[population]
    is_anabolic = np.arange(len(used)) == anabolic
    if not used[anabolic]:
        return extents * is_anabolic
    given_up = extents[:, anabolic] * used[anabolic] / (extents @ (used * ~is_anabolic))
    return extents * is_anabolic - given_up[:, None] * (extents * ((used > 0) & ~is_anabolic))


def changes_per_yield(inputs: Inputs, state: State, population: int) -> Tensor:
    """(row, measurement): the slope of the expected values in the log of a yield."""
    slope = extents_per_yield(inputs.study, state.extents, population) + borrowed(inputs, state.extents, population)
    return (slope @ stoichiometry(inputs.study).matrix.T)[state.rows.condition] * state.gain


class Growth(Term):
    def priors(self, study: Study, options: Options, priors: Priors) -> None:
        known, chemistry, extents = priors.distributions, stoichiometry(study), rough(study, options).extents
        totals = extents @ chemistry.substrate.T
        for p, (used, anabolic) in enumerate(zip(chemistry.substrate, chemistry.anabolic, strict=True)):
            logs = np.log(totals[:, p])
            known[population_key(study, "substrate_used", p)] = lognormal(np.exp(logs.mean()), np.hypot(1, logs.std()))
            known[population_key(study, "yield_spread", p)] = _spread(study, options, p)
            from_medium = lognormal(typical_extents(study)[anabolic], LEVEL_SD)
            known[growth_key(study, p)] = TYPICAL_SHARE if used[anabolic] > 0 else from_medium
            main = [r for r in chemistry.catabolic(p) if used[r] > 0]
            for r in chemistry.catabolic(p):
                if r not in main:
                    mean = max(0.5, 2 * float(np.mean(extents[:, r] / totals[:, p])))
                    known[f"side_extent.{chemistry.labels[r]}"] = Distribution("exponential", mean)
                elif r != main[0]:
                    known[f"split.{chemistry.labels[r]}"] = Distribution(
                        "logitnormal", 1 / (1 + main.index(r)), SPLIT_SD
                    )

    def steps(self, study: Study, population: int) -> list[tuple[Action, str, int]]:
        """An action, its parameter and its reaction, for each step."""
        chemistry = stoichiometry(study)
        used, anabolic = chemistry.substrate[population], int(chemistry.anabolic[population])
        catabolic = chemistry.catabolic(population)
        main = [r for r in catabolic if used[r] > 0]
        return [
            (Action.TOTAL, population_key(study, "substrate_used", population), -1),
            (Action.SHARE if used[anabolic] > 0 else Action.RATIO, growth_key(study, population), anabolic),
            *((Action.SHARE, f"split.{chemistry.labels[r]}", r) for r in reversed(main[1:])),
            (Action.REST, "", main[0]),
            *((Action.RATIO, f"side_extent.{chemistry.labels[r]}", r) for r in catabolic if r not in main),
        ]

    def declare(self, inputs: Inputs, layout: Layout) -> None:
        study, pooling = inputs.study, inputs.options.biomass_yield
        for p, used in enumerate(stoichiometry(study).substrate):
            for action, name, r in self.steps(study, p):
                layout.steps.append(Step(action, name, r, 1 / used[r] if r >= 0 and used[r] > 0 else 1.0, p))
                if not name or name in (*layout.blocks, *layout.supplied):
                    continue
                if name != growth_key(study, p) or (pooling == "separate" and not inputs.priors.variant.pools_yields):
                    add_pooled(inputs, layout, name, "separate")
                    continue
                block = add_pooled(inputs, layout, name, pooling, population_key(study, "yield_spread", p))
                if block.spread and pooling == "separate":
                    layout.blocks[name] = replace(block, crossings=_crossings(study))

    def apply(self, inputs: Inputs, state: State) -> None:
        chemistry, conditions = stoichiometry(inputs.study), np.arange(len(inputs.study.conditions))
        extents, total, left, shifts = {}, 1.0, 1.0, prior_shifts(inputs)
        for step in state.layout.steps:
            value = state.by_condition(step.name, conditions) if step.name else 1.0
            if step.action == Action.SHARE and step.reaction in chemistry.anabolic:
                value = value * inputs.priors.variant.highest_share
            rest = 1 - value
            if step.name and step.reaction >= 0 and shifts[:, step.reaction].any():
                value = value * np.exp(shifts[:, step.reaction])
                if step.action == Action.SHARE:
                    value, rest = value / (value + rest), rest / (value + rest)
            match step.action:
                case Action.TOTAL:
                    total = left = value
                case Action.SHARE | Action.REST:
                    extents[step.reaction] = step.scale * left * value
                    left = left * rest
                case Action.RATIO:
                    extents[step.reaction] = step.scale * total * value
                case Action.DIRECT:
                    extents[step.reaction] = step.scale * value
        state.extents = columns([extents[r] for r in sorted(extents)], len(conditions))
        state.substrate = state.extents @ chemistry.substrate.T
        state.mean = (state.extents @ chemistry.matrix.T)[state.rows.condition]

    def report(self, inputs: Inputs, posterior: Posterior) -> list[Quantity]:
        study, chemistry, extents = inputs.study, stoichiometry(inputs.study), posterior.extents
        populations = study.system.populations

        def by_population(name: str, unit: str, draws: np.ndarray) -> Quantity:
            if len(populations) == 1:
                return Quantity(name, unit, draws[..., 0], {"condition": study.conditions})
            coords = {"population": tuple(p.name for p in populations), "condition": study.conditions}
            return Quantity(name, unit, draws.swapaxes(-1, -2), coords)

        biomass, used, net = extents[..., chemistry.anabolic], posterior.substrate, net_extents(inputs, extents)
        ash = posterior.value("ash")[..., None, None] if "ash" in posterior.layout.blocks else study.ash
        grams = biomass * [population.biomass.molar_mass for population in populations] / (1 - ash)
        substrate_mass = [
            [sum(max(-r.coefficient(s.pool), 0) * s.molar_mass for s in p.substrates) for r in chemistry.reactions]
            for p in populations
        ] * (chemistry.substrate > 0)
        molar_mass = (net @ substrate_mass.T) / (net @ chemistry.substrate.T)
        catabolic = [r for r in range(len(chemistry.reactions)) if r not in chemistry.anabolic]
        membership = chemistry.owner[catabolic, None] == np.arange(len(populations))
        reactions = {"reaction": tuple(chemistry.labels[r] for r in catabolic), "condition": study.conditions}
        found = [
            by_population("yield", "C-mol/mol", biomass / used),
            by_population("yield_mass", "g/g", grams / (used * molar_mass)),
            by_population("substrate_used", study.basis, used),
            by_population("anabolic_extent", f"C-{study.basis}", biomass),
            by_population("catabolic_extent", study.basis, extents[..., catabolic])
            if len(catabolic) == 1
            else Quantity("catabolic_extent", study.basis, extents[..., catabolic].swapaxes(-1, -2), reactions),
            by_population("catabolic_turnover", "mol/C-mol", extents[..., catabolic] @ membership / biomass),
        ]
        total = Quantity("total_biomass", f"C-{study.basis}", biomass.sum(-1), {"condition": study.conditions})
        return [*found, total] if len(populations) > 1 else found

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        pooling = inputs.options.biomass_yield
        if len(inputs.study.conditions) > 1 and not inputs.options.yield_by:
            pooled = pooling == "separate" and population_key(inputs.study, "yield_spread", 0) in layout.blocks
            yield f"The yield was inferred {POOLING_WORDS['partial' if pooled else pooling]}."


def _spread(study: Study, options: Options, population: int) -> Distribution:
    """A share is 1 − products / substrate, so errors of sd e in both assays move it by √2 e (1 − share)."""
    if options.biomass_yield == "trend":
        return TREND_SPREAD
    chemistry, first = stoichiometry(study), rough(study, options)
    used, anabolic, on = chemistry.substrate[population], chemistry.anabolic[population], first.count.any(axis=0)
    weighed = on & in_grams(study, options.prior)
    if in_row_space(chemistry.matrix[weighed], np.eye(len(used))[anabolic]):
        return WIDE_SPREAD
    # A cell weight moves the yields together too, if only counts can give them.
    if not in_row_space(chemistry.matrix[on & chemistry.linear], np.eye(len(used))[anabolic]):
        return INFERRED_SPREAD
    share = float(np.median(first.extents[:, anabolic] * used[anabolic] / (first.extents @ used)))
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
