"""From a study's readings to what the cells made in each culture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.ledger.account import LedgerEntry
from macrochem.study.ledger.books import Books, Page
from macrochem.study.ledger.entries import Closed, feed_errors, ledger_entry
from macrochem.study.ledger.flows import read_flows
from macrochem.study.ledger.gas_columns import Separated
from macrochem.study.ledger.methods import describe_methods
from macrochem.study.ledger.records import Records
from macrochem.study.ledger.residuals import ask_for_residual, with_none_left
from macrochem.study.ledger.stated import compound, feed_compounds
from macrochem.study.log import Log
from macrochem.study.reading.changes import from_columns
from macrochem.study.reading.courses import from_time_course
from macrochem.study.reading.cultures import Culture, label_cultures
from macrochem.study.reading.design import Design
from macrochem.study.reading.references import subtract_controls, subtract_feed
from macrochem.study.reading.roles import Headings, Role, identity
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.reading.times import Times, read_times
from macrochem.study.samples import Samples
from macrochem.study.study import Control, SharedError
from macrochem.study.wording import listed


@dataclass(frozen=True)
class Settled:
    """`inoculated` marks the cultures that a study keeps, and the rest is of those alone."""

    inoculated: np.ndarray
    changes: np.ndarray  # (culture, measurement, 3), as in `reading.changes`.
    samples: Samples | None
    controls: tuple[Control, ...]
    shared_errors: list[SharedError]
    ledger: tuple[LedgerEntry, ...]
    methods: tuple[str, ...]


def unread_compounds(separated: Separated, keys: Keys, headings: Headings) -> list[Role]:
    """Those that the ledger can give without a column of their concentration."""
    negligible = [compound("negligible", name, headings) for name in keys.negligible]
    return [*negligible, *(replace(column.gas, part="") for column in separated.gas_columns)]


def settle(
    rows: Rows,
    measured: Measured,
    separated: Separated,
    groups: Sequence[Culture],
    design: Design,
    keys: Keys,
    headings: Headings,
    log: Log,
) -> Settled:
    """`groups` are the cultures, the controls and the samples of the feed."""
    assert headings.system is not None
    times = None
    if design.time:
        times = read_times(rows, (*design.date, design.time), [group.rows for group in groups], keys, log)
    measured = _with_residuals(measured, groups, times, keys, headings, log)
    net, pages, gases = measured, {}, []
    if _needs_ledger(measured, separated, groups, keys):
        records = Records(
            list(zip(rows.tables, measured.columns, strict=True)), separated.logs, groups, design, times, keys, log
        )
        titles = [group.title for group in groups]
        flows = read_flows(rows, measured, separated.gas_columns, records, times, titles, keys, headings, log)
        books = Books(rows, measured, groups, times, flows, keys, log)
        net, pages, gases = books.net, books.pages, [gas.role.name for gas in flows.gases.values()]
        _note_volumes(list(pages.values()), log)

    samples = None
    if times:
        own, samples = from_time_course(rows, net, groups, design, keys, log, times=times)
    else:
        own = from_columns(rows, net, groups, design, headings.system, keys, log)
    less_feed, shared = subtract_feed(own, groups, measured.measurements, log) if keys.feed else (own, [])
    changes, controls, inoculated = _less_controls(less_feed, groups, measured, rows, keys, log)

    from_feed, blank = np.nan_to_num([own - less_feed, less_feed - changes])[..., 0]
    kept = np.flatnonzero(inoculated).tolist()
    labels = dict(zip(kept, label_cultures([groups[c] for c in kept]), strict=True))
    closed = [
        Closed(page, labels[c], groups[c].condition, m, _span(samples, c), from_feed[c, m], blank[c, m])
        for (c, m), page in pages.items()
        if c in labels and np.isfinite(changes[c, m, 0])
    ]
    ledger = tuple(ledger_entry(own, measured, bool(keys.growth_rate or measured.basis.rate)) for own in closed)
    shared += feed_errors(closed, measured)
    methods = describe_methods(measured, gases, times, keys)
    log.notes += methods if pages else ()
    samples = samples and samples.select(inoculated, np.ones(len(measured.measurements), dtype=bool))
    return Settled(inoculated, changes[inoculated], samples, controls, shared, ledger, methods)


def _span(samples: Samples | None, culture: int) -> tuple[float, float] | None:
    return None if samples is None else (float(samples.span[culture, 0]), float(samples.span[culture, 1]))


def _with_residuals(
    measured: Measured, groups: Sequence[Culture], times: Times | None, keys: Keys, headings: Headings, log: Log
) -> Measured:
    assert headings.system is not None
    by_column = [series.role for series in measured.series if series.role.part == "fed"]
    fed = {identity(role): role for role in (*feed_compounds(keys, headings), *by_column)}
    for role in (compound("negligible", name, headings) for name in keys.negligible):
        measured = with_none_left(measured, role, identity(role) in fed, groups, times, keys, log)
    read = {identity(series.role) for series in measured.series if series.role.part != "fed"}
    substrates = {species.pool for population in headings.system.populations for species in population.substrates}
    for pool, role in fed.items():
        if pool not in read and (pool in substrates or role in by_column):
            raise ask_for_residual(role.name)
        if pool not in read:
            log.note(f"The {role.name} that was fed is not used, since no column says how much was left.")
    return measured


def _needs_ledger(measured: Measured, separated: Separated, groups: Sequence[Culture], keys: Keys) -> bool:
    """Whether anything entered or left the vessels, or is held outside their liquid."""
    if any((keys.fed, keys.sampled, keys.evaporated, keys.decay, keys.bottle, keys.off_gas, separated.gas_columns)):
        return True
    if any(series.role.part == "fed" or series.is_collected for series in measured.series):
        return True
    if not isinstance(keys.volume, str) or measured.litres is None or measured.basis.rate or keys.growth_rate:
        return False
    volumes = (measured.litres[:, group.rows] for group in groups)
    return any(len(np.unique(own[np.isfinite(own)])) > 1 for own in volumes)


def _note_volumes(pages: Sequence[Page], log: Log) -> None:
    if any(np.ptp(page.vessel.litres) for page in pages):
        log.note("The volume changes, so what is fitted is per litre of the volume at the start.")
    if any(page.vessel.drawn[:-1].any() for page in pages):
        log.note("Samples also remove cells, so what is fitted is what the culture would have made with none drawn.")


def _less_controls(
    changes: np.ndarray, groups: Sequence[Culture], measured: Measured, rows: Rows, keys: Keys, log: Log
) -> tuple[np.ndarray, tuple[Control, ...], np.ndarray]:
    """With them comes the mask of the inoculated cultures that have a change."""
    usable = np.isfinite(changes[..., 0]).any(axis=1)
    if empty := [group.title for group in compress(groups, ~usable)]:
        log.guess(f"Left out for having no change in any measurement: {listed(empty)}.")
    inoculated = usable & [group.kind == "culture" for group in groups]
    if not inoculated.any():
        raise InputError(f"{rows.tables[0].place}: no culture has both a start and an end. Fill in the missing half.")
    if not keys.control:
        return changes, (), inoculated
    corrected = changes.copy()
    corrected[usable], controls = subtract_controls(
        changes[usable], list(compress(groups, usable)), measured.measurements, log
    )
    return corrected, controls, inoculated
