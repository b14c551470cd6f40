"""A path cut into the pieces along which it runs straight."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from macrochem.model.kinetics.noise import normalised

TURN = 3.0  # A cut is made where the path would otherwise stray from its piece by more than about this distance.


def straying(path: np.ndarray) -> np.ndarray:
    """(first, last): the greatest squared distance of `path` (point, coordinate) from the chord between two points."""
    offset = path[None] - path[:, None]
    products = offset @ offset.mT  # (first, last, point)
    squares = np.diagonal(products, axis1=1, axis2=2)
    # A point beyond either end of the chord is as far as it is from that end, so that turning back counts too.
    along = np.clip(products / (squares[..., None] + 1e-300), 0, 1)
    distance = squares[:, None] - 2 * along * products + along**2 * squares[..., None]
    first, last, point = np.ogrid[: len(path), : len(path), : len(path)]
    return np.asarray(np.where((first < point) & (point < last), distance, 0).max(axis=2))


def cuts(cost: np.ndarray) -> list[int]:
    """The points, ends included, that give the least total of each piece's `straying` and a price for each cut."""
    total, previous = np.zeros(len(cost)), np.zeros(len(cost), dtype=int)
    for last in range(1, len(cost)):
        options = total[:last] + cost[:last, last] + TURN**2
        total[last], previous[last] = options.min(), options.argmin()
    found = [len(cost) - 1]
    while found[0]:
        found.insert(0, int(previous[found[0]]))
    return found


def draw_cuts(cost: np.ndarray, best: list[int], count: int, rng: np.random.Generator) -> np.ndarray:
    """(cut, draw): each cut moved to other points that serve nearly as well, without passing its neighbours."""
    drawn, points = np.tile(np.array(best)[:, None], count), np.arange(len(cost))
    for k, (_, following) in enumerate(pairwise(best[1:]), start=1):
        allowed = (drawn[k - 1, :, None] < points) & (points < following)
        chances = normalised(np.where(allowed, -(cost[drawn[k - 1]] + cost[:, following]) / 2, -np.inf))
        drawn[k] = (chances.cumsum(axis=1) < rng.uniform(1e-9, 1 - 1e-9, (count, 1))).sum(axis=1)
    return drawn
