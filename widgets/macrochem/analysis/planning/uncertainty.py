"""Where a yield's uncertainty comes from, and what would shrink it most.

If a parameter t has a normal prior of sd σ, moving that prior by σ moves the yield y by Cov(y, t) / σ. The square of
that is what the parameter adds to the yield's variance, as in error propagation. Calibrations are tied to each other
by the chemistry, so those terms only share out what a regression on all of them explains. What is left is scatter.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from macrochem.analysis.derived.yield_units import shown_draws
from macrochem.analysis.words import assay, listing
from macrochem.display import Displayable
from macrochem.model.layout import Block
from macrochem.model.results.fit import Fit
from macrochem.model.stated import factor_key
from macrochem.model.terms.carried import CARRIED

SCATTER, CONTRADICTION, PRIOR = "scatter", "contradiction between measurements", "assumptions about the yield"
CALIBRATION, BLOCKS = "calibration of ", "differences between blocks"
_SOURCES = {
    "ash": "ash",
    "cell_weight": "cell weight",
    "od_factor": "biomass per OD unit",
    "feed_offset": "feed",
    "block_effect": BLOCKS,
    **dict.fromkeys(("anabolic_share", "biomass_yield", "anabolic_substrate", "catabolic_substrate"), PRIOR),
    **dict.fromkeys(("split", "side_extent"), "split between reactions"),
}
WEIGHING_SD = 0.063  # Three dry weights that scatter by 5%, with the usual calibrations and ash.


@dataclass(frozen=True)
class Source:
    """`share` is this source's part of the variance of one yield."""

    source: str
    index: str
    share: float
    condition: str | None
    population: str | None


@dataclass(frozen=True)
class Uncertainty(Displayable):
    """`overall` is each source's mean share, largest first. Yields that the data say nothing of are left out."""

    sources: tuple[Source, ...]
    overall: tuple[tuple[str, float], ...]
    sentence: str

    def to_dict(self) -> dict[str, Any]:
        return {"sources": [asdict(s) for s in self.sources], "overall": dict(self.overall), "sentence": self.sentence}


def uncertainty(fit: Fit) -> Uncertainty:
    """Split each yield's variance into scatter, each assay's calibration, the cell weight and the rest."""
    estimates = fit.select("yield")
    shown = np.array([e.identified or e.upper_bound is not None or e.lower_bound is not None for e in estimates])
    if not shown.any():
        return Uncertainty((), (), "These data do not determine a yield, so there is no uncertainty to split.")
    # The split is that under the most probable explanation. What the others add is put down to contradiction.
    points = fit.likeliest_parameters.reshape(-1, fit.parameters.shape[-1])
    converted = shown_draws(fit, "yield")
    draws = np.stack([own for _, own in converted], axis=-1) if converted else fit.posterior["biomass_yield"].to_numpy()
    draws = draws.reshape(*fit.explanation.shape, -1)[..., shown]
    yields = draws[:, fit.explanation[0] == 0].reshape(len(points), -1)
    scores = (yields - yields.mean(axis=0)) / yields.std(axis=0)

    parts, assays = dict[str, np.ndarray](), []
    for source, pulls in _pulls(fit, points):
        pulls = pulls - pulls.mean(axis=0)
        # A covariance from a few thousand draws is itself noisy, which would add up over a long block.
        squares = (pulls.T @ scores / len(points)) ** 2 - pulls.var(axis=0)[:, None] / len(points)
        parts[source] = parts.get(source, 0.0) + np.maximum(squares.sum(axis=0), 1e-9)
        assays += [pulls] if source.startswith((CALIBRATION, "ash")) else []
    own = [name for name in parts if name.startswith((CALIBRATION, "ash"))]
    # Together the calibrations answer for all that would go if they were known.
    known = 1 - np.linalg.lstsq(np.hstack(assays), scores)[1] / len(points) if assays else 0.0
    whole, rest = sum(parts[name] for name in own), sum(part for name, part in parts.items() if name not in own)
    share = (1 - known) / np.maximum(1 - whole, np.maximum(rest, 1e-9))
    parts = {name: part * (known / whole if name in own else share) for name, part in parts.items()}
    parts[SCATTER] = np.maximum(1 - sum(parts.values(), np.zeros(scores.shape[1])), 0)
    kept = [estimate for estimate, own in zip(estimates, shown, strict=True) if own]
    modelled = np.minimum(yields.var(axis=0, ddof=1) / draws.var(axis=(0, 1), ddof=1), 1)
    parts = {name: part * modelled for name, part in parts.items()} | {CONTRADICTION: 1 - modelled}

    overall = sorted(
        ((name, float(part.mean())) for name, part in parts.items() if part.max() > 1e-3), key=lambda x: -x[1]
    )
    sources = (
        Source(name, e.index, float(parts[name][k]), e.condition, e.population)
        for k, e in enumerate(kept)
        for name, _ in overall
    )
    relative = float(np.median([estimate.sd / estimate.mean for estimate in kept]))
    sentence = f"The yield's uncertainty comes mostly from {_main_sources(overall)}. {_advice(fit, overall, relative)}"
    return Uncertainty(tuple(sources), tuple(overall), sentence)


