"""Coverage of the yield in simulated fed-batches with samples, evaporation and an off-gas log; and a long log's cost.

The reactor shares no code with the package. Its cells follow Monod's law and pay for maintenance, so the yield drifts
through the run. The truth is the biomass made over the glucose used, samples included, in a typical reactor. Every
assay, the feed and the gas flow are miscalibrated, the pipette and the evaporation are not quite as stated, and the
analyser drifts. Reactors' yields differ by 6%, and about 3% of the glucose becomes something unlisted. In the last
row they differ by 2% and nothing is unlisted, which is better than the fit assumes.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import pandas as pd
from common import arguments, average, finish, run

import macrochem as mc
from macrochem.study.read import Upload

GRAMS_PER_CMOL, ASH = 24.63, 0.05
SAMPLE, EVAPORATION, FEED, FEED_START, STOCK, AIR = 0.02, 0.003, 0.012, 6.0, 1500.0, 60.0  # L, L/h, L/h, h, mM, NL/h
HOURS, BETWEEN_SAMPLES, STEP = 24, 2, 0.01
CASES: dict[str, dict[str, Any]] = {
    "one reactor": {"reactors": 1},
    "three reactors": {"reactors": 3},
    "three reactors, poor off-gas": {"reactors": 3, "log_noise": 0.1, "flow_error": 0.05},
    "three reactors, no log": {"reactors": 3, "logged": False},
    "three reactors that hardly differ": {"reactors": 3, "variation": 0.02, "unlisted": 0.0},
}
KEYS: dict[str, Any] = {
    "donor": "glucose",
    "acceptor": "O2",
    "condition": [],
    "culture": "reactor",
    "volume": "1 L",
    "fed": {"rate": f"{FEED} L/h", "start": FEED_START, "glucose": f"{STOCK} mM ± 1%"},
    "sampled": f"{SAMPLE} L",
    "evaporated": f"{EVAPORATION} L/h",
}
OFF_GAS = {"flow": f"{AIR} NL/h"}


def reactor(
    rng: np.random.Generator, best_yield: float, stock: float, air: float, lost: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """True samples (h, mM, g/L), the true log (h, % CO2, % O2), and the net yield in C-mol/mol."""
    litres, glucose, biomass = 1.0, 60.0, 12.0 * rng.lognormal(0, 0.1)  # mmol and C-mmol
    evaporation, made, used = EVAPORATION * rng.lognormal(0, 0.1), 0.0, 0.0
    samples, log, flow = [], [], air / 0.022414
    for i in range(round(HOURS / STEP) + 1):
        hour = i * STEP
        if i % round(BETWEEN_SAMPLES / STEP) == 0:
            samples.append((hour, glucose / litres, biomass * GRAMS_PER_CMOL / 1000 / (1 - ASH) / litres))
            kept = 1 - SAMPLE * rng.lognormal(0, 0.05) / litres
            litres, glucose, biomass = litres * kept, glucose * kept, biomass * kept
        pumped = FEED * STEP * (hour >= FEED_START)
        glucose += stock * pumped
        uptake = min(0.11 * biomass * glucose / (glucose + 0.5 * litres) * STEP, glucose)
        listed = uptake * (1 - lost)
        growth = best_yield * max(listed - 0.004 * biomass * STEP, 0.0)
        co2, o2 = (6 * listed - growth) / STEP, (24 * listed - 4.2 * growth) / 4 / STEP
        log.append((hour, *(100 * np.array([0.0004 * flow + co2, 0.2095 * flow - o2]) / (flow + co2 - o2))))
        glucose, biomass, litres = glucose - uptake, biomass + growth, litres + pumped - evaporation * STEP
        made, used = made + growth, used + uptake
    return np.array(samples), np.array(log), made / used


def simulate(
    seed: int,
    reactors: int,
    log_noise: float = 0.02,
    flow_error: float = 0.02,
    logged: bool = True,
    variation: float = 0.06,
    unlisted: float = 0.03,
) -> tuple[list[pd.DataFrame], float]:
    """The tables, and the true yield. `log_noise` is in per cent of the gas."""
    rng = np.random.default_rng(seed)
    best_yield, stock, air = rng.uniform(3.0, 3.9), STOCK * rng.lognormal(0, 0.01), AIR * rng.lognormal(0, flow_error)
    assay, balance, analyser = rng.lognormal(0, [0.02, 0.04, 0.01])
    lost = rng.exponential(unlisted)
    tables, logs = [], []
    for name in range(reactors):
        samples, log, _ = reactor(rng, best_yield * rng.lognormal(0, variation), stock, air, lost)
        hours, glucose, weight = samples.T
        glucose = np.maximum(glucose * assay * rng.lognormal(0, 0.02, len(hours)) + rng.normal(0, 0.1, len(hours)), 0)
        weight = weight * balance * rng.lognormal(0, 0.03, len(hours)) + rng.normal(0, 0.02, len(hours))
        tables.append(pd.DataFrame({"reactor": name, "time (h)": hours, "glucose (mM)": glucose, "DW (g/L)": weight}))
        hours, co2, o2 = log[::5].T
        noise = rng.normal(0, log_noise, (2, len(hours))) + rng.normal(0, 0.01, (2, 1)) * hours / HOURS
        gases = {"CO2 (%)": co2 * analyser + noise[0], "O2 (%)": o2 + noise[1]}
        logs.append(pd.DataFrame({"reactor": name, "time (h)": hours, **gases}))
    joined = [pd.concat(own, ignore_index=True) for own in ([tables, logs] if logged else [tables])]
    return joined, reactor(rng, best_yield, stock, air, lost)[2]


def spreadsheet(table: pd.DataFrame) -> dict[str, float]:
    """The yield from the vessel's contents and the feed, without and with the samples."""
    hours = table["time (h)"]
    fed = FEED * np.maximum(hours - FEED_START, 0)
    litres = 1 + fed - EVAPORATION * hours - SAMPLE * hours / BETWEEN_SAMPLES
    first, last = hours == 0, hours == HOURS
    found = {}
    for name, drawn in (("ignoring samples", 0.0), ("spreadsheet", SAMPLE)):
        weights = litres * last - litres * first + drawn * ~last
        used = STOCK * fed[last].sum() - weights @ table["glucose (mM)"]
        found[name] = float(weights @ table["DW (g/L)"] * 1000 * (1 - ASH) / GRAMS_PER_CMOL / used)
    return found


