"""A command's output: text or JSON, its chart, and its progress."""

from __future__ import annotations

import json
import shutil
import textwrap
from argparse import Namespace
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from macrochem import inputs
from macrochem.charts.print_sizes import KINDS, millimetres
from macrochem.commands.progress import ProgressLine
from macrochem.commands.remedies import advice
from macrochem.errors import printable

if TYPE_CHECKING:
    from macrochem.model.results.fit import Check, Fit
    from macrochem.study.study import Study

# Codes of checks that only say how the fit was made.
REMARKS = ("engine", "extension")


class Verbatim(str):
    """A line to be copied, which must not be wrapped."""


class Console:
    """Made before the work starts, so that a chart that could not be saved is refused at once."""

    def __init__(self, arguments: Namespace) -> None:
        self._arguments = arguments
        self._picture = inputs.output(getattr(arguments, "chart", None), *(f".{kind}" for kind in KINDS))
        self._width = millimetres(getattr(arguments, "chart_width", "medium"))
        self.progress = ProgressLine()

    def draw(self, chart: Callable[[], Any]) -> None:
        if self._picture is not None:
            from macrochem.charts.export import save_chart

            save_chart(chart(), self._picture, width=self._width)

    def say(self, text: str) -> None:
        self.progress.clear()
        print(text)

    def show(self, record: dict[str, Any], *blocks: Any) -> None:
        """Print `record` as JSON, or else the blocks, which are tables, text and lists of lines, if not empty."""
        if self._arguments.json:
            self.say(json.dumps(record, allow_nan=False))
        else:
            self.say("\n\n".join(_text(block) for block in blocks if block and getattr(block, "rows", True)))

    def checks(self, checks: Iterable[Check], fit: Fit | None = None) -> list[str]:
        """Warnings last, where the eye lands, and under each the flags that act on its advice for `fit`."""
        lines: list[str] = []
        for check in sorted(checks, key=lambda check: ("passed", "untested", "failed").index(check.status)):
            word = {"passed": "Passed", "untested": "Could not test"}.get(check.status, f"WARNING ({check.code})")
            lines.append(f"{'Note' if check.code in REMARKS else word}: {check.message}")
            if fit is not None:
                lines += [Verbatim(f"  {advice(remedy, fit, self._arguments)}") for remedy in check.remedies]
        return lines


def notes(texts: Iterable[str]) -> list[str]:
    return [f"Note: {text}" for text in texts]


def reading_notes(study: Study) -> list[str]:
    """What was edited and assumed. What may have been misread is printed as a warning instead."""
    return [*(f"Edit: {text}" for text in study.edits), *notes(n for n in study.notes if n not in study.warnings)]


def _text(block: Any) -> str:
    if isinstance(block, list):
        return "\n".join(map(_text, block))
    if isinstance(block, Verbatim):
        return printable(block)
    if not isinstance(block, str):
        return str(block.text())
    width = min(shutil.get_terminal_size((100, 24)).columns, 110)
    lines = printable(block).splitlines()
    return "\n".join(textwrap.fill(line, width, subsequent_indent="  ", break_on_hyphens=False) for line in lines)