def _pulls(fit: Fit, points: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    for block in fit.problem.layout.blocks.values():
        kind, _, qualifier = block.name.removeprefix("typical_").partition(".")
        if kind == CARRIED:
            for name, j in zip(block.labels or (), block.positions, strict=True):
                measurement = fit.study.measurements[fit.study.find_measurement(name)]
                factor = _SOURCES.get(factor_key(measurement).partition(".")[0], "")
                yield factor if measurement.needs_factor else CALIBRATION + name, points[:, [j]]
        elif source := CALIBRATION + qualifier if kind == "calibration" else _SOURCES.get(kind):
            yield source, _standardised(block, points)


def _standardised(block: Block, points: np.ndarray) -> np.ndarray:
    """(draw, entry): minus the slope of each entry's log prior, in units of the prior's sd."""
    own = points[:, block.positions]
    if block.prior:
        return -block.prior.slope(own) * block.prior.log_sd
    spread = np.exp(points[:, [block.spread.first]]) if isinstance(block.spread, Block) else block.spread or 1.0
    return (own - (points[:, [block.centre.first]] if block.centre else 0.0)) / spread


def _main_sources(overall: list[tuple[str, float]]) -> str:
    assays = [(name.removeprefix(CALIBRATION), share) for name, share in overall if name.startswith(CALIBRATION)]
    merged = [(f"{name} ({share:.0%})", share) for name, share in overall if not name.startswith(CALIBRATION)]
    if assays:
        total = sum(share for _, share in assays)
        merged.append((f"calibration ({total:.0%}, above all that of {assay(assays[0][0])})", total))
    merged.sort(key=lambda item: -item[1])
    return listing([words for words, share in merged[:3] if share >= min(0.1, merged[0][1])])


def _advice(fit: Fit, overall: list[tuple[str, float]], relative: float) -> str:
    """Each remedy is scored by the part of the variance that it would leave."""
    shares = dict(overall)
    left = {"Twice the replicates": 1 - shares.get(SCATTER, 0.0) / 2}
    for name, share in overall:
        if name.startswith(CALIBRATION):
            left[f"Calibrating {assay(name.removeprefix(CALIBRATION))} twice as well, and stating that error,"] = (
                1 - 0.75 * share
            )
        elif name in ("ash", "feed", "cell weight", "biomass per OD unit"):
            left[f"Measuring the {name} more closely"] = 1 - 0.75 * share
        elif name == CONTRADICTION:
            left["Finding the cause of the failed balance"] = 1 - share
        elif name == BLOCKS:
            left[f"Repeating the study with twice as many values of {fit.options.block}"] = (
                1 - (share + shares.get(SCATTER, 0.0)) / 2
            )
        elif name == "split between reactions":
            left["Measuring more of the products"] = 1 - 0.75 * share
    if all(measurement.kind != "dry_weight" for measurement in fit.problem.measured):
        has_them = any(measurement.kind == "dry_weight" for measurement in fit.study.measurements)
        left["Switching the dry weights back on" if has_them else "A few dry weights"] = WEIGHING_SD**2 / (
            WEIGHING_SD**2 + relative**2
        )
    best = min(left, key=lambda remedy: left[remedy])
    advice = f"{best} would help most, narrowing the intervals by about {1 - left[best] ** 0.5:.0%}"
    doubled = 1 - left["Twice the replicates"] ** 0.5
    return f"{advice}." if best == "Twice the replicates" else f"{advice}; twice the replicates, by {doubled:.0%}."
