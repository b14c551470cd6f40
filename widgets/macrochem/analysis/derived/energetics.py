"""Is a yield plausible? The Gibbs energy that growth dissipated, beside what Heijnen's correlation expects.

The expectation is only ever compared with the finished fit. It is no prior.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from macrochem.analysis.derived.ratios import agrees_with_reactions, by_population, follows_from_yield, yields_of
from macrochem.analysis.words import figure, where
from macrochem.chemistry.heijnen import SCATTER, Budget, Expectation, budgets
from macrochem.display import Displayable
from macrochem.model.results.fit import Check, Fit
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity
from macrochem.model.stoichiometry import stoichiometry
from macrochem.study.study import Study

CODE = "energetics"
SEVERAL = 3
# A warning needs this much of the posterior, so that a wide interval alone never raises one.
_SURE = 0.95
_CAUSES = (
    "Look for another source of energy or carbon (yeast extract, O2 leaking in, a missing reaction), then at the units "
    "and calibration of the assays."
)


@dataclass(frozen=True)
class EnergyBalance:
    """One population in one condition."""

    biomass_yield: Estimate
    dissipation: Estimate
    expected: Expectation | None  # None where the data leave the mix of catabolic reactions open.
    expected_dissipation: float
    forbidden: bool  # By the second law, however low the products are held.
    too_high: bool


@dataclass(frozen=True, eq=False, repr=False)
class Energetics(Displayable):
    """A fit's yields against their energy. There are no `balances` if a formation energy is missing."""

    study: Study
    balances: tuple[EnergyBalance, ...]
    check: Check
    quantities: tuple[Quantity, ...] = ()

    @property
    def applies(self) -> bool:
        return bool(self.balances)

    @property
    def sentence(self) -> str:
        return self.check.message

    @property
    def estimates(self) -> tuple[Estimate, ...]:
        return tuple(balance.dissipation for balance in self.balances)

    def to_dict(self) -> dict[str, Any]:
        return {"sentence": self.sentence, "balances": [asdict(balance) for balance in self.balances]}

    def __repr__(self) -> str:
        return f"<Energetics: {self.sentence}>"


def energetics(fit: Fit) -> Energetics:
    """The Gibbs energy dissipated per C-mol, and the yield that Heijnen's correlation expects, by condition."""
    observed = fit.study.observed(fit.options.drop, fit.options.replicates)
    return weigh_energy(fit.study, fit.extents, observed, fit.estimates)


def weigh_energy(study: Study, extents: np.ndarray, observed: np.ndarray, estimates: Sequence[Estimate]) -> Energetics:
    """From extents (chain, draw, condition, reaction), the values that were fitted, and the marked yields."""
    found = budgets(study.system)
    if isinstance(found, str):
        return Energetics(study, (), Check(CODE, f"The yield was not checked against its energy. {found}", None))
    chemistry = stoichiometry(study)
    # (reaction, population): each population's energies, and zero for the reactions of the others.
    owned = chemistry.owner[:, None] == np.arange(len(found))
    standard = owned * np.concatenate([budget.standard for budget in found])[:, None]
    diluted = owned * np.concatenate([budget.at_low_products for budget in found])[:, None]
    quantity = by_population(study, "dissipation", "kJ/C-mol", -(extents @ standard) / extents[..., chemistry.anabolic])
    summaries = iter(summarise_quantity(quantity))
    uphill, mean = (extents @ diluted > 0).mean(axis=(0, 1)), extents.mean(axis=(0, 1))

    groups = []
    for p, budget in enumerate(found):
        fixed, shares = follows_from_yield(study, observed, p, standard[:, p]), mean[:, chemistry.catabolic(p)].tolist()
        reported, group = yields_of(study, estimates, p), []
        agrees = agrees_with_reactions(study, extents, p, reported)
        for c, estimate in enumerate(reported):
            known = estimate.identified and bool(fixed[c])
            single = len(shares[c]) == 1
            expected = budget.expect([1.0] if single else shares[c]) if single or known else None
            dissipation = replace(next(summaries), identified=known and bool(agrees[c]))
            forbidden = dissipation.identified and bool(uphill[c, p] > _SURE)
            too_high = known and expected is not None and estimate.q05 > _most_plausible(expected)
            group.append(EnergyBalance(estimate, dissipation, expected, budget.dissipation, forbidden, too_high))
        groups.append(group)
    balances = tuple(balance for group in groups for balance in group)
    return Energetics(study, balances, _check(study, groups, found), (quantity,))


