"""Small pieces of algebra that act on all series at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_TINY = 1e-200


@dataclass(frozen=True, eq=False)
class Line:
    """Weighted regression on one variable, along the last axis. A series without weight gives zeros."""

    weight: np.ndarray
    share: np.ndarray  # Of each sample in the mean; zero for a line through the origin.
    centred: np.ndarray
    spread: np.ndarray  # The weighted sum of squares of `centred`: the precision of the slope.

    @classmethod
    def on(cls, x: np.ndarray, weight: np.ndarray, intercept: np.ndarray | bool = True) -> Line:
        share = intercept * weight / (weight.sum(axis=-1, keepdims=True) + _TINY)
        centred = x - (share * x).sum(axis=-1, keepdims=True)
        # The small addition keeps the slope finite where x, which is of the order of 1, does not vary.
        return cls(weight, share, centred, (weight * (centred**2 + 1e-14)).sum(axis=-1, keepdims=True) + _TINY)

    def split(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slope, with a last axis of length 1, and the residuals. `y` may have more leading axes."""
        y = y - np.vecdot(self.share, y)[..., None]
        slope = np.vecdot(self.weight * self.centred, y)[..., None] / self.spread
        return slope, y - slope * self.centred

    def predict(self, x: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
        mean, centre = (np.vecdot(self.share, part)[..., None] for part in (y, x))
        return mean + self.split(y)[0] * (new - centre)

    @property
    def leverage(self) -> np.ndarray:
        return self.share + self.weight * self.centred**2 / self.spread


def shared_choice(log_evidence: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """The probability of each option in each condition, from `log_evidence` (condition, option).

    What most conditions choose becomes likelier in the rest: the options' frequencies are fitted by expectation
    maximisation, with `prior` counting as much as two conditions.
    """
    evidence, frequency = np.exp(log_evidence - log_evidence.max(axis=1, keepdims=True)), prior[None]
    for _ in range(30):
        chosen = evidence * frequency
        chosen /= chosen.sum(axis=1, keepdims=True)
        # Each condition's own choice is left out of its prior, so that its evidence counts once.
        frequency = np.maximum(chosen.sum(axis=0) - chosen, 0) + 2 * prior
    return chosen
