"""A project: the user's tables, untouched, with every choice made about them."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath, PureWindowsPath
from typing import Any

import tomli_w

from macrochem.chemistry.system import SYSTEM_KEYS, GrowthSystem
from macrochem.errors import InputError
from macrochem.study.assemble import study_from
from macrochem.study.keys.declared import gather, system_from
from macrochem.study.keys.known_factors import known_factors
from macrochem.study.keys.settings import SETTINGS_KEYS
from macrochem.study.limits import MAX_FILE_BYTES, MAX_FILES, check_limit
from macrochem.study.study import Study
from macrochem.study.tables.source import Upload, file_name, load
from macrochem.study.tables.table import Table
from macrochem.study.tables.text import decode

SUFFIX = ".macrochem"
# In a study file, `name` is the study's.
CHEMISTRY_KEYS = ("system", *(key for key in SYSTEM_KEYS if key != "name"))
# A file's own entries of these add to those for all files.
_LAYERED = ("columns", "units", "where", "exclude", "split")


@dataclass(frozen=True)
class DataFile:
    """A table's file, with the keys that hold for it alone."""

    upload: Upload
    keys: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def loaded(cls, entry: Any) -> DataFile:
        """From an entry of the key `data`."""
        keys = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
        source = keys.pop("file", None)
        if not isinstance(source, str | os.PathLike | Upload):
            raise InputError('data: each table must be a file. Write, for example, data = "vials.csv".')
        return cls(Upload(file_name(source), load(source, MAX_FILE_BYTES)), keys)

    @property
    def name(self) -> str:
        return self.upload.name

    def entry(self, file: object) -> Any:
        """The entry of `data` that reads `file` in its place."""
        return {"file": file, **self.keys} if self.keys else file


