"""Which estimates come from the data, which the data only bound, and which only repeat the prior.

A quantity that the measurements determine in `structure` may still be measured so weakly that the prior decides it.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from macrochem.analysis.checks.structure import determined
from macrochem.analysis.words import assay, listing, where
from macrochem.model.kinetics.growth import without_growth
from macrochem.model.layout import Action
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Check, Remedy
from macrochem.model.results.quantities import Estimate
from macrochem.model.state import natural
from macrochem.model.stated import STATED_SD
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.model.terms.factors import is_stated
from macrochem.study.study import Measurement

MOST_OF_PRIOR_SD = 0.7  # Beyond this the prior supplies over half of the precision.
# The weak prior is centred far from many real yields, so even a modest pull biases them. The paper's is meant to pull.
MOST_PRIOR_PULL = {"auto": 0.2, "paper": 0.5}
WIDEST_INTERVAL = 8.0  # The ratio of its ends. Beyond this the data cannot tell a yield from none.
FROM_BIOMASS = ("yield", "yield_mass", "anabolic_extent", "catabolic_turnover")
FACTORS = ("cell_weight", "od_factor")
TITLES = {"yield": "yield", "cell_weight": "cell weight", "od_factor": "biomass per OD unit"}

_FACTOR_KEYS = {"od": "od_factor", "cells": "known_cell_weight"}

type Place = tuple[str | None, str | None]  # Population and condition.
type Sides = tuple[bool, bool]  # Whether the data bound it from below, and from above.


def measures_mass(problem: Problem, measurement: Measurement) -> bool:
    """Whether this gives biomass without the chemistry: by weighing, or through a factor that the user stated."""
    block = problem.layout.factors.get(problem.study.measurements.index(measurement))
    # An extension may weigh the cells, or measure the biomass in some way of its own.
    wanted = {"yield", "anabolic_extent", *([block.name.partition(".")[0]] if block else [])}
    extended = any(quantity in wanted for quantity, *_ in problem.extension.determined)
    return measurement.kind == "dry_weight" or extended or (block is not None and is_stated(problem, block))


def mark(
    problem: Problem, estimates: list[Estimate], parameters: np.ndarray, yields: np.ndarray, extents: np.ndarray
) -> list[Estimate]:
    """Set `identified` and the bounds, from draws of the `parameters` and `yields` and from the mean `extents`."""
    structure, weak = determined(problem, extents), _weak_yields(problem, estimates, parameters, yields)
    blocks, marked = problem.layout.factors.values(), []
    still = without_growth(problem.study, problem.mask)
    for estimate in estimates:
        owner = estimate.population
        if estimate.quantity == "catabolic_extent" and estimate.index != estimate.condition:
            owner = estimate.index.removesuffix(f":{estimate.condition}")
        conditions = problem.study.conditions if estimate.condition is None else (estimate.condition,)
        quantity = estimate.quantity.removesuffix("_spread")
        found = any(structure.get((quantity, owner, condition), True) for condition in conditions)
        # With no reaction there is no catabolism to speak of, only the compounds' changes.
        found &= problem.study.system.is_balanced or not quantity.startswith("catabolic")
        sides = [weak.get((owner, estimate.condition))] if quantity in FROM_BIOMASS else [None]
        if quantity in FACTORS and not any(is_stated(problem, b) for b in blocks if b.name.startswith(quantity)):
            sides = [weak.get((owner, condition)) for condition in problem.study.conditions]
        if problem.extension.determines(estimate.quantity, owner, estimate.condition):
            marked.append(estimate)
        elif found and all(sides) and estimate.quantity in (*FROM_BIOMASS[:3], *FACTORS):
            low, high = np.any(np.array(sides), axis=0)
            low &= estimate.condition not in still  # Only the prior keeps a yield with no growth above zero.
            bounds = {"lower_bound": estimate.q05 if low else None, "upper_bound": estimate.q95 if high else None}
            marked.append(replace(estimate, identified=False, **bounds))  # type: ignore[arg-type]
        else:
            marked.append(
                replace(estimate, identified=found and not all(sides) and not _repeats_prior(problem, estimate))
            )
    return marked


def withhold(estimate: Estimate) -> Estimate:
    return replace(estimate, identified=False, lower_bound=None, upper_bound=None)


def _weak_yields(
    problem: Problem, estimates: list[Estimate], parameters: np.ndarray, drawn: np.ndarray
) -> dict[Place, Sides]:
    """A yield is weak if its interval is very wide, or if a shift in its prior would pass into it."""
    study, chemistry, draws = problem.study, stoichiometry(problem.study), parameters.reshape(-1, parameters.shape[-1])
    yields = {(e.population, e.condition): e for e in estimates if e.quantity == "yield"}
    weak: dict[Place, Sides] = {}
    for step in (step for step in problem.layout.steps if step.reaction in chemistry.anabolic):
        block = problem.layout.blocks.get(step.name)
        if block is None or (prior := block.root.prior) is None:
            continue
        owner = study.system.populations[step.population].name if len(study.system.populations) > 1 else None
        # Counts tie the conditions together, so their own priors pull as one and make a weak answer look precise.
        push = -prior.slope(draws[:, block.root.positions]).sum(axis=1)
        own = np.log(drawn.reshape(len(draws), -1, len(study.conditions))[:, step.population])
        pulls = (push - push.mean()) @ own / len(draws)
        # A bound is the data's own if it lies well inside where the prior would put it.
        floor, ceiling = natural(block, prior.start + np.array([-1.0, 0.75]) * prior.log_sd) * step.scale
        for condition, pull, spread in zip(study.conditions, pulls, own.std(axis=0), strict=True):
            estimate = yields[owner, condition]
            vague = estimate.q95 > WIDEST_INTERVAL * estimate.q05
            if step.action == Action.DIRECT:
                used = next(e.mean for e in estimates if (e.quantity, e.condition) == ("substrate_used", condition))
                if pull > MOST_PRIOR_PULL["paper"] or estimate.sd * used > MOST_OF_PRIOR_SD * step.scale * prior.b:
                    weak[owner, condition] = (False, False)
            elif vague or pull > MOST_PRIOR_PULL["auto"] or spread > MOST_OF_PRIOR_SD * prior.log_sd:
                weak[owner, condition] = (bool(estimate.q05 > floor), bool(estimate.q95 < ceiling))
    return weak


def _repeats_prior(problem: Problem, estimate: Estimate) -> bool:
    if estimate.quantity not in ("sigma", *FACTORS):
        return False
    owner = estimate.index if estimate.quantity == "sigma" else estimate.population
    name = "noise" if estimate.quantity == "sigma" else estimate.quantity
    prior = problem.priors.distributions.get(f"{name}.{owner}") or problem.priors.distributions[name]
    log_sd = np.log(estimate.q95 / estimate.q05) / 3.29
    if estimate.quantity == "sigma":
        return bool(log_sd > MOST_OF_PRIOR_SD * prior.log_sd)
    # A stated weight is the user's own knowledge, so only its vagueness counts against it.
    return bool(log_sd > (0.9 * prior.log_sd if STATED_SD < prior.log_sd < 0.75 else 0.7))


def identification_check(problem: Problem, estimates: list[Estimate], disputed: Collection[str]) -> Check:
    study = problem.study
    lost: dict[bool, dict[tuple[str, str | None], list[str]]] = {True: {}, False: {}}
    # No measurement would help where nothing grew, and another check says that.
    still = without_growth(study, problem.mask)
    for e in estimates:
        if e.quantity in TITLES and not e.identified and e.condition not in still:
            bounded = e.upper_bound is not None or e.lower_bound is not None
            lost[bounded].setdefault((e.quantity, e.population), []).append(e.condition or "")
    if not any(lost.values()):
        present = [title for quantity, title in TITLES.items() if any(e.quantity == quantity for e in estimates)]
        if len(still) == len(study.conditions):
            return Check("unidentified", "Nothing grew, so there is no yield to determine.", passed=None)
        grown = where(study, set(study.conditions) - set(still))
        return Check("unidentified", f"The measurements determine the {listing(present)}{grown}.", passed=True)

    as_read = _yield_as_read(problem, estimates)
    if as_read and not study.system.is_balanced and not _weighs(problem):
        # Nobody who has only an OD and no reaction expects grams, so their lack is no warning.
        factors = " or ".join(dict.fromkeys(_FACTOR_KEYS[m.kind] for m in problem.measured if m.needs_factor))
        advice = f"To have it in grams, weigh a few cultures, or state {factors}."
        return Check("unidentified", f"The measurements determine {as_read}. {advice}", passed=True)

    def named(bounded: bool) -> list[str]:
        return [
            f"the {TITLES[quantity]}{f' of {owner}' if owner else ''}{where(study, conditions)}"
            for (quantity, owner), conditions in lost[bounded].items()
        ]

    measured = listing((assay(measurement.name) for measurement in problem.measured), most=10)
    parts = [f"cannot tell {listing(named(False), 'or')}"] if lost[False] else []
    parts += [f"only bound {listing(named(True))}"] if lost[True] else []
    message = f"From {measured}, the data {', and '.join(parts)}: any one number would owe too much to the prior."
    if any(quantity == "yield" for group in lost.values() for quantity, _ in group):
        totals = [e.identified for e in estimates if e.quantity == "total_biomass"]
        if totals and all(totals):
            message += " Only the total biomass is identified, not each population's part of it."
        message += f" They do give {as_read}." if as_read else ""
    if all(c in disputed for group in lost.values() for conditions in group.values() for c in conditions):
        return Check("unidentified", f"{message} The cause is the failed balance.")
    if dropped := problem.options.drop:
        remedy = Remedy(f"Switch {listing(map(assay, dropped))} back on", {"drop": []})
        return Check("unidentified", f"{message} {remedy.label}.", remedies=(remedy,))
    if fewer := _without_unseen_reactions(problem):
        advice = f"Measure {fewer[0]}. If you know that none is made, drop what makes it from the reactions."
        return Check("unidentified", f"{message} {advice}", remedies=(fewer[1],))
    conditions = {c for group in lost.values() for own in group.values() for c in own if c}
    return Check("unidentified", f"{message} {_advice(problem, conditions or study.conditions)}")


def chemistry_check(problem: Problem) -> Check | None:
    """What reactions would add to a study that has none."""
    study = problem.study
    if study.system.is_balanced:
        return None
    own = {species.pool for species in study.system.species}
    others = [measurement.name for measurement in problem.measured if measurement.pool not in (None, *own)]
    means = f"the balance with {listing(others)}" if others else "a balance with one more compound, such as a product,"
    if any(measures_mass(problem, measurement) for measurement in problem.measured):
        gain = "test the assays, show any substrate that is unaccounted for, and narrow the intervals"
    else:
        gain = "give the yield in grams without weighing"
    return Check(
        "chemistry",
        "No reaction was given, so each measurement speaks only for itself, and a biased assay would go unnoticed. "
        f"With the reactions, {means} could {gain}. The yield could also be checked against the energy available. "
        "To add them, name the donor and the acceptor, or choose a system.",
        passed=None,
    )


def _weighs(problem: Problem) -> bool:
    """Whether the study has a way to grams, even if it is switched off."""
    return any(measures_mass(problem, measurement) for measurement in problem.study.measurements)


def _yield_as_read(problem: Problem, estimates: list[Estimate]) -> str:
    """The yields that need no mass, in words, if the data give any."""
    used = [estimate.identified for estimate in estimates if estimate.quantity == "substrate_used"]
    kinds = dict.fromkeys(assay(m.kind) for m in problem.measured if m.needs_factor)
    return f"the yield in {listing(kinds)}" if kinds and any(used) else ""


def _advice(problem: Problem, conditions: Collection[str]) -> str:
    """The most helpful measurement that these conditions lack."""
    study = problem.study
    seen = problem.mask[np.isin(study.culture_conditions, list(conditions))].sum(axis=0)
    if gaps := [assay(name) for name, there in zip(study.measurement_names, seen, strict=True) if not there]:
        return f"There is no value of {listing(gaps, 'or')}{where(study, conditions)}. Fill that in."
    pools, populations = {measurement.pool for measurement in study.measurements}, study.system.populations
    substrates = [s.name for population in populations for s in population.substrates if s.pool not in pools]
    weighed = any(measurement.kind == "dry_weight" for measurement in study.measurements)
    if substrates and (weighed or not study.system.is_balanced):
        return f"Measure {listing(dict.fromkeys(substrates))}."
    if not weighed:
        return "A few dry weights would help most."
    if len(populations) > 1:
        return "Count each population apart and state its cell weight, or measure what one passes to the other."
    return "The changes are too small beside their scatter. Let the cultures grow further, or add replicates."


def _without_unseen_reactions(problem: Problem) -> tuple[str, Remedy] | None:
    """If reactions to unmeasured organic products are all that hides the yield: those products, and the rest."""
    study, chemistry = problem.study, stoichiometry(problem.study)
    (population, *others), pools = study.system.populations, {measurement.pool for measurement in problem.measured}
    unseen = [
        [s.name for s, count in reaction.terms if count > 0 and s.carbon and s.electrons and s.pool not in pools]
        for reaction in population.catabolism
    ]
    kept = [r for r, names in enumerate(unseen) if not names]
    if others or not study.system.is_balanced or len(kept) in (0, len(unseen)):
        return None
    columns = [*kept, len(unseen)]
    rows = chemistry.matrix[problem.mask.any(axis=0) & chemistry.linear][:, columns]
    if not all(in_row_space(rows, row) for row in (np.eye(len(columns))[-1], chemistry.substrate[0, columns])):
        return None
    products, typed = listing(dict.fromkeys(name for names in unseen for name in names)), population.to_dict()
    keys = {"catabolism": [typed["catabolism"][r] for r in kept]}
    return products, Remedy(f"Drop the reaction{'s' * (len(unseen) - len(kept) > 1)} to {products}", keys)
