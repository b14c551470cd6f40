"""A project as one zip file.

It is read in memory and never unpacked, so no name in it can reach the disk, and it holds only tables, TOML and JSON.
Unpacked by hand, it is a folder with an ordinary study file.
"""

from __future__ import annotations

import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

from macrochem.errors import InputError
from macrochem.study.keys.declared import gather
from macrochem.study.limits import MAX_FILES, check_limit
from macrochem.study.project import DataFile, Project, data_entries, is_project_file
from macrochem.study.study import Study
from macrochem.study.tables.source import Upload, file_name, load

FORMAT = 1
MAX_PROJECT_BYTES = 500_000_000
# A file must not be able to pass a function anything else, such as where to run.
QUESTION_KEYWORDS = {
    "compare": ("hypotheses", "leave_out"),
    "contrast": ("quantity", "by", "reference"),
    "plan": ("precision", "power", "weight_change", "replicates", "costs", "simulations"),
}
_CONTENTS, _KEYS, _STUDY, _FIT = "project.json", "study.toml", "study.json", "results/fit.nc"
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, LookupError, TypeError, ValueError, AttributeError)


def project_bytes(
    project: Project, results: Mapping[str, bytes] | None = None, *, packed: bool = True, comment: str = ""
) -> bytes:
    """`results` are further files for people to read. The same project always gives the same bytes."""
    paths = _paths(project)
    contents = {
        "format": FORMAT,
        "files": {path: file.name for file, path in zip(project.files, paths, strict=True)},
        "questions": dict(project.questions),
        "view": {**project.view, **({"draft": project.draft} if project.draft else {})},
        "system_is_guessed": project.system_is_guessed,
    }
    members = {
        _CONTENTS: json.dumps(contents, indent=1).encode(),
        _KEYS: project.study_file(paths).encode(),
        **{path: file.upload.content for file, path in zip(project.files, paths, strict=True)},
        **({_STUDY: json.dumps(project.study.to_dict()).encode()} if project.study else {}),
        **({_FIT: project.fit} if project.fit else {}),
        **{f"results/{name}": content for name, content in (results or {}).items()},
    }
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.comment = comment.encode()
        for path, content in members.items():
            member = zipfile.ZipInfo(path)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED if packed else zipfile.ZIP_STORED)
    return out.getvalue()


def gather_project(source: Any, **keywords: Any) -> Project:
    """From a project file, a study file or tables, with keywords that override their keys. No table is parsed."""
    if is_project_file(source):
        return open_project(source).overridden(keywords)
    return Project.gathered(source, **keywords)


def open_project(source: str | os.PathLike[str] | Upload) -> Project:
    name, content = file_name(source), load(source, MAX_PROJECT_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _read(archive, name)
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError) as error:
        raise InputError(f"{name} is not a project file, or is damaged. Give a file that the app saved.") from error


def _read(archive: zipfile.ZipFile, name: str) -> Project:
    def member(path: str) -> bytes:
        info = archive.getinfo(path)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile(path)
        # Asking for the stated size keeps a member that understates it from filling the memory.
        with archive.open(info) as file:
            return file.read(info.file_size)

    remedy = "Keep only the tables that the study needs."
    check_limit(name, sum(info.file_size for info in archive.infolist()), MAX_PROJECT_BYTES, "bytes unpacked", remedy)
    contents, present = json.loads(member(_CONTENTS)), set(archive.namelist())
    if contents["format"] > FORMAT:
        raise InputError(
            f"{name} has format {contents['format']}, and this macrochem reads up to {FORMAT}. Upgrade macrochem."
        )
    study_file = Upload(_KEYS, member(_KEYS))
    keys, entries = gather(study_file, {"data": ()}), data_entries(study_file)
    check_limit(name, len(entries), MAX_FILES, "tables", remedy)
    # A path is only ever looked up in the archive, and each only once.
    names, files = dict(contents["files"]), []
    for entry in entries:
        path = entry.pop("file")
        files.append(DataFile(Upload(str(names.pop(path)), member(path)), entry))
    # An empty project has no name, though its study file would lend it one.
    unwanted = ("data",) if files or _STUDY in present else ("data", "name")
    view = {key: value for key, value in contents["view"].items() if isinstance(value, str | bool)}
    draft = str(view.pop("draft", ""))
    return Project(
        files=tuple(files),
        keys={key: value for key, value in keys.items() if key not in unwanted},
        study=Study.from_dict(json.loads(member(_STUDY))) if _STUDY in present else None,
        questions=_questions(contents["questions"]),
        view=view,
        draft=draft,
        fit=member(_FIT) if _FIT in present else None,
        system_is_guessed=bool(contents["system_is_guessed"]),
    )


def _questions(stored: Mapping[str, Any]) -> dict[str, list[dict[str, Any]]]:
    return {
        kind: [{key: value for key, value in call.items() if key in allowed} for call in stored[kind]]
        for kind, allowed in QUESTION_KEYWORDS.items()
        if kind in stored
    }


def _paths(project: Project) -> list[str]:
    """Names that are safe for any program to unpack, on any system."""
    paths: dict[str, str] = {}
    for number, file in enumerate(project.files, 1):
        name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", file.name).strip(". ") or "table"
        path = f"data/{number}/{name}" if f"data/{name}".casefold() in paths else f"data/{name}"
        paths[path.casefold()] = path
    return list(paths.values())
