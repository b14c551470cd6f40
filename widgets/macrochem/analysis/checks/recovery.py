"""Carbon and electron recovery, and whether a gap in them can be trusted as biomass."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.analysis.checks.identifiability import measures_mass
from macrochem.analysis.checks.residuals import Residuals
from macrochem.analysis.words import listing
from macrochem.chemistry.compounds import MEDIUM
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Check, Fit, Remedy
from macrochem.model.rough import summarise
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.noise import USUAL

# An unmeasured compound that carries less of the flow than this does not stop a balance from being drawn up.
NEGLIGIBLE = 0.03
# The share of the carbon in products beyond which the remainder is doubted: with a compound unmeasured, and without.
NARROW_GAP, NO_GAP = 0.85, 0.97
FROM_MEDIUM = Remedy("Build biomass from the medium", {"anabolism": "medium -> biomass"})


@dataclass(frozen=True)
class Recovery:
    """What came out as a fraction of what went in, for one condition. Biomass counts only if it was weighed."""

    condition: str
    element: str  # "carbon" or "electrons".
    products: float
    biomass: float | None
    unmeasured: tuple[str, ...]  # Compounds that the balance needs and lacks.
    unmeasured_sources: tuple[str, ...] = ()  # Those of them that bring the element in.
    sd: float = 0.0  # Of `total`, from scatter alone.

    @property
    def total(self) -> float:
        return self.products + (self.biomass or 0.0)


def recovery(fit: Fit) -> tuple[Recovery, ...]:
    """Carbon and electron recovery by condition, from the measurements alone."""
    return recoveries(Residuals(fit))


def recoveries(residuals: Residuals) -> tuple[Recovery, ...]:
    """The fitted extents serve only to judge which unmeasured compounds matter."""
    study, chemistry, cells = residuals.study, stoichiometry(residuals.study), residuals.replicates
    if not study.system.is_balanced:
        return ()
    mean, measured, extents = cells.mean, cells.count > 0, residuals.fit.extents.mean(axis=(0, 1))
    # Without replicates, the fitted noise may have grown to cover the very gap that is being judged.
    usual = np.array([USUAL[measurement.kind] for measurement in study.measurements]) * mean
    fitted = summarise(study, residuals.sound, residuals.assay_variance).mean
    variance = np.where(cells.dof > 0, fitted, np.minimum(fitted, 2 * usual**2)) / np.maximum(cells.count, 1)
    species = list({s.pool: s for s in reversed(study.system.species) if s.pool != MEDIUM}.values())[::-1]
    column = {measurement.pool: m for m, measurement in enumerate(study.measurements)}
    fitted = extents @ np.array([[reaction.coefficient(s.pool) for s in species] for reaction in chemistry.reactions])
    own = [column.get(s.pool, 0) for s in species]
    seen = measured[:, own] & [s.pool in column for s in species]
    to_basis = np.array([study.measurements[m].to_basis for m in own])
    changes, variances = mean[:, own] * to_basis * seen, variance[:, own] * to_basis**2 * seen

    # Biomass built from the medium owes nothing to the measured substrates.
    from_substrate = not any(s.pool == MEDIUM for s in study.system.species)
    weighed = [m for m, x in enumerate(study.measurements) if x.kind == "dry_weight" and x.population is None]
    found = []
    for element in ("carbon", "electrons"):
        content = np.array([getattr(s, element) for s in species])
        flows = changes * content
        # Oxygen has a negative degree of reduction: using it is a way out for electrons, not a way in.
        inward = -(flows * ((changes < 0) & (content > 0))).sum(axis=1)
        for c in np.flatnonzero(inward > 0):
            missing = ~seen[c] & (np.abs(fitted[c] * content) > NEGLIGIBLE * inward[c])
            biomass, spread = None, variances[c] @ content**2
            if weighed and from_substrate and measured[c, weighed[0]]:
                per_unit = getattr(study.system.populations[0].biomass, element) / chemistry.matrix[weighed[0]].max()
                biomass, spread = (
                    float(mean[c, weighed[0]] * per_unit / inward[c]),
                    spread + variance[c, weighed[0]] * per_unit**2,
                )
            names, sources = (
                tuple(s.name for s, lacking in zip(species, which, strict=True) if lacking)
                for which in (missing, missing & (fitted[c] * content < 0))
            )
            products, sd = float(flows[c].sum() / inward[c] + 1), float(spread**0.5 / inward[c])
            found.append(Recovery(study.conditions[c], element, products, biomass, names, sources, sd))
    return tuple(found)


def percent_range(values: list[float]) -> str:
    low, high = f"{100 * min(values):.0f}", f"{100 * max(values):.0f}"
    return f"{low}%" if low == high else f"{low}–{high}%"


def recovery_sentence(found: tuple[Recovery, ...]) -> str:
    parts = []
    for element in ("carbon", "electrons"):
        if complete := [r for r in found if r.element == element and not r.unmeasured]:
            parts.append(f"{percent_range([r.total for r in complete])} of the {element}")
    if not parts:
        lacking = listing(dict.fromkeys(name for r in found for name in r.unmeasured)) or "the substrate"
        return f"No carbon or electron balance can be drawn up without {lacking}."
    if any(r.biomass is not None for r in found):
        return f"Products and weighed biomass hold {listing(parts)} consumed."
    return f"The products hold {listing(parts)} consumed, not counting biomass."


def gap_check(problem: Problem, found: tuple[Recovery, ...], vanishing: bool) -> Check | None:
    """Biomass that is only a small remainder of the carbon balance. `vanishing` says that it may be none at all."""
    study, chemistry = problem.study, stoichiometry(problem.study)
    on = problem.measured
    pools = {measurement.pool for measurement in on}
    lacking = [s.name for s in study.system.species if s.carbon and s.pool not in pools]
    held = [r.products for r in found if r.element == "carbon" and not r.unmeasured_sources]
    from_substrate = chemistry.substrate[:, chemistry.anabolic].any()
    if not from_substrate or any(measures_mass(problem, m) for m in on):
        return None
    organic = any(species.carbon for population in study.system.populations for species in population.substrates)
    advice = "Weigh the biomass" + organic * ', or in a rich medium set anabolism = "medium -> biomass"' + "."
    used = problem.rough.extents * chemistry.substrate.sum(axis=0)
    if vanishing and np.median(used[:, chemistry.anabolic].sum(axis=1) / used.sum(axis=1)) < 1 - NO_GAP:
        return Check(
            "carbon_gap",
            "The products, with what their reactions also make, account for all of the substrate: no carbon is left "
            f"for cells. These data give only an upper bound on the biomass that was built from it. {advice}",
            remedies=(FROM_MEDIUM,) * organic,
        )
    if not held or np.median(held) < (NARROW_GAP if lacking else NO_GAP):
        return None
    unseen = f", and {listing(lacking)} was not measured" if lacking else ""
    # If catabolism itself trades in the unmeasured compound, the remainder need not be biomass at all.
    catabolic = [reaction for population in study.system.populations for reaction in population.catabolism]
    traded = any(species.name in lacking for reaction in catabolic for species, _ in reaction.terms)
    return Check(
        "unidentified" if traded else "carbon_gap",
        f"The measured products already hold {percent_range(held)} of the carbon consumed{unseen}. "
        "The yield, and any cell weight, rest on the small remainder and are not sound: they are "
        f"too low if cells also take carbon from the medium. {advice}",
        remedies=(FROM_MEDIUM,) * organic,
    )
