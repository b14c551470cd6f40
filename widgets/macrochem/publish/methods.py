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
        fit.problem.describe(),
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


def _derived(fit: Fit) -> Iterator[str]:
    if fit.study.samples is not None and any(estimate.identified for estimate in fit.select("growth_rate")):
        yield rates.METHODS
    if fit.select("maintenance"):
        yield _pirt(fit)


def _pirt(fit: Fit) -> str:
    study, mask = fit.study, fit.problem.mask
    outside = {culture for check in fit.checks if check.code == "maintenance" for culture in check.cultures}
    if fit.options.biomass_yield == "pirt":
        outside = set()
    rates = [rate for i, rate in enumerate(study.growth_rates) if mask[i].any() and study.cultures[i] not in outside]
    rest = f", leaving out {count(len(outside), 'culture')} whose yields departed from it" if outside else ""
    return (
        f"Maximum yield and maintenance were estimated by fitting Pirt's law ({references.PIRT}) to growth rates from "
        f"{min(rates):.3g} to {max(rates):.3g} /h{rest}."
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
    # Only earlier versions, which did not weigh faults, widened an interval in this way.
    contradicted = fit.plain_yields and any(check.code == "balance" for check in fit.warnings)
    if contradicted and options.priors != "paper" and not fit.priors.variant.weighs_faults:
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
