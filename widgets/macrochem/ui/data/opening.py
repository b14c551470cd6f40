"""What the files that a user hands over do to a project."""

from __future__ import annotations

import itertools
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from macrochem.errors import InputError
from macrochem.model.results.fit import Fit
from macrochem.model.results.storage import load_fit
from macrochem.study.keys.declared import has_system, is_study_file
from macrochem.study.limits import MAX_FILES, check_limit
from macrochem.study.project import DataFile, Project, is_project_file
from macrochem.study.project_file import open_project
from macrochem.study.read import Upload
from macrochem.ui.data.following import followed
from macrochem.ui.data.guess import with_guess
from macrochem.ui.data.stale import Setting, without_stale

_TYPED = re.compile(r"typed table( \d+)?\.txt")
_NETCDF = b"\x89HDF"


@dataclass(frozen=True)
class Opened:
    project: Project
    is_other_work: bool = False
    notice: str = ""
    added: bool = False  # Whether one table now stands beside earlier ones, which it may be meant to replace.


def is_on_disk(project: Project) -> bool:
    """Whether the user has its tables as files, which a script or a study file can name."""
    return bool(project.files) and not any(map(is_typed, project.files))


def is_typed(file: DataFile) -> bool:
    return bool(_TYPED.fullmatch(file.name))


def typed_table(project: Project, text: str) -> Upload:
    """Pasted cells as a file. They take the name of an earlier paste that has most of their rows, and so replace it."""
    rows = set(text.strip().splitlines()[1:])
    if not rows:
        raise InputError("That is not a table yet. Give a line of headers, and then a line for each culture.")
    for file in filter(is_typed, project.files):
        if 2 * len(rows & set(file.upload.content.decode(errors="replace").splitlines())) >= len(rows):
            return Upload(file.name, text.encode())
    names = (f"typed table{f' {number}' if number > 1 else ''}.txt" for number in itertools.count(1))
    return Upload(next(name for name in names if all(name != file.name for file in project.files)), text.encode())


def fit_bytes(fit: Fit) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder) / "fit.nc")
        return path.read_bytes()


def saved_fit(upload: Upload) -> Fit:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "fit.nc").write_bytes(upload.content)
        try:
            return load_fit(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), upload.name)) from None


def project_of(fit: Fit, content: bytes | None = None) -> Project:
    return Project(keys=fit.options.settings(), study=fit.study, fit=content or fit_bytes(fit))


def open_uploads(project: Project, uploads: Sequence[Upload]) -> Opened:
    """A project file or a saved fit is other work. A table joins the others, or replaces the one of its name."""
    if saved := [upload for upload in uploads if is_project_file(upload) or _is_fit(upload)]:
        first = saved[0]
        if len(uploads) > 1:
            raise InputError(f"{first.name} is a whole study. Open it on its own.")
        return Opened(project_of(saved_fit(first), first.content) if _is_fit(first) else open_project(first), True)
    tables = [upload for upload in uploads if not is_study_file(upload)]
    study_files = [upload for upload in uploads if is_study_file(upload)]
    if len(study_files) > 1 or not (tables or project.files):
        raise InputError("Choose the table of measurements, together with at most one study file (.toml).")
    check_limit("The study", len(tables) + len(project.files), MAX_FILES, "files", "Put them in fewer tables.")
    if study_files:
        described, missing = Project.described(study_files[0], tables or [file.upload for file in project.files])
        name = study_files[0].name
        notices = [f"The settings of {name} have taken the place of yours. Undo brings those back."] * (not tables)
        notices += [f"{name} also names {', '.join(missing)}, which you did not choose."] * bool(missing)
        return Opened(with_guess(described), bool(tables), " ".join(notices))
    if not project.files:
        # The chemistry may have been chosen first. An example's is not this table's.
        start = Project() if project.study else project
        return Opened(with_guess(replace(start, files=tuple(map(DataFile, tables)), view={})), start.is_blank)

    by_name = {table.name: table for table in tables}
    files = [replace(file, upload=by_name.get(file.name, file.upload)) for file in project.files]
    new = [DataFile(table) for name, table in by_name.items() if all(name != file.name for file in files)]
    opened = _settled(project, replace(project, files=(*files, *new)), len(new) < len(by_name))
    if not new:
        return opened
    notice = f"{', '.join(file.name for file in new)}: added to the study's other files. {opened.notice}"
    return replace(opened, notice=notice.strip(), added=len(new) == 1 == len(tables))


def replace_file(project: Project, position: int, upload: Upload) -> Opened:
    old = project.files[position]
    files = (*project.files[:position], replace(old, upload=upload), *project.files[position + 1 :])
    return _settled(project, replace(project.renamed(old.name, upload.name), files=files), True)


def in_place_of_others(project: Project) -> Opened:
    """The last file alone, read as the first was."""
    return replace_file(replace(project, files=project.files[:1]), 0, project.files[-1].upload)


def remove_file(project: Project, position: int) -> Opened:
    files = (*project.files[:position], *project.files[position + 1 :])
    return _settled(project, replace(project, files=files), False) if files else Opened(Project(), True)


def edited(old: Project, new: Project) -> Opened:
    """After a change of a setting, which may have renumbered the cultures or given the columns a meaning."""
    kept, moved, gone = followed(old, new if has_system(new.keys) else with_guess(new))
    return Opened(kept, notice=" ".join([*moved, *_removals(gone)]))


def _settled(old: Project, new: Project, replaced: bool) -> Opened:
    """After a change of the files."""
    kept, moved, lost = followed(old, with_guess(replace(new, fit=None)))
    kept, stale = without_stale(kept)
    outcome = _removals([*lost, *stale]) or ["The new table is in use, with all your settings."] * replaced
    return Opened(kept, notice=" ".join([*outcome, *moved]))


def _removals(gone: Sequence[Setting]) -> list[str]:
    named = "; ".join(map(str, gone))
    return [f"These settings no longer apply, and were removed: {named}. The others are kept."] if gone else []


def _is_fit(upload: Upload) -> bool:
    return upload.name.lower().endswith(".nc") or upload.content.startswith(_NETCDF)
