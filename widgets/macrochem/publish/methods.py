"""What was done, in words to adapt for a paper."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from macrochem.analysis.compare.comparison import Comparison
from macrochem.analysis.contrasts.results import Contrasts
from macrochem.analysis.derived import rates
from macrochem.analysis.words import assay, column, listing
from macrochem.charts.labels import count
from macrochem.chemistry.formula import typeset
from macrochem.model.results.fit import Fit
from macrochem.publish import references

_POOLINGS = {
    "shared": "as one value for all conditions",
    "separate": "separately for each condition",
    "partial": "for each condition, with partial pooling across conditions",
    "trend": "as a smooth function of the condition, with a Gaussian-process prior",
    "pirt": "by Pirt's law, from a maximum yield and a maintenance coefficient",
}
_SPOKEN = {"od": "optical density", "cells": "cell counts"}


def methods_paragraph(fit: Fit, results: Sequence[Any] = ()) -> str:
    """Read from the model that was sampled, so that it is also true of a fit saved by an earlier version."""
    opening = (
        f"Biomass yields were estimated with macrochem {fit.versions['macrochem']}, which extends a probabilistic "
        f"macrochemical model ({references.PAIVA})."
    )
    parts = (
        _data(fit),
        _chemistry(fit),
        _growth(fit),
        _errors(fit),
        _allowances(fit),
        _inference(fit),
        _derived(fit),
        _questions(fit, results),
    )
    return " ".join([opening, *(sentence for part in parts for sentence in part)])


def _all(names: Iterable[str]) -> str:
    return listing((_SPOKEN.get(name) or typeset(assay(name)) for name in names), most=100)


def _data(fit: Fit) -> Iterator[str]:
    study, options, cultures = fit.study, fit.options, fit.problem.mask.any(axis=1)
    yield from study.methods
    factors = study.factors if len(study.factors) > 1 else [study.condition_name]
    conditions = len(set(study.condition_index[cultures]))
    levels = count(conditions, "combination" if len(factors) > 1 else "level")
    design = f", at {levels} of {listing(map(column, factors))}" if conditions > 1 else ""
    simulated = "simulated " if study.simulated >= set(study.cultures) else ""
    kind = "rates of change" if study.basis.endswith("/h") else "changes"
    yield (
        f"The analysis used {simulated}{kind} in {_all(m.name for m in fit.problem.measured)} from "
        f"{count(int(cultures.sum()), 'culture')}{design}."
    )
    if 0 < len(study.simulated) < len(study.cultures):
        yield f"Of the study's cultures, {len(study.simulated)} are simulated."
    yield from study.edits
    if options.drop:
        yield f"Measurements of {_all(options.drop)} were left out."
    if options.replicates is not None and options.replicates < study.replicates:
        yield f"Each condition contributed only its first {count(options.replicates, 'replicate')}."
    if study.controls:
        yield "The mean change in uninoculated controls was subtracted."


def _chemistry(fit: Fit) -> Iterator[str]:
    system = fit.study.system
    for population in system.populations:
        whose = f" of the {population.name}" if len(system.populations) > 1 else ""
        substrates = listing(typeset(species.name) for species in population.substrates)
        if system.is_balanced:
            yield (
                f"Growth{whose} on {substrates} was described by "
                f"{count(len(population.catabolism), 'catabolic reaction')} and 1 anabolic reaction "
                f"({references.HEIJNEN}), with biomass as {typeset(population.biomass.formula)}."
            )
        else:
            yield f"No reaction was assumed, so the yield rests on the biomass formed and the {substrates} used alone."
    if fit.study.system_is_guessed:
        yield "This chemistry was guessed from the names of the table's columns, and has not been confirmed."


def _growth(fit: Fit) -> Iterator[str]:
    study, options, blocks = fit.study, fit.options, fit.problem.layout.blocks
    several = len(study.conditions) > 1
    if options.yield_by:
        yield f"The yield was inferred as one value for each {options.yield_by}."
    elif several:
        pooled = options.biomass_yield == "separate" and any(name.startswith("yield_spread") for name in blocks)
        yield f"The yield was inferred {_POOLINGS['partial' if pooled else options.biomass_yield]}."
    if "culture_spread" in blocks:
        yield "Replicates shared their yield but were allowed to differ in how much they grew."
    for kind, factor in (("cells", "Cell weight"), ("od", "Biomass per unit of optical density")):
        if any(m.kind == kind for m in fit.problem.measured):
            yield f"{factor} was inferred{f' {_POOLINGS[options.cell_weight]}' * several}."
    if "ash" in blocks:
        yield f"The share of ash in the dry weight was inferred, with the prior {fit.priors.distributions['ash']}."
    elif study.ash:
        yield f"Dry weight was taken to be {study.ash:.1%} ash."


def _derived(fit: Fit) -> Iterator[str]:
    if fit.study.samples is not None and any(estimate.identified for estimate in fit.select("growth_rate")):
        yield rates.METHODS
    if fit.select("maintenance"):
        yield _pirt(fit)


def _pirt(fit: Fit) -> str:
    study, used = fit.study, fit.problem.mask.any(axis=1)
    outside = {culture for check in fit.checks if check.code == "maintenance" for culture in check.cultures}
    if fit.options.biomass_yield == "pirt":
        outside = set()
    rates = [rate for i, rate in enumerate(study.growth_rates) if used[i] and study.cultures[i] not in outside]
    rest = f", leaving out {count(len(outside), 'culture')} whose yields departed from it" if outside else ""
    return (
        f"Maximum yield and maintenance were estimated by fitting Pirt's law ({references.PIRT}) to growth rates from "
        f"{min(rates):.3g} to {max(rates):.3g} /h{rest}."
    )


def _errors(fit: Fit) -> Iterator[str]:
    names = [m.name for m in fit.problem.measured]
    yield f"Measurement errors were {'Student-t' if fit.options.likelihood == 'robust' else 'normal'}."
    wording = {"inferred": "was inferred", "known": "was fixed at stated values", "assumed": "had to be assumed"}
    for source, how in wording.items():
        if own := [name for name in names if fit.priors.noise[name].source == source]:
            yield f"Their size {how}{'' if own == names else f' for {_all(own)}'}."
    by_sd: dict[float, list[str]] = {}
    for name in names:
        prior = fit.priors.distributions.get(f"calibration.{name}")
        if prior and name not in fit.allowances.assays:
            by_sd.setdefault(prior.log_sd, []).append(name)
    if by_sd:
        sizes = "; ".join(f"{100 * sd:.3g}% for {_all(own)}" for sd, own in by_sd.items())
        yield f"Assays were allowed a calibration error common to all cultures, with a standard deviation of {sizes}."
        if fit.problem.layout.carried:
            yield "Part of that error was inferred, and the rest was propagated to the estimates without feedback."
    else:
        yield f"{'Other assays' if fit.allowances.assays else 'The assays'} were taken to be exactly calibrated."


def _allowances(fit: Fit) -> Iterator[str]:
    freed, loosened = fit.allowances.assays, fit.allowances.values
    if freed or loosened:
        yield "The data were screened for gross errors before sampling."
    if freed:
        yield f"The calibration of {_all(freed)}, which the other measurements contradicted, was left free."
    if loosened:
        cultures = dict.fromkeys(fit.study.cultures[i] for i, _, _ in loosened)
        yield (
            f"Extra error was allowed for {count(len(loosened), 'value')} of {listing(cultures, most=12)}, which "
            "contradicted the replicates or the chemistry."
        )


def _inference(fit: Fit) -> Iterator[str]:
    options, diagnostics, versions = fit.options, fit.diagnostics, fit.versions
    priors = "those of Paiva and Pilloni" if options.priors == "paper" else "weak, and scaled to the data"
    changed = listing((f"{name} ~ {text}" for name, text in options.prior), most=100)
    yield f"Priors were {priors}{f', except {changed}' if changed else ''}."
    yield from (f"{check.message.partition('. ')[0]}." for check in fit.checks if check.code == "extension")
    by_pymc = options.engine == "pymc" or any(check.code == "engine" for check in fit.checks)
    sampler = f"PyMC {versions['pymc']}; {references.PYMC}" if by_pymc else f"nutpie {versions['nutpie']}"
    yield (
        f"The posterior was sampled with the No-U-Turn sampler ({sampler}), in "
        f"{count(diagnostics.chains, 'chain')} of {diagnostics.draws:,} draws (highest R-hat {diagnostics.r_hat:.3f}, "
        f"lowest bulk effective sample size {diagnostics.ess_bulk:,.0f}, "
        f"{count(diagnostics.divergences, 'divergence')})."
    )
    yield "Estimates are posterior means with central 90% intervals."
    if fit.plain_yields and any(check.code == "balance" for check in fit.warnings):
        yield (
            "Where the measurements of a condition contradicted the chemistry, its interval also covers the plain "
            "ratio of measured biomass to measured substrate."
        )


def _questions(fit: Fit, results: Sequence[Any]) -> Iterator[str]:
    if any(isinstance(result, Contrasts) for result in results):
        yield "Ratios and differences between conditions were computed draw by draw."
    if compared := [result.method for result in results if isinstance(result, Comparison)]:
        yield (
            f"Hypotheses were compared by leave-one-out cross-validation ({references.LOO}) with ArviZ "
            f"{fit.versions['arviz']} ({references.ARVIZ})."
        )
        yield from dict.fromkeys(compared)
