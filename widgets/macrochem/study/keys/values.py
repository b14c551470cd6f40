"""The value that each key of a study may have."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from macrochem.errors import InputError, check_choice
from macrochem.study.limits import MAX_FILES, check_limit
from macrochem.study.units.numerals import Cell
from macrochem.study.units.parsing import parse_volume, split_quantity
from macrochem.study.wording import quoted

type Selector = Mapping[str, tuple[Cell, ...]]
type Spans = tuple[tuple[Cell, Cell], ...]

EVERY = "*"
FILE_KEYS = (
    "sheet",
    "range",
    "encoding",
    "decimal",
    "columns",
    "units",
    "labels",
    "where",
    "exclude",
    "across",
    "split",
)


@dataclass(frozen=True)
class File:
    """An entry of `data`, with the keys that hold for it alone."""

    source: Any
    keys: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheets:
    names: tuple[str | int, ...]
    conditions: tuple[Cell, ...] = ()  # One for each name, or none.


@dataclass(frozen=True)
class CellRange:
    """Counted from 1, with both ends included. An open end is None."""

    first_row: int
    last_row: int | None
    first_column: int
    last_column: int | None


@dataclass(frozen=True)
class Correction:
    row: int
    column: str
    value: Cell
    was: Cell | None = None
    reason: str = ""
    file: str = ""
    sheet: str = ""


def _wrong(key: str, value: object, wanted: str, example: str) -> InputError:
    return InputError(f"{key}: {repr(value)[:80]} is not {wanted}. Write, for example, {key} = {example}.")


def _data(key: str, value: object) -> tuple[File, ...]:
    entries = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not entries:
        raise _wrong(key, value, "a table", '"vials.csv"')
    check_limit(key, len(entries), MAX_FILES, "files", "Put them together in fewer tables.")
    return tuple(_file(entry) if isinstance(entry, Mapping) else File(entry) for entry in entries)


def _file(entry: Mapping[str, Any]) -> File:
    if "file" not in entry:
        raise InputError(
            'A dict cannot be read unless it names a file, as in {file = "runs.xlsx", sheet = "March"}. Give the path '
            "of a study file or a table, or a DataFrame."
        )
    for key in entry:
        if key != "file" and key not in FILE_KEYS:
            raise InputError(
                f"data: {quoted(key)} cannot be set for one file. Put it at the top of the study file, above any "
                f"[[data]]. A file's own keys are: {', '.join(FILE_KEYS)}."
            )
    own = {key: CHECKS[key](key, entry[key]) for key in FILE_KEYS if entry.get(key) is not None}
    return File(entry["file"], own)


def _text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key}: {repr(value)[:80]} is not text. Put it in quotes.")
    return value


def _flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise _wrong(key, value, "true or false", "true")
    return value


def _sheet(key: str, value: Any) -> Sheets:
    names = tuple(value) if isinstance(value, list | tuple | Mapping) else (value,)
    conditions = tuple(value.values()) if isinstance(value, Mapping) else ()
    if not names or not all(type(name) in (str, int) for name in names) or not all(map(_is_cell, conditions)):
        example = '"Results", or ["hplc", "counts"], or with a condition each, {Sheet1 = "wild type"}'
        raise _wrong(key, value, "a sheet's name or number", example)
    check_limit(key, len(names), MAX_FILES, "sheets", "Put them together in fewer tables.")
    return Sheets(names, tuple(map(_cell, conditions)))


def _range(key: str, value: object) -> CellRange:
    corner = r"([A-Z]{1,3})?([1-9][0-9]{0,6})?"
    match = isinstance(value, str) and re.fullmatch(f"{corner}(?::{corner})?", re.sub(r"[$ ]", "", value).upper())
    if match and (match[2] or match[3]):
        left, right = (sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(match[n] or ""))) for n in (1, 3))
        top, bottom = (int(match[n] or 0) for n in (2, 4))
        if left <= (right or left) and top <= (bottom or top):
            return CellRange(top or 1, bottom or None, left or 1, right or None)
    raise _wrong(key, value, "a range of cells, from the header's first to the last", '"A3:F20"')


def _decimal(key: str, value: object) -> str:
    if not isinstance(value, str) or value not in (".", ","):
        raise _wrong(key, value, "a point or a comma", '","')
    return value


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not 1e300 < abs(value) < float("inf")  # type: ignore[operator]


def _is_cell(value: object) -> bool:
    return isinstance(value, str) or _is_real(value)


def _cell(value: Any) -> Cell:
    return float(value) if _is_real(value) else str(value)


def _window(key: str, value: Any) -> tuple[Cell, Cell]:
    is_pair = isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_cell, value))
    if not is_pair or (all(map(_is_real, value)) and not value[0] < value[1]):
        raise _wrong(key, value, "a first and a later time", "[0, 16]")
    return _cell(value[0]), _cell(value[1])


def _phases(key: str, value: object) -> Spans | dict[str, Spans]:
    def spans(pairs: Any) -> Spans:
        with suppress(InputError):
            if isinstance(pairs, list | tuple):
                return tuple(_window(key, pair) for pair in pairs)
        raise _wrong(key, pairs, "a list of pairs of a first and a later time", "[[0, 8], [8, 20]]")

    return {str(name): spans(own) for name, own in value.items()} if isinstance(value, Mapping) else spans(value)


def _texts(example: str, numbers: bool = True, alone: str = "") -> Callable[[str, Any], dict[str, str]]:
    """A table of names and text. With `alone`, a single value stands for the entry of that name."""

    def check(key: str, value: Any) -> dict[str, str]:
        table = {alone: value} if alone and _is_cell(value) else value
        if not isinstance(table, Mapping) or not all(
            isinstance(entry, str) or (numbers and _is_real(entry)) for entry in table.values()
        ):
            raise _wrong(key, value, "a table of names and text", example)
        return {str(name): str(entry) for name, entry in table.items()}

    return check


def _cells(example: str) -> Callable[[str, Any], dict[str, Cell]]:
    def check(key: str, value: Any) -> dict[str, Cell]:
        if not isinstance(value, Mapping) or not all(map(_is_cell, value.values())):
            raise _wrong(key, value, "a table of names and values", example)
        return {str(name): _cell(entry) for name, entry in value.items()}

    return check


def _bottle(key: str, value: Any) -> dict[str, Cell | bool]:
    if not isinstance(value, Mapping) or not all(_is_cell(entry) or type(entry) is bool for entry in value.values()):
        example = '{liquid = "50 mL", headspace = "110 mL", temperature = "37 C", pH = 7.0}'
        raise _wrong(key, value, "a table of names and values", example)
    return {str(name): entry if type(entry) is bool else _cell(entry) for name, entry in value.items()}


def _feeds(key: str, value: object) -> tuple[dict[str, Cell], ...]:
    check = _cells('{volume = "feed (mL)", glucose = "100 g/L"}')
    feeds = (check(key, feed) for feed in (value if isinstance(value, list | tuple) else [value]))
    return tuple(filter(None, feeds))


def _volume_or_column(key: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _wrong(key, value, "a volume with its unit, or a column", '"2 mL"')
    return value


def _list_of(wanted: str, example: str) -> Callable[[str, Any], tuple[str, ...]]:
    def check(key: str, value: object) -> tuple[str, ...]:
        texts = [value] if isinstance(value, str) else value
        if not isinstance(texts, list | tuple) or not all(isinstance(text, str) and text.strip() for text in texts):
            raise _wrong(key, value, f"{wanted} or a list of them", example)
        return tuple(dict.fromkeys(texts))

    return check


_names = _list_of("a column's name", '["strain", "temperature"]')


def _split(key: str, value: object) -> dict[str, tuple[str, ...]]:
    if not isinstance(value, Mapping):
        raise _wrong(key, value, "a column with the names of its parts", '{sample = ["strain", "replicate"]}')
    return {str(column): _names(key, parts) for column, parts in value.items()}


def _selector(key: str, value: object) -> Selector:
    error = _wrong(key, value, "a table of columns and their values", '{sample = ["A1", "A2"], day = "4 to 6"}')
    if not isinstance(value, Mapping):
        raise error
    selector = {}
    for column, wanted in value.items():
        options = wanted if isinstance(wanted, list | tuple) else [wanted]
        options = [_span_text(option) if isinstance(option, Mapping) else option for option in options]
        if not options or not all(isinstance(option, bool) or _is_cell(option) for option in options):
            raise error
        selector[str(column)] = tuple(map(_cell, options))
    return selector


def _span_text(ends: Mapping[str, Any]) -> str | None:
    if not ends or not ends.keys() <= {"min", "max", "from", "to"} or not all(map(_is_real, ends.values())):
        return None
    return f"{ends.get('min', ends.get('from', -math.inf))} to {ends.get('max', ends.get('to', math.inf))}"


def _leave_out(key: str, value: object) -> tuple[str, ...]:
    labels = value if isinstance(value, list | tuple) else [value]
    if not all(map(_is_cell, labels)):
        raise _wrong(key, value, "a list of cultures", '["V8", "V15"]')
    return tuple(dict.fromkeys(label if isinstance(label, str) else f"{label:.12g}" for label in labels))


def _corrections(key: str, value: Any) -> tuple[Correction, ...]:
    corrections = []
    entries: Any = value if isinstance(value, list | tuple) else [value]
    for entry in entries:
        complete = isinstance(entry, Mapping) and {"row", "column", "value"} <= entry.keys()
        if not complete or type(entry["row"]) is not int or not all(map(_is_cell, entry.values())):
            raise _wrong(key, entry, "a row, a column and a value", '[{row = 7, column = "lactate", value = 10.05}]')
        given: dict[str, Any] = {}
        for name, item in entry.items():
            check_choice(key, name, Correction.__dataclass_fields__)
            given[name] = item if name == "row" else _cell(item) if name in ("value", "was") else str(item)
        corrections.append(Correction(**given))
    return tuple(corrections)


def _volume(_: str, value: object) -> float | str:
    return value if isinstance(value, str) and value.strip()[:1].isalpha() else parse_volume(value)


def _ash(key: str, value: Any) -> float:
    quantity = split_quantity(value) if isinstance(value, str) else None
    fraction = quantity[0] / (100 if quantity[1] else 1) if quantity and quantity[1] in ("%", "") else value
    if not _is_real(fraction) or not 0 <= fraction < 1:
        raise _wrong(key, value, "a fraction of dry weight below 1", '0.08 or "8%"')
    return float(fraction)


CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("name", "credit", "encoding", "growth_rate", "yield_unit", "block", "across"), _text),
    **dict.fromkeys(("simulated", "average"), _flag),
    **dict.fromkeys(("condition", "culture", "time"), _names),
    **dict.fromkeys(("where", "exclude", "feed", "control", "blank"), _selector),
    "data": _data,
    "sheet": _sheet,
    "range": _range,
    "decimal": _decimal,
    "columns": _texts('{X = "dry_weight"}', numbers=False),
    "units": _texts('{compounds = "g/L"}', numbers=False),
    "errors": _texts('{lactate = "0.15 mM"}'),
    "start": _texts('{lactate = "30 ± 0.5 mM"}'),
    "dilution": _texts('{od = "dilution factor"}', alone=EVERY),
    "detection_limit": _texts('{acetate = "0.1 mM"}', alone="compounds"),
    "labels": _cells('{strain = "wild type"}'),
    "bottle": _bottle,
    "fed": _feeds,
    **dict.fromkeys(("sampled", "evaporated"), _volume_or_column),
    "negligible": _list_of("a compound", '["glucose"]'),
    "below_detection": _list_of("a cell's text", '["n.a."]'),
    "per_dry_weight": _texts('{protein = "55%"}'),
    "split": _split,
    "decay": _texts('{DHA = "0.0086 /h"}'),
    "off_gas": _texts('{flow = "30 L/h"}', alone="flow"),
    "side_by_side": lambda key, value: check_choice(key, value, ("cultures", "readings")),
    "window": _window,
    "phases": _phases,
    "leave_out": _leave_out,
    "corrections": _corrections,
    "uptake": lambda key, value: check_choice(key, value, ("negative", "positive")),
    "volume": _volume,
    "ash": _ash,
}
