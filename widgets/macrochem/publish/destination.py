"""Where a report may go, checked before anything slow is loaded or computed."""

from __future__ import annotations

import os
from pathlib import Path

from macrochem.errors import InputError
from macrochem.files import check_writable, is_scratch, user_path


def check_destination(out: str | os.PathLike[str], quarto: bool) -> Path:
    if quarto:
        return check_folder(out)
    target = check_writable(out)
    # A slip of the shell's completion must not replace the data with their report.
    if target.suffix.lower() not in (".html", ".htm", ".docx"):
        raise InputError(f"{target}: a report is a web page or a Word file. End its name with .html or .docx.")
    return target


def check_folder(path: str | os.PathLike[str]) -> Path:
    folder = user_path(path)
    try:
        if folder.is_symlink() or (folder.exists() and (not folder.is_dir() or _holds_work(folder))):
            raise InputError(f"{folder} already exists, and is never overwritten. Name a new folder for the project.")
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error.strerror or error}. Choose another place.") from error
    check_writable(folder / "index.qmd" if folder.exists() else folder)
    return folder


def _holds_work(folder: Path) -> bool:
    """What a killed run left behind is nobody's work."""
    return not all(map(is_scratch, folder.iterdir()))
