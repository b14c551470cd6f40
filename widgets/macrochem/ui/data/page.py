"""What the data widget says of a reading: its problems, or the cultures with whatever is doubtful about them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from macrochem.analysis.checks.suspects import Suspect
from macrochem.charts.labels import count
from macrochem.study.keys.declared import has_system
from macrochem.ui.data import cultures, strip
from macrochem.ui.data.reading import Reading
from macrochem.ui.data.stale import at_fault
from macrochem.ui.toolkit import advice, blocks
from macrochem.ui.toolkit.advice import Finding
from macrochem.ui.toolkit.display import State
from macrochem.ui.toolkit.elements import Html, action, h, join

_NO_COMPOUND = (
    "No column has the name of a compound that macrochem knows. Type what the cultures grew on in `substrate`, even if "
    "it was not measured, or choose a `system`."
)
_NO_MEASUREMENT = "Then say under each column's name what it holds. If each is a well or a time, set across."
_UNBALANCED = "system: the reactions do not balance yet, so there are no results. Mend them, or choose others."


@dataclass(frozen=True)
class Notice:
    """What the last step did, where that is not plain to see."""

    message: str = ""
    is_problem: bool = False
    offers_instead: bool = False

    def draw(self, keys: Collection[str]) -> Html:
        instead = self.offers_instead and action("Use it in their place", instead=True)
        content = self.message and h(
            "p", advice.on_screen(self.message, keys), " ", instead, cls="notice" + " problem" * self.is_problem
        )
        return h("div", content, role="status", data_part="notice")


def unbalanced_page(keys: Collection[str], has_draft: bool) -> tuple[blocks.Page, str, State]:
    back = has_draft and action("Go back to the last that balanced", discard=True)
    finding = Finding(_UNBALANCED, [join(back)])
    return blocks.page([blocks.html(advice.findings([finding], keys, "refused"))]), _to_settle(1), "error"


def page(
    reading: Reading, suspects: Sequence[Suspect], keys: Collection[str], in_app: bool
) -> tuple[blocks.Page, str, State]:
    project, study = reading.project, reading.study
    if project.is_empty:
        return blocks.page(), "No data yet.", "ready"
    guessed = project.system_is_guessed and reading.system is not None
    line = not in_app and strip.chemistry_line(reading.system, study, guessed=guessed)
    if study is None:
        found = _problems(reading)
        buttons = [action(f"Remove {setting}", remove=str(setting)) for setting in at_fault(reading)]
        content = blocks.html(
            line, advice.findings(map(Finding, found), keys, "refused"), h("p", buttons, cls="buttons")
        )
        return blocks.page([content]), _to_settle(len(found)), "error"

    doubts = [*cultures.doubts(study, suspects), *map(Finding, study.warnings)]
    notes = [note for note in study.notes if note not in study.warnings]
    onward = in_app and h("p", action("See the results", "button primary", tab="Explore"), cls="onward")
    body = [
        blocks.html(line, onward, advice.findings(doubts, keys)),
        *cultures.figures(study, reading.whole or study, suspects),
        blocks.html(advice.notes("Your edits", study.edits, ()), advice.notes("Notes on the reading", notes, keys)),
        *cultures.accounts(study),
        *([blocks.text(study.credit, "note")] if study.credit else []),
    ]
    size = f"{count(len(study.cultures), 'culture')} in {count(len(study.conditions), 'condition')}"
    return blocks.page(body), f"{study.name}: {size}.", "ready"


def _problems(reading: Reading) -> list[str]:
    """A file that cannot even be opened is the cause of whatever else is wrong."""
    project = reading.project
    if unopened := reading.unopened():
        return unopened
    if has_system(project.keys) or project.study:
        return reading.problem.splitlines()
    is_understood = reading.offer.measurements or "across" in project.keys
    return [_NO_COMPOUND if is_understood else f"{_NO_COMPOUND} {_NO_MEASUREMENT}"]


def _to_settle(problems: int) -> str:
    return f"{count(problems, 'thing')} to settle before the data can be used."
