"""The unit in which a fit's yield is shown.

A fit holds its yields in C-mol/mol, whatever `Study.yield_unit` says. Every sentence, chart and table gets its numbers
from here instead: `main_quantity` says which estimate is the answer, `shown` gives it in the study's unit, and
`yield_scale` converts what is set beside it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from macrochem.analysis.derived.ratios import agrees_with_reactions, by_condition, follows_from_yield
from macrochem.chemistry import yield_bases
from macrochem.chemistry.yield_bases import COD_PER_ELECTRON, YieldUnit, units_by_label
from macrochem.errors import InputError
from macrochem.model.observations import observations
from macrochem.model.results.fit import Fit
from macrochem.model.results.quantities import VARIABLE_NAMES, Estimate, Quantity, summarise_quantity
from macrochem.model.rough import typical_extents
from macrochem.model.stoichiometry import stoichiometry
from macrochem.study.study import Study

USUAL_UNIT = "C-mol/mol"
AS_READ = ("od_yield", "cell_yield")  # Yields that need no mass.
# A ratio to a change that is fewer sds than this from zero has no useful mean.
_LEAST_SDS = 3


def yield_units(fit: Fit | Study) -> tuple[str, ...]:
    """The units that `yields` can give, the usual one first. In a co-culture, "substrate" is each population's own."""
    return tuple(units_by_label(_study(fit).system))


def find_unit(study: Study, text: object) -> list[YieldUnit]:
    """The unit for each population that has it, or an error that lists the choices."""
    return yield_bases.find_unit(study.system, text)


def yields(fit: Fit, unit: str) -> tuple[Estimate, ...]:
    """The yields in a unit of `yield_units`, such as "g/mol methane". One that names nothing is per substrate."""
    return tuple(
        replace(estimate, unit=chosen.label())
        for chosen in find_unit(fit.study, unit)
        for estimate, _ in _converted(fit, "yield", chosen)
    )


def in_unit(fit: Fit, unit: str | None) -> Fit:
    """The same fit, to be shown in another unit. Its estimates and draws stay in C-mol/mol."""
    if unit == fit.study.yield_unit:
        return fit
    if unit is not None:
        yield_bases.find_unit(fit.study.system, unit, "yield_unit")
    changed = replace(fit, study=replace(fit.study, yield_unit=unit))
    vars(changed).update({name: vars(fit)[name] for name in ("problem", "extents") if name in vars(fit)})
    return changed


def unit_label(study: Study) -> str:
    """The unit of the study's sentences, charts and tables."""
    units = _chosen(study)
    labels = {unit.label() for unit in units}
    return USUAL_UNIT if not units else labels.pop() if len(labels) == 1 else units[0].label("substrate")


def main_quantity(*fits: Fit) -> str:
    """The yield, unless no fit says anything of it: then that in OD or cells, or with no reaction the products'."""
    names = ("yield", *AS_READ, *(() if fits[0].study.system.is_balanced else ("product_yield",)))
    return next((name for name in names if any(_is_told(fit, name) for fit in fits)), "yield")


def shown_quantities(fit: Fit) -> list[str]:
    """What deserves a chart or a table, the answer first."""
    main = main_quantity(fit)
    # With no reaction, the products are results of their own. With reactions, they mostly restate the yield.
    others = ("cell_weight", "od_factor", *(() if fit.study.system.is_balanced else (*AS_READ, "product_yield")))
    return [main, *(name for name in others if name != main and _is_told(fit, name))]


def shown(fit: Fit, quantity: str) -> tuple[Estimate, ...]:
    """The estimates of a quantity, in the study's unit if it is a yield in C-mol/mol."""
    converted = shown_draws(fit, quantity)
    return fit.select(quantity) if converted is None else tuple(estimate for estimate, _ in converted)


def shown_draws(fit: Fit, quantity: str) -> list[tuple[Estimate, np.ndarray]] | None:
    """Each estimate of `shown` with its draws (chain, draw), or None where the quantity needs no converting."""
    units, estimates = _chosen(fit.study), fit.select(quantity)
    if not (units and estimates and estimates[0].unit == USUAL_UNIT):
        return None
    # A maximum yield belongs to no condition, so there is no change in a product to divide it by.
    if estimates[0].condition is None and not units[0].of_substrate:
        return None
    label = unit_label(fit.study)
    return [(replace(e, unit=label), draws) for unit in units for e, draws in _converted(fit, quantity, unit)]


