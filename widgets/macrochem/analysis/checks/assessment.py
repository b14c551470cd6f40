"""The last step of a fit: say which estimates the data support, and what looks wrong. No draw is changed."""

from __future__ import annotations

from macrochem.analysis.checks.balance import judge_balance
from macrochem.analysis.checks.blocks import block_check
from macrochem.analysis.checks.identifiability import FACTORS, FROM_BIOMASS, identification_check, mark, withhold
from macrochem.analysis.checks.plausibility import plausibility_checks
from macrochem.analysis.checks.predictive import predictive_check
from macrochem.analysis.checks.recovery import Recovery, gap_check, recoveries
from macrochem.analysis.checks.replicates import apart_check, noise_check, outlier_check, scatter_check, size_check
from macrochem.analysis.checks.residuals import Residuals
from macrochem.analysis.checks.sampling import agreed, sampling_check
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Check, Fit, Remedy
from macrochem.model.results.quantities import Estimate
from macrochem.model.stoichiometry import stoichiometry


def assess(fit: Fit, needs_good_draws: bool = True) -> Fit:
    problem, residuals = fit.problem, Residuals(fit)
    recovered = recoveries(residuals)
    balance = judge_balance(residuals, recovered)
    yields = fit.posterior["biomass_yield"].to_numpy()
    marked = mark(problem, list(fit.estimates), fit.parameters, yields, fit.extents.mean(axis=(0, 1)))
    estimates, identified = _doubt(problem, marked, recovered, balance.disputed)
    if not fit.diagnostics.settled:
        kept = set() if needs_good_draws else agreed(fit)
        estimates = [estimate if estimate.quantity in kept else withhold(estimate) for estimate in estimates]
    # A cause comes before what it leads to.
    checks = (
        *(Check("reading", warning) for warning in fit.study.warnings),
        _paper_check(problem),
        outlier_check(residuals),
        *balance.checks,
        *plausibility_checks(fit.study, estimates),
        *identified,
        sampling_check(fit.diagnostics, needs_good_draws),
        block_check(residuals),
        apart_check(residuals),
        scatter_check(residuals),
        size_check(residuals),
        predictive_check(residuals),
        noise_check(residuals),
    )
    return fit.revised(estimates=tuple(estimates)).with_results(checks=filter(None, checks))


def _doubt(
    problem: Problem, estimates: list[Estimate], recovered: tuple[Recovery, ...], disputed: frozenset[str]
) -> tuple[list[Estimate], list[Check]]:
    """Say what is not identified, and whether the biomass rests on a gap in the carbon balance."""
    check = identification_check(problem, estimates, disputed)
    recovered = tuple(recovery for recovery in recovered if recovery.condition not in disputed) or recovered
    shown = [e for e in estimates if e.quantity == "yield" and (e.identified or e.upper_bound)]
    gap = (
        gap_check(problem, recovered, vanishing=bool(shown) and not any(e.identified for e in shown))
        if shown or disputed
        else None
    )
    if gap is None:
        return estimates, [check]
    if gap.code == "unidentified":
        return [withhold(e) if e.quantity in (*FROM_BIOMASS, *FACTORS) else e for e in estimates], [gap]
    return estimates, [gap] if check.passed else [gap, check]


def _paper_check(problem: Problem) -> Check | None:
    if not problem.priors.variant.paper:
        return None
    used = float((problem.rough.extents @ stoichiometry(problem.study).substrate[0]).mean())
    assumed = sum(problem.priors.distributions[f"{name}_substrate"].typical for name in ("catabolic", "anabolic"))
    if abs(used / assumed - 1) < 0.1:
        return None
    return Check(
        "priors",
        f"The paper's priors assume that {assumed:.3g} mM lactate is used, and this study used about {used:.3g} mM. "
        'The result is not valid: fit with priors "auto".',
        remedies=(Remedy("Use the usual priors", {"priors": "auto"}),),
    )
