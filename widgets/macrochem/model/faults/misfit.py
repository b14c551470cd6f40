"""What an approximation leaves unexplained, as evidence for each fault that could explain it.

A fault adds errors of variance v along some columns A of the data. Let P be the precision of the data with all
parameters integrated out, and r their residuals. The errors then have the score z = AᵀP r and the information
I = AᵀP A. With the eigenvalues λ of I, and z in its axes, the log Bayes factor is Σ ½ (v z² / (1 + vλ) − log(1 + vλ)).
That holds the noise where it is, so it only proposes faults. `search` refits to weigh them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from macrochem.model.faults.kinds import KINDS, Fault, Kind
from macrochem.model.sampling.approximation import Approximation, Approximator

# The sds that are tried, in units of a kind's scale.
LADDER = 2.0 ** np.arange(-1, 7)
# What is worth a refit. The odds may be this low because the noise has grown to cover the fault.
LEAST_LOG_ODDS, LEAST_LOG_FACTOR, LEAST_SQUARED_SCORE = -5.0, 0.5, 2.5


@dataclass(frozen=True)
class Proposal:
    fault: Fault
    sd: float  # Relative to the value.
    log_factor: float  # The log Bayes factor.

    @property
    def log_odds(self) -> float:
        return self.log_factor + math.log(KINDS[self.fault.kind].chance)


def log_prior_of_sd(kind: Kind, sd: np.ndarray | float) -> np.ndarray:
    """The density of the log variance that makes an error Student's t: an inverse gamma."""
    half, ratio = kind.dof / 2, (kind.scale / np.asarray(sd)) ** 2
    return half * np.log(half * ratio) - half * ratio - math.lgamma(half)


class Misfit:
    """Scores and informations of errors that are relative to `magnitudes` (condition, measurement).

    `direct` (measurement) marks the substrate and the biomass, which some kinds of fault spare.
    """

    def __init__(self, model: Approximator, found: Approximation, magnitudes: np.ndarray, direct: np.ndarray) -> None:
        equations, solution, problem = found.equations, found.solution, model.problem
        rows, precision, relative = equations.rows, equations.precision, magnitudes / model.sizes
        self.model, self.found, self.index = model, found, problem.study.condition_index
        self._direct = direct
        left = equations.left_over(solution)
        values = problem.mask * (problem.observations.values / model.sizes - (rows.mean - left)[found.row_of])
        self._scores = {"culture": np.einsum("imn,in->im", precision[found.row_of], values) * relative[self.index]}
        fitted = equations.fitted_covariance(solution, equations.slopes, rows.condition)
        own = (precision - precision @ fitted @ precision) * _outer(relative[rows.condition])

        conditions = np.arange(len(relative))
        self._scores["condition"] = equations.by_condition(precision @ left[..., None])[..., 0] * relative
        fitted = equations.fitted_covariance(solution, equations.by_condition(precision @ equations.slopes), conditions)
        self._informations = {
            "culture": own,
            "condition": (equations.by_condition(precision) - fitted) * _outer(relative),
        }

    def _parts(self, kind: Kind) -> tuple[np.ndarray, np.ndarray]:
        """Independent squared scores and their informations, (culture or condition, measurement or axis)."""
        level = "condition" if kind.shared else "culture"
        scores, information = self._scores[level], self._informations[level]
        place = self.found.row_of if level == "culture" else slice(None)
        if kind.spares_yield:
            scores, information = scores * ~self._direct, information * _outer(~self._direct[None])
        if not kind.whole:
            return scores**2, np.maximum(np.einsum("gmm->gm", information), 0)[place]
        strengths, axes = np.linalg.eigh(information)
        return np.einsum("im,imn->in", scores, axes[place]) ** 2, np.maximum(strengths, 0)[place]

    def _common(self, name: str) -> tuple[float, float]:
        """The squared score and the information of an error in the log of a common parameter."""
        i = next(i for i, (block, _) in enumerate(self.model.common) if block.name == name)
        solution, (_, slope, precision) = self.found.solution, self.found.equations.common_priors[:, i]
        score = precision * solution.common[i] - slope
        return score**2, max(precision * (1 - precision * solution.common_covariance[i, i]), 0.0)

    def _total(self, kind: Kind, parts: np.ndarray) -> np.ndarray:
        """Sums over all that one fault touches, from (culture or condition, measurement or axis, ...)."""
        parts = parts.sum(axis=1, keepdims=True) if kind.whole else parts
        if kind.scope == "condition" and not kind.shared:
            totals = np.zeros((self.index.max() + 1, *parts.shape[1:]))
            np.add.at(totals, self.index, parts)
            return totals
        return parts

    def proposals(self, possible: dict[str, np.ndarray], parameters: dict[Fault, str]) -> Iterator[Proposal]:
        """`possible` says where each local kind can occur, and `parameters` names what each other fault widens."""
        for name, where in possible.items():
            kind = KINDS[name]
            factors, sds = _best(kind, self._total(kind, _log_factors(kind, *self._parts(kind))))
            least = max(LEAST_LOG_FACTOR, LEAST_LOG_ODDS - math.log(kind.chance))
            for place, m in np.argwhere(where & (factors > least)).tolist():
                yield Proposal(Fault(name, place, -1 if kind.whole else m), sds[place, m], factors[place, m])
        for fault, name in parameters.items():
            kind, (squares, information) = KINDS[fault.kind], self._common(name)
            factor, sd = _best(kind, _log_factors(kind, np.array(squares), np.array(information)))
            # A wall looks like an exact measurement here, which understates what is gained by clearing it.
            if factor > LEAST_LOG_FACTOR or squares > LEAST_SQUARED_SCORE * information > 0:
                yield Proposal(fault, float(sd), float(factor))

    def errors(self, sds: dict[Fault, float], parameters: dict[Fault, str]) -> dict[Fault, tuple[float, float]]:
        """For faults that are in the fit: the sum of their squared errors, and how many of those the data determine."""
        found, local = {}, {}
        for fault, sd in sds.items():
            kind = KINDS[fault.kind]
            if fault in parameters:
                squares, information = self._common(parameters[fault])
            else:
                if fault.kind not in local:
                    local[fault.kind] = self._total(kind, np.stack(self._parts(kind), axis=-1))
                squares, information = local[fault.kind][fault.place, max(fault.measurement, 0)]
            found[fault] = sd**4 * squares, sd**2 * information
        return found


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, :, None] * vectors[:, None, :]


def _log_factors(kind: Kind, squares: np.ndarray, information: np.ndarray) -> np.ndarray:
    """(..., sd)"""
    variances = (kind.scale * LADDER) ** 2
    widening = 1 + information[..., None] * variances
    return 0.5 * (squares[..., None] * variances / widening - np.log(widening))


def _best(kind: Kind, log_factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log Bayes factor averaged over the sd's prior, and the most probable sd."""
    prior = log_prior_of_sd(kind, kind.scale * LADDER)
    joint = log_factors + prior - np.logaddexp.reduce(prior)
    return np.logaddexp.reduce(joint, axis=-1), kind.scale * LADDER[joint.argmax(axis=-1)]
