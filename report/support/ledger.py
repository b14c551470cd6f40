"""Every fit that a page makes is entered here, so that the page can end with all of their warnings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import macrochem as mc
from macrochem.model.results.fit import Check, Fit
from macrochem.publish.embed import Markdown
from macrochem.study.study import Study
from support.page import said


class Warned(Protocol):
    @property
    def warnings(self) -> Sequence[Check]: ...


_WARNINGS: dict[str, Sequence[Check]] = {}


def noted[Result: Warned](name: str, result: Result) -> Result:
    """Enter a result under the name by which the reader knows it."""
    if name in _WARNINGS and _WARNINGS[name] != result.warnings:
        raise ValueError(f'Two results are called "{name}", and one would hide the warnings of the other.')
    _WARNINGS[name] = result.warnings
    return result


def fitted(name: str, study: Study, **options: Any) -> Fit:
    return noted(name, mc.fit(study, **options))


def warning(result: Warned, code: str) -> Markdown:
    """The first warning of this kind. Its absence stops the render, because the prose quotes it."""
    for check in result.warnings:
        if check.code == code:
            return said(check.message)
    raise AssertionError(f'The page quotes a "{code}" warning, but {result!r} has none. Rewrite that passage.')


def codes(result: Warned) -> list[str]:
    return list(dict.fromkeys(check.code for check in result.warnings))


def all_warnings() -> Markdown:
    names: dict[tuple[str, str], list[str]] = {}
    for name, checks in _WARNINGS.items():
        for check in checks:
            names.setdefault((check.code, check.message), []).append(name)
    if not names:
        return Markdown("No result on this page carries a warning.")
    warned = sum(map(bool, _WARNINGS.values()))
    items = [f"- **{said('; '.join(own)).text}** (`{code}`): {said(text).text}" for (code, text), own in names.items()]
    return Markdown("\n".join([f"Results on this page with a warning: {warned} of {len(_WARNINGS)}.", "", *items]))
