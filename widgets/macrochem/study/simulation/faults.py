"""What goes wrong in real experiments, for the simulator to reproduce."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from macrochem.errors import InputError, check_choice, check_count
from macrochem.study.keys.settings import Calibration, fraction
from macrochem.study.study import Study, number_label

LEAK = 0.5  # What a leaky vial keeps of each product.
CONTRADICTION = 1.6  # How much too much of each product an impossible condition shows.


@dataclass(frozen=True, eq=False)
class Faults:
    calibration: np.ndarray | float = 0.0  # (measurement): log sd, drawn once per study.
    bias: np.ndarray | float = 1.0  # (condition, measurement): a fixed factor.
    spread: float = 0.0  # Log sd of the cultures' sizes.
    slips: int = 0
    leaks: int = 0
    yields: tuple[np.ndarray, ...] = ()  # (condition, measurement): what one sd of each population's own yield adds.

    def apply(self, expected: Study, noise: np.ndarray, seed: int) -> np.ndarray:
        """(condition, replicate, measurement), as is `noise`."""
        conditions, replicates, count = noise.shape

        def stream(*key: int) -> np.random.Generator:
            return np.random.default_rng([seed, *key, 1])

        def by_culture(key: int) -> np.ndarray:
            return np.stack([stream(key, n).standard_normal(conditions) for n in range(replicates)], axis=1)[..., None]

        gain = self.bias * np.exp(self.calibration * stream(0, 0).standard_normal(count)) * np.ones((conditions, count))
        true = sum((own[:, None] * by_culture(3 + p) for p, own in enumerate(self.yields)), expected.values[:, None])
        values = (true * gain[:, None] * np.exp(self.spread * by_culture(1)) + noise).reshape(-1, count)
        if self.slips + self.leaks > len(values):
            raise InputError(f"slips and leaks: there are only {len(values)} cultures. Ask for fewer.")
        rng = stream(2, 0)
        for k, culture in enumerate(rng.permutation(len(values))[: self.slips + self.leaks]):
            if k < self.slips:
                values[culture, rng.integers(count)] *= rng.choice([0.1, 10.0])
            else:
                values[culture] *= np.where(_products(expected)[culture // replicates], LEAK, 1.0)
        return values


def state_faults(
    study: Study,
    calibration: Calibration | None,
    bias: Mapping[str, float] | None,
    impossible: Sequence[float | str],
    culture_spread: float | str,
    slips: int,
    leaks: int,
) -> Faults:
    stated: Mapping[str, Any] = calibration if isinstance(calibration, Mapping) else {"all": calibration or 0}
    groups = {
        "all": ("compound", "dry_weight"),
        "compounds": ("compound",),
        **{k: (k,) for k in ("dry_weight", "cells", "od")},
    }
    sds, factors = np.zeros(len(study.measurements)), np.ones(study.values.shape)
    for name in sorted(stated, key=lambda name: (name not in groups, name != "all")):
        own = (
            [m.kind in groups[name] for m in study.measurements]
            if name in groups
            else study.find_measurement(name, "calibration")
        )
        sds[own] = fraction("calibration", stated[name])
    if not isinstance(bias or {}, Mapping) or not all(
        isinstance(f, int | float) and f > 0 for f in (bias or {}).values()
    ):
        raise InputError("bias: give a table of measurements and positive factors, such as {acetate = 0.8}.")
    for name, factor in (bias or {}).items():
        factors[:, study.find_measurement(name, "bias")] = factor
    for given in [impossible] if isinstance(impossible, str | int | float) else impossible:
        label = check_choice("impossible", given if isinstance(given, str) else number_label(given), study.cultures)
        row = study.cultures.index(label)
        factors[row] *= np.where(_products(study)[row], CONTRADICTION, 1.0)
    slips, leaks = (check_count(name, count, 0, 10_000) for name, count in (("slips", slips), ("leaks", leaks)))
    return Faults(sds, factors, fraction("culture_spread", culture_spread), slips, leaks)


def _products(study: Study) -> np.ndarray:
    return (study.values > 0) & [measurement.kind == "compound" for measurement in study.measurements]
