"""A warning's remedy, which is keys of a study file, as flags to add to the command that was typed."""

from __future__ import annotations

import json
import re
import shlex
from argparse import Namespace
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from macrochem import inputs
from macrochem.chemistry.system import SYSTEM_KEYS
from macrochem.flags import flag_name
from macrochem.study.keys.settings import OPTIONS

if TYPE_CHECKING:
    from macrochem.model.results.fit import Fit, Remedy

# What no shell treats as special, bare and between double quotes. A lone % is safe in Windows' cmd.
_BARE = re.compile(r"[A-Za-z0-9_.:/=+%-]+")
_QUOTABLE = re.compile(r'[^"$`\\!“”„]*')


def advice(remedy: Remedy, fit: Fit, arguments: Namespace) -> str:
    label = remedy.label.rstrip(".")
    if removed := [key for key, value in remedy.keys.items() if value is None]:
        return f"{label}: take {' and '.join(removed)} out of the study file or the command."
    rereads = remedy.keys.keys() - {*OPTIONS, *SYSTEM_KEYS, "system", "leave_out"}
    where = "with the table as INPUT, " if rereads and inputs.is_already_read(arguments.input) else ""
    return f"{label}: {where}add {' '.join(flags(remedy.keys, fit))}"


def flags(keys: Mapping[str, Any], fit: Fit) -> Iterator[str]:
    for key, value in keys.items():
        flag = flag_name(key)
        if key == "leave_out":
            pairs = [("--without", name) for name in _listed(value)]
        elif key == "drop":
            # The list is whole. Flags add to those already typed, unless told to start again.
            again = [inputs.NOTHING] * bool(set(fit.options.drop) - set(_listed(value)))
            pairs = [(flag, name) for name in (*again, *_listed(value))]
        elif key in OPTIONS and isinstance(value, Mapping):
            pairs = [(flag, f"{name}={_setting(entry)}") for name, entry in value.items()]
        elif key in OPTIONS or (key in inputs.READING_FLAGS and key != "condition" and isinstance(value, str)):
            pairs = [(flag, str(entry)) for entry in _listed(value)]
        elif isinstance(value, Mapping) and value and not any("=" in name for name in value):
            pairs = [("--set", f"{key}.{name}={_setting(entry)}") for name, entry in value.items()]
        else:
            pairs = [("--set", f"{key}={_setting(value)}")]
        for name, text in pairs:
            yield f"{name}{'=' if text.startswith('-') else ' '}{_quoted(text)}"


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _setting(value: Any) -> str:
    """What `inputs.parsed` reads back as `value`."""
    return value if isinstance(value, str) and inputs.parsed(value.strip()) == value else _toml(value)


def _toml(value: Any) -> str:
    """With single quotes where it can, since only double quotes enclose an argument in every shell."""
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_toml(name)} = {_toml(entry)}' for name, entry in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    plain = isinstance(value, str) and value.isprintable() and "'" not in value
    return f"'{value}'" if plain else json.dumps(value, ensure_ascii=False)


def _quoted(text: str) -> str:
    return text if _BARE.fullmatch(text) else f'"{text}"' if _QUOTABLE.fullmatch(text) else shlex.quote(text)
