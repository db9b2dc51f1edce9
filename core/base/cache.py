"""Values that were worked out, kept for the next job that needs them."""

import gc
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any, Self, TypeVar

import numpy as np

from core.base.arrays import ordered_digest
from core.base.progress import Progress

T = TypeVar("T")


class Cache:
    """The most recently used values that fit into `megabytes`. The newest stays, however large it is."""

    def __init__(self, megabytes: float = 512) -> None:
        self._most, self.bytes = megabytes * 2**20, 0
        self._values: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: str) -> Any:
        with self._lock:
            if key not in self._values:
                return None
            self._values.move_to_end(key)
            return self._values[key][0]

    def put(self, key: str, value: object) -> None:
        size = sys.getsizeof(key) + size_of(value)
        with self._lock:
            self.bytes += size - self._values.pop(key, (None, 0))[1]
            self._values[key] = value, size
            while self.bytes > self._most and len(self._values) > 1:
                self.bytes -= self._values.popitem(last=False)[1][1]

    def remember(self, key: tuple[object, ...], compute: Callable[[], T]) -> T:
        """`key` must hold everything that `compute` reads: plain values, parts and arrays."""
        hashed = ordered_digest(*key)
        value: T | None = self.get(hashed)
        if value is None:
            value = compute()
            self.put(hashed, value)
        return value


_NOT_OWNED = (type, ModuleType, FunctionType, BuiltinFunctionType, MethodType, Progress, Cache)


def size_of(value: object) -> int:
    """The bytes that a value keeps alive. A view counts as the whole of its array, and that only once."""
    total, seen, waiting = 0, set[int](), [value]
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(each, _NOT_OWNED):
            seen.add(id(each))
            if isinstance(each, list | tuple) and len(each) > 50 and set(map(type, each)) <= {float, str}:
                total += sys.getsizeof(each) + sum(map(sys.getsizeof, each))  # far quicker than a walk
            elif not isinstance(each, np.ndarray):
                total += sys.getsizeof(each)
                waiting += gc.get_referents(each)
            elif isinstance(each.base, np.ndarray):
                waiting.append(each.base)
            else:
                total += each.nbytes
    return total


@dataclass(frozen=True)
class Work:
    """What a step of a job needs: somewhere to report to, and the values that earlier jobs left."""

    progress: Progress = field(default_factory=Progress)
    cache: Cache = field(default_factory=Cache)

    def part(self, start: float, end: float) -> Self:
        return replace(self, progress=self.progress.part(start, end))

    def remember(self, key: tuple[object, ...], compute: Callable[[], T]) -> T:
        return self.cache.remember(key, compute)
