"""HTML for forms and pages. Whatever is not already `Html` is escaped, so a user's text stays text."""

from __future__ import annotations

import html
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from macrochem.charts.markup import escape_html

type Handler = Callable[..., object]
type Choices = Iterable[tuple[str, Any]]
_VOID = ("input", "img")


class Html(str):
    """Markup that is safe to show."""


def join(*parts: object) -> Html:
    """Parts may be nested in lists. None and False are left out."""
    return Html("".join(map(_part, parts)))


def _part(part: object) -> str:
    if isinstance(part, Html):
        return part
    if isinstance(part, str):
        return escape_html(part)
    return join(*part) if isinstance(part, Iterable) else ""


def h(tag: str, *children: object, **attributes: object) -> Html:
    """`cls` is the class, with the prefix mc-. An attribute of None or False is left out."""
    if classes := attributes.pop("cls", None):
        attributes["class"] = " ".join(f"mc-{name}" for name in str(classes).split())
    written = "".join(
        f' {name.replace("_", "-")}="{"" if value is True else html.escape(str(value))}"'
        for name, value in attributes.items()
        if value is not None and value is not False
    )
    return Html(f"<{tag}{written}>" if tag in _VOID else f"<{tag}{written}>{join(*children)}</{tag}>")


def folded(summary: object, *content: object, opened: bool = False, **attributes: object) -> Html:
    return h("details", h("summary", summary), *content, open=opened, **attributes)


def action(label: str, cls: str = "button", title: str | None = None, **what: Any) -> Html:
    """A button for a page or a form, which asks its panel for `what`."""
    return h("button", label, type="button", cls=cls, title=title, data_action=json.dumps(what))


def labelled(label: str, control: Html, cls: str = "stacked") -> Html:
    return h("label", h("span", label), control, cls=cls)


class Inputs:
    """Makes the controls of one drawing of a form, and notes whom each should call.

    A control's `name` is the same in every drawing, by which it keeps the focus and what is being typed.
    """

    def __init__(self) -> None:
        self.handlers: dict[str, Handler] = {}

    def _bound(self, name: str, handler: Handler) -> dict[str, object]:
        self.handlers[name] = handler
        return {"data_name": name}

    def button(self, name: str, label: str, handler: Callable[[], object], cls: str = "button", **more: object) -> Html:
        return h("button", label, type="button", cls=cls, **self._bound(name, lambda _: handler()), **more)

    def text(self, name: str, label: str, value: str, handler: Handler, **more: object) -> Html:
        bound = self._bound(name, lambda typed: handler(str(typed).strip()))
        return h("input", type="text", value=value, aria_label=label, spellcheck="false", **bound, **more)

    def tick(self, name: str, label: str, value: bool, handler: Handler, **more: object) -> Html:
        return h("input", type="checkbox", checked=value, aria_label=label, **self._bound(name, handler), **more)

    def select(
        self, name: str, label: str, value: Any, choices: Choices | Mapping[str, Choices], handler: Handler
    ) -> Html:
        """`choices` are (label, JSON value), or groups of them by title. A `value` that they lack is added."""
        groups = {title: list(c) for title, c in (choices if isinstance(choices, Mapping) else {"": choices}).items()}
        if not any(choice == value for group in groups.values() for _, choice in group):
            groups[""] = [*groups.get("", ()), (str(value), value)]
        options: list[object] = []
        for title, group in groups.items():
            own = [h("option", text, value=json.dumps(choice), selected=choice == value) for text, choice in group]
            options.append(h("optgroup", own, label=title) if title else own)
        bound = self._bound(name, lambda chosen: handler(json.loads(chosen)))
        return h("select", options, aria_label=label, **bound)

    def files(
        self, name: str, label: str, handler: Handler, *content: object, cls: str = "button", **more: Any
    ) -> Html:
        """`handler` is given a list of uploads."""
        control = h("input", type="file", aria_label=label, **self._bound(name, handler), **more)
        return h("label", control, *(content or [label]), cls=f"files {cls}")

    def pastes(self, name: str, handler: Handler) -> Html:
        """Nothing to see. `handler` is given a table that is pasted anywhere on the page."""
        self.handlers[name] = handler
        return h("span", data_paste=name)

    def typed_table(self, name: str, label: str, value: str, submit: str, handler: Handler, **more: object) -> Html:
        area = h("textarea", Html("\n" + html.escape(value)), aria_label=label, spellcheck="false", wrap="off", **more)
        button = h("button", submit, type="button", cls="button", data_sends="textarea", **self._bound(name, handler))
        return h("div", area, button, cls="typed")
