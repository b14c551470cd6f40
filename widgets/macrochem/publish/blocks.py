"""What a report is made of, whichever way it is then written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from macrochem.model.results.fit import Check


@dataclass(frozen=True)
class Paragraph:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Value:
    """An argument, with the Python that gives it in a Quarto project. That never holds a user's text."""

    code: str
    value: Any


@dataclass(frozen=True)
class Exhibit:
    """A figure or table, as the call that makes it, so that it can be both made and written out as code.

    An argument that is not a `Value` cannot be had from the saved fit. A Quarto project then stores the exhibit.
    """

    label: str
    caption: str
    maker: Callable[..., Any]
    arguments: tuple[Any, ...]

    @property
    def is_figure(self) -> bool:
        return self.label.startswith("fig-")

    @property
    def has_code(self) -> bool:
        return all(isinstance(argument, Value) for argument in self.arguments)

    def make(self) -> Any:
        return self.maker(*(a.value if isinstance(a, Value) else a for a in self.arguments))


Block = Paragraph | Exhibit
Sections = dict[str, list[Block]]


def exhibit(label: str, caption: str, maker: Callable[..., Any], *arguments: Any) -> Exhibit:
    return Exhibit(label.replace("_", "-"), caption, maker, arguments)


def warnings(checks: Iterable[Check], said: Iterable[Check] = ()) -> list[Block]:
    """A paragraph for each warning that has not been `said` already."""
    known = {check.message for check in said}
    return [Paragraph(check.message, warning=True) for check in checks if check.message not in known]


def numbering(sections: Sections) -> dict[str, str]:
    """Such as "Figure 2", by label."""
    counts: Counter[str] = Counter()
    names = {}
    for block in (block for blocks in sections.values() for block in blocks if isinstance(block, Exhibit)):
        kind = "Figure" if block.is_figure else "Table"
        counts[kind] += 1
        names[block.label] = f"{kind} {counts[kind]}"
    return names
