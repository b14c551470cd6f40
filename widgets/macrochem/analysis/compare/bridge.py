"""The evidence of a model by bridge sampling (Meng and Wong's iteration, with a normal proposal).

The density of a left-out condition is the ratio of the evidence with and without it. Averaging its likelihood
over a refit would not do: the refit knows nothing of that condition, so almost no draw comes near its data.
"""

from __future__ import annotations

import numpy as np

from macrochem.model.sampling.run import Draws


def log_evidence(draws: Draws, seed: int) -> float:
    """Up to the priors' constant, which is the same for every subset of one problem's data."""
    from scipy.linalg import solve_triangular

    # The proposal is fitted to draws that the estimate does not use, which avoids a bias.
    training, posterior = (half.reshape(-1, half.shape[-1]) for half in np.array_split(draws.points, 2, axis=1))
    centre, size = training.mean(axis=0), training.shape[1]
    covariance = np.atleast_2d(np.cov(training.T))
    lower = np.linalg.cholesky(covariance + size / len(training) * np.diag(np.diag(covariance)))
    proposed = centre + np.random.default_rng(seed).standard_normal(posterior.shape) @ lower.T

    def log_ratio(points: np.ndarray) -> np.ndarray:
        distance = (solve_triangular(lower, (points - centre).T, lower=True) ** 2).sum(axis=0)
        proposal = -0.5 * (distance + size * np.log(2 * np.pi)) - np.log(np.diag(lower)).sum()
        return np.nan_to_num(draws.target.log_density(points)[0], nan=-np.inf) - proposal

    return bridge(log_ratio(posterior), log_ratio(proposed))


def bridge(at_first: np.ndarray, at_second: np.ndarray) -> float:
    """The log ratio of two densities' integrals, from the log ratio of the densities at draws from each."""
    from scipy.special import logsumexp

    estimate = float(np.median(at_first))
    for _ in range(200):
        above = logsumexp(at_second - np.logaddexp(at_second, estimate), b=1 / len(at_second))
        below = logsumexp(-np.logaddexp(at_first, estimate), b=1 / len(at_first))
        previous, estimate = estimate, float(above - below)
        if abs(estimate - previous) < 1e-6:
            break
    return estimate
