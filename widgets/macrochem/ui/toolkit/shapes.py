"""The kinds of value that a key can have, each as a control. A value of None means that the key is not set."""

from __future__ import annotations

import json
import math
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from macrochem.analysis.words import assay
from macrochem.study.tables.table import loose
from macrochem.study.units.headers import bare_name
from macrochem.ui.toolkit.elements import Html, Inputs, h, join, labelled

MOST_VALUES = 200


@dataclass(frozen=True)
class Offer:
    """What the study at hand gives the controls to choose from."""

    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)  # Columns that are not measurements: values.
    numbers: Mapping[str, Sequence[str]] = field(default_factory=dict)  # Those that are.
    conditions: Sequence[str] = ()
    measurements: Sequence[str] = ()
    compounds: Sequence[str] = ()
    sheets: Sequence[str] = ()
    factors: Sequence[str] = ()
    yield_units: Mapping[str, str] = field(default_factory=dict)  # Labels by value.
    yield_unit: str = ""  # The one in use.
    priors: Sequence[str] = ()
    found: Mapping[str, Sequence[str]] = field(default_factory=dict)  # The columns that were taken for each use.
    refused: frozenset[tuple[str, Any]] = frozenset()  # Choices, by key, that do not suit the study.


@dataclass(frozen=True)
class Slot:
    """One key's place in a form."""

    inputs: Inputs
    name: str
    key: str
    label: str
    value: Any
    assign: Callable[[Any], object]
    offer: Offer

    def text(self, part: str, label: str, value: Any, assign: Callable[[str], object], **more: object) -> Html:
        return self.inputs.text(f"{self.name}/{part}", label, shown(value), assign, **more)

    def assign_entry(self, name: str, entry: Any) -> None:
        table = {**(self.value if isinstance(self.value, Mapping) else {}), name: entry}
        self.assign({name: entry for name, entry in table.items() if entry not in ("", None, [])} or None)


type Shape = Callable[[Slot], Html]
type Names = Callable[[Offer], Iterable[str]]


def shown(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isinf(value)):
        return ""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {shown(entry)}" for name, entry in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def number_or_text(typed: str) -> int | float | str:
    """A comma before three digits may group thousands, so that is left for the reader to ask about."""
    if re.fullmatch(r"[+-]?\d{1,18}", typed):
        return int(typed)
    is_number = re.fullmatch(r"[+-]?(\d*\.\d+|\d+\.?|\d+,(?!\d{3}$)\d+)([eE][+-]?\d{1,2})?", typed)
    return float(typed.replace(",", ".")) if is_number else typed


def split_list(typed: str) -> list[str]:
    """A comma with no space after it is part of a name, as in 2,3-butanediol."""
    return [item for part in typed.split(", ") if (item := part.strip(" ,"))]


def same_column(name: object, header: str) -> bool:
    return loose(str(name)) in (loose(header), loose(bare_name(header)))


def text(example: str = "", *, numeric: bool = False) -> Shape:
    def draw(slot: Slot) -> Html:
        def assign(typed: str) -> None:
            slot.assign((number_or_text(typed) if numeric else typed) if typed else None)

        return slot.text("text", slot.label, slot.value, assign, placeholder=example or None)

    return draw


def anything(slot: Slot) -> Html:
    """For a key that has no control of its own: its value as a study file would have it."""

    def assign(typed: str) -> None:
        try:
            slot.assign(tomllib.loads(f"value = {typed}")["value"])
        except (tomllib.TOMLDecodeError, RecursionError):
            slot.assign(typed or None)

    return slot.text("text", slot.label, slot.value, assign)


def flag(slot: Slot) -> Html:
    return slot.inputs.tick(slot.name, slot.label, bool(slot.value), lambda on: slot.assign(True if on else None))


@dataclass(frozen=True)
class Choice:
    labels: Mapping[Any, str]  # By value.
    default: Any = None

    def __call__(self, slot: Slot) -> Html:
        def assign(chosen: Any) -> None:
            slot.assign(None if chosen == self.default else chosen)

        value, refused = self.default if slot.value is None else slot.value, slot.offer.refused
        choices = [(label, c) for c, label in self.labels.items() if c == value or (slot.key, c) not in refused]
        return slot.inputs.select(slot.name, slot.label, value, choices, assign)


