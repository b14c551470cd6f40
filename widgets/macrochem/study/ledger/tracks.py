"""A quantity over time, and its running total."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Track:
    """Values at distinct, ascending times. A single value holds at all times."""

    times: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, values: np.ndarray) -> "Track":
        """From readings in any order. Those that are missing are left out, and those at one time averaged."""
        known = np.isfinite(times) & np.isfinite(values)
        distinct, position = np.unique(times[known], return_inverse=True)
        return cls(distinct, np.bincount(position, values[known]) / np.bincount(position))

    @classmethod
    def constant(cls, value: float) -> "Track":
        return cls(np.zeros(1), np.array([value]))

    def __len__(self) -> int:
        return len(self.times)

    def at(self, times: np.ndarray) -> np.ndarray:
        """Linear between the values and level beyond them. Zero if there are none."""
        return np.interp(times, self.times, self.values) if len(self) else np.zeros(len(times))

    def stepwise(self, times: np.ndarray) -> np.ndarray:
        """The latest value up to each time, and zero before the first."""
        return np.append(0.0, self.values)[np.searchsorted(self.times, times, side="right")]

    def integral(self, times: np.ndarray) -> np.ndarray:
        """From the first of `times` to each.

        The curve is a monotone cubic through the values. Straight lines would overstate a rate that rises
        exponentially, by 12% if it triples between readings.
        """
        if len(self) < 2:
            return self.at(times) * (times - times[0])
        from scipy.interpolate import PchipInterpolator

        inside = np.clip(times, self.times[0], self.times[-1])
        total = PchipInterpolator(self.times, self.values).antiderivative()(inside) + self.at(times) * (times - inside)
        return np.asarray(total - total[0])
