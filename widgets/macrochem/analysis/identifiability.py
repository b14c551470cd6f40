"""Which estimates come from the data, and which only repeat the prior.

The first test is structural: a quantity is determined if its gradient lies in the span of the measurements'
gradients. A posterior alone cannot show this, as pooling five vague priors also gives a narrow answer.
The second is practical: a determined quantity may be measured so weakly that the prior still decides it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from macrochem.analysis.words import listing, where
from macrochem.model.fit import Check
from macrochem.model.layout import Action, Block
from macrochem.model.problem import Problem
from macrochem.model.quantities import Estimate
from macrochem.model.rough import summarise, typical_extents
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.tables import build_tables
from macrochem.study.study import Measurement

STATED_WEIGHT_SD = 0.25  # A user's prior this narrow is a measured cell weight, not a guess.
MOST_OF_PRIOR_SD = 0.7  # Beyond this the prior supplies over half of the precision.
# The weak prior is centred far above many real yields, so even a modest pull biases them. The paper's is meant to pull.
MOST_PRIOR_PULL = {"auto": 0.2, "paper": 0.5}
FROM_BIOMASS = ("yield", "yield_mass", "anabolic_extent", "catabolic_turnover")
FACTORS = ("cell_weight", "od_factor")

Key = tuple[str, str | None, str | None]  # Quantity, population or reaction, condition.


def determined(problem: Problem, extents: np.ndarray | None = None) -> dict[Key, bool]:
    """The structural test, at `extents` (condition, reaction) or at typical ones."""
    study, chemistry, options = problem.study, stoichiometry(problem.study), problem.options
    conditions, reactions = len(study.conditions), len(chemistry.reactions)
    typical = typical_extents(study)
    extents = np.tile(typical, (conditions, 1)) if extents is None else extents
    factors = list(dict.fromkeys(problem.layout.factors.values()))
    unit = np.eye(reactions + len(factors))

    def gradient(weights: np.ndarray) -> np.ndarray:
        """Of log(weights @ extents), by each condition's extents and log factors."""
        scaled = weights * typical
        relative = scaled / np.maximum(np.abs(extents / typical) @ np.abs(scaled), 1e-300)[:, None]
        return np.pad(relative * (extents @ chemistry.substrate.sum(axis=0))[:, None], ((0, 0), (0, len(factors))))

    def factor(m: int) -> np.ndarray:
        block = problem.layout.factors.get(m)
        return np.tile(unit[reactions + factors.index(block)] if block else 0 * unit[0], (conditions, 1))

    seen = summarise(study, problem.mask).count > 0
    rows = [seen[:, [m]] * (gradient(weights) - factor(m)) for m, weights in enumerate(chemistry.matrix)]
    targets: dict[tuple[str, str | None], np.ndarray] = {}
    borrowing = []
    names = [p.name if len(study.system.populations) > 1 else None for p in study.system.populations]
    for p, name in enumerate(names):
        biomass, used = gradient(np.eye(reactions)[chemistry.anabolic[p]]), gradient(chemistry.substrate[p])
        turnover = gradient(np.eye(reactions)[chemistry.catabolic(p)].sum(axis=0)) - biomass
        targets |= {("yield", name): biomass - used, ("yield_mass", name): biomass - used}
        targets |= {("anabolic_extent", name): biomass, ("substrate_used", name): used}
        targets["catabolic_turnover", name] = turnover
        for r in chemistry.catabolic(p):
            targets["catabolic_extent", chemistry.labels[r] if reactions > 2 else None] = gradient(np.eye(reactions)[r])
        if options.biomass_yield != "separate":
            borrowing.append(biomass - used)
    targets["total_biomass", None] = gradient(np.eye(reactions)[chemistry.anabolic].sum(axis=0))
    for m, block in problem.layout.factors.items():
        measurement = study.measurements[m]
        owner = (measurement.population or "total") if len(names) > 1 else None
        targets["cell_weight" if measurement.kind == "cells" else "od_factor", owner] = factor(m)
        if measurement.kind == "cells":
            population = chemistry.owner[np.flatnonzero(chemistry.matrix[m])[0]]
            counted = gradient(chemistry.matrix[m]) - factor(m)
            targets["cell_yield", owner] = counted - gradient(chemistry.substrate[population])
        if _stated(problem, block):
            rows.append(factor(m))
        elif options.cell_weight != "separate":
            borrowing.append(factor(m))

    # What one condition determines, a pooled parameter carries to the others, which may determine more.
    while True:
        free = _null_space(np.stack(rows, axis=1))
        carried = [i for i, vector in enumerate(borrowing) if _is_fixed(free, vector).any()]
        if not carried:
            break
        rows += [borrowing.pop(i) for i in reversed(carried)]
    return {
        (quantity, owner, condition): bool(fixed)
        for (quantity, owner), vector in targets.items()
        for condition, fixed in zip(study.conditions, _is_fixed(free, vector), strict=True)
    }


