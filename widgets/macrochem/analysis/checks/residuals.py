"""What the checks share: the measurements beside the posterior's expectation, and the probability of each fault."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from macrochem.model.faults.kinds import Explanation, Fault, likely_errors
from macrochem.model.faults.search import explanations
from macrochem.model.results.fit import Fit
from macrochem.model.rough import Replicates, summarise
from macrochem.model.sampling.fast.density import Expectation, expected_rows

DRAWS = 300


class Residuals:
    def __init__(self, fit: Fit) -> None:
        self.fit, self.problem, self.study = fit, fit.problem, fit.study
        self.values = self.problem.observations.values

    @cached_property
    def explanations(self) -> tuple[Explanation, ...]:
        """The paper's model allows for no faults, but should still be told of those that the usual model finds."""
        return explanations(self.problem) if self.problem.priors.variant.paper else self.fit.explanations

    def probability(self, faults: Iterable[Fault]) -> float:
        """That at least one of these occurred."""
        wanted = set(faults)
        return sum(explanation.probability for explanation in self.explanations if wanted & set(explanation.faults))

    @cached_property
    def faults(self) -> list[Fault]:
        """All that any explanation has, the most probable first."""
        found = dict.fromkeys(fault for explanation in self.explanations for fault in explanation.faults)
        return sorted(found, key=lambda fault: -self.probability([fault]))

    @cached_property
    def sound(self) -> np.ndarray:
        """(culture, measurement): the values that count and are probably not wild."""
        return self.problem.mask & ~likely_errors(self.explanations, self.problem.mask.shape)

    @cached_property
    def replicates(self) -> Replicates:
        return summarise(self.study, self.sound, self.values)

    @cached_property
    def expected(self) -> Expectation:
        """By draw and by row of the problem."""
        points = self.fit.likeliest_parameters.reshape(-1, self.problem.layout.size)
        return expected_rows(self.problem, points[:: max(1, len(points) // DRAWS)], self.problem.grouped[0])

    @cached_property
    def assay_variance(self) -> np.ndarray:
        """(culture, measurement): without any gross error."""
        own = np.median(self.expected.variance, axis=0)[self.problem.grouped[1]]
        return np.maximum(own - self.problem.added_sd**2, 0)

    def own(self, scale: str) -> np.ndarray | None:
        """(culture): each one's relative departure from its condition, in the direction whose sd is `scale`."""
        (rows, row_of), sizes = self.problem.grouped, self.problem.rough.sizes
        spreads = [(name, np.median(spread, axis=0) * rows.used / sizes) for name, spread in self.expected.spreads]
        if (wanted := dict(spreads).get(scale)) is None:
            return None
        covariance = (np.median(self.expected.variance, axis=0) / sizes**2)[..., None] * np.eye(len(sizes))
        covariance = sum((spread[:, :, None] * spread[:, None, :] for _, spread in spreads), covariance)
        weights = np.linalg.solve(covariance, wanted[..., None])[..., 0]
        weights *= self.fit.select(scale)[0].median / np.maximum((weights * wanted).sum(axis=1, keepdims=True), 1e-300)
        return np.asarray(
            (weights[row_of] * (self.values - self.expected.mean.mean(axis=0)[row_of]) / sizes).sum(axis=1)
        )
