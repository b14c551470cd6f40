"""Draws of a ratio over a stretch of a condition's course, such as a yield or a specific rate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from macrochem.analysis.derived.rates.course import DRAWS, Course
from macrochem.model.results.fit import Fit

CLEAR = 0.1  # A ratio has no useful mean unless what it divides by is almost surely above this share of its own mean.
_USUAL_SPREAD, _PRIOR_DOF = 0.035, 3.0  # The relative sd between replicates, which counts as so many more of them.


@dataclass(frozen=True, eq=False)
class Biomass:
    """The measurement that a condition's yields and specific rates are per."""

    measurement: int
    grams: np.ndarray | None  # (draw): of dry weight, in one unit of the measurement. None if they are unknown.
    organic: np.ndarray  # (draw): the share of those grams that the biomass formula describes.


@dataclass(frozen=True, eq=False)
class Ratios:
    """Works with as many draws as the fit has, so that each can go with one draw of the fit's factors."""

    fit: Fit
    rng: np.random.Generator

    @cached_property
    def count(self) -> int:
        return int(self.fit.posterior.sizes["chain"] * self.fit.posterior.sizes["draw"])

    @cached_property
    def picks(self) -> np.ndarray:
        """(draw): one of a course's own draws."""
        return self.rng.permutation(self.count) % DRAWS

    @cached_property
    def to_basis(self) -> np.ndarray:
        """(measurement, draw): the amount in one unit as read, with the prior doubt about the assay's calibration."""
        sizes = np.empty((len(self.fit.study.measurements), self.count))
        for m, measurement in enumerate(self.fit.study.measurements):
            prior = self.fit.priors.distributions.get(f"calibration.{measurement.name}")
            reads = self.rng.lognormal(np.log(prior.typical), prior.log_sd, self.count) if prior else 1.0
            sizes[m] = measurement.to_basis / reads
        return sizes

    @cached_property
    def _factors(self) -> dict[tuple[str, str | None], np.ndarray]:
        """Draws of the grams per cell and per OD, by kind and condition, where the fit identifies them."""
        found: dict[tuple[str, str | None], np.ndarray] = {}
        for kind, name in (("cells", "cell_weight"), ("od", "od_factor")):
            if (estimates := self.fit.select(name)) and estimates[0].population is None:
                draws = self.fit.posterior[name].values.reshape(self.count, -1).T
                found |= {(kind, e.condition): own for e, own in zip(estimates, draws, strict=True) if e.identified}
        return found

    @cached_property
    def _organic(self) -> np.ndarray:
        return 1 - self.fit.ash.ravel()

    def biomass(self, course: Course) -> Biomass | None:
        """Dry weight if it was read; otherwise OD or counts, first those whose grams are known."""
        options = []
        for m, own in enumerate(self.fit.study.measurements):
            if own.kind == "compound" or own.population is not None or not course.has(m):
                continue
            if own.kind == "dry_weight":
                return Biomass(m, self.to_basis[m], self._organic)
            factor = self._factors.get((own.kind, course.label), self._factors.get((own.kind, None)))
            options.append(Biomass(m, None if factor is None else factor * self.to_basis[m], np.ones(self.count)))
        timed = course.growth and course.growth.measurement
        return min(options, key=lambda own: (own.grams is None, own.measurement != timed), default=None)

    def pooled(self, above: np.ndarray, below: np.ndarray) -> np.ndarray | None:
        """(draw): the condition's ratio, from `above` and `below` (course's draw, culture). None if it is not known.

        It is the ratio of the sums. Replicates that differ by more than their own doubt widen it, as in a t interval.
        """
        known = np.isfinite(above[0] + below[0])
        above, below, cultures = above[:, known], below[:, known], int(known.sum())
        total = below.sum(axis=1)
        if not np.sort(total)[DRAWS // 100] > CLEAR * abs(total.mean()):
            return None
        ratio = above.sum(axis=1) / np.maximum(total, CLEAR * total.mean())
        apart = (above - ratio[:, None] * below) * cultures / total.mean()
        excess = max((apart.mean(axis=0) ** 2).sum() - apart.var(axis=0).sum(), 0)
        dof = _PRIOR_DOF + cultures - 1
        spread = np.sqrt((_PRIOR_DOF * (_USUAL_SPREAD * ratio.mean()) ** 2 + excess) / dof / cultures)
        return np.asarray(ratio[self.picks] + spread * np.clip(self.rng.standard_t(dof, self.count), -8, 8))

    def per_substrate(self, course: Course, ends: np.ndarray, biomass: Biomass) -> np.ndarray | None:
        """(draw): the biomass made between `ends`, as it was read, per mmol of substrate used."""
        if (substrate := course.substrate) is None:
            return None
        change, on = course.change(ends), np.flatnonzero(substrate)
        ratio = self.pooled(change[..., biomass.measurement], change[..., on] @ substrate[on])
        if ratio is None:
            return None
        # Each substrate's calibration counts by its share of what was used.
        used = np.nanmean(change[..., on], axis=(0, 1))
        return np.asarray(ratio * (used @ substrate[on]) / (-used @ self.to_basis[on]))

    def molar_yield(self, course: Course, ends: np.ndarray, biomass: Biomass) -> np.ndarray | None:
        """(draw), in C-mol/mol."""
        if biomass.grams is None or (ratio := self.per_substrate(course, ends, biomass)) is None:
            return None
        grams_per_mmol = self.fit.study.system.populations[0].biomass.molar_mass / 1000
        return np.asarray(ratio * biomass.grams * biomass.organic / grams_per_mmol)

    def specific(self, biomass: Biomass) -> tuple[str, str, np.ndarray]:
        """The quantity and unit of a specific rate, and what turns mmol per unit of the biomass and hour into it."""
        study, m = self.fit.study, biomass.measurement
        if biomass.grams is not None:
            return "specific_rate", "mmol/g/h", 1 / biomass.grams
        if study.measurements[m].kind == "od":
            return "specific_rate_per_od", f"{study.basis}/OD/h", 1 / self.to_basis[m]
        return "specific_rate_per_cell", "fmol/cell/h", 1e12 / self.to_basis[m]
