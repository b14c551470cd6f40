"""Write a commented study file, for a table or with a blank one."""

import csv
import io
import os
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from macrochem.chemistry.system import GrowthSystem, system_names
from macrochem.errors import InputError
from macrochem.files import check_writable, write_text
from macrochem.study.keys.declared import FORMAT, STUDY_KEYS, check_keys, gather, has_system, is_study_file, system_from
from macrochem.study.read import preview, read_study
from macrochem.study.reading.roles import IGNORE, Headings

# What each key is for, with an example that is written as a comment unless the key is given.
_GUIDE: dict[str, tuple[str, Any]] = {
    "volume": ("The liquid in one vial. Needed when some columns are per vial and others per litre.", "3 mL"),
    "columns": ('Correct a role: a measurement, NAME_start, NAME_end or "ignore".', {"X": "dry_weight"}),
    "units": ("Units that the headers do not give.", {"compounds": "g/L", "cells": "1e6 cells/mL"}),
    "uptake": ("Set this if what is consumed is written as a positive number.", "positive"),
    "time": ("For a time course: the column of sampling times.", "time"),
    "window": ("For a time course: the first and last time to use.", [0, 16]),
    "culture": ("The columns that name a culture, if it has several rows.", "replicate"),
    "growth_rate": ("For a chemostat: the column of dilution rates.", "D"),
    "bottle": (
        "For closed bottles, whose headspace holds part of the gases.",
        {"liquid": "50 mL", "headspace": "110 mL", "temperature": "37 C", "pH": 7.0, "pressure": "1 atm"},
    ),
    "where": ("Use only these rows.", {"experiment": "A"}),
    "control": ("The rows that are uninoculated controls.", {"replicate": "blank*"}),
    "errors": ("Known sd of one reading. Without it, noise is inferred.", {"compounds": "0.15 mM", "cells": "10%"}),
    "cell_weight": ('Across conditions: "shared", "separate" or "partial".', "partial"),
}
_OWN_CHEMISTRY = {
    "substrate": "glucose",
    "catabolism": ["glucose + O2 -> CO2 + H2O"],
    "anabolism": "glucose + NH4+ -> biomass + CO2",
}
_BLANK_UNITS = {"compound": " (mM)", "cells": " (cells/mL)", "od": "", "dry_weight": " (g/L)"}


def init_study(
    out: str | os.PathLike[str],
    *,
    table: str | os.PathLike[str] | None = None,
    system: str | Mapping[str, Any] | GrowthSystem | None = None,
    **keys: Any,
) -> list[Path]:
    """Write the study file `out` for `table`, or for a blank CSV that is written beside it. Return what was written.

    The keywords are those of `read_study`. Whatever still stops the table from being read is said in a comment.
    """
    target = check_writable(out)
    if not is_study_file(target):
        raise InputError(f"{target}: a study file's name ends in .toml. Choose one such as study.toml.")
    if table is not None and (not isinstance(table, str | os.PathLike) or is_study_file(table)):
        raise InputError("A study file is made from the path of a table. Give a CSV, TSV or spreadsheet file.")
    data = target.with_suffix(".csv") if table is None else Path(table).expanduser()
    written = [target, data] if table is None else [target]
    for path in written:
        if os.path.lexists(path):
            raise InputError(f"{path} exists already, and is never overwritten. Choose another name, or delete it.")
    given = gather(data, {"system": system, **keys})
    del given["data"]
    checked = check_keys(given)
    chemistry = system_from(given) if table is None or has_system(given) else None
    if isinstance(system, GrowthSystem):
        given["system"] = system.to_dict()

    if table is None:
        assert chemistry is not None
        given.setdefault("condition", "condition")
        blank = _blank_table(chemistry, ("condition",) if checked.condition is None else checked.condition)
        account = [f"Fill in {data.name}, a row for each culture. Leave empty whatever was not measured."]
        text = _study_file(_relative(data, target), given, chemistry, account)
        write_text(data, blank)
    else:
        account = _examine(data, given)
        text = _study_file(_relative(data, target), given, chemistry, account)
    write_text(target, text)
    return written


