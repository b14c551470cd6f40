"""What a fit of the paper's first scenario claims when one assay is off, as a distribution over studies."""

from __future__ import annotations

from typing import Any

import numpy as np
from common import arguments, average, finish, run

import macrochem as mc
from macrochem.study.simulation.scenarios import SCENARIOS

NOISE = SCENARIOS["scenario1"]["noise"]
BIASES = {"lactate": (0.02, 0.05), "acetate": (-0.02, -0.05, -0.1, -0.2, 0.2), "sulfate": (-0.2, 0.2)}
CASES: dict[str, dict[str, Any]] = {
    "clean": {},
    **{f"{name} {bias:+.0%}": {"bias": {name: 1 + bias}} for name in BIASES for bias in BIASES[name]},
    "acetate -20%, no other product": {
        "bias": {"acetate": 0.8},
        "noise": {name: NOISE[name] for name in ("lactate", "acetate", "cells")},
    },
    "rich medium": {"system": mc.growth_system("srb-lactate", anabolism="medium -> biomass")},
}
# The scenario states that its assays are exact, which a real study would not.
MODELS = {"default": {"calibration": "2%"}, "paper shared": {"priors": "paper", "cell_weight": "shared"}}
PAIRED = ("clean", "lactate +2%", "acetate -2%")


def one(case: str, seed: int) -> list[dict[str, Any]]:
    study, rows = mc.scenario("scenario1", seed=seed, **CASES[case]).with_system(mc.growth_system("srb-lactate")), []
    true = np.array([t.value for t in study.truth if t.quantity == "yield"])
    for model in MODELS if case in PAIRED else ["default"]:
        fit = mc.fit(study, seed=seed, chains=1, **MODELS[model])
        mean, low, high, shown = np.array([(e.mean, e.q05, e.q95, e.identified) for e in fit.select("yield")]).T
        biased = tuple(CASES[case].get("bias", ()))
        rows.append(
            {
                "case": case,
                "model": model,
                "warned": bool(fit.warnings),
                "named": any(w.code == "balance" and w.measurements == biased != () for w in fit.warnings),
                "shown": shown.mean(),
                "coverage": np.mean((low <= true) & (true <= high)),
                "half_width": np.mean(high - low) / 2 / true.mean(),
                "error": mean.sum() / true.sum() - 1,
            }
        )
    return rows


if __name__ == "__main__":
    given = arguments(__doc__, studies=100)
    rows = run(one, CASES, given)
    table = average(rows.drop(columns="error"), ["case", "model"])
    for percent in (5, 25, 50, 75, 95):
        table[f"q{percent:02}"] = (
            rows.groupby(["case", "model"], sort=False)["error"].quantile(percent / 100).to_numpy()
        )
    finish("bias", table, given)
