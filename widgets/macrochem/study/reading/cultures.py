"""Which rows make each culture."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import compress

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.limits import MAX_CONDITIONS, check_limit
from macrochem.study.log import Log
from macrochem.study.reading.design import Design
from macrochem.study.reading.rows import Rows
from macrochem.study.units.numerals import is_missing, is_number
from macrochem.study.wording import fold, listed, quoted, row_list

ONLY_CONDITION = "all"

UNINOCULATED = re.compile(r"(?<![a-z])(blank|abiotic|uninoculated|sterile|killed)s?(?![a-z])")


@dataclass(frozen=True)
class Culture:
    """An inoculated culture, an uninoculated control or a sample of the feed."""

    kind: str  # "culture", "control" or "feed"
    levels: tuple[str, ...]  # Its value in each condition column.
    name: str
    rows: np.ndarray

    @property
    def condition(self) -> str:
        return ", ".join(self.levels) or ONLY_CONDITION

    @property
    def title(self) -> str:
        return " ".join(filter(None, (*self.levels, self.name))) or ONLY_CONDITION


def group_rows(rows: Rows, design: Design, keys: Keys, filled: np.ndarray, log: Log) -> list[Culture]:
    """`filled` marks the rows that have a measurement."""
    feed, control = rows.select(keys.feed, "feed"), rows.select(keys.control, "control")
    conditions = [rows.labels(name, "condition") for name in design.condition]
    names = [rows.texts(name, "culture") for name in design.culture]
    groups: dict[tuple[str, tuple[str, ...], tuple[str, ...], str], list[int]] = {}
    for row in np.flatnonzero(_with_times(rows, design.time, filled, log)).tolist():
        kind = "feed" if feed[row] else "control" if control[row] else "culture"
        levels, name = tuple(column[row] for column in conditions), tuple(column[row] for column in names)
        if kind == "culture" and "" in levels:
            log.refuse(
                f"{rows.at(row, design.condition[levels.index('')])} is empty. Every culture needs its condition: "
                "fill it in, or delete the row."
            )
            continue
        own = rows.at(row) if design.by_row else "" if design.merged else str(row)
        groups.setdefault((kind, levels, name, own), []).append(row)
    cultures = [
        Culture(kind, levels, " ".join(filter(None, name)), np.array(members))
        for (kind, levels, name, _), members in groups.items()
    ]
    labels = list(dict.fromkeys(culture.condition for culture in cultures if culture.kind == "culture"))
    if not labels:
        raise InputError("feed and control take every row, so no culture is left. Make them pick fewer rows.")
    remedy = "Check that condition names what was varied, or split the study with where."
    check_limit(rows.tables[0].place, len(labels), MAX_CONDITIONS, "conditions", remedy)

    for position, column in enumerate(design.condition):
        _check_numeric([culture for culture in cultures if culture.kind == "culture"], position, column, rows, log)
    for column, texts in zip((*design.condition, *design.culture), (*conditions, *names), strict=True):
        if column in design.condition or design.merged:
            _check_spellings(column, texts, log)
    if not keys.control:
        _check_controls([culture.title for culture in cultures if culture.kind == "culture"], log)
    return cultures


def _with_times(rows: Rows, time: str | None, filled: np.ndarray, log: Log) -> np.ndarray:
    """The rows with a measurement, less those of a time course that have no time."""
    if time is None:
        return filled
    texts = rows.texts(time, "time")
    missing = set(filter(is_missing, set(texts)))
    timeless = filled & np.array([text in missing for text in texts], dtype=bool)
    if filled.any() and not (filled & ~timeless).any():
        raise InputError(f"time: {quoted(time)} is empty in every row with a measurement. Name another column.")
    for table, mask in zip(rows.tables, np.split(timeless, rows.offsets[1:]), strict=True):
        if mask.any():
            log.guess(
                f"{table.place}: left out for having no time in {quoted(time)}: "
                f"{row_list(compress(table.row_numbers, mask))}. To use them, fill it in."
            )
    return filled & ~timeless


def _check_spellings(column: str, labels: list[str], log: Log) -> None:
    """Labels that differ this little are often one label, typed twice."""
    alike: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        alike.setdefault(fold(label).replace(" ", ""), []).append(label)
    if groups := [" and ".join(map(quoted, own)) for own in alike.values() if len(own) > 1]:
        log.guess(
            f"These labels in {quoted(column)} differ only in case or spaces, and were kept apart: "
            f"{listed(groups, 4)}. If they are the same, spell them alike."
        )


def _check_controls(titles: list[str], log: Log) -> None:
    # A control is as often an untreated culture.
    for pattern, tell in ((UNINOCULATED, log.guess), (re.compile(r"\bcontrol\b"), log.note)):
        if suspects := [title for title in dict.fromkeys(titles) if pattern.search(fold(title))]:
            tell(
                f"{listed(map(quoted, suspects), 3)}: read as inoculated. If such rows are uninoculated controls, name "
                "them in control. If they give the OD of the medium, name them in `blank`."
            )


def _check_numeric(cultures: list[Culture], position: int, column: str, rows: Rows, log: Log) -> None:
    """One stray cell in a column of numbers would become a condition of its own."""
    words = {c.levels[position]: int(c.rows[0]) for c in cultures if not is_number(c.levels[position])}
    if 2 * sum(culture.levels[position] in words for culture in cultures) >= len(cultures):
        return
    for word, row in words.items():
        if (is_missing(word) and fold(word) != "none") or re.fullmatch(r"[#=].*|-?inf(inity)?", fold(word)):
            raise InputError(
                f"{rows.at(row, column)}: {quoted(word)} is not a condition. Correct it, or delete the row."
            )
    if words:
        log.note(
            f"{quoted(column)} holds numbers and text. Each of these is a condition: {listed(map(quoted, words))}."
        )


def growth_rates(cultures: list[Culture], by_row: np.ndarray | None, rows: Rows) -> tuple[float, ...]:
    """Each culture's mean."""
    rates = []
    for culture in cultures if by_row is not None else ():
        assert by_row is not None
        own = by_row[culture.rows][np.isfinite(by_row[culture.rows])]
        if not own.size or own.min() < 0:
            raise InputError(
                f"{rows.at(int(culture.rows[0]))} has no growth rate of zero or more. Fill it in, or delete the row."
            )
        rates.append(float(own.mean()) if np.ptp(own) else float(own[0]))
    return tuple(rates)


def label_cultures(cultures: list[Culture]) -> tuple[str, ...]:
    """The table's own names if they are distinct; otherwise the condition with the name or a number."""
    for labels in ([culture.name for culture in cultures], [culture.title for culture in cultures]):
        if all(culture.name for culture in cultures) and len(set(labels)) == len(labels):
            return tuple(labels)
    counts: Counter[str] = Counter()
    labels = []
    for culture in cultures:
        counts[culture.title] += 1
        labels.append(f"{culture.title} #{counts[culture.title]}")
    return tuple(labels)
