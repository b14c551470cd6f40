"""Answer again what a project's user asked in the app, for the fit at hand."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from macrochem.analysis.compare.comparison import compare
from macrochem.analysis.compare.verdict import hypothesis_name
from macrochem.analysis.contrasts.contrast import contrast
from macrochem.analysis.planning.plan import plan
from macrochem.analysis.words import column, listing
from macrochem.errors import InputError
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress, quiet

type Answer = Callable[[Fit, str, Mapping[str, Any], Progress], Any]


def answer(fit: Fit, kind: str, keywords: Mapping[str, Any], progress: Progress = quiet) -> Any:
    if kind == "compare":
        return compare(fit.study, **{**fit.options.keywords(), **keywords}, progress=progress)
    return (
        contrast(fit, **keywords, progress=progress) if kind == "contrast" else plan(fit, **keywords, progress=progress)
    )


def answers(
    fit: Fit, questions: Mapping[str, Sequence[Mapping[str, Any]]], progress: Progress = quiet, ask: Answer = answer
) -> list[Any]:
    """A question that no longer suits the study is an error, so that a report does not lose it in silence."""
    found = []
    for kind, calls in questions.items():
        for keywords in calls:
            try:
                found.append(ask(fit, kind, keywords, progress))
            except InputError as error:
                raise InputError(
                    f"{describe(kind, keywords)} cannot be answered for this study. {error} Ask it again in the app, "
                    "or take it out of the report in the Export tab."
                ) from None
    return found


def describe(kind: str, keywords: Mapping[str, Any]) -> str:
    if kind == "compare":
        names = [f'"{hypothesis_name(str(name))}"' for name in keywords.get("hypotheses") or ()]
        return f"The comparison of {listing(names) or 'the usual hypotheses'}"
    if kind == "contrast":
        against = f" against {keywords['reference']}" if keywords.get("reference") else ""
        return f"The differences by {column(keywords.get('by') or 'condition')}{against}"
    return "The plan of the next experiment"
