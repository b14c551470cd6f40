"""Do the measurements fit the chemistry, and if not, which one is at fault?

The model cannot answer this, because it explains any imbalance as noise. So the condition means are reconciled by
least squares, with errors taken from the scatter of replicates, and what is left over is tested.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.analysis.recovery import Recovery, recovery_sentence
from macrochem.analysis.replicates import comparable_values
from macrochem.analysis.words import listing, where
from macrochem.model.fit import Check
from macrochem.model.priors import ASSUMED_ERROR, FEWEST_DOF
from macrochem.model.problem import Problem
from macrochem.model.rough import summarise
from macrochem.model.stoichiometry import stoichiometry

FALSE_ALARM = 0.01
CALIBRATION = 0.01  # However well replicates agree, no assay is calibrated better than this.
TIED = 4.0  # Explanations within this much chi-square of the best cannot be told from it.


@dataclass(frozen=True, eq=False)
class Reconciled:
    squares: np.ndarray  # (condition)
    dof: np.ndarray  # (condition)
    expected: np.ndarray  # (condition, measurement)


@dataclass(frozen=True, eq=False)
class Errors:
    """Variances of the condition means, by (condition, measurement)."""

    random: np.ndarray
    systematic: np.ndarray  # The part that does not average out over conditions.
    dof: float  # Behind the random part.


def balance_check(problem: Problem, recoveries: tuple[Recovery, ...]) -> Check:
    study, chemistry = problem.study, stoichiometry(problem.study)
    cells = summarise(study, problem.mask)
    errors = _errors(problem)
    used, noise_dof = (cells.count > 0) & chemistry.linear, errors.dof
    weights = used / np.sqrt(errors.random + errors.systematic)
    whole = _reconcile(chemistry.matrix, cells.mean, weights)
    off = _probability(whole.squares, whole.dof, noise_dof) < FALSE_ALARM / len(study.conditions)
    recovered = recovery_sentence(recoveries)
    overall = float(_probability(whole.squares.sum(), whole.dof.sum(), noise_dof))
    if not off.any() and min(overall, _pooled_probability(chemistry.matrix, cells.mean, used, errors)) >= FALSE_ALARM:
        spare = used.sum(axis=1) > np.linalg.matrix_rank(weights[:, :, None] * chemistry.matrix)
        verdict = (
            "The measurements fit the chemistry."
            if spare.any()
            else "No measurement is left over to test the chemistry, so a biased assay would go unnoticed."
        )
        return Check("balance", f"{verdict} {recovered}", passed=True)

    without = {
        m: _reconcile(chemistry.matrix, cells.mean, weights * (np.arange(len(chemistry.matrix)) != m))
        for m in np.flatnonzero(used.any(axis=0))
    }
    best = min(without, key=lambda m: without[m].squares.sum())
    left = without[best]
    place = where(study, np.array(study.conditions)[off]) if 0 < off.mean() < 0.5 else ""
    message = f"The measurements do not fit the chemistry{place}. {recovered} "

    carbon = [r.total for r in recoveries if r.element == "carbon" and r.biomass is not None]
    if carbon and np.median(carbon) > 1.05:
        return Check(
            "balance",
            message + "More carbon comes out than the measured substrates supply, so the cells probably have another "
            "carbon source, such as amino acids in a rich medium, and this yield is not to be trusted. Declare the "
            'source with anabolism = "medium -> biomass".',
        )
    suspects = [study.measurement_names[m] for m in without if without[m].squares.sum() <= left.squares.sum() + TIED]
    absent = [
        study.measurement_names[m]
        for m in without
        if not chemistry.matrix[m].any() and ((weights * cells.mean)[:, m] ** 2).sum() > 4 * TIED + len(weights)
    ]
    if absent:
        return Check("balance", message + f"No reaction accounts for the change in {listing(absent)}. Add one.")
    if len(suspects) > 1:
        message += f"The fault could lie with {listing(suspects, 'or')}; these data cannot tell which. "
    else:
        judged = used[:, best] & (off if place else True)
        seen, expected = np.abs(cells.mean[judged, best]).sum(), np.abs(left.expected[judged, best]).sum()
        size = f"{abs(seen / expected - 1):.0%} " if expected > 0.1 * seen else "far "
        message += f"The suspect is {suspects[0]}: its change is {size}{'larger' if seen > expected else 'smaller'} "
        message += "than the other measurements imply. "
    if _probability(left.squares.sum(), left.dof.sum(), noise_dof) < FALSE_ALARM:
        message += "No single measurement explains it all, so a reaction or another carbon source may be missing. "
    return Check("balance", message + "Check the calibration, units and signs, or drop it and fit again.")


def _pooled_probability(matrix: np.ndarray, means: np.ndarray, used: np.ndarray, errors: Errors) -> float:
    """Test the sum over conditions, which obeys the same chemistry. A small bias adds up in it, and noise does not."""
    measured = used.any(axis=0)
    complete = (used == measured).all(axis=1)
    if complete.sum() < 2 or not measured.any():
        return 1.0
    random = errors.random[complete].sum(axis=0)
    variance = random + np.sqrt(errors.systematic[complete]).sum(axis=0) ** 2
    pooled = _reconcile(matrix, means[complete].sum(axis=0)[None], (measured / np.sqrt(variance))[None])
    # Satterthwaite: only the random part of the variance is estimated.
    estimated = max(float((random / variance)[measured].max()), 0.01)
    return float(_probability(pooled.squares[0], pooled.dof[0], errors.dof / estimated**2))


def _errors(problem: Problem) -> Errors:
    study = problem.study
    cells = summarise(study, problem.mask, comparable_values(problem))
    count, variance, dofs = np.maximum(cells.count, 1), np.zeros(cells.mean.shape), [1000.0]
    for m, measurement in enumerate(study.measurements):
        fixed, mean = problem.priors.noise[measurement.name], cells.mean[:, m]
        variance[:, m] = measurement.readings * (fixed.absolute**2 + (fixed.relative * mean) ** 2)
        if fixed.source != "inferred":
            continue
        if cells.dof[m] >= FEWEST_DOF:
            # Noise may be constant or proportional; each condition is allowed the larger of the two.
            variance[:, m] += cells.sd[m] ** 2 * np.maximum(1, (mean / fixed.size) ** 2)
            dofs.append(cells.dof[m])
        else:
            variance[:, m] += ASSUMED_ERROR[measurement.kind] ** 2 * (mean**2 + (0.2 * fixed.size) ** 2)
    controls = (problem.layout.control_index >= 0) / problem.layout.control_count
    censored = summarise(study, problem.mask, study.halfwidths).mean ** 2 / 3
    variance *= 1 / count + controls
    # Only replicates show that an error is random.
    random = variance * (cells.dof >= FEWEST_DOF)
    return Errors(random, variance - random + censored + (CALIBRATION * cells.mean) ** 2, min(dofs))


def _reconcile(matrix: np.ndarray, means: np.ndarray, weights: np.ndarray) -> Reconciled:
    from scipy.optimize import nnls

    solved = [nnls(w[:, None] * matrix, w * mean) for mean, w in zip(means, weights, strict=True)]
    extents, norms = np.array([s[0] for s in solved]), np.array([s[1] for s in solved])
    return Reconciled(norms**2, (weights > 0).sum(axis=1) - (extents > 0).sum(axis=1), extents @ matrix.T)


def _probability(squares: np.ndarray, dof: np.ndarray, noise_dof: float) -> np.ndarray:
    from scipy.special import fdtrc

    return fdtrc(np.maximum(dof, 1), noise_dof, squares / np.maximum(dof, 1))
