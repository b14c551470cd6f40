"""The `auto` and `paper` priors. Both depend on the whole study and never on what is switched off."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from macrochem.errors import InputError, check_choice
from macrochem.model.distributions import Distribution, parse_distribution
from macrochem.model.options import Options
from macrochem.model.rough import culture_sizes, rough_extents, summarise, typical_extents, typical_sizes
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.study.study import Measurement, Study

# The sd of a change, relative to its size, where nothing in the study can tell.
ASSUMED_ERROR = {"compound": 0.05, "dry_weight": 0.05, "od": 0.05, "cells": 0.10}
FEWEST_DOF = 3
ROUNDING = 0.005  # Of a measurement's typical size.


@dataclass(frozen=True)
class Noise:
    """The fixed parts of a measurement's noise, as the sd of one reading."""

    size: float  # The size of change at which the inferred `noise` applies.
    absolute: float
    relative: float = 0.0
    source: str = "inferred"  # Or "known", or "assumed".
    proportional: float = 0.0  # The part of the inferred variance that scales with the change, unless that is inferred.


@dataclass(frozen=True)
class Priors:
    """A distribution for each parameter. A name may be qualified: `noise.lactate`, `anabolic_share.fermenter`."""

    distributions: Mapping[str, Distribution]
    noise: Mapping[str, Noise]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Priors:
        return cls(
            {name: Distribution(**item) for name, item in stored["distributions"].items()},
            {name: Noise(**item) for name, item in stored["noise"].items()},
        )


def population_key(study: Study, name: str, population: int) -> str:
    populations = study.system.populations
    return name if len(populations) == 1 else f"{name}.{populations[population].name}"


def factor_key(measurement: Measurement, suffix: str = "") -> str:
    name = ("cell_weight" if measurement.kind == "cells" else "od_factor") + suffix
    return name if measurement.population is None else f"{name}.{measurement.population}"


def derive_priors(study: Study, options: Options) -> Priors:
    priors = _paper(study) if options.priors == "paper" else _auto(study, options.extents)
    distributions = {**priors.distributions, "culture_spread": Distribution("lognormal", 0.15, 0.7)}
    for measurement in study.measurements:
        if measurement.needs_factor:
            # A prior that peaks at zero pools a few conditions too eagerly, and its intervals then cover too little.
            distributions[factor_key(measurement, "_spread")] = Distribution("gamma", 2.0, 0.125)
    return _overridden(study, replace(priors, distributions=distributions), options.prior)


def _auto(study: Study, extents: str) -> Priors:
    chemistry, mask = stoichiometry(study), study.observed()
    distributions, noise = _auto_noise(study, extents)
    cells = summarise(study, mask)
    sd = expected_sd(study, Priors(distributions, noise), cells.mean)
    rough, typical = rough_extents(study, cells, sd), typical_extents(study)
    totals = rough @ chemistry.substrate.T

    for p in range(len(study.system.populations)):
        logs = np.log(totals[:, p])
        spread = float(np.hypot(1.0, logs.std()))
        distributions[population_key(study, "substrate_used", p)] = _lognormal(np.exp(logs.mean()), spread)
        distributions[population_key(study, "yield_spread", p)] = _lognormal(0.8, 0.6)
        used, anabolic = chemistry.substrate[p], chemistry.anabolic[p]
        if used[anabolic] > 0:
            distributions[population_key(study, "anabolic_share", p)] = Distribution("beta", 1.2, 3.0)
        else:
            distributions[population_key(study, "biomass_yield", p)] = _lognormal(typical[anabolic], 1.0)
        main = [r for r in chemistry.catabolic(p) if used[r] > 0]
        for r in chemistry.catabolic(p):
            if r not in main:
                mean = max(0.5, 2 * float(np.mean(rough[:, r] / totals[:, p])))
                distributions[f"side_extent.{chemistry.labels[r]}"] = Distribution("exponential", mean)
            elif r != main[0]:
                # Together these make every split of the substrate between the reactions equally likely.
                distributions[f"split.{chemistry.labels[r]}"] = Distribution("beta", 1.0, float(main.index(r)))

    # Biomass is a small difference of large changes, so its rough value is kept within plausible bounds.
    plausible = totals[:, chemistry.owner] * typical
    for m, measurement in enumerate(study.measurements):
        if measurement.needs_factor:
            seen = cells.count[:, m] > 0 if cells.count[:, m].any() else np.ones(len(rough), dtype=bool)
            biomass = np.maximum(rough[seen].mean(axis=0), 0.1 * plausible[seen].mean(axis=0)) @ chemistry.matrix[m]
            signal = np.abs(cells.mean[seen, m]).mean() or noise[measurement.name].size
            distributions[factor_key(measurement)] = _lognormal(biomass / signal, 1.0)
    return Priors(distributions, noise)


