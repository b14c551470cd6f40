"""Everything that a study's time courses give before the model is sampled."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from macrochem.model.kinetics.curves import Curves, fit_curves
from macrochem.model.kinetics.drift import worst_drift
from macrochem.model.kinetics.progress import Progress, fit_progress
from macrochem.model.kinetics.readings import Readings, gather
from macrochem.model.kinetics.turns import Turn, before, confirm, suspect
from macrochem.study.study import Study


@dataclass(frozen=True, eq=False)
class Courses:
    readings: Readings  # All within the window.
    turns: tuple[Turn, ...]  # Without the wild samples.
    wild: tuple[Turn, ...]
    curves: Curves  # Up to each culture's first turn.
    progress: Progress  # Of the series that keep their proportions, as far.
    drifting: np.ndarray  # (culture, measurement): the series that do not.

    @property
    def on_line(self) -> np.ndarray:
        """(culture, measurement): the series that are regressed on the progress."""
        readings = self.progress.readings
        own = (readings.used.sum(axis=2) > 1) & (readings.used & (readings.halfwidth == 0)).any(axis=2)
        # What is left alone when the others have drifted is on no line with anything.
        return own & ((own.sum(axis=1) > 1) | ~self.drifting.any(axis=1))[:, None]

    @property
    def turned(self) -> np.ndarray:
        """(culture)"""
        return np.isin(np.arange(len(self.drifting)), [turn.culture for turn in self.turns])


def courses(study: Study, mask: np.ndarray) -> Courses | None:
    """From the values that `mask` (culture, measurement) switches on. None without a time course."""
    return None if study.samples is None else _courses(study, np.asarray(mask, dtype=bool).tobytes())


@lru_cache(maxsize=8)
def _courses(study: Study, mask: bytes) -> Courses | None:
    readings = gather(study, np.frombuffer(mask, dtype=bool).reshape(study.values.shape))
    if readings is None or study.samples is None:
        return None
    suspects = suspect(readings)
    curves = fit_curves(_growing(before(readings, suspects)))
    span = study.samples.span[readings.cultures]
    turns = (
        confirm(readings, suspects, fit_progress(curves, before(readings, suspects), span).scatter) if suspects else []
    )
    balanced, drifting = before(readings, turns), np.zeros(readings.value.shape[:2], dtype=bool)
    while True:
        # A product can drift by itself beside biomass and substrate. Otherwise the yield drifts, and there is no line.
        spared = (
            ~(readings.biomass | readings.substrate)
            & balanced.follows(readings.biomass)
            & balanced.follows(readings.substrate)
        )
        in_step = ~(drifting & ~spared).any(axis=1, keepdims=True)
        if not np.array_equal((growing := _growing(balanced, in_step)).used, curves.readings.used):
            curves = fit_curves(growing)
        progress = fit_progress(curves, balanced.keep((in_step & ~drifting)[..., None]), span)
        if not (worst := worst_drift(progress, span)).any():
            break
        drifting |= worst
    wild = tuple(turn for turn in turns if turn.kind == "wild")
    return Courses(readings, tuple(turn for turn in turns if turn.kind != "wild"), wild, curves, progress, drifting)


def _growing(readings: Readings, in_step: np.ndarray | bool = True) -> Readings:
    """What the growth curve is fitted to: the biomass, and the substrate while the two keep step.

    Products come in only where neither was followed, since their proportions are the likeliest to shift.
    """
    weighed, assayed = readings.follows(readings.biomass), readings.follows(readings.substrate)
    return readings.keep(
        (readings.biomass | readings.substrate & (in_step | ~weighed) | ~(weighed | assayed))[..., None]
    )
