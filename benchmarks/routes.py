"""One route to the paper's posterior, in a process of its own: `routes.py macrochem|stan|pymc first|all`.

Prints one JSON object. With `first` the process ends after its first result, so its run time is that of a user's.
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

TABLE = Path(__file__).parents[1] / "widgets/macrochem/study/examples/scenario1.csv"
NAMES = ("lactate", "sulfate", "acetate", "bicarbonate", "sulfide", "cells")
TOGGLES = ("sulfate", "bicarbonate", "sulfide")
POOLINGS = ("shared", "separate", "partial")
# A route takes the measurement to drop, and gives yields as (chain, draw, condition).
Route = Callable[..., np.ndarray]


@cache
def table() -> tuple[np.ndarray, np.ndarray]:
    rows = np.loadtxt(TABLE, delimiter=",", skiprows=1)
    return np.unique(rows[:, 0], return_inverse=True)[1], rows[:, 1:] / [1, 1, 1, 1, 1, 1e9]


@cache
def study() -> Any:
    import macrochem as mc

    return mc.example("scenario1")


def macrochem_route(drop: str = "", seed: int = 0, pooling: str = "shared", priors: str = "paper") -> np.ndarray:
    import macrochem as mc

    fit = mc.fit(study(), priors=priors, cell_weight=pooling, drop=[drop] * bool(drop), seed=seed)
    return fit.posterior["biomass_yield"].to_numpy()


def stan_route(drop: str = "", seed: int = 0, pooling: str = "shared", left_out: int = 0) -> np.ndarray:
    import stan

    condition, change = table()
    data = {"N": len(change), "M": 5, "condition": condition + 1, "change": change, "left_out": left_out}
    data |= {"measured": [int(name != drop) for name in NAMES], "pooling": POOLINGS.index(pooling) + 1}
    # No seed: with one, PyStan would hand back a stored fit and not sample.
    model = stan.build(Path(__file__).with_name("paper.stan").read_text(), data=data)
    return model.sample(num_chains=4, num_samples=1000)["biomass_yield"].reshape(5, 1000, 4).transpose(2, 1, 0)


def pymc_route(drop: str = "", seed: int = 0) -> np.ndarray:
    """The model as one would write it in a notebook, sampled by PyMC's own sampler."""
    import pymc as pm

    condition, change = table()
    with pm.Model():
        catabolic = pm.TruncatedNormal("catabolic", 28, 0.5, lower=0.001, shape=5)
        anabolic = pm.TruncatedNormal("anabolic", 2, 0.5, lower=0.001, shape=5)
        weight = pm.LogNormal("weight", np.log(1.8) + 0.09, 0.3)
        sigma = pm.Exponential("sigma", 10, shape=6)
        cells = anabolic / 0.35 * 24.62 * 0.003 * 10 / weight
        means = (-catabolic - anabolic, -catabolic / 2, catabolic, catabolic + anabolic / 7, catabolic / 2, cells)
        for m, name in enumerate(NAMES):
            if name != drop:
                pm.Normal(
                    name, means[m][condition], sigma[m] * (1 if name == "cells" else 2**0.5), observed=change[:, m]
                )
        pm.Deterministic("yield", anabolic / 0.35 / (catabolic + anabolic))
        tree = pm.sample(chains=4, cores=2, nuts_sampler="pymc", random_seed=seed, progressbar=False)
    return tree["posterior"]["yield"].to_numpy()


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - began, result


def measure(name: str, route: Route) -> dict[str, Any]:
    from arviz_stats.base import array_stats

    found: dict[str, Any] = {}
    if name == "macrochem":
        import macrochem as mc

        found["switch"] = max(timed(route, pooling=pooling)[0] for pooling in POOLINGS[1:])
        found["default_refit"] = np.median(
            [timed(route, d, s, "partial", "auto")[0] for d in TOGGLES for s in range(5)]
        )
        mc.compare(study(), priors="paper", draws=100)
        found["compare"], comparison = timed(mc.compare, study(), priors="paper")
        found["refits"] = sum(model.refitted for model in comparison.models)
        found["plan"] = timed(mc.plan, study(), precision=0.02)[0]
    if name == "stan":
        found["compare"] = sum(timed(route, pooling=p, left_out=n)[0] for p in POOLINGS for n in range(1, 16))
    runs = [timed(route, drop, seed) for drop in TOGGLES for seed in range(1 if name == "pymc" else 5)]
    found["refit"] = np.median([seconds for seconds, _ in runs])
    found["ess"] = min(array_stats.ess(np.moveaxis(draws, 2, 0)).min() for _, draws in runs)
    return found


if __name__ == "__main__":
    name, scope = sys.argv[1:]
    route: Route = {"macrochem": macrochem_route, "stan": stan_route, "pymc": pymc_route}[name]
    yields = route()
    result = {"mean": yields.mean(axis=(0, 1)).tolist(), "sd": yields.std(axis=(0, 1)).tolist()}
    print("\n" + json.dumps(result | (measure(name, route) if scope == "all" else {})))
