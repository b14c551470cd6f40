"""Simulated batch cultures of E. coli on glucose, as a table of samples.

Nothing here comes from the package: the mass balances are written out, and the kinetics are stepped through in time.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

GRAMS_PER_CMOL = 24.626  # CH1.8O0.5N0.2
STEADY = 0.9  # The exponential phase is where the specific growth rate is at least this share of its highest.
KEYS = {"system": "ecoli-overflow", "condition": "strain", "culture": "flask", "time": "time (h)", "ash": 0}
COLUMNS = ("dry weight (g/L)", "glucose (mM)", "acetate (mM)")


@dataclass(frozen=True)
class Batch:
    """The truth of one strain."""

    law: str = "corners"
    growth_rate: float = 0.5  # 1/h
    biomass_yield: float = 3.0  # C-mol per mol of glucose
    acetate: float = 0.5  # mol per mol of glucose
    lag: float = 2.0  # h
    inoculum: float = 0.04  # g/L
    glucose: float = 15.0  # mM
    # After the glucose: "diauxie" on the acetate, or "decay". With "uptake", glucose is used out of step with growth:
    # half as much again goes at a steady pace, whether the cells grow or not.
    then: str = ""

    @property
    def grams(self) -> float:
        """Of biomass, per mmol of glucose."""
        return self.biomass_yield * GRAMS_PER_CMOL / 1000

    @property
    def exhausted(self) -> float:
        """When exponential growth would run out of glucose."""
        return self.lag + np.log1p(self.grams * self.glucose / self.inoculum) / self.growth_rate

    @cached_property
    def fastest(self) -> float:
        """The growth rate as the manual defines it: the mean while the rate is at least `STEADY` of its highest."""
        times = np.linspace(0, 2 * self.exhausted, 301)
        rates = np.diff(np.log(self.levels(times)[:, 0])) / times[1]
        return float(rates[rates >= STEADY * rates.max()].mean())

    def rate(self, time: float, biomass: float, left: float) -> float:
        """The specific growth rate as a share of `growth_rate`. `left` is the share of the glucose."""
        awake = float(time >= self.lag)
        if self.law in ("monod", "logistic"):
            awake = 1 / (1 + np.expm1(self.growth_rate * self.lag) * np.exp(-self.growth_rate * time))
        final = self.inoculum + self.grams * self.glucose
        match self.law:
            case "monod":
                return awake * left / (left + 0.03)
            case "logistic":
                return awake * (1 - biomass / final)
            case "linear":  # Limited by the transfer of oxygen.
                return awake * min(1, 0.2 * final / biomass)
        return awake

    def levels(self, times: np.ndarray) -> np.ndarray:
        """(time, column)"""
        grid = np.linspace(0, max(times.max(), 1e-9), 1201)
        step, final = grid[1], self.inoculum + self.grams * self.glucose
        biomass = [self.inoculum]
        for time in grid[:-1]:
            share = self.rate(time + step / 2, biomass[-1], (final - biomass[-1]) / (final - self.inoculum))
            biomass.append(min(biomass[-1] * np.exp(self.growth_rate * share * step), final))
        weight = np.interp(times, grid, biomass)
        used, since = (weight - self.inoculum) / self.grams, np.maximum(times - self.exhausted, 0)
        acetate = self.acetate * used
        if self.then == "diauxie":
            eaten = np.minimum(acetate, final * np.expm1(0.05 * np.maximum(since - 0.5, 0)) / 0.018)
            weight, acetate = weight + 0.018 * eaten, acetate - eaten
        elif self.then == "decay":
            weight = weight * np.exp(-0.15 * since)
        elif self.then == "uptake":
            used = used - 0.5 * self.glucose * (1 - times / (2 * self.exhausted))
        return np.column_stack([weight, self.glucose - used, acetate])


def sample(
    batches: dict[str, Batch],
    rng: np.random.Generator,
    *,
    samples: int = 8,
    flasks: int = 3,
    duration: float = 1.3,
    staggered: bool = False,
    calibration: float = 0.0,
    proportional: bool = False,
    noise: float = 1.0,
    variation: float = 0.0,
) -> pd.DataFrame:
    """`duration` is in units of the time to exhaustion, and `variation` the sd of log yield and rate between flasks.

    Dry weight scatters by 3% and 0.005 g/L, and compounds by 0.25 and 0.12 mM; if `proportional`, by 3% and 2%.
    If `staggered`, the compounds are sampled halfway between the weighings.
    """
    factors, tables = rng.lognormal(0, calibration, 3), []
    for strain, batch in batches.items():
        times = np.linspace(0, duration * batch.exhausted, samples)
        times = np.concatenate([times, times + staggered * times[1] / 2])
        for flask in range(flasks):
            rate, biomass_yield = rng.lognormal(0, variation, 2) * [batch.growth_rate, batch.biomass_yield]
            own = {
                "growth_rate": rate,
                "biomass_yield": biomass_yield,
                "inoculum": batch.inoculum * rng.lognormal(0, 0.1),
            }
            levels = replace(batch, **own).levels(times)
            levels = np.column_stack([levels[:samples, 0], levels[samples:, 1:]])
            floor, share = (
                ([0, 0.02, 0.01], [0.03, 0.02, 0.02]) if proportional else ([0.005, 0.25, 0.12], [0.03, 0, 0])
            )
            read = pd.DataFrame(factors * rng.normal(levels, noise * np.hypot(floor, share * levels)), columns=COLUMNS)
            weighed = read[list(COLUMNS[:1])].assign(**{"time (h)": times[:samples]})
            assayed = read[list(COLUMNS[1:])].assign(**{"time (h)": times[samples:]})
            tables.append(weighed.merge(assayed, how="outer").assign(strain=strain, flask=flask + 1))
    return pd.concat(tables, ignore_index=True)[["strain", "flask", "time (h)", *COLUMNS]]


def random_batch(rng: np.random.Generator, law: str) -> Batch:
    rate = rng.uniform(0.2, 0.7)
    return Batch(
        law, rate, rng.uniform(2.2, 3.6), rng.uniform(0.2, 0.7), rng.uniform(0.3, 1.5) / rate, rng.uniform(0.02, 0.06)
    )
