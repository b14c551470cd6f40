"""The yield that the energy of a population's reactions leads one to expect, by Heijnen's correlation.

Growth dissipates a Gibbs energy D per C-mol of biomass that depends mostly on the carbon source. With ΔG_cat per unit
of catabolism, a C-mol of biomass then takes (D + ΔG_an) / −ΔG_cat of those units.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from macrochem.chemistry.compounds import BIOMASS, MEDIUM
from macrochem.chemistry.energies import PER_DECADE, missing_sentence, reaction_energy
from macrochem.chemistry.population import Population
from macrochem.chemistry.reaction import Reaction
from macrochem.chemistry.system import GrowthSystem, growth_system
from macrochem.errors import InputError

# Nine in ten lie within this factor: 17 aerobic yields of Smeaton and Van Cappellen (2018) have a log sd of 0.23.
SCATTER = math.exp(1.645 * 0.23)
# A partner or a precipitate can hold a product this many decades below its standard level: 10 µM, or 1 Pa of H2.
LOW_PRODUCT_DECADES = 5
REVERSED_TRANSPORT = 3500.0  # kJ/C-mol

# Where standard levels give less than this share of the energy at low ones, they say nothing of the yield.
_LEAST_STANDARD_SHARE = 0.25
_SUGAR = (6.0, 4.0)
_NEVER_DILUTE = ("H2O", "H+", "OH-", "e-", BIOMASS, MEDIUM)


@dataclass(frozen=True)
class Expectation:
    """Yields in C-mol/mol. Where the energy rests on low product levels, `value` is for the lowest of those."""

    value: float
    low: float
    high: float
    needs_low_products: bool
    at_low_products: float


@dataclass(frozen=True)
class Budget:
    """A population's reactions, catabolism before anabolism: kJ, and mol of substrate, for one unit of each."""

    standard: tuple[float, ...]
    at_low_products: tuple[float, ...]
    substrate: tuple[float, ...]
    dissipation: float  # Heijnen's, in kJ/C-mol.
    caveat: str

    def expect(self, shares: Sequence[float]) -> Expectation:
        """For catabolic reactions that run in these proportions."""

        def mixed(values: tuple[float, ...]) -> float:
            return float(sum(share * value for share, value in zip(shares, values[:-1], strict=True)))

        def yield_with(energies: tuple[float, ...]) -> float:
            if not mixed(energies) < 0:
                return 0.0
            turnover = max(self.dissipation + energies[-1], 0) / -mixed(energies)
            return 1 / max(self.substrate[-1] + turnover * mixed(self.substrate), 1e-9)

        needs_low = -mixed(self.standard) < _LEAST_STANDARD_SHARE * -mixed(self.at_low_products)
        value = yield_with(self.at_low_products if needs_low else self.standard)
        high = min(value * SCATTER, 1 / max(self.substrate[-1], 1e-9))
        return Expectation(
            value, 0.0 if needs_low else value / SCATTER, high, needs_low, yield_with(self.at_low_products)
        )


def heijnen_dissipation(carbons: float, electrons_per_carbon: float) -> float:
    """kJ/C-mol of biomass, for a carbon source. The correlation ends at six carbons, which longer ones are taken as."""
    carbons = min(carbons, 6)
    return float(
        200 + 18 * (6 - carbons) ** 1.8 + math.exp(((3.8 - electrons_per_carbon) ** 2) ** 0.16 * (3.6 + 0.4 * carbons))
    )


@lru_cache(maxsize=64)
def budgets(system: GrowthSystem) -> tuple[Budget, ...] | str:
    """One for each population, or else a sentence that says why there is none."""
    if not system.is_balanced:
        return "The study has no reactions."
    if any(population.uses_light for population in system.populations):
        return "Light supplies the energy, and was not measured."
    own, compounds = system.formation_energies, dict(system.compounds)
    found, missing = [], []
    for population in system.populations:
        reactions = (*population.catabolism, population.anabolism)
        energies = [reaction_energy(reaction, own, compounds) for reaction in reactions]
        missing += [name for energy in energies for name in energy.missing]
        # What an electron is worth depends on the electrode's potential.
        if any(energy.electrons for energy in energies) and not {"e-", "electron", "electrons"} & dict(own).keys():
            missing.append("e-")
        standard = tuple(energy.kilojoules or 0.0 for energy in energies)
        low = tuple(energy - _dilution(reaction) for energy, reaction in zip(standard, reactions, strict=True))
        found.append(Budget(standard, low, tuple(map(population.substrate_used, reactions)), *_dissipation(population)))
    return missing_sentence(dict.fromkeys(missing)) if missing else tuple(found)


def expected_yield(
    system: str | Mapping[str, Any] | GrowthSystem, split: Sequence[float] | None = None, population: str | None = None
) -> Expectation:
    """Heijnen's yield in C-mol/mol, with the range of nine in ten, from which to plan a first experiment.

    `split` weighs the catabolic reactions, by default equally, and `population` chooses among those of a co-culture.
    """
    chemistry = growth_system(system)
    names = [member.name for member in chemistry.populations]
    if population not in names and (population is not None or len(names) > 1):
        raise InputError(f"population: choose one from {', '.join(names)}.")
    found = budgets(chemistry)
    if isinstance(found, str):
        raise InputError(f"No yield can be expected. {found} Or state the yield yourself.")
    budget = found[names.index(population) if population else 0]
    shares = [1.0] * (len(budget.standard) - 1) if split is None else list(split)
    if len(shares) != len(budget.standard) - 1 or min(shares) < 0 or not sum(shares) > 0:
        raise InputError(f"split: give {len(budget.standard) - 1} weights, none negative and not all zero.")
    expectation = budget.expect(shares)
    if not expectation.value:
        raise InputError("No yield can be expected: the catabolism gives no energy. Check its reactions.")
    return expectation


def _dilution(reaction: Reaction) -> float:
    """The energy gained by holding every product low."""
    made = sum(amount for species, amount in reaction.terms if amount > 0 and species.pool not in _NEVER_DILUTE)
    return float(made) * LOW_PRODUCT_DECADES * PER_DECADE


def _dissipation(population: Population) -> tuple[float, str]:
    taken = {species: -float(amount) for species, amount in population.anabolism.terms if amount < 0}
    organic = {species: amount * species.carbon for species, amount in taken.items() if species.electrons > 0}
    if carbon := sum(organic.values()):
        each = [
            (heijnen_dissipation(*(_SUGAR if s.pool == MEDIUM else (s.carbon, s.electrons / s.carbon))), share)
            for s, share in organic.items()
            if share
        ]
        rich = any(species.pool == MEDIUM for species in organic)
        caveat = "The correlation has no rich medium, which is counted as a sugar." if rich else ""
        return sum(value * share for value, share in each) / carbon, caveat
    # Only H2 and metallic iron reduce CO2 without help.
    if any(species.pool in ("H2", "Fe") for species in taken):
        return heijnen_dissipation(1, 0), ""
    return REVERSED_TRANSPORT, "This donor needs reversed electron transport, for which the expectation is rough."
