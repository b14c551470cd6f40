"""Errors that several cultures share, because one measured number was subtracted from them all.

The mean of n controls is as noisy as a culture's change over √n. A feed's error is as the study states it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from macrochem.model.algebra import sqrt
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.state import State
from macrochem.model.terms.base import Term
from macrochem.study.study import Study


def offsets(study: Study, kind: str) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Labels and, by (condition, measurement), the offset that applies and its scale; zero where none does."""
    shape = (len(study.conditions), len(study.measurements))
    labels, index, scale = list[str](), np.zeros(shape, dtype=int), np.zeros(shape)
    for number, name, conditions, size in _listed(study, kind):
        cell = np.isin(study.conditions, conditions), study.measurement_names.index(name)
        index[cell], scale[cell] = len(labels), size
        labels.append(f"{number}.{name}")
    return labels, index, scale


def _listed(study: Study, kind: str) -> Iterator[tuple[int, str, tuple[str, ...], float]]:
    names = study.measurement_names
    for number, control in enumerate(study.controls if kind == "control" else (), 1):
        yield from ((number, n, control.conditions, control.counts[n] ** -0.5) for n in names if control.counts.get(n))
    for number, error in enumerate(study.shared_errors if kind == "feed" else (), 1):
        if error.measurement in names and error.sd:
            yield number, error.measurement, error.conditions, error.sd


class Offsets(Term):
    def declare(self, inputs: Inputs, layout: Layout) -> None:
        for kind in ("control", "feed"):
            if labels := offsets(inputs.study, kind)[0]:
                layout.add(f"{kind}_offset", labels, "condition", dim=kind)

    def apply(self, inputs: Inputs, state: State) -> None:
        for kind in ("control", "feed"):
            if f"{kind}_offset" in state.blocks:
                index, scale = (array[state.rows.condition] for array in offsets(inputs.study, kind)[1:])
                shift = state.value(f"{kind}_offset")[index] * scale
                if kind == "control":
                    readings = np.array([measurement.readings for measurement in inputs.study.measurements])
                    shift = shift * sqrt(state.reading_variance * readings)
                state.shift = state.shift + shift

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        for kind, what in (("control", "mean of the controls"), ("feed", "measured feed")):
            if f"{kind}_offset" in layout.blocks:
                yield f"The error of the {what} was shared by the cultures from which it was subtracted."
