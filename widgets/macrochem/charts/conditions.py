"""The axis of conditions, which most charts share."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from macrochem.charts.spec import Spec, category, number
from macrochem.study.study import Study

MOST_LABELS = 30
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d{1,2})?")


@dataclass(frozen=True)
class ConditionAxis:
    title: str | None
    labels: tuple[str, ...]
    numeric: bool

    @classmethod
    def of(cls, *studies: Study, more: Iterable[str] = ()) -> ConditionAxis:
        labels = tuple(dict.fromkeys([*(label for study in studies for label in study.conditions), *more]))
        numeric = all(study.condition_values is not None for study in studies) and len(labels) > 1
        return cls(studies[0].condition_name, labels, numeric)

    @classmethod
    def from_labels(cls, title: str, labels: Iterable[str]) -> ConditionAxis:
        """For results that name their conditions but do not carry the study."""
        unique = tuple(dict.fromkeys(labels))
        return cls(title, unique, len(unique) > 1 and all(_NUMBER.fullmatch(label) for label in unique))

    @property
    def crowded(self) -> bool:
        return len(self.labels) > MOST_LABELS

    def place(self, label: str) -> Spec:
        """The fields that put a row at a condition."""
        return {"x": float(label) if self.numeric else label, "condition": label}

    def encoding(self, room: int = 48) -> Spec:
        """`room` is how many characters fit side by side along the axis."""
        if self.numeric:
            values = [float(label) for label in self.labels]
            axis = {"grid": False, "format": ".6~g", "labelOverlap": "greedy", "labelSeparation": 4}
            ticks = {"values": sorted(values)} if len(values) <= 12 else {"tickCount": max(3, room // 6)}
            domain = [min(values), max(values)]
            return number("x", self.title, axis | ticks, domain=domain, zero=False, nice=False, padding=room // 2 + 4)
        upright = len(self.labels) * (max(map(len, self.labels), default=0) + 1) <= room
        angle = 0 if upright else -90 if self.crowded else -40
        return category(
            "x", self.title, self.labels, labelAngle=angle, labelLimit=130, labelOverlap=self.crowded, ticks=False
        )
