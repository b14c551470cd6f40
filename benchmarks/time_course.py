"""Time courses: coverage on simulated batches, warnings of a turn, the published E. coli rates, and speed."""

from __future__ import annotations

import argparse
import json
import subprocess
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from batches import KEYS, Batch, random_batch, sample
from common import RESULTS

import macrochem as mc
from macrochem.analysis.derived.rates import course_checks
from macrochem.model.kinetics.likelihood import course_term

HERE = Path(__file__).parent
KEIO = HERE.parents[1] / "shared" / "data" / "ecoli-batch-keio"
# The law of growth, and how it is sampled. All have a lag, a plateau and eight samples unless they say otherwise.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "corners": ("corners", {}),
    "staggered times": ("corners", {"staggered": True}),
    "one flask": ("corners", {"flasks": 1}),
    "logistic, proportional noise": ("logistic", {"duration": 1.6, "proportional": True}),
    "Monod, staggered times": ("monod", {"staggered": True}),
    "oxygen-limited, staggered times": ("linear", {"staggered": True, "duration": 2.0}),
    "flasks differ by 6%, 24 samples": ("corners", {"variation": 0.06, "samples": 24}),
}
TURNS: dict[str, tuple[str, dict[str, Any]]] = {
    "balanced": ("", {}),
    "balanced, three times the noise": ("", {"noise": 3.0}),
    "diauxie": ("diauxie", {}),
    "diauxie, one flask": ("diauxie", {"flasks": 1}),
    "diauxie, one flask, 16 samples": ("diauxie", {"flasks": 1, "samples": 16}),
    "decay": ("decay", {}),
    "decay, one flask": ("decay", {"flasks": 1}),
}


def coverage(case: str, seed: int) -> list[dict[str, Any]]:
    """Two strains with 2% calibration error, which the fit is told of."""
    (law, design), rng = CASES[case], np.random.default_rng(seed)
    batches = {name: random_batch(rng, law) for name in "ab"}
    study = mc.read_study(sample(batches, rng, calibration=0.02, **design), **KEYS)
    fit = mc.fit(study, calibration="2%", chains=2, draws=400, seed=seed)
    # The error from scatter alone is that of the plain ratio, in a study without calibration error.
    exact = mc.read_study(sample(batches, rng, **design), **KEYS)
    changes = {"all_samples": course_term(exact, exact.observed()).change, "two_ends": exact.values}
    found = {(e.quantity, e.index): e for e in fit.estimates}
    rows = []
    for position, (name, batch) in enumerate(batches.items()):
        rate = batch.fastest
        truths = {
            "yield": (found["yield", name], batch.biomass_yield),
            "rate": (found["growth_rate", name], rate),
            "uptake": (found["specific_rate", f"glucose:{name}"], -rate / batch.grams),
        }
        row: dict[str, Any] = {"case": case}
        for label, (estimate, truth) in truths.items():
            row[f"{label}_coverage"] = float(estimate.q05 <= truth <= estimate.q95) if estimate.identified else np.nan
        row |= {"rate_bias": truths["rate"][0].mean / rate - 1, "rate_given": truths["rate"][0].identified}
        for label, change in changes.items():
            grown, glucose, _ = change[exact.condition_index == position].sum(axis=0)
            row[label] = (-grown / glucose / batch.grams - 1) ** 2
        rows.append(row)
    return rows