def _null_space(rows: np.ndarray) -> np.ndarray:
    """(condition, direction, parameter): the changes that no measurement sees; other directions are zero."""
    rows = rows / np.maximum(np.linalg.norm(rows, axis=2, keepdims=True), 1e-300)
    padded = np.pad(rows, ((0, 0), (0, rows.shape[2]), (0, 0)))
    _, strengths, directions = np.linalg.svd(padded, full_matrices=False)
    return directions * (strengths < 1e-9)[..., None]


def _is_fixed(free: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.einsum("cdp,cp->cd", free, vectors), axis=1) <= 1e-7 * np.linalg.norm(vectors, axis=1)


def measures_mass(problem: Problem, measurement: Measurement) -> bool:
    """Whether this gives biomass without the chemistry: by weighing, or through a factor that the user stated."""
    block = problem.layout.factors.get(problem.study.measurements.index(measurement))
    return measurement.kind == "dry_weight" or (block is not None and _stated(problem, block))


def _stated(problem: Problem, block: Block) -> bool:
    prior = (block.centre or block).prior
    given = any(name in (block.name, block.name.partition(".")[0]) for name, _ in problem.options.prior)
    return given and prior is not None and prior.log_sd <= STATED_WEIGHT_SD


def mark(
    problem: Problem, estimates: list[Estimate], parameters: np.ndarray, extents: np.ndarray, gap: Check | None
) -> tuple[tuple[Estimate, ...], list[Check]]:
    """Set `identified` on each estimate, and say what is not. `gap` warns of biomass that rests on a carbon gap."""
    structure = determined(problem, extents)
    weak = _weak_yields(problem, estimates, parameters)
    marked = []
    for estimate in estimates:
        owner = estimate.population
        if estimate.quantity == "catabolic_extent" and estimate.index != estimate.condition:
            owner = estimate.index.removesuffix(f":{estimate.condition}")
        conditions = problem.study.conditions if estimate.condition is None else (estimate.condition,)
        quantity = estimate.quantity.removesuffix("_spread")
        found = any(structure.get((quantity, owner, condition), True) for condition in conditions)
        if quantity in FROM_BIOMASS:
            found &= (owner, estimate.condition) not in weak
        if quantity in FACTORS and not _factor_stated(problem, estimate):
            found &= any((owner, condition) not in weak for condition in problem.study.conditions)
        marked.append(replace(estimate, identified=found and not _repeats_prior(problem, estimate)))
    check = _check(problem, marked)
    if gap is None or not any(estimate.identified for estimate in marked if estimate.quantity == "yield"):
        return tuple(marked), [check]
    if gap.code == "unidentified":
        marked = [replace(e, identified=False) if e.quantity in (*FROM_BIOMASS, *FACTORS) else e for e in marked]
    return tuple(marked), [gap] if check.passed else [check, gap]


def _factor_stated(problem: Problem, estimate: Estimate) -> bool:
    blocks = problem.layout.factors.values()
    return any(_stated(problem, block) for block in blocks if block.name.startswith(estimate.quantity))


