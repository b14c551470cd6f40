"""Accuracy and coverage of the default model on simulated studies, paired with the paper's models."""

from __future__ import annotations

from typing import Any

import numpy as np
from common import against_truth, arguments, average, finish, run

import macrochem as mc
from macrochem.study.simulation.scenarios import SCENARIOS, paper_cell_weight

NOISE = SCENARIOS["scenario1"]["noise"]


def scaled(substrate: float = 1.0, weight: float = 1.0) -> dict[str, Any]:
    """Scenario 2 with more substrate or heavier cells, and assays as good, relative to the changes, as before."""
    return {
        "name": "scenario2",
        "substrate_used": 29.99 * substrate,
        "cell_weight": lambda temperature: paper_cell_weight(temperature) * weight,
        "noise": {name: sd * substrate / (weight if name == "cells" else 1) for name, sd in NOISE.items()},
    }


TRUTHS: dict[str, dict[str, Any]] = {
    "scenario1": {"name": "scenario1"},
    "scenario2": {"name": "scenario2"},
    "rising": {"name": "scenario2", "biomass_yield": lambda t: 0.05 + 0.02 * t},
    "peaked": {"name": "scenario1", "biomass_yield": lambda t: 0.08 + 0.3 * np.exp(-(((t - 16) / 6) ** 2))},
    "3 mM": scaled(substrate=0.1),
    "300 mM": scaled(substrate=10),
    "3 mM, same assay errors": {**scaled(substrate=0.1), "noise": NOISE},
    "300 mM, same assay errors": {**scaled(substrate=10), "noise": NOISE},
    "light cells": scaled(weight=0.1),
    "heavy cells": scaled(weight=10),
    "oxalate": {"name": "oxalate"},
}
PAPER = {f"paper {pooling}": {"priors": "paper", "cell_weight": pooling} for pooling in ("shared", "separate")}


def one(truth: str, seed: int) -> list[dict[str, Any]]:
    study, rows = mc.scenario(**TRUTHS[truth], seed=seed), []
    for model, options in {"default": {}, **(PAPER if truth.startswith("scenario") else {})}.items():
        fit = mc.fit(study, seed=seed, chains=1, **options)
        codes = {warning.code for warning in fit.warnings}
        rows.append(
            {
                "truth": truth,
                "model": model,
                **against_truth(study, fit.select("yield")),
                "weight_coverage": against_truth(study, fit.select("cell_weight"))["coverage"] if not options else None,
                "sampling_warned": "sampling" in codes,
                "balance_warned": "balance" in codes,
            }
        )
    return rows


if __name__ == "__main__":
    given = arguments(__doc__, studies=200)
    finish("calibration", average(run(one, TRUTHS, given), ["truth", "model"]), given)
