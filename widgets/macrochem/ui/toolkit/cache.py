"""A bounded store of results, which forgets those used longest ago."""

import threading
from collections.abc import Callable, Hashable


class Cache[T]:
    """Holds at most `count` values that weigh at most `weight` together, but always the newest."""

    def __init__(self, count: int, weight: int = 0, weigh: Callable[[T], int] = lambda _: 0) -> None:
        self._count, self._weight, self._weigh = count, weight, weigh
        self._entries: dict[Hashable, tuple[T, int]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries[key] = self._entries.pop(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: T) -> T:
        with self._lock:
            entries = self._entries
            entries.pop(key, None)
            entries[key] = (value, self._weigh(value))
            while len(entries) > self._count or (
                len(entries) > 1 and sum(weight for _, weight in entries.values()) > self._weight
            ):
                del entries[next(iter(entries))]
        return value

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()

    def __len__(self) -> int:
        return len(self._entries)
