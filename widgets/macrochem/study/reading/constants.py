"""A start or a feed that is the same for every culture, and is given in the study file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.roles import Headings
from macrochem.study.reading.series import Measured
from macrochem.study.study import SharedError
from macrochem.study.tables.labels import as_text
from macrochem.study.units.parsing import parse_estimate
from macrochem.study.wording import listed, quoted


def with_constants(keys: Keys, headings: Headings) -> Keys:
    """`feed` picks rows, unless it gives amounts of measurements. An entry that is no amount names a column."""
    amounts = {name: as_text(own[0]) for name, own in keys.feed.items() if len(own) == 1 and headings.read(name).role}
    # A reading such as an OD of zero may mark the feed's rows.
    stated = [
        estimate
        for name, text in amounts.items()
        if (estimate := parse_estimate(text)) and _is_compound(name, headings)
    ]
    if len(amounts) == len(keys.feed) and any(value or unit for value, _, unit in stated):
        if keys.start:
            raise InputError("start: a culture has a start or a feed, not both. Keep one of the two.")
        keys = replace(keys, feed={}, start=amounts, start_is_feed=True)
    if keys.start and keys.feed:
        raise InputError(
            'start: the rows in feed already give the start. For a constant feed, write feed = {glucose = "20 mM"}.'
        )
    columns = {}
    for name, text in keys.start.items():
        if parse_estimate(text) is None:
            if not text.strip()[:1].isalpha():
                raise InputError(
                    f'{keys.start_key}: {quoted(text)} is not an amount. Write it like "30 mM" or "30 ± 0.5 mM".'
                )
            columns[text] = f"{name}_start"
    return replace(keys, columns={**columns, **keys.columns})


def _is_compound(name: str, headings: Headings) -> bool:
    role = headings.read(name).role
    return role is not None and role.species is not None


def shared_errors(
    measured: Measured, conditions: Sequence[str], of_feeds: Sequence[SharedError], keys: Keys, log: Log
) -> tuple[SharedError, ...]:
    """The errors `of_feeds` with those of the stated start. A measurement has at most one in a condition."""
    stated = {measured.measurements[s.measurement].name: s.sds[np.isfinite(s.sds)] for s in measured.series if s.stated}
    if stated:
        log.note(f"{keys.start_key} gives the same {listed(stated)} for every culture, and the table what was left.")
    if exact := [name for name, sds in stated.items() if not sds.size]:
        log.note(
            f'{listed(exact)} in {keys.start_key} is taken as exact. To give its error, add it, as in "30 mM ± 2%".'
        )
    errors = [error for error in of_feeds if error.measurement in exact or error.measurement not in stated]
    for name, sds in stated.items():
        if sds.size:
            of_feed = max((error.sd for error in of_feeds if error.measurement == name), default=0.0)
            errors.append(SharedError(name, tuple(dict.fromkeys(conditions)), float(np.hypot(sds.mean(), of_feed))))
    return tuple(errors)
