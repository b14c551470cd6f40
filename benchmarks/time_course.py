"""Time courses: coverage on simulated batches, warnings of a turn, published rates, and speed."""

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
from batches import COLUMNS, GRAMS_PER_CMOL, KEYS, Batch, random_batch, sample
from common import RESULTS

import macrochem as mc
from macrochem.analysis.derived.rates import add_rates
from macrochem.analysis.derived.rates.checks import course_checks
from macrochem.model.kinetics.growth import growth_rates
from macrochem.model.kinetics.likelihood import course_term

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "shared" / "data"
KEIO = DATA / "ecoli-batch-keio"
# The law of growth, what follows it, and how it is sampled. All have a lag, a plateau and eight samples by default.
CASES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "corners": ("corners", "", {}),
    "one flask": ("corners", "", {"flasks": 1}),
    "logistic, proportional noise": ("logistic", "", {"duration": 1.6, "proportional": True}),
    "Monod, staggered times": ("monod", "", {"staggered": True}),
    "oxygen-limited, staggered times": ("linear", "", {"staggered": True, "duration": 2.0}),
    "uptake out of step with growth": ("corners", "uptake", {"duration": 1.8, "samples": 12}),
    "two phases": ("corners", "diauxie", {"duration": 1.8, "samples": 12}),
    "flasks differ by 6%, 24 samples": ("corners", "", {"variation": 0.06, "samples": 24}),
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


def five_point_slope(table: pd.DataFrame) -> float:
    """The spreadsheet's growth rate: the steepest slope of ln biomass over five readings, averaged over flasks."""
    slopes = []
    for _, flask in table.dropna(subset=COLUMNS[0]).groupby("flask"):
        hours, logs = flask["time (h)"].to_numpy(), np.log(flask[COLUMNS[0]].clip(lower=1e-3).to_numpy())
        slopes.append(max(np.polyfit(hours[i : i + 5], logs[i : i + 5], 1)[0] for i in range(len(hours) - 4)))
    return float(np.mean(slopes))


def coverage(case: str, seed: int, fitted: bool) -> list[dict[str, Any]]:
    """Two strains with 2% calibration error. Their growth rates need no fit, so the rest is only asked of some."""
    (law, then, design), rng = CASES[case], np.random.default_rng(seed)
    batches = {name: replace(random_batch(rng, law), then=then) for name in "ab"}
    table = sample(batches, rng, calibration=0.02, **design)
    study, rows = mc.read_study(table, **KEYS), []
    for (name, batch), growth in zip(batches.items(), growth_rates(study, study.observed()).values(), strict=True):
        errors = rng.lognormal(growth.mean, growth.sd, (10, len(growth.mean))) / batch.fastest - 1
        low, high = np.quantile(errors, [0.05, 0.95])
        rows.append(
            {
                "case": case,
                "rate_coverage": float(growth.resolved and low <= 0 <= high),
                "rate_half_width": (high - low) / 2,
                "rate_bias": errors.mean(),
                "rate_error": errors.mean() ** 2,
                "slope_error": (five_point_slope(table[table["strain"] == name]) / batch.fastest - 1) ** 2,
            }
        )
    if not fitted:
        return rows

    fit = mc.fit(study, calibration="2%", chains=2, draws=300, seed=seed)
    found = {(e.quantity, e.index): e for e in fit.estimates}
    # The error from scatter alone is that of the plain ratio, in a study without calibration error.
    exact = mc.read_study(sample(batches, rng, **design), **KEYS)
    changes = {"all_samples": course_term(exact, exact.observed()).change, "two_ends": exact.values}
    for position, (row, (name, batch)) in enumerate(zip(rows, batches.items(), strict=True)):
        span = study.samples.span[study.condition_index == position][0]
        grown, glucose, _ = np.diff(batch.levels(span), axis=0)[0]
        truths = {"yield": (found["yield", name], -grown / glucose * 1000 / GRAMS_PER_CMOL)}
        if then != "uptake":  # There, uptake per gram has no one value.
            truths["uptake"] = (found["specific_rate", f"glucose:{name}"], -batch.fastest / batch.grams)
        for label, (estimate, truth) in truths.items():
            row[f"{label}_coverage"] = float(estimate.q05 <= truth <= estimate.q95) if estimate.identified else np.nan
        for label, change in changes.items():
            total = change[exact.condition_index == position].sum(axis=0)
            row[label] = (total[0] / total[1] / (grown / glucose) - 1) ** 2
    return rows


def cover(given: argparse.Namespace) -> pd.DataFrame:
    cases = [case for case in CASES if not given.only or case in given.only]
    rows = [row for case in cases for seed in range(given.studies) for row in coverage(case, seed, seed < given.fitted)]
    table = pd.DataFrame(rows).groupby("case", sort=False).mean()
    table[table.columns.intersection(["rate_error", "slope_error", "all_samples", "two_ends"])] **= 0.5
    if given.fitted:
        table["error_falls_by"] = 1 - table["all_samples"] / table["two_ends"]
    return table.assign(studies=given.studies, fitted_studies=given.fitted)