@dataclass(frozen=True, eq=False)
class YieldScale:
    """What to multiply a yield in C-mol/mol by, to have it in the unit `label`. NaN where there is no such yield."""

    study: Study
    label: str
    # By population; both are None in the usual unit.
    fitted: Mapping[str | None, np.ndarray] | None = None  # (draw, condition)
    # By culture, with no ash but the stated: the factor's numerator and denominator, which add up over cultures.
    measured: Mapping[str | None, tuple[np.ndarray, np.ndarray]] | None = None
    basis: str = "substrate"  # What the yield is per.

    def draws(self, population: str | None = None) -> np.ndarray:
        """(draw, condition)"""
        missing = np.full((1, len(self.study.conditions)), 1.0 if self.fitted is None else np.nan)
        return (self.fitted or {}).get(population, missing)

    def typical(self, condition: str | None = None, population: str | None = None) -> float:
        """For a number that the model expects or predicts: in one condition, or over all."""
        if condition is None:
            return float(np.median(list(self.fitted.values()))) if self.fitted else 1.0
        return float(np.median(self.draws(population)[:, self.study.conditions.index(condition)]))

    def by_culture(self, population: str | None = None) -> np.ndarray:
        """(culture): for a yield that was worked out by hand."""
        return np.asarray(np.divide(*self._parts(population)))

    def plain(self, condition: str, population: str | None = None) -> float:
        """`by_culture`, for the sums over a condition."""
        own = np.isfinite(self.by_culture(population)) & (np.array(self.study.culture_conditions) == condition)
        above, below = self._parts(population)
        return float(above[own].sum() / below[own].sum()) if own.any() else np.nan

    def _parts(self, population: str | None) -> tuple[np.ndarray, np.ndarray]:
        missing = np.full(len(self.study.cultures), 1.0 if self.measured is None else np.nan)
        return (self.measured or {}).get(population, (missing, missing))


def yield_scale(source: Fit | Study) -> YieldScale:
    """Without a fit, what is `fitted` rests on the measurements, or else on typical reactions."""
    study = _study(source)
    if not (units := _chosen(study)):
        return YieldScale(study, USUAL_UNIT)
    fitted, measured = {}, {}
    for unit in units:
        owner, size = _owner(study, unit), _biomass_size(study, unit, study.ash)
        used, amount = _measured_ratio(study, unit)
        measured[owner] = size * used, amount
        if isinstance(source, Fit):
            scale = _biomass_size(study, unit, source.ash[..., None]) * _fitted_ratio(source, unit)
            fitted[owner] = scale.reshape(-1, len(study.conditions))
        else:
            known = (size * used / amount)[np.isfinite(used / amount)]
            usual = np.median(known) if known.size else size * _substrate_ratio(study, unit, typical_extents(study))
            fitted[owner] = np.full((1, len(study.conditions)), usual)
    return YieldScale(
        study, unit_label(study), fitted, measured, "substrate" if units[0].of_substrate else units[0].compound
    )


def _study(source: Fit | Study) -> Study:
    return source if isinstance(source, Study) else source.study


def _chosen(study: Study) -> list[YieldUnit]:
    """Nothing for the usual unit. With no reaction there is no reason to count carbon, so the default is g/g."""
    default = USUAL_UNIT if study.system.is_balanced else "g/g"
    if study.yield_unit is None and default == USUAL_UNIT:
        return []
    try:
        units = find_unit(study, study.yield_unit or default)
    except InputError:
        # The chemistry was changed after reading, as in a comparison, and lacks the compound that the unit names.
        units = find_unit(study, default)
    return [] if (units[0].biomass, units[0].per, units[0].of_substrate) == ("C-mol", "mol", True) else units


def _is_told(fit: Fit, quantity: str) -> bool:
    return any(e.identified or e.upper_bound is not None or e.lower_bound is not None for e in fit.select(quantity))


def _owner(study: Study, unit: YieldUnit) -> str | None:
    populations = study.system.populations
    return populations[unit.population].name if len(populations) > 1 else None


def _converted(fit: Fit, quantity: str, unit: YieldUnit) -> list[tuple[Estimate, np.ndarray]]:
    study, usual = fit.study, _draws_by_index(fit, quantity)
    # Pirt's law is sampled apart, so its maximum in grams has draws of the ash of its own.
    in_grams = _draws_by_index(fit, f"{quantity}_molar") if unit.biomass == "g" else {}
    size, ratio = _biomass_size(study, unit, fit.ash), _fitted_ratio(fit, unit)
    # A multiple of the substrate is as well known as the yield, even where the data hold no scale.
    proportional = _is_proportional(study, unit)
    fixed = np.ones(len(study.conditions), dtype=bool) if proportional else _is_fixed(fit, unit)
    found = []
    for old in (estimate for estimate in fit.select(quantity) if estimate.population == _owner(study, unit)):
        c = None if old.condition is None else study.conditions.index(old.condition)
        biomass = in_grams[old.index] if in_grams else usual[old.index] * size
        draws = biomass * (np.median(ratio) if c is None else ratio[..., c])
        (new,) = summarise_quantity(Quantity(quantity, old.unit, draws, {}))
        numbers = {name: getattr(new, name) for name in ("mean", "sd", "q05", "q95", "median")}
        for name in ("lower_bound", "upper_bound"):
            if (bound := getattr(old, name)) is not None:
                numbers[name] = bound * new.median / old.median if proportional else None
        known = old.identified and bool(fixed.all() if c is None else fixed[c])
        found.append((replace(old, **numbers, identified=known), draws))
    return found


