"""Checks of replicates against each other: one that stands out, or all differing in how far they grew."""

from __future__ import annotations

from itertools import compress

import numpy as np

from macrochem.analysis.checks.residuals import Residuals
from macrochem.analysis.words import assay, chance, listing, where
from macrochem.model.faults.kinds import LIKELY
from macrochem.model.results.fit import Check, Remedy
from macrochem.model.terms.carried import is_checked
from macrochem.model.terms.noise import USUAL
from macrochem.model.terms.sizes import SPREAD

SUSPECT = 0.2  # Where some culture of a condition is probably wrong, each that is this likely to be it is named.
CERTAIN = 0.95  # A lower probability is stated.
APART, APART_SDS = 0.25, 6  # A culture's size must differ by this much, and by so many sds of the others', to be named.


def leave_out(cultures: tuple[str, ...]) -> tuple[Remedy, ...]:
    return (Remedy(f"Leave out {listing(cultures, most=4)}", {"leave_out": list(cultures)}),) if cultures else ()


def outlier_check(residuals: Residuals) -> Check | None:
    study, index = residuals.study, residuals.study.condition_index
    faults = [fault for fault in residuals.faults if fault.scope == "culture"]
    parts, named, chances = [], np.zeros(residuals.problem.mask.shape, dtype=bool), []
    for i in sorted({fault.place for fault in faults}):
        own = [fault for fault in faults if fault.place == i]
        probability = residuals.probability(own)
        if probability < SUSPECT or residuals.probability(f for f in faults if index[f.place] == index[i]) <= LIKELY:
            continue
        for fault in (fault for fault in own if residuals.probability([fault]) >= probability / (1 + len(own))):
            named[i, fault.columns] = residuals.problem.mask[i, fault.columns]
        what = listing(map(assay, compress(study.measurement_names, named[i])))
        what = "several values" if (named[i] == residuals.problem.mask[i]).all() else what
        doubt = f", with probability {chance(probability)}" if probability < CERTAIN else ""
        parts.append(f'"{study.cultures[i]}" ({what}{doubt})')
        chances.append(probability)
    if not parts:
        return None
    outcome = "This fit weighs that chance" if min(chances) < CERTAIN else "This fit sets them aside"
    outcome = "The paper's model counts these in full" if residuals.problem.priors.variant.paper else outcome
    cultures = tuple(compress(study.cultures, named.sum(axis=1)))
    return Check(
        "balance",
        f"Far from the other replicates: culture {listing(parts, most=10)}. {outcome}. "
        "Look for a typing slip or a leak.",
        cultures=cultures,
        measurements=tuple(compress(study.measurement_names, named.sum(axis=0))),
        remedies=leave_out(cultures),
    )


def apart_check(residuals: Residuals) -> Check | None:
    study, sizes = residuals.study, residuals.own(SPREAD)
    if sizes is None:
        return None
    index, used = study.condition_index, residuals.problem.mask.any(axis=1)
    # A median needs three cultures to say which of them is apart.
    used &= (np.bincount(index, used) > 2)[index] & (residuals.sound == residuals.problem.mask).all(axis=1)
    gaps = np.zeros(len(sizes))
    for c in np.unique(index[used]):
        gaps[used & (index == c)] = np.abs(sizes[used & (index == c)] - np.median(sizes[used & (index == c)]))
    usual = 1.48 * np.median(gaps[gaps > 0]) if gaps.any() else 0.0
    if not (cultures := tuple(np.array(study.cultures)[gaps > max(APART, APART_SDS * usual)].tolist())):
        return None
    named = listing(f'"{name}"' for name in cultures)
    return Check(
        "replicates",
        f"Everything changed much more or less in culture {named} than in the other replicates. The proportions agree, "
        "so it still counts. Check whether it grew differently or was diluted.",
        cultures=cultures,
        remedies=leave_out(cultures),
    )


def scatter_check(residuals: Residuals) -> Check | None:
    faults = [f for f in residuals.faults if f.kind == "scattered condition" and residuals.probability([f]) > LIKELY]
    if not faults:
        return None
    place = where(residuals.study, (residuals.study.conditions[fault.place] for fault in faults))
    return Check("replicates", f"Replicates{place} scatter far more than the others do. Check those cultures.")


def size_check(residuals: Residuals) -> Check | None:
    """Assay noise is independent between compounds, but a culture that grew further moves them all together."""
    problem, study, cells = residuals.problem, residuals.study, residuals.replicates
    if SPREAD in problem.layout.blocks:
        return None
    compound = np.array([measurement.kind == "compound" for measurement in study.measurements])
    used = compound & (cells.dof > 2) & (cells.sd > 1e-9 * problem.rough.sizes)
    if used.sum() < 2:
        return None
    mean = cells.mean[study.condition_index]
    outward = np.where(residuals.sound, (residuals.values - mean) * np.sign(mean), 0.0)[:, used]
    outward /= np.maximum(np.linalg.norm(outward, axis=0), 1e-300)
    correlations = (outward.T @ outward)[np.triu_indices(used.sum(), 1)]
    strength = np.arctanh(np.clip(correlations, -0.999, 0.999)).mean()
    if correlations.mean() < 0.4 or strength * np.sqrt(len(correlations) * (cells.dof[used].min() - 2)) < 3:
        return None
    return Check(
        "replicates",
        "Replicates differ in all compounds together, so they probably used different amounts of substrate. This "
        'fit takes that for assay noise. Fit with extents "culture" to give each culture its own amount.',
        remedies=(Remedy("Give each culture its own amount", {"extents": "culture"}),),
    )


def noise_check(residuals: Residuals) -> Check | None:
    """Noise that neither replicates, the samples of a time course nor other measurements can show is only its prior."""
    problem = residuals.problem
    dof = residuals.replicates.dof + (problem.mask * problem.observations.residual_dof).sum(axis=0)
    on, given, assumed = problem.mask.sum(axis=0) > 0, dict(problem.options.prior), []
    for m, measurement in enumerate(residuals.study.measurements):
        name, checked = f"noise.{measurement.name}", dof[m] >= 2 or is_checked(problem, m)
        if on[m] and name in problem.layout.blocks and not (checked or given.keys() & {name, "noise"}):
            assumed.append(measurement)
    if not assumed or problem.priors.variant.paper:
        return None
    errors = listing(f"{assay(measurement.name)} ({2**0.5 * USUAL[measurement.kind]:.0%})" for measurement in assumed)
    return Check(
        "assumed_noise",
        f"With too few replicates and nothing to check it against, the error of {errors} is assumed, and "
        "the width of the intervals follows from that. If you know the errors, give them under `errors`.",
        measurements=tuple(measurement.name for measurement in assumed),
    )
