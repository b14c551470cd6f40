"""The samples that a chart of time courses shows, and what a fit made of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from macrochem.analysis.derived.rates.course import Course, courses
from macrochem.charts import labels as words
from macrochem.charts.spec import Spec
from macrochem.errors import InputError, check_choice
from macrochem.model.kinetics.readings import Readings, gather
from macrochem.study.samples import Samples
from macrochem.study.study import Study

if TYPE_CHECKING:
    from macrochem.model.results.fit import Fit

MOST_CONDITIONS = 6  # As many as there are colours.
MOST_POINTS = 150  # Of one series. A longer one is thinned.


@dataclass(frozen=True, eq=False)
class View:
    """The conditions to draw, with their fit if there is one."""

    study: Study
    samples: Samples
    conditions: tuple[str, ...]
    readings: Readings | None = None
    fitted: tuple[Course, ...] = ()

    @classmethod
    def of(cls, source: Study | Fit, conditions: Sequence[str] | None) -> View:
        study = source if isinstance(source, Study) else source.study
        if study.samples is None:
            raise InputError("This study has no time course to draw. Give a row for each sample, with its time.")
        asked = [conditions] if isinstance(conditions, str) else conditions or study.conditions
        chosen = tuple(dict.fromkeys(check_choice("condition", str(label), study.conditions) for label in asked))
        chosen = chosen[:MOST_CONDITIONS]
        if isinstance(source, Study):
            return cls(study, study.samples, chosen)
        fitted = tuple(course for course in courses(study, source.problem.mask) if course.label in chosen)
        return cls(study, study.samples, chosen, gather(study, source.problem.mask), fitted)

    @property
    def cultures(self) -> list[int]:
        return [c for c, label in enumerate(self.study.culture_conditions) if label in self.conditions]

    def about(self, culture: int) -> Spec:
        return {"culture": self.study.cultures[culture], "series": self.study.culture_conditions[culture]}

    def title(self, measurement: int) -> str:
        own = self.study.measurements[measurement]
        return words.with_unit("OD" if own.name == "od" else own.name.replace("_", " "), own.unit)

    def series(self, culture: int, measurement: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times, values and whether each is used."""
        own = np.flatnonzero((self.samples.culture == culture) & (self.samples.measurement == measurement))
        own = own[np.argsort(self.samples.time[own])]
        named = self.readings.wild if self.readings else ()
        wild = np.isin(
            self.samples.time[own], [w.time for w in named if (w.culture, w.measurement) == (culture, measurement)]
        )
        shown = wild | (np.arange(len(own)) % max(1, -(-len(own) // MOST_POINTS)) == 0)
        return (
            self.samples.time[own[shown]],
            self.samples.value[own[shown]],
            (self.samples.in_window[own] & ~wild)[shown],
        )

    def note(self, *lines: str) -> str:
        hidden = len(self.study.conditions) > len(self.conditions)
        shown = f"Shown: {len(self.conditions)} of {len(self.study.conditions)} conditions" * hidden
        return "\n".join(line for line in (*lines, shown) if line)
