"""The report of one study."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from macrochem.analysis.compare.comparison import Comparison
from macrochem.analysis.compare.comparison import compare as compare_hypotheses
from macrochem.analysis.fitting import fit as fit_study
from macrochem.charts.export import ChartError
from macrochem.errors import InputError, check_choice
from macrochem.files import write_bytes
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.publish.blocks import Sections
from macrochem.publish.contents import sections
from macrochem.publish.destination import check_destination
from macrochem.publish.page import web_page
from macrochem.publish.project import write_project
from macrochem.publish.results import check_results
from macrochem.study.study import Study

# The largest study whose cell weights are compared unasked. A comparison refits each hypothesis about once for each
# condition, so its time grows with the square of the study's size. The paper's 5 × 3 design takes a few seconds.
QUICK_CONDITIONS, QUICK_CULTURES = 6, 42


def report(
    study_or_fit: Study | Fit,
    out: str | os.PathLike[str],
    *,
    results: Sequence[Any] = (),
    quarto: bool = False,
    compare: bool = True,
    progress: Progress = quiet,
    **fit_options: Any,
) -> Path:
    """Write the answers and methods of one study, with a supplement of checks and data, and return where.

    Parameters
    ----------
    out : a .html or .docx file, or with `quarto` a new or empty folder.
    results : what `compare`, `contrast`, `plan`, `predict`, `regress` or `sensitivity` gave for this study.
    quarto : write an editable Quarto project instead.
    compare : add the usual comparison of cell weights to the supplement, if it is quick and `results` has no other.
    fit_options : keywords of `fit`, if a study is given.
    """
    if not isinstance(study_or_fit, Study | Fit):
        raise InputError(f"Expected a study or a fit, not {type(study_or_fit).__name__}. Use read_study first.")
    given = [key for key, value in fit_options.items() if value is not None]
    if isinstance(study_or_fit, Fit) and given:
        raise InputError(f"{', '.join(given)}: a finished fit cannot be changed. Give its study, or no options.")
    target, results = check_destination(out, quarto), check_results(results)

    fit = study_or_fit if isinstance(study_or_fit, Fit) else fit_study(study_or_fit, progress=progress, **fit_options)
    if quarto:
        write_project(fit, _contents(fit, results, compare, progress), target)
    else:
        kind = "docx" if target.suffix.lower() == ".docx" else "html"
        write_bytes(target, report_bytes(fit, kind, results, progress, compare=compare))
    return target


def report_bytes(
    fit: Fit, kind: str, results: Sequence[Any] = (), progress: Progress = quiet, *, compare: bool = True
) -> bytes:
    """The file that `report` writes; `kind` is "html" or "docx"."""
    check_choice("kind of report", kind, ("html", "docx"))
    contents = _contents(fit, check_results(results), compare, progress)
    if kind == "html":
        return web_page(fit.study.name, contents).encode()
    from macrochem.publish.word import word_file

    try:
        return word_file(fit.study.name, contents)
    except ChartError as error:
        raise ChartError(
            f"{error} A report in HTML can still be written, since the browser draws its charts."
        ) from None


def compares_by_default(fit: Fit) -> bool:
    """Whether a report asks, unbidden, if cell weight differs between conditions."""
    return _has_weights_to_compare(fit) and _is_quick(fit)


def _contents(fit: Fit, results: list[Any], compare: bool, progress: Progress) -> Sections:
    wanted = compare and _has_weights_to_compare(fit) and not any(isinstance(r, Comparison) for r in results)
    usual = _comparison(fit, progress) if wanted else None
    progress("Writing the report")
    return sections(fit, results, usual)


def _has_weights_to_compare(fit: Fit) -> bool:
    weights = (*fit.select("cell_weight"), *fit.select("od_factor"))
    return len(fit.study.conditions) > 1 and any(weight.identified for weight in weights)


def _is_quick(fit: Fit) -> bool:
    cultures = int(fit.problem.mask.any(axis=1).sum())
    return len(fit.study.conditions) <= QUICK_CONDITIONS and cultures <= QUICK_CULTURES


def _comparison(fit: Fit, progress: Progress) -> Comparison | str:
    """The usual comparison, or the reason why there is none."""
    if not _is_quick(fit):
        return "None were compared, since in a study of this size that would take too long. Ask for it if you need it."
    poolings = ["shared", "separate", "partial", *(["trend"] if fit.options.cell_weight == "trend" else [])]
    try:
        return compare_hypotheses(fit.study, poolings, progress=progress, **fit.options.keywords())
    except InputError as error:
        return f"None were compared. {error}"
