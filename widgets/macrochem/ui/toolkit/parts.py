"""Controls and boxes with the classes that frontend/style.css lays out."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import ipywidgets as w

from macrochem.charts.markup import printable


def styled[T: w.DOMWidget](widget: T, *classes: str) -> T:
    for name in classes:
        widget.add_class(f"mc-{name}")
    return widget


def checkbox(label: str, value: bool = False, tooltip: str | None = None) -> w.Checkbox:
    return w.Checkbox(value, description=plain(label), indent=False, tooltip=tooltip)


def heading(label: str) -> w.Label:
    return styled(w.Label(plain(label)), "heading")


def hint(words: str = "") -> w.Label:
    return styled(w.Label(words), "hint")


def field(kind: type[w.DOMWidget], label: str, *classes: str, **traits: Any) -> Any:
    """A control under its label."""
    return styled(kind(description=plain(label), **traits), "field", *classes)


def columns(side: Sequence[w.Widget], main: Sequence[w.Widget], width: str = "narrow") -> w.Box:
    """Controls beside results, or above them where the page is narrow."""
    controls = styled(w.VBox(side), "side", width)
    return styled(w.Box([controls, styled(w.VBox(main), "main")]), "columns")


def plain(label: str) -> str:
    """ipywidgets typesets what stands between dollar signs, so a user's are swapped for a look-alike."""
    return printable(label).replace("$", "＄").replace("\\", "＼")


def set_visible(widget: w.DOMWidget, visible: object) -> None:
    widget.layout.display = None if visible else "none"


def set_choices(control: w.Widget, options: Iterable[Any], value: object) -> None:
    """Assigning the same options again would reset the selection and take the keyboard focus away."""
    if (listed := tuple(options)) != control.options:
        control.options = listed
    control.value = value


def replace_children(box: w.Box, children: Sequence[w.Widget]) -> None:
    old, box.children = box.children, children
    for child in old:
        if child not in children:
            close_tree(child)


def close_tree(widget: w.Widget) -> None:
    """ipywidgets keeps every widget alive until it is closed, and closing a box does not close what is in it."""
    for part in (*getattr(widget, "children", ()), getattr(widget, "layout", None), getattr(widget, "style", None)):
        if part is not None:
            close_tree(part)
    w.Widget.close(widget)


class Mute:
    """True while the program sets controls, so that their observers can tell it from the user."""

    def __init__(self) -> None:
        self._depth = 0

    def __bool__(self) -> bool:
        return self._depth > 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
