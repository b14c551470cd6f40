"""The keys of a study file, which are also the keywords of `read_study`."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from macrochem.chemistry.redox import REDOX_KEYS
from macrochem.chemistry.system import SYSTEM_KEYS, GrowthSystem, growth_system
from macrochem.errors import InputError
from macrochem.study.keys.settings import SETTINGS_KEYS
from macrochem.study.keys.spans import parse_span
from macrochem.study.keys.values import CHECKS, CellRange, Correction, File, Selector, Sheets, Spans
from macrochem.study.limits import MAX_STUDY_FILE_BYTES
from macrochem.study.log import Log
from macrochem.study.tables.source import Upload, file_name, load
from macrochem.study.tables.text import decode
from macrochem.study.units.numerals import Cell
from macrochem.study.wording import quoted, suggestion

FORMAT = 1
FACTOR_KEYS = ("od_factor", "known_cell_weight")
REACTION_KEYS = ("substrate", "catabolism", "anabolism", "populations", *REDOX_KEYS)

_MERGED_KEYS = (
    "columns",
    "units",
    "errors",
    "compounds",
    "prior",
    "calibration",
    "formation_energies",
    "bottle",
    "fed",
    "off_gas",
    "decay",
    "start",
    "detection_limit",
    "per_dry_weight",
)


@dataclass(frozen=True)
class Keys:
    """How to read a study's tables, with every type checked."""

    data: tuple[File, ...] = ()
    name: str | None = None
    credit: str = ""
    simulated: bool = False
    yield_unit: str | None = None
    sheet: Sheets | None = None
    range: CellRange | None = None
    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, Cell] = field(default_factory=dict)
    condition: tuple[str, ...] | None = None
    culture: tuple[str, ...] | None = None
    block: str | None = None  # Also an option of the fit.
    across: str | None = None
    split: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    side_by_side: str | None = None
    average: bool = False
    time: tuple[str, ...] = ()
    window: tuple[Cell, Cell] | None = None
    phases: Spans | Mapping[str, Spans] = ()  # For all conditions, or by condition.
    growth_rate: str | None = None
    where: Selector = field(default_factory=dict)
    exclude: Selector = field(default_factory=dict)
    leave_out: tuple[str, ...] = ()
    corrections: tuple[Correction, ...] = ()
    start: Mapping[str, str] = field(default_factory=dict)
    feed: Selector = field(default_factory=dict)
    control: Selector = field(default_factory=dict)
    blank: Selector = field(default_factory=dict)
    per_dry_weight: Mapping[str, str] = field(default_factory=dict)
    below_detection: tuple[str, ...] = ()
    uptake: str | None = None
    volume: float | str | None = None  # Litres, or a column.
    dilution: Mapping[str, str] = field(default_factory=dict)
    bottle: Mapping[str, Cell | bool] = field(default_factory=dict)
    fed: tuple[Mapping[str, Cell], ...] = ()  # One table for each feed.
    sampled: str | None = None
    evaporated: str | None = None
    negligible: tuple[str, ...] = ()
    decay: Mapping[str, str] = field(default_factory=dict)
    off_gas: Mapping[str, str] = field(default_factory=dict)
    detection_limit: Mapping[str, str] = field(default_factory=dict)
    ash: float = 0.0
    errors: Mapping[str, str] = field(default_factory=dict)
    start_is_feed: bool = False  # No key: `start` was written as `feed`, so the culture is continuous.

    @property
    def start_key(self) -> str:
        return "feed" if self.start_is_feed else "start"

    @property
    def named_columns(self) -> tuple[str, ...]:
        """The columns that the keys use to tell rows apart. One held within a range stays a measurement."""
        selectors = (self.where, self.exclude, self.feed, self.control, self.blank)
        picked = (name for selector in selectors for name in selector if not all(map(parse_span, selector[name])))
        groups = (*(self.condition or ()), *(self.culture or ()), *filter(None, [self.block]))
        return (*groups, *self.time, *self.split, *picked)

    def for_file(self, file: File) -> Keys:
        """These keys with the file's own laid over them."""
        own: dict[str, Any] = {
            key: {**getattr(self, key), **value} if isinstance(value, Mapping) else value
            for key, value in file.keys.items()
        }
        return replace(self, **own)


READING_KEYS = tuple(item.name for item in fields(Keys) if item.name in CHECKS)
STUDY_KEYS = tuple(dict.fromkeys(("format", *READING_KEYS, "system", *SYSTEM_KEYS, *SETTINGS_KEYS, *FACTOR_KEYS)))


def is_study_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike | Upload) and file_name(source).lower().endswith(".toml")