def factor(slot: Slot) -> Html:
    return Choice({None: "all that was varied", **{name: f"{name} alone" for name in slot.offer.factors}})(slot)


def yield_unit(slot: Slot) -> Html:
    choices: list[tuple[str, str | None]] = [(label, unit) for unit, label in slot.offer.yield_units.items()]
    choices += [] if choices else [("the usual", None)]
    return slot.inputs.select(slot.name, slot.label, slot.offer.yield_unit or slot.value, choices, slot.assign)


def words(example: str) -> Shape:
    """A list, typed with commas."""

    def draw(slot: Slot) -> Html:
        return slot.text(
            "text", slot.label, slot.value, lambda typed: slot.assign(split_list(typed) or None), placeholder=example
        )

    return draw


def compounds(slot: Slot) -> Html:
    chosen = [str(name) for name in _listed(slot.value or [])]
    return _ticks(
        slot, dict.fromkeys([*slot.offer.compounds, *chosen]), chosen, lambda names: slot.assign(names or None)
    )


def column(slot: Slot) -> Html:
    headers = [*slot.offer.labels, *slot.offer.numbers]
    value = next((header for header in headers if same_column(slot.value, header)), slot.value)
    choices = [("none", None), *((header, header) for header in headers)]
    return slot.inputs.select(slot.name, slot.label, value, choices, slot.assign)


def columns(slot: Slot) -> Html:
    """A tick for each column. Until the key is set, they show what the reader took."""
    offer = slot.offer
    given = offer.found.get(slot.key, ()) if slot.value is None else _listed(slot.value)
    headers = [*offer.labels, *offer.numbers]
    chosen = [next((header for header in headers if same_column(name, header)), str(name)) for name in given]
    ticks = _ticks(slot, dict.fromkeys([*offer.labels, *chosen]), chosen, slot.assign)
    if slot.key != "condition":
        return ticks
    # The sulfate supplied can be a condition, though its name is a measurement's.
    others = [("another…", None), *((name, [*chosen, name]) for name in offer.numbers if name not in chosen)]
    label = f"{slot.label}: another column"
    none = slot.inputs.tick(
        f"{slot.name}/none", "all are replicates", slot.value in ([], ()), lambda on: slot.assign([] if on else None)
    )
    more = slot.inputs.select(f"{slot.name}/more", label, None, others, slot.assign)
    return join(ticks, h("div", labelled("none: all are replicates", none, "tick"), more, cls="ticks"))


def sheets(slot: Slot) -> Html:
    """A tick for each sheet and, once there are several, a condition for each."""
    titles, value = list(slot.offer.sheets), slot.value
    given = slot.offer.found.get("sheet", ()) if value is None else _listed(value)
    chosen = [titles[name - 1] if type(name) is int and 0 < name <= len(titles) else str(name) for name in given]
    conditions = dict(value) if isinstance(value, Mapping) else {}

    def assign(names: list[str], named: Mapping[str, Any] = conditions) -> None:
        if any(named.get(name, name) not in ("", name) for name in names):
            slot.assign({name: named.get(name) or name for name in names})
        else:
            slot.assign(names[0] if len(names) == 1 else names or None)

    def name_condition(title: str, typed: str) -> None:
        assign(chosen, {**conditions, title: typed})

    boxes = [
        labelled(
            label,
            slot.text(f"condition/{title}", label, conditions.get(title), partial(name_condition, title)),
            "entry",
        )
        for title in (chosen if len(chosen) > 1 else ())
        for label in [f"Condition of sheet {title}"]
    ]
    return join(_ticks(slot, dict.fromkeys([*titles, *chosen]), chosen, assign), boxes)


def span(slot: Slot) -> Html:
    """An end that is left empty is open."""
    ends = list(slot.value) if isinstance(slot.value, list | tuple) and len(slot.value) == 2 else [-math.inf, math.inf]

    def assign(position: int, typed: str) -> None:
        new = ends.copy()
        new[position] = number_or_text(typed) if typed else (-math.inf, math.inf)[position]
        slot.assign(None if new == [-math.inf, math.inf] else new)

    boxes = [
        labelled(
            word, slot.text(word, f"{slot.label} {word}", ends[i], partial(assign, i), placeholder=usual), "beside"
        )
        for i, (word, usual) in enumerate((("from", "the start"), ("to", "the end")))
    ]
    return h("div", boxes, cls="ticks")


