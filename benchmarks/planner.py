"""The planner's predicted interval width, against the mean over fresh simulated studies fitted in full."""

from __future__ import annotations

from typing import Any

from common import against_truth, arguments, average, finish, run

import macrochem as mc
from macrochem.study.scenarios import SCENARIOS

NOISE = SCENARIOS["scenario1"]["noise"]
ASSAYS = {"all assays": tuple(NOISE), "lactate, sulfate, cells": ("lactate", "sulfate", "cells")}
CASES = {f"{count} replicates, {name}": (count, assays) for name, assays in ASSAYS.items() for count in (3, 7)}


def one(case: str, seed: int) -> list[dict[str, Any]]:
    replicates, assays = CASES[case]
    study = mc.scenario("scenario1", replicates=replicates, seed=seed, noise={name: NOISE[name] for name in assays})
    return [{"case": case, "width": against_truth(study, mc.fit(study, seed=seed).select("yield"))["width"]}]


if __name__ == "__main__":
    given = arguments(__doc__, studies=100)
    table = average(run(one, CASES, given), ["case"])
    bases = {"from_assumptions": mc.experiment(**SCENARIOS["scenario1"]), "from_pilot": mc.example("scenario1")}
    for name, basis in bases.items():
        plan = mc.plan(basis, replicates=(3, 7), assays=list(ASSAYS.values()))
        widths = {(design.replicates, design.assays): design.width for design in plan.designs}
        table[f"ratio_{name}"] = [widths[CASES[case]] for case in table["case"]] / table["width"]
    finish("planner", table, given)
