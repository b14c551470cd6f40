"""What a fit reports: draws of each quantity, and their summaries."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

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
    """The posterior of one number. Unless it is `identified`, that is mostly the prior and is not a finding.

    The data may still bound it from one side, which `upper_bound` or `lower_bound` then gives, with 95% probability.
    """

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
    upper_bound: float | None = None
    lower_bound: float | None = None


def summarise_quantity(quantity: Quantity) -> list[Estimate]:
    draws = quantity.draws.reshape(quantity.draws.shape[0] * quantity.draws.shape[1], -1)
    ordered = np.sort(np.ascontiguousarray(draws.T), axis=1)  # Quicker than np.quantile, which this matches.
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
