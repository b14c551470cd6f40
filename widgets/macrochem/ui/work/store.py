"""Work in progress, kept on this computer as project files."""

from __future__ import annotations

import os
import re
import secrets
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from platformdirs import user_data_path

from macrochem.errors import InputError
from macrochem.files import atomic_path, user_path, write_text
from macrochem.study.project import SUFFIX, Project
from macrochem.study.project_file import project_bytes

MOST_KEPT = 30
# The folder may be one of the user's own, so only files named like this are ever listed or deleted.
_KEPT = re.compile(rf"(.+)\.kept-[0-9a-f]{{8}}{re.escape(SUFFIX)}")


def file_stem(name: str) -> str:
    return re.sub(r"\W+", "-", name.partition(":")[0]).strip("-").lower()[:60] or "study"


class Store:
    """Each piece of work has a file of its own, so starting another loses nothing.

    `visit` names a note of the file that is open, from which a reloaded page takes up the work.
    """

    def __init__(self, visit: str = "", folder: Path | None = None) -> None:
        usual = os.environ.get("MACROCHEM_WORK") or user_data_path("macrochem", appauthor=False) / "work"
        self.folder = (folder or user_path(usual)).absolute()
        self._note = self.folder / f".open-{visit}" if visit else None

    def new_file(self, project: Project) -> str:
        return f"{file_stem(project.name)}.kept-{secrets.token_hex(4)}{SUFFIX}"

    def keep(self, project: Project, file: str) -> None:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder} could not be made: {error.strerror or error}.") from error
        if not project.is_empty:
            with atomic_path(self.folder / file) as scratch:
                scratch.write_bytes(project_bytes(project, packed=False))
            self._delete([name for name, _, _ in self.kept()[MOST_KEPT:]])
        if self._note is not None:
            write_text(self._note, "" if project.is_empty else file)

    def open_file(self) -> str | None:
        """The file that this visit had open; "" if it was on the start page, and None if it is new."""
        with suppress(OSError, ValueError):
            file = self._note.read_text(encoding="utf-8") if self._note else None
            return file if not file or _KEPT.fullmatch(file) else None
        return None

    def end_visit(self) -> None:
        self._delete([self._note.name] if self._note else [])

    def kept(self) -> list[tuple[str, str, datetime]]:
        """Each file, with its study's name and its last change, the newest first."""
        found = []
        for path in self.folder.glob(f"*{SUFFIX}"):
            with suppress(OSError):
                if named := _KEPT.fullmatch(path.name):
                    found.append((path.name, named[1], datetime.fromtimestamp(path.stat().st_mtime)))
        return sorted(found, key=lambda entry: entry[2], reverse=True)

    def clear(self) -> None:
        self._delete([name for name, _, _ in self.kept()])
        self.end_visit()

    def _delete(self, files: list[str]) -> None:
        for file in files:
            with suppress(OSError):
                (self.folder / file).unlink()
