"""Users' paths, and writing files so that an existing one is never left half-written."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from macrochem.errors import InputError


def user_path(path: str | os.PathLike[str]) -> Path:
    """`~` is the home folder. Windows' shells leave it as typed, as does Python."""
    # Path.expanduser would raise on a name such as "~draft.csv".
    return Path(os.path.expanduser(path))  # noqa: PTH111


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a hopeless destination before any long work is done for it."""
    target = user_path(path)
    try:
        if target.is_dir():
            raise InputError(f"{target} is a folder. Give the name of a file to write.")
        if not target.parent.is_dir():
            raise InputError(
                f"{target}: the folder {target.parent} does not exist. Create it, or choose another place."
            )
        # Only trying tells: os.access knows neither Windows' locks nor its folders' permissions.
        if target.is_file():
            target.open("r+b").close()
        probe = _scratch(target.resolve())
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(target, error) from error
    return target


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces it only if the block succeeds."""
    target = check_writable(path).resolve()
    scratch = _scratch(target)
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise _unwritable(user_path(path), error) from error
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def atomic_folder(target: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files appear in `target`, a new or empty folder, only if the block succeeds."""
    # An existing folder is filled rather than replaced, since it may be someone's working directory.
    existed = target.is_dir()
    scratch = _scratch(target / "inside" if existed else target)
    try:
        scratch.mkdir()
        yield scratch
        if existed:
            for made in list(scratch.iterdir()):
                made.replace(target / made.name)
        else:
            scratch.replace(target)
    except OSError as error:
        raise _unwritable(target, error) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def is_scratch(path: Path) -> bool:
    return re.fullmatch(r"\.[0-9a-f]{16}\.part", path.name) is not None


def write_bytes(path: str | os.PathLike[str], content: bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """UTF-8. Excel takes a CSV file for that only if it starts with a byte-order mark."""
    marked = Path(path).suffix.lower() == ".csv" and not text.startswith("\ufeff")
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8-sig" if marked else "utf-8")


def _scratch(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(8)}.part")


def _unwritable(target: Path, error: OSError) -> InputError:
    locked = isinstance(error, PermissionError) and os.path.exists(target)  # noqa: PTH110
    advice = "Close it if it is open in Excel or Word, or choose another name" if locked else "Choose another place"
    return InputError(f"{target} cannot be written: {error.strerror or error}. {advice}.")
