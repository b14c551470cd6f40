"""Fit a study and check the result."""

from __future__ import annotations

import gc
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Unpack

from macrochem.analysis.checks.balance import judge_balance
from macrochem.analysis.checks.identifiability import FACTORS, FROM_BIOMASS, identification_check, mark, withhold
from macrochem.analysis.checks.plausibility import plausibility_checks
from macrochem.analysis.checks.predictive import predictive_check
from macrochem.analysis.checks.recovery import Recovery, gap_check, recoveries
from macrochem.analysis.checks.replicates import apart_check, noise_check, outlier_check, size_check, unruly_check
from macrochem.analysis.checks.structure import determined
from macrochem.analysis.classical.plain import believe_measurements, plain_yields
from macrochem.analysis.derived.energetics import weigh_energy
from macrochem.analysis.derived.maintenance import add_maintenance
from macrochem.analysis.derived.products import add_measured_yields
from macrochem.analysis.derived.rates import add_rates
from macrochem.analysis.derived.respiration import add_respiration
from macrochem.model.options import resolve_options
from macrochem.model.problem import Problem, pose
from macrochem.model.results.fit import Check, Fit, Remedy, current_versions
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity, to_dataset
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.model.sampling.diagnostics import UNSETTLED_R_HAT, Diagnostics, sample_checked
from macrochem.model.sampling.run import Draws
from macrochem.model.screen import screen
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.noise import first_guess
from macrochem.study.keys.settings import OPTIONS, Keywords
from macrochem.study.study import Study


def fit(study: Study, *, progress: Progress = quiet, **options: Unpack[Keywords]) -> Fit:
    """Infer yield and cell weight. A keyword left out takes the study file's value, or else its default.

    `progress` is called with a short message during long work. An exception that it raises stops the fit.
    """
    chosen = resolve_options(study, **options)
    progress("Fitting")
    return fit_problem(pose(study, chosen), progress)


fit.__doc__ = (fit.__doc__ or "") + "".join(f"\n{name} : {option.help}" for name, option in OPTIONS.items())


def fit_problem(problem: Problem, progress: Progress = quiet) -> Fit:
    import_libraries()
    study = problem.study
    draws, diagnostics, excused = _sample(problem, progress)
    if problem.options.extend:
        problem = replace(problem, extension=draws.extension())

    import xarray as xr

    extents = draws.extents.mean(axis=(0, 1))
    recovered = recoveries(problem, extents)
    balance = judge_balance(problem, problem.findings or screen(study, problem.priors, problem.mask), recovered)
    posterior = draws.posterior(problem)
    quantities, believed = believe_measurements(problem, posterior, problem.report(posterior), balance.disputed)
    summaries = [estimate for quantity in quantities for estimate in summarise_quantity(quantity)]
    marked = mark(problem, summaries, draws.parameters, extents, believed)
    estimates, identified = _doubt(problem, marked, recovered, balance.disputed)
    if not diagnostics.settled:
        agreed = _agreed(quantities) if excused else set()
        estimates = [e if e.quantity in agreed else withhold(e) for e in estimates]
    energy = weigh_energy(study, draws.extents, problem.mask, estimates)

    # A cause comes before what it leads to.
    checks = (
        *(Check("reading", warning) for warning in study.warnings),
        _prior_check(problem),
        outlier_check(problem),
        *balance.checks,
        *plausibility_checks(study, estimates),
        *identified,
        energy.check,
        _sampling_check(diagnostics, excused),
        *(Check(code, note, passed=True) for code, note in draws.notes(problem)),
        apart_check(problem),
        unruly_check(problem),
        size_check(problem),
        predictive_check(problem, draws.parameters),
        noise_check(problem),
    )
    dataset = problem.extension.add_to(to_dataset([*quantities, *energy.quantities]))
    statistics = xr.Dataset(
        {"diverging": (("chain", "draw"), draws.diverging), "energy": (("chain", "draw"), draws.energy)},
        {dim: dataset[dim] for dim in ("chain", "draw")},
    )
    result = Fit(
        study,
        problem.options,
        problem.priors,
        (*estimates, *energy.estimates),
        tuple(sorted(filter(None, checks), key=lambda check: ("failed", "untested", "passed").index(check.status))),
        diagnostics,
        dataset,
        statistics,
        draws.parameters,
        current_versions(),
        problem.allowances,
        plain_yields(problem),
        problem.extension,
    )
    vars(result).update(problem=problem, extents=draws.extents)
    return add_maintenance(add_respiration(add_rates(add_measured_yields(result))), progress)


def _doubt(
    problem: Problem, estimates: list[Estimate], recovered: tuple[Recovery, ...], disputed: frozenset[str]
) -> tuple[list[Estimate], list[Check]]:
    """Say what is not identified, and whether the biomass rests on a gap in the carbon balance."""
    check = identification_check(problem, estimates, disputed)
    recovered = tuple(recovery for recovery in recovered if recovery.condition not in disputed) or recovered
    shown = [e for e in estimates if e.quantity == "yield" and (e.identified or e.upper_bound)]
    gap = gap_check(problem, recovered, vanishing=not any(e.identified for e in shown)) if shown else None
    if gap is None:
        return estimates, [check]
    if gap.code == "unidentified":
        return [withhold(e) if e.quantity in (*FROM_BIOMASS, *FACTORS) else e for e in estimates], [gap]
    return estimates, [gap] if check.passed else [gap, check]


def _sample(problem: Problem, progress: Progress) -> tuple[Draws, Diagnostics, bool]:
    """Careful sampling of yields that are only the prior would be waiting for nothing, so their trouble is excused."""
    known = {quantity for (quantity, *_), found in determined(problem).items() if found}
    # What an extension determines is known only from its draws.
    if not (known & {"yield", "total_biomass"} or problem.options.extend):
        draws, diagnostics = sample_checked(problem, progress, attempts=1)
        if not diagnostics.problems:
            return draws, diagnostics, False
        if "cell_yield" not in known - _agreed(problem.report(draws.posterior(problem))):
            return draws, diagnostics, True
    return *sample_checked(problem, progress), False


def _agreed(quantities: Iterable[Quantity]) -> set[str]:
    """The names of those on which the chains agree."""
    from arviz_stats.base import array_stats

    return {
        quantity.name
        for quantity in quantities
        if len(quantity.draws) == 1
        or array_stats.rhat(quantity.draws, chain_axis=0, draw_axis=1, method="split").max() <= UNSETTLED_R_HAT
    }


def _sampling_check(diagnostics: Diagnostics, excused: bool) -> Check:
    if excused:
        return Check("sampling", "The sampler was not pressed to settle numbers that the data cannot tell.", None)
    longer = Remedy("Sample for longer", {"draws": min(4 * diagnostics.draws, 100_000)})
    return Check(
        "sampling", diagnostics.sentence, not diagnostics.problems, remedies=(longer,) * bool(diagnostics.problems)
    )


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


def _prior_check(problem: Problem) -> Check | None:
    if problem.options.priors != "paper":
        return None
    used = float((first_guess(problem.study) @ stoichiometry(problem.study).substrate[0]).mean())
    assumed = sum(problem.priors.distributions[f"{name}_substrate"].typical for name in ("catabolic", "anabolic"))
    if abs(used / assumed - 1) < 0.1:
        return None
    return Check(
        "priors",
        f"The paper's priors assume that {assumed:.3g} mM lactate is used, and this study used about {used:.3g} mM. "
        'The result is not valid: fit with priors "auto".',
        remedies=(Remedy("Use the usual priors", {"priors": "auto"}),),
    )
