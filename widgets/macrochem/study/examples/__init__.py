"""The bundled studies."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from macrochem.errors import InputError, check_choice, check_count
from macrochem.study.read import read_study
from macrochem.study.simulation.scenarios import scenario
from macrochem.study.study import Study, TrueValue

EXAMPLES = {
    "scenario1": "Sulfate reducer, constant cell weight (the paper's simulated table)",
    "scenario2": "Sulfate reducer, changing cell weight (the paper's simulated table)",
    "yeast": "Baker's yeast in a chemostat (published measurements)",
    "ecoli": "Time courses of E. coli in batch (published measurements)",
    "oxalate": "Aerobic growth on oxalate (simulated)",
    "syntrophy": "A lactate fermenter with a methanogen (simulated)",
}
OWN_REPLICATES, MOST_REPLICATES = 3, 12
SEED_NOTE = "The simulated additions are drawn with seed "
FOLDER = Path(__file__).parent


def example(name: str = "scenario1", *, replicates: int | None = None, seed: int = 0) -> Study:
    """A bundled study. A simulated one can have up to 12 replicates; `seed` draws those beyond its own three."""
    check_choice("example", name, EXAMPLES)
    if name in ("ecoli", "yeast"):
        return _real(name, replicates, seed)
    count = check_count("replicates", OWN_REPLICATES if replicates is None else replicates, 1, MOST_REPLICATES)
    fresh = scenario(name, replicates=count, seed=seed)
    published = (FOLDER / f"{name}.toml").exists()
    table = read_study(FOLDER / f"{name}.toml") if published else scenario(name, replicates=OWN_REPLICATES)
    own = fresh.replicate_number <= OWN_REPLICATES
    values = np.array(fresh.values)
    values[own] = table.values[table.replicate_number <= count]
    seeded = [f"{SEED_NOTE}{seed}."] * bool(seed)
    if not published:
        return replace(fresh, values=values, notes=(*fresh.notes, *seeded))
    cultures = tuple(c if old else f"{c} (simulated addition)" for c, old in zip(fresh.cultures, own, strict=True))
    added = [f"Replicates beyond the paper's {OWN_REPLICATES} are simulated additions."] * (not own.all())
    return replace(
        table,
        cultures=cultures,
        culture_conditions=fresh.culture_conditions,
        values=values,
        halfwidths=np.zeros(0),
        covariates=fresh.covariates,
        notes=(*table.notes, *added, *seeded),
        simulated=frozenset(cultures),
        truth=fresh.truth,
    )


def additions_seed(study: Study) -> int:
    """The `seed` with which `example` made this study."""
    return next((int(note[len(SEED_NOTE) : -1]) for note in study.notes if note.startswith(SEED_NOTE)), 0)


def _real(name: str, replicates: int | None, seed: int) -> Study:
    study = read_study(FOLDER / f"{name}.toml")
    if seed or replicates not in (None, study.replicates):
        has = f"with {study.replicates} replicates" if study.replicates > 1 else "without replicates"
        raise InputError(f'The example "{name}" is real data {has}, and none can be added.')
    if "weighed_yield" not in study.covariates:
        return study
    weighed = zip(study.culture_conditions, study.covariates["weighed_yield"], strict=True)
    return replace(study, truth=tuple(TrueValue("yield_mass", c, float(y or 0), source="weighed") for c, y in weighed))
