"""Checks of replicates against each other: one that stands out, or all differing in how far they grew."""

from __future__ import annotations

import numpy as np

from macrochem.analysis.words import listing
from macrochem.model.fit import Check
from macrochem.model.priors import FEWEST_DOF, ROUNDING
from macrochem.model.problem import Problem
from macrochem.model.rough import culture_sizes, summarise, typical_sizes
from macrochem.study.study import Study

FALSE_ALARM = 0.01
SMALLEST_DEPARTURE = 0.03  # Of the measurement's typical size.


def comparable_values(problem: Problem) -> np.ndarray:
    """The values, scaled to their condition's mean size if the model lets each culture have its own."""
    study = problem.study
    if problem.options.extents == "condition":
        return study.values
    return study.values / culture_sizes(study, problem.mask)[:, None]


def outlier_check(problem: Problem) -> Check | None:
    """Each value against the rest of its replicates, by a t test that allows for how many values there are."""
    study, mask = problem.study, problem.mask & (problem.study.halfwidths == 0)
    if problem.options.likelihood == "robust":
        return None
    names, sizes = np.array(study.measurement_names), typical_sizes(study)
    odd = _stands_out(study, mask, comparable_values(problem), sizes)
    if problem.options.extents == "condition" and not odd.any():
        # A diluted sample can be a little low in every compound without standing out in any.
        whole = np.tile(culture_sizes(study, mask)[:, None], len(names))
        first = mask.any(axis=1)[:, None] & (np.arange(len(names)) == 0)
        odd, names = _stands_out(study, first, whole, np.ones(len(names)))[:, :1], np.array(["all compounds"])
    if not odd.any():
        return None
    found = listing(f'"{study.cultures[i]}" ({listing(names[odd[i]])})' for i in np.flatnonzero(odd.any(axis=1)))
    return Check(
        "balance",
        f'Far from the other replicates: culture {found}. Check the entry, or fit with likelihood "robust", '
        "which gives such values less weight.",
    )


def _stands_out(study: Study, mask: np.ndarray, values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    from scipy.special import stdtr

    cells = summarise(study, mask, values)
    count, mean = cells.count[study.condition_index], cells.mean[study.condition_index]
    tested = mask & (count >= 3) & (cells.dof > FEWEST_DOF)
    departure = np.where(tested, values - mean, 0.0)
    own = departure**2 * count / np.maximum(count - 1, 1)
    dof = np.maximum(cells.dof - 1, 1)
    others = np.maximum(cells.squares.sum(axis=0) - own, 0) / dof * np.maximum(1, (mean / sizes) ** 2)
    probability = 2 * stdtr(dof, -np.sqrt(own / (others + (ROUNDING * sizes) ** 2)))
    return (probability * tested.sum() < FALSE_ALARM) & (np.abs(departure) > SMALLEST_DEPARTURE * sizes)


def size_check(problem: Problem) -> Check | None:
    """Assay noise is independent between compounds, but a culture that grew further moves them all together."""
    study = problem.study
    cells = summarise(study, problem.mask)
    compound = np.array([measurement.kind == "compound" for measurement in study.measurements])
    used = compound & (cells.dof >= FEWEST_DOF) & (cells.sd > 1e-9 * typical_sizes(study))
    if problem.options.extents == "culture" or used.sum() < 2:
        return None
    mean = cells.mean[study.condition_index]
    outward = np.where(problem.mask, (study.values - mean) * np.sign(mean), 0.0)[:, used]
    outward /= np.maximum(np.linalg.norm(outward, axis=0), 1e-300)
    correlations = (outward.T @ outward)[np.triu_indices(used.sum(), 1)]
    strength = np.arctanh(np.clip(correlations, -0.999, 0.999)).mean()
    if correlations.mean() < 0.4 or strength * np.sqrt(len(correlations) * (cells.dof[used].min() - 2)) < 3:
        return None
    return Check(
        "replicates",
        "Replicates differ in all compounds together, so they probably used different amounts of substrate. This "
        'fit takes that for assay noise. Fit with extents "culture" to give each culture its own amount.',
    )


def noise_check(problem: Problem) -> Check | None:
    on = problem.mask.any(axis=0)
    assumed = [
        f"{m.name} ({problem.priors.noise[m.name].relative * m.readings**0.5:.0%})"
        for m, used in zip(problem.study.measurements, on, strict=True)
        if used and problem.priors.noise[m.name].source == "assumed"
    ]
    if not assumed:
        return None
    return Check(
        "assumed_noise",
        f"With too few replicates and nothing to check it against, the error of {listing(assumed)} is assumed, and "
        "the width of the intervals follows from that. If you know the errors, give them under `errors`.",
    )
