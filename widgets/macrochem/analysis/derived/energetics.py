"""Is a yield plausible? The Gibbs energy that growth dissipated, beside what Heijnen's correlation expects.

The expectation is only ever compared with the finished fit. It is no prior.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from macrochem.analysis.derived.ratios import agrees_with_reactions, by_population, follows_from_yield, yields_of
from macrochem.analysis.derived.yield_units import YieldScale, yield_scale
from macrochem.analysis.words import figure, scaled, where
from macrochem.chemistry.heijnen import REVERSED_TRANSPORT, SCATTER, Budget, Expectation, budgets
from macrochem.display import Displayable
from macrochem.model.results.fit import Check, Fit
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity
from macrochem.model.stoichiometry import stoichiometry
from macrochem.study.study import Study

CODE = "energetics"
SEVERAL = 3  # A yield so many times above or below the expected one is far from it.
# A warning needs this much of the posterior, so that a wide interval alone never raises one.
_SURE = 0.95
_CAUSES = (
    "Look for another source of energy or carbon (yeast extract, O2 leaking in, a missing reaction), then at the units "
    "and calibration of the assays."
)
_CAUSES_OF_LOW = (
    "Slow growth, stress and cells that have stopped growing all lower a yield. If none of these applies, check the "
    "units, and whether the assay misses some of the biomass."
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
    too_low: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Energetics(Displayable):
    """A fit's yields against their energy. There are no `balances` if a formation energy is missing.

    The `balances` are in C-mol/mol, and `shown` has them in the study's unit. The `check` is stored with the fit, whose
    unit can change, so it gives ratios only.
    """

    study: Study
    balances: tuple[EnergyBalance, ...]
    check: Check
    quantities: tuple[Quantity, ...] = ()
    scale: YieldScale | None = None

    @property
    def applies(self) -> bool:
        return bool(self.balances)

    @property
    def unit(self) -> str:
        return self._scale.label

    @property
    def shown(self) -> tuple[EnergyBalance, ...]:
        converted = (_converted(balance, self._scale) for balance in self.balances)
        return tuple(balance for balance in converted if np.isfinite(balance.biomass_yield.mean))

    @property
    def sentence(self) -> str:
        """The check, and the expected yield itself."""
        expected = [balance.expected.value for balance in self.shown if balance.expected]
        return self.check.message + (f" The expected yield is {_span(expected)} {self.unit}." if expected else "")

    @property
    def _scale(self) -> YieldScale:
        return self.scale or yield_scale(self.study)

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
    result = weigh_energy(fit.study, fit.extents, observed, fit.estimates, agrees_with_reactions(fit))
    return replace(result, scale=yield_scale(fit))


def weigh_energy(
    study: Study,
    extents: np.ndarray,
    observed: np.ndarray,
    estimates: Sequence[Estimate],
    sound: np.ndarray | None = None,
) -> Energetics:
    """From extents (chain, draw, condition, reaction), the values that were fitted, and the marked yields.

    `sound` is (condition, population), and false where the extents are in doubt.
    """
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
        for c, estimate in enumerate(reported):
            known = estimate.identified and bool(fixed[c])
            single = len(shares[c]) == 1
            expected = budget.expect([1.0] if single else shares[c]) if single or known else None
            dissipation = replace(next(summaries), identified=known and (sound is None or bool(sound[c, p])))
            forbidden = dissipation.identified and bool(uphill[c, p] > _SURE)
            too_high = known and expected is not None and estimate.q05 > _most_plausible(expected)
            too_low = known and expected is not None and estimate.q95 < _least_plausible(expected, budget)
            group.append(
                EnergyBalance(estimate, dissipation, expected, budget.dissipation, forbidden, too_high, too_low)
            )
        groups.append(group)
    balances = tuple(balance for group in groups for balance in group)
    return Energetics(study, balances, _check(study, groups, found), (quantity,))


def _most_plausible(expected: Expectation) -> float:
    """Several times the expected yield, unless low product levels could explain more."""
    return max(SEVERAL * expected.value, SCATTER * expected.at_low_products)


def _least_plausible(expected: Expectation, budget: Budget) -> float:
    """Where the expectation is only a ceiling, or is itself rough, no yield is too low."""
    return 0.0 if expected.needs_low_products or budget.dissipation == REVERSED_TRANSPORT else expected.value / SEVERAL


def _converted(balance: EnergyBalance, scale: YieldScale) -> EnergyBalance:
    estimate, expected = balance.biomass_yield, balance.expected
    factor = scale.typical(estimate.condition, estimate.population)
    if expected:
        expected = replace(expected, **{name: factor * getattr(expected, name) for name in ("value", "low", "high")})
    return replace(balance, biomass_yield=scaled(estimate, factor, scale.label), expected=expected)


def _check(study: Study, groups: Sequence[Sequence[EnergyBalance]], found: Sequence[Budget]) -> Check:
    if warnings := [sentence for group in groups for sentence in _warnings(study, group)]:
        return Check(CODE, " ".join([*warnings, _CAUSES]))
    parts = [" ".join(_comparison(study, group, budget)) for group, budget in zip(groups, found, strict=True)]
    if len(parts) > 1:
        parts = [f'Population "{p.name}". {part}' for p, part in zip(study.system.populations, parts, strict=True)]
    balances = [balance for group in groups for balance in group]
    tested = any(balance.biomass_yield.identified and balance.expected for balance in balances)
    # Sound cultures often fall far short, so that is no warning. But the energy does not vouch for such a yield.
    return Check(CODE, " ".join(parts), True if tested and not any(b.too_low for b in balances) else None)


def _warnings(study: Study, group: Sequence[EnergyBalance]) -> list[str]:
    sentences = []
    if forbidden := [balance for balance in group if balance.forbidden]:
        sentences.append(
            f"The second law of thermodynamics forbids the {_subject(study, forbidden)}: these reactions do not "
            "supply the energy to make that much biomass, even with every product held very low."
        )
    if high := [balance for balance in group if balance.too_high and not balance.forbidden]:
        explained = all(balance.expected and balance.expected.value > 0 for balance in high)
        against = _times_expected(high) if explained else "unexplained: the catabolism gives no energy"
        sentences.append(f"The {_subject(study, high)} is {against}.")
        if all(balance.dissipation.identified and balance.dissipation.q95 < 0 for balance in high):
            sentences.append("At standard concentrations the second law would forbid it.")
    return sentences


def _subject(study: Study, chosen: Sequence[EnergyBalance]) -> str:
    place = where(study, (balance.biomass_yield.condition or "" for balance in chosen))
    population = chosen[0].biomass_yield.population
    return f"yield of {population}{place}" if population else f"yield{place}"


def _times_expected(chosen: Sequence[EnergyBalance]) -> str:
    times = [b.biomass_yield.mean / b.expected.value for b in chosen if b.expected]
    return f"{_span(times)} times what Heijnen's correlation expects from the reactions' energy"


def _comparison(study: Study, group: Sequence[EnergyBalance], budget: Budget) -> list[str]:
    if low := [balance for balance in group if balance.too_low]:
        finding = f"The {_subject(study, low)} is only {_times_expected(low)}, so that cannot confirm it."
        return [finding, _CAUSES_OF_LOW]
    known = [b for b in group if b.biomass_yield.identified and b.expected and b.expected.value > 0]
    if not known:
        return [
            "The yield was not checked against its energy: that needs both the yield and how much of each catabolic "
            "reaction ran, which these measurements do not tell."
        ]
    if any(balance.expected and balance.expected.needs_low_products for balance in known):
        return [
            f"The yield is {_times_expected(known)} at the lowest product levels. That energy rests on low product "
            "levels, as in syntrophy. Dissipation is given for standard levels, where it may be negative."
        ]
    sentences = [
        f"The yield is {_times_expected(known)}; nine in ten cultures lie within {_span([1 / SCATTER, SCATTER])} times."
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