def one(case: str, seed: int) -> list[dict[str, Any]]:
    tables, true = simulate(seed, **CASES[case])
    study = mc.read_study(tables, **KEYS, off_gas=OFF_GAS if len(tables) > 1 else None)
    (estimate,) = mc.fit(study, draws=250, chains=2, seed=seed).select("yield")
    row = {
        "case": case,
        "mse": (estimate.mean / true - 1) ** 2,
        "bias": estimate.mean / true - 1,
        "coverage": estimate.q05 <= true <= estimate.q95,
        "half_width": (estimate.q95 - estimate.q05) / 2 / true,
    }
    plain = spreadsheet(tables[0])
    errors = {"spreadsheet_mse": (plain["spreadsheet"] / true - 1) ** 2}
    return [row | errors | {"bias_ignoring_samples": plain["ignoring samples"] / true - 1}]


def cost_of_a_long_log(rows: int = 50_000) -> float:
    """The CPU time that the log adds to reading and fitting, in refits of the paper's data."""
    (samples, log), _ = simulate(0, reactors=1)
    hours = np.linspace(0, HOURS, rows)
    noise = np.random.default_rng(0).normal(0, 0.02, (2, rows))
    gases = {
        name: np.interp(hours, log["time (h)"], log[name]) + own
        for name, own in zip(("CO2 (%)", "O2 (%)"), noise, strict=True)
    }
    long_log = pd.DataFrame({"time (h)": hours, **gases})
    files = [Upload(f"{n}.csv", t.round(5).to_csv(index=False).encode()) for n, t in enumerate((samples, long_log))]
    keys, paper = KEYS | {"culture": []}, mc.example("scenario1")

    def seconds(work: Any) -> float:
        spent = []
        for seed in range(4):
            start = time.process_time()
            work(seed)
            spent.append(time.process_time() - start)
        return float(np.median(spent[1:]))

    refit = seconds(lambda seed: mc.fit(paper, seed=seed))
    without = seconds(lambda seed: mc.fit(mc.read_study(files[:1], **keys), seed=seed))
    return (seconds(lambda seed: mc.fit(mc.read_study(files, **keys, off_gas=OFF_GAS), seed=seed)) - without) / refit


if __name__ == "__main__":
    given = arguments(__doc__, studies=100)
    table = average(run(one, CASES, given), ["case"])
    finish("fed_batch", table, given)
    print(f"A log of 50,000 rows adds {cost_of_a_long_log():.1f} refits.")
