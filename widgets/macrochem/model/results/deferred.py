"""Arrays of draws that are worked out when they are first read, as xarray reads a file."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

MOST_KEPT = 25_000_000  # Numbers. Of a larger array, only the draws that are asked for are worked out.


class Deferred(BackendArray):
    """(chain, draw, …). `compute` takes the numbers of some draws, counted through the chains."""

    def __init__(self, shape: tuple[int, ...], compute: Callable[[np.ndarray], np.ndarray]) -> None:
        self.shape, self.dtype, self._compute = shape, np.dtype(float), compute

    def variable(self, *dims: str, **attributes: str) -> xr.Variable:
        return xr.Variable(("chain", "draw", *dims), indexing.LazilyIndexedArray(self), attributes)

    def part(self, *key: Any) -> Deferred:
        """`key` indexes the axes after chain and draw."""
        shape = np.broadcast_to(0.0, self.shape[2:])[key].shape
        return Deferred((*self.shape[:2], *shape), lambda draws: self._take(draws, key))

    @cached_property
    def _whole(self) -> np.ndarray:
        return self._compute(np.arange(self.shape[0] * self.shape[1]))

    def _take(self, draws: np.ndarray, key: tuple[Any, ...]) -> np.ndarray:
        if math.prod(self.shape) <= MOST_KEPT:
            return self._whole[:, *key][draws]
        batches = np.array_split(draws, 1 + len(draws) * math.prod(self.shape[2:]) // MOST_KEPT)
        return np.concatenate([self._compute(batch)[:, *key].copy() for batch in batches])

    def __getitem__(self, key: Any) -> Any:
        def read(key: tuple[Any, ...]) -> np.ndarray:
            draws = np.arange(self.shape[0] * self.shape[1]).reshape(self.shape[:2])[key[:2]]
            found = self._take(np.ravel(draws), key[2:])
            return found.reshape(np.shape(draws) + found.shape[1:])

        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, read)

    def __deepcopy__(self, memo: object) -> Deferred:
        return self  # Reading gives a copy, so nothing can change it.

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (self.shape, _Stored(self._whole))


class _Stored:
    def __init__(self, whole: np.ndarray) -> None:
        self.whole = whole

    def __call__(self, draws: np.ndarray) -> np.ndarray:
        return self.whole[draws]
