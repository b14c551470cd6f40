"""What a study's report says, whether it is then written as HTML, for Word or as a Quarto project.

The main part is for a paper: the answers, the warnings, a figure and a table for each question, and the methods.
Everything else goes to the supplement, and nothing stands in both.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from macrochem.analysis.words import listing
from macrochem.model.results.fit import Fit
from macrochem.publish import supplement
from macrochem.publish.blocks import SUPPLEMENT, Block, Finding, Paragraph, Sections, filled
from macrochem.publish.estimates import own_findings, subjects
from macrochem.publish.methods import methods_paragraph
from macrochem.publish.references import cited_in
from macrochem.publish.results import asked_findings

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


def outline(fit: Fit) -> str:
    """What the report of a fit holds before any question is asked."""
    return (
        f"The report has {listing([*subjects(fit), 'any warnings', 'the methods'])}. "
        "Its supplement has the other estimates, the checks, the priors and the data."
    )


def sections(fit: Fit, results: Sequence[Any] = (), usual: Any = None) -> Sections:
    """Blocks by heading. `usual` is the comparison that nobody asked for, or the reason why there is none."""
    findings = [*own_findings(fit), *asked_findings(fit, results)]
    main: Sections = {"Answer": [*_answers(fit, findings), *_warnings(fit, findings)]}
    further: list[Block] = []
    for finding in findings:
        for shown in filled(finding.exhibits):
            (further if shown.is_long else main.setdefault(finding.heading, [])).append(shown)
        further += finding.details

    methods = methods_paragraph(fit, results)
    main |= {"Methods": [Paragraph(methods)], "References": [Paragraph(r, small=True) for r in cited_in(methods)]}
    rest = supplement.sections(fit, further, usual)
    return main | {SUPPLEMENT: []} | {heading: kept for heading, blocks in rest.items() if (kept := filled(blocks))}


def _answers(fit: Fit, findings: Sequence[Finding]) -> list[Block]:
    """A paragraph for each finding. A sentence that two of them share stays with the later, more particular one."""
    paragraphs: list[Block] = []
    for i, finding in enumerate(findings):
        later = " ".join(other.answer for other in findings[i + 1 :] if other.heading != finding.heading)
        first, *rest = _SENTENCE_END.split(finding.answer)
        text = " ".join([first, *(sentence for sentence in rest if sentence not in later)])
        paragraphs.append(Paragraph(text, see=tuple(shown.label for shown in filled(finding.exhibits))))
    study = fit.study
    if study.simulated:
        whole = len(study.simulated) == len(study.cultures)
        paragraphs.insert(0, Paragraph("These data are simulated." if whole else "Some of these data are simulated."))
    return filled(paragraphs)


def _warnings(fit: Fit, findings: Sequence[Finding]) -> list[Block]:
    checks = [*fit.warnings, *(check for finding in findings for check in finding.warnings)]
    if checks:
        return [Paragraph(message, warning=True) for message in dict.fromkeys(check.message for check in checks)]
    if untested := sum(check.status == "untested" for check in fit.checks):
        return [Paragraph(f"No check raised a warning, though the data did not allow {untested} of them.")]
    return [Paragraph("No check raised a warning.")]
