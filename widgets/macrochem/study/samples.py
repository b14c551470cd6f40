"""Every reading of a study's time courses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Samples:
    """One entry per reading, also outside the window. A value is a level, in its measurement's unit."""

    culture: np.ndarray  # Position in `Study.cultures`.
    measurement: np.ndarray  # Position in `Study.measurements`.
    time: np.ndarray  # In `time_unit`.
    value: np.ndarray
    halfwidth: np.ndarray  # A reading below detection lies within value ± halfwidth. Zero elsewhere.
    in_window: np.ndarray  # Within the study's `window`, which may reach beyond the culture's `span`.
    time_unit: str = "h"  # As the table and `window` give it.
    hours: float = 1.0  # In one `time_unit`.
    # (culture, 2): the times between which a culture's changes run. NaN for a culture without a time course.
    span: np.ndarray = field(default_factory=lambda: np.zeros(0))
    # (culture, measurement): the change over `span` before controls are subtracted. NaN where there is none.
    ends: np.ndarray = field(default_factory=lambda: np.zeros(0))
    # (phase, 3): the culture, start and end of each phase that the user set. Other cultures' are found by the fit.
    phases: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def select(self, cultures: np.ndarray, measurements: np.ndarray) -> Samples:
        """The samples of some cultures and measurements. Both are masks."""
        own, position = cultures[self.culture] & measurements[self.measurement], np.cumsum(cultures) - 1
        phases = [(position[int(c)], start, end) for c, start, end in self.phases if cultures[int(c)]]
        return replace(
            self,
            culture=position[self.culture[own]],
            measurement=(np.cumsum(measurements) - 1)[self.measurement[own]],
            **{name: getattr(self, name)[own] for name in ("time", "value", "halfwidth", "in_window")},
            span=self.span[cultures] if self.span.size else self.span,
            ends=self.ends[np.ix_(cultures, measurements)] if self.ends.size else self.ends,
            phases=np.array(phases, dtype=float),
        )

    def to_dict(self) -> dict[str, Any]:
        stored = {item.name: np.asarray(getattr(self, item.name)).tolist() for item in fields(self)}
        # JSON has no NaN.
        for name in _TABLES:
            stored[name] = [[None if np.isnan(number) else number for number in row] for row in stored[name]]
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Samples:
        given: dict[str, Any] = {
            name: np.array(value, dtype=float if name in _TABLES else None) if isinstance(value, list) else value
            for name, value in stored.items()
        }
        return cls(**given)


_TABLES = ("span", "ends", "phases")
