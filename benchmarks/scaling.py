"""How the time and memory of a fit grow with the study. Prints one JSON object."""

from __future__ import annotations

import json
import resource
import sys

import numpy as np
from routes import timed

import macrochem as mc


def seconds(conditions: int, replicates: int, runs: int) -> float:
    temperatures = np.linspace(5, 25, conditions).tolist()
    studies = [mc.scenario("scenario2", conditions=temperatures, replicates=replicates, seed=n) for n in range(runs)]
    return float(np.median([timed(mc.fit, study)[0] for study in studies]))


if __name__ == "__main__":
    mc.fit(mc.example())
    paper = seconds(5, 3, 15)
    found = {"replicates": seconds(5, 30, 15) / paper, "conditions": seconds(50, 3, 7) / paper}
    found["large_seconds"] = seconds(200, 6, 1)
    found["large_gb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(json.dumps(found))
