"""Over which growth rates does Pirt's law hold?

The law says log(1/Y) = level + log(1 + a/μ). It is set against yields that were estimated freely, with their
covariance, so an error that they share counts once. Yields may leave the line in two ways: all may scatter about it, or
those at one end may break away to one side. Each account is scored by its prior times its marginal likelihood, so that
three points of a scattered series that happen to lie on a line do not pass for a break.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.study.chemostat import count_settings

TOLERANCE = 0.01  # No real series follows the law more closely than this.
SCATTERS = {0.0: 0.6, 0.02: 0.1, 0.04: 0.1, 0.08: 0.1, 0.16: 0.1}  # The sd of log yield about the line, and its prior.
BREAK_SD = 0.3  # The scale of the log yields beyond a break. They are Cauchy, as wash-out can take them far.
# The prior odds of a break at any one place: to lower yields at the fast end, as in overflow, and of any other kind.
OVERFLOW_ODDS, OTHER_ODDS = 0.05, 0.005
MOST_SLOW_EXCLUDED = 2
FEWEST_SETTINGS = 3  # A line through two points cannot fail.


@dataclass(frozen=True)
class Range:
    """Conditions `first` to `last` − 1, from the slowest, follow the law."""

    first: int
    last: int
    probability: float | None  # Of a misfit this large within the range, without scatter; None if it cannot be tested.
    shortfall: tuple[float, ...]  # Of every condition: 1 − its yield over the law's.


def find_range(rates: np.ndarray, yields: np.ndarray) -> Range:
    """`rates` ascend, and `yields` are draws (draw, condition)."""
    from scipy.special import chdtrc, logsumexp

    count, logs = len(rates), -np.log(yields)
    covariance = np.atleast_2d(np.cov(logs.T)) + TOLERANCE**2 * np.eye(count)
    upkeep = np.geomspace(rates[0] / 300, 10 * rates[-1], 400)
    departures = logs.mean(axis=0) - np.log1p(upkeep[:, None] / rates)
    weights = upkeep * np.exp(-upkeep / np.median(rates))  # The model's exponential prior, on this grid.

    def line(part: slice, scatter: float) -> tuple[float, float, np.ndarray]:
        """The log marginal likelihood of these conditions, the least χ², and every condition's gap from that line."""
        precision = np.linalg.inv((covariance + scatter**2 * np.eye(count))[part, part])
        gaps = departures - (departures[:, part] @ precision.sum(axis=0) / precision.sum())[:, None]
        misfits = np.sum(gaps[:, part] @ precision * gaps[:, part], axis=1)
        volume = np.linalg.slogdet(precision)[1] - np.log(precision.sum())
        return logsumexp(-misfits / 2, b=weights) + volume / 2, float(misfits.min()), gaps[misfits.argmin()]

    def score(first: int, last: int) -> float:
        lines = [line(slice(first, last), scatter) for scatter in SCATTERS]
        evidence = np.array([own[0] for own in lines]) + np.log(list(SCATTERS.values()))
        total, gaps = float(logsumexp(evidence)), lines[evidence.argmax()][2]
        for end, odds in ((gaps[:first], OTHER_ODDS), (gaps[last:], OVERFLOW_ODDS if gaps[-1] > 0 else OTHER_ODDS)):
            if abs(np.sign(end).sum()) < len(end):
                return -np.inf
            total += np.log(odds) * (len(end) > 0) + np.sum(np.log(1.6 / BREAK_SD) - np.log1p((end / BREAK_SD) ** 2))
        return total

    windows = [
        (first, last)
        for first in range(MOST_SLOW_EXCLUDED + 1)
        for last in range(count, first, -1)
        # Replicate reactors at one rate go or stay together.
        if all(0 in (cut, count - cut) or rates[cut] > 1.02 * rates[cut - 1] for cut in (first, last))
        and count_settings(rates[first:last]) >= FEWEST_SETTINGS
    ]
    first, last = max(windows, key=lambda window: score(*window), default=(0, count))
    _, misfit, gaps = line(slice(first, last), 0.0)
    probability = float(chdtrc(last - first - 2, misfit)) if windows else None
    return Range(first, last, probability, tuple((-np.expm1(-gaps)).tolist()))
