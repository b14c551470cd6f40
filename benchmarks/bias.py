"""How often the `balance` check fires on the paper's design, with and without a biased assay."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from common import arguments, average, finish, run

import macrochem as mc

BIASES = (0.2, -0.2, 0.1, 0.05, -0.05)
CASES = {
    "clean": ("acetate", 1.0),
    **{f"{name} {bias:+.0%}": (name, 1 + bias) for name in ("acetate", "sulfate") for bias in BIASES},
    "lactate +5%": ("lactate", 1.05),
}


def one(case: str, seed: int) -> list[dict[str, Any]]:
    study, (name, factor) = mc.scenario("scenario1", seed=seed), CASES[case]
    values = study.values.copy()
    values[:, study.find_measurement(name)] *= factor
    # The check does not use the draws, and the yield's shift is averaged over studies, so a short run will do.
    fit = mc.fit(replace(study, values=values), seed=seed, chains=1, draws=500)
    messages = [warning.message for warning in fit.warnings if warning.code == "balance"]
    named = any(f"The suspect is {name}" in message for message in messages)
    shift = sum(e.mean for e in fit.select("yield")) / sum(t.value for t in study.truth if t.quantity == "yield") - 1
    return [{"case": case, "warned": bool(messages), "named": named, "yield_shift": shift}]


if __name__ == "__main__":
    given = arguments(__doc__, studies=200)
    finish("bias", average(run(one, CASES, given), ["case"]), given)
