"""The drawing engine, vl-convert, guarded against the two things that make it end the whole process.

Its JavaScript engine aborts if it cannot reserve its address space, and its text layout aborts on a character that XML
forbids. Neither can be caught, so both are ruled out before it is called.
"""

from __future__ import annotations

import mmap
import re
import sys
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import vl_convert

from macrochem.charts.markup import printable
from macrochem.charts.spec import Spec
from macrochem.errors import InputError

# The engine reserves 64 GiB of addresses as it starts, though it uses little memory. The rest is for its threads.
RESERVED_GIB = 66
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Emoji and other symbols that JavaScript holds as two units, and the marks that join or colour them.
_PICTURES = re.compile("[\U00010000-\U0010ffff][\u200d\ufe0f]*")


class ChartError(InputError):
    """A chart cannot be drawn. The numbers behind it are unaffected."""


def draw_svg(spec: Spec, *, for_print: bool = False) -> str:
    """With `for_print`, emoji become their names: few fonts have them, and colour fonts cannot go into a PDF."""
    _check_address_space()
    spec = _with_text(spec, lambda text: _NOT_XML.sub(_escaped, text))
    if not for_print:
        # This fails where shortening a long label cuts an emoji in half, and names then serve here too.
        with suppress(ValueError, RuntimeError):
            return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    return _guarded(vl_convert.vegalite_to_svg, _with_text(spec, _spelt_out), allowed_base_urls=[])


def svg_to_pdf(svg: str) -> bytes:
    return _guarded(vl_convert.svg_to_pdf, svg)


def svg_to_png(svg: str, *, scale: float = 1.0, dpi: int = 72) -> bytes:
    return _guarded(vl_convert.svg_to_png, svg, scale=scale, ppi=dpi)


def _guarded[T](convert: Callable[..., T], source: object, **options: Any) -> T:
    try:
        return convert(source, **options)
    except (ValueError, RuntimeError) as error:
        cause = printable(" ".join(str(error).partition("Stack backtrace")[0].split())[:200])
        raise ChartError(f"This chart could not be drawn: {cause}") from None


@cache
def _check_address_space() -> None:
    """Only success is remembered: once the engine runs it holds the space, and a second trial would fail."""
    if sys.platform == "win32":
        return
    try:
        mmap.mmap(-1, RESERVED_GIB * 2**30, flags=mmap.MAP_PRIVATE, prot=0).close()
    except (OSError, OverflowError):
        raise ChartError(
            f"Charts cannot be drawn here. Drawing reserves {RESERVED_GIB} GB of address space, though it uses little "
            'memory, and this process is allowed less. Lift the limit with "ulimit -v unlimited", or save the fit and '
            "draw its charts on another computer."
        ) from None


def _with_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _with_text(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_text(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _escaped(found: re.Match[str]) -> str:
    """As in tables."""
    return ascii(found[0])[1:-1]


def _spelt_out(text: str) -> str:
    def name(found: re.Match[str]) -> str:
        symbol = found[0][0]
        # A mathematical letter, such as an italic alpha, has an ordinary form.
        if (plain := unicodedata.normalize("NFKC", symbol)) != symbol:
            return plain
        return f"[{unicodedata.name(symbol, f'U+{ord(symbol):X}').lower()}]"

    return _PICTURES.sub(name, text)
