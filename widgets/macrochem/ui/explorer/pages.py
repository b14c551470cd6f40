"""The explorer's page: a view of the fit, then its warnings in one list, with routine notes folded away."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from macrochem.charts.labels import count
from macrochem.errors import InputError
from macrochem.model.results.fit import Check, Fit
from macrochem.ui.data import strip
from macrochem.ui.explorer.choices import describe, pinned_line
from macrochem.ui.explorer.views import VIEWS, Look, lead
from macrochem.ui.toolkit import advice, blocks
from macrochem.ui.toolkit.elements import Html, h

_ALWAYS_SAID = ("engine", "extension")
type CanApply = Callable[[Mapping[str, Any]], bool]


def explorer_page(
    fit: Fit, view: str, look: Look, keys: Collection[str], can_apply: CanApply, in_app: bool
) -> blocks.Page:
    try:
        body = VIEWS[view].body(fit, look, keys)
    except InputError as error:
        body = [lead(str(error), keys)]
    study = fit.study
    # Above the charts, warnings would make them jump at every toggle. The status line counts them.
    below = [
        look.pinned and view == "Estimates" and h("p", pinned_line(fit, look.pinned)),
        warnings(fit.warnings, keys, can_apply),
        [h("p", check.message, cls="notice") for check in fit.checks if check.passed and check.code in _ALWAYS_SAID],
        not in_app and strip.chemistry_line(study.system, study),
        advice.notes("Notes", [*study.edits, *(note for note in study.notes if note not in study.warnings)], keys),
    ]
    return blocks.page([*body, blocks.html(below), blocks.text(provenance(fit), "note")])


def warnings(checks: Iterable[Check], keys: Collection[str], can_apply: CanApply = lambda _: False) -> Html:
    """A remedy that two warnings share is offered with the first."""
    items, offered = [], []
    for check in checks:
        remedies = [remedy for remedy in check.remedies if remedy not in offered and can_apply(remedy.keys)]
        offered += remedies
        items.append(advice.Finding(check.message, [advice.remedy_button(r.label, r.keys) for r in remedies]))
    return advice.findings(items, keys)


def status(fit: Fit) -> tuple[str, Html]:
    """The line above the page, as text and as HTML."""
    found, unused = count(len(fit.warnings), "warning"), strip.unused_columns(fit.study)
    choices = describe(fit).replace("All measurements", f"Without {', '.join(unused)}") if unused else describe(fit)
    if not fit.warnings:
        return f"{choices}: no warnings.", Html()
    return f"{choices}: {found} below.", h("span", f"{choices}: ", h("button", f"{found} below", cls="warned"), ".")


def provenance(fit: Fit) -> str:
    study = fit.study
    observed = study.observed(fit.options.drop, fit.options.replicates).sum(axis=1)
    used = [culture for culture, on in zip(study.cultures, observed, strict=True) if on]
    added = sum(culture.endswith("(simulated addition)") for culture in used)
    simulated = sum(culture in study.simulated for culture in used)
    origin = "" if not simulated else ", all simulated" if simulated == len(used) else f", {simulated} simulated"
    additions = f"; {added} of them are simulated additions to the paper's table" if added else ""
    return f"{study.name}: {count(len(used), 'culture')}{origin}{additions}."
