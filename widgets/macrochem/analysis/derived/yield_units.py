"""A yield in the units that people publish in, each of which names what it is per."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from macrochem.analysis.derived.ratios import agrees_with_reactions, by_condition, follows_from_yield, yields_of
from macrochem.chemistry.compounds import MEDIUM
from macrochem.chemistry.formula import atomic_weights
from macrochem.chemistry.species import Species
from macrochem.errors import check_choice
from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import Estimate, Quantity, summarise_quantity
from macrochem.model.stoichiometry import stoichiometry
from macrochem.study.study import Study

COD_PER_ELECTRON = 8.0  # g of O2.
# A ratio to a change that is fewer sds than this from zero has no useful mean.
_LEAST_SDS = 3
_NOT_A_BASIS = ("H2O", "H+", "OH-", MEDIUM)


@dataclass(frozen=True, eq=False)
class YieldUnit:
    """One population's biomass, counted as `biomass`, over `amount @ extents`."""

    population: int
    biomass: str  # "C-mol", "g" or "g COD".
    per: str  # Such as "mol" or "g COD of".
    compound: str
    amount: np.ndarray  # (reaction)
    of_substrate: bool

    def label(self, compound: str | None = None) -> str:
        return f"{self.biomass}/{self.per} {compound or self.compound}"


def yield_units(fit: Fit | Study) -> tuple[str, ...]:
    """The units that `yields` can give, the usual one first. In a co-culture, "substrate" is each population's own."""
    return tuple(_by_label(fit if isinstance(fit, Study) else fit.study))


def yields(fit: Fit, unit: str) -> tuple[Estimate, ...]:
    """The yields in a unit of `yield_units`, such as "g/mol methane". One that names nothing is per substrate."""
    study, extents = fit.study, fit.extents
    observed = study.observed(fit.options.drop, fit.options.replicates)
    estimates = []
    for chosen in find_unit(study, unit):
        reported = by_condition(fit, "biomass_yield")[..., chosen.population]
        quantity = convert(study, extents, reported, chosen, _grams_per_cmol(fit, chosen.population))
        change = extents @ chosen.amount
        usual = yields_of(study, fit.estimates, chosen.population)
        fixed = follows_from_yield(study, observed, chosen.population, chosen.amount)
        fixed &= agrees_with_reactions(study, extents, chosen.population, usual)
        clear = np.abs(change.mean(axis=(0, 1))) > _LEAST_SDS * change.std(axis=(0, 1))
        # A multiple of the substrate is as well known as the yield, even where the data hold no scale.
        proportional = np.linalg.matrix_rank([chosen.amount, stoichiometry(study).substrate[chosen.population]]) == 1
        for c, (old, new) in enumerate(zip(usual, summarise_quantity(quantity), strict=True)):
            numbers = {name: getattr(new, name) for name in ("mean", "sd", "q05", "q95", "median", "unit")}
            for name in ("lower_bound", "upper_bound"):
                if (bound := getattr(old, name)) is not None:
                    numbers[name] = bound * new.median / old.median if proportional else None
            known = old.identified and bool(proportional or (fixed[c] and clear[c]))
            estimates.append(replace(old, **numbers, identified=known))
    return tuple(estimates)


def in_unit(fit: Fit, unit: str) -> Fit:
    """For charts and tables only: the fit with its estimates of "yield" in another unit, and its draws unchanged."""
    usual = find_unit(fit.study, unit)[0].label() == find_unit(fit.study, "C-mol/mol")[0].label()
    truth = tuple(true for true in fit.study.truth if usual or true.quantity != "yield")
    others = (estimate for estimate in fit.estimates if estimate.quantity != "yield")
    converted = yields(fit, unit)
    if len({estimate.unit for estimate in converted}) > 1:
        converted = tuple(replace(estimate, unit=unit) for estimate in converted)
    return replace(fit, estimates=(*converted, *others), study=replace(fit.study, truth=truth))


def convert(
    study: Study, extents: np.ndarray, usual: np.ndarray, unit: YieldUnit, grams_per_cmol: np.ndarray | float
) -> Quantity:
    """From the `usual` yield (chain, draw, condition) and its extents. `grams_per_cmol` is dry weight, with its ash."""
    electrons = study.system.populations[unit.population].biomass.electrons
    size = {"C-mol": 1.0, "g": grams_per_cmol, "g COD": electrons * COD_PER_ELECTRON}[unit.biomass]
    used = extents @ stoichiometry(study).substrate[unit.population]
    with np.errstate(divide="ignore", invalid="ignore"):
        draws = usual * size * used / np.abs(extents @ unit.amount)
    return Quantity("yield", unit.label(), draws, {"condition": study.conditions})


