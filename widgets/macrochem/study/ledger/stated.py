"""What the keys `fed`, `sampled`, `evaporated`, `decay` and `negligible` say."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.ledger.records import ByCulture, Records
from macrochem.study.ledger.tracks import Track
from macrochem.study.reading.basis import Basis, read_unit
from macrochem.study.reading.roles import Headings, Role
from macrochem.study.reading.times import Times
from macrochem.study.tables.labels import as_text
from macrochem.study.units.clock import parse_duration
from macrochem.study.units.numerals import Cell
from macrochem.study.units.parsing import parse_estimate, parse_unit, per_hour, plain_size, split_quantity
from macrochem.study.wording import listed, quoted

FEED_ENTRIES = ("volume", "rate", "start", "end")
NEEDS_TIMES = "needs a time course. Give a row for each sample, with its time."

_FLICKER = 0.02  # The share of its total by which a running volume may fall back.
_FLOW_NAMES = {"lpm": "L/min", "slpm": "L/min", "slm": "L/min", "sccm": "mL/min", "ccm": "mL/min", "lph": "L/h"}


def litres(unit: str) -> float | None:
    return plain_size(unit, "litre")


def litres_per_hour(unit: str) -> float | None:
    """The size of a unit such as mL/h, "L min-1" or NL/h."""
    text = _FLOW_NAMES.get(unit.lower(), re.sub(r"^[NS](?=[mc]?[Ll])", "", unit))
    parts = re.fullmatch(r"(.+?) ?(?:/| per )(.+)|(\S+)[ ·*]+(\S+?)\^?(?:-1|⁻¹)", text)
    volume, time = filter(None, parts.groups()) if parts else ("", "")
    size, hours = litres(volume), plain_size(time.strip(), "hour")
    return size / hours if size and hours else None


def compound(key: str, name: str, headings: Headings) -> Role:
    role = headings.read(name).role
    if role is None or role.species is None or role.part:
        known = [own for own in headings.measurement_names() if (r := headings.read(own).role) and r.species]
        raise InputError(
            f"{key}: {quoted(name)} is not a compound of the study.{headings.hint(name, known)} "
            f"Choose from: {listed(known, 30)}."
        )
    return role


@dataclass(frozen=True)
class Flow:
    """Liquid that enters or leaves: a running volume, a total, or a rate between two times."""

    key: str
    text: str  # As the study file gives it.
    tracks: ByCulture  # Litres, or litres per unit of time.
    is_rate: bool
    first: float = 0.0
    last: float = math.inf

    @property
    def is_total(self) -> bool:
        return not self.is_rate and split_quantity(self.text) is not None

    def running(self, culture: int, times: np.ndarray) -> np.ndarray:
        """Litres so far. A total is spread evenly over `times`."""
        track = self.tracks[culture]
        if self.is_rate:
            return track.integral(np.append(self.first, np.clip(times, self.first, self.last)))[1:]
        if len(track) == 1 and (self.is_total or track.times[0] <= times[0]):
            return np.interp(times, times[[0, -1]], [0.0, track.values[0]])
        if len(track) and track.times[0] > times[0]:
            track = Track(np.append(times[0], track.times), np.append(0.0, track.values))
        # A counter need not have been at zero when the culture started.
        offset = track.at(np.zeros(1)) if len(track) and track.times[0] <= 0 else 0.0
        return np.asarray(track.at(times) - offset)


def read_flow(key: str, text: str, records: Records, times: Times | None, titles: Sequence[str]) -> Flow:
    if litres_per_hour(records.unit(text)):
        if times is None or times.staged:
            raise InputError(f'{key}: a rate {NEEDS_TIMES} Otherwise give the total volume, such as "50 mL".')
        tracks = records.read(key, text, litres_per_hour, '"5 mL/h"')
        return Flow(key, text, [Track(own.times, own.values * times.hours) for own in tracks], is_rate=True)
    tracks = records.read(key, text, litres, '"50 mL" or "5 mL/h"')
    for title, track in zip(titles, tracks, strict=True):
        # A balance's reading may flicker.
        fallen = np.maximum.accumulate(np.append(0.0, track.values))[1:] - track.values
        if len(track) and fallen.max() > _FLICKER * np.abs(track.values).max():
            raise InputError(
                f"{key}: {quoted(text)} falls in {quoted(title)}, at the time {track.times[fallen.argmax()]:g}. Give "
                "the running total, and not what was added or lost since the last row."
            )
        if len(track) > 1 and track.values[0] and not np.ptp(track.values):
            raise InputError(
                f"{key}: {quoted(text)} is the same in every row of {quoted(title)}. Give the running total."
            )
    return Flow(key, text, tracks, is_rate=False)


@dataclass(frozen=True)
class Content:
    """One compound of a feed."""

    role: Role
    text: str
    millimolar: np.ndarray  # By culture.
    relative_sd: float


@dataclass(frozen=True)
class Feed:
    flow: Flow
    contents: tuple[Content, ...]


def feed_compounds(keys: Keys, headings: Headings) -> list[Role]:
    return [compound("fed", name, headings) for feed in keys.fed for name in feed if name not in FEED_ENTRIES]


def read_feed(
    entries: Mapping[str, Cell], records: Records, times: Times | None, titles: Sequence[str], headings: Headings
) -> Feed:
    amounts = [as_text(entries[name]) for name in ("volume", "rate") if name in entries]
    if len(amounts) != 1:
        raise InputError(
            'fed: give either the volume of a feed or its rate, as in fed = {volume = "feed (mL)", glucose = '
            '"100 g/L"} or fed = {rate = "5 mL/h", start = "2 h", glucose = "100 g/L"}.'
        )
    flow = read_flow("fed", amounts[0], records, times, titles)
    if flow.is_total and times is not None and len(np.unique(times.values[np.isfinite(times.values)])) > 2:
        raise InputError(
            f"fed: {quoted(flow.text)} does not say when it was fed. Give a rate with its start and end, or a "
            "column of the running volume."
        )
    if "rate" in entries and not flow.is_rate:
        raise InputError(f'fed: the rate {quoted(flow.text)} needs a unit like that of "5 mL/h".')
    if ends := {name: entries[name] for name in ("start", "end") if name in entries}:
        if not flow.is_rate or times is None:
            raise InputError(
                f"fed: {listed(ends)} goes with a rate, and {quoted(flow.text)} is a volume. Leave it out."
            )
        first, last = _time(ends.get("start", 0.0), times), _time(ends.get("end", math.inf), times)
        if not first < last:
            raise InputError("fed: the start of a feed must be before its end.")
        flow = replace(flow, first=first, last=last)
    contents = (
        _read_content(compound("fed", name, headings), as_text(text), records, titles)
        for name, text in entries.items()
        if name not in FEED_ENTRIES
    )
    return Feed(flow, tuple(contents))


def _time(cell: Cell, times: Times) -> float:
    if not isinstance(cell, str):
        return cell
    number, unit = split_quantity(cell) or (0.0, "?")
    if not unit:
        return number
    if (hours := parse_duration(cell)) is None:
        raise InputError(f'fed: {quoted(cell)} is not a time since the start. Write, for example, start = "2 h".')
    return hours / times.hours


def _read_content(role: Role, text: str, records: Records, titles: Sequence[str]) -> Content:
    def size(unit: str) -> float | None:
        known = parse_unit(unit)
        if known is None or known.per != "litre" or known.rate:
            return None
        return float(Basis("litre", False, None).factor(role, read_unit(unit, role, "fed"), "fed"))

    value, sd, unit = parse_estimate(text) or (0.0, 0.0, "")
    tracks = records.read("fed", f"{value!r} {unit}" if sd else text, size, '"100 g/L"')
    for title, track in zip(titles, tracks, strict=True):
        if len(track) and np.ptp(track.values):
            raise InputError(
                f"fed: {quoted(text)} changes within {quoted(title)}. List each stock as a feed of its own."
            )
    return Content(
        role, text, np.array([own.values[0] if len(own) else np.nan for own in tracks]), sd / value if value else 0.0
    )


def decay_rates(keys: Keys, headings: Headings, times: Times | None) -> list[tuple[Role, float]]:
    """Per unit of the samples' time."""
    rates = []
    for name, text in keys.decay.items():
        number, unit = split_quantity(text) or (0.0, "")
        if not (size := per_hour(unit)):
            raise InputError(f'decay: {quoted(text)} is not a rate constant. Give one such as "0.0086 /h" or "0.2 /d".')
        if times is None or times.staged:
            raise InputError(f"decay: it {NEEDS_TIMES} Otherwise name uninoculated cultures in control.")
        rates.append((compound("decay", name, headings), number * size * times.hours))
    return rates
