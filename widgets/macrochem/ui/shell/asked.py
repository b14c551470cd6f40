"""What the user has asked of a study: differences, comparisons and a plan. The report holds their answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from macrochem.analysis.questions import describe
from macrochem.ui.explorer.comparison import subject_of
from macrochem.ui.toolkit.elements import Html, action, h, join

type Questions = Mapping[str, Sequence[Mapping[str, Any]]]


def without(questions: Questions, kind: str, keywords: Mapping[str, Any]) -> Questions:
    """With no question of this kind on the same subject. The kind stays, though it may then have none."""
    subject = {"compare": subject_of, "contrast": lambda call: call.get("by")}.get(kind, lambda _: None)
    return {**questions, kind: [call for call in questions.get(kind, ()) if subject(call) != subject(keywords)]}


def with_question(questions: Questions, kind: str, keywords: Mapping[str, Any]) -> Questions:
    """It takes the place of an earlier one on the same subject."""
    return {**questions, kind: [*without(questions, kind, keywords)[kind], keywords]}


def report_contents(outline: str, questions: Questions, usual_comparison: bool) -> Html:
    """All that the report will hold. Whatever is not in its `outline` can be taken out."""
    items = [(describe(kind, call), kind, call) for kind, calls in questions.items() for call in calls]
    if usual_comparison:
        items.append(("The usual comparison of cell weights, in the supplement", "compare", {}))
    lines = [h("li", words, " ", action("Take out", "link", forget=kind, keywords=call)) for words, kind, call in items]
    more = "It also has:" if lines else "Differences that you look at, comparisons and plans are added to it."
    return join(h("p", f"{outline} {more}", cls="note"), lines and h("ul", lines, cls="note"))
