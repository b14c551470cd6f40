"""What the files that a user hands over do to a project."""

from __future__ import annotations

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
from macrochem.ui.data.reading import likeliest_system
from macrochem.ui.data.stale import without_stale

TYPED = "typed table.txt"
_NETCDF = b"\x89HDF"


@dataclass(frozen=True)
class Opened:
    project: Project
    is_other_work: bool = False
    notice: str = ""
    added: bool = False  # Whether one table now stands beside earlier ones, which it may be meant to replace.


def is_on_disk(project: Project) -> bool:
    """Whether the user has its tables as files, which a script or a study file can name."""
    return bool(project.files) and all(file.name != TYPED for file in project.files)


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
        notice = f"{study_files[0].name} also names {', '.join(missing)}, which you did not choose." if missing else ""
        return Opened(with_guess(described), bool(tables), notice)
    if not project.files:
        # The chemistry may have been chosen first. An example's is not this table's.
        keys = {} if project.study else project.keys
        return Opened(with_guess(Project(tuple(map(DataFile, tables)), keys)), True)

    by_name = {table.name: table for table in tables}
    files = [replace(file, upload=by_name.get(file.name, file.upload)) for file in project.files]
    new = [DataFile(table) for name, table in by_name.items() if all(name != file.name for file in files)]
    opened = _settled(replace(project, files=(*files, *new), fit=None), bool(len(new) < len(by_name)))
    if not new:
        return opened
    notice = f"{', '.join(file.name for file in new)}: added to the study's other files. {opened.notice}"
    return replace(opened, notice=notice.strip(), added=len(new) == 1 == len(tables))


def replace_file(project: Project, position: int, upload: Upload) -> Opened:
    old = project.files[position]
    files = (*project.files[:position], replace(old, upload=upload), *project.files[position + 1 :])
    return _settled(replace(project.renamed(old.name, upload.name), files=files, fit=None), True)


def in_place_of_others(project: Project) -> Opened:
    """The last file alone, read as the first was."""
    return replace_file(replace(project, files=project.files[:1]), 0, project.files[-1].upload)


def remove_file(project: Project, position: int) -> Opened:
    files = (*project.files[:position], *project.files[position + 1 :])
    return _settled(replace(project, files=files, fit=None), False) if files else Opened(Project(), True)


def with_guess(project: Project) -> Project:
    """Until the user has chosen the chemistry, it follows the names of the columns."""
    if not project.files or (has_system(project.keys) and not project.system_is_guessed):
        return project
    return replace(project.changed({"system": likeliest_system(project)}), system_is_guessed=True)


def _settled(project: Project, replaced: bool) -> Opened:
    kept, gone = without_stale(with_guess(project))
    notice = "The new file is in use, with all your settings." if replaced else ""
    if gone:
        notice = f"These settings no longer apply, and were removed: {'; '.join(map(str, gone))}. The others are kept."
    return Opened(kept, notice=notice)


def _is_fit(upload: Upload) -> bool:
    return upload.name.lower().endswith(".nc") or upload.content.startswith(_NETCDF)
