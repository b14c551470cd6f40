"""Fit a study, in four steps: prepare, sample, derive, assess."""

from __future__ import annotations

import gc
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Unpack

from macrochem.analysis.checks.assessment import assess
from macrochem.analysis.checks.structure import determined
from macrochem.analysis.classical.plain import plain_yields
from macrochem.analysis.derived.chemostat_rates import add_chemostat_rates
from macrochem.analysis.derived.energetics import weigh_energy
from macrochem.analysis.derived.maintenance import add_maintenance
from macrochem.analysis.derived.products import add_measured_yields
from macrochem.analysis.derived.rates import add_rates
from macrochem.analysis.derived.respiration import add_respiration
from macrochem.model.faults.search import explain
from macrochem.model.options import Options, resolve_options
from macrochem.model.problem import Problem, pose
from macrochem.model.results.fit import Check, Fit, current_versions
from macrochem.model.results.quantities import summarise_quantity, to_dataset
from macrochem.model.sampling.compiled import Progress, compiled, quiet
from macrochem.model.sampling.diagnostics import Diagnostics, sample_checked
from macrochem.model.sampling.run import Draws
from macrochem.study.keys.settings import OPTIONS, Keywords
from macrochem.study.study import Study


def fit(study: Study, *, progress: Progress = quiet, **options: Unpack[Keywords]) -> Fit:
    """Infer yield and cell weight. A keyword left out takes the study file's value, or else its default.

    `progress` is called with a short message during long work. An exception that it raises stops the fit.
    """
    chosen = resolve_options(study, **options)
    progress("Fitting")
    return fit_problem(prepare(study, chosen, progress), progress)


fit.__doc__ = (fit.__doc__ or "") + "".join(f"\n{name} : {option.help}" for name, option in OPTIONS.items())


def prepare(study: Study, options: Options, progress: Progress = quiet) -> Problem:
    """Set the priors, and weigh the explanations of what may have gone wrong."""
    problem = pose(study, options)
    import_libraries()
    compiled(progress)
    return explain(problem)


def fit_problem(problem: Problem, progress: Progress = quiet) -> Fit:
    draws, diagnostics, needed = _sample(problem, progress)
    result = assess(_derive(problem, draws, diagnostics), needed)
    result = result.with_results(checks=[Check(code, note, passed=True) for code, note in draws.notes(problem)])
    # These follow from the yields, so they wait to hear which of those the data determine.
    for add in (_add_energetics, add_measured_yields, add_rates, add_chemostat_rates, add_respiration):
        result = add(result)
    return add_maintenance(result, progress)


def _sample(problem: Problem, progress: Progress) -> tuple[Draws, Diagnostics, bool]:
    """The draws, and whether they need to be good.

    Yields that are only their prior are hard to sample, and are not shown. One attempt then does for the rest.
    """
    known = {quantity for (quantity, *_), found in determined(problem).items() if found}
    # What an extension determines is known only from its draws.
    if not (known & {"yield", "total_biomass"} or problem.options.extend):
        draws, diagnostics = sample_checked(problem, progress, attempts=1)
        if diagnostics.settled or not known & {"cell_yield", "od_yield"}:
            return draws, diagnostics, not diagnostics.problems
    return *sample_checked(problem, progress), True


def _derive(problem: Problem, draws: Draws, diagnostics: Diagnostics) -> Fit:
    """The fit with what its terms report, and no checks yet."""
    import xarray as xr

    if problem.options.extend:
        problem = replace(problem, extension=draws.extension())
    quantities = problem.report(draws)
    posterior = problem.extension.add_to(to_dataset(quantities))
    statistics = {name: (("chain", "draw"), getattr(draws, name)) for name in ("diverging", "energy", "explanation")}
    result = Fit(
        study=problem.study,
        options=problem.options,
        priors=problem.priors,
        explanations=problem.explanations,
        estimates=tuple(estimate for quantity in quantities for estimate in summarise_quantity(quantity)),
        diagnostics=diagnostics,
        posterior=posterior,
        sample_stats=xr.Dataset(statistics, {dim: posterior[dim] for dim in ("chain", "draw")}),
        parameters=draws.parameters,
        versions=current_versions(),
        plain_yields=plain_yields(problem),
        extension=problem.extension,
    )
    vars(result)["problem"] = problem
    return result


def _add_energetics(result: Fit) -> Fit:
    energy = weigh_energy(result.study, result.extents, result.problem.mask, list(result.estimates))
    return result.with_results(energy.quantities, energy.estimates, filter(None, [energy.check]))


def import_libraries(*more: str) -> None:
    """Import what a fit needs, and `more`, before it starts on another thread.

    Python shows other threads a module that is half imported, which breaks libraries that look for pandas or xarray.
    """
    # Importing makes many objects and little garbage, so collecting meanwhile only adds time.
    if collecting := gc.isenabled():
        gc.disable()
    try:
        for name in ("xarray", "pyarrow", "scipy.optimize", *more):
            import_module(name)
        # PyMC takes over from a fast route that does not load, and ArviZ does without Numba.
        for name in ("numba", "arviz_stats.base", "nutpie"):
            with suppress(Exception):
                import_module(name)
    finally:
        if collecting:
            gc.enable()
