"""The report of one study."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from macrochem.analysis.compare.comparison import Comparison
from macrochem.analysis.compare.comparison import compare as compare_hypotheses
from macrochem.analysis.fitting import fit as fit_study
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

# Parameters times refits for one hypothesis. The paper's design has about 120, which takes a few seconds.
MOST_COMPARISON_WORK = 1200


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
    """Write the data, reactions, estimates, checks, comparison and methods of one study, and return where.

    Parameters
    ----------
    out : a .html or .docx file, or with `quarto` a new or empty folder.
    results : what `compare`, `contrast`, `plan`, `predict`, `regress` or `sensitivity` gave for this study.
    quarto : write an editable Quarto project instead.
    compare : make the usual comparison of hypotheses, unless `results` has one. It is most of the time taken.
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

    return word_file(fit.study.name, contents)


def _contents(fit: Fit, results: list[Any], compare: bool, progress: Progress) -> Sections:
    usual = _comparison(fit, progress) if compare and not any(isinstance(r, Comparison) for r in results) else ""
    progress("Writing the report")
    return sections(fit, results, usual) if isinstance(usual, str) else sections(fit, [*results, usual])


def _hypotheses(fit: Fit) -> list[str] | None:
    """The defaults, and a trend if the fit has one."""
    counted = bool(fit.select("cell_weight") or fit.select("od_factor"))
    if counted and fit.options.cell_weight == "trend":
        return ["shared", "separate", "partial", "trend"]
    if not counted and fit.options.biomass_yield == "trend":
        return ["one-yield", "yield-per-condition", "yield-trend"]
    return None


def _comparison(fit: Fit, progress: Progress) -> Comparison | str:
    study, problem = fit.study, fit.problem
    if not any(estimate.identified for estimate in fit.select("yield")):
        return "With no yield identified, a comparison would only rank the priors."
    cultures = np.bincount(study.condition_index[problem.mask.any(axis=1)])
    # A condition's only culture is always refitted; otherwise about one or two in a condition are.
    refits = int(cultures.sum() if fit.options.extents == "culture" else np.count_nonzero(cultures))
    if refits * problem.layout.size * fit.options.draws / 1000 > MOST_COMPARISON_WORK:
        return (
            f"Each hypothesis would need about {refits} refits of a model with {problem.layout.size} parameters, "
            "which would take too long for a report. Run the comparison by itself, on fewer conditions if need be."
        )
    try:
        return compare_hypotheses(study, _hypotheses(fit), progress=progress, **fit.options.keywords())
    except InputError as error:
        return str(error)
