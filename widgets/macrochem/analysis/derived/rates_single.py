"""The stoichiometry of a single weighed run, as it was measured.

The model draws each condition's yield towards those of the others, and a run without replicates furthest. A specific
rate is reported as a measurement of its run, so for such a run the extents are solved from its own changes and their
errors. That needs weighed biomass, and no spare measurement that the model would have had to reconcile.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from macrochem.model.kinetics.likelihood import course_term
from macrochem.model.options import Options
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.calibration import calibration_sd
from macrochem.model.terms.noise import expected_variance, noise_priors
from macrochem.study.study import Study

CLEAR = 4.0  # The biomass must have grown by so many sds.


def single_runs(study: Study, mask: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Cultures that can be solved alone, in groups that have the same measurements, with those measurements."""
    chemistry, change = stoichiometry(study), course_term(study, mask).change
    counts = np.bincount(study.condition_index, mask.any(axis=1))[study.condition_index]
    weighed = np.array([measurement.kind == "dry_weight" for measurement in study.measurements])
    clear = mask & weighed & (change > CLEAR * np.sqrt(expected_variance(study, noise_priors(study))))
    alone = np.flatnonzero((counts == 1) & clear.any(axis=1) & (len(study.system.populations) == 1))
    seen = mask[alone] & chemistry.linear & chemistry.matrix.any(axis=1)
    for pattern in np.unique(seen, axis=0):
        if np.linalg.matrix_rank(chemistry.matrix[pattern]) == pattern.sum():
            yield alone[(seen == pattern).all(axis=1)], np.flatnonzero(pattern)


def as_measured(
    study: Study,
    mask: np.ndarray,
    options: Options,
    extents: np.ndarray,
    ash: float | np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """`extents` (chain, draw, condition, reaction), moved in single runs as little as reproduces the measurements."""
    if options.biomass_yield != "separate":
        return extents
    extents, change = extents.copy(), course_term(study, mask).change
    sds = np.array([calibration_sd(measurement, options.calibration) for measurement in study.measurements])
    factors = rng.lognormal(0, sds, (*extents.shape[:2], 1, len(sds)))
    weighed = np.array([measurement.kind == "dry_weight" for measurement in study.measurements])
    factors = factors * np.where(weighed, (1 - np.asarray(ash)[..., None, None]) / (1 - study.ash), 1.0)
    for cultures, measurements in single_runs(study, mask):
        cells, conditions = np.ix_(cultures, measurements), study.condition_index[cultures]
        sd, matrix = np.sqrt(expected_variance(study, noise_priors(study))[cells]), stoichiometry(study).matrix
        errors = np.clip(rng.standard_normal((*extents.shape[:2], *sd.shape)), 1 - CLEAR, CLEAR - 1)
        missing = (change[cells] + sd * errors) * factors[..., measurements]
        missing -= extents[:, :, conditions] @ matrix[measurements].T
        extents[:, :, conditions] += missing @ np.linalg.pinv(matrix[measurements]).T
    return extents


def impossible_runs(study: Study, mask: np.ndarray) -> set[str]:
    """The conditions of single runs whose measurements would need a reaction to run backwards."""
    change, matrix, found = course_term(study, mask).change, stoichiometry(study).matrix, set()
    for cultures, measurements in single_runs(study, mask):
        if len(measurements) == matrix.shape[1]:
            solved = np.linalg.solve(matrix[measurements], change[np.ix_(cultures, measurements)].T)
            backwards = solved.min(axis=0) < -0.01 * np.abs(solved).max(axis=0)
            found |= {study.culture_conditions[c] for c in cultures[backwards]}
    return found
