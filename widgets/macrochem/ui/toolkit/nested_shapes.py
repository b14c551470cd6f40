"""The controls of keys that hold several kinds of value: a bottle, feeds, off-gas, phases and split labels."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from macrochem.ui.toolkit.elements import Html, folded, h, join, labelled
from macrochem.ui.toolkit.shapes import Slot, entries, number_or_text, shown, split_list

_BOTTLE = {
    "liquid": "such as 50 mL",
    "headspace": "such as 110 mL",
    "temperature": "such as 37 C",
    "pH": "such as 7.0",
    "pressure": "such as 1 atm",
    "start_pressure": "if it differs",
    "salinity": "such as 35 g/kg",
}
_BOTTLE_TICKS = {"vented": "vented after each reading", "gauge": "pressures are above the air's"}
_BOTTLE_TITLES = {"start_pressure": "start pressure", **_BOTTLE_TICKS}
_GAS_BASES = [("dry or wet: not said", None), ("dry", "dry"), ("wet", "wet")]
_FEED = {
    "volume": "a column, or the total",
    "rate": "such as 6.9 mL/h",
    "start": "such as 0.4 h",
    "end": "the last sample",
}
_OFF_GAS = {
    "flow": "30 L/h, or a column",
    "outflow": "only if measured",
    "temperature": "0 C",
    "CO2": "0.04%",
    "O2": "20.95%",
}
_OFF_GAS_TITLES = {"temperature": "flow is stated at", "CO2": "CO2 at the inlet", "O2": "O2 at the inlet"}
MOST_CONDITIONS = 30


def entry_title(key: str, name: str) -> str:
    """What the screen calls an entry of a key's table."""
    return {"bottle": _BOTTLE_TITLES, "off_gas": _OFF_GAS_TITLES}.get(key, {}).get(name, name)


def bottle(slot: Slot) -> Html:
    table = _table(slot.value)
    choices = {name: entry for name, entry in table.items() if name in (*_BOTTLE_TICKS, "gas")}
    typed = replace(
        slot,
        value={name: entry for name, entry in table.items() if name not in choices},
        assign=lambda new: slot.assign({**(new or {}), **choices} or None),
    )

    def tick(name: str, words: str) -> Html:
        def assign(on: bool) -> None:
            slot.assign_entry(name, on or None)

        box = slot.inputs.tick(f"{slot.name}/{name}", f"{slot.label}: {words}", table.get(name) is True, assign)
        return labelled(words, box, "tick")

    basis = slot.inputs.select(
        f"{slot.name}/gas",
        f"{slot.label}: gas",
        table.get("gas"),
        _GAS_BASES,
        partial(slot.assign_entry, "gas"),
    )
    return join(
        entries(lambda _: _BOTTLE, _BOTTLE, _BOTTLE_TITLES)(typed),
        labelled("gas", basis, "entry"),
        h("div", [tick(name, words) for name, words in _BOTTLE_TICKS.items()], cls="ticks"),
    )


def feeds(slot: Slot) -> Html:
    """The boxes of each feed, and those of one more, folded away. A feed whose boxes are all emptied goes."""
    given = [_table(feed) for feed in (slot.value if isinstance(slot.value, list | tuple) else [slot.value]) if feed]
    boxes = entries(lambda offer: (*_FEED, *offer.compounds), {**_FEED, "": "such as 200 g/L"})

    def draw(position: int) -> Html:
        def assign(feed: Mapping[str, Any] | None) -> None:
            new = [own for own in (*given[:position], feed, *given[position + 1 :]) if own]
            slot.assign(new[0] if len(new) == 1 else new or None)

        label = f"{slot.label}, feed {position + 1}" if position else slot.label
        own = replace(slot, name=label, label=label, value=[*given, {}][position], assign=assign)
        content = join(boxes(own), _another_compound(own))
        title = f"Feed {position + 1}" if position < len(given) else "Another feed"
        return folded(title, content, data_part=label) if position else content

    return join(map(draw, range(len(given) + 1)))


def off_gas(slot: Slot) -> Html:
    own = replace(slot, value={"flow": slot.value} if isinstance(slot.value, str) else slot.value)
    return join(entries(lambda _: _OFF_GAS, _OFF_GAS, _OFF_GAS_TITLES)(own), _another_compound(own))


def split(slot: Slot) -> Html:
    table = _table(slot.value)

    def box(header: str) -> Html:
        def assign(typed: str) -> None:
            slot.assign_entry(header, split_list(typed))

        return labelled(header, slot.text(header, f"{slot.label}: {header}", table.get(header), assign), "entry")

    parts = {part for names in table.values() if isinstance(names, list | tuple) for part in names}
    return join(box(header) for header in dict.fromkeys([*slot.offer.labels, *table]) if header not in parts)


def phases(slot: Slot) -> Html:
    """Spans of time, for all conditions or for each. Typing in one of these two ways replaces the other."""
    table = _table(slot.value)

    def assign_all(typed: str) -> None:
        slot.assign(_spans(typed) or None)

    def box(condition: str) -> Html:
        def assign(typed: str) -> None:
            slot.assign_entry(condition, _spans(typed))

        control = slot.text(f"of/{condition}", f"{slot.label}: {condition}", spelt_spans(table.get(condition)), assign)
        return labelled(condition, control, "entry")

    common = slot.text(
        "all", slot.label, "" if table else spelt_spans(slot.value), assign_all, placeholder="such as 0 to 8; 8 to 20"
    )
    conditions = dict.fromkeys([*slot.offer.conditions[:MOST_CONDITIONS], *table])
    return join(common, (table or len(conditions) > 1) and folded("Or by condition", map(box, conditions)))


def _spans(typed: str) -> list[list[Any]]:
    """From "0 to 8; 8 to 20". What is no span is passed on, for the reader to explain."""
    return [
        [number_or_text(end.strip()) for end in re.split(r" to |–|(?<=\d) ?- ?(?=\d+(?:[.,]\d+)?$)", span, maxsplit=1)]
        for span in map(str.strip, re.split(r";|, ", typed))
        if span
    ]


def spelt_spans(spans: Any) -> str:
    if not isinstance(spans, list | tuple):
        return shown(spans)
    return "; ".join(" to ".join(map(shown, span)) if isinstance(span, list | tuple) else shown(span) for span in spans)


def _another_compound(slot: Slot) -> Html:
    """For one that has no box, because it is not measured."""

    def add(typed: str) -> None:
        name, _, amount = typed.partition("=") if "=" in typed else typed.partition(" ")
        if name:
            slot.assign_entry(name.strip(), amount.strip() or "?")

    label = f"{slot.label}: another compound"
    return labelled("another", slot.text("another", label, "", add, placeholder="name = amount"), "entry")


def _table(value: Any) -> dict[str, Any]:
    return dict(value) if isinstance(value, Mapping) else {}