def _most_plausible(expected: Expectation) -> float:
    """Several times the expected yield, unless low product levels could explain more."""
    return max(SEVERAL * expected.value, SCATTER * expected.at_low_products)


def _check(study: Study, groups: Sequence[Sequence[EnergyBalance]], found: Sequence[Budget]) -> Check:
    if warnings := [sentence for group in groups for sentence in _warnings(study, group)]:
        return Check(CODE, " ".join([*warnings, _CAUSES]))
    parts = [" ".join(_comparison(group, budget)) for group, budget in zip(groups, found, strict=True)]
    if len(parts) > 1:
        parts = [f'Population "{p.name}". {part}' for p, part in zip(study.system.populations, parts, strict=True)]
    tested = any(balance.biomass_yield.identified and balance.expected for group in groups for balance in group)
    return Check(CODE, " ".join(parts), True if tested else None)


def _warnings(study: Study, group: Sequence[EnergyBalance]) -> list[str]:
    def subject(chosen: Sequence[EnergyBalance]) -> str:
        place = where(study, (balance.biomass_yield.condition or "" for balance in chosen))
        population = chosen[0].biomass_yield.population
        place = f" of {population}{place}" if population else place
        return f"yield{place} ({_span([balance.biomass_yield.mean for balance in chosen])} C-mol/mol)"

    sentences = []
    if forbidden := [balance for balance in group if balance.forbidden]:
        sentences.append(
            f"The second law of thermodynamics forbids the {subject(forbidden)}: these reactions do not supply the "
            "energy to make that much biomass, even with every product held very low."
        )
    if high := [balance for balance in group if balance.too_high and not balance.forbidden]:
        expected = [balance.expected.value for balance in high if balance.expected]
        if min(expected) > 0:
            times = _span([b.biomass_yield.mean / value for b, value in zip(high, expected, strict=True)])
            against = f"{times} times the {_span(expected)} that Heijnen's correlation expects from its energy"
        else:
            against = "unexplained: the catabolism gives no energy"
        sentences.append(f"The {subject(high)} is {against}.")
        if all(balance.dissipation.identified and balance.dissipation.q95 < 0 for balance in high):
            sentences.append("At standard concentrations the second law would forbid it.")
    return sentences


def _comparison(group: Sequence[EnergyBalance], budget: Budget) -> list[str]:
    expected = [balance.expected for balance in group if balance.expected]
    if not expected:
        return [
            "The yield was not checked against its energy: that needs both the yield and how much of each catabolic "
            "reaction ran, which these measurements do not tell."
        ]
    known = [balance for balance in group if balance.biomass_yield.identified and balance.expected]
    values = _span([expectation.value for expectation in expected])
    estimate = f"the estimate is {_span([b.biomass_yield.mean for b in known])}" if known else "there is no estimate"
    if any(expectation.needs_low_products for expectation in expected):
        return [
            "The energy of these reactions rests on low product levels, as in syntrophy. At the lowest, Heijnen's "
            f"correlation expects a yield of {values} C-mol/mol; {estimate}. Dissipation is given for standard levels, "
            "where it may be negative."
        ]
    scatter = _span([min(e.low for e in expected), max(e.high for e in expected)])
    sentences = [
        f"From the reactions' energy, Heijnen's correlation expects a yield of {values} C-mol/mol (nine in "
        f"ten lie within {scatter}); {estimate}."
    ]
    if medians := [balance.dissipation.median for balance in known if balance.dissipation.identified]:
        sentences.append(f"Growth dissipated {_span(medians)} kJ/C-mol, against the expected {budget.dissipation:.0f}.")
    if any(balance.expected and balance.biomass_yield.q95 < balance.expected.low for balance in known):
        sentences.append("Slow growth and stress lower a yield, and so does an assay that misses some biomass.")
    return [*sentences, budget.caveat] if budget.caveat else sentences


def _span(values: Sequence[float]) -> str:
    """The range, to two significant digits."""
    ends = (float(f"{end:.2g}") for end in (min(values), max(values)))
    return " to ".join(dict.fromkeys(figure(end, abs(end)) for end in ends))
