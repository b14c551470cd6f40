"""From the readings of one measurement in one culture to the amounts that its vessel holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrochem.errors import InputError
from macrochem.study.ledger.account import Vessel, total_before
from macrochem.study.ledger.tracks import Track
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.series import Measured, Series
from macrochem.study.reading.times import Times
from macrochem.study.wording import quoted

_GAS_READING_ERROR = 0.05  # The share of its total by which a collected gas may seem to fall back.


@dataclass(frozen=True)
class Readings:
    """Those of one column in one culture, with the amounts that one unit of each stands for."""

    series: Series
    rows: np.ndarray
    steps: np.ndarray  # Positions among the vessel's times.
    in_liquid: np.ndarray
    in_headspace: np.ndarray


def locate(series: Series, culture: Culture, times: Times | None) -> tuple[np.ndarray, np.ndarray]:
    """The rows in which a column has a value for a culture, and their times."""
    rows = culture.rows[np.isfinite(series.values[culture.rows])]
    if series.stated or series.role.part == "start":
        return rows, np.zeros(len(rows))
    return rows, times.values[rows] if times else np.ones(len(rows))


def read_amounts(
    series: Series, culture: Culture, vessel: Vessel, measured: Measured, times: Times | None, is_change: bool
) -> Readings:
    rows, when = locate(series, culture, times)
    steps = np.searchsorted(vessel.times, when)
    actual = vessel.litres[steps]
    # The volume with which a reading was converted, which knew nothing of feeds and samples.
    stated = actual if measured.litres is None else measured.litres[(when > 0).astype(int), rows]
    stated = np.where(np.isfinite(stated), stated, actual)
    share, per_litre, stated = (0.0, 0.0, stated) if series.headspace is None else series.headspace[:, rows]
    if is_change:
        actual = stated = np.full(len(rows), vessel.litres[0])
    amount = measured.amount(series.measurement, stated)
    in_liquid = amount * (1 - share) * (1.0 if series.per_vial else actual / stated)
    # What the liquid has lost, the headspace has gained.
    return Readings(series, rows, steps, in_liquid, amount * (share + per_litre * (stated - actual)))


def held(
    found: Sequence[Readings], vessel: Vessel, vented_from: Track | None, starts_at_zero: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What the liquid and the headspace hold, and the running total vented from these pressures to 1 atm."""
    times = vessel.times
    pressure, lost = np.ones(len(times)), np.zeros(len(times))
    if vented_from:
        pressure = vented_from.at(times)
        lost = np.isin(times, vented_from.times) * np.maximum(1 - 1 / pressure, 0.0)
    # Concentrations and shares are smooth between readings, whereas amounts jump with each sample and venting.
    dissolved = _track(found, [own.in_liquid / vessel.litres[own.steps] for own in found], times, starts_at_zero)
    share = _track(found, [own.in_headspace / pressure[own.steps] for own in found], times, starts_at_zero)
    concentration = dissolved.at(times)
    if dissolved and dissolved.values.min() > 0 and found[0].series.role.kind != "compound":
        concentration = np.exp(Track(dissolved.times, np.log(dissolved.values)).at(times))
    headspace = share.at(times) * pressure
    return concentration * vessel.litres, headspace, total_before(headspace * lost)


def collected(found: Sequence[Readings], title: str, vessel: Vessel, starts_at_zero: bool) -> np.ndarray:
    """The running total of a gas that was measured as it left."""
    total = _track(found, [own.in_liquid for own in found], vessel.times, starts_at_zero).at(vessel.times)
    has_fallen = np.maximum.accumulate(total) - total > _GAS_READING_ERROR * np.abs(total).max()
    if has_fallen.any() and not starts_at_zero:
        raise InputError(
            f"{found[0].series.place}: {quoted(found[0].series.header)} falls in {quoted(title)}. Give the running "
            "total of the gas produced, and not what was produced since the last row."
        )
    return total


def _track(found: Sequence[Readings], factors: Sequence[np.ndarray], times: np.ndarray, starts_at_zero: bool) -> Track:
    """A start from the study file comes before one of zero, and a reading comes before both."""
    points = {0.0: 0.0} if starts_at_zero else {}
    for stated in (True, False):
        pairs = [(own, factor) for own, factor in zip(found, factors, strict=True) if own.series.stated == stated]
        when = np.concatenate([[], *(times[own.steps] for own, _ in pairs)])
        track = Track.of(when, np.concatenate([[], *(own.series.values[own.rows] * factor for own, factor in pairs)]))
        points |= zip(track.times.tolist(), track.values.tolist(), strict=True)
    return Track.of(np.array(list(points)), np.array(list(points.values())))
