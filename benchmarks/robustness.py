"""Coverage with real assays and real cultures, on tables from a simulation that shares no code with the product.

It breaks the model's assumptions on purpose: sizes are log-normal, each culture has its own yield, noise is
heavy-tailed and partly proportional, yields are evenly spaced, and the true ash is not stated.
The spreadsheet is the mean log of biomass over substrate, with a t interval from the pooled sd.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from common import arguments, average, finish, run
from scipy import stats

import macrochem as mc

GRAMS = 24.626e-3  # Per C-mmol of CH1.8O0.5N0.2, which holds 4.2 electrons.


@dataclass(frozen=True)
class Design:
    system: Any
    yields: tuple[float, ...]
    substrate: float
    noise: dict[str, float]  # The sd of a change: in mM, or relative for counts and weights.
    replicates: int = 3
    calibration: float = 0.02
    sizes: float = 0.0
    fault: str = ""
    variation: float = 0.01  # The sd of log yield between replicates.
    lost: float = 0.0  # The share of the substrate that goes to an unlisted product.
    ash_free: bool = False


def changes(system: Any, y: float, overflow: float, lost: float) -> dict[str, float]:
    """Per mole of substrate, from the balances of carbon and electrons."""
    if system == "srb-lactate":
        oxidised = 1 - 4.2 * y / 12
        return {"lactate": -1, "sulfate": -oxidised / 2, "acetate": oxidised, "sulfide": oxidised / 2}
    if system == "methanogen-hydrogen":
        methane = (2 - 4.2 * y) / 8
        return {"H2": -1, "methane": methane, "CO2": -methane - y}
    if system == ON_ACETATE:
        return {"acetate": -1, "O2": -(8 * (1 - lost) - 4.2 * y) / 4, "CO2": 2 * (1 - lost) - y}
    ethanol = overflow * (24 - 4.2 * y) / 12
    return {"glucose": -1, "O2": -(24 - 4.2 * y - 12 * ethanol) / 4, "CO2": 6 - y - 2 * ethanol, "ethanol": ethanol}


def table(design: Design, seed: int) -> tuple[pd.DataFrame, int | None]:
    """The measurements, and the condition that was made impossible."""
    rng, rows = np.random.default_rng(seed), []
    factors = {name: np.exp((1 + (name == "dry_weight")) * design.calibration * rng.normal()) for name in design.noise}
    ash, impossible = rng.uniform(0.05, 0.10), int(rng.integers(len(design.yields)))
    ash *= not design.ash_free
    for c, typical in enumerate(design.yields):
        weight = 1.8e-13 * np.exp(0.2 * rng.normal() * (design.sizes > 0))
        overflow = 0.5 * (1 - c / len(design.yields)) * ("ethanol" in design.noise)
        for _ in range(design.replicates):
            used, y = (
                design.substrate * np.exp(design.sizes * rng.normal()),
                typical * np.exp(design.variation * rng.normal()),
            )
            true = {name: used * value for name, value in changes(design.system, y, overflow, design.lost).items()}
            true |= {"cells": used * y * GRAMS / weight / 1000, "dry_weight": used * y * GRAMS / (1 - ash)}
            row: dict[str, Any] = {"condition": c}
            for name, sd in design.noise.items():
                relative = name in ("cells", "dry_weight")
                sd = sd * true[name] if relative else np.hypot(sd, 0.005 * true[name])
                wrong = design.fault == "impossible" and c == impossible and true[name] > 0 and not relative
                unit = {"cells": "cells/mL", "dry_weight": "g/L"}.get(name, "mM")
                row[f"{name} ({unit})"] = (
                    true[name] * factors[name] * (1.6 if wrong else 1) + sd * rng.standard_t(8) * 0.87
                )
            rows.append(row)
    frame = pd.DataFrame(rows)
    if design.fault == "wild":
        frame.iloc[rng.integers(len(frame)), 1 + rng.integers(len(design.noise))] *= rng.choice([0.1, 0.5, 10])
    return frame, impossible if design.fault == "impossible" else None


def spaced(low: float, high: float, count: int = 4) -> tuple[float, ...]:
    return tuple(np.linspace(low, high, count))


ASSAYS = {"lactate": 0.21, "sulfate": 0.42, "acetate": 0.28, "sulfide": 0.57, "cells": 0.05}
YEAST = {"substrate": "glucose", "anabolism": "glucose + ammonium -> biomass + CO2"}
RESPIRING = {**YEAST, "catabolism": ["glucose + O2 -> CO2"]}
FERMENTING = {**YEAST, "catabolism": ["glucose + O2 -> CO2", "glucose -> ethanol + CO2"]}
ON_ACETATE = {
    "substrate": "acetate",
    "catabolism": "acetate + O2 -> CO2",
    "anabolism": "acetate + ammonium -> biomass + CO2",
}
AEROBE = Design(
    ON_ACETATE,
    (0.6, 0.7, 0.8),
    30,
    {"acetate": 0.4, "O2": 0.7, "CO2": 0.7, "dry_weight": 0.04},
    sizes=0.05,
    ash_free=True,
)
REDUCER = Design("srb-lactate", spaced(0.15, 0.30), 30, ASSAYS)
DESIGNS = {
    "sulfate reducer": REDUCER,
    "yeast": Design(FERMENTING, spaced(1.8, 3.4), 40, {"glucose": 0.4, "O2": 1.5, "CO2": 1.5, "ethanol": 0.4}),
    "weighed methanogen": Design(
        "methanogen-hydrogen", spaced(0.008, 0.016), 160, {"H2": 2.5, "methane": 0.6, "CO2": 0.8, "dry_weight": 0.05}
    ),
}
FAULTS: dict[str, dict[str, Any]] = {
    "none": {},
    "extents differ": {"sizes": 0.1},
    "one wild value": {"sizes": 0.1, "fault": "wild"},
    "one impossible condition": {"sizes": 0.1, "fault": "impossible"},
    "4% calibration": {"calibration": 0.04},
}
CASES = {
    f"{name}: {fault}": replace(design, **FAULTS[fault]) for name, design in DESIGNS.items() for fault in FAULTS
} | {
    "15 unreplicated: none": Design(RESPIRING, spaced(2.4, 3.6, 15), 20, {"glucose": 0.4, "O2": 1.2, "CO2": 1.2}, 1),
    "weighed sulfate reducer: extents differ": replace(REDUCER, noise=ASSAYS | {"dry_weight": 0.05}, sizes=0.1),
    "sulfate reducer, equal yields: none": replace(REDUCER, yields=(0.25,) * 4),
    "sulfate reducer, a quarter the yields: none": replace(REDUCER, yields=spaced(0.0375, 0.075)),
    "sulfate reducer, 30 conditions: extents differ": replace(REDUCER, yields=spaced(0.15, 0.30, 30), sizes=0.1),
}
CASES |= {
    f"aerobe on acetate: yields vary by {variation:.0%}, {lost:.0%} lost": replace(
        AEROBE, variation=variation, lost=lost
    )
    for variation, lost in ((0, 0), (0.08, 0), (0, 0.07), (0.08, 0.07), (0.08, 0.25))
}


def spreadsheet(design: Design, frame: pd.DataFrame) -> dict[str, float]:
    if not design.ash_free:
        return {}
    logs = np.log(frame["dry_weight (g/L)"] / GRAMS / -frame["acetate (mM)"]).groupby(frame["condition"])
    errors, half = (
        logs.mean() - np.log(design.yields),
        (logs.var().mean() / design.replicates) ** 0.5 * stats.t.ppf(0.95, len(frame) - len(design.yields)),
    )
    found = {"coverage": errors.abs() <= half, "half_width": half, "mse": np.expm1(errors) ** 2}
    return {f"spreadsheet_{name}": np.mean(values) for name, values in found.items()}


def one(case: str, seed: int) -> list[dict[str, Any]]:
    design = CASES[case]
    frame, impossible = table(design, seed)
    study = mc.read_study(frame, system=design.system, condition="condition", ash=0 if design.ash_free else None)
    fit = mc.fit(study, seed=seed, chains=1)
    judged = [(e, design.yields[c]) for c, e in enumerate(fit.select("yield")) if c != impossible]
    true, mean, low, high, shown = np.array([(y, e.mean, e.q05, e.q95, e.identified) for e, y in judged]).T
    return [
        {
            **dict(zip(("design", "fault"), case.split(": "), strict=True)),
            "coverage": np.mean((low <= true) & (true <= high)),
            "shown": shown.mean(),
            "half_width": np.mean((high - low) / 2 / true),
            "bias": np.mean(mean / true - 1),
            "balance_warned": any(warning.code == "balance" for warning in fit.warnings),
            "mse": np.mean((mean / true - 1) ** 2),
            **spreadsheet(design, frame),
        }
    ]


if __name__ == "__main__":
    given = arguments(__doc__, studies=200)
    finish("robustness", average(run(one, CASES, given), ["design", "fault"]), given)
