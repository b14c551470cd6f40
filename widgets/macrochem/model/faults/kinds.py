"""What can go grossly wrong in a laboratory, how often, and by how much.

A fault adds an error to some of the values. That error is normal, with an sd of its own that is inferred. Over the
prior of that sd the error is Student's t, so a larger error is always less likely than a smaller one.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Kind:
    scope: Literal["culture", "condition", "study"]
    whole: bool  # It spoils every measurement, and not just one.
    shared: bool  # Replicates have the same error.
    chance: float  # At each place where it could occur.
    scale: float  # Of the error, relative to the value.
    dof: float = 2.0
    # A leak or a missing reaction spoils the products. Substrate and biomass, if both are measured, still give a yield.
    spares_yield: bool = False


KINDS = {
    "wild value": Kind("culture", whole=False, shared=False, chance=0.002, scale=0.5),
    "spoilt culture": Kind("culture", whole=True, shared=False, chance=0.003, scale=0.25, spares_yield=True),
    "scattered condition": Kind("condition", whole=True, shared=False, chance=0.01, scale=0.2),
    "misread condition": Kind("condition", whole=False, shared=True, chance=0.003, scale=0.4),
    "spoilt condition": Kind("condition", whole=True, shared=True, chance=0.02, scale=0.25, spares_yield=True),
    "biased assay": Kind("study", whole=False, shared=True, chance=0.01, scale=0.15, dof=4.0),
    # The cells had more substrate, or less, than the change that was rightly measured. Real balances often show it.
    "other supply": Kind("study", whole=True, shared=True, chance=0.1, scale=0.25, dof=4.0),
}


@dataclass(frozen=True, order=True)
class Fault:
    kind: str
    place: int = -1  # The position of its culture or condition.
    measurement: int = -1  # Unless it spoils them all.

    @property
    def scope(self) -> str:
        return KINDS[self.kind].scope

    @property
    def shifts_condition(self) -> bool:
        """Whether the replicates of one condition all have the same error."""
        return self.scope == "condition" and KINDS[self.kind].shared

    @property
    def columns(self) -> slice:
        """The measurements that it spoils."""
        return slice(None) if self.measurement < 0 else slice(self.measurement, self.measurement + 1)


@dataclass(frozen=True)
class Allowances:
    """What some faults change in the model."""

    assays: Mapping[str, float] = field(default_factory=dict)  # The log sd that replaces an assay's calibration.
    values: tuple[tuple[int, int, float], ...] = ()  # Culture, measurement, and the sd added to that value.
    supply: float = 0.0  # The log sd of the substrate that the cells had, over the measured change.

    @classmethod
    def of(cls, assays: Mapping[str, float], added_sd: np.ndarray, supply: float) -> Allowances:
        return cls(assays, tuple((i, m, float(added_sd[i, m])) for i, m in np.argwhere(added_sd).tolist()), supply)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Allowances:
        return cls(stored["assays"], tuple(map(tuple, stored["values"])), stored.get("supply", 0.0))


@dataclass(frozen=True)
class Explanation:
    """One account of what went wrong. A fit's draws are shared between such accounts by their probabilities."""

    probability: float = 1.0
    faults: tuple[Fault, ...] = ()
    allowances: Allowances = field(default_factory=Allowances)
    readings: Mapping[str, float] = field(default_factory=dict)  # What each biased assay reads, over the truth.

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Explanation:
        faults = tuple(Fault(**fault) for fault in stored["faults"])
        return cls(stored["probability"], faults, Allowances.from_dict(stored["allowances"]), stored["readings"])


NOTHING_WRONG = (Explanation(),)
LIKELY = 0.5  # A fault of this probability is named.


def likely_errors(explanations: Iterable[Explanation], shape: tuple[int, ...]) -> np.ndarray:
    """(culture, measurement): the values that are probably wild, alone or with their whole culture."""
    probabilities = np.zeros(shape)
    for explanation in explanations:
        wild = np.zeros(shape, dtype=bool)
        for fault in (fault for fault in explanation.faults if fault.scope == "culture"):
            wild[fault.place, fault.columns] = True
        probabilities += explanation.probability * wild
    return probabilities > LIKELY
