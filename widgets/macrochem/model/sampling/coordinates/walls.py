"""Where a vague fraction would drive a later, well measured one below zero.

With more reactions than the measurements can tell apart, the posterior is flat along some directions until a reaction
stops. Such a wall is as steep as the assays are precise, and a sampler that runs into it diverges.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from macrochem.model.layout import Action
from macrochem.model.sampling.coordinates.linearised import Linearised

WALLS_PER_SIDE = 2
STEEP = 0.4  # A wall's thickness, over the sd of the variable, below which it is worth following.
REACH = 12.0  # Sds. Where the point lies against one wall, its sd understates how far the posterior spreads from it.


@dataclass(frozen=True, eq=False)
class Wall:
    """By condition, its place is linear in the common parameters and in the departures of the earlier variables."""

    side: float  # 1 for an upper limit.
    common: np.ndarray  # (condition, 1 + common)
    earlier: np.ndarray  # (condition, variable)
    thickness: np.ndarray
    leak: np.ndarray  # How much of a step passes through. 1 where the condition has no such wall.


def find_walls(linear: Linearised, k: int) -> list[Wall]:
    variables, rows = linear.ratios.variables, np.arange(len(linear.point))
    # Each later fraction, and each largest reaction, as a constant plus weights on the variables.
    forms = [
        (0.0, np.arange(len(variables)) == j) for j, v in enumerate(variables) if j > k and v.kind in ("split", "side")
    ]
    for p, step in linear.ratios.growth.items():
        kinds = ("split", "growth") if step.action == Action.SHARE else ("split",)
        spent = np.array([variable.population == p and variable.kind in kinds for variable in variables])
        if spent[k + 1 :].any():
            forms.append((1.0, -1.0 * spent))
    if not forms:
        return []
    constant, weights = np.array([form[0] for form in forms]), np.array([form[1] for form in forms], dtype=float)

    loadings = weights @ linear.lower
    slopes = loadings[..., : k + 1] @ np.linalg.inv(linear.lower[:, : k + 1, : k + 1])
    blur, own = np.linalg.norm(loadings[..., k + 1 :], axis=2), slopes[..., k]
    own = np.where(np.abs(own) > 1e-9, own, 1e-9)
    value = weights @ linear.mean - slopes @ linear.mean[:, : k + 1]
    value[..., 0] += constant + linear.point @ weights.T + 2 * blur
    common, earlier, thickness = -value / own[..., None], -slopes[..., :k] / own[..., None], blur / np.abs(own)

    centre = np.append(1, linear.common_mean)
    expected = linear.mean @ centre
    distance = common @ centre + (earlier * expected[:, None, :k]).sum(axis=2) - expected[:, [k]]
    common[..., 0] += linear.point[:, [k]]
    sd, reach = linear.lower[:, [k], k], REACH * np.linalg.norm(linear.lower[:, k], axis=1, keepdims=True)
    # An unused reaction neither meets a wall nor is one.
    found, running = [], ~np.broadcast_to(variables[k].unused, len(rows))[:, None] & (blur > 1e-6)
    for side in (1.0, -1.0):
        steep = (side * own < 0) & (thickness < STEEP * sd) & (side * distance < reach) & running
        for j in np.argsort(np.where(steep, side * distance, np.inf), axis=1).T[:WALLS_PER_SIDE][::-1]:
            if (used := steep[rows, j]).any():
                leak = np.where(used, np.maximum(thickness[rows, j] / sd[:, 0], 0.02), 1.0)
                knee = np.where(used, thickness[rows, j] + 0.05 * sd[:, 0], 1.0)
                found.append(Wall(side, common[rows, j] * used[:, None], earlier[rows, j] * used[:, None], knee, leak))
    return found
