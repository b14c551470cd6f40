"""What a fit reports, worked out from the sampled parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from macrochem.model.problem import Problem
from macrochem.model.stoichiometry import stoichiometry

if TYPE_CHECKING:
    import xarray as xr

# The DataTree uses the field's full word where the tables are brief.
VARIABLE_NAMES = {"yield": "biomass_yield", "yield_mass": "biomass_yield_mass"}


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str
    unit: str | tuple[str, ...]  # One for each label of the last dimension, where they differ.
    draws: np.ndarray  # (chain, draw, *coords)
    coords: dict[str, tuple[str, ...]]


@dataclass(frozen=True)
class Estimate:
    """The posterior of one number. Unless it is `identified`, that is mostly the prior and is not a finding."""

    quantity: str
    index: str
    mean: float
    sd: float
    q05: float
    q95: float
    median: float
    unit: str
    condition: str | None = None
    population: str | None = None
    identified: bool = True


def derive(problem: Problem, parameters: np.ndarray, extents: np.ndarray) -> list[Quantity]:
    study, chemistry = problem.study, stoichiometry(problem.study)
    populations = study.system.populations
    found = []

    def by_population(name: str, unit: str, draws: np.ndarray) -> None:
        if len(populations) == 1:
            found.append(Quantity(name, unit, draws[..., 0], {"condition": study.conditions}))
        else:
            coords = {"population": tuple(p.name for p in populations), "condition": study.conditions}
            found.append(Quantity(name, unit, draws.swapaxes(-1, -2), coords))

    biomass, used = extents[..., chemistry.anabolic], extents @ chemistry.substrate.T
    grams = biomass * [population.biomass.molar_mass / (1 - study.ash) for population in populations]
    substrate_mass = [
        [
            sum(max(-reaction.coefficient(s.pool), 0) * s.molar_mass for s in p.substrates)
            for reaction in chemistry.reactions
        ]
        for p in populations
    ] * (chemistry.substrate > 0)
    by_population("yield", "C-mol/mol", biomass / used)
    by_population("yield_mass", "g/g", grams / (extents @ substrate_mass.T))
    found += _factors(problem, parameters, extents)

    catabolic = [r for r in range(len(chemistry.reactions)) if r not in chemistry.anabolic]
    membership = chemistry.owner[catabolic, None] == np.arange(len(populations))
    by_population("substrate_used", study.basis, used)
    by_population("anabolic_extent", f"C-{study.basis}", biomass)
    if len(catabolic) == 1:
        by_population("catabolic_extent", study.basis, extents[..., catabolic])
    else:
        coords = {"reaction": tuple(chemistry.labels[r] for r in catabolic), "condition": study.conditions}
        found.append(Quantity("catabolic_extent", study.basis, extents[..., catabolic].swapaxes(-1, -2), coords))
    by_population("catabolic_turnover", "mol/C-mol", extents[..., catabolic] @ membership / biomass)
    if len(populations) > 1:
        found.append(Quantity("total_biomass", f"C-{study.basis}", biomass.sum(-1), {"condition": study.conditions}))
    return found + _noise(problem, parameters)


def _factors(problem: Problem, parameters: np.ndarray, extents: np.ndarray) -> list[Quantity]:
    """Cell weight and the OD factor, for the measurements that are switched on."""
    study, chemistry = problem.study, stoichiometry(problem.study)
    parts: dict[tuple[str, str], dict[str | None, np.ndarray]] = {}
    for m, block in problem.layout.factors.items():
        measurement = study.measurements[m]
        if not problem.mask[:, m].any():
            continue
        factor = np.exp(parameters[..., block.positions])
        name, unit = ("cell_weight", "g") if measurement.kind == "cells" else ("od_factor", "g/L")
        own = {(name, unit): factor if block.labels else factor[..., 0]}
        if block.spread:
            own[f"{name}_spread", "sd of log"] = np.exp(parameters[..., block.spread.first])
        owners = chemistry.owner[np.flatnonzero(chemistry.matrix[m])]
        if measurement.kind == "cells" and len(owners) == 1:
            cells = extents @ chemistry.matrix[m] * measurement.to_basis / factor
            own["cell_yield", "cells/mmol"] = cells / (extents @ chemistry.substrate[owners[0]])
        for key, draws in own.items():
            parts.setdefault(key, {})[measurement.population] = draws

    found = []
    for (name, unit), by_owner in parts.items():
        draws = np.stack(list(by_owner.values()), axis=2)
        coords = {"condition": study.conditions} if draws.ndim == 4 else {}
        if len(study.system.populations) == 1:
            found.append(Quantity(name, unit, draws[:, :, 0], coords))
        else:
            # Not every population need be counted, so these have a dimension of their own.
            labels = tuple(owner or "total" for owner in by_owner)
            found.append(Quantity(name, unit, draws, {f"{name}_population": labels, **coords}))
    return found


def _noise(problem: Problem, parameters: np.ndarray) -> list[Quantity]:
    blocks, found = problem.layout.blocks, []
    active = [m for m, on in zip(problem.study.measurements, problem.mask.any(axis=0), strict=True) if on]
    if inferred := [m for m in active if f"noise.{m.name}" in blocks]:
        noise = np.exp(parameters[..., [blocks[f"noise.{m.name}"].first for m in inferred]])
        sigma = np.hypot(noise, [problem.priors.noise[m.name].absolute for m in inferred])
        coords = {"noisy_measurement": tuple(m.name for m in inferred)}
        found.append(Quantity("sigma", tuple(m.unit for m in inferred), sigma, coords))
    if "culture_spread" in blocks:
        found.append(
            Quantity("culture_spread", "sd of log", np.exp(parameters[..., blocks["culture_spread"].first]), {})
        )
    return found


def summarise_quantity(quantity: Quantity) -> list[Estimate]:
    draws = quantity.draws.reshape(quantity.draws.shape[0] * quantity.draws.shape[1], -1)
    ordered = np.sort(draws.T, axis=1)  # Quicker than np.quantile, which this matches.
    places = np.array([0.05, 0.95, 0.5]) * (len(draws) - 1)
    below = places.astype(int)
    quantiles = ordered[:, below] + (places - below) * (ordered[:, below + 1] - ordered[:, below])
    numbers = np.column_stack([ordered.mean(axis=1), ordered.std(axis=1, ddof=1), quantiles]).tolist()
    estimates = []
    for place, (mean, sd, q05, q95, median) in zip(np.ndindex(quantity.draws.shape[2:]), numbers, strict=True):
        labels = {dim: values[i] for (dim, values), i in zip(quantity.coords.items(), place, strict=True)}
        unit = quantity.unit if isinstance(quantity.unit, str) else quantity.unit[place[-1]]
        population = next((label for dim, label in labels.items() if dim.endswith("population")), None)
        index = ":".join(labels.values()) or "all"
        estimates.append(
            Estimate(quantity.name, index, mean, sd, q05, q95, median, unit, labels.get("condition"), population)
        )
    return estimates


def to_dataset(quantities: list[Quantity]) -> xr.Dataset:
    import xarray as xr

    chains, draws = quantities[0].draws.shape[:2]
    coords = {dim: list(labels) for quantity in quantities for dim, labels in quantity.coords.items()}
    variables = {
        VARIABLE_NAMES.get(q.name, q.name): (
            ("chain", "draw", *q.coords),
            q.draws,
            {"units": q.unit if isinstance(q.unit, str) else "; ".join(q.unit)},
        )
        for q in quantities
    }
    return xr.Dataset(variables, coords={"chain": np.arange(chains), "draw": np.arange(draws), **coords})
