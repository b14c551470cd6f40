"""The mass balance: what the cells made is what the vessel holds, plus what left, less what came in.

    made(t) = held(t) − held(0) + sampled(t) + gas(t) + decayed(t) − fed(t)

Drawing a sample also removes cells, so the culture makes less from then on. The level that is fitted undoes this: each
step's amount is divided by the share of the culture that has not been drawn by then,

    level(t) = held(0) + Σ Δmade / kept.

That is what the vessel would hold had nothing entered or left it. Its logarithm gives the growth rate, and its change
over the integral of the biomass gives a specific rate. The concentrations of the samples cancel in this sum, so a level
has the error of its own reading alone.
"""

from dataclasses import dataclass

import numpy as np

from macrochem.study.ledger.tracks import Track


@dataclass(frozen=True)
class Vessel:
    """One culture's liquid. Each array has a value for each time, as it is just before a sample is drawn."""

    times: np.ndarray
    litres: np.ndarray
    drawn: np.ndarray  # Litres taken after that time's reading.
    has_volume: bool  # Otherwise it stands for one litre of a culture whose volume does not change.

    @property
    def kept(self) -> np.ndarray:
        """The share of the culture that has not been drawn."""
        return np.append(1.0, np.cumprod(1 - self.drawn / self.litres)[:-1])

    def integral(self, rate: Track) -> np.ndarray:
        """The running total in the whole vessel of a rate per litre. The volume drops at each sample."""
        fine = np.union1d(self.times, rate.times[(self.times[0] < rate.times) & (rate.times < self.times[-1])])
        step = np.searchsorted(self.times, fine[1:]) - 1
        elapsed = ((fine[1:] + fine[:-1]) / 2 - self.times[step]) / np.diff(self.times)[step]
        first, last = (self.litres - self.drawn)[step], self.litres[step + 1]
        amounts = np.diff(rate.integral(fine)) * (first + (last - first) * elapsed)
        return np.append(0.0, np.cumsum(amounts))[np.searchsorted(fine, self.times)]


@dataclass(frozen=True)
class Account:
    """The amounts of one measurement at a vessel's times. All but the first two are running totals."""

    liquid: np.ndarray
    headspace: np.ndarray
    fed: np.ndarray
    sampled: np.ndarray
    gas: np.ndarray  # That left: off-gas, and gas vented or collected. Negative for a gas that was taken up.
    decayed: np.ndarray

    @property
    def held(self) -> np.ndarray:
        return self.liquid + self.headspace

    def level(self, vessel: Vessel) -> np.ndarray:
        return self.held[0] + undrawn(self.held + self.sampled + self.gas + self.decayed - self.fed, vessel)


def undrawn(total: np.ndarray, vessel: Vessel) -> np.ndarray:
    """What a running total would have grown by in a culture from which no samples were drawn."""
    return np.append(0.0, np.cumsum(np.diff(total) / vessel.kept[1:]))


def total_before(removed: np.ndarray) -> np.ndarray:
    """The running total at each reading of what is removed just after each."""
    return np.append(0.0, np.cumsum(removed)[:-1])


@dataclass(frozen=True)
class LedgerEntry:
    """One measurement's account in one culture, over the span of its change. Amounts are in `unit`."""

    culture: str
    measurement: str
    unit: str
    start: float = 0.0  # Held in the liquid and the headspace together.
    end: float = 0.0
    headspace: float = 0.0  # The part of `end` or `change` that is in the headspace.
    change: float = 0.0  # In what is held, where the table gives that and not the two ends.
    outflow: float = 0.0  # In a chemostat's effluent.
    sampled: float = 0.0
    gas: float = 0.0
    decayed: float = 0.0
    fed: float = 0.0
    blank: float = 0.0  # What uninoculated controls made.
    span: tuple[float, float] | None = None  # In the samples' unit of time.
    litres: tuple[float, float] | None = None  # Of liquid at the start and the end, if known.

    @property
    def made(self) -> float:
        left = self.outflow + self.sampled + self.gas + self.decayed
        return self.end - self.start + self.change + left - self.fed - self.blank
