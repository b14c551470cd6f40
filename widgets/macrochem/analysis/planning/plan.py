"""How many replicates, and which assays? Answered by simulating each design and fitting the results."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import combinations
from typing import Any

import numpy as np

from macrochem.analysis.checks.balance import has_spare_measurements
from macrochem.analysis.checks.identifiability import measures_mass
from macrochem.analysis.checks.structure import determined
from macrochem.analysis.derived.yield_units import yield_scale
from macrochem.analysis.fitting import fit as fit_study
from macrochem.analysis.fitting import import_libraries
from macrochem.analysis.planning.designs import Design, Plan, conclude
from macrochem.analysis.planning.trials import (
    Trial,
    applicable_priors,
    pilot_experiments,
    run_trial,
    with_weight_change,
)
from macrochem.cpus import usable_cpus
from macrochem.errors import InputError, check_count
from macrochem.model.options import resolve_options
from macrochem.model.problem import pose
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress, compiled, quiet
from macrochem.study.simulation.simulate import Experiment
from macrochem.study.study import Study

SCREENING_SIMULATIONS = 6
Assays = tuple[str, ...]


def plan(
    basis: Study | Fit | Experiment,
    *,
    precision: float | None = None,
    power: float | None = None,
    weight_change: float | None = None,
    replicates: Sequence[int] = (2, 3, 5, 7, 10),
    assays: Sequence[Sequence[str]] | None = None,
    costs: Mapping[str, float] | None = None,
    simulations: int = 16,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress = quiet,
) -> Plan:
    """Predict the precision of each design, and pick the cheapest that meets the goals.

    Parameters
    ----------
    basis : a pilot study or its fit, or assumptions stated with `experiment`.
    precision : the wanted half-width of the yields' 90% intervals, in the study's unit, averaged over conditions.
    power : the wanted chance, from 0 to 1, that `compare` finds that cell weight changes. This is much slower.
    weight_change : the change to detect, from the first condition to the last, such as 0.3. By default the pilot's.
    assays : sets of measurements to try. By default all of them, and with `costs` the subsets that are good value.
    costs : the cost of each assay per culture, and of the culture itself under "culture".
    executor : where the simulated studies run; by default local threads. The result does not depend on it.
    """
    _check_number("precision", precision, 0, math.inf, "0.02")
    _check_number("power", power, 0, 1, "0.8")
    _check_number("weight_change", weight_change, -1, 100, "0.3")
    check_count("simulations", simulations, 4, 10_000)
    check_count("seed", seed, 0, 2**63 - 1)
    counts = sorted(
        {check_count("replicates", count, 1, 100) for count in np.ravel(np.array(replicates, dtype=object))}
    )
    if not counts or (assays is not None and not assays):
        raise InputError("Give at least one number of replicates and one set of assays to try.")
    basis = fit_study(basis, progress=progress) if isinstance(basis, Study) else basis
    experiments, options = _experiments(basis, simulations, weight_change, progress)
    study = experiments[0].expected
    everything, prices = study.measurement_names, _prices(study, costs)
    if power is not None and not (any(m.needs_factor for m in study.measurements) and len(study.conditions) > 1):
        raise InputError(
            "power: a change in cell weight needs counts or OD in two or more conditions. Ask for precision."
        )
    sets = [_assay_set(study, names) for names in assays or [everything]]
    # Every design sees the same random numbers, so their differences are sharper than their own errors.
    seeds = np.random.default_rng(seed).integers(2**62, size=simulations).tolist()
    compiled(progress)
    import_libraries()

    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(usable_cpus()))

        def assess(wanted: list[tuple[int, Assays]], runs: int = simulations, detect: bool = False) -> list[Design]:
            usable = [design for design in dict.fromkeys(wanted) if _identifies(experiments[0], design[1], options)]
            trials = [Trial(experiments[i], *d, options, seeds[i], detect) for d in usable for i in range(runs)]
            results = dict(zip(usable, _run(pool, trials, progress).reshape(-1, runs, 2), strict=True))
            return [_design(study, *design, results.get(design), prices, detect) for design in dict.fromkeys(wanted)]

        reference = min(counts, key=lambda count: abs(count - 3))
        if prices and assays is None:
            subsets = [names for names in _subsets(everything) if not _is_fragile(study, names, options)]
            sets += _good_value(subsets, reference, assess, min(simulations, SCREENING_SIMULATIONS))
        designs = assess([(count, names) for names in sets for count in counts], detect=power is not None)
        fullest = max(sets, key=len)
        lacking = [(reference, tuple(name for name in fullest if name != left)) for left in fullest if len(fullest) > 1]
        reduced = assess(lacking)
    fragile = {names for names in sets if _is_fragile(study, names, options)}
    scale = yield_scale(basis if isinstance(basis, Fit) else study)
    return conclude(study, designs, reduced, precision, power, simulations, fragile, scale)


def _check_number(name: str, value: object, above: float, below: float, example: str) -> None:
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, int | float) or not above < value < below
    ):
        limit = f" and below {below:g}" if math.isfinite(below) else ""
        raise InputError(f"{name}: {value!r} is not allowed. Give a number above {above:g}{limit}, such as {example}.")


def _experiments(
    basis: Fit | Experiment, count: int, change: float | None, progress: Progress
) -> tuple[list[Experiment], dict[str, Any]]:
    if isinstance(basis, Experiment):
        if change is not None:
            raise InputError(
                "weight_change is for a pilot study. With stated assumptions, give cell_weight as a curve."
            )
        return [basis] * count, {}
    pilot = basis
    if not all(estimate.identified or estimate.upper_bound for estimate in pilot.select("yield")):
        raise InputError(
            "The pilot does not identify every yield, so a plan from it would rest on the prior. Use a pilot with "
            "more measurements, or state your assumptions instead."
        )
    if change is not None and pilot.problem.layout.factors:
        # One weight for all conditions gives a truth that has no change but the stated one.
        flat = fit_study(pilot.study, **{**pilot.options.keywords(), "cell_weight": "shared"}, progress=progress)
        experiments = [with_weight_change(experiment, change) for experiment in pilot_experiments(flat, count)]
    else:
        experiments = pilot_experiments(pilot, count)
    kept = {"cell_weight", "biomass_yield", "priors", "prior", "calibration", "extents", "likelihood"}
    kept |= {"yield_variation", "unaccounted"}
    options = {key: value for key, value in pilot.options.keywords().items() if key in kept}
    if pilot.options.block:
        options["prior"] = {name: text for name, text in options["prior"].items() if name != "block_spread"}
    # The simulated studies have no growth rates, factors or blocks.
    return experiments, options | ({"biomass_yield": "separate"} if pilot.options.biomass_yield == "pirt" else {})


def _prices(study: Study, costs: Mapping[str, float] | None) -> dict[str, float]:
    prices = {}
    for name, cost in (costs or {}).items():
        key = name if name == "culture" else study.measurement_names[study.find_measurement(name, "costs")]
        _check_number(f'cost of "{key}"', cost or None, 0, math.inf, "2.5")
        prices[key] = float(cost)
    return prices


def _assay_set(study: Study, names: Sequence[str]) -> Assays:
    if isinstance(names, str) or not names:
        raise InputError('assays: give a list of sets of measurements, such as [["lactate", "acetate", "cells"]].')
    return tuple(study.measurement_names[m] for m in sorted({study.find_measurement(name, "assays") for name in names}))


def _identifies(experiment: Experiment, assays: Assays, options: Mapping[str, Any]) -> bool:
    study = experiment.expected
    dropped = [name for name in study.measurement_names if name not in assays]
    structure = determined(
        pose(study, resolve_options(study, **{**options, "prior": applicable_priors(study, options)}, drop=dropped))
    )
    return all(found for (quantity, *_), found in structure.items() if quantity == "yield")


def _is_fragile(study: Study, assays: Assays, options: Mapping[str, Any]) -> bool:
    """Whether the yield is a difference of assays that may be off, with no measurement to spare that would show it."""
    dropped = [name for name in study.measurement_names if name not in assays]
    problem = pose(
        study, resolve_options(study, **{**options, "prior": applicable_priors(study, options)}, drop=dropped)
    )
    exact = not any(f"calibration.{name}" in problem.priors.distributions for name in assays)
    checked = has_spare_measurements(problem)
    return not (exact or checked or any(measures_mass(problem, measurement) for measurement in problem.measured))


def _subsets(everything: Assays) -> list[Assays]:
    smallest = 2 if len(everything) <= 7 else len(everything) - 2
    return [names for size in range(smallest, len(everything)) for names in combinations(everything, size)]


def _good_value(subsets: list[Assays], replicates: int, assess: Callable[..., list[Design]], runs: int) -> list[Assays]:
    """The subsets that no cheaper subset beats, from a few simulations of each."""
    kept, narrowest = [], math.inf
    screened = [design for design in assess([(replicates, names) for names in subsets], runs) if design.width]
    for design in sorted(screened, key=lambda design: (design.cost, design.width)):
        if design.width and design.width < 0.97 * narrowest:
            kept.append(design.assays)
            narrowest = design.width
    return kept


def _run(pool: Executor, trials: list[Trial], progress: Progress) -> np.ndarray:
    futures = [pool.submit(run_trial, trial) for trial in trials]
    try:
        results = []
        for done, future in enumerate(futures):
            if done % 10 == 0:
                progress(f"Simulated study {done + 1} of {len(futures)}")
            results.append(future.result())
    finally:
        for future in futures:
            future.cancel()
    return np.array(results, dtype=float)


def _design(
    study: Study, replicates: int, assays: Assays, results: np.ndarray | None, prices: dict[str, float], detect: bool
) -> Design:
    cost = len(study.conditions) * replicates * sum(prices.get(name, 0.0) for name in ("culture", *assays))
    if results is None:
        return Design(replicates, assays, cost if prices else None)
    runs, (width, power) = len(results), results.mean(axis=0).tolist()
    # Adding two successes and two failures keeps the error above zero when every simulation agrees.
    shrunk = (power * runs + 2) / (runs + 4)
    chance = (power, math.sqrt(shrunk * (1 - shrunk) / (runs + 4))) if detect else (None, None)
    error = float(results[:, 0].std(ddof=1) / math.sqrt(runs))
    return Design(replicates, assays, cost if prices else None, width, error, *chance)
