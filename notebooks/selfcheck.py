"""Marks the answers in the lessons. Keep this file, `answers.py` and `simulated.py` beside them."""

from __future__ import annotations

import html
import re
from collections.abc import Mapping

import ipywidgets as w
from answers import EXERCISES

# A digit inside a formula, as in H2 or CH1.8O0.5, is no number.
_NUMBER = re.compile(r"(?<![\w.,])[-+]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[-+]?\d+)?")
_ALTERNATIVES = re.compile(r"\d[^\d,;]*\b(?:or|to)\s+[-+.]?\d|between")
_COUNTS = {"none": 0, "neither": 0, "zero": 0, "one": 1, "two": 2, "three": 3, "four": 4}
_COUNTS |= {"both": 2, "twice": 2, "double": 2, "doubles": 2, "doubled": 2}
_YES_OR_NO = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False, "not": False}


def ask(exercise: str) -> w.Widget:
    """A box for the answer. What is typed there is never run as Python."""
    typed = w.Text(placeholder="Your answer", continuous_update=False, layout={"width": "16em"})
    button, verdict = w.Button(description="Check"), w.HTML()

    def answered(_: object) -> None:
        verdict.value = "Working it out…"
        verdict.value = f'<span role="status">{html.escape(mark(exercise, typed.value))}</span>'

    typed.observe(answered, "value")
    button.on_click(answered)
    question = w.HTML(f"<b>Self-check.</b> {html.escape(EXERCISES[exercise].question)}")
    return w.VBox([question, w.HBox([typed, button]), verdict])


def mark(exercise: str, typed: str) -> str:
    """Say whether an answer is right. It may stand in a phrase, such as "Yes, wider" or "about 4 mol H2"."""
    asked = EXERCISES[exercise]
    given = typed.strip().replace("−", "-").replace("’", "'").replace("n't", " not").casefold()
    if not given:
        return "Type your answer first."
    expected = asked.answer()
    if isinstance(expected, bool):
        if (said := _yes_or_no(given, asked.words)) is None:
            return "Answer yes or no."
        right = said == expected
    elif isinstance(expected, str):
        if len(named := _named(given, asked.words)) > 1:
            return "Name only one."
        right = named == {expected}
    else:
        if (number := _number(given)) is None:
            return "The answer is a single number."
        right = abs(number - expected) <= asked.within
    return "Correct." if right else f"Not yet. {asked.hint}"


def _yes_or_no(given: str, words: Mapping[str, object]) -> bool | None:
    """The first word that answers decides, so "not wider" is a no."""
    meanings = {**words, **_YES_OR_NO}
    if re.search(r"\byes\b.*\b(or|and) no\b|not (know|sure)", given):
        return None
    return next((bool(meanings[word]) for word in re.findall(r"\w+", given) if word in meanings), None)


def _named(given: str, words: Mapping[str, object]) -> set[object]:
    """The choices that are named, less any that are turned down, as in "weights, not more vials"."""
    kept = re.sub(r"\b(not|than|because)\b.*?(?=[,;]|\bbut\b|$)", "", given)
    return {words[word] for word in re.findall(r"\w+", kept) if word in words}


def _number(given: str) -> float | None:
    """The first one: others belong to its unit or its reason, as in "4 H2 for 1 methane"."""
    if _ALTERNATIVES.search(given):
        return None
    if found := _NUMBER.search(re.sub(r"^x(?=\d)", "", given)):
        return float(found[0].replace(",", "."))
    return next((_COUNTS[word] for word in re.findall(r"\w+", given) if word in _COUNTS), None)
