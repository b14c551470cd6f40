"""Ready-made simulations: the two scenarios of Paiva and Pilloni, their oxalate example, and a co-culture."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from macrochem.errors import check_choice
from macrochem.study.simulation.simulate import Experiment, experiment
from macrochem.study.study import Study


def paper_yield(temperature: float) -> float:
    """C-mol/mol."""
    return float(0.322 / (1 + np.exp((temperature - 22) / 3.4)) - 0.04)


def paper_cell_weight(temperature: float) -> float:
    """Scenario 2, in g: heavier cells in the cold."""
    quartic = np.polyfit([0, 10, 20, 22, 25, 30], [1.6, 1.3, 1.0, 1.03, 1.04, 1.04], 4)
    return float(1.8e-13 * np.polyval(quartic, temperature))


_PAPER: dict[str, Any] = {
    "system": "srb-lactate",
    "condition": "temperature",
    "conditions": (5, 10, 15, 20, 25),
    "biomass_yield": paper_yield,
    "substrate_used": 29.99,
    "cell_weight": 1.8e-13,
    "volume": "3 mL",
    "calibration": 0,
    "yield_variation": 0,
    "noise": {"lactate": 0.15, "sulfate": 0.3, "acetate": 0.2, "bicarbonate": 0.8, "sulfide": 0.4, "cells": 2e8},
}
SCENARIOS: dict[str, dict[str, Any]] = {
    "scenario1": _PAPER,
    "scenario2": {**_PAPER, "cell_weight": paper_cell_weight},
    # The paper gives the oxalate reactions but no data; these figures and the co-culture's are only plausible.
    "oxalate": {
        **_PAPER,
        "system": "oxalate",
        "conditions": (20, 25, 30, 35),
        "biomass_yield": (0.13, 0.16, 0.17, 0.11),
        "substrate_used": 40.0,
        "noise": {"oxalate": 0.2, "bicarbonate": 0.8, "cells": 1.5e8},
    },
    "syntrophy": {
        "system": "syntrophy-lactate",
        "condition": "temperature",
        "conditions": (25, 30, 35, 40),
        "biomass_yield": {"fermenter": (0.16, 0.2, 0.22, 0.15), "methanogen": (0.03, 0.04, 0.045, 0.035)},
        "substrate_used": {"fermenter": 30.0, "methanogen": 54.0},
        "cell_weight": {"fermenter": 2.5e-13, "methanogen": 1.2e-13},
        "volume": "1 mL",
        "calibration": 0,
        "yield_variation": 0,
        "noise": {
            "lactate": 0.15,
            "acetate": 0.2,
            "methane": 0.15,
            "H2": 0.1,
            "bicarbonate": 0.8,
            "cells_fermenter": 4e7,
            "cells_methanogen": 3e7,
        },
    },
}


def scenario_experiment(name: str, **changes: Any) -> Experiment:
    planned = experiment(**{**SCENARIOS[check_choice("scenario", name, SCENARIOS)], **changes})
    return replace(planned, expected=replace(planned.expected, name=f"Simulated {name}"))


def scenario(name: str, *, replicates: int = 3, seed: int = 0, **changes: Any) -> Study:
    """Simulate a ready-made scenario afresh. `changes` replace any of its assumptions (see `simulate`)."""
    return scenario_experiment(name, **changes).run(replicates, seed)
