"""A key of a study as it is drawn: its label, its control and its help."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from macrochem.ui.toolkit import shapes
from macrochem.ui.toolkit.elements import Html, Inputs, h, join
from macrochem.ui.toolkit.shapes import Offer, Shape, Slot


@dataclass(frozen=True)
class Field:
    key: str
    section: str
    label: str
    shape: Shape
    help: str = ""
    term: str = ""  # What a statistician calls it, for the tooltip.

    def draw(self, inputs: Inputs, value: Any, assign: Callable[[Any], object], offer: Offer, of: str = "") -> Html:
        """`of` tells apart the same field of several files."""
        label = f"{self.label} of {of}" if of else self.label
        control = self.shape(Slot(inputs, label, self.key, label, value, assign, offer))
        tip = f"{self.term} In a study file: {self.key}".strip()
        if self.shape is shapes.flag:
            content = join(h("label", h("span", self.label), control, cls="tick", title=tip))
        else:
            content = join(h("div", self.label, cls="name", title=tip), control)
        return h(
            "div", content, self.help and h("p", self.help, cls="help"), cls="key", data_key=self.key, data_part=label
        )


def draw_fields(
    inputs: Inputs,
    fields: Iterable[Field],
    keys: Mapping[str, Any],
    assign: Callable[[Field, Any], object],
    offer: Offer,
    of: str = "",
) -> Html:
    return join(field.draw(inputs, keys.get(field.key), partial(assign, field), offer, of) for field in fields)
