"""Time macrochem, Stan and a plain PyMC script on the paper's model, in one run.

Needs the `stan` group, on Python 3.12: models built by httpstan 4.17's wheel for 3.13 fail to load on 3.13.0.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from routes import timed

HERE = Path(__file__).parent
LOWEST_ESS = 1000


def launch(cache: str, script: str, *arguments: str) -> tuple[float, dict[str, Any]]:
    """The whole process's run time, and what it printed. Every tool keeps its cache under `cache`."""
    folders = {name: f"{cache}/{name}" for name in ("MACROCHEM_CACHE", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    environment = {**os.environ, **folders, "PYTENSOR_FLAGS": f"base_compiledir={cache}/pytensor"}
    print("Running", script, *arguments, file=sys.stderr)
    command = [sys.executable, str(HERE / script), *arguments]
    seconds, done = timed(subprocess.run, command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return seconds, json.loads(done.stdout.splitlines()[-1])


def run_route(name: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as cache:
        cold = launch(cache, "routes.py", name, "first")[0]
        warm = np.median([launch(cache, "routes.py", name, "first")[0] for _ in range(3)])
        found = {"cold": cold, "warm": warm, **launch(cache, "routes.py", name, "all")[1]}
        return found | (launch(cache, "scaling.py")[1] if name == "macrochem" else {})


def main() -> None:
    routes = {name: run_route(name) for name in ("macrochem", "stan", "pymc")}
    ours, stan, pymc = routes.values()
    for name, route in routes.items():
        apart = np.abs(np.subtract(route["mean"], stan["mean"]) / stan["sd"]).max()
        wider = np.abs(np.divide(route["sd"], stan["sd"]) - 1).max()
        print(f"{name}: means within {apart:.2f} sd of Stan's, sds within {wider:.0%}, lowest ESS {route['ess']:.0f}")
        if apart > 0.15 or wider > 0.10 or route["ess"] < LOWEST_ESS:
            raise SystemExit(f"The posterior of {name} is not as good as the others', so the times do not compare.")

    print("\nSeconds")
    for key in ("cold", "warm", "refit", "default_refit", "switch", "compare", "plan", "large_seconds"):
        print(f"  {key:14}", *(f"{name} {route[key]:.3g}" for name, route in routes.items() if key in route), sep="  ")
    ratios = [
        ("Refit: Stan / macrochem", stan["refit"] / ours["refit"], ">=", 8),
        ("Refit: PyMC rebuilt / macrochem", pymc["refit"] / ours["refit"], ">=", 40),
        ("Empty caches: macrochem / Stan", ours["cold"] / stan["cold"], "<=", 0.4),
        ("Later process: macrochem / PyMC", ours["warm"] / pymc["warm"], "<=", 0.5),
        ("First switch of pooling / refit", ours["switch"] / ours["refit"], "<=", 5),
        ("Compare: macrochem / Stan's 45 refits", ours["compare"] / stan["compare"], "<=", 0.2),
        (f"  / only {ours['refits']} of them", ours["compare"] / stan["compare"] * 45 / ours["refits"], "<=", 0.2),
        ("10 × the replicates", ours["replicates"], "<=", 1.5),
        ("10 × the conditions", ours["conditions"], "<=", 15),
        ("200 conditions × 6 replicates, GB", ours["large_gb"], "<=", 2),
    ]
    print("\nRatios")
    for title, value, relation, target in ratios:
        met = value >= target if relation == ">=" else value <= target
        print(f"  {title:40} {value:7.3g}  target {relation} {target:<4} {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    main()
