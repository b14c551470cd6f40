"""Fit a study and check the result."""

from __future__ import annotations

import gc
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from macrochem.analysis.balance import balance_check
from macrochem.analysis.identifiability import determined, mark
from macrochem.analysis.predictive import predictive_check
from macrochem.analysis.recovery import gap_check, recoveries
from macrochem.analysis.replicates import noise_check, outlier_check, size_check
from macrochem.model.compiled import Progress, quiet
from macrochem.model.diagnostics import MOST_ATTEMPTS, sample_checked
from macrochem.model.fit import Check, Fit, current_versions
from macrochem.model.options import Options, resolve_options
from macrochem.model.priors import derive_priors
from macrochem.model.problem import Problem, pose
from macrochem.model.quantities import derive, summarise_quantity, to_dataset
from macrochem.study.study import Study


def fit(
    study: Study,
    *,
    cell_weight: str | None = None,
    biomass_yield: str | None = None,
    priors: str | None = None,
    prior: Mapping[str, str] | None = None,
    drop: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    progress: Progress = quiet,
    **more: Any,
) -> Fit:
    """Infer yield and cell weight. A keyword left out takes the study file's value, or else its default.

    Parameters
    ----------
    cell_weight : "partial" (default), "shared", "separate" or "trend"; it applies to the OD factor too.
    biomass_yield : "separate" (default), "shared" or "trend".
    priors : "auto" (default) or "paper".
    prior : single priors to replace, such as ``{"cell_weight": "lognormal(2e-13, 0.1)"}``.
    drop : measurements to switch off.
    replicates : use only the first so many cultures of each condition.
    seed : the same seed gives the same result.
    progress : called with a short message during long work. An exception that it raises stops the fit.
    more : ``extents`` ("condition", "culture"), ``likelihood`` ("normal", "robust"), ``draws`` and ``chains``.
    """
    chosen = {"cell_weight": cell_weight, "biomass_yield": biomass_yield, "priors": priors, "prior": prior}
    options = resolve_options(study, **chosen, drop=drop, replicates=replicates, seed=seed, **more)
    progress("Fitting")
    return fit_problem(pose(study, options), progress)


def fit_problem(problem: Problem, progress: Progress = quiet) -> Fit:
    import_libraries()
    study = problem.study
    # Careful sampling of a posterior that is only the prior would be waiting for nothing.
    structure = determined(problem)
    informative = any(found for (quantity, *_), found in structure.items() if quantity in ("yield", "total_biomass"))
    draws, diagnostics = sample_checked(problem, progress, attempts=MOST_ATTEMPTS if informative else 2)

    import xarray as xr

    quantities = derive(problem, draws.parameters, draws.extents)
    extents = draws.extents.mean(axis=(0, 1))
    recovered = recoveries(problem, extents)
    summaries = [estimate for quantity in quantities for estimate in summarise_quantity(quantity)]
    estimates, identified = mark(problem, summaries, draws.parameters, extents, gap_check(problem, recovered))
    checks = (
        *identified,
        _prior_check(problem),
        balance_check(problem, recovered),
        outlier_check(problem),
        size_check(problem),
        noise_check(problem),
        predictive_check(problem, draws.parameters),
        Check("sampling", diagnostics.sentence, passed=not diagnostics.problems),
    )
    posterior = to_dataset(quantities)
    statistics = xr.Dataset(
        {"diverging": (("chain", "draw"), draws.diverging), "energy": (("chain", "draw"), draws.energy)},
        {dim: posterior[dim] for dim in ("chain", "draw")},
    )
    return Fit(
        study,
        problem.options,
        problem.priors,
        estimates,
        tuple(check for check in checks if check is not None),
        diagnostics,
        posterior,
        statistics,
        draws.parameters,
        current_versions(),
    )


def import_libraries(*more: str) -> None:
    """Import what a fit needs, and `more`, before it starts on another thread.

    Python shows other threads a module that is half imported, which breaks libraries that look for pandas or xarray.
    """
    # Importing makes many objects and little garbage, so collecting meanwhile only adds time.
    if collecting := gc.isenabled():
        gc.disable()
    try:
        for name in ("xarray", "pyarrow", "scipy.optimize", "numba", "arviz_stats.base", "nutpie", *more):
            import_module(name)
    finally:
        if collecting:
            gc.enable()


def _prior_check(problem: Problem) -> Check | None:
    if problem.options.priors != "paper":
        return None
    used = derive_priors(problem.study, Options()).distributions["substrate_used"].typical
    assumed = sum(problem.priors.distributions[f"{name}_substrate"].typical for name in ("catabolic", "anabolic"))
    if abs(used / assumed - 1) < 0.1:
        return None
    return Check(
        "priors",
        f"The paper's priors assume that {assumed:.3g} mM lactate is used, and this study used about {used:.3g} mM. "
        'The result is not valid: fit with priors "auto".',
    )
