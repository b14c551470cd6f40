"""Simulation-based calibration of the default model.

PyMC draws parameters and data from the model, with the priors of the paper's table held fixed. The compiled
sampler then fits each data set. If both are right, each true value's rank among its draws is uniform.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from common import arguments, finish, run
from scipy import stats

import macrochem as mc
from macrochem.model.diagnostics import sample_checked
from macrochem.model.options import Options
from macrochem.model.problem import pose

KEPT, BINS, BATCH = 199, 10, 1000
WATCHED = (
    "substrate_used[5]",
    "anabolic_share[5]",
    "anabolic_share[25]",
    "typical_cell_weight",
    "cell_weight[15]",
    "cell_weight_spread",
    "noise.lactate",
    "noise.acetate",
    "noise.cells",
    "proportional_noise.cells",
)


@cache
def prior_draws(batch: int) -> Any:
    import pymc as pm

    from macrochem.model.graph import build_model

    with build_model(pose(mc.example("scenario1"), Options())):
        return pm.sample_prior_predictive(BATCH, random_seed=batch)


def one(case: str, seed: int) -> list[dict[str, Any]]:
    table, drawn, place = mc.example("scenario1"), prior_draws(seed // BATCH), {"chain": 0, "draw": seed % BATCH}
    study = replace(table, values=drawn["prior_predictive"]["measured"].isel(place).to_numpy())
    problem = pose(study, Options(seed=seed), pose(table, Options()).priors)
    draws, diagnostics = sample_checked(problem)
    # Thinned, as ranks are uniform only among independent draws.
    flat = draws.parameters.reshape(-1, problem.layout.size)
    kept = flat[np.linspace(0, len(flat) - 1, KEPT).astype(int)]
    rows = []
    for label in WATCHED:
        name, _, condition = label.removesuffix("]").partition("[")
        block = problem.layout.blocks[name]
        truth = drawn["prior"][name if block.prior else f"log_{name}"].isel(place)
        value = float(truth.sel(condition=condition) if condition else truth)
        true = block.prior.coordinate(value) if block.prior else value
        rank = int((kept[:, problem.layout.labels.index(label)] < true).sum())
        rows.append({"parameter": label, "rank": rank, "troubled": bool(diagnostics.problems)})
    return rows


def uniformity(rows: pd.DataFrame) -> pd.Series:
    counts = np.bincount(rows["rank"] * BINS // (KEPT + 1), minlength=BINS)
    inside = rows["rank"].between(10, 189).mean()
    found = {"p_uniform": stats.chisquare(counts).pvalue, "coverage": inside, "troubled": rows["troubled"].mean()}
    return pd.Series({"studies": len(rows), **found})


if __name__ == "__main__":
    given = arguments(__doc__, studies=500)
    table = run(one, ["default"], given).groupby("parameter", sort=False).apply(uniformity).reset_index()
    finish("sbc", table, given)
    if (table["p_uniform"] < 0.05 / len(table)).any():
        raise SystemExit("The ranks are not uniform (5% level, corrected for the number of parameters).")
