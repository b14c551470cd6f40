"""The report of one study: a single HTML file that needs neither Quarto nor a network."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from macrochem.analysis.comparison import Comparison
from macrochem.analysis.comparison import compare as compare_hypotheses
from macrochem.analysis.fitting import fit as fit_study
from macrochem.charts.markup import escape_html
from macrochem.errors import InputError
from macrochem.files import check_writable, write_text
from macrochem.model.compiled import Progress, quiet
from macrochem.model.fit import Fit
from macrochem.publish.contents import Block, Exhibit, sections
from macrochem.publish.embed import asset, chart_html, chart_script
from macrochem.publish.project import check_folder, write_project
from macrochem.study.study import Study

# Parameters times refits for one hypothesis. The paper's design has about 120, which takes a few seconds.
MOST_COMPARISON_WORK = 1200
# Whatever a label holds, the browser then refuses to contact anything. Vega compiles its expressions with eval.
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data:"


def report(
    study_or_fit: Study | Fit,
    out: str | os.PathLike[str],
    *,
    quarto: bool = False,
    compare: bool = True,
    progress: Progress = quiet,
    **fit_options: Any,
) -> Path:
    """Write the data, reactions, estimates, checks, comparison and methods of one study, and return where.

    Parameters
    ----------
    out : an HTML file, or with `quarto` a new or empty folder.
    quarto : write an editable Quarto project instead.
    compare : compare hypotheses by leave-one-out cross-validation, which is most of the time taken.
    fit_options : keywords of `fit`, if a study is given.
    """
    if not isinstance(study_or_fit, Study | Fit):
        raise InputError(f"Expected a study or a fit, not {type(study_or_fit).__name__}. Use read_study first.")
    given = [key for key, value in fit_options.items() if value is not None]
    if isinstance(study_or_fit, Fit) and given:
        raise InputError(f"{', '.join(given)}: a finished fit cannot be changed. Give its study, or no options.")
    target = check_folder(out) if quarto else _check_file(out)
    if not os.access(target if target.is_dir() else target.parent, os.W_OK):
        raise InputError(f"{target}: you may not write there. Choose another place.")

    fit = study_or_fit if isinstance(study_or_fit, Fit) else fit_study(study_or_fit, progress=progress, **fit_options)
    comparison = _comparison(fit, progress) if compare else None
    progress("Writing the report")
    if quarto:
        write_project(fit, comparison, _hypotheses(fit), target)
    else:
        write_text(target, render_report(fit, comparison))
    return target


def report_html(fit: Fit, progress: Progress = quiet) -> str:
    """The whole report of `fit`, with the comparison wherever one can be made."""
    comparison = _comparison(fit, progress)
    progress("Writing the report")
    return render_report(fit, comparison)


def render_report(fit: Fit, comparison: Comparison | str | None = None) -> str:
    """The report as HTML. In place of a comparison, text says why there is none."""
    if isinstance(comparison, Comparison) and any(
        other.study.data_hash != fit.study.data_hash for other in comparison.fits.values()
    ):
        raise InputError("The comparison is of another study than the fit. Compare the fit's own study.")
    contents, title = sections(fit, comparison), escape_html(fit.study.name)
    numbers: Counter[str] = Counter()
    links = "".join(f'<a href="#{heading.lower()}">{heading}</a>' for heading in contents)
    body = "\n".join(
        f'<section id="{heading.lower()}"><h2>{heading}</h2>\n{"".join(_html(b, numbers) for b in blocks)}</section>'
        for heading, blocks in contents.items()
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{asset("report.css")}{asset("charts.css")}</style>
</head>
<body>
<header><h1>{title}</h1><nav aria-label="Contents">{links}</nav></header>
<main>
{body}
</main>
<script>{chart_script()}</script>
</body>
</html>
"""


def _html(block: Block, numbers: Counter[str]) -> str:
    if not isinstance(block, Exhibit):
        opening = '<p class="warning"><strong>Warning.</strong> ' if block.warning else "<p>"
        return f"{opening}{escape_html(block.text)}</p>\n"
    kind = "Figure" if block.is_figure else "Table"
    numbers[kind] += 1
    caption = f"<figcaption><strong>{kind} {numbers[kind]}.</strong> {escape_html(block.caption)}</figcaption>"
    if block.is_figure:
        return f'<figure id="{block.label}">{chart_html(block.make())}{caption}</figure>\n'
    table = replace(block.make(), caption="").html()
    return f'<figure id="{block.label}">{caption}<div class="scroll" tabindex="0">{table}</div></figure>\n'


def _check_file(out: str | os.PathLike[str]) -> Path:
    target = check_writable(out)
    # A slip of the shell's completion must not replace the data with their report.
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{target}: a report is a web page. End its name with .html.")
    return target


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
