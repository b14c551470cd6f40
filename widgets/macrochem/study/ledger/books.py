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
from macrochem.study.ledger.holdings import Readings, collected, held, locate, read_amounts
from macrochem.study.ledger.tracks import Track
from macrochem.study.log import Log
from macrochem.study.reading.cultures import Culture, growth_rates
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured, Series
from macrochem.study.reading.times import Times
from macrochem.study.wording import quoted

_ROUNDING = 1e-9  # Relative: what converting a total to a concentration and back may change.


@dataclass(frozen=True)
class Page:
    """One measurement in one culture."""

    vessel: Vessel
    account: Account
    size: float  # The amount that one unit of the measurement stands for at the start.
    feed_sd: np.ndarray  # The running error of the level, from the error of the feeds' concentrations.
    is_change: bool  # The table gives the change in what is held, so the account starts at zero.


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
        self._check_changes()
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
        flows, measured, times = self._flows, self._measured, self._times
        own = [series for series in measured.series if series.measurement == m]
        found = [
            read_amounts(series, culture, vessel, measured, times, self._is_change(series))
            for series in own
            if series.role.part != "fed"
        ]
        # With only a start and an end, a start that is missing is zero.
        starts_at_zero = times is None or times.staged
        in_vessel = [readings for readings in found if not readings.series.is_collected]
        liquid, headspace, vented = held(in_vessel, vessel, flows.vented[c] if flows.vented else None, starts_at_zero)
        outside = collected([own for own in found if own.series.is_collected], culture.title, vessel, starts_at_zero)
        off_gas, reached = self._off_gas(c, culture, m, vessel)
        fed, fed_sd = self._fed(c, culture, m, own, vessel)
        sampled, decayed = total_before(liquid * vessel.drawn / vessel.litres), np.zeros(len(vessel.times))
        if m in flows.decay:
            decayed = flows.decay[m] * vessel.integral(Track(vessel.times, liquid / vessel.litres))
        account = Account(liquid, headspace, fed, sampled, vented + outside + off_gas, decayed)
        size = float(measured.amount(m, vessel.litres[:1])[0])
        self.pages[c, m] = Page(vessel, account, size, undrawn(fed_sd, vessel) / size, any(map(self._is_change, own)))
        # In a vessel that is left alone, the readings are the levels already.
        if m in flows.gases or np.ptp(vessel.litres) or np.any([vessel.drawn, fed, vented, decayed]):
            shift = account.level(vessel) - (account.held + outside) / vessel.kept
            self._set_levels(culture, m, found, vessel, size, np.where(reached, shift, np.nan) / size)

    def _set_levels(
        self, culture: Culture, m: int, found: Sequence[Readings], vessel: Vessel, size: float, shift: np.ndarray
    ) -> None:
        """Each reading keeps its own scatter and error, so that repeats at one time stay apart."""
        for readings in (readings for readings in found if not readings.series.stated):
            scale = (readings.in_liquid + readings.in_headspace) / vessel.kept[readings.steps] / size
            self._scales[id(readings.series)][readings.rows] = scale
            self._shifts[id(readings.series)][readings.rows] = shift[readings.steps]
        if m in self._gas_levels:
            row_times = self._times.values[culture.rows] if self._times else np.ones(len(culture.rows))
            distinct, first = np.unique(row_times, return_index=True)
            self._gas_levels[m][culture.rows[first]] = shift[np.searchsorted(vessel.times, distinct)]

    def _is_change(self, series: Series) -> bool:
        is_level = series.is_collected or self._times or self._keys.start or self._keys.feed
        return series.role.part in ("change", "consumed") or not (series.role.part or is_level)

    def _check_changes(self) -> None:
        if self._times or not (self._keys.fed or self._keys.evaporated):
            return
        for series in (own for own in self._measured.series if self._is_change(own) and not own.per_vial):
            name = quoted(series.header)
            raise InputError(
                f"{series.place}: the volume changes, so {name} cannot be read as a change in concentration. If it is "
                f'what the culture held at the end, set columns = {{{name} = "{series.role.name}_end"}}.'
            )

    def _off_gas(self, c: int, culture: Culture, m: int, vessel: Vessel) -> tuple[np.ndarray, np.ndarray]:
        """The running total, and the times at which it is known."""
        gas, everywhere = self._flows.gases.get(m), np.ones(len(vessel.times), dtype=bool)
        if gas is None:
            return np.zeros(len(vessel.times)), everywhere
        if self._times:
            reached = covered(gas, c, culture.title, vessel.times, self._times.window, self._log)
            return running_total(gas, c, vessel, self._times.hours), reached
        dilution = 1.0  # Among other rates, a gas's rate is used as it is.
        if not self._measured.basis.rate:
            (dilution,) = growth_rates([culture], self._measured.growth_rates, self._rows)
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
        rows, times = locate(series, culture, self._times)
        rows, times = rows[np.argsort(times, kind="stable")], np.sort(times)
        totals, litres = series.values[rows], self._measured.litres
        if series.per_vial and litres is not None:
            totals = totals * self._measured.amount(series.measurement, litres[0, rows])
        has_fallen = np.diff(totals) < -_ROUNDING * np.abs(totals).max(initial=0.0)
        if self._times and has_fallen.any():
            place = self._rows.at(int(rows[1:][has_fallen][0]), series.header)
            raise InputError(f"{place} is less than before. Give the running total that was fed.")
        added = np.diff(Track.of(times, totals).stepwise(vessel.times), prepend=0.0)
        if not series.per_vial:
            # A concentration is in what is left of the starting volume.
            added = added * self._measured.amount(series.measurement, vessel.litres[0] * vessel.kept)
        return np.cumsum(added)
