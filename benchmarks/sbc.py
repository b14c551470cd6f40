"""Simulation-based calibration of the default model.

PyMC draws parameters and data from the model, with the priors of a weighed study held fixed. Its cultures have their
own sizes and yields, lie in blocks, and may lose substrate. The compiled sampler then fits each data set with one
chain. No data set has a gross error, so none is looked for. If both are right, each true value's rank among its draws
is uniform.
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
from macrochem.model.options import resolve_options
from macrochem.model.problem import Problem, pose
from macrochem.model.results.variables import variables
from macrochem.model.sampling.diagnostics import sample_checked

KEPT, BINS, BATCH = 199, 10, 500
WATCHED = (
    "substrate_used[5]",
    "typical_anabolic_share",
    "anabolic_share[5]",
    "anabolic_share[20]",
    "typical_cell_weight",
    "cell_weight[15]",
    "cell_weight_spread",
    "calibration.lactate",
    "calibration.dry_weight",
    "culture_spread",
    "yield_variation",
    "block_spread",
    "block_effect[a]",
    "unaccounted_scale",
    "accounted",
    "own_accounted[10]",
    "noise.lactate",
    "noise.acetate",
    "noise.cells",
)


@cache
def design() -> Problem:
    noise = {"lactate": 0.15, "sulfate": 0.3, "acetate": 0.2, "cells": "5%", "dry_weight": "3%"}
    study = mc.simulate("srb-lactate", conditions=[5, 10, 15, 20], biomass_yield=0.3, noise=noise)
    study = replace(study, covariates={**study.covariates, "day": ("a", "b", "c") * 4})
    # These priors are narrower than usual, so that no block's effect takes more substrate than there is.
    prior = {"anabolic_share": "logitnormal(0.1, 0.7)", "substrate_used": "lognormal(30, 0.3)"}
    return pose(study, resolve_options(study, block="day", prior=prior, chains=1))


@cache
def prior_draws(batch: int) -> Any:
    import pymc as pm
    import pytensor

    from macrochem.model.graph import build_model

    with build_model(design()):
        # So few draws take less time than compiling would.
        return pm.sample_prior_predictive(BATCH, random_seed=batch, compile_kwargs={"mode": pytensor.Mode("py", None)})


def one(case: str, seed: int) -> list[dict[str, Any]]:
    fixed, drawn, place = design(), prior_draws(seed // BATCH), {"chain": 0, "draw": seed % BATCH}
    study = replace(fixed.study, values=drawn["prior_predictive"]["measured"].isel(place).to_numpy())
    problem = pose(study, replace(fixed.options, seed=seed), fixed.priors)
    draws, diagnostics = sample_checked(problem, attempts=2)
    # Thinned, as ranks are uniform only among independent draws.
    flat = draws.parameters.reshape(-1, problem.layout.size)
    kept = flat[np.linspace(0, len(flat) - 1, KEPT).astype(int)]
    rows, free = [], {variable.block.name: variable for variable in variables(problem)}
    for label in WATCHED:
        name, _, entry = label.removesuffix("]").partition("[")
        truth, fitted = drawn["prior"][free[name].name].isel(place), free[name].value(kept)
        below = fitted < truth.to_numpy()
        rank = int(below[:, free[name].block.labels.index(entry)].sum() if entry else below.sum())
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
