"""The one cache: the compiled density, kept in this process and on disk."""

from __future__ import annotations

import hashlib
import os
import platform
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock
from platformdirs import user_cache_path

Progress = Callable[[str], None]

_lock = threading.Lock()
_loaded: list[Compiled] = []


@dataclass(frozen=True)
class Compiled:
    density: Any
    copy: Any
    failure: str = ""  # Why there is no code.


class Unavailable(Exception):
    """The fast route cannot load or start."""


@contextmanager
def fast_route(*passing: type[BaseException]) -> Iterator[None]:
    """Any failure in here, but for the `passing` kinds, is one of the fast route. Rust's panics are no `Exception`."""
    try:
        yield
    except BaseException as error:
        if isinstance(error, (KeyboardInterrupt, SystemExit, Unavailable, *passing)):
            raise
        raise Unavailable(f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:150]}") from error


def quiet(message: str) -> None:
    """The default for `progress`."""


def compiled(progress: Progress = quiet) -> Compiled:
    """Load the density, compiling it if the disk cache is missing, out of date or damaged."""
    with _lock:
        if not _loaded:
            try:
                _loaded.append(_load(progress))
            except Unavailable as error:
                _loaded.append(Compiled(None, None, str(error)))
        return _loaded[0]


def _load(progress: Progress) -> Compiled:
    with fast_route():
        folder = cache_folder()
    try:
        return _through_disk(folder, progress)
    except OSError:
        # A read-only or full disk costs time, not the result.
        progress("Compiling the model; the cache folder cannot be written")
        with fast_route():
            return _compile(cache=False)


def cache_folder() -> Path:
    """The folder for this combination of versions, processor and source. The model's structure is only data."""
    import llvmlite.binding
    import numba
    import numpy

    here = Path(__file__).parent
    sources = [here / "fast" / name for name in ("kernel.py", "instructions.py")]
    # Numba files its cache under the source's path and time, so each installation needs a folder of its own.
    parts = [sys.version, platform.machine(), llvmlite.binding.get_host_cpu_name(), str(here)]
    parts += [numba.__version__, llvmlite.__version__, numpy.__version__, str(sources[0].stat().st_mtime)]
    key = hashlib.sha256("\n".join(parts).encode() + b"".join(path.read_bytes() for path in sources))
    return Path(os.environ.get("MACROCHEM_CACHE") or user_cache_path("macrochem")) / key.hexdigest()[:20]


def _through_disk(folder: Path, progress: Progress) -> Compiled:
    import numba

    folder.mkdir(parents=True, exist_ok=True)
    code, seal = folder / "code", folder / "sha256"
    with FileLock(folder / "lock"):
        # Numba would run damaged machine code, so the files are checked first.
        stored = b""
        with suppress(OSError):
            stored = seal.read_bytes()
        if stored != _digest(code):
            progress("Compiling the model; this happens once on each computer")
            shutil.rmtree(code, ignore_errors=True)
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(code)  # type: ignore[attr-defined, unused-ignore]
        try:
            with fast_route(OSError):
                result = _compile(cache=True)
        finally:
            numba.config.CACHE_DIR = previous  # type: ignore[attr-defined, unused-ignore]
        if stored != (digest := _digest(code)):
            seal.write_bytes(digest)
    return result


def _compile(cache: bool) -> Compiled:
    import numba

    from macrochem.model.sampling.fast import kernel

    return Compiled(
        numba.cfunc(kernel.DENSITY_SIGNATURE, cache=cache, error_model="numpy")(kernel.density),
        numba.cfunc(kernel.COPY_SIGNATURE, cache=cache)(kernel.copy),
    )


def _digest(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest().encode()