def _draws_by_index(fit: Fit, quantity: str) -> dict[str, np.ndarray]:
    """(chain, draw) for each estimate's index. Nothing if the fit lacks the quantity."""
    if (variable := fit.posterior.get(VARIABLE_NAMES.get(quantity, quantity))) is None:
        return {}
    labels = product(*(map(str, variable[dim].values) for dim in variable.dims[2:]))
    draws = variable.values.reshape(*variable.shape[:2], -1)
    return {":".join(own) or "all": draws[..., i] for i, own in enumerate(labels)}


def _is_fixed(fit: Fit, unit: YieldUnit) -> np.ndarray:
    """(condition): whether the measurements, given the yield, fix the unit's denominator clear of zero."""
    study, amount = fit.study, _amount(fit.study, unit)
    observed, change = study.observed(fit.options.drop, fit.options.replicates), fit.extents @ amount
    fixed = follows_from_yield(study, observed, unit.population, amount)
    fixed &= agrees_with_reactions(fit)[:, unit.population]
    return np.asarray(fixed & (np.abs(change.mean(axis=(0, 1))) > _LEAST_SDS * change.std(axis=(0, 1))))


def _biomass_size(study: Study, unit: YieldUnit, ash: np.ndarray | float) -> np.ndarray | float:
    """One C-mol of biomass in the unit's numerator. Grams are dry weight, with its ash."""
    biomass = study.system.populations[unit.population].biomass
    if unit.biomass == "g":
        return biomass.molar_mass / (1 - ash)
    return biomass.electrons * COD_PER_ELECTRON if unit.biomass == "g COD" else 1.0


def _amount(study: Study, unit: YieldUnit) -> np.ndarray:
    """(reaction): the unit's denominator, as far as its own population turns it over."""
    chemistry = stoichiometry(study)
    return np.array([unit.amount(reaction) for reaction in chemistry.reactions]) * (chemistry.owner == unit.population)


def _is_proportional(study: Study, unit: YieldUnit) -> bool:
    return bool(np.linalg.matrix_rank([_amount(study, unit), stoichiometry(study).substrate[unit.population]]) == 1)


def _substrate_ratio(study: Study, unit: YieldUnit, extents: np.ndarray) -> np.ndarray:
    """Mol of substrate over the unit's denominator, from extents (..., reaction)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        used = extents @ stoichiometry(study).substrate[unit.population]
        return np.asarray(used / np.abs(extents @ _amount(study, unit)))


def _fitted_ratio(fit: Fit, unit: YieldUnit) -> np.ndarray:
    """(chain, draw, condition). Substrate that no reaction explains counts as used, but has made no product."""
    if unit.of_substrate:
        return _substrate_ratio(fit.study, unit, fit.extents)
    with np.errstate(divide="ignore", invalid="ignore"):
        used = by_condition(fit, "substrate_used")[..., unit.population]
        return np.asarray(used / np.abs(fit.extents @ _amount(fit.study, unit)))


def _measured_ratio(study: Study, unit: YieldUnit) -> tuple[np.ndarray, np.ndarray]:
    """(culture): the two sides of `_substrate_ratio`, from the measurements alone."""
    if _is_proportional(study, unit):
        ones = np.ones(len(study.cultures))
        return ones * _substrate_ratio(study, unit, typical_extents(study)), ones
    unmeasured = np.full(len(study.cultures), np.nan)
    # In a co-culture, a compound's net change is not what one population did.
    if len(study.system.populations) > 1:
        return unmeasured, unmeasured
    read = np.where(study.observed(), observations(study).values, np.nan)
    changes = {m.pool: values * m.to_basis for m, values in zip(study.measurements, read.T, strict=True)}
    used = sum(-changes.get(s.pool, unmeasured) for s in study.system.populations[unit.population].substrates)
    amount = np.abs(sum(size * changes.get(pool, unmeasured) for pool, size in unit.sizes.items()))
    return np.asarray(used), np.where(amount > 0, amount, np.nan)
