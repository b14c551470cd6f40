"""Checks of replicates against each other: one that stands out, or all differing in how far they grew."""

from __future__ import annotations

import numpy as np

from macrochem.analysis.words import listing, where
from macrochem.model.observations import observations
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Check, Remedy
from macrochem.model.rough import summarise
from macrochem.model.scatter import scatter
from macrochem.model.terms.noise import FEWEST_DOF


def outlier_check(problem: Problem) -> Check | None:
    study, names = problem.study, np.array(problem.study.measurement_names)
    odd = problem.mask & ~scatter(study).sound
    rows = np.flatnonzero(odd.any(axis=1))
    if not len(rows):
        return None
    cultures = tuple(study.cultures[i] for i in rows)
    parts = ["every value" if (odd[i] == problem.mask[i]).all() else listing(names[odd[i]]) for i in rows]
    found = listing((f'"{culture}" ({part})' for culture, part in zip(cultures, parts, strict=True)), most=10)
    outcome = (
        "The paper's model counts these in full" if problem.options.priors == "paper" else "This fit sets them aside"
    )
    return Check(
        "balance",
        f"Far from the other replicates: culture {found}. {outcome}. Look for a typing slip or a leak.",
        cultures=cultures,
        measurements=tuple(names[odd.any(axis=0)].tolist()),
        remedies=(Remedy(f"Leave out {listing(cultures, most=4)}", {"leave_out": list(cultures)}),),
    )


def apart_check(problem: Problem) -> Check | None:
    study = problem.study
    rows = np.flatnonzero(scatter(study).apart & problem.mask.any(axis=1))
    if not len(rows):
        return None
    cultures = tuple(study.cultures[i] for i in rows)
    named = listing(f'"{name}"' for name in cultures)
    return Check(
        "replicates",
        f"Everything changed much more or less in culture {named} than in the other replicates. The proportions agree, "
        "so it still counts. Check whether it grew differently or was diluted.",
        cultures=cultures,
        remedies=(Remedy(f"Leave out {listing(cultures, most=4)}", {"leave_out": list(cultures)}),),
    )


def unruly_check(problem: Problem) -> Check | None:
    study = problem.study
    odd = (scatter(study).unruly > 0) & (summarise(study, problem.mask).count > 1)
    if not odd.any():
        return None
    names = tuple(np.array(study.measurement_names)[odd.any(axis=0)].tolist())
    place = where(study, np.array(study.conditions)[odd.any(axis=1)])
    message = f"Replicates{place} scatter far more in {listing(names)} than the others do. Check those cultures."
    return Check("replicates", message, measurements=names)


def size_check(problem: Problem) -> Check | None:
    """Assay noise is independent between compounds, but a culture that grew further moves them all together."""
    if "culture_spread" in problem.layout.blocks:
        return None
    study, mask = problem.study, problem.mask & scatter(problem.study).sound
    cells = summarise(study, mask)
    compound = np.array([measurement.kind == "compound" for measurement in study.measurements])
    used = compound & (cells.dof >= FEWEST_DOF) & (cells.sd > 1e-9 * scatter(study).typical)
    if used.sum() < 2:
        return None
    mean = cells.mean[study.condition_index]
    outward = np.where(mask, (observations(study).values - mean) * np.sign(mean), 0.0)[:, used]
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


def noise_check(problem: Problem) -> Check | None:
    noise = problem.priors.noise
    assumed = [m for m in problem.measured if noise[m.name].source == "assumed"]
    if not assumed:
        return None
    errors = listing(f"{m.name} ({noise[m.name].relative * m.readings**0.5:.0%})" for m in assumed)
    return Check(
        "assumed_noise",
        f"With too few replicates and nothing to check it against, the error of {errors} is assumed, and "
        "the width of the intervals follows from that. If you know the errors, give them under `errors`.",
        measurements=tuple(m.name for m in assumed),
    )
