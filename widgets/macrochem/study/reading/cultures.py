"""Which rows make each culture."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.limits import MAX_CONDITIONS, check_limit
from macrochem.study.log import Log
from macrochem.study.reading.design import Design
from macrochem.study.reading.rows import Rows
from macrochem.study.units.numerals import is_missing, is_number
from macrochem.study.wording import fold, listed, quoted

ONLY_CONDITION = "all"

_CONTROL_WORDS = re.compile(r"\b(blank|abiotic|uninoculated|sterile|killed|control)\b")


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
    for row in np.flatnonzero(filled).tolist():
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
    spellings = Counter(map(fold, labels))
    if alike := [label for label in labels if spellings[fold(label)] > 1]:
        log.note(f"These conditions differ only in case, and were kept apart: {listed(map(quoted, alike))}.")
    suspects = [c.title for c in cultures if c.kind == "culture" and _CONTROL_WORDS.search(fold(c.title))]
    if suspects and not keys.control:
        log.note(
            f"{listed(map(quoted, dict.fromkeys(suspects)), 3)}: read as inoculated. If such rows are uninoculated "
            "controls, name them in control."
        )
    return cultures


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
