"""Which conditions are set against which."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations

from macrochem.errors import InputError
from macrochem.study.factors import Levels, as_numbers, factor_levels, find_factor, in_order
from macrochem.study.study import Study
from macrochem.study.wording import fold, listed, quoted, suggestion

MOST_LEVELS_IN_PAIRS = 6
_USUAL_REFERENCE = re.compile(r"(wt|wild[ -]?type|control|reference|parent(al)?|untreated)(?![^\W_]).*")

Stratum = tuple[tuple[str, str], ...]  # The level of each other factor.


@dataclass(frozen=True)
class Question:
    """The effect of one column. `pairs` are (level, reference)."""

    by: str
    levels: tuple[str, ...]
    pairs: tuple[tuple[str, str], ...]
    # The conditions at each level, within each combination of the other factors.
    strata: Mapping[Stratum, Mapping[str, tuple[str, ...]]]
    note: str = ""

    @property
    def numeric(self) -> bool:
        return as_numbers(self.levels) is not None


def pose_questions(
    study: Study, by: str | None, reference: object, only: Iterable[str] | None = None
) -> list[Question]:
    """One question for `by`. Without it, one for the factor that holds `reference`, or else for every factor.

    `only` names the factors that a quantity can depend on, if not all.
    """
    if len(study.conditions) < 2:
        raise InputError(
            "This study has one condition, so there is nothing to contrast. Set condition to the column that holds "
            "what was varied."
        )
    factors = {name: levels for name, levels in factor_levels(study).items() if only is None or name in only}
    if by is not None:
        return [_question(*find_factor(study, by, "by"), factors, reference)]
    varied = {name: levels for name, levels in factors.items() if len(set(levels.values())) > 1}
    if reference is None:
        return [_question(name, levels, factors, None) for name, levels in varied.items()]
    columns = varied | {study.condition_name: {label: label for label in study.conditions}}
    holders = [name for name, levels in columns.items() if _match(levels.values(), reference) is not None]
    if len(holders) > 1:
        raise InputError(f"reference: {quoted(reference)} is a value of {listed(holders)}. Say which with by.")
    name = holders[0] if holders else next(iter(columns))
    return [_question(name, columns[name], factors, reference)]


def _question(by: str, level_of: Levels, factors: Mapping[str, Levels], reference: object) -> Question:
    levels = in_order(level_of.values())
    if len(levels) < 2:
        raise InputError(f"by: every culture has {quoted(levels[0])} in {quoted(by)}. Choose a column that varies.")
    pairs, note = _pairs(by, levels, reference)
    others = [name for name, own in factors.items() if name != by and len(set(own.values())) > 1]
    met = {name: len({(level, factors[name][c]) for c, level in level_of.items()}) for name in others}
    # A factor can be held fixed only if it crosses `by`. One that follows from it is confounded with it, and one that
    # is nested in it, such as the run, is averaged over.
    crossed = [name for name in others if met[name] > max(len(levels), len(set(factors[name].values())))]
    if by != ", ".join(factors) and (tied := [name for name in others if met[name] == len(levels)]):
        note += f" The values of {by} also differ in {listed(tied)}, so a difference may be due to either."
    strata: dict[Stratum, dict[str, tuple[str, ...]]] = {}
    for condition, level in level_of.items():
        cells = strata.setdefault(tuple((name, factors[name][condition]) for name in crossed), {})
        cells[level] = (*cells.get(level, ()), condition)
    if any(len(conditions) > 1 for cells in strata.values() for conditions in cells.values()):
        nested = listed(name for name in others if name not in crossed and met[name] > len(levels))
        note += (
            f" Each value of {by} is the average of its conditions, which differ in {nested}. The intervals hold "
            "for these very conditions, and leave out how much new ones would scatter."
        )
    places = {name: {level: i for i, level in enumerate(in_order(factors[name].values()))} for name in crossed}
    order = sorted(strata, key=lambda stratum: [places[name][level] for name, level in stratum])
    if not any(a in cells and b in cells for a, b in pairs for cells in strata.values()):
        raise InputError(
            f"by: no two values of {quoted(by)} were grown at the same {listed(crossed)}, so its effect cannot be "
            f"told from theirs. Compare whole conditions with by = {quoted(', '.join(factors))}."
        )
    return Question(by, tuple(levels), pairs, {stratum: strata[stratum] for stratum in order}, note.strip())


def _pairs(by: str, levels: list[str], reference: object) -> tuple[tuple[tuple[str, str], ...], str]:
    note = ""
    if reference is None:
        first = next((level for level in levels if _USUAL_REFERENCE.fullmatch(fold(level))), levels[0])
        if len(levels) <= MOST_LEVELS_IN_PAIRS:
            ordered = [first, *(level for level in levels if level != first)]
            return tuple((level, earlier) for earlier, level in combinations(ordered, 2)), note
        reference, note = first, f"No reference was named, so {quoted(first)} was taken."
    chosen = _match(levels, reference)
    if chosen is None:
        raise InputError(
            f"reference: no culture has {quoted(reference)} in {quoted(by)}.{suggestion(str(reference), levels)} "
            f"It holds: {listed(levels)}."
        )
    return tuple((level, chosen) for level in levels if level != chosen), note


def _match(levels: Iterable[str], wanted: object) -> str | None:
    """The level as written, or else the only one that is the same number or the same but for case."""
    known, text = list(dict.fromkeys(levels)), str(wanted)
    if text in known:
        return text
    number = as_numbers([text])
    alike = [level for level in known if fold(level) == fold(text) or (number and as_numbers([level]) == number)]
    return alike[0] if len(alike) == 1 else None
