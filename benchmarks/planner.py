"""The planner's predicted interval width, against the mean over fresh simulated studies fitted in full."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from common import arguments, average, finish, run

import macrochem as mc
from macrochem.analysis.planning.trials import pilot_experiments
from macrochem.study.simulation.scenarios import SCENARIOS
from macrochem.study.simulation.simulate import Experiment

NOISE = SCENARIOS["scenario1"]["noise"]
ASSAYS = {"all assays": tuple(NOISE), "lactate, sulfate, cells": ("lactate", "sulfate", "cells")}
CASES = {f"{count} replicates, {name}": (count, assays) for name, assays in ASSAYS.items() for count in (3, 7)}
PILOT = replace(mc.example("scenario1"), settings={"calibration": "2%"})


@cache
def pilot_truths() -> list[Experiment]:
    return pilot_experiments(mc.fit(PILOT, seed=1), 100)


def one(case: str, seed: int) -> list[dict[str, Any]]:
    """The width under the scenario's truth, and under one of the truths that its pilot table leaves possible."""
    replicates, assays = CASES[case]
    true = mc.scenario(
        "scenario1", replicates=replicates, seed=seed, calibration="2%", noise={name: NOISE[name] for name in assays}
    )
    possible = pilot_truths()[seed % 100].run(replicates, seed)
    usual = {"seed": seed, "chains": 1, "calibration": "2%"}
    fits = mc.fit(true, **usual), mc.fit(possible, **usual, drop=set(NOISE) - set(assays))
    widths = [np.mean([e.q95 - e.q05 for e in fit.select("yield")]) for fit in fits]
    return [{"case": case, "true_width": widths[0], "pilot_width": widths[1]}]


if __name__ == "__main__":
    given = arguments(__doc__, studies=50)
    table = average(run(one, CASES, given), ["case"])
    bases = {"true": mc.experiment(**{**SCENARIOS["scenario1"], "calibration": "2%"}), "pilot": PILOT}
    for name, basis in bases.items():
        plan = mc.plan(basis, replicates=(3, 7), assays=list(ASSAYS.values()))
        widths = {(design.replicates, design.assays): design.width for design in plan.designs}
        table[f"{name}_ratio"] = [widths[CASES[case]] for case in table["case"]] / table[f"{name}_width"]
    finish("planner", table, given)
