"""Every culture's accounts, and the levels that they give to the fit.

A table of starts and ends is kept as a time course of two times, 0 and 1. So is a chemostat, in which a litre of medium
takes one residence time to pass from the feed to the outflow.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.ledger.account import Account, Vessel, total_before, undrawn
from macrochem.study.ledger.flows import Flows
from macrochem.study.ledger.gas_totals import covered, running_total
from macrochem.study.ledger.tracks import Track
from macrochem.study.log import Log
from macrochem.study.reading.cultures import Culture
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured, Series
from macrochem.study.reading.times import Times
from macrochem.study.wording import quoted

_GAS_READING_ERROR = 0.05  # The share of its total by which a collected gas may seem to fall back.


@dataclass(frozen=True)
class Page:
    """One measurement in one culture."""

    vessel: Vessel
    account: Account
    size: float  # The amount that one unit of the measurement stands for at the start.
    feed_sd: np.ndarray  # The running error of the level, from the error of the feeds' concentrations.
    is_change: bool  # The table gives the change in what is held, so the account starts at zero.


@dataclass(frozen=True)
class _Readings:
    """Those of one column in one culture, with the amounts that one unit of each stands for."""

    series: Series
    rows: np.ndarray
    steps: np.ndarray  # Positions among the vessel's times.
    in_liquid: np.ndarray
    in_headspace: np.ndarray


class Books:
    """`pages` is by culture and measurement. `net` holds levels whose changes are what the cells made."""

    def __init__(
        self,
        rows: Rows,
        measured: Measured,
        cultures: Sequence[Culture],
        times: Times | None,
        flows: Flows,
        keys: Keys,
        log: Log,
    ) -> None:
        self._rows, self._measured, self._times, self._flows, self._keys, self._log = (
            rows,
            measured,
            times,
            flows,
            keys,
            log,
        )
        self.pages: dict[tuple[int, int], Page] = {}
        # Each level is its reading times a scale, plus a shift.
        self._scales = {id(series): np.ones(rows.size) for series in measured.series}
        self._shifts = {id(series): np.zeros(rows.size) for series in measured.series}
        read = {series.measurement for series in measured.series if series.role.part != "fed"}
        self._gas_levels = {m: np.full(rows.size, np.nan) for m in flows.gases if m not in read}
        for c, culture in enumerate(cultures):
            if culture.kind == "feed":
                for levels in self._gas_levels.values():
                    levels[culture.rows[0]] = 0.0
                continue
            vessel = flows.volumes.vessel(c, culture.title, *self._timeline(c, culture), log)
            for m in range(len(measured.measurements)):
                self._keep(c, culture, m, vessel)

    @property
    def net(self) -> Measured:
        result = []
        for series in (series for series in self._measured.series if series.role.part != "fed"):
            scale = self._scales[id(series)]
            result.append(
                replace(
                    series,
                    values=series.values * scale + self._shifts[id(series)],
                    halfwidths=series.halfwidths * scale,
                    sds=series.sds * scale,
                )
            )
        for m, levels in self._gas_levels.items():
            gas = self._flows.gases[m]
            role = replace(gas.role, part="" if self._times or self._keys.feed else "change")
            result.append(self._measured.new_series(gas.header, role, m, levels))
        return replace(self._measured, series=tuple(result))

    def _timeline(self, c: int, culture: Culture) -> tuple[np.ndarray, np.ndarray]:
        """All times at which something is read or removed, and those of the readings alone."""
        if self._times is None:
            return np.arange(2.0), np.arange(2.0)
        series, volumes = self._measured.series, self._flows.volumes
        assayed = np.any(
            [np.isfinite(s.values[culture.rows]) for s in series if not s.stated and s.role.part != "fed"], 0
        )
        own = self._times.values[culture.rows]
        more = [own, [end for end in self._times.window if own.min() < end < own.max()]]
        more += [[0.0]] if any(s.stated for s in series) else []
        more += [volumes.draws[c].times] if volumes.draws and not volumes.draws_at_every_reading else []
        more += [self._flows.vented[c].times] if self._flows.vented else []
        return np.unique(np.concatenate(more)), np.unique(own[assayed])

    def _keep(self, c: int, culture: Culture, m: int, vessel: Vessel) -> None:
        measurement, flows, times = self._measured.measurements[m], self._flows, vessel.times
        size = measurement.to_basis * (vessel.litres[0] if self._is_per_litre(m) else 1.0)
        own = [series for series in self._measured.series if series.measurement == m]
        found = [self._readings(s, culture, vessel, size) for s in own if s.role.part != "fed"]
        collected = self._collected([r for r in found if r.series.is_collected], culture, times)
        liquid, headspace, vented = self._held([r for r in found if not r.series.is_collected], c, vessel)
        off_gas, reached = self._off_gas(c, culture, m, vessel)
        fed, fed_sd = self._fed(c, culture, m, own, vessel)
        decayed = np.zeros(len(times))
        if m in flows.decay:
            decayed = flows.decay[m] * vessel.integral(Track(times, liquid / vessel.litres))
        account = Account(
            liquid,
            headspace,
            fed,
            sampled=total_before(liquid * vessel.drawn / vessel.litres),
            gas=vented + collected + off_gas,
            decayed=decayed,
        )
        self.pages[c, m] = Page(vessel, account, size, undrawn(fed_sd, vessel) / size, any(map(self._is_change, own)))
        if not (m in flows.gases or np.ptp(vessel.litres) or np.any([vessel.drawn, fed, vented, decayed])):
            return  # The readings are the levels already.

        kept = vessel.kept
        shift = np.where(reached, account.level(vessel) - (account.held + collected) / kept, np.nan) / size
        for readings in (readings for readings in found if not readings.series.stated):
            scale = (readings.in_liquid + readings.in_headspace) / kept[readings.steps] / size
            self._scales[id(readings.series)][readings.rows] = scale
            self._shifts[id(readings.series)][readings.rows] = shift[readings.steps]
        if m in self._gas_levels:
            row_times = self._times.values[culture.rows] if self._times else np.ones(len(culture.rows))
            distinct, first = np.unique(row_times, return_index=True)
            self._gas_levels[m][culture.rows[first]] = shift[np.searchsorted(times, distinct)]

    def _is_per_litre(self, m: int) -> bool:
        return self._measured.basis.per == "litre" or self._measured.measurements[m].kind == "od"

    def _readings(self, series: Series, culture: Culture, vessel: Vessel, size: float) -> _Readings:
        rows = culture.rows[np.isfinite(series.values[culture.rows])]
        if series.stated or series.role.part == "start":
            times = np.zeros(len(rows))
        else:
            times = self._times.values[rows] if self._times else np.ones(len(rows))
        steps = np.minimum(np.searchsorted(vessel.times, times), len(vessel.times) - 1)
        actual = vessel.litres[steps]
        # The volume with which the reading was converted, which knew nothing of feeds and samples.
        stated = actual if self._measured.litres is None else self._measured.litres[(times > 0).astype(int), rows]
        stated = np.where(np.isfinite(stated), stated, actual)
        amount = self._measured.measurements[series.measurement].to_basis * np.ones(len(rows))
        amount *= stated if self._is_per_litre(series.measurement) else 1.0
        share, per_litre = (0.0, 0.0) if series.headspace is None else series.headspace[:, rows]
        if self._is_change(series):
            self._check_change(series, vessel)
            return _Readings(
                series, rows, steps, size * (1 - share) * np.ones(len(rows)), size * share * np.ones(len(rows))
            )
        in_liquid = amount * (1 - share) * (1.0 if series.per_vial else actual / stated)
        return _Readings(series, rows, steps, in_liquid, amount * (share + per_litre * (stated - actual)))

    def _is_change(self, series: Series) -> bool:
        is_level = series.is_collected or self._times or self._keys.start or self._keys.feed
        return series.role.part in ("change", "consumed") or not (series.role.part or is_level)

    def _check_change(self, series: Series, vessel: Vessel) -> None:
        if (self._keys.fed or self._keys.evaporated) and not (self._times or series.per_vial):
            raise InputError(
                f"{series.place}: the volume changes, so {quoted(series.header)} cannot be read as a change in "
                f"concentration. If it is what the culture held at the end, set columns = {{{quoted(series.header)} = "
                f'"{series.role.name}_end"}}.'
            )

    def _held(self, found: Sequence[_Readings], c: int, vessel: Vessel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What the liquid and the headspace hold, and the running total vented."""
        times = vessel.times
        pressures = self._flows.vented[c] if self._flows.vented else Track.constant(1.0)
        pressure = pressures.at(times) if len(pressures) else np.ones(len(times))
        # Concentrations and shares are smooth between readings, whereas amounts jump with each sample and venting.
        concentration = self._track(found, [r.in_liquid / vessel.litres[r.steps] for r in found], times)
        share = self._track(found, [r.in_headspace / pressure[r.steps] for r in found], times)
        if found and found[0].series.role.kind != "compound" and len(concentration) and concentration.values.min() > 0:
            liquid = np.exp(Track(concentration.times, np.log(concentration.values)).at(times)) * vessel.litres
        else:
            liquid = concentration.at(times) * vessel.litres
        headspace = share.at(times) * pressure
        lost = np.isin(times, pressures.times) * np.maximum(1 - 1 / pressure, 0.0)
        return liquid, headspace, total_before(headspace * lost)

    def _track(self, found: Sequence[_Readings], factors: Sequence[np.ndarray], times: np.ndarray) -> Track:
        """A start from the study file gives way to a reading, and a missing start is zero."""
        points: dict[float, float] = {0.0: 0.0} if self._times is None or self._times.staged else {}
        for stated in (True, False):
            own = [(r, factor) for r, factor in zip(found, factors, strict=True) if r.series.stated == stated]
            when = np.concatenate([[], *(times[r.steps] for r, _ in own)])
            track = Track.of(when, np.concatenate([[], *(r.series.values[r.rows] * factor for r, factor in own)]))
            points |= dict(zip(track.times.tolist(), track.values.tolist(), strict=True))
        return Track.of(np.array(list(points)), np.array(list(points.values())))

    def _collected(self, found: Sequence[_Readings], culture: Culture, times: np.ndarray) -> np.ndarray:
        total = self._track(found, [readings.in_liquid for readings in found], times).at(times)
        if self._times and np.any(np.maximum.accumulate(total) - total > _GAS_READING_ERROR * np.abs(total).max()):
            raise InputError(
                f"{found[0].series.place}: {quoted(found[0].series.header)} falls in {quoted(culture.title)}. Give the "
                "running total of the gas produced, and not what was produced since the last row."
            )
        return total

    def _off_gas(self, c: int, culture: Culture, m: int, vessel: Vessel) -> tuple[np.ndarray, np.ndarray]:
        """The running total, and the times at which it is known."""
        gas, everywhere = self._flows.gases.get(m), np.ones(len(vessel.times), dtype=bool)
        if gas is None:
            return np.zeros(len(vessel.times)), everywhere
        if self._times:
            reached = covered(gas, c, culture.title, vessel.times, self._times.window, self._log)
            return running_total(gas, c, vessel, self._times.hours), reached
        rates = self._measured.growth_rates
        dilution = (
            1.0
            if self._measured.basis.rate or rates is None
            else Track.of(0 * rates[culture.rows], rates[culture.rows]).at(np.zeros(1))[0]
        )
        if not (dilution > 0 and len(gas.tracks[c])):
            return np.zeros(2), ~everywhere
        return running_total(gas, c, vessel, 1 / dilution), everywhere

    def _fed(
        self, c: int, culture: Culture, m: int, own: Sequence[Series], vessel: Vessel
    ) -> tuple[np.ndarray, np.ndarray]:
        """The running total, and its sd."""
        total, sd = np.zeros((2, len(vessel.times)))
        for feed in self._flows.feeds:
            for content in (content for content in feed.contents if self._measured.position(content.role) == m):
                litres = feed.flow.running(c, vessel.times)
                if litres.any() and np.isnan(content.millimolar[c]):
                    raise InputError(f"fed: {quoted(content.text)} is empty for {quoted(culture.title)}. Fill it in.")
                amounts = litres * np.nan_to_num(content.millimolar[c])
                total, sd = total + amounts, sd + content.relative_sd * amounts
        for series in (series for series in own if series.role.part == "fed"):
            total = total + self._fed_by_column(series, culture, vessel)
        return total, sd

    def _fed_by_column(self, series: Series, culture: Culture, vessel: Vessel) -> np.ndarray:
        """Each rise of the column is an addition just before that row's reading."""
        rows = culture.rows[np.isfinite(series.values[culture.rows])]
        times = self._times.values[rows] if self._times else np.ones(len(rows))
        rows, times = rows[np.argsort(times, kind="stable")], np.sort(times)
        values, litres = series.values[rows], self._measured.litres
        per_litre = self._is_per_litre(series.measurement)
        if per_litre and series.per_vial and litres is not None:
            values = values * litres[0, rows]
        for row in (
            rows[1:][np.diff(values) < -1e-9 * np.abs(values).max(initial=0.0)][:1].tolist() if self._times else ()
        ):
            raise InputError(
                f"{self._rows.at(row, series.header)} is less than before. Give the running total that was fed."
            )
        added = np.diff(Track.of(times, values).stepwise(vessel.times), prepend=0.0)
        return np.cumsum(added * vessel.litres[0] * vessel.kept if per_litre and not series.per_vial else added)
