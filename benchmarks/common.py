"""What the statistical benchmarks share: arguments, a process pool and result files."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import macrochem as mc

RESULTS = Path(__file__).parent / "results"


def arguments(description: str | None, studies: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--studies", type=int, default=studies, help="simulated studies per row")
    parser.add_argument("--first-seed", type=int, default=0, help="studies use consecutive seeds from this one")
    parser.add_argument("--only", nargs="*", help="run only the cases whose names begin with one of these")
    parser.add_argument("--save", action="store_true", help="replace the committed result")
    parsed = parser.parse_args()
    parsed.seeds = range(parsed.first_seed, parsed.first_seed + parsed.studies)
    return parsed


def run(function: Callable[..., list[dict[str, Any]]], cases: Iterable[str], given: argparse.Namespace) -> pd.DataFrame:
    """The rows of `function(case, seed)` for every case and seed."""
    chosen = [case for case in cases if case.startswith(tuple(given.only or [""]))]
    jobs = [(case, seed) for case in chosen for seed in given.seeds]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return pd.DataFrame(
            [row for rows in pool.map(function, *zip(*jobs, strict=True), chunksize=10) for row in rows]
        )


def against_truth(study: mc.Study, estimates: Iterable[Any]) -> dict[str, float]:
    """Mean squared error, coverage and width of the 90% intervals."""
    truth = {(t.quantity, t.population, t.condition): t.value for t in study.truth}
    true, mean, low, high = np.array(
        [(truth[e.quantity, e.population, e.condition], e.mean, e.q05, e.q95) for e in estimates]
    ).T
    inside = (low <= true) & (true <= high)
    return {"mse": np.mean((mean - true) ** 2), "coverage": inside.mean(), "width": np.mean(high - low)}


def average(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = rows.groupby(keys, sort=False)
    table = groups.mean()
    table.insert(0, "studies", groups.size())
    for name in [name for name in table if name.endswith("mse")]:
        table[name.replace("mse", "rmse")] = np.sqrt(table.pop(name))
    return table.reset_index()


def finish(name: str, table: pd.DataFrame, given: argparse.Namespace) -> None:
    print(table.to_string(index=False, float_format="{:.4g}".format))
    if given.save:
        table.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.4g")