def entries(
    names: Names, examples: Mapping[str, str], titles: Mapping[str, str] | None = None, alone: str = ""
) -> Shape:
    """A box for each of `names`. The example "" serves the first that has none. A lone value is the entry `alone`."""

    def draw(slot: Slot) -> Html:
        if alone and slot.value is not None and not isinstance(slot.value, Mapping):
            slot = replace(slot, value={alone: slot.value})
        table = slot.value if isinstance(slot.value, Mapping) else {}
        # Entries that name a column pick rows, and have a control of their own.
        given = [name for name in table if not any(same_column(name, header) for header in slot.offer.labels)]
        rows, spare = [], examples.get("")
        for name in dict.fromkeys([*names(slot.offer), *(given if slot.key == "feed" else table)]):
            title, example = (
                (titles or {}).get(name, assay(name) if name in slot.offer.measurements else name),
                examples.get(name, spare),
            )
            spare = spare if name in examples else None
            assign = partial(_assign_typed, slot, name)
            box = slot.text(name, f"{slot.label}: {title}", table.get(name), assign, placeholder=example)
            rows.append(labelled(title, box, "entry"))
        return join(rows)

    return draw


def free_entries(slot: Slot) -> Html:
    """Names and values that are both the user's. A new name starts with a question mark for its value."""
    table = slot.value if isinstance(slot.value, Mapping) else {}
    rows = [
        labelled(
            name, slot.text(f"of/{name}", f"{slot.label}: {name}", entry, partial(slot.assign_entry, name)), "entry"
        )
        for name, entry in table.items()
    ]

    def add(name: str) -> None:
        slot.assign_entry(name, "?" if name else None)

    return join(rows, slot.text("new", f"{slot.label}: new name", "", add, placeholder="a name"))


def rows(slot: Slot) -> Html:
    """Rows picked by their values. A value is chosen from a list, and can then be edited to a pattern or a range."""
    offer, table = slot.offer, slot.value if isinstance(slot.value, Mapping) else {}
    constant = offer.compounds if slot.key == "feed" else ()

    def edit(name: str, position: int, typed: str) -> None:
        values = _listed(table[name]) if not isinstance(table[name], Mapping) else [table[name]]
        slot.assign_entry(name, [*values[:position], *([typed] if typed else []), *values[position + 1 :]])

    def add(picked: list[str] | None) -> None:
        if picked:
            name = next((name for name in table if same_column(name, picked[0])), picked[0])
            slot.assign_entry(name, list(dict.fromkeys([*map(shown, _listed(table.get(name, []))), picked[1]])))

    lines: list[Html] = []
    for name in (name for name in table if name not in constant):
        for i, value in enumerate([table[name]] if isinstance(table[name], Mapping) else _listed(table[name])):
            box = slot.text(f"{name}/{i}", f"{slot.label}: {name} is", value, partial(edit, name, i))
            remove = slot.inputs.button(
                f"{slot.name}/{name}/{i}/remove",
                "×",
                partial(edit, name, i, ""),
                aria_label=f"{slot.label}: remove {shown(value)}",
            )
            lines.append(
                h("div", h("span", "or" if i else f"{'and ' * bool(lines)}{name} is"), box, remove, cls="entry")
            )
    groups: dict[str, list[tuple[str, Any]]] = {"": [("add…" if lines else "choose rows…", None)]}
    for header, values in {**offer.labels, **{name: own[:1] for name, own in offer.numbers.items()}}.items():
        if header in offer.labels or slot.key in ("where", "exclude"):
            groups[header] = [(f"{header}: {value}", [header, value]) for value in values[:MOST_VALUES]]
    return join(lines, slot.inputs.select(f"{slot.name}/add", slot.label, None, groups, add))


def _assign_typed(slot: Slot, name: str, typed: str) -> None:
    slot.assign_entry(name, number_or_text(typed))


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | Mapping) else [value]


def _ticks(slot: Slot, names: Iterable[str], chosen: list[str], assign: Callable[[list[str]], object]) -> Html:
    def toggle(name: str, on: bool) -> None:
        assign([other for other in chosen if other != name] + [name] * on)

    def box(name: str) -> Html:
        return slot.inputs.tick(
            f"{slot.name}/{json.dumps(name)}", f"{slot.label}: {name}", name in chosen, partial(toggle, name)
        )

    return h("div", [labelled(name, box(name), "tick") for name in names], cls="ticks")