def turns(given: argparse.Namespace) -> pd.DataFrame:
    rows = []
    for case, (then, design) in TURNS.items():
        for seed in range(given.studies // 4):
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


def dha() -> pd.DataFrame:
    """How far the rates of the runs on dihydroxyacetone are from the published ones."""
    keys: dict[str, Any] = {"columns": {"X": "od"}, "units": {"DHA": "mM"}, "decay": {"DHA": "0.00864 /h"}}
    fit = mc.fit(mc.read_study(DATA / "ecoli-dha" / "dataset_1.tsv", substrate="DHA", condition="experiments", **keys))
    paper = pd.read_csv(DATA / "ecoli-dha" / "published_rates.csv", index_col=0)
    uptake = fit.summary("specific_rate_per_od")["mean"].rename(lambda index: index.partition(":")[2])
    ratios = {
        "DHA_growth_rate": fit.summary("growth_rate")["mean"] / paper["growth_rate"],
        "DHA_q": uptake / paper["DHA_q"],
    }
    return pd.DataFrame(ratios) - 1


def published(_: argparse.Namespace) -> pd.DataFrame:
    fit, paper = mc.fit(keio()), pd.read_excel(KEIO / "published_rates.xlsx")
    paper = paper.pivot_table(index="experiments", columns="parameter name", values="Berges_2020")
    specific = fit.summary("specific_rate")["mean"]
    ours = {"growth_rate": fit.summary("growth_rate")["mean"]}
    for column, name in (("Glc_q", "glucose"), ("Ace_q", "acetate")):
        ours[column] = specific.filter(like=f"{name}:").rename(lambda index: index.partition(":")[2])
    apart = (pd.DataFrame(ours) / paper[list(ours)] - 1).dropna()
    apart = pd.concat([apart, dha()], axis=1)
    print(apart.loc[apart.iloc[:, :2].abs().max(axis=1).nlargest(6).index].round(3), end="\n\n")
    sizes = {"median": apart.abs().median(), "nine_in_ten": apart.abs().quantile(0.9), "furthest": apart.abs().max()}
    sizes["within_12_percent"] = (apart.abs() < 0.12).sum()
    return pd.DataFrame({"runs": apart.count(), "signed_median": apart.median(), **sizes}).rename_axis("rate")


def seconds(read: Callable[[], mc.Study], repeats: int) -> float:
    """The median CPU time of a fit. Each is of a study read afresh, so that nothing is remembered."""
    times = []
    for _ in range(repeats):
        study, start = read(), time.process_time()
        mc.fit(study)
        times.append(time.process_time() - start)
    return float(np.median(times))


def course_seconds(study: mc.Study) -> float:
    """The CPU time of all that a fit does for its time courses, before and after sampling."""
    fit = mc.fit(study)
    bare = replace(fit, study=replace(study))  # A copy of the study, of which nothing is remembered.
    vars(bare)["problem"], start = fit.problem, time.process_time()
    course_term(bare.study, fit.problem.mask)
    add_rates(bare)
    return time.process_time() - start


def plate(wells: int) -> mc.Study:
    """Strains in duplicate, with 49 readings of biomass and two of each compound."""
    rng = np.random.default_rng(0)
    table = sample({f"s{i}": random_batch(rng, "corners") for i in range(wells // 2)}, rng, flasks=2, samples=49)
    table.loc[table.groupby(["strain", "flask"]).cumcount() % 48 > 0, list(COLUMNS[1:])] = np.nan
    return mc.read_study(table, **KEYS)


def speed(given: argparse.Namespace) -> pd.DataFrame:
    def batches(samples: int) -> Callable[[], mc.Study]:
        table = sample({"a": Batch(), "b": Batch(growth_rate=0.3)}, np.random.default_rng(0), samples=samples)
        return lambda: mc.read_study(table, **KEYS)

    paper = mc.example("scenario1")
    for study in (paper, batches(8)()):
        mc.fit(study)
    refit, runs, few = seconds(lambda: paper, 9), seconds(keio, 1), seconds(batches(8), 5)
    rows = {
        "Refit of the paper's data (s)": refit,
        "198 runs (s)": runs,
        "198 runs / refit (at most 300)": runs / refit,
        "80 samples / 8 samples (at most 10)": seconds(batches(80), 5) / few,
    }
    small = course_seconds(plate(96))
    rows |= {
        "Time courses' part of 198 runs / refit": course_seconds(keio()) / refit,
        "Time courses' part of 96 wells / refit": small / refit,
        "Time courses' part of 384 wells / of 96 (at most 5)": course_seconds(plate(384)) / small,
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
    parser.add_argument("--studies", type=int, default=200, help="for each case; turns have a quarter as many")
    parser.add_argument("--fitted", type=int, default=15, help="how many of them are also fitted, for their yields")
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