@dataclass(frozen=True, eq=False)
class Project:
    """It need not be readable yet: work in progress is a project too."""

    files: tuple[DataFile, ...] = ()
    keys: Mapping[str, Any] = field(default_factory=dict)  # Those of a study file, but `data`.
    study: Study | None = None  # In place of `files`, for an example or a saved fit, whose tables are not at hand.
    # By function ("compare", "contrast", "plan"), the keywords of each call that the user asked for.
    questions: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    view: Mapping[str, str | bool] = field(default_factory=dict)  # What the app shows. None of it changes a number.
    fit: bytes | None = field(default=None, repr=False)  # The saved fit of exactly these files and keys.
    system_is_guessed: bool = False  # From the names of the columns, and not yet confirmed.
    draft: str = ""  # What the app's Chemistry tab holds while it does not balance. `keys` have the last that did.

    def __post_init__(self) -> None:
        # Under its other name, a known weight stays when the pooling of cell weight is changed.
        if known_factors(self.keys).get("cell_weight") == "cell_weight":
            keys = dict(self.keys)
            keys["known_cell_weight"] = keys.pop("cell_weight")
            object.__setattr__(self, "keys", keys)

    @classmethod
    def of(cls, study: Study) -> Project:
        return cls(keys=dict(study.settings), study=study)

    @classmethod
    def gathered(cls, source: Any, **keywords: Any) -> Project:
        """From a study file or tables, with keywords that override their keys. No table is parsed."""
        keys = gather(source, keywords)
        data = keys.pop("data")
        tables = data if isinstance(data, list | tuple) else [data]
        check_limit("data", len(tables), MAX_FILES, "files", "Put them together in fewer tables.")
        return cls(tuple(map(DataFile.loaded, tables)), keys)

    @classmethod
    def described(cls, study_file: Upload, tables: Sequence[Upload]) -> tuple[Project, list[str]]:
        """From a study file and tables in memory, matched by name. Also gives the names that no table has."""
        keys = {key: value for key, value in gather(study_file, {"data": ()}).items() if key != "data"}
        by_name, files, missing = {table.name: table for table in tables}, [], []
        for entry in data_entries(study_file):
            name = PureWindowsPath(str(entry.pop("file", ""))).name
            if name in by_name:
                files.append(DataFile(by_name[name], entry))
            else:
                missing.append(DataFile(Upload(name, b""), entry))
        others = [table for table in tables if all(table.name != file.name for file in files)]
        if len(others) == len(missing) == 1:
            return cls((*files, replace(missing[0], upload=others[0])), keys), []
        return cls((*files, *map(DataFile, others)), keys), [file.name for file in missing]

    @property
    def is_empty(self) -> bool:
        return not self.files and self.study is None

    @property
    def is_blank(self) -> bool:
        """Whether there is nothing to keep: no data, and no chemistry that waits for them."""
        return self.is_empty and not self.keys and not self.draft

    @property
    def name(self) -> str:
        usual = self.study.name if self.study else PurePath(self.files[0].name).stem if self.files else "study"
        return str(self.keys.get("name") or usual)

    @property
    def sources(self) -> list[Any]:
        """The tables, as `read_study` takes them."""
        return [file.entry(file.upload) for file in self.files]

    @property
    def settings(self) -> dict[str, Any]:
        """The keys that are options of a fit."""
        return {key: value for key, value in self.keys.items() if key in SETTINGS_KEYS}

    def listed(self, key: str) -> list[Any]:
        """The value of a key that takes one item or a list."""
        return _as_list(self.keys.get(key, []))

    def column_entry(self, position: int, key: str, header: str) -> str | None:
        """What `columns` or `units` says of a header of one file."""
        file = self.files[position]
        tables = [table for keys in (self.keys, file.keys) if isinstance(table := keys.get(key), Mapping)]
        found = [
            (":" in name, i, table[name]) for i, table in enumerate(tables) for name in _names(table, file, header)
        ]
        return str(max(found, key=lambda entry: entry[:2])[2]) if found else None

    def system(self) -> GrowthSystem:
        chemistry = {key: value for key, value in self.keys.items() if key in CHEMISTRY_KEYS}
        return system_from({"system": self.study and self.study.system, **chemistry})

    def changed(self, keys: Mapping[str, Any]) -> Project:
        """With these keys replaced. None removes one."""
        kept = {key: value for key, value in {**self.keys, **keys}.items() if value is not None}
        if kept == self.keys:
            return self
        return replace(self, keys=kept, fit=self.fit if keys.keys() <= {"yield_unit"} else None)

    def with_options(self, options: Mapping[str, Any], study: Study) -> Project:
        """With options of a fit replaced. The priors of `study`, as read, include those that known factors gave."""
        keys, prior = dict(options), dict(options.get("prior") or {})
        for key, name in (("known_cell_weight", "cell_weight"), ("od_factor", "od_factor")):
            if "prior" in options and key in self.keys:
                given = {k: v for k, v in study.settings.get("prior", {}).items() if k.partition(".")[0] == name}
                if given.items() <= prior.items():
                    keys["prior"] = (prior := {k: v for k, v in prior.items() if k not in given}) or None
                else:
                    keys[key] = None
        return self.changed(keys)

    def with_chemistry(self, keys: Mapping[str, Any]) -> Project:
        """With these keys for the whole of the chemistry, as the user's own choice."""
        if self.study is not None and "substrate" in keys:
            keys = {"system": dict(keys)}  # On its own, the key would only amend the reactions that the study has.
        changed = self.changed({**dict.fromkeys(CHEMISTRY_KEYS), **keys})
        return replace(changed, system_is_guessed=False, draft="") if self.system_is_guessed or self.draft else changed

    def with_file_key(self, position: int, key: str, value: Any) -> Project:
        """With a key of one file replaced. A single value that served all files goes on serving the others."""
        shared = {key: self.keys[key]} if key in self.keys and key not in _LAYERED else {}
        files = [replace(file, keys={**shared, **file.keys}) for file in self.files]
        own = {name: given for name, given in {**files[position].keys, key: value}.items() if given is not None}
        files[position] = replace(files[position], keys=own)
        return replace(self.changed(dict.fromkeys(shared)), files=tuple(files), fit=None)

    def with_column_entry(self, position: int, key: str, header: str, entry: str | None) -> Project:
        """With `columns` or `units` saying this of one file's header, in place of whatever said otherwise."""
        file = self.files[position]
        shared, own = (
            dict(table) if isinstance(table := keys.get(key), Mapping) else {} for keys in (self.keys, file.keys)
        )
        for table in (shared, own):
            for name in _names(table, file, header):
                if table is own or ":" in name or len(self.files) == 1:
                    del table[name]
        own |= {} if entry is None else {header: entry}
        return self.changed({key: shared or None}).with_file_key(position, key, own or None)

    def renamed(self, old: str, new: str) -> Project:
        """With the keys that name the file `old` naming `new`."""
        keys: dict[str, Any] = {
            key: {re.sub(f"^{re.escape(old)}(?=:)", lambda _: new, name): entry for name, entry in table.items()}
            for key in ("columns", "units")
            if isinstance(table := self.keys.get(key), Mapping)
        }
        keys["corrections"] = [
            {**entry, "file": new} if isinstance(entry, Mapping) and entry.get("file") == old else entry
            for entry in self.listed("corrections")
        ] or None
        return self.changed(keys)

    def merged(self, keys: Mapping[str, Any]) -> Project:
        """With these keys added, as by a remedy: what was left out or set before stays so."""
        added = dict(keys)
        for key, value in keys.items():
            old = self.keys.get(key)
            if key == "leave_out" and old:
                added[key] = list(dict.fromkeys([*_as_list(old), *_as_list(value)]))
            elif isinstance(old, Mapping) and isinstance(value, Mapping) and key not in CHEMISTRY_KEYS:
                added[key] = {**old, **value}
        return self.changed(added)

    def overridden(self, keywords: Mapping[str, Any]) -> Project:
        """With keywords that override its keys as they would a study file's."""
        if all(value is None for value in keywords.values()):
            return self
        if keywords.get("data") is not None:
            raise InputError("data: a project holds its own tables. Open it in the app to change them.")
        keys = gather(Upload("study.toml", self.study_file().encode()), {**keywords, "data": ()})
        del keys["data"]
        is_guessed = self.system_is_guessed and all(keywords.get(key) is None for key in CHEMISTRY_KEYS)
        return replace(self, keys=keys, fit=None, system_is_guessed=is_guessed)

    def study_file(self, paths: Sequence[str] = ()) -> str:
        """The keys as TOML, with `paths` as its data."""
        keys = {key: value.to_dict() if isinstance(value, GrowthSystem) else value for key, value in self.keys.items()}
        data = [file.entry(path) for file, path in zip(self.files, paths, strict=False)]
        name = {} if self.is_empty else {"name": self.name}
        return tomli_w.dumps({**({"data": data} if data else {}), **keys, **name})

    def read(self, **keywords: Any) -> Study:
        """The study. The keywords are those of `read_study`."""
        project = self.overridden(keywords)
        if project.files:
            study = study_from(project.sources, project.keys)
            return replace(study, system_is_guessed=True) if project.system_is_guessed else study
        if project.study is None:
            raise InputError("The project has no data yet. Open it in the app, and add a table.")
        return project._amended(project.study)

    def _amended(self, study: Study) -> Study:
        for key in self.keys.keys() - {*CHEMISTRY_KEYS, *SETTINGS_KEYS, "name", "leave_out", "yield_unit", "format"}:
            raise InputError(f"{key}: this study was read before, and its tables are not at hand. Leave it out.")
        if (system := self.system()) != study.system:
            study = study.with_system(system)
        if self.keys.get("leave_out"):
            study = study.without(self.listed("leave_out"))
        unit = self.keys.get("yield_unit", study.yield_unit)
        if (self.name, self.settings, unit) != (study.name, study.settings, study.yield_unit):
            study = replace(study, name=self.name, settings=self.settings, yield_unit=unit)
        return study


def is_project_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike | Upload) and file_name(source).lower().endswith(SUFFIX)


def data_entries(study_file: Upload) -> list[dict[str, Any]]:
    """The key `data` of a study file that is known to be valid, each entry as a table."""
    text = re.sub(r"\r\n?", "\n", decode(study_file.content, study_file.name, None)[0]).replace("\xa0", " ")
    entries = _as_list(tomllib.loads(text).get("data", []))
    return [entry if isinstance(entry, dict) else {"file": entry} for entry in entries]


def _names(table: Mapping[str, Any], file: DataFile, header: str) -> list[str]:
    """The entries of `columns` or `units` that mean this header of this file."""
    return [name for name in table if Table("", {header: []}, [], file=file.name).matches(name)]


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
