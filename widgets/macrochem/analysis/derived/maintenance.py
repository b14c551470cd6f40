"""Pirt's maximum yield and maintenance, for any fit of a study that states its growth rates.

Free yields show where the law holds. The law is then fitted to the measurements of those conditions alone, so that
overflow at high rates does not bend the line, and the yields that are drawn beside it owe nothing to it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from macrochem.analysis.checks.identifiability import FACTORS, FROM_BIOMASS, mark, withhold
from macrochem.analysis.checks.sampling import sampling_check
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
BROKEN = 0.001  # The probability of the misfit.
# The sd of log yield about the law. Most series follow it within their errors, and compiled ones do not.
SCATTER_PRIOR = lognormal(0.015, 1.2)
# Beyond this sd of its logarithm, the line has been extended too far to say where it ends.
VAGUEST_MAXIMUM = 0.4
FARTHEST_MAXIMUM = 2.0  # Times the highest yield that was seen. An interval that reaches further gives only a bound.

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
    quantities, trouble, settled = [], [], fit.diagnostics.settled
    if not assumed:
        progress("Fitting Pirt's law")
        law = _variant(fit.problem, "pirt").without(excluded)
        law = replace(
            law, priors=replace(law.priors, distributions={**law.priors.distributions, SCATTER: SCATTER_PRIOR})
        )
        draws, diagnostics = sample_checked(law, progress)
        quantities, settled = [q for q in law.report(draws) if q.name in QUANTITIES], diagnostics.settled
        if (check := sampling_check(diagnostics)).status == "failed":
            trouble = [replace(check, message=f"In fitting Pirt's law: {check.message}")]
    estimates = [estimate for quantity in quantities for estimate in summarise_quantity(quantity)]
    estimates = _marked(estimates or [e for e in fit.estimates if e.quantity in QUANTITIES], series, ranges, fit)
    estimates = estimates if settled else [withhold(estimate) for estimate in estimates]
    check = _check(series, ranges, estimates, assumed)
    check = replace(check, cultures=tuple(fit.study.cultures[i] for i in excluded))
    return _with(fit.with_results(checks=trouble), quantities, estimates, check)


def _variant(problem: Problem, biomass_yield: str) -> Problem:
    return replace(problem, options=replace(problem.options, biomass_yield=biomass_yield, yield_by=None))


def _ranges(fit: Fit, series: RateSeries, progress: Progress) -> Ranges:
    posterior, estimates = fit.posterior, list(fit.select("yield"))
    if fit.options.biomass_yield != "separate" or fit.options.yield_by:
        free = _variant(fit.problem, "separate")
        draws = sample_checked(free, progress, attempts=1)[0]
        quantities = [quantity for quantity in free.report(draws) if quantity.name == "yield"]
        posterior, extents = to_dataset(quantities), draws.extents.mean(axis=(0, 1))
        estimates = mark(free, summarise_quantity(quantities[0]), draws.parameters, quantities[0].draws, extents)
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


def _marked(estimates: list[Estimate], series: RateSeries, ranges: Ranges, fit: Fit) -> list[Estimate]:
    """A maximum far above every yield that was seen rests on the law and the prior, and not on the data."""
    vague, far, count = set(), set(), len(series.rates)
    for e in (e for e in estimates if e.quantity == "max_yield"):
        if (found := ranges.get((e.population, _series_of(e, series)))) is None:
            vague.add(e.index)
            continue
        yields = [own.median for own in fit.select("yield") if own.population == e.population][:count]
        far |= {e.index} if e.q95 > FARTHEST_MAXIMUM * max(yields[c] for c in found[0]) else set()
        vague |= {e.index} if np.log(e.q95 / e.q05) > 3.29 * VAGUEST_MAXIMUM else set()
    return [
        replace(withhold(e), lower_bound=e.q05)
        if e.index in far - vague and e.quantity != "maintenance"
        else replace(withhold(e), identified=e.index not in vague)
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
        elif any(e.index == estimate.index and not e.identified for e in estimates):
            sentences.append("The maximum yield lies too far above these yields to be told. Add faster growth rates.")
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
    # Finding where the law ends is a result. Only a series that follows it nowhere is a warning.
    return text + " The intervals allow for that scatter." * (broken and not ends), broken and not ends


def _with(fit: Fit, quantities: list[Quantity], estimates: list[Estimate], check: Check) -> Fit:
    kept = [estimate for estimate in fit.estimates if estimate.quantity not in QUANTITIES]
    if fit.options.biomass_yield == "pirt":
        if not any(estimate.identified for estimate in estimates):
            # Its yields are then the law's prior, however neatly they follow it.
            kept = [withhold(e) if e.quantity in (*FROM_BIOMASS, *FACTORS) else e for e in kept]
        if check.status == "failed":
            check = replace(check, remedies=(Remedy("Fit a yield for each rate", {"biomass_yield": "separate"}),))
    return fit.revised(estimates=tuple(kept)).with_results(quantities, estimates, [check])
