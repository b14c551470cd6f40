"""Vega as one JavaScript module, so that charts need no network."""

import hashlib
import os
import threading
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from macrochem.errors import InputError
from macrochem.files import atomic_path

_EXPORTS = "export { vegaEmbed };"
_lock = threading.Lock()


def vega_module() -> bytes:
    """Bundling takes seconds, so the result is kept in this process and on disk."""
    with _lock:
        return _through_disk()


@cache
def _through_disk() -> bytes:
    folder = Path(os.environ.get("MACROCHEM_CACHE") or user_cache_path("macrochem"))
    path = folder / f"vega-{version('vl-convert-python')}"
    with suppress(OSError):
        seal, _, code = path.read_bytes().partition(b"\n")
        if seal == _seal(code):
            return code

    import vl_convert

    code = vl_convert.javascript_bundle(_EXPORTS).encode()
    # A read-only or full disk costs time, not the charts.
    with suppress(OSError, InputError):
        folder.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as scratch:
            scratch.write_bytes(_seal(code) + b"\n" + code)
    return code


def _seal(code: bytes) -> bytes:
    return hashlib.sha256(_EXPORTS.encode() + code).hexdigest().encode()
