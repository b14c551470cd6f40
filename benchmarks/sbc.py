"""Simulation-based calibration of the default model.

PyMC draws parameters and data from the model, with the priors of the paper's table held fixed. The compiled
sampler then fits each data set with one chain, and with no value set aside as a gross error. If both are right, each
true value's rank among its draws is uniform.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from common import arguments, finish, run
from macrochem.model.screen import Allowances
from scipy import stats

import macrochem as mc
from macrochem.model.options import Options
from macrochem.model.priors import derive_priors
from macrochem.model.problem import pose
from macrochem.model.results.variables import variables
from macrochem.model.sampling.diagnostics import sample_checked

KEPT, BINS, BATCH = 199, 10, 500
NO_ALLOWANCES = Allowances.from_dict({"assays": {}, "values": []})
WATCHED = (
    "substrate_used[5]",
    "typical_anabolic_share",
    "yield_spread",
    "anabolic_share[5]",
    "anabolic_share[25]",
    "typical_cell_weight",
    "cell_weight[15]",
    "cell_weight_spread",
    "calibration.lactate",
    "calibration.sulfide",
    "culture_spread",
    "noise.lactate",
    "noise.acetate",
    "noise.cells",
    "proportional_noise.cells",
)


@cache
def prior_draws(batch: int) -> Any:
    import pymc as pm
    import pytensor

    from macrochem.model.graph import build_model

    with build_model(pose(mc.example("scenario1"), Options(extents="culture"), allowances=NO_ALLOWANCES)):
        # So few draws take less time than compiling would.
        return pm.sample_prior_predictive(BATCH, random_seed=batch, compile_kwargs={"mode": pytensor.Mode("py", None)})


def one(case: str, seed: int) -> list[dict[str, Any]]:
    table, drawn, place = mc.example("scenario1"), prior_draws(seed // BATCH), {"chain": 0, "draw": seed % BATCH}
    study = replace(table, values=drawn["prior_predictive"]["measured"].isel(place).to_numpy())
    problem = pose(
        study, Options(extents="culture", seed=seed, chains=1), derive_priors(table, Options()), NO_ALLOWANCES
    )
    draws, diagnostics = sample_checked(problem)
    # Thinned, as ranks are uniform only among independent draws.
    flat = draws.parameters.reshape(-1, problem.layout.size)
    kept = flat[np.linspace(0, len(flat) - 1, KEPT).astype(int)]
    rows, free = [], {variable.block.name: variable for variable in variables(problem)}
    for label in WATCHED:
        name, _, condition = label.removesuffix("]").partition("[")
        truth, fitted = drawn["prior"][free[name].name].isel(place), free[name].value(kept)
        below = fitted < truth.to_numpy()
        rank = int(below[:, table.conditions.index(condition)].sum() if condition else below.sum())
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