def _examine(data: Path, given: dict[str, Any]) -> list[str]:
    """Say how the table reads. What was worked out goes into `given`, so that editing the table cannot change it."""
    seen = preview(data, **given)
    try:
        study = read_study(data, **given)
    except InputError as error:
        lines = [
            *(f"STILL TO SETTLE: {line}" for line in str(error).splitlines()),
            "",
            "The columns, as far as they are understood:",
        ]
        for header, role, unit, remark in zip(seen.headers, seen.roles, seen.units, seen.remarks, strict=True):
            lines.append(_column_line(header, "not a measurement" if role == IGNORE else role, unit, remark))
        return lines + ([f"Could be the condition: {', '.join(seen.conditions)}"] if seen.conditions else [])
    if len(seen.sheets) > 1:
        given.setdefault("sheet", seen.sheet)
    for key in ("condition", "time", "culture"):
        headers = [column.column for column in study.columns if column.role == key]
        # A doubtful guess is left to the user, since a key would silence its warning.
        is_doubted = any(f"{key} = " in warning or f"set {key} to" in warning for warning in study.warnings)
        # A date and a time of day have an order, which the columns need not be in.
        if not is_doubted and (len(headers) == 1 or (headers and key != "time")):
            given.setdefault(key, headers[0] if len(headers) == 1 else headers)
    study = read_study(data, **given)
    return [
        f"When this file was written, the table gave {len(study.cultures)} cultures in {len(study.conditions)} "
        "conditions, from these columns:",
        *(_column_line(column.column, column.role, column.unit, column.note) for column in study.columns),
        *(["", "Check these assumptions:"] if study.notes else []),
        *(f"  {note}" for note in study.notes if note not in study.warnings),
        *(f"WARNING: {warning}" for warning in study.warnings),
    ]


def _column_line(header: str, role: str, unit: str, note: str) -> str:
    return f"  {_toml(header)}: {role}" + (f", in {unit}" if unit else "") + (f". {note}" if note else "")


def _study_file(data: str, given: Mapping[str, Any], system: GrowthSystem | None, account: list[str]) -> str:
    def entry(key: str, example: Any) -> str:
        return f"{key} = {_toml(given[key])}" if key in given else f"# {key} = {_toml(example)}"

    chemistry = str(system).splitlines() if system else [f"Choose a system: {', '.join(system_names())}."]
    blocks = [
        [*_comment("A macrochem study. `macrochem read` shows how it is read, and `macrochem fit` fits it.")],
        [f"format = {FORMAT}", f"data = {_toml(data)}"],
        _comment(*account),
        [*_comment(*chemistry), entry("system", system_names()[0])],
        [*_comment("The column, or list of columns, that was varied."), entry("condition", "temperature")],
    ]
    placed = {"format", "system", "condition", *_GUIDE}
    if others := [entry(key, None) for key in STUDY_KEYS if key in given and key not in placed]:
        blocks.append(others)
    if "catabolism" not in given and "populations" not in given and not (system and len(system.populations) > 1):
        example = system.to_dict() if system else _OWN_CHEMISTRY
        missing = [entry(key, example[key]) for key in _OWN_CHEMISTRY if key not in given and key in example]
        blocks.append([*_comment("For other chemistry, write your own. Coefficients are worked out."), *missing])
    blocks += [[*_comment(purpose), entry(key, example)] for key, (purpose, example) in _GUIDE.items()]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _blank_table(system: GrowthSystem, conditions: tuple[str, ...]) -> str:
    headings = Headings(system)
    headers = list(dict.fromkeys([*conditions, "replicate"]))
    for name in headings.measurement_names(expected=True):
        role = headings.read(name).role
        if role is not None and (role.population is None or role.kind == "cells"):
            headers += [f"{name}_{part}{_BLANK_UNITS[role.kind]}" for part in ("start", "end")]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(headers)
    return text.getvalue()


def _relative(data: Path, target: Path) -> str:
    try:
        return Path(os.path.relpath(data.parent.resolve() / data.name, target.parent.resolve())).as_posix()
    except ValueError:  # On Windows, another drive has no relative path.
        return data.resolve().as_posix()


def _comment(*paragraphs: str) -> list[str]:
    """A control character or a line break in a user's header would end the comment, or make the file invalid."""
    lines = []
    for paragraph in paragraphs:
        printable = "".join(c if c.isprintable() else " " for c in paragraph)
        lines += textwrap.wrap(printable, 110, subsequent_indent="    ", break_on_hyphens=False) or [""]
    return [f"# {line}".rstrip() for line in lines]


def _toml(value: Any) -> str:
    """A value on one line. Tables are inline, so that a key added below one does not become part of it."""
    if isinstance(value, Mapping):
        keys = [key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key) for key in map(str, value)]
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    try:
        line = tomli_w.dumps({"v": value})
        line.encode()
    except (TypeError, UnicodeError):
        raise InputError(f"{value!a} cannot be written in a study file. Use text, numbers, lists and tables.") from None
    return line.removeprefix("v = ").removesuffix("\n")
