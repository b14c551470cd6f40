"""Estimates against a known truth."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from macrochem.analysis.classical.direct import DirectYield
from macrochem.model.results.fit import Fit
from macrochem.publish.embed import Markdown
from macrochem.study.study import Study
from support.page import show_rows


@dataclass(frozen=True)
class Score:
    rmse: float
    width: float  # Of the 90% intervals, on average.
    covered: int
    count: int
    ratio: float  # Mean estimate over mean truth.

    @property
    def coverage(self) -> str:
        return f"{self.covered} of {self.count}"


def truth(study: Study, quantity: str = "yield", population: str | None = None) -> dict[str, float]:
    return {t.condition: t.value for t in study.truth if (t.quantity, t.population) == (quantity, population)}


def means(fit: Fit, quantity: str = "yield") -> np.ndarray:
    return np.array([estimate.mean for estimate in fit.select(quantity)])


def score(fit: Fit, quantity: str = "yield") -> Score:
    estimates = fit.select(quantity)
    if not all(estimate.identified for estimate in estimates):
        raise ValueError(f"{fit!r} does not identify {quantity}, so its error would be that of the prior.")
    true = np.array([truth(fit.study, quantity, e.population)[e.condition or ""] for e in estimates])
    mean, low, high = np.array([(e.mean, e.q05, e.q95) for e in estimates]).T
    covered = int(((low <= true) & (true <= high)).sum())
    return Score(_rms(mean - true), float((high - low).mean()), covered, len(true), float(mean.sum() / true.sum()))


def direct_rmse(study: Study, direct: Iterable[DirectYield]) -> dict[str, float]:
    """The error of each method's mean over replicates, which is what would be reported."""
    values: dict[str, dict[str, list[float]]] = {}
    for found in direct:
        values.setdefault(found.method, {}).setdefault(found.condition, []).append(found.value)
    true = truth(study)
    return {name: _rms(np.array([np.mean(v) - true[c] for c, v in own.items()])) for name, own in values.items()}


def show_scores(fits: Mapping[str, Fit], quantity: str = "yield") -> Markdown:
    scores = {name: score(fit, quantity) for name, fit in fits.items()}
    rows = [(name, f"{s.rmse:.3f}", f"{s.width:.3f}", s.coverage) for name, s in scores.items()]
    return show_rows(("Model", "RMSE", "Interval width", "Truth inside"), rows)


def rescaled(study: Study, measurement: str, factor: float) -> Study:
    """The study as it would have been read with one measurement `factor` times too high."""
    values = np.array(study.values)
    values[:, study.find_measurement(measurement)] *= factor
    return replace(study, values=values)


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))
