"""Do the measurements fit the chemistry? This puts what the screen found, and the recoveries, into words."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from macrochem.analysis.checks.recovery import FROM_MEDIUM, Recovery, percent_range, recovery_sentence
from macrochem.analysis.classical.plain import plain_yields
from macrochem.analysis.words import figure, listing, where
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Check, Remedy
from macrochem.model.screen import Findings

# Beyond this, the usual calibration errors cannot explain a gap in a balance.
WIDEST_GAP = 0.1


@dataclass(frozen=True)
class Balance:
    checks: tuple[Check, ...]
    disputed: frozenset[str]  # The conditions whose measurements contradict each other.


def judge_balance(problem: Problem, findings: Findings, recoveries: tuple[Recovery, ...]) -> Balance:
    study = problem.study
    excess, shortfall = _gaps(problem, recoveries)
    apart = [study.conditions[c] for c in findings.contradictory]
    disputed = {*(study.conditions if findings.biased else apart), *(r.condition for r in (*excess, *shortfall))}
    convicted = any(len(tied) == 1 for tied in findings.biased)
    explained = set(apart) <= {r.condition for r in excess}
    found = [
        _absent(problem, findings),
        # An assay that the others convict is the cause of any surplus.
        None if convicted else _excess(problem, excess),
        _assays(problem, findings),
        None if explained and not convicted else _conditions(problem, findings),
    ]
    checks = list(filter(None, found)) or list(filter(None, [_shortfall(problem, shortfall)]))
    recovered = recovery_sentence(recoveries)
    if checks:
        ratios = [plain.value for plain in plain_yields(problem) if plain.condition in disputed]
        ends = dict.fromkeys(figure(end(ratios)) for end in (min, max) if ratios)
        plain = f" Biomass over substrate, as measured, is {'–'.join(ends)} C-mol/mol." if ratios else ""
        checks[0] = replace(checks[0], message=f"{checks[0].message} {recovered}{plain}")
        return Balance(tuple(checks), frozenset(disputed))
    if findings.spare.any():
        return Balance((Check("balance", f"The measurements fit the chemistry. {recovered}", True),), frozenset())
    message = "No measurement is left over to test the chemistry, so a biased assay would go unnoticed."
    return Balance((Check("balance", f"{message} {recovered}", None),), frozenset())


def _gaps(problem: Problem, recoveries: tuple[Recovery, ...]) -> tuple[list[Recovery], list[Recovery]]:
    """Balances with more out than in, and complete ones that fall short in every condition."""
    stated = [prior.log_sd for name, prior in problem.priors.distributions.items() if name.startswith("calibration.")]
    gap, excess, shortfall = max(WIDEST_GAP, 2.5 * max(stated, default=0.0)), list[Recovery](), list[Recovery]()
    for element in ("carbon", "electrons"):
        own = [r for r in recoveries if r.element == element and not r.unmeasured_sources]
        if not own:
            continue
        totals, sds = np.array([(r.total, r.sd) for r in own]).T
        middle = np.median(totals)
        # A gap of one sign is no accident of scatter, whatever the errors are thought to be.
        common = abs(middle - 1) > max(gap, 1.5 * np.linalg.norm(sds) / len(own))
        # One condition among several must stand out from its own error and from how the others scatter.
        scatter = 1.48 * np.median(np.abs(totals - middle)) if len(own) > 4 else 0.0
        alone = (totals - 1 > np.maximum(1.5 * gap, 2.5 * sds)) & (totals > middle + 3 * scatter - 1e-9)
        excess += compress(own, totals > 1 + gap / 2 if common and middle > 1 else alone)
        if common and all(r.biomass is not None and not r.unmeasured and r.total < 1 for r in own):
            shortfall += own
    return excess, shortfall


def _excess(problem: Problem, excess: list[Recovery]) -> Check | None:
    if not excess:
        return None
    elements = list(dict.fromkeys(r.element for r in excess))
    own = [r for r in excess if r.element == elements[0]]
    place = where(problem.study, (r.condition for r in excess))
    message = (
        f"More {listing(elements)} came out than went in{place}, which is impossible: "
        f"{percent_range([r.total for r in own])} of the {elements[0]}. "
    )
    # If the products alone fit into the substrate, the cells can have been built from something else.
    if all(r.biomass is not None and r.products < 1 + WIDEST_GAP for r in own):
        message += (
            "The cells probably have another carbon source, such as amino acids in a rich medium. If so, set "
            'anabolism = "medium -> biomass". If not, check the dry weights and their unit.'
        )
        return Check("balance", message, cultures=_cultures(problem, own), remedies=(FROM_MEDIUM,))
    message += "Look for a substrate that the reactions lack, or a wrong unit."
    return Check("balance", message, cultures=_cultures(problem, own), remedies=_leave_out(problem, own))


def _shortfall(problem: Problem, shortfall: list[Recovery]) -> Check | None:
    if not shortfall:
        return None
    elements = listing(dict.fromkeys(r.element for r in shortfall))
    missing = percent_range([1 - r.total for r in shortfall])
    place = "In every condition" if len(problem.study.conditions) > 1 else "In these cultures"
    return Check(
        "balance",
        f"{place}, {missing} of the {elements} cannot be accounted for. Look for a product that the "
        "reactions lack, a leak, or an assay that reads low.",
    )


def _absent(problem: Problem, findings: Findings) -> Check | None:
    if not findings.absent:
        return None
    names = _names(problem, findings.absent)
    return Check("balance", f"No reaction accounts for the change in {listing(names)}. Add one.", measurements=names)


def _assays(problem: Problem, findings: Findings) -> Check | None:
    if not findings.biased:
        return None
    sentences, certain = ["The measurements do not fit the chemistry."], list[str]()
    for tied in findings.biased:
        names, ratio = _names(problem, tied), findings.ratios[tied[0]]
        if len(tied) > 1:
            sentences.append(f"The fault could lie with {listing(names, 'or')}; these data cannot tell which.")
        else:
            certain += names
            sentences.append(
                f"The suspect is {names[0]}: its change is {abs(ratio - 1):.0%} {'larger' if ratio > 1 else 'smaller'} "
                "than the other measurements imply."
            )
    if problem.allowances.assays:
        sentences.append(f"This fit does not rely on the calibration of {listing(problem.allowances.assays)}.")
    sentences.append("Check the standards and units, and whether a product is missing from the reactions.")
    drop = [Remedy(f"Switch {name} off", {"drop": [*problem.options.drop, name]}) for name in certain]
    named = _names(problem, (m for tied in findings.biased for m in tied))
    return Check("balance", " ".join(sentences), measurements=named, remedies=tuple(drop))


def _conditions(problem: Problem, findings: Findings) -> Check | None:
    if not findings.contradictory:
        return None
    study, labels = problem.study, [problem.study.conditions[c] for c in findings.contradictory]
    common = set.intersection(*(set(suspects) for suspects in findings.contradictory.values()))
    names = _names(problem, sorted(common))
    message = f"The measurements do not fit the chemistry{where(study, labels)}. "
    if len(names) == 1:
        message += f"The suspect is {names[0]}. "
    elif names:
        message += f"The fault could lie with {listing(names, 'or')}. "
    else:
        message += "No single measurement explains it, so a reaction or another substrate may be missing. "
    if len(labels) < len(study.conditions) and problem.options.priors != "paper":
        message += "The other conditions keep their own estimates. "
    return Check(
        "balance",
        f"{message}Check the entries, units and signs.",
        cultures=_cultures(problem, labels),
        measurements=names,
        remedies=_leave_out(problem, labels),
    )


def _names(problem: Problem, positions: Iterable[int]) -> tuple[str, ...]:
    return tuple(problem.study.measurement_names[m] for m in positions)


def _cultures(problem: Problem, conditions: Iterable[Recovery | str]) -> tuple[str, ...]:
    study, labels = problem.study, {c if isinstance(c, str) else c.condition for c in conditions}
    if len(labels) == len(study.conditions):
        return ()
    return tuple(culture for culture, c in zip(study.cultures, study.culture_conditions, strict=True) if c in labels)


def _leave_out(problem: Problem, conditions: Iterable[Recovery | str]) -> tuple[Remedy, ...]:
    cultures = _cultures(problem, conditions)
    return (Remedy(f"Leave out {listing(cultures, most=4)}", {"leave_out": list(cultures)}),) if cultures else ()
