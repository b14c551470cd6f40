"""The part of a calibration error that is carried to the results, and not inferred.

Only spare measurements should tell of a calibration. But every condition also has priors for its shares, and a
calibration that suits them better gains a little from each. Over two hundred conditions that outweighs its own prior,
and moves every yield by a fifth. So with C conditions, only `FULLY_INFERRED` / C of its variance is inferred, and the
priors push on it as they would in a small study. The push grows with that variance, so of a large error that no other
measurement checks, such as that of a stated OD factor, still less is inferred. The rest goes to the results without
feedback: if the assays read eᵏ too high, the true extents are x − D k, where D is least squares weighted by the
calibrations.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from macrochem.model.algebra import Tensor, sqrt
from macrochem.model.distributions import Distribution
from macrochem.model.inputs import Inputs
from macrochem.model.layout import Layout
from macrochem.model.rough import by_condition
from macrochem.model.state import State
from macrochem.model.stated import needs_unknown_factor
from macrochem.model.stoichiometry import in_row_space, stoichiometry
from macrochem.model.terms.base import Term, substrate_assays

FULLY_INFERRED = 5  # Conditions.
UNCHECKED_SD = 0.02
CARRIED = "carried_calibration"
# For D, the relative sds of an extent that no assay shows, of the unaccounted substrate, and of an exact assay.
FREE_SD, UNACCOUNTED_SD, EXACT_SD = 10.0, 0.1, 1e-3
BEND = 0.02  # An extent that is moved exactly to zero keeps half the square root of this share.


def inferred_part(inputs: Inputs, layout: Layout, prior: Distribution, m: int, sd: float | None = None) -> Distribution:
    """The prior of something that scales all of measurement `m` by a relative `sd`. The rest of it is carried."""
    # Where conditions share their yields, few priors push.
    own_yields = inputs.options.biomass_yield == "separate" and not inputs.options.yield_by
    part = FULLY_INFERRED / len(inputs.study.conditions)
    sd, variant = sd or prior.log_sd, inputs.priors.variant
    if variant.carries_unchecked and not is_checked(inputs, m):
        part *= min(1, (UNCHECKED_SD / sd) ** 2)
    if part >= 1 or not (own_yields and variant.carries_calibration):
        return prior
    if prior.family not in ("lognormal", "beta"):
        return prior
    layout.carried[m] = float(np.hypot(layout.carried.get(m, 0.0), sd * (1 - part) ** 0.5))
    if prior.is_share:
        return replace(prior, a=prior.a / part, b=prior.b / part)
    return replace(prior, b=prior.b * part**0.5)


def is_checked(inputs: Inputs, m: int) -> bool:
    """Whether the other measurements and the reactions say what measurement `m` should read."""
    matrix, unknown = stoichiometry(inputs.study).matrix, needs_unknown_factor(inputs.study, inputs.options.prior)
    others = (inputs.rough.count.sum(axis=0) > 0) & ~unknown & (np.arange(len(matrix)) != m)
    return not unknown[m] and in_row_space(matrix[others], matrix[m])


def kept_positive(moved: Tensor, extents: Tensor) -> Tensor:
    """`moved` extents, bent away from zero, since a reaction cannot run backwards. Unmoved ones stay as they are."""
    return (moved + sqrt(moved**2 + BEND * extents**2)) / (1 + (1 + BEND) ** 0.5) + 1e-12 * extents


class Carried(Term):
    def declare(self, inputs: Inputs, layout: Layout) -> None:
        if layout.carried:
            names = [inputs.study.measurement_names[m] for m in sorted(layout.carried)]
            layout.add(CARRIED, names, "study", dim="carried_assay")

    def apply(self, inputs: Inputs, state: State) -> None:
        if CARRIED not in state.blocks:
            return
        chemistry, slopes, errors = stoichiometry(inputs.study), carrying(inputs, state.layout), state.value(CARRIED)
        read, shape = state.extents, slopes.extents.shape
        state.extents = kept_positive(read - (errors @ slopes.extents.reshape(-1, shape[2]).T).reshape(shape[:2]), read)
        lost = (errors @ slopes.unaccounted.T)[:, None]
        state.substrate = state.substrate + (state.extents - read) @ chemistry.substrate.T - lost
        for m, block in state.layout.factors.items():
            # A count stays as it was read, so its factor follows the biomass.
            ratio = (state.extents @ chemistry.matrix[m]) / (read @ chemistry.matrix[m])
            state.factors[block.name] = state.value(block.name) * (ratio if block.labels else ratio.sum() / shape[0])

    def describe(self, inputs: Inputs, layout: Layout) -> Iterable[str]:
        if layout.carried:
            yield "Part of the calibration error was inferred, and the rest was propagated without feedback."


@dataclass(frozen=True, eq=False)
class Carrying:
    """How much too high each is, per sd of each carried error. That is the last axis."""

    extents: np.ndarray  # (condition, reaction, error)
    unaccounted: np.ndarray  # (condition, error): an amount of substrate.
    readings: np.ndarray  # (measurement, error): relative.


def carrying(inputs: Inputs, layout: Layout) -> Carrying:
    """Under the most probable explanation, so that a parameter means the same under all."""
    study, chemistry, extents = inputs.study, stoichiometry(inputs.study), inputs.rough.extents
    likeliest = replace(inputs, assumed=0)
    carried = np.array([layout.carried.get(m, 0.0) for m in range(len(study.measurements))])
    seen = by_condition(study, inputs.observations.mask & (likeliest.added_sd == 0)) > 0
    doubted = [name for explanation in inputs.explanations for name in explanation.allowances.assays]
    seen &= (chemistry.linear | (carried > 0)) & ~np.isin(study.measurement_names, doubted)
    # In relative terms, by the size of what makes up a change, since a compound may be both made and used.
    parts = chemistry.matrix * extents[:, None, :]
    net, gross = parts.sum(axis=2, keepdims=True), np.maximum(np.abs(parts).sum(axis=2), 1e-300)
    lost = net * substrate_assays(study)[:, None] * ("accounted" in layout.blocks)
    parts = np.concatenate([parts, lost], axis=2)
    weight = seen / np.maximum(carried, EXACT_SD) / gross
    design = weight[..., None] * parts
    normal = design.swapaxes(1, 2) @ design + np.diag([*[FREE_SD**-2] * extents.shape[1], UNACCOUNTED_SD**-2])
    relative = np.linalg.solve(normal, design.swapaxes(1, 2) * (weight * net[..., 0] * carried)[:, None, :])
    relative = relative[..., sorted(layout.carried)]
    net = net * (seen & ~inputs.rough.undetected)[..., None]
    readings = (net * (parts @ relative)).sum(axis=0) / np.maximum((net**2).sum(axis=0), 1e-300)
    return Carrying(
        extents[..., None] * relative[:, :-1],
        (extents @ chemistry.substrate[0])[:, None] * relative[:, -1],
        readings * chemistry.linear[:, None],
    )
