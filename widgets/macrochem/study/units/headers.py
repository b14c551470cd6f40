"""Telling a header's unit from its name, however the two are joined."""

import re
from functools import lru_cache

from macrochem.study.limits import MAX_NAME_LENGTH
from macrochem.study.units.numerals import tidy
from macrochem.study.units.parsing import parse_unit, plain_size

GAS_UNIT = re.compile(
    r"(vol|mol)?[ .-]{0,2}(%|percent)( ?\(?v/v\)?)?|pp[mb]v?|[hkm]?pa|m?bar|atm|psi|mmhg|torr|n?ml|nl", re.IGNORECASE
)
PRESSURE = re.compile(r"[hkm]?pa|m?bar|atm|psi|mmhg|torr", re.IGNORECASE)
_CONFIGURATION = r"(?:(?:\d?[RSEZ],? ?){1,4}|[DL+−±-])\)-(?=[^\W_])"
STEREO = re.compile(rf"(?:\b[DL]-?)?\({_CONFIGURATION}")  # As in "(S)-lactate" and "D-(+)-glucose".
BRACKETS = re.compile(rf"\((?!NH4\)\d|{_CONFIGURATION})((?:[^()]|\([^()]*\))*)\)|[\[{{]([^\[\]{{}}]*)[\]}}]")


def is_unit(text: str) -> bool:
    return bool(parse_unit(text) or GAS_UNIT.fullmatch(text) or plain_size(text, "hour"))


def unit_in(header: str) -> str:
    """The unit anywhere in a header whose other words are unknown, as in "fed_g/L" or "mM Glu"."""
    return split_unit(header)[1]


def unit_of(header: str) -> str:
    """What a header ends on in brackets, or else the unit among its words."""
    bracketed = re.search(r"[(\[]([^()\[\]]*(?:\([^()]*\))?)[)\]]\s*$", header)
    return bracketed[1].strip() if bracketed else unit_in(header)


def without_unit(header: str) -> str:
    return split_unit(bare_name(header))[0] or header


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """The longest run of words that spells a unit, and the words around it."""
    text = re.sub(
        r"(?<=[a-z]{2})(?=[mµμun]M$|(?:[MU]g|G)(?:[Pp]er)?M?[Ll]$)|(?<=\w)(?=%)", " ", header[:MAX_NAME_LENGTH]
    )
    words = re.findall(r"/|[^\s_/,;:()\[\]]+", re.sub(r"\.+(?!\d)|(?<=[^\W\d]{2})-(?=[^\W\d])", " ", text))[:12]
    anchors = [position for position, word in enumerate(words) if _has_unit(word)]
    for size in range(min(len(words), 7) if anchors else 0, 0, -1):
        for start in range(len(words) - size, -1, -1):
            run, last = words[start : start + size], start + size == len(words)
            if not any(start <= position < start + size for position in anchors):
                continue
            # Alone, "S", "m" and "cells" are more often names than units.
            if size == 1 and not (len(run[0]) > 1 or run[0] == "%" or (start and last and run[0] in "MgLlhds")):
                continue
            if (
                run[-1] == "/"
                or words[start + size : start + size + 1] == ["/"]
                or (size == len(words) == 1 and len(run[0]) < 3)
            ):
                continue
            text = " ".join(run)
            unit = text if plain_size(text, "hour") and last and start else trailing_unit(text)
            known = parse_unit(unit) if unit else None
            is_vague = known and (known.bare or not (known.counted or known.rate))
            if unit and unit != "nm" and not (is_vague and not re.search(r"10\^|\de\d", tidy(unit).lower())):
                return " ".join(word for word in words[:start] + words[start + size :] if word != "/"), unit
    return header, ""


def bare_name(header: str) -> str:
    """A header without what it has in brackets."""
    return " ".join(BRACKETS.sub(" ", header[:MAX_NAME_LENGTH]).split()) or header


def trailing_unit(text: str) -> str | None:
    """The unit in what follows a name without brackets; None if that is something else."""
    if not text:
        return ""
    text = re.sub(" ?/ ?", "/", text)
    # In "lactate/mM" the slash only introduces the unit. Programs that allow no slash in a name write g/L as g_L.
    spellings = (text.removeprefix("/"), text, text.replace(" ", "/"), f"/{text}")
    if GAS_UNIT.fullmatch(text := re.sub("(?i)^pct$", "%", text)):
        return text
    return None if text.isdigit() else next((spelling for spelling in spellings if parse_unit(spelling)), None)


@lru_cache(maxsize=4096)
def _has_unit(word: str) -> bool:
    """A quick test, since most runs of words have no unit at all."""
    return not word.isdigit() and (is_unit(word) or is_unit(f"/{word}") or word.lower() in ("pct", "cmol"))