def _weak_yields(
    problem: Problem, estimates: list[Estimate], parameters: np.ndarray
) -> set[tuple[str | None, str | None]]:
    chemistry, populations = stoichiometry(problem.study), problem.study.system.populations
    used = {(e.population, e.condition): e.mean for e in estimates if e.quantity == "substrate_used"}
    steps = [step for step in problem.layout.steps if step.reaction in chemistry.anabolic]
    by_owner = {p.name if len(populations) > 1 else None: step for p, step in zip(populations, steps, strict=True)}
    pulls = {owner: _prior_pull(problem, step.block, parameters) for owner, step in by_owner.items() if step.block}
    weak = set()
    for estimate in (e for e in estimates if e.quantity == "yield"):
        step, key = by_owner[estimate.population], (estimate.population, estimate.condition)
        assert step.block is not None
        prior = (step.block.centre or step.block).prior
        assert prior is not None
        typical = step.scale * prior.typical / (used[key] if step.action == Action.DIRECT else 1.0)
        if step.action == Action.RATIO:
            typical = max(typical, estimate.mean)
        pulled = pulls[estimate.population][estimate.condition] > MOST_PRIOR_PULL[problem.options.priors]
        if pulled or estimate.sd > MOST_OF_PRIOR_SD * typical * prior.log_sd:
            weak.add(key)
    return weak


def _prior_pull(problem: Problem, block: Block, parameters: np.ndarray) -> dict[str | None, float]:
    """By condition: how much of a small shift in the prior of every condition would pass into the posterior.

    Counts tie the conditions together, so their priors pull as one and can make a weak answer look precise.
    """
    draws, tables = parameters.reshape(-1, parameters.shape[-1]), build_tables(problem)
    slopes = replace(tables, rows=tables.rows[:0], pools=tables.pools[:0]).evaluate(draws).gradient
    push = -slopes[:, (block.centre or block).positions].sum(axis=1)
    own = draws[:, block.at(np.arange(len(problem.study.conditions)))]
    return dict(zip(problem.study.conditions, (push - push.mean()) @ own / len(draws), strict=True))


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
    return bool(log_sd > (0.9 * prior.log_sd if STATED_WEIGHT_SD < prior.log_sd < 0.75 else 0.7))


def _check(problem: Problem, estimates: list[Estimate]) -> Check:
    study = problem.study
    titles = {"yield": "yield", "cell_weight": "cell weight", "od_factor": "biomass per OD unit"}
    lost: dict[tuple[str, str | None], list[str]] = {}
    for estimate in estimates:
        if estimate.quantity in titles and not estimate.identified:
            lost.setdefault((estimate.quantity, estimate.population), []).append(estimate.condition or "")
    if not lost:
        present = [title for quantity, title in titles.items() if any(e.quantity == quantity for e in estimates)]
        return Check("unidentified", f"The measurements determine the {listing(present)}.", passed=True)

    measured = listing(np.array(study.measurement_names)[problem.mask.any(axis=0)], most=10)
    parts = [
        f"the {titles[quantity]}{f' of {owner}' if owner else ''}{where(study, conditions)}"
        for (quantity, owner), conditions in lost.items()
    ]
    message = (
        f"From {measured}, the data cannot tell {listing(parts, 'or')}: any number would owe too much to the prior."
    )
    for quantity, sentence in (
        ("total_biomass", " Only the total biomass is identified, not each population's part of it."),
        ("cell_yield", " Cells per substrate used (cell_yield) is identified."),
    ):
        found = [e.identified for e in estimates if e.quantity == quantity]
        if found and all(found) and any(key[0] == "yield" for key in lost):
            message += sentence
    return Check("unidentified", f"{message} {_remedy(problem)}")


def _remedy(problem: Problem) -> str:
    study = problem.study
    if problem.options.drop:
        return f"Switch {listing(problem.options.drop, 'or')} back on."
    remedies = ["measure more of the reactions' compounds"]
    if all(measurement.kind != "dry_weight" for measurement in study.measurements):
        remedies.append("weigh the biomass")
    if any(measurement.kind == "cells" for measurement in study.measurements):
        remedies.append('give a known cell weight as the prior cell_weight = "lognormal(2e-13, 0.1)"')
    return f"To settle it, {listing(remedies, 'or')}."
