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
MOST_REPLICATES = 12
FOLDER = Path(__file__).parent


def example(name: str = "scenario1", *, replicates: int | None = None) -> Study:
    """A bundled study. A simulated one can have up to 12 replicates; beyond the paper's three they are additions."""
    check_choice("example", name, EXAMPLES)
    if name == "ecoli":
        study = read_study(FOLDER / "ecoli.toml")
        if replicates not in (None, study.replicates):
            raise InputError(
                f'The example "ecoli" is real data, and has {study.replicates} replicates. None can be added.'
            )
        return study
    if name == "yeast":
        if replicates not in (None, 1):
            raise InputError('The example "yeast" is real data without replicates, and none can be added.')
        study = read_study(FOLDER / "yeast.toml")
        weighed = zip(study.culture_conditions, study.covariates["weighed_yield"], strict=True)
        return replace(
            study, truth=tuple(TrueValue("yield_mass", c, float(y or 0), source="weighed") for c, y in weighed)
        )
    count = check_count("replicates", 3 if replicates is None else replicates, 1, MOST_REPLICATES)
    fresh = scenario(name, replicates=count)
    if not (FOLDER / f"{name}.toml").exists():
        return fresh
    table = read_study(FOLDER / f"{name}.toml")
    published = fresh.replicate_number <= table.replicates
    values = np.array(fresh.values)
    values[published] = table.values[table.replicate_number <= count]
    cultures = tuple(
        c if old else f"{c} (simulated addition)" for c, old in zip(fresh.cultures, published, strict=True)
    )
    added = [f"Replicates beyond the paper's {table.replicates} are simulated additions."] * (not published.all())
    return replace(
        table,
        cultures=cultures,
        culture_conditions=fresh.culture_conditions,
        values=values,
        halfwidths=np.zeros(0),
        covariates=fresh.covariates,
        notes=(*table.notes, *added),
        simulated=frozenset(cultures),
        truth=fresh.truth,
    )
