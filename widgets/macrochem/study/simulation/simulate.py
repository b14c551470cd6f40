"""Simulated studies with a known truth."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

import numpy as np

from macrochem.chemistry.heijnen import expected_yield
from macrochem.chemistry.system import GrowthSystem, Population, growth_system
from macrochem.errors import InputError, check_choice, check_count
from macrochem.study.keys.settings import Calibration, fraction
from macrochem.study.simulation.faults import Faults, state_faults
from macrochem.study.study import Measurement, Study, TrueValue, number_label
from macrochem.study.units.parsing import parse_volume

Curve = float | Sequence[float] | Callable[[Any], float]
ByPopulation = Curve | Mapping[str, Curve]
MOST_REPLICATES = 1000


@dataclass(frozen=True, eq=False)
class Experiment:
    """What could be repeated: a study with one noise-free culture per condition, and the sd of each change."""

    expected: Study
    sd: np.ndarray
    faults: Faults = Faults()  # noqa: RUF009

    def run(self, replicates: int, seed: int) -> Study:
        """Each replicate has its own random stream, so asking for more keeps the earlier ones."""
        check_count("replicates", replicates, 1, MOST_REPLICATES)
        check_count("seed", seed, 0, 2**63 - 1)
        study = self.expected
        noise = [np.random.default_rng([seed, n]).standard_normal(self.sd.shape) for n in range(replicates)]
        values = self.faults.apply(study, self.sd[:, None] * np.stack(noise, axis=1), seed)
        conditions = tuple(label for label in study.culture_conditions for _ in range(replicates))
        cultures = tuple(f"{label} #{n + 1}" for label in study.culture_conditions for n in range(replicates))
        column = conditions if study.condition_values is None else tuple(map(float, conditions))
        return replace(
            study,
            cultures=cultures,
            culture_conditions=conditions,
            values=values,
            halfwidths=np.zeros(0),
            covariates={study.condition_name: column},
            factors=(study.condition_name,),
            simulated=frozenset(cultures),
        )


def simulate(system: str | GrowthSystem, *, replicates: int = 3, seed: int = 0, **assumptions: Any) -> Study:
    """Simulate a study. The `assumptions` are the keywords of `experiment`."""
    return experiment(system, **assumptions).run(replicates, seed)


def experiment(
    system: str | GrowthSystem,
    *,
    conditions: Sequence[float | str],
    noise: Mapping[str, float | str],
    biomass_yield: ByPopulation | Literal["expected"] = "expected",
    substrate_used: ByPopulation = 30.0,
    cell_weight: ByPopulation = 1.8e-13,
    od_factor: Curve = 0.4,
    split: Sequence[Curve] | Mapping[str, Sequence[Curve]] | None = None,
    volume: str = "1 mL",
    condition: str = "condition",
    ash: float | str = 0.0,
    calibration: Calibration | None = None,
    culture_spread: float | str = 0.0,
    yield_variation: float | str | None = None,
    bias: Mapping[str, float] | None = None,
    slips: int = 0,
    leaks: int = 0,
    impossible: Sequence[float | str] = (),
) -> Experiment:
    """State what is true of an experiment.

    A curve is a number, one number per condition, or a function of the condition; in a co-culture, give a table of
    them by population. `biomass_yield` is in C-mol/mol, `substrate_used` in mM, `cell_weight` in g and `od_factor` in
    g/L. `noise` names what is measured, with the sd of one reading (mM, cells per `volume`, OD, g/L) or a
    percentage of the change. `split` has one curve per catabolic reaction: its weight among those that use the
    substrate, or else its extent per substrate used. The yield "expected" is that of Heijnen's correlation.

    The rest are faults. `calibration` is drawn anew for each study, which then states it; without it the assays are
    exact but the study does not say so. `culture_spread` is the sd of how far replicates grow, and `yield_variation`
    that of their yields; a study states a variation of 0. `bias` has a fixed factor by assay.
    `slips` values get a slipped decimal, `leaks` cultures lose half of their products, and the
    `impossible` conditions show 60% more products than their substrate can give.
    """
    chemistry = growth_system(system)
    if not isinstance(noise, Mapping):
        raise InputError("noise: give a table of measurements and their sd, such as {lactate = 0.15}.")
    if (
        isinstance(conditions, str)
        or not isinstance(conditions, Iterable)
        or not all(isinstance(c, str | Real) for c in conditions)
    ):
        raise InputError("conditions: give a list of numbers or names, such as [5, 10, 15].")
    labels = tuple(label if isinstance(label, str) else number_label(label) for label in conditions)
    if not labels or len(set(labels)) < len(labels) or not noise:
        raise InputError("A simulation needs distinct conditions, and the noise of at least one measurement.")
    measurements = tuple(_measurement(chemistry, name, parse_volume(volume)) for name in noise)
    organic = 1 - fraction("ash", ash)
    variation = fraction("yield_variation", yield_variation or 0)
    values, truth, own_yields = np.zeros((len(labels), len(measurements))), [], []

    for population in chemistry.populations:
        shares = _own("split", split, population) or [1.0] * len(population.catabolism)
        wanted = _own("biomass_yield", biomass_yield, population)
        if isinstance(wanted, str) and wanted == "expected":
            mixes = np.stack([_curve("split", share, conditions) for share in shares], axis=1)
            wanted = [expected_yield(chemistry, mix.tolist(), population.name).value for mix in mixes]
        curves = {
            name: _curve(name, _own(name, curve, population), conditions)
            for name, curve in (("biomass_yield", wanted), ("substrate_used", substrate_used))
        }
        weight = _curve("cell_weight", _own("cell_weight", cell_weight, population), conditions)
        factors = {"cells": weight, "od": _curve("od_factor", od_factor, conditions), "dry_weight": organic}
        # The changes are linear in the yield, so a second set at half of it gives their slope.
        whole, half = (
            _changes(
                population,
                measurements,
                part * curves["biomass_yield"],
                curves["substrate_used"],
                shares,
                conditions,
                factors,
            )
            for part in (1.0, 0.5)
        )
        values += whole
        own_yields += [2 * variation * (whole - half)] if variation else []
        owner = population.name if len(chemistry.populations) > 1 else None
        for quantity, curve in (("yield", curves["biomass_yield"]), ("cell_weight", weight)):
            truth += [TrueValue(quantity, c, float(v), owner) for c, v in zip(labels, curve, strict=True)]
    if (values == 0).all():
        raise InputError("None of the simulated measurements changes. Measure a compound of the reactions.")

    sd = np.stack(
        [_sd(m, given, values[:, i]) for i, (m, given) in enumerate(zip(measurements, noise.values(), strict=True))]
    )
    name = f"Simulated {chemistry.name}"
    expected = Study(chemistry, measurements, labels, labels, values, name, condition, truth=tuple(truth))
    settings: dict[str, Any] = {} if calibration is None else {"calibration": calibration}
    if yield_variation is not None and not variation:
        settings |= {"yield_variation": 0} | (
            {} if fraction("culture_spread", culture_spread) else {"extents": "condition"}
        )
    expected = replace(expected, ash=1 - organic, ash_stated=True, settings=settings)
    faults = state_faults(expected, calibration, bias, impossible, culture_spread, slips, leaks)
    return Experiment(expected, sd.T, replace(faults, yields=tuple(own_yields)))


def _changes(
    population: Population,
    measurements: Sequence[Measurement],
    yields: np.ndarray,
    used: np.ndarray,
    split: Sequence[Curve],
    conditions: Sequence[Any],
    factors: Mapping[str, Any],
) -> np.ndarray:
    """(condition, measurement): what one population does."""
    biomass, values = yields * used, np.zeros((len(conditions), len(measurements)))
    extents = _catabolic_extents(population, biomass, used, split, conditions)
    for m, measurement in enumerate(measurements):
        if measurement.pool is not None:
            values[:, m] = biomass * population.anabolism.coefficient(measurement.pool)
            values[:, m] += extents @ [reaction.coefficient(measurement.pool) for reaction in population.catabolism]
        elif measurement.population in (None, population.name):
            grams = biomass * population.biomass.molar_mass / 1000
            values[:, m] = grams / factors[measurement.kind] / measurement.to_basis
    return values


def _own(name: str, given: Any, population: Population) -> Any:
    if not isinstance(given, Mapping):
        return given
    if population.name not in given:
        raise InputError(f'{name}: nothing is given for the population "{population.name}". Add it.')
    return given[population.name]


def _curve(name: str, curve: Curve, conditions: Sequence[float | str]) -> np.ndarray:
    given = [curve(condition) for condition in conditions] if callable(curve) else curve
    try:
        values = np.broadcast_to(np.asarray(given, dtype=float), len(conditions))
    except (TypeError, ValueError):
        raise InputError(f"{name}: give one number, or one for each of the {len(conditions)} conditions.") from None
    if not (np.isfinite(values) & (values >= 0 if name == "split" else values > 0)).all():
        raise InputError(f"{name}: {values.tolist()} must all be positive.")
    return values


def _catabolic_extents(
    population: Population, biomass: np.ndarray, used: np.ndarray, split: Sequence[Curve], conditions: Sequence[Any]
) -> np.ndarray:
    left = used - biomass * population.substrate_used(population.anabolism)
    if (left < 0).any():
        limit = 1 / population.substrate_used(population.anabolism)
        raise InputError(f"biomass_yield: the chemistry allows at most {limit:.3g} C-mol/mol. Give a lower yield.")
    takes = np.array([population.substrate_used(reaction) for reaction in population.catabolism])
    weights = np.stack([_curve("split", curve, conditions) for curve in split], axis=1)
    if len(split) != len(takes) or not (weights @ takes).all():
        raise InputError(f"split: give a weight for each of the {len(takes)} catabolic reactions, not all zero.")
    return np.where(takes > 0, weights * (left / (weights @ takes))[:, None], weights * used[:, None])


def _measurement(system: GrowthSystem, name: str, litres: float) -> Measurement:
    if species := system.find(name):
        return Measurement(species.name, "compound", "mM", pool=species.pool, readings=2)
    kinds = [
        Measurement("cells", "cells", "cells/vial", 1 / litres),
        Measurement("od", "od", ""),
        Measurement("dry_weight", "dry_weight", "g/L"),
    ]
    known = {kind.name: kind for kind in kinds}
    for population in system.populations if len(system.populations) > 1 else ():
        own = [replace(kind, name=f"{kind.name}_{population.name}", population=population.name) for kind in kinds]
        known |= {kind.name: kind for kind in own}
    return known[check_choice("noise", name, [*(s.name for s in system.species if system.find(s.name)), *known])]


def _sd(measurement: Measurement, given: float | str, expected: np.ndarray) -> np.ndarray:
    relative = isinstance(given, str) and given.strip().endswith("%")
    try:
        number = float(str(given).strip().removesuffix("%"))
    except ValueError:
        number = np.nan
    if not 0 <= number < np.inf:
        raise InputError(f'noise of "{measurement.name}": {given!r} is not an sd. Give a number, or one like "5%".')
    if relative:
        return np.abs(expected) * number / 100
    return np.full(len(expected), number * np.sqrt(measurement.readings))
