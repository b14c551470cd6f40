"""Copy the workshop's notebooks to where they can be worked on."""

import os
from pathlib import Path

from macrochem.errors import InputError

_PACKAGE = Path(__file__).parent


def copy_workshop(folder: str | os.PathLike[str]) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks and the instructor's page into `folder`. Return the files written, and those left alone."""
    target = Path(folder).expanduser()
    written: list[Path] = []
    skipped: list[Path] = []
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file. Give a folder, which need not exist yet.")
    try:
        target.mkdir(parents=True, exist_ok=True)
        for name, source in _material().items():
            (written if _write_new(target / name, source.read_bytes()) else skipped).append(target / name)
    except OSError as error:
        raise InputError(f"{target} could not be written: {error.strerror or error}. Choose another folder.") from error
    return written, skipped


def _material() -> dict[str, Path]:
    # A wheel carries the notebooks inside the package; a checkout has them at its root.
    packaged, checkout = _PACKAGE / "notebooks", _PACKAGE.parents[1]
    source = packaged if packaged.is_dir() else checkout / "notebooks"
    files = {path.name: path for path in sorted(source.glob("[!.]*")) if path.is_file()}
    if not files:
        raise InputError("This installation of macrochem has no notebooks. Install it again.")
    return files if source == packaged else {**files, "INSTRUCTOR.md": checkout / "docs" / "workshop.md"}


def _write_new(path: Path, content: bytes) -> bool:
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except BaseException:
        # Half a notebook would be taken for the user's own work by the next copy, and kept.
        path.unlink(missing_ok=True)
        raise
    return True
