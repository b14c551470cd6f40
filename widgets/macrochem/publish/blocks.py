"""What a report is made of, whichever way it is then written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from macrochem.model.results.fit import Check

# The heading that ends the main part. Those after it are its sections.
SUPPLEMENT = "Supplement"
# About a third of a page. A longer table goes to the supplement, and its figure speaks for it.
MOST_MAIN_ROWS = 16


@dataclass(frozen=True)
class Paragraph:
    text: str
    warning: bool = False
    see: tuple[str, ...] = ()  # Labels of the figures and tables that it points to.
    small: bool = False  # As a reference is set.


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
    own_caption: str
    maker: Callable[..., Any]
    arguments: tuple[Any, ...]

    @property
    def is_figure(self) -> bool:
        return self.label.startswith("fig-")

    @property
    def has_code(self) -> bool:
        return all(isinstance(argument, Value) for argument in self.arguments)

    @property
    def is_empty(self) -> bool:
        return self.made is None or (not self.is_figure and not self.made.rows)

    @property
    def is_long(self) -> bool:
        return not self.is_figure and len(self.made.rows) > MOST_MAIN_ROWS

    @property
    def caption(self) -> str:
        """A table that is given no caption keeps the one that it has on screen."""
        return self.own_caption or f"{self.made.caption.rstrip('.')}."

    @cached_property
    def made(self) -> Any:
        return self.maker(*(a.value if isinstance(a, Value) else a for a in self.arguments))


Block = Paragraph | Exhibit
Sections = dict[str, list[Block]]


@dataclass(frozen=True)
class Finding:
    """What a report says to one question."""

    heading: str
    answer: str
    exhibits: list[Exhibit]  # For the main part: at most one figure and one table.
    details: list[Block] = field(default_factory=list)  # For the supplement.
    warnings: tuple[Check, ...] = ()


def exhibit(label: str, caption: str, maker: Callable[..., Any], *arguments: Any) -> Exhibit:
    return Exhibit(label.replace("_", "-"), caption, maker, arguments)


def filled[B: Block](blocks: Iterable[B]) -> list[B]:
    """The blocks that have something to show."""
    return [block for block in blocks if (not block.is_empty if isinstance(block, Exhibit) else block.text)]


def levelled(sections: Sections) -> Iterator[tuple[int, str, list[Block]]]:
    """Each section with the level of its heading: 1, or 2 inside the supplement."""
    level = 1
    for heading, blocks in sections.items():
        yield level, heading, blocks
        if heading == SUPPLEMENT:
            level = 2


def numbering(sections: Sections) -> dict[str, str]:
    """Such as "Figure 2", or in the supplement "Table S1", by label."""
    counts: Counter[str] = Counter()
    names = {}
    for level, _, blocks in levelled(sections):
        for block in blocks:
            if isinstance(block, Exhibit):
                series = ("Figure " if block.is_figure else "Table ") + ("S" if level == 2 else "")
                counts[series] += 1
                names[block.label] = f"{series}{counts[series]}"
    return names


def pointer(names: Iterable[str]) -> str:
    """What follows a paragraph that points to these figures and tables."""
    return f" See {text}." if (text := " and ".join(names)) else ""
