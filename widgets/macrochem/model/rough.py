"""Quick estimates from what is switched on. They set the scale of the priors and tell the sampler where to start."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.observations import Observations, observations, once_per_study
from macrochem.model.options import Options
from macrochem.model.stated import Overrides, factor_key, needs_unknown_factor, stated_prior
from macrochem.model.stoichiometry import stoichiometry
from macrochem.study.study import Study

TYPICAL_SHARE = 0.25
ROUGH_ERROR = 0.03  # Relative. It only weighs measurements against each other.


@dataclass(frozen=True, eq=False)
class Rough:
    """Built on medians, so that one wild value changes little."""

    count: np.ndarray  # (condition, measurement)
    median: np.ndarray  # (condition, measurement): zero where there is no value.
    undetected: np.ndarray  # (condition, measurement): every value is exactly zero.
    has_zeros: np.ndarray  # (measurement): some value is.
    sizes: np.ndarray  # (measurement): the root mean square of its medians, never zero.
    scatter: np.ndarray  # (measurement): roughly the sd of replicates; zero without any.
    levels: np.ndarray  # (condition): how large its changes are, in those sizes.
    extents: np.ndarray  # (condition, reaction)


def rough(study: Study, options: Options) -> Rough:
    return _rough(study, options.drop, options.replicates, options.prior)


@once_per_study
def _rough(study: Study, drop: tuple[str, ...], replicates: int | None, overrides: Overrides) -> Rough:
    seen = observations(study, Options(drop=drop, replicates=replicates))
    count, median = by_condition(study, seen.mask), _medians(study, seen)
    squares = median**2 + by_condition(study, seen.halfwidths**2) / np.maximum(count, 1)
    sizes = np.sqrt(squares.sum(axis=0) / np.maximum((count > 0).sum(axis=0), 1))
    compound = np.array([measurement.kind == "compound" for measurement in study.measurements])
    # A compound that never changes has no size of its own, so it borrows from the largest.
    largest = sizes[compound].max(initial=0.0) or 1.0
    sizes = np.where(sizes > 0, sizes, np.where(compound, 0.05 * largest, 1.0))
    levels = np.sqrt((squares / sizes**2).sum(axis=1) / np.maximum((count > 0).sum(axis=1), 1))
    levels = np.where(levels > 0, levels, 1.0)
    sd = ROUGH_ERROR * np.hypot(median, 0.3 * sizes * levels[:, None])
    stated = (stated_prior(overrides, factor_key(m)) if m.needs_factor else None for m in study.measurements)
    grams = np.array([prior.typical if prior else 1.0 for prior in stated])
    usable = count * ~needs_unknown_factor(study, overrides)
    zeros = by_condition(study, seen.mask & (seen.values == 0) & (seen.halfwidths == 0))
    undetected = (count > 0) & (zeros == count)
    return Rough(
        count,
        median,
        undetected,
        zeros.sum(axis=0) > 0,
        sizes,
        _scatter(study, seen, median),
        levels,
        _extents(study, usable, median * grams, sd * grams),
    )


def _scatter(study: Study, seen: Observations, median: np.ndarray) -> np.ndarray:
    """From the lower median of the distances from the medians, which one wild value among three does not move."""
    distances = seen.mask * np.abs(seen.values - median[study.condition_index])
    return np.array([np.quantile(own[own > 0], 0.5, method="lower") if own.any() else 0.0 for own in distances.T])


def _medians(study: Study, seen: Observations) -> np.ndarray:
    index, count = study.condition_index, by_condition(study, seen.mask).astype(int)
    members = np.bincount(index)
    starts, medians = np.cumsum(members) - members, np.zeros(count.shape)
    for m, column in enumerate(np.where(seen.mask, seen.values, np.nan).T):
        ordered, own = column[np.lexsort((column, index))], count[:, m]
        medians[:, m] = (ordered[starts + np.maximum(own - 1, 0) // 2] + ordered[starts + own // 2]) / 2
    return np.nan_to_num(medians)


@dataclass(frozen=True, eq=False)
class Replicates:
    """Count, mean and sum of squared deviations by (condition, measurement). An empty cell has mean 0."""

    count: np.ndarray
    mean: np.ndarray
    squares: np.ndarray

    @property
    def dof(self) -> np.ndarray:
        return np.maximum(self.count - 1, 0).sum(axis=0)

    @property
    def sd(self) -> np.ndarray:
        """Scatter of replicates, pooled over conditions."""
        return np.sqrt(self.squares.sum(axis=0) / np.maximum(self.dof, 1))


def summarise(study: Study, mask: np.ndarray, values: np.ndarray | None = None) -> Replicates:
    values = np.where(mask, study.values if values is None else values, 0.0)
    count = by_condition(study, mask)
    mean = by_condition(study, values) / np.maximum(count, 1)
    return Replicates(count, mean, by_condition(study, mask * (values - mean[study.condition_index]) ** 2))


def by_condition(study: Study, array: np.ndarray) -> np.ndarray:
    """(condition, measurement): sums over the cultures of (culture, measurement)."""
    width = array.shape[1]
    cells = (study.condition_index[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, array.ravel(), len(study.conditions) * width).reshape(-1, width)


def typical_extents(study: Study) -> np.ndarray:
    """(reaction): the extents of an unremarkable culture that uses one unit of substrate."""
    chemistry = stoichiometry(study)
    extents = np.zeros(len(chemistry.reactions))
    for p, population in enumerate(study.system.populations):
        used, catabolic, anabolic = chemistry.substrate[p], chemistry.catabolic(p), chemistry.anabolic[p]
        main = [r for r in catabolic if used[r] > 0]
        extents[catabolic] = 0.3
        extents[main] = (1 - TYPICAL_SHARE * (used[anabolic] > 0)) / len(main) / used[main]
        carbon = max(max(species.carbon for species in population.substrates), 0.25)
        extents[anabolic] = TYPICAL_SHARE * (1 / used[anabolic] if used[anabolic] > 0 else carbon)
    return extents


def _extents(study: Study, count: np.ndarray, median: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """(condition, reaction): non-negative least squares, leaning on typical extents where the data are silent."""
    from scipy.optimize import nnls

    chemistry = stoichiometry(study)
    typical = typical_extents(study)
    weights = np.sqrt(count) / sd
    # Sizes are compared without signs, as a compound that is both made and used would cancel.
    reach = np.abs(chemistry.matrix) @ typical
    used = (count > 0) & (reach > 0)
    scales = (used * np.abs(median) / np.where(reach > 0, reach, 1.0)).max(axis=1)
    known = scales > 0
    scales[~known] = np.median(scales[known]) if known.any() else 10.0

    extents = np.empty((len(scales), len(typical)))
    for c, scale in enumerate(scales):
        rows = np.vstack([weights[c, :, None] * chemistry.matrix * (scale * typical), np.eye(len(typical)) / 3])
        target = np.concatenate([weights[c] * median[c], np.ones(len(typical)) / 3])
        # A reaction that seems not to run is put where the data could just fail to see it.
        unseen = np.minimum(0.5 / np.linalg.norm(rows, axis=0), 0.05)
        extents[c] = np.maximum(nnls(rows, target)[0], unseen) * scale * typical
    return extents
