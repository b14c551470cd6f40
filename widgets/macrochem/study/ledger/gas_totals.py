"""From the rate at which a gas leaves to its running total."""

import numpy as np

from macrochem.study.ledger.account import Vessel
from macrochem.study.ledger.off_gas import GasRate
from macrochem.study.log import Log
from macrochem.study.wording import quoted

# As shares of a culture's time course: how far a log's first and last rate may be carried on, and a gap worth naming.
_REACH = 0.02
_LONG_GAP = 0.1
_GAP_IN_STEPS = 5  # A gap is also so many of the log's usual steps, since a sparse log has only long ones.


def running_total(gas: GasRate, culture: int, vessel: Vessel, hours: float) -> np.ndarray:
    """In mmol at the vessel's times, each unit of which has so many `hours`."""
    track = gas.tracks[culture]
    if gas.per == "litre":
        return vessel.integral(track) * hours
    return track.integral(vessel.times) * hours * (1.0 if gas.per == "vial" else vessel.litres[0])


def covered(
    gas: GasRate, culture: int, title: str, times: np.ndarray, window: tuple[float, float], log: Log
) -> np.ndarray:
    """Which of a culture's times its log reaches."""
    logged, duration = gas.tracks[culture].times, np.ptp(times)
    name = f"{quoted(gas.header)} of {quoted(title)}"
    if len(logged) < 2:
        log.warn(f"{name} has fewer than two readings, and was not used. Check the names of the cultures in its table.")
        return np.zeros(len(times), dtype=bool)
    inside: np.ndarray = (logged[0] - _REACH * duration <= times) & (times <= logged[-1] + _REACH * duration)
    wanted = times[(window[0] <= times) & (times <= window[1])]
    if not np.isin(wanted, times[inside]).all():
        outcome = "Changes run only over the times that both cover." if inside.sum() > 1 else "It was not used."
        log.warn(
            f"{name} runs from {logged[0]:g} to {logged[-1]:g}, and the samples from {wanted[0]:g} to {wanted[-1]:g}. "
            f"{outcome} Check that both tables count time from the same start, or set window."
        )
    steps = np.diff(logged)
    gaps = np.minimum(logged[1:], min(times[-1], window[1])) - np.maximum(logged[:-1], max(times[0], window[0]))
    if gaps.max() > max(_LONG_GAP * duration, _GAP_IN_STEPS * np.median(steps)):
        gap = int(gaps.argmax())
        log.warn(f"{name} has no reading from {logged[gap]:g} to {logged[gap + 1]:g}. That gap was interpolated.")
    return inside