def find_unit(study: Study, text: object) -> list[YieldUnit]:
    """The unit for each population that has it. Any name of a compound will do."""
    labels = _by_label(study)
    wanted = _spelling(str(text))
    for units in labels.values():
        if units[0].of_substrate and wanted in (_spelling(units[0].label(word)) for word in (" ", "substrate")):
            return units
    if (parts := re.fullmatch(r"(.+?/\s*(?:C-)?mol) (.+)", str(text))) and (species := study.system.find(parts[2])):
        wanted = _spelling(f"{parts[1]} {_pool_name(study, species)}")
    found = [unit for units in labels.values() for unit in units if _spelling(unit.label()) == wanted]
    return sorted(found, key=lambda unit: unit.population) or labels[check_choice("unit", text, labels)]


def _by_label(study: Study) -> dict[str, list[YieldUnit]]:
    populations = range(len(study.system.populations))
    labels: dict[str, list[YieldUnit]] = {}
    for unit in (unit for units in (_of_substrate, _of_others) for p in populations for unit in units(study, p)):
        shared = unit.of_substrate and len(populations) > 1
        labels.setdefault(unit.label("substrate" if shared else None), []).append(unit)
    return labels


def _of_substrate(study: Study, p: int) -> list[YieldUnit]:
    substrates = study.system.populations[p].substrates
    used = np.array([np.maximum(-_change(study, p, species), 0) for species in substrates])
    nitrogen = [float(s.composition.count("N")) * (not s.carbon) for s in substrates]
    # Ammonium is the zero of the degree of reduction, so inorganic nitrogen counts its electrons up to nitrate.
    electrons = [s.electrons + 8 * atoms for s, atoms in zip(substrates, nitrogen, strict=True)]
    bases = [
        ("mol", [1.0] * len(substrates), ("C-mol", "g")),
        ("g", [s.molar_mass for s in substrates], ("g",)),
        ("C-mol", [s.carbon for s in substrates], ("C-mol",)),
        ("mol e- of", electrons, ("C-mol", "g")),
        ("g COD of", [s.electrons * COD_PER_ELECTRON for s in substrates], ("g", "g COD")),
        ("g N of", [atoms * atomic_weights()["N"] for atoms in nitrogen], ("g", "g COD")),
    ]
    name = " + ".join(species.name for species in substrates)
    return [
        YieldUnit(p, biomass, per, name, sizes @ used, of_substrate=True)
        for per, sizes, numerators in bases
        if min(sizes) >= 0 and max(sizes) > 0
        for biomass in numerators
    ]


def _of_others(study: Study, p: int) -> list[YieldUnit]:
    """Per mol of each acceptor and product, and of each one of several substrates."""
    population = study.system.populations[p]
    skipped = (*_NOT_A_BASIS, *(s.pool for s in population.substrates if len(population.substrates) == 1))
    pools = {s.pool: s for reaction in population.catabolism for s, _ in reaction.terms if s.pool not in skipped}
    return [
        YieldUnit(p, biomass, "mol", _pool_name(study, species), _change(study, p, species), of_substrate=False)
        for species in pools.values()
        if _change(study, p, species).any()
        for biomass in ("C-mol", "g")
    ]


def _change(study: Study, p: int, species: Species) -> np.ndarray:
    """(reaction): the change of a pool that one population causes."""
    chemistry = stoichiometry(study)
    return np.array([reaction.coefficient(species.pool) for reaction in chemistry.reactions]) * (chemistry.owner == p)


def _pool_name(study: Study, species: Species) -> str:
    substrates = (s for population in study.system.populations for s in population.substrates)
    return next(s.name for s in (*substrates, *study.system.species) if s.pool == species.pool)


def _grams_per_cmol(fit: Fit, p: int) -> np.ndarray:
    """Taken from the fit's own yield by mass, so that it carries whatever the fit allowed for ash."""
    by_mass = next((unit for unit in _of_substrate(fit.study, p) if unit.per == "g"), None)
    if by_mass is None:
        return np.array(fit.study.system.populations[p].biomass.molar_mass / (1 - fit.study.ash))
    grams = by_condition(fit, "biomass_yield_mass")[..., p] * (fit.extents @ by_mass.amount)
    carbon = by_condition(fit, "biomass_yield")[..., p] * (fit.extents @ stoichiometry(fit.study).substrate[p])
    return np.asarray(grams / carbon)


def _spelling(text: str) -> str:
    return re.sub(r"\bof\b|[\s⁻-]", "", re.sub(r"electrons?\b", "e", text.casefold()))
