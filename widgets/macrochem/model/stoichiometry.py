"""The study's chemistry as matrices: what one unit of each reaction does to each measurement."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from macrochem.chemistry.reaction import Reaction
from macrochem.chemistry.system import GrowthSystem
from macrochem.chemistry.unknown import open_reaction
from macrochem.model.observations import once_per_study
from macrochem.study.study import Measurement, Study


@dataclass(frozen=True, eq=False)
class Stoichiometry:
    """Reactions are ordered by population, each population's catabolism before its anabolism."""

    reactions: tuple[Reaction, ...]
    labels: tuple[str, ...]
    owner: np.ndarray  # (reaction): its population.
    anabolic: np.ndarray  # (population): its anabolic reaction.
    substrate: np.ndarray  # (population, reaction): mol of the population's substrate consumed.
    # (measurement, reaction), in the measurement's unit. Counts and OD still await division by their factor.
    matrix: np.ndarray
    linear: np.ndarray  # (measurement): true where no unknown factor is involved.

    def catabolic(self, population: int) -> list[int]:
        return [int(r) for r in np.flatnonzero(self.owner == population) if r != self.anabolic[population]]

    def yields(self, extents: np.ndarray) -> np.ndarray:
        """(..., population) from extents (..., reaction)."""
        return extents[..., self.anabolic] / (extents @ self.substrate.T)


@once_per_study
def stoichiometry(study: Study) -> Stoichiometry:
    system = study.system
    if not system.is_balanced:
        (population,) = system.populations
        population = replace(population, catabolism=(*population.catabolism, *_free_reactions(study)))
        system = replace(system, populations=(population,))
    return build_stoichiometry(system, study.measurements, study.ash)


def _free_reactions(study: Study) -> list[Reaction]:
    """Where no reaction is known, each measured compound but the substrate changes by an amount of its own.

    Reactions only run forwards, so a compound that rises in one condition and falls in another gets one for each way.
    """
    unused = {species.pool: species for species in study.system.measurable if species not in study.system.species}
    reactions = []
    for measurement, changes in zip(study.measurements, study.values.T, strict=True):
        if species := unused.pop(measurement.pool or "", None):
            signs = set(np.sign(np.bincount(study.condition_index, np.nan_to_num(changes)))) - {0}
            reactions += [open_reaction(species, int(sign)) for sign in sorted(signs or {1})]
    return reactions


@lru_cache(maxsize=64)
def build_stoichiometry(system: GrowthSystem, measurements: tuple[Measurement, ...], ash: float) -> Stoichiometry:
    populations = system.populations
    reactions: list[Reaction] = []
    labels, owners, anabolic = [], [], []
    for position, population in enumerate(populations):
        count = len(population.catabolism)
        names = ["catabolism"] if count == 1 else [f"catabolism{n + 1}" for n in range(count)]
        prefix = f"{population.name}." if len(populations) > 1 else ""
        labels += [prefix + name for name in (*names, "anabolism")]
        reactions += [*population.catabolism, population.anabolism]
        owners += [position] * (count + 1)
        anabolic.append(len(reactions) - 1)

    substrate = np.zeros((len(populations), len(reactions)))
    for r, (reaction, owner) in enumerate(zip(reactions, owners, strict=True)):
        substrate[owner, r] = populations[owner].substrate_used(reaction)

    matrix = np.zeros((len(measurements), len(reactions)))
    for m, measurement in enumerate(measurements):
        if measurement.pool is not None:
            matrix[m] = [reaction.coefficient(measurement.pool) for reaction in reactions]
        else:
            for population, r in zip(populations, anabolic, strict=True):
                if measurement.population in (None, population.name):
                    grams = population.biomass.molar_mass / 1000  # Extents are in mmol.
                    matrix[m, r] = grams / (1 - ash) if measurement.kind == "dry_weight" else grams
        matrix[m] /= measurement.to_basis
    linear = np.array([not measurement.needs_factor for measurement in measurements], dtype=bool)
    return Stoichiometry(
        tuple(reactions), tuple(labels), np.array(owners), np.array(anabolic), substrate, matrix, linear
    )


def in_row_space(rows: np.ndarray, vector: np.ndarray) -> bool:
    """Whether knowing `rows @ x` fixes `vector @ x`."""
    norms = np.linalg.norm(rows, axis=1)
    unit_rows = rows[norms > 0] / norms[norms > 0, None]
    if not len(unit_rows):
        return not vector.any()
    weights = np.linalg.lstsq(unit_rows.T, vector, rcond=1e-9)[0]
    return bool(np.linalg.norm(unit_rows.T @ weights - vector) <= 1e-7 * np.linalg.norm(vector))
