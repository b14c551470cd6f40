"""Messages for the screen: where the library names a key, the app names its control and links to it."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from macrochem.analysis.words import assay
from macrochem.study.reading.roles import IGNORE
from macrochem.ui.toolkit.elements import Html, action, folded, h, join
from macrochem.ui.toolkit.fields import CHOICE_LABELS, LABELS
from macrochem.ui.toolkit.nested_shapes import entry_title, spelt_spans
from macrochem.ui.toolkit.shapes import shown

_KEY = "|".join(sorted(LABELS, key=len, reverse=True))
_NOUNS = "culture|condition|name|data|time|replicates|substrate|compounds|feed|start|range|errors"
_VERBS = "average|block|control|decay|drop|exclude|feed|name|split|start"
# Most keys are everyday words too, so only these turns of phrase count. Quoted text is the user's, and is passed over.
_MENTION = re.compile(
    "|".join(
        (
            r'"[^"]*"',
            rf"`(?P<marked>{_KEY})`",
            rf"^(?P<first>{_KEY})(?=(?:, \w+)?: | \")",
            rf"(?:^|(?<=\. )|\bof )(?P<paired>{_KEY})(?=(?:, (?:{_KEY}))* and (?:{_KEY})\b)",
            rf"\bthat (?P<subject>{_KEY})(?= (?:names|ends|picks|gives)\b)",
            rf"\b(?:in|of) (?!(?:time|range|culture|data|condition)\b)(?P<source>{_KEY})(?= (?:is|was|already)\b)",
            rf"\b(?P<assigned>{_KEY})(?: = | to (?=[\[{{\"]))",
            rf'\b(?:with|[Uu]se|[Ss]et|or) (?P<chosen>{_KEY}) (?=")',
            rf"\b[Ss]et (?P<set>{_KEY})\b(?! = | to [\[{{\"])",
            rf"\b(?i:give|add|change|check) (?!(?:{_NOUNS})\b)(?P<changed>{_KEY})\b(?! = | to [\[{{\"])",
            rf"\b[Ll]eave (?P<left>{_KEY})(?= out)",
            rf"\b(?:in|to(?! (?:{_VERBS})\b)|from|with|use) (?!time\b)(?P<within>{_KEY})(?=[.,:;]|$)",
            rf"\b(?=[a-z]+_)(?P<spelt>{_KEY})\b",
        )
    )
)
# A further key in a list of them, as in "Change phases or window."
_FURTHER = re.compile(rf"(?P<joint>,? (?:and|or) |, )(?P<key>{_KEY})\b")
_LIST_GOES_ON = re.compile(r"[.,:;]|$| (?:and|or) ")
_PLACE = " to the study file"
_VALUE_ENDS = re.compile(r'["\]}\w](?=[\s.,;:)]|$)')


@dataclass(frozen=True)
class Finding:
    message: str
    buttons: Sequence[Html] = ()


def on_screen(message: str, keys: Collection[str] = LABELS) -> Html:
    """Only `keys` have controls. In a notebook the others are keywords, and stay as they are."""
    parts: list[str] = []
    done = 0
    for found in _MENTION.finditer(message):
        key = found[found.lastgroup] if found.lastgroup else ""
        if key not in keys or found.start() < done:
            continue
        before = message[: found.start(found.lastgroup or 0)].removesuffix("`")
        parts += [_in_words(before[done:]), action(LABELS[key], "link", control=key)]
        done = found.end()
        if found.lastgroup in ("assigned", "chosen"):
            value, done = _value(key, message, done)
            parts.append(f"{' to' if before.lower().endswith('set ') else ':'} {value}")
            done += len(_PLACE) * message.startswith(_PLACE, done)
        while (further := _FURTHER.match(message, done)) and further["key"] in keys:
            if found.lastgroup != "paired" and not _LIST_GOES_ON.match(message, further.end()):
                break
            parts += [further["joint"], action(LABELS[further["key"]], "link", control=further["key"])]
            done = further.end()
    return join(parts, _in_words(message[done:]))


def remedy_button(label: str, keys: Mapping[str, Any]) -> Html:
    return action(label[:1].upper() + label[1:], keys=dict(keys), step=label[:1].lower() + label[1:])


def findings(items: Iterable[Finding], keys: Collection[str] = LABELS, tone: str = "warned") -> Html:
    """One list, the weightiest first."""
    lines = [h("li", on_screen(item.message, keys), " ", item.buttons) for item in items]
    return h("ol", lines, cls=f"findings {tone}") if lines else Html()


def notes(title: str, messages: Sequence[str], keys: Collection[str] = LABELS) -> Html:
    lines = [h("li", on_screen(message, keys)) for message in messages]
    return folded(f"{title} ({len(lines)})", h("ul", lines), cls="notes", data_part=title) if lines else Html()


def _in_words(text: str) -> str:
    """The controls call a measurement such as dry_weight by its words."""
    return re.sub(r'"[^"]*"|\b(dry_weight\w*)', lambda found: assay(found[1]) if found[1] else found[0], text)


def _value(key: str, message: str, start: int) -> tuple[str, int]:
    """The TOML value that begins at `start` in words, and where it ends."""
    for end in _VALUE_ENDS.finditer(message, start, start + 400):
        with suppress(ValueError, RecursionError):
            value = tomllib.loads(f"value = {message[start : end.end()]}")["value"]
            if isinstance(value, str) and value in CHOICE_LABELS.get(key, ()):
                return f"“{CHOICE_LABELS[key][value]}”", end.end()
            if isinstance(value, dict):
                said = (f"“{_entry(own)}” for {_in_words(entry_title(key, name))}" for name, own in value.items())
                return ", ".join(said) or "none", end.end()
            if key == "phases":
                return spelt_spans(value), end.end()
            words = _entry(value)
            return (words.replace(", ", " to ") if key == "window" else words), end.end()
    return "", start


def _entry(value: Any) -> str:
    return "ticked" if value is True else "not used" if value == IGNORE else shown(value) or "none"