def _auto_noise(study: Study, extents: str) -> tuple[dict[str, Distribution], dict[str, Noise]]:
    chemistry, mask, sizes = stoichiometry(study), study.observed(), typical_sizes(study)
    values = study.values / culture_sizes(study, mask)[:, None] if extents == "culture" else study.values
    cells = summarise(study, mask, values)
    distributions, noise = {}, {}
    for m, measurement in enumerate(study.measurements):
        name, size, per_reading = measurement.name, float(sizes[m]), 1 / math.sqrt(measurement.readings)
        others = chemistry.linear & mask.any(axis=0) & (np.arange(len(sizes)) != m)
        replicated = cells.dof[m] >= FEWEST_DOF
        cross_checked = chemistry.linear[m] and in_row_space(chemistry.matrix[others], chemistry.matrix[m])
        if measurement.error_is_known:
            noise[name] = _known(measurement, size)
        elif cells.dof[m] < 2 and not cross_checked:
            error = ASSUMED_ERROR[measurement.kind] * per_reading
            noise[name] = Noise(size, 0.2 * error * size, error, "assumed")
        else:
            means = np.abs(cells.mean[cells.count[:, m] > 0, m])
            # Exact zeros and identical replicates are rounding, and must not pass for a perfect assay.
            tied = (cells.count[:, m] > 1) & (cells.squares[:, m] <= (1e-9 * size) ** 2)
            floor = size * per_reading * (ROUNDING if tied.any() or (means == 0).any() else 0.0001)
            varies = len(means) > 0 and means.max() > 2 * means.min() and chemistry.matrix[m].any()
            if replicated:
                noise[name] = Noise(size, floor)
                distributions[f"noise.{name}"] = _lognormal(max(cells.sd[m] * per_reading, floor), 1.2)
                if varies:
                    distributions[f"proportional_noise.{name}"] = Distribution("beta", 0.5, 0.5)
            else:
                usual = 0.6 * ASSUMED_ERROR[measurement.kind] * size * per_reading
                # Only replicates can tell constant from proportional noise. Over a wide range, the second is usual.
                noise[name] = Noise(size, ROUNDING * size * per_reading, proportional=float(varies))
                distributions[f"noise.{name}"] = _lognormal(usual, 0.5 + 0.15 * float(cells.dof[m]))
    return distributions, noise


def _paper(study: Study) -> Priors:
    """Paiva and Pilloni's priors. Their bounds on cell weight lie 8 sd out and are left off."""
    chemistry, sizes = stoichiometry(study), typical_sizes(study)
    population = study.system.populations[0]
    lactate = [species.name for species in population.substrates] == ["lactate"]
    if not lactate or len(chemistry.reactions) != 2 or study.basis != "mM" or not chemistry.substrate.all():
        raise InputError(
            'priors "paper" are for one population growing on 30 mM lactate by one catabolic reaction. '
            'Use priors "auto" for this study.'
        )
    distributions = {
        "catabolic_substrate": Distribution("normal", 28.0, 0.5, lower=0.001),
        "anabolic_substrate": Distribution("normal", 2.0, 0.5, lower=0.001),
    }
    noise = {}
    for measurement, size in zip(study.measurements, sizes.tolist(), strict=True):
        name = measurement.name
        if measurement.kind not in ("compound", "cells"):
            raise InputError(f'priors "paper" say nothing about "{name}". Use priors "auto" for this study.')
        if measurement.kind == "cells":
            distributions[factor_key(measurement)] = _lognormal(1.8e-13 * math.exp(0.09), 0.3)
        if measurement.error_is_known:
            noise[name] = _known(measurement, size)
        else:
            noise[name] = Noise(size, 1e-6 * size)
            # The paper counts cells per 3 mL vial.
            mean = 1e8 / 0.003 / measurement.to_basis if measurement.kind == "cells" else 0.1
            distributions[f"noise.{name}"] = Distribution("exponential", mean)
    return Priors(distributions, noise)


def _overridden(study: Study, priors: Priors, overrides: tuple[tuple[str, str], ...]) -> Priors:
    distributions, noise = dict(priors.distributions), dict(priors.noise)
    names = [*distributions, *(f"noise.{name}" for name, fixed in noise.items() if fixed.source == "assumed")]
    # Overrides are sorted, so `noise` is applied before `noise.lactate`, which then wins.
    for given, text in overrides:
        check_choice("prior", given, dict.fromkeys([*names, *(name.partition(".")[0] for name in names)]))
        new = parse_distribution(given, text)
        for name in names:
            if given in (name, name.partition(".")[0]):
                share = name in distributions and distributions[name].is_share
                if new.is_share != share:
                    remedy = "lies between 0 and 1. Use beta" if share else "is a positive quantity. Use lognormal"
                    raise InputError(f'prior "{given}": {new.family} does not suit, as it {remedy}.')
                if name not in distributions:
                    measured = name.partition(".")[2]
                    noise[measured] = Noise(noise[measured].size, 0.0001 * noise[measured].size)
                distributions[name] = new
    return Priors(distributions, noise)


def expected_sd(study: Study, priors: Priors, changes: np.ndarray) -> np.ndarray:
    """The sd that the priors expect of `changes` (..., measurement)."""
    sd = np.empty(changes.shape)
    for m, measurement in enumerate(study.measurements):
        fixed, change = priors.noise[measurement.name], changes[..., m]
        noise, part = (
            priors.distributions.get(f"{kind}.{measurement.name}") for kind in ("noise", "proportional_noise")
        )
        proportional = part.typical if part else fixed.proportional
        inferred = (noise.typical if noise else 0.0) ** 2 * (1 + proportional * ((change / fixed.size) ** 2 - 1))
        sd[..., m] = np.sqrt(measurement.readings * (inferred + fixed.absolute**2 + (fixed.relative * change) ** 2))
    return sd


def _known(measurement: Measurement, size: float) -> Noise:
    relative = measurement.relative_error or 0.0
    # A purely relative error would make a change of zero infinitely precise.
    return Noise(size, measurement.absolute_error or 0.02 * max(relative, 1e-4) * size, relative, "known")


def _lognormal(median: float, sd: float) -> Distribution:
    return Distribution("lognormal", float(median), sd)