def cover(given: argparse.Namespace) -> pd.DataFrame:
    cases = [case for case in CASES if not given.only or case in given.only]
    studies = {case: given.studies if case == "corners" else given.studies // 5 for case in cases}
    rows = pd.DataFrame([row for case in cases for seed in range(studies[case]) for row in coverage(case, seed)])
    table = rows.groupby("case", sort=False).mean()
    table[["all_samples", "two_ends"]] **= 0.5
    return table.assign(error_falls_by=1 - table["all_samples"] / table["two_ends"], studies=pd.Series(studies))


def turns(given: argparse.Namespace) -> pd.DataFrame:
    rows = []
    for case, (then, design) in TURNS.items():
        for seed in range(given.studies // 2):
            rng = np.random.default_rng(seed)
            table = sample({"a": replace(random_batch(rng, "corners"), then=then)}, rng, duration=1.8, **design)
            study = mc.read_study(table, **KEYS)
            check = course_checks(study, study.observed())[0]
            row = {"case": case, "warned": check.status == "failed"}
            if check.remedies:
                study = mc.read_study(table, **KEYS, **check.remedies[0].keys)
                row["window_mends"] = float(course_checks(study, study.observed())[0].status != "failed")
            rows.append(row)
    return pd.DataFrame(rows).groupby("case", sort=False).mean()


def keio() -> mc.Study:
    keys: dict[str, Any] = {"columns": {"X": "dry_weight"}, "units": {"compounds": "mM", "dry_weight": "g/L"}}
    return mc.read_study(KEIO / "dataset.txt", system="ecoli-overflow", condition="experiments", time="time", **keys)


def published(_: argparse.Namespace) -> pd.DataFrame:
    fit, paper = mc.fit(keio()), pd.read_excel(KEIO / "published_rates.xlsx")
    paper = paper.pivot_table(index="experiments", columns="parameter name", values="Berges_2020")
    specific = fit.summary("specific_rate")["mean"]
    ours = {"growth_rate": fit.summary("growth_rate")["mean"]}
    for column, name in (("Glc_q", "glucose"), ("Ace_q", "acetate")):
        ours[column] = specific.filter(like=f"{name}:").rename(lambda index: index.partition(":")[2])
    apart = (pd.DataFrame(ours) / paper[list(ours)] - 1).dropna()
    print(apart.loc[apart.iloc[:, :2].abs().max(axis=1).nlargest(6).index].round(3), end="\n\n")
    sizes = {"median": apart.abs().median(), "nine_in_ten": apart.abs().quantile(0.9), "furthest": apart.abs().max()}
    return pd.DataFrame({"runs": apart.count(), "signed_median": apart.median(), **sizes}).rename_axis("rate")


def seconds(read: Callable[[], mc.Study], repeats: int) -> float:
    """The median time of a fit. Each is of a study read afresh, so that nothing is remembered."""
    times = []
    for _ in range(repeats):
        study, start = read(), time.perf_counter()
        mc.fit(study)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def speed(given: argparse.Namespace) -> pd.DataFrame:
    def batches(samples: int) -> Callable[[], mc.Study]:
        table = sample({"a": Batch(), "b": Batch(growth_rate=0.3)}, np.random.default_rng(0), samples=samples)
        return lambda: mc.read_study(table, **KEYS)

    paper = mc.example("scenario1")
    for study in (paper, batches(8)()):
        mc.fit(study)
    refit, runs, few = seconds(lambda: paper, 9), seconds(keio, 3), seconds(batches(8), 5)
    rows = {
        "Refit of the paper's data (s)": refit,
        "198 runs (s)": runs,
        "198 runs / refit (at most 300)": runs / refit,
        "80 samples / 8 samples (at most 10)": seconds(batches(80), 5) / few,
    }
    if given.physiofit:
        command = [given.physiofit, str(HERE / "physiofit_runs.py"), str(KEIO / "dataset.txt"), str(given.runs)]
        theirs = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1])
        for name, total in theirs.items():
            rows |= {f"PhysioFit, {name}, 198 runs (s)": total, f"PhysioFit, {name} / macrochem": total / runs}
    return pd.Series(rows, name="value").rename_axis("measure").to_frame()


def main() -> None:
    parts = {"coverage": cover, "turns": turns, "published": published, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument(
        "--studies", type=int, default=200, help="for the first case; turns have half, other cases a fifth"
    )
    parser.add_argument("--only", nargs="*", help="run only these cases of coverage")
    parser.add_argument("--physiofit", metavar="PYTHON", help="the interpreter of an environment with PhysioFit")
    parser.add_argument("--runs", type=int, default=6, help="how many of the runs PhysioFit is timed on")
    parser.add_argument("--save", action="store_true", help="replace the committed result")
    given = parser.parse_args()
    table = parts[given.part](given)
    print(table.to_string(float_format="{:.3g}".format))
    if given.save:
        table.to_csv(RESULTS / f"time_course_{given.part}.csv", float_format="%.4g")


if __name__ == "__main__":
    main()
