"""Each culture's volume over time, from what the table gives and from what was fed, drawn and evaporated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.ledger.account import Vessel, total_before
from macrochem.study.ledger.records import ByCulture, Records
from macrochem.study.ledger.stated import NEEDS_TIMES, Flow, litres, read_flow
from macrochem.study.ledger.tracks import Track
from macrochem.study.log import Log
from macrochem.study.reading.series import Measured
from macrochem.study.reading.times import Times
from macrochem.study.units.parsing import split_quantity
from macrochem.study.wording import quoted

_ROUNDING = 0.01  # A share of the volume that the rounding of a table may explain.


@dataclass(frozen=True)
class Volumes:
    """What is said of the volumes. Make one with `read_volumes`."""

    stated: ByCulture | None  # In litres. Without them, all amounts are those of one litre.
    feeds: Sequence[Flow]
    evaporated: Flow | None
    draws: ByCulture | None
    draws_at_every_reading: bool
    is_course: bool

    def vessel(self, culture: int, title: str, times: np.ndarray, readings: np.ndarray, log: Log) -> Vessel:
        """`times` include those of the `readings` and of the draws."""
        drawn = np.zeros(len(times))
        if self.draws is not None:
            draws = self.draws[culture]
            drawn[np.searchsorted(times, readings if self.draws_at_every_reading else draws.times)] = draws.values
        change = sum(feed.running(culture, times) for feed in self.feeds) - total_before(drawn)
        if self.evaporated:
            change = change - self.evaporated.running(culture, times)

        stated = self.stated[culture] if self.stated else None
        if not stated:
            if self.stated and (self.is_course or self.feeds or self.evaporated):
                raise InputError(f"volume: {quoted(title)} has no volume in any row. Fill it in.")
            return Vessel(times, np.ones(len(times)), drawn, has_volume=False)
        if not np.ptp(stated.values):
            volume = stated.values[0] + change
        else:
            if not np.isin(stated.times, times).all():
                stated = Track(times, stated.at(times))
            unexplained = Track(stated.times, stated.values - np.interp(stated.times, times, change)).at(times)
            volume = unexplained + change
            if self.is_course:
                drawn = drawn + self._explain_falls(unexplained, volume, log)
        for time in times[volume - np.append(drawn[:-1], 0.0) <= 0][:1]:
            raise InputError(
                f"volume: nothing would be left of {quoted(title)}{f' at the time {time:g}' * self.is_course}. Check "
                "the units of volume, sampled and evaporated. A reading that draws no sample needs a column of the "
                "volumes drawn."
            )
        return Vessel(times, volume, drawn, has_volume=True)

    def _explain_falls(self, unexplained: np.ndarray, volume: np.ndarray, log: Log) -> np.ndarray:
        """The samples that a falling volume stands for, unless the samples are stated. A rise is water."""
        falls = np.append(np.maximum(-np.diff(unexplained), 0.0), 0.0)
        if self.draws is None:
            if falls.sum() > _ROUNDING * volume[0]:
                log.warn(
                    "The volume falls in some cultures. That was taken as samples drawn. To say so, give sampled; if "
                    'it is evaporation, set sampled = "0 mL".'
                )
            return falls
        if unexplained[0] - unexplained.min() > _ROUNDING * volume[0]:
            text = "The volume falls by more than the samples drawn, and the rest was taken as evaporation."
            if any(own.values.any() for own in self.draws):
                log.warn(f"{text} Check that the volume is the one before each sample is drawn.")
            else:
                log.note(text)
        return np.zeros(len(volume))


def read_volumes(
    measured: Measured, feeds: Sequence[Flow], records: Records, times: Times | None, titles: Sequence[str], keys: Keys
) -> Volumes:
    stated: ByCulture | None = None
    if measured.litres is not None:
        stated = records.of_rows(measured.litres[0])
    if isinstance(keys.volume, str) and times is not None:
        stated = records.read("volume", keys.volume, litres, '"50 mL"')
    elif isinstance(keys.volume, str) and stated is not None and measured.litres is not None:
        ends = zip(stated, records.of_rows(measured.litres[1]), strict=True)
        stated = [
            Track.of(np.arange(2.0), np.array([np.append(own.values, np.nan)[0] for own in pair])) for pair in ends
        ]
    for key in ("fed", "sampled", "evaporated"):
        if getattr(keys, key) and stated is None:
            raise InputError(
                f"{key}: it needs the volume of the culture. Give volume: that at the start, "
                'such as "500 mL", or its column.'
            )
    draws = None
    if keys.sampled:
        if times is None:
            raise InputError(f"sampled: it {NEEDS_TIMES}")
        draws = records.read("sampled", keys.sampled, litres, '"2 mL"')
        if any((own.values < 0).any() for own in draws):
            raise InputError(f"sampled: {quoted(keys.sampled)} has a negative volume. Give what was drawn each time.")
    evaporated = read_flow("evaporated", keys.evaporated, records, times, titles) if keys.evaporated else None
    return Volumes(stated, feeds, evaporated, draws, bool(split_quantity(keys.sampled or "")), times is not None)
