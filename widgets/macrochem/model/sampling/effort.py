"""How hard one run of the sampler works."""

from __future__ import annotations

from dataclasses import dataclass

# A reaction that does not run is a wall, and a step into one counts as a divergence. This few move no interval.
MOST_DIVERGENT = 0.0025


@dataclass(frozen=True)
class Effort:
    target_accept: float
    tune: int
    depth: int = 8  # A draw takes at most 2 ** depth steps.
    thin: int = 1
    correlated: bool = False  # Learn the main correlations too, which costs more per step.

    def after(self, divergent: float, mixed: bool, last: bool = False) -> Effort:
        """The next attempt, if this share of draws diverged.

        Smaller steps cure divergences, and a longer run slow mixing. The last attempt takes both cures.
        """
        smaller = 12 if divergent > 0.02 else 4 if divergent > MOST_DIVERGENT or last else 1
        longer = 1 if mixed and not last else 2
        return Effort(min(1 - (1 - self.target_accept) / smaller, 0.998), self.tune + 100, 7, self.thin * longer)


USUAL = Effort(0.85, 120, 5)
