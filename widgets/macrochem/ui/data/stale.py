"""Which of a project's settings stand in the way of reading it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from macrochem.errors import InputError
from macrochem.study.keys.settings import SETTINGS_KEYS
from macrochem.study.project import CHEMISTRY_KEYS, Project
from macrochem.study.wording import quoted
from macrochem.ui.data.examples import checked_options
from macrochem.ui.data.reading import Reading
from macrochem.ui.toolkit.fields import LABELS
from macrochem.ui.toolkit.shapes import shown

_WHOLE = ("window",)
_MOST_ROUNDS = 20


@dataclass(frozen=True)
class Setting:
    """The smallest part of a key that can go: an entry of a table, an item of a list, or an item of an entry."""

    key: str
    entry: str | None
    item: Any
    file: int | None = None

    def __str__(self) -> str:
        value = self.item
        if self.key == "corrections":
            value = f"row {value.get('row')}, {value.get('column')}"
        return f"{LABELS.get(self.key, self.key)} ({' '.join(filter(None, (self.entry, shown(value))))})"

    def removed(self, project: Project) -> Project:
        if self.file is None:
            return project.changed({self.key: self._rest(project.keys.get(self.key))})
        return project.with_file_key(self.file, self.key, self._rest(project.files[self.file].keys.get(self.key)))

    def _rest(self, value: Any) -> Any:
        if self.entry is not None and isinstance(value, Mapping):
            rest = replace(self, entry=None)._rest(value.get(self.entry))
            return {name: entry for name, entry in {**value, self.entry: rest}.items() if entry is not None} or None
        if isinstance(value, list | tuple) and self.key not in _WHOLE:
            return [item for item in value if item != self.item] or None
        return None


def at_fault(reading: Reading) -> list[Setting]:
    """Those that a problem names: it begins with their key, and quotes the name that it cannot find."""
    settings, found = list(_settings(reading.project)), []
    for problem in reading.problem.splitlines():
        said = re.sub(r"Did you mean [^?]*\?", "", problem).casefold()
        own = [setting for setting in settings if said.startswith(f"{setting.key}:")]
        named = [setting for setting in own if _is_named(setting, said)]
        entered = [setting for setting in own if setting.entry and quoted(setting.entry).casefold() in said]
        found += [s for s in named if s in entered] or named or entered or [s for s in own if len(own) == 1]
    return found or _unsuitable_options(reading, settings)


def without_stale(project: Project) -> tuple[Project, list[Setting]]:
    """For new data: the project with only the settings that still apply, and the others."""
    gone: list[Setting] = []
    for _ in range(_MOST_ROUNDS):
        reading = Reading.of(project)
        if not (stale := at_fault(reading) if reading.problem else []):
            break
        for setting in stale:
            project = setting.removed(project)
        gone += stale
    return project, gone


def _settings(project: Project) -> Iterator[Setting]:
    for file, keys in [(None, project.keys), *enumerate(own.keys for own in project.files)]:
        for key, value in keys.items():
            if key in CHEMISTRY_KEYS:
                continue
            for entry, part in value.items() if isinstance(value, Mapping) else [(None, value)]:
                items = part if isinstance(part, list | tuple) and key not in _WHOLE else [part]
                yield from (Setting(key, entry, item, file) for item in items)


def _is_named(setting: Setting, said: str) -> bool:
    if isinstance(setting.item, Mapping):
        row, column = setting.item.get("row"), quoted(str(setting.item.get("column"))).casefold()
        return bool(re.search(rf"\brow {re.escape(str(row))}\b", said)) and (column in said or '"' not in said)
    return quoted(shown(setting.item)).casefold() in said


def _unsuitable_options(reading: Reading, settings: list[Setting]) -> list[Setting]:
    """An option such as a trend is refused for what the study is like, so each is tried without."""
    found = []
    for setting in (setting for setting in settings if setting.key in SETTINGS_KEYS):
        try:
            study = setting.removed(reading.project).read()
        except InputError:
            break
        try:
            checked_options(study, {})
        except InputError as error:
            if str(error) == reading.problem:
                continue
        found.append(setting)
    return found
