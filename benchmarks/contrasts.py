"""Do the intervals of contrasts cover the truth, and how often do they claim an effect that is not there?

Two strains of a sulfate reducer grow at three temperatures, in three vials each. The tables are made here from the
element balances, without the package's simulator, and are read as a user's would be. Every assay is off by its own
factor of log sd 2%, vials differ in size by 5%, and cell weights differ by 10% between conditions.

The last two rows are two strains of an aerobe on acetate, in three weighed flasks each: equal strains whose flasks vary
in yield, and unequal strains whose days do. The plain t test stands beside each claim.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from common import arguments, average, finish, run

import macrochem as mc

WILD_TYPE = {25: 0.216, 30: 0.240, 37: 0.264}  # C-mol/mol
CASES = {"ratio 1.45": 1.45, "no effect": 1.0}
# The true ratio, the sd of log yield between flasks, and that between days.
FLASKS = {"equal strains that vary by 12%": (1.0, 0.12, 0.0), "ratio 0.78, days differ by 15%": (0.78, 0.03, 0.15)}
AEROBE = 0.8  # C-mol/mol acetate
LACTATE_PER_BIOMASS = 4.2 / 12  # Electrons in a C-mol of CH1.8O0.5N0.2, over those in lactate.
GRAMS_PER_CMOL = 24.63


def simulate(ratio: float, rng: np.random.Generator) -> mc.Study:
    calibration, rows = np.exp(rng.normal(0, 0.02, 4)), []
    for strain, divisor in (("WT", 1.0), ("mutant", ratio)):
        for temperature, biomass_yield in WILD_TYPE.items():
            weight = 2.5e-13 * np.exp(rng.normal(0, 0.1))
            for _ in range(3):
                lactate = 20 * np.exp(rng.normal(0, 0.05))
                biomass = lactate * biomass_yield / divisor
                acetate = lactate - LACTATE_PER_BIOMASS * biomass
                cells = biomass * GRAMS_PER_CMOL * 1e-6 / weight * np.exp(rng.normal(0, 0.05))
                noise = rng.normal(0, [0.2, 0.2, 0.15, 0])
                rows.append([strain, temperature, *(calibration * [-lactate, acetate, -acetate / 2, cells] + noise)])
    columns = ["strain", "temperature", "lactate (mM)", "acetate (mM)", "sulfate (mM)", "cells (cells/mL)"]
    return mc.read_study(pd.DataFrame(rows, columns=columns), system="srb-lactate", condition=columns[:2])


def simulate_flasks(ratio: float, flask_sd: float, day_sd: float, rng: np.random.Generator) -> mc.Study:
    calibration, days, rows = np.exp(rng.normal(0, [0.02, 0.02, 0.02, 0.04])), rng.normal(0, day_sd, 3), []
    for strain, factor in (("WT", 1.0), ("mutant", ratio)):
        for day, effect in zip(("Mon", "Tue", "Wed"), days, strict=True):
            acetate = 30 * np.exp(rng.normal(0, 0.05))
            biomass = acetate * AEROBE * factor * np.exp(effect + rng.normal(0, flask_sd))
            oxygen = (8 * acetate - 4.2 * biomass) / 4
            true = np.array([-acetate, -oxygen, 2 * acetate - biomass, biomass * GRAMS_PER_CMOL / 1000])
            rows.append([strain, day, *(true * calibration * rng.normal(1, [0.01, 0.03, 0.03, 0.04]))])
    table = pd.DataFrame(rows, columns=["strain", "day", "acetate (mM)", "O2 (mM)", "CO2 (mM)", "dry weight (g/L)"])
    return mc.read_study(table, donor="acetate", acceptor="O2", condition="strain", block="day" if day_sd else None)


def one_study(case: str, seed: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng([seed, [*CASES, *FLASKS].index(case)])
    study = simulate(CASES[case], rng) if case in CASES else simulate_flasks(*FLASKS[case], rng)
    ratio = 1 / CASES[case] if case in CASES else FLASKS[case][0]
    overall = np.mean(list(WILD_TYPE.values())) if case in CASES else AEROBE
    rows = []
    for found in mc.contrast(study, "strain", "WT", quantity="yield", draws=500, chains=2, seed=seed):
        level = WILD_TYPE[int(found.within["temperature"])] if found.within else overall
        truths = {"ratio": (found.ratio, ratio), "difference": (found.difference, level * ratio - level)}
        row = {"case": case, "effect": "within a temperature" if found.within else "overall"}
        for name, (effect, truth) in truths.items():
            row[f"{name}_shown"] = effect.identified
            row[f"{name}_coverage"] = effect.q05 <= truth <= effect.q95
        row |= {"claims": found.differs, "t_test_claims": bool(found.plain and found.plain.differs)}
        rows.append(row | {"difference_bias": found.difference.mean - truths["difference"][1]})
    return rows


if __name__ == "__main__":
    given = arguments(__doc__, studies=200)
    table = average(run(one_study, [*CASES, *FLASKS], given), ["case", "effect"])
    finish("contrasts", table.rename(columns={"studies": "contrasts"}), given)
