"""The span, yield and specific rates of every phase."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from macrochem.analysis.derived.rates.course import Course, Kind, Stretch, courses
from macrochem.analysis.derived.rates.ratios import Ratios
from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity


@dataclass(frozen=True)
class Phase:
    """One phase of one condition. What the samples do not give is None, or absent from `specific_rates`."""

    condition: str
    kind: Kind
    start: float
    end: float
    time_unit: str
    stated: bool  # Whether the study file set it.
    biomass_yield: Estimate | None = None  # In C-mol/mol; or, where grams are unknown, per OD or in cells.
    growth_rate: Estimate | None = None  # The mean over the phase: the change of the biomass over its integral.
    specific_rates: tuple[Estimate, ...] = ()  # Each measured compound's change over that integral.

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def phases(fit: Fit) -> tuple[Phase, ...]:
    """The phases of each condition's time course, in order. There are none without a time course."""
    ratios = Ratios(fit, np.random.default_rng(fit.options.seed))
    return tuple(
        _describe(course, stretch, ratios)
        for course in courses(fit.study, fit.problem.mask)
        for stretch in course.phases
    )


def _describe(course: Course, stretch: Stretch, ratios: Ratios) -> Phase:
    study, ends, biomass = course.study, stretch.drawn, ratios.biomass(course)
    assert study.samples is not None
    start, end = course.time[[stretch.first, stretch.last]].tolist()
    about = (course.label, stretch.kind, start, end, study.samples.time_unit, course.stated)
    if biomass is None or course.growth is None:
        return Phase(*about)

    def estimate(
        name: str, unit: str, draws: np.ndarray | None, scale: np.ndarray | float = 1.0, **labels: str
    ) -> Estimate | None:
        if draws is None:
            return None
        coords: dict[str, tuple[str, ...]] = {
            dim: (label,) for dim, label in {**labels, "condition": course.label}.items()
        }
        return summarise_quantity(Quantity(name, unit, (draws * scale).reshape(1, -1, *[1] * len(coords)), coords))[0]

    m = biomass.measurement
    if not course.uses_substrate(stretch):
        made = None
    elif biomass.grams is not None:
        made = estimate("yield", "C-mol/mol", ratios.molar_yield(course, ends, biomass))
    else:
        is_od = study.measurements[m].kind == "od"
        name, unit = ("od_yield", f"OD/{study.basis}") if is_od else ("cell_yield", "cells/mmol")
        made = estimate(name, unit, ratios.per_substrate(course, ends, biomass), ratios.to_basis[m])
    change, integral = course.change(ends), course.integral(ends, m)
    name, unit, scale = ratios.specific(biomass)
    rates = (
        estimate(name, unit, ratios.pooled(change[..., k], integral), ratios.to_basis[k] * scale, compound=own.name)
        for k, own in enumerate(study.measurements)
        if own.pool
    )
    growth_rate = estimate("growth_rate", "1/h", ratios.pooled(change[..., m], integral))
    return Phase(*about, made, growth_rate, tuple(filter(None, rates)))
