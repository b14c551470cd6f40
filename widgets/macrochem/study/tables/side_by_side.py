"""Replicates that stand side by side, each in columns of its own."""

import re
from dataclasses import replace

from macrochem.study.keys.declared import Keys
from macrochem.study.limits import check_shape
from macrochem.study.reading.header_words import SUMMARY_WORDS
from macrochem.study.reading.roles import IGNORE, Headings
from macrochem.study.tables.header import GROUP_MARK, REPLICATE_TAG, without_position
from macrochem.study.tables.table import Table
from macrochem.study.units.headers import bare_name
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import fold, listed, loose, quoted

_TAGGED = (
    re.compile(rf"(?P<before>.+?)[ _]*[(\[](?!I+\))(?P<tag>{REPLICATE_TAG})[)\]](?P<after>.*)"),
    re.compile(
        rf"(?P<before>[^(\[]+?|.+[)\]])(?:[ _.,-]+|(?<=[a-zD])(?=\d))"
        rf"(?P<tag>{REPLICATE_TAG})(?P<after>(?:[ _]|\(|\[).*|)"
    ),
    re.compile(rf"(?P<before>)(?P<tag>{REPLICATE_TAG})[ _:-]+(?P<after>.+)"),
)
_FIRSTS = {"1", "a", "i"}


def stack_replicates(table: Table, keys: Keys, headings: Headings) -> Table:
    """Give each replicate rows of its own. A table that has none side by side is returned as it is."""
    mapped = {loose(name) for name, role in keys.columns.items() if headings.read(role).role}

    def is_measured(base: str) -> bool:
        return bool(headings.read(base).role or {loose(base), loose(bare_name(base))} & mapped)

    families = _families(table, keys, headings)
    tags = list(dict.fromkeys(tag for base, own in families.items() if is_measured(base) for tag in own))
    if not tags:
        return table
    families = {base: own for base, own in families.items() if own.keys() <= set(tags)}
    taken = {header for own in families.values() for header in own.values()}
    stems = {loose(bare_name(base)) for base in families}
    shared = [h for h in table.columns if h not in taken and not _summarises(h, stems)]
    size = len(table.row_numbers)
    check_shape(f"{table.place}, with its replicates one below another,", size * len(tags), len(shared) + len(families))

    injections = all(fold(tag).startswith("inj") for tag in tags)
    readings = keys.side_by_side == "readings" or (keys.side_by_side is None and (keys.average or injections))
    replicates = all(re.fullmatch(REPLICATE_TAG, tag) for tag in tags)
    name = "injection" if readings else "replicate" if replicates else "group"
    name = f"{name} number" if table.matches(name) else name
    columns: dict[str, list[Cell]] = {h: [cell for cell in table.columns[h] for _ in tags] for h in shared}
    columns[name] = [*tags] * size
    for base, own in families.items():
        stacked = [table.columns[own[tag]][row] if tag in own else "" for row in range(size) for tag in tags]
        columns[base if base not in columns else f"{base} #{len(columns) + 1}"] = stacked

    told = f"{table.place}: {listed(map(quoted, tags), 6)} stand side by side, and were read as "
    if readings:
        table.log.note(f"{told}repeated readings of one sample.")
    elif keys.side_by_side or not replicates or all(len(tag) > 3 or tag[0] in "Rr" for tag in tags):
        table.log.note(f"{told}different cultures, named in {quoted(name)}.")
    else:
        table.log.guess(
            f'{told}different cultures. If so, set side_by_side = "cultures"; if they are repeated readings of one '
            'sample, set side_by_side = "readings".'
        )
    once = [h for h in shared if (role := headings.read(h).role) and role.part != "start"]
    if once and not readings:
        table.log.warn(
            f"{table.place}: {listed(map(quoted, once))} is given once and was used for every replicate, so it seems "
            'more precise than it is. Give it for each, or set side_by_side = "readings" to average the others.'
        )
    numbers = [number for number in table.row_numbers for _ in tags]
    aliases = {
        loose(form(h)): base for base, own in families.items() for h in own.values() for form in (str, bare_name)
    }
    return replace(table, columns=columns, row_numbers=numbers, aliases=aliases, repeats=name if readings else "")


def _families(table: Table, keys: Keys, headings: Headings) -> dict[str, dict[str, str]]:
    """The headers that differ only in a replicate's tag, by what they share and then by tag."""
    families: dict[str, dict[str, str]] = {}
    spellings: dict[tuple[bool, str], str] = {}
    declared = table.entries(keys.columns)
    for header in (header for header in table.columns if header not in declared):
        written = without_position(header)
        if written not in table.columns:
            written = header.replace(" #", " ")  # The user's own number, not a position.
        base, mark, tag = header.partition(GROUP_MARK)
        # The last digit of NO2 and the numeral of Fe(II) are no tags.
        if not mark and (_TAGGED[0].fullmatch(written) or not headings.compound(bare_name(header))):
            match = next(filter(None, (pattern.fullmatch(written) for pattern in _TAGGED)), None)
            base, tag = (match["before"] + match["after"], match["tag"]) if match else (header, "")
        if tag:
            # "Rep 1", "rep1" and "1" are one replicate, under the spelling that comes first.
            same = (
                re.sub(r".*?(\d+|\b[a-z]+|[a-z])$", r"\1", loose(tag))
                if re.fullmatch(REPLICATE_TAG, tag)
                else fold(tag)
            )
            tag = spellings.setdefault(("inj" in fold(tag), same), tag)
            family = families.setdefault(base, {})
            family[header if tag in family else tag] = header
    if keys.side_by_side or keys.average:
        # Headers that are simply repeated, numbered by pandas from the second on, or given one role in `columns`.
        repeated: dict[str, list[str]] = {}
        for header in table.columns:
            name = declared.get(header) or re.sub(r"\.\d{1,2}$", "", without_position(header))
            if name != IGNORE:
                repeated.setdefault(name, []).append(header)
        for name, own in repeated.items():
            if len(own) > 1 and (own[0] == name or own[0] in declared):
                families[own[0]] = {str(number): header for number, header in enumerate(own, 1)}

    def is_series(own: dict[str, str]) -> bool:
        """Bare numbers must count from 1, or they may be times or wavelengths."""
        if all(tag.isdigit() for tag in own):
            return sorted(map(int, own)) == list(range(1, len(own) + 1))
        return any(len(tag) > 1 or tag.lower() in _FIRSTS for tag in own)

    return {
        base: own
        for base, own in families.items()
        if any(GROUP_MARK in header for header in own.values())
        or (len(own) > 1 and is_series(own) and (base not in table.columns or base in own.values()))
    }


def _summarises(header: str, stems: set[str]) -> bool:
    """Whether a column is the mean or the spread of the replicates, which would count them twice."""
    words = loose(bare_name(without_position(header))).split()
    rest = " ".join(word for word in words if word not in SUMMARY_WORDS)
    return len(rest.split()) < len(words) and (not rest or rest in stems)
