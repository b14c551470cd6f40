"""Do the measurements fit the chemistry? This puts the likely faults, and the recoveries, into words."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from macrochem.analysis.checks.recovery import FROM_MEDIUM, Recovery, percent_range, recovery_sentence
from macrochem.analysis.checks.replicates import CERTAIN, SUSPECT, leave_out
from macrochem.analysis.checks.residuals import Residuals
from macrochem.analysis.words import assay, chance, listing, where
from macrochem.model.faults.kinds import LIKELY, Fault
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Check, Remedy
from macrochem.model.rough import by_condition
from macrochem.model.stated import needs_unknown_factor
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.base import substrate_assays

# Beyond this, the usual calibration errors cannot explain a gap in a balance.
WIDEST_GAP = 0.1
FALSE_ALARM = 0.025  # Of calling the unaccounted share clear, in each direction.


@dataclass(frozen=True)
class Balance:
    checks: tuple[Check, ...]
    disputed: frozenset[str]  # The conditions whose measurements contradict each other.


def judge_balance(residuals: Residuals, recoveries: tuple[Recovery, ...]) -> Balance:
    problem, study = residuals.problem, residuals.study
    (excess, shortfall), apart, assays = _gaps(problem, recoveries), _apart(residuals), _assays(residuals)
    # An assay that the others convict is the cause of any surplus.
    convicted = assays is not None and len(assays.measurements) == 1 and bool(assays.remedies)
    impossible = None if convicted else _excess(problem, excess)
    explained = impossible is not None and set(apart) <= {r.condition for r in excess}
    found = [
        _absent(residuals),
        impossible,
        None if impossible else _unaccounted(residuals),
        assays,
        None if explained else _conditions(residuals, apart),
    ]
    recovered = recovery_sentence(recoveries) if study.system.is_balanced else ""
    if checks := list(filter(None, found)) or list(filter(None, [_shortfall(problem, shortfall)])):
        checks[0] = replace(checks[0], message=f"{checks[0].message} {recovered}".strip())
        return Balance(
            tuple(checks), frozenset({*(study.conditions if assays else apart), *(r.condition for r in excess)})
        )
    if not study.system.is_balanced:
        return Balance((), frozenset())
    if has_spare_measurements(problem):
        return Balance((Check("balance", f"The measurements fit the chemistry. {recovered}", True),), frozenset())
    message = "No measurement is left over to test the chemistry, so a biased assay would go unnoticed."
    return Balance((Check("balance", f"{message} {recovered}", None),), frozenset())


def has_spare_measurements(problem: Problem) -> bool:
    """Whether some condition has more measurements than its reactions need."""
    study, matrix = problem.study, stoichiometry(problem.study).matrix
    usable = matrix.any(axis=1) & ~needs_unknown_factor(study, problem.options.prior)
    matrix = matrix / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    patterns = np.unique((by_condition(study, problem.mask) > 0) & usable, axis=0)
    return any(seen.any() and seen.sum() > np.linalg.matrix_rank(matrix[seen]) for seen in patterns)


def _gaps(problem: Problem, recoveries: tuple[Recovery, ...]) -> tuple[list[Recovery], list[Recovery]]:
    """Balances with more out than in, and complete ones that fall short in every condition."""
    stated = [prior.log_sd for name, prior in problem.priors.distributions.items() if name.startswith("calibration.")]
    gap, excess, shortfall = max(WIDEST_GAP, 2.5 * max(stated, default=0.0)), list[Recovery](), list[Recovery]()
    chemistry = stoichiometry(problem.study)
    from_medium = not chemistry.substrate[:, chemistry.anabolic].any()
    for element in ("carbon", "electrons"):
        if own := [r for r in recoveries if r.element == element and not r.unmeasured_sources]:
            totals, sds = np.array([(r.total, r.sd) for r in own]).T
            middle = np.median(totals)
            common = abs(middle - 1) > max(gap, 2 * np.linalg.norm(sds) / len(own))
            # One condition among several must stand out from its own error and from how the others scatter.
            scatter = 1.48 * np.median(np.abs(totals - middle)) if len(own) > 4 else 0.0
            alone = (totals - 1 > np.maximum(1.5 * gap, 3 * sds)) & (totals > middle + 3 * scatter - 1e-9)
            excess += compress(own, totals > 1 + gap / 2 if common and middle > 1 else alone)
            if common and all((from_medium or r.biomass is not None) and not r.unmeasured and r.total < 1 for r in own):
                shortfall += own
    return excess, shortfall


def _shortfall(problem: Problem, shortfall: list[Recovery]) -> Check | None:
    """A gap that is plain in the sums, where the data are too few to say what is to blame."""
    if not shortfall:
        return None
    elements = listing(dict.fromkeys(r.element for r in shortfall))
    place = "In every condition" if len(problem.study.conditions) > 1 else "In these cultures"
    return Check(
        "balance",
        f"{place}, {percent_range([1 - r.total for r in shortfall])} of the {elements} cannot be accounted for. Look "
        "for a product that the reactions lack, a leak, or an assay that reads low.",
    )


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
    return Check("balance", message, cultures=_cultures(problem, own), remedies=leave_out(_cultures(problem, own)))


def _unaccounted(residuals: Residuals) -> Check | None:
    """The share is clear if it is so on average, or in one condition even allowing for their number."""
    fit, study = residuals.fit, residuals.study
    if not (estimates := fit.select("unaccounted")):
        return None
    draws = fit.posterior["unaccounted"].to_numpy().reshape(-1, len(estimates))
    for sign in (1, -1):
        against = (sign * draws <= 0).mean(axis=0)
        overall = (sign * draws.mean(axis=1) <= 0).mean() < FALSE_ALARM
        if (clear := against < (2 * FALSE_ALARM if overall else FALSE_ALARM / len(estimates))).any():
            own = list(compress(estimates, clear))
            amount, place = percent_range([sign * e.median for e in own]), where(study, (e.index for e in own))
            substrates = tuple(compress(study.measurement_names, substrate_assays(study)))
            finding = (
                f"About {amount} of the substrate is unaccounted for{place}. Look for a product that the reactions "
                f"lack, a leak, or an assay of {listing(substrates)} that reads high."
                if sign > 0
                else f"The products and biomass need about {amount} more substrate than was used{place}. Look for "
                f"another carbon source, or an assay of {listing(substrates)} that reads low."
            )
            chemistry, message = stoichiometry(study), f"{finding} The yield is per substrate used, as measured."
            in_medium = sign < 0 and bool(chemistry.substrate[0, chemistry.anabolic[0]])
            return Check("balance", message, measurements=substrates, remedies=(FROM_MEDIUM,) * in_medium)
    return None


def _absent(residuals: Residuals) -> Check | None:
    """A compound that no reaction has should scatter about zero, with either sign."""
    study, cells, rough = residuals.study, residuals.replicates, residuals.problem.rough
    to_basis = np.array([own.to_basis * (own.kind == "compound") for own in study.measurements])
    # It must stand out from the scatter of its replicates, and from the rounding of the largest change.
    least = 0.02 * np.abs(cells.mean * to_basis).max(axis=1, keepdims=True) / np.where(to_basis > 0, to_basis, np.inf)
    errors = np.where(cells.dof > 0, cells.sd, 0.05 * rough.sizes) / np.sqrt(np.maximum(cells.count, 1))
    changed = (np.abs(cells.mean) > np.maximum(4 * errors, least)).any(axis=0)
    if names := tuple(compress(study.measurement_names, changed & ~stoichiometry(study).matrix.any(axis=1))):
        return Check(
            "balance", f"No reaction accounts for the change in {listing(names)}. Add one.", measurements=names
        )
    return None


def _assays(residuals: Residuals) -> Check | None:
    names, wide = residuals.study.measurement_names, [fault for fault in residuals.faults if fault.scope == "study"]
    biased = [fault for fault in wide if fault.kind == "biased assay"]
    # If the cells' supply is to blame, the unaccounted share says so, and a biased assay is only its rival.
    if residuals.probability(wide) <= LIKELY or (total := residuals.probability(biased)) < SUSPECT:
        return None
    chances = {names[fault.measurement]: residuals.probability([fault]) for fault in biased}
    certain = [name for name, own in chances.items() if own > 1 - SUSPECT]
    rivals = [name for name in names if SUSPECT / 2 * total <= chances.get(name, 0) and name not in certain]
    rivals = rivals if len(rivals) > 1 or not certain else []
    sentences = ["The measurements do not fit the chemistry."]
    for name in certain + rivals * (len(rivals) == 1):
        ratio = next(own.readings[name] for own in residuals.explanations if name in own.readings)
        sentences.append(
            f"The suspect is {assay(name)}: its change is {abs(ratio - 1):.0%} {'larger' if ratio > 1 else 'smaller'} "
            f"than the other measurements imply. The probability of that is {chance(chances[name])}."
        )
    if len(rivals) > 1:
        odds = listing(f"{assay(name)} {chance(chances[name])}" for name in rivals)
        sentences.append(
            f"The fault could lie with {listing(map(assay, rivals), 'or')}; these data cannot tell which. "
            f"The probabilities are: {odds}."
        )
    if not residuals.problem.priors.variant.paper:
        sentences.append("The estimates allow for that.")
    sentences.append("Check the standards and units, and whether a product is missing from the reactions.")
    drop = [Remedy(f"Switch {assay(name)} off", {"drop": [*residuals.fit.options.drop, name]}) for name in certain]
    return Check("balance", " ".join(sentences), measurements=(*certain, *rivals), remedies=tuple(drop))


def _shared_by(fault: Fault, conditions: Iterable[int]) -> bool:
    return fault.shifts_condition and fault.place in conditions


def _apart(residuals: Residuals) -> dict[str, float]:
    """The conditions whose replicates probably share a gross error, with that probability."""
    places = sorted({fault.place for fault in residuals.faults if fault.scope == "condition"})
    chances = {c: residuals.probability(f for f in residuals.faults if _shared_by(f, [c])) for c in places}
    return {residuals.study.conditions[c]: own for c, own in chances.items() if own > LIKELY}


def _conditions(residuals: Residuals, apart: dict[str, float]) -> Check | None:
    if not apart:
        return None
    problem, study = residuals.problem, residuals.study
    places = [study.conditions.index(label) for label in apart]
    faults = [f for f in residuals.faults if _shared_by(f, places) and residuals.probability([f]) >= SUSPECT / 2]
    names = tuple(dict.fromkeys(study.measurement_names[f.measurement] for f in faults if f.measurement >= 0))
    message = f"The measurements do not fit the chemistry{where(study, apart)}"
    message += f", with probability {chance(least)}. " if (least := min(apart.values())) < CERTAIN else ". "
    if any(fault.measurement < 0 for fault in faults) or not names:
        message += f"The fault could lie with {listing(map(assay, names), 'or')}, or a" if names else "A"
        message += " reaction or another substrate may be missing. "
    else:
        message += f"The suspect is {listing(map(assay, names), 'or')}. "
    if len(apart) < len(study.conditions) and not problem.priors.variant.paper:
        message += "The other conditions keep their own estimates. "
    cultures = _cultures(problem, apart)
    return Check(
        "balance", f"{message}Check the entries, units and signs.", False, cultures, names, leave_out(cultures)
    )


def _cultures(problem: Problem, conditions: Iterable[Recovery | str]) -> tuple[str, ...]:
    study, labels = problem.study, {c if isinstance(c, str) else c.condition for c in conditions}
    if len(labels) == len(study.conditions):
        return ()
    return tuple(culture for culture, c in zip(study.cultures, study.culture_conditions, strict=True) if c in labels)
