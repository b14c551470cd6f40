"""How often does a curve with no peak earn the claim of one, and how often is a real peak found?

A peak is claimed from a probability of 95%, so a curve that never rises may earn the claim in at most 5% of studies.
The hardest such curve is level and then falls. The studies are the paper's scenario 2 with other curves of the yield.
In the last rows the tables are made here instead: weighed flasks whose yields vary by 10%, with heavy tails.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from common import arguments, average, finish, run

import macrochem as mc
from macrochem.analysis.derived.peaks import CLAIMED

PLATEAU = (0.27, 0.27, 0.27, 0.27, 0.1)  # C-mol/mol
VIALS: dict[str, dict[str, Any]] = {
    "scenario 2, 3 replicates": {"replicates": 3},
    "scenario 2, 7 replicates": {"replicates": 7},
    "level, then falling": {"replicates": 7, "biomass_yield": PLATEAU},
    "a real peak of 25%": {"replicates": 7, "biomass_yield": (0.22, 0.25, 0.275, 0.22, 0.1)},
}
FLASKS = {"flasks: level, then falling, 8 levels": (0.5,) * 7 + (0.3,)}  # g/g


def flasks(curve: tuple[float, ...], rng: np.random.Generator) -> mc.Study:
    true = np.repeat(curve, 3) * np.exp(0.1 * rng.standard_t(5, 3 * len(curve)) / np.sqrt(5 / 3))
    used = rng.normal(4, 0.2, len(true))
    table = {
        "pH": np.repeat(5 + 0.5 * np.arange(len(curve)), 3),
        "glucose (g/L)": -used * rng.normal(1, 0.01, len(true)),
        "dry weight (g/L)": used * true * rng.normal(1, 0.03, len(true)),
    }
    return mc.read_study(pd.DataFrame(table), substrate="glucose", condition="pH")


def one_study(case: str, seed: int) -> list[dict[str, Any]]:
    if case in VIALS:
        study = mc.scenario("scenario2", seed=seed, **VIALS[case])
    else:
        study = flasks(FLASKS[case], np.random.default_rng(seed))
    result = mc.contrast(study, reference=study.conditions[0], quantity="yield", draws=500, chains=2, seed=seed)
    uncorrected = any((found.probability_peak or 0) >= CLAIMED for found in result.rankings)
    return [{"case": case, "claimed": any(found.has_peak for found in result.rankings), "uncorrected": uncorrected}]


if __name__ == "__main__":
    given = arguments(__doc__, studies=200)
    finish("peaks", average(run(one_study, [*VIALS, *FLASKS], given), ["case"]), given)
