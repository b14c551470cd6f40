"""Work in progress, kept on this computer as project files.

Two browser tabs can have one file open, each with a store of its own. The zip comment of a kept file therefore holds
a revision, which changes at every edit. A tab that finds a revision other than the one it last saw must not write.
"""

from __future__ import annotations

import io
import json
import os
import re
import secrets
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from platformdirs import user_data_path

from macrochem.errors import InputError
from macrochem.files import user_path, write_bytes, write_text
from macrochem.study.project import SUFFIX, Project
from macrochem.study.project_file import MAX_PROJECT_BYTES, open_project, project_bytes
from macrochem.study.tables.source import Upload, load

MOST_KEPT = 30
LONGEST_NAME = 200
START_PAGE = "start"  # Stands in place of a file's name where no work is open.
# The folder may be one of the user's own, so only files named like this are ever opened, listed or deleted.
_KEPT = re.compile(rf"([\w-]+)\.kept-[0-9a-f]{{8}}{re.escape(SUFFIX)}")


def file_stem(name: str) -> str:
    return re.sub(r"\W+", "-", name.partition(":")[0]).strip("-").lower()[:60] or "study"


@dataclass(frozen=True)
class Kept:
    file: str
    name: str  # The study's.
    changed: datetime


class Store:
    """Each piece of work has a file of its own, so starting another loses nothing.

    `visit` names a note of the file that was used last, from which a new page takes up the work.
    """

    def __init__(self, visit: str = "", folder: Path | None = None) -> None:
        usual = os.environ.get("MACROCHEM_WORK") or user_data_path("macrochem", appauthor=False) / "work"
        self.folder = (folder or user_path(usual)).absolute()
        self._note = self.folder / f".open-{visit}" if visit else None
        self._revisions: dict[str, str] = {}  # By file, the one that was last read or written here.

    def new_file(self, project: Project) -> str:
        return f"{file_stem(project.name)}.kept-{secrets.token_hex(4)}{SUFFIX}"

    def open(self, file: str) -> Project:
        if not _KEPT.fullmatch(file):
            raise InputError(f"{file} is not among the work that is kept.")
        content = load(self.folder / file, MAX_PROJECT_BYTES)
        project = open_project(Upload(file, content))
        self._revisions[file] = _comment(io.BytesIO(content)).get("revision", "")
        return project

    def was_edited_elsewhere(self, file: str) -> bool:
        known = self._revisions.get(file, "")
        return _comment(self.folder / file).get("revision", known) != known

    def keep(self, project: Project, file: str, *, edited: bool = True) -> None:
        """A project that is not `edited` differs from the file at most in what is on show."""
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder} could not be made: {error.strerror or error}.") from error
        if not project.is_blank:
            revision = secrets.token_hex(8) if edited else self._revisions.get(file, "")
            name = "Chemistry, with no data yet" if project.is_empty else project.name[:LONGEST_NAME]
            comment = json.dumps({"name": name, "revision": revision})
            write_bytes(self.folder / file, project_bytes(project, packed=False, comment=comment))
            self._revisions[file] = revision
            self._delete(self.files()[MOST_KEPT:])
        if self._note is not None:
            write_text(self._note, START_PAGE if project.is_blank else file)

    def last_used(self) -> str:
        """The file that this visit used last, or START_PAGE. It is empty if the visit is new."""
        with suppress(OSError, ValueError):
            return self._note.read_text(encoding="utf-8") if self._note else ""
        return ""

    def end_visit(self) -> None:
        self._delete([self._note.name] if self._note else [])

    def files(self) -> list[str]:
        """The newest first."""
        return list(self._times())

    def kept(self) -> list[Kept]:
        """The newest first. A file with no comment is named after itself."""
        return [
            Kept(file, _comment(self.folder / file).get("name", file.partition(".")[0]), time)
            for file, time in self._times().items()
        ]

    def clear(self) -> None:
        self._delete(self.files())
        self.end_visit()

    def _times(self) -> dict[str, datetime]:
        times = {}
        for path in self.folder.glob(f"*{SUFFIX}"):
            with suppress(OSError):
                if _KEPT.fullmatch(path.name):
                    times[path.name] = datetime.fromtimestamp(path.stat().st_mtime)
        return dict(sorted(times.items(), key=lambda entry: entry[1], reverse=True))

    def _delete(self, files: list[str]) -> None:
        for file in files:
            with suppress(OSError):
                (self.folder / file).unlink()


def _comment(source: Path | io.BytesIO) -> dict[str, str]:
    """Empty for a file that is missing, damaged or has none."""
    with suppress(OSError, ValueError, AttributeError, zipfile.BadZipFile), zipfile.ZipFile(source) as archive:
        return {key: str(value) for key, value in json.loads(archive.comment).items()}
    return {}
