"""Which column is the condition, where the keys do not say."""

import re
from collections import Counter
from collections.abc import Sequence

from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured
from macrochem.study.reading.side_columns import side_kind
from macrochem.study.reading.spreads import without_spread
from macrochem.study.tables.names import IDENTIFIER, INJECTION, REMARK, REPLICATE, SETTING, TREATMENT, WELL, is_named
from macrochem.study.tables.opening import SHEET
from macrochem.study.units.headers import bare_name, without_unit
from macrochem.study.units.numerals import is_number, split_error
from macrochem.study.wording import fold, listed, loose, quoted

_FILE_NAME = re.compile(r".+\.[A-Za-z][A-Za-z\d]{0,4}")
# Under these headers, groups are more often a nuisance, or a reading that repeats by chance, than what was varied.
_INCIDENTAL = re.compile(r"(day|batch|plate|block|lab|run|ph)\b.*")


def condition_candidates(rows: Rows, free: Sequence[str]) -> list[str]:
    named = [header for header in free if loose(bare_name(header)) == "condition"]
    return named or [header for header in _varied(rows, free) if not _is_bookkeeping(rows, header)]


def guess_condition(
    rows: Rows, free: Sequence[str], culture: Sequence[str] | None, measured: Measured, keys: Keys, log: Log
) -> tuple[str, ...]:
    """`culture` has the columns that name the cultures, and is None if each row is one."""
    candidates = condition_candidates(rows, free)
    if keys.growth_rate:
        others = [header for header in candidates if _is_factor(rows.texts(header, "condition"))]
        within = f" of each {listed(map(quoted, others))}" if others else ""
        log.note(f"No condition is given, so each growth rate{within} is one.")
        return (*others, keys.growth_rate)
    if len(candidates) > 1:
        nuisances = [header for header in candidates if is_named(header, _INCIDENTAL) and fold(header) != "ph"]
        block = f" If cultures were grown in groups, set block = {quoted(nuisances[0])} too." if nuisances else ""
        log.refuse(
            f"{rows.tables[0].place}: several columns could be the condition. Set condition to one or more of: "
            f"{listed(map(quoted, candidates))}. If all cultures are replicates, set condition = [].{block}",
            blocking=culture is not None,
        )
        return ()
    if not candidates:
        log.note("No condition is given and no column could be one, so all cultures are replicates.")
        for header in (*_varied(rows, free), *_compounds_in_groups(rows, measured)):
            log.warn(f"All cultures were taken as replicates. If {quoted(header)} was varied, set condition to it.")
        if (names := rows.tables[0].culture_names) and rows.groups([names]) > 1:
            log.warn(
                f"All cultures were taken as replicates. If they are, set condition = []. If not, add a table that "
                f"gives the condition of each {quoted(names)}, or set condition = {quoted(names)}."
            )
        return ()
    (header,) = candidates
    if loose(bare_name(header)) != "condition":
        log.note(f"No condition is given. {quoted(header)} was taken, as the only column that could be one.")
    if not _looks_planned(rows, header, culture):
        log.warn(
            f"{quoted(header)} was taken as the condition, but may be a reading or a record. If it is what you "
            f"varied, set condition = {quoted(header)}. If all cultures are replicates, set condition = []."
        )
    return (header,)


def _varied(rows: Rows, free: Sequence[str]) -> list[str]:
    varied = [
        header
        for header in free
        if not is_named(header, REPLICATE, REMARK, INJECTION)
        and header != rows.tables[0].culture_names
        and not (side_kind(header) == "dilution" and "factor" in fold(header))
        and len(set(rows.texts(header, "condition")) - {""}) > 1
    ]
    first = rows.tables[0]
    if first.culture_names == WELL and not varied:
        # A plate's layout may call its only label "sample".
        return [h for h in free if h in first.added and "rep" not in fold(h) and rows.groups([h]) > 1]
    labelled = any(header != SHEET and rows.is_given(header) for header in varied)
    return [header for header in varied if header != SHEET or not labelled]


def _is_bookkeeping(rows: Rows, header: str) -> bool:
    """Whether a column holds sds, or the names of an instrument's files."""
    texts = set(rows.texts(header, "condition")) - {""}
    if without_spread(header)[0] is not None and all(is_number(text.removesuffix("%")) for text in texts):
        return True
    endings = {text.rpartition(".")[2].lower() for text in texts}
    return not is_named(header, IDENTIFIER) and len(endings) == 1 and all(map(_FILE_NAME.fullmatch, texts))


def _looks_planned(rows: Rows, header: str, culture: Sequence[str] | None) -> bool:
    """What an experimenter varies has a telling name, or has replicates at each of its levels."""
    if is_named(header, _INCIDENTAL):
        return False
    if rows.is_given(header) or is_named(without_unit(header), IDENTIFIER, SETTING, TREATMENT):
        return True
    cultures = list(zip(*(rows.texts(name, "condition") for name in (header, *(culture or ()))), strict=True))
    sizes = Counter(level for level, *_ in (cultures if culture is None else set(cultures)))
    return min(sizes.values()) > 1


def _compounds_in_groups(rows: Rows, measured: Measured) -> list[str]:
    """Compounds that no reaction has, at so few levels that they may have been supplied."""
    table = rows.tables[0]
    unused = (column.header for column in measured.columns[0] if column.unused_compound)
    return [header for header in unused if 1 < len(set(table.columns[header]) - {""}) <= len(table.row_numbers) / 3]


def _is_factor(labels: Sequence[str]) -> bool:
    """Whether a column sorts the rows into a few groups by words, as the strain does."""
    return 2 * len(set(labels)) <= len(labels) and not any(is_number(split_error(text)[0]) for text in set(labels))
