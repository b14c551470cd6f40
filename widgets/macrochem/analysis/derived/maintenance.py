"""Pirt's maximum yield and maintenance, for any fit of a study that states its growth rates.

Free yields show where the law holds. The law is then fitted to the measurements of those conditions alone, so that
overflow at high rates does not bend the line, and the yields that are drawn beside it owe nothing to it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from macrochem.analysis.checks.identifiability import FACTORS, FROM_BIOMASS, mark, withhold
from macrochem.analysis.derived.pirt_range import Range, find_range
from macrochem.analysis.words import listing
from macrochem.model.distributions import lognormal
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Check, Fit, Remedy
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity, to_dataset
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.model.sampling.diagnostics import sample_checked
from macrochem.model.terms.pirt import SCATTER
from macrochem.study.chemostat import RateSeries, count_settings, rate_series, varies_in_rate

QUANTITIES = ("max_yield", "max_yield_molar", "maintenance")
SCATTERED, BROKEN = 0.05, 0.001  # Probabilities of the misfit.
SCATTER_PRIOR = lognormal(0.06, 0.8)
# Beyond this sd of its logarithm, the line has been extended too far to say where it ends.
VAGUEST_MAXIMUM = 0.4

Ranges = dict[tuple[str | None, int], tuple[np.ndarray, Range]]  # By population and series: the conditions tested.


def add_maintenance(fit: Fit, progress: Progress = quiet) -> Fit:
    """The fit with `max_yield`, `maintenance` and the check of the law, where the study has growth rates."""
    if not fit.study.growth_rates or fit.options.priors == "paper":
        return fit
    if not varies_in_rate(fit.study):
        message = "Maintenance cannot be told from one growth rate. Run the chemostat at three or more, far apart."
        return _with(fit, [], [], Check("maintenance", message, passed=None))
    series, assumed = rate_series(fit.study), fit.options.biomass_yield == "pirt"
    ranges = _ranges(fit, series, progress)
    outside = sorted({c for tested, found in ranges.values() for c in _outside(series, tested, found)})
    excluded = np.flatnonzero(np.isin(fit.study.condition_index, outside))
    scattered = any(found.probability is not None and found.probability < SCATTERED for _, found in ranges.values())
    quantities, trouble, settled = [], [], fit.diagnostics.settled
    if not assumed:
        progress("Fitting Pirt's law")
        law = _variant(fit.problem, "pirt").without(excluded)
        if scattered:
            known = {**law.priors.distributions, SCATTER: SCATTER_PRIOR}
            law = replace(law, priors=replace(law.priors, distributions=known))
        draws, diagnostics = sample_checked(law, progress)
        quantities = [q for q in law.report(draws.posterior(law)) if q.name in QUANTITIES]
        settled = diagnostics.settled
        if diagnostics.problems:
            longer = Remedy("Sample for longer", {"draws": min(4 * diagnostics.draws, 100_000)})
            trouble = [Check("sampling", f"In fitting Pirt's law: {diagnostics.sentence}", remedies=(longer,))]
    estimates = [estimate for quantity in quantities for estimate in summarise_quantity(quantity)]
    estimates = _marked(estimates or [e for e in fit.estimates if e.quantity in QUANTITIES], series, ranges)
    estimates = estimates if settled else [withhold(estimate) for estimate in estimates]
    check = _check(series, ranges, estimates, assumed)
    check = replace(check, cultures=tuple(fit.study.cultures[i] for i in excluded))
    return _with(replace(fit, checks=(*fit.checks, *trouble)), quantities, estimates, check)


def _variant(problem: Problem, biomass_yield: str) -> Problem:
    # A user's addition to the PyMC model may name a parameter that this variant lacks.
    changes = {"biomass_yield": biomass_yield, "yield_by": None, "extend": None, "engine": "fast"}
    return replace(problem, options=replace(problem.options, **changes))


def _ranges(fit: Fit, series: RateSeries, progress: Progress) -> Ranges:
    posterior, estimates = fit.posterior, list(fit.select("yield"))
    if fit.options.biomass_yield != "separate" or fit.options.yield_by:
        free = _variant(fit.problem, "separate")
        draws = sample_checked(free, progress, attempts=1)[0]
        quantities = [quantity for quantity in free.report(draws.posterior(free)) if quantity.name == "yield"]
        posterior, extents = to_dataset(quantities), draws.extents.mean(axis=(0, 1))
        estimates = mark(free, summarise_quantity(quantities[0]), draws.parameters, extents, ())
    conditions, ranges = len(series.rates), {}
    yields = posterior["biomass_yield"].values.reshape(-1, len(fit.study.system.populations), conditions)
    measured = np.bincount(fit.study.condition_index, fit.problem.mask.any(axis=1)) > 0
    for p in range(yields.shape[1]):
        own = estimates[p * conditions : (p + 1) * conditions]
        for s in range(len(series.labels)):
            tested = np.array([c for c in series.conditions(s) if own[c].identified and measured[c]], dtype=int)
            if count_settings(series.rates[tested]) > 1:
                ranges[own[0].population, s] = tested, find_range(series.rates[tested], yields[:, p, tested])
    return ranges


def _outside(series: RateSeries, tested: np.ndarray, found: Range) -> list[int]:
    """Beyond a cut, the conditions that could not be tested go too."""
    own = series.conditions(series.members[tested[0]]).tolist()
    first = own.index(tested[found.first]) if found.first else 0
    last = own.index(tested[found.last - 1]) + 1 if found.last < len(tested) else len(own)
    return own[:first] + own[last:]


def _series_of(estimate: Estimate, series: RateSeries) -> int:
    label = estimate.index.removeprefix(f"{estimate.population}:") if estimate.population else estimate.index
    return series.labels.index(label) if len(series.labels) > 1 else 0


def _marked(estimates: list[Estimate], series: RateSeries, ranges: Ranges) -> list[Estimate]:
    vague = {e.index for e in estimates if e.quantity == "max_yield" and np.log(e.q95 / e.q05) > 3.29 * VAGUEST_MAXIMUM}
    return [
        replace(withhold(e), identified=(e.population, _series_of(e, series)) in ranges and e.index not in vague)
        for e in estimates
    ]


def _check(series: RateSeries, ranges: Ranges, estimates: list[Estimate], assumed: bool) -> Check:
    sentences, failed, tested = [], False, False
    for estimate in (e for e in estimates if e.quantity == "maintenance"):
        owner = "" if estimate.index == "all" else f" for {estimate.index}"
        key = estimate.population, _series_of(estimate, series)
        if key not in ranges:
            sentences.append(f"Pirt's law needs the yield at two growth rates or more, which the data lack{owner}.")
            continue
        conditions, found = ranges[key]
        sentence, broken = _finding(series.rates[conditions], found, owner, assumed)
        sentences.append(sentence)
        if not estimate.identified:
            sentences.append("These yields are too uncertain, or their rates too close, to fix its two numbers.")
        elif estimate.q05 < 0.2 * estimate.mean:
            sentences.append("Maintenance cannot be told from zero; slower growth would show it better.")
        failed, tested = failed or broken, tested or found.probability is not None
    return Check("maintenance", " ".join(sentences), passed=False if failed else tested or None)


def _finding(rates: np.ndarray, found: Range, owner: str, assumed: bool) -> tuple[str, bool]:
    """What became of one series, and whether that is a warning."""
    span = f"from {rates[found.first]:.3g} to {rates[found.last - 1]:.3g} /h"
    if found.probability is None:
        return f"Pirt's law cannot be tested{owner}, since a line through two growth rates always fits.", False
    ends = []
    for part, fast in ((slice(found.last, None), True), (slice(found.first), False)):
        if gaps := found.shortfall[part]:
            worst = max(gaps, key=abs)
            cause = ", as with overflow metabolism" if fast and worst > 0 else ""
            ends.append(
                f"At {listing(dict.fromkeys(f'{rate:.3g}' for rate in rates[part]))} /h the yield is "
                f"{'up to ' * (len(gaps) > 1)}{abs(worst):.0%} {'below' if worst > 0 else 'above'} the law's{cause}."
            )
    if ends:
        text = f"Pirt's law holds{owner} only {span}. {' '.join(ends)}"
    elif found.probability < BROKEN:
        worst = max(map(abs, found.shortfall))
        text = f"The yields{owner} do not follow Pirt's law: they stray from it by up to {worst:.0%}."
    else:
        text = f"The yields{owner} agree with Pirt's law {span}."
    broken = bool(ends) or found.probability < BROKEN
    if assumed:
        return text + ' This fit assumes the law at every rate: use biomass_yield "separate" instead.' * broken, broken
    text += " The maximum yield and maintenance come from that range alone." * bool(ends)
    return text + " The intervals allow for scatter about the line." * (found.probability < SCATTERED), broken


def _with(fit: Fit, quantities: list[Quantity], estimates: list[Estimate], check: Check) -> Fit:
    kept = [estimate for estimate in fit.estimates if estimate.quantity not in QUANTITIES]
    if fit.options.biomass_yield == "pirt":
        if not any(estimate.identified for estimate in estimates):
            # Its yields are then the law's prior, however neatly they follow it.
            kept = [withhold(e) if e.quantity in (*FROM_BIOMASS, *FACTORS) else e for e in kept]
        if check.status == "failed":
            check = replace(check, remedies=(Remedy("Fit a yield for each rate", {"biomass_yield": "separate"}),))
    posterior = fit.posterior.merge(to_dataset(quantities)) if quantities else fit.posterior
    checks = sorted((*fit.checks, check), key=lambda own: ("failed", "untested", "passed").index(own.status))
    return replace(fit, estimates=(*kept, *estimates), posterior=posterior, checks=tuple(checks))