def gather(source: object, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of the study file, if `source` is one, overridden by the keywords."""
    given = {key: value for key, value in keywords.items() if value is not None}
    _check_names(given, "")
    if not is_study_file(source):
        if "data" in given:
            raise InputError("data: the table is already given. To join several tables, list them in a study file.")
        return {**given, "data": source}
    stored = _load_study_file(source, needs_data="data" not in given)
    if "system" in given:
        # Reactions written for the file's system would otherwise replace those of the system asked for.
        stored = {key: value for key, value in stored.items() if key not in REACTION_KEYS}
    for key in _MERGED_KEYS:
        if isinstance(stored.get(key), Mapping) and isinstance(given.get(key), Mapping):
            given[key] = {**stored[key], **given[key]}
    if "data" in given and isinstance(stored.get("data"), list):
        given["data"] = _with_own_keys(given["data"], stored["data"])
    return stored | given


def _with_own_keys(sources: Any, entries: list[Any]) -> list[Any]:
    """Files that replace a study file's own keep the keys that it gives to files of their names."""
    result = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        name = file_name(source) if isinstance(source, str | os.PathLike | Upload) else None
        own = [e for e in entries if isinstance(e, Mapping) and re.split(r"[/\\]", str(e.get("file")))[-1] == name]
        result += [{**entry, "file": source} for entry in own] or [source]
    return result


def system_from(given: Mapping[str, Any]) -> GrowthSystem:
    # In a study file, `name` is the study's.
    return growth_system(given.get("system"), **{k: given[k] for k in SYSTEM_KEYS if k in given and k != "name"})


def has_system(given: Mapping[str, Any]) -> bool:
    return any(key in given for key in ("system", *REACTION_KEYS))


def check_keys(given: Mapping[str, Any]) -> Keys:
    log, checked = Log(), {}
    for key in READING_KEYS:
        if key in given:
            with log.gathering():
                checked[key] = CHECKS[key](key, given[key])
    log.stop_if_refused()
    return Keys(**checked)


def _load_study_file(source: Any, needs_data: bool) -> dict[str, Any]:
    name = file_name(source)
    text, _ = decode(load(source, MAX_STUDY_FILE_BYTES), name, None)
    try:
        stored = tomllib.loads(re.sub(r"\r\n?", "\n", text).replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        remedy = 'Each line is key = value, with text in straight quotes: volume = "3 mL".'
        if "\\" in text and re.search("Unescaped|hex value|Unicode scalar", str(error)):
            remedy = "Write paths with / in place of \\."
        elif "overwrite" in str(error) or "twice" in str(error):
            remedy = "Give each key once."
        raise InputError(f"{name} is not valid TOML: {error}. {remedy}") from None
    _check_names(stored, f"{name}: ")
    if not needs_data:
        return {"name": Path(name).stem, **stored}
    if isinstance(source, Upload):
        raise InputError(f"{name} is a study file, which does not hold the measurements. Upload the table itself.")
    entries = stored["data"] if isinstance(stored.get("data"), list) else [stored.get("data")]
    paths = [entry.get("file") if isinstance(entry, Mapping) else entry for entry in entries]
    if not paths or not all(isinstance(path, str) and path for path in paths):
        raise InputError(f'{name}: data must name the table of measurements. Put data = "vials.csv" at the top.')
    located: list[Any] = []
    for entry, path in zip(entries, paths, strict=True):
        # A study file written on Windows should work anywhere.
        file = Path(source).parent / os.path.expanduser(str(path).replace("\\", "/"))  # noqa: PTH111
        located.append({**entry, "file": file} if isinstance(entry, Mapping) else file)
    return {"name": Path(name).stem, **stored, "data": located}


def _check_names(given: Mapping[str, Any], place: str) -> None:
    # The format comes first, because a newer file may well have keys that are unknown here.
    version = given.get("format", FORMAT)
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"{place}format: {version!r} is not a format number. Write format = {FORMAT}.")
    if version > FORMAT:
        raise InputError(f"{place}format {version} is newer than this macrochem reads ({FORMAT}). Upgrade macrochem.")
    for key, value in given.items():
        if key not in STUDY_KEYS:
            hint = suggestion(key, STUDY_KEYS) or f" The keys are: {', '.join(STUDY_KEYS)}."
            raise InputError(f"{place}{quoted(key)} is not a key of a study.{hint}")
        if place and key in _MERGED_KEYS and isinstance(value, Mapping):
            for misplaced in value.keys() & {"data", "system", "catabolism", "anabolism"}:
                raise InputError(f"{place}{misplaced} is below [{key}], which makes it part of it. Move it above.")
