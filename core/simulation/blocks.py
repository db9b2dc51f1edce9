"""Simulation in fixed blocks, each seeded from its number, so that figures do not depend on the threads."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from core.base.arrays import Array
from core.base.progress import Progress

S = TypeVar("S")
T = TypeVar("T")


def block_rng(seed: int, block: int) -> np.random.Generator:
    return np.random.default_rng([seed, block])


def block_size(values_per_scenario: int) -> int:
    """Scenarios in a block: small enough to stay in cache and to notice Cancel at once."""
    return max(16, min(16_384, 40_000 // values_per_scenario))


def in_threads(work: Callable[[S], T], items: Sequence[S], progress: Progress) -> Iterator[T]:
    """`work` on every item, in order. Few are in flight at once, so memory stays flat."""

    def checked(item: S) -> T:
        progress.check()
        return work(item)

    if progress.threads == 1:
        for item, _ in progress.each(items):
            yield work(item)
        return
    with ThreadPoolExecutor(progress.threads, thread_name_prefix="cotail-block") as pool:
        waiting: deque[Future[T]] = deque()
        try:
            submitted = 0
            for done in range(len(items)):
                while submitted < min(done + 2 * progress.threads, len(items)):
                    waiting.append(pool.submit(checked, items[submitted]))
                    submitted += 1
                yield waiting.popleft().result()
                progress((done + 1) / len(items))
        finally:
            for future in waiting:
                future.cancel()


def blocks(
    work: Callable[[int, np.random.Generator], T], scenarios: int, seed: int, size: int, progress: Progress
) -> Iterator[T]:
    """`work(count, rng)` for each block of at most `size` scenarios, in order."""

    def one(start: int) -> T:
        return work(min(size, scenarios - start), block_rng(seed, start // size))

    return in_threads(one, range(0, scenarios, size), progress)


def simulate(
    work: Callable[[int, np.random.Generator], Array], scenarios: int, seed: int, size: int, progress: Progress
) -> Array:
    """One value for each scenario."""
    values = np.empty(scenarios)
    for number, block in enumerate(blocks(work, scenarios, seed, size, progress)):
        values[number * size : number * size + len(block)] = block
    return values


class _SerialBlas:
    """Holds BLAS to one thread while any job runs: its sums otherwise depend on the number of cores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limiter: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limiter = _controller().limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limiter.restore_original_limits()


@cache
def _controller() -> Any:
    import_module("scipy.linalg")  # SciPy has its own BLAS, which must be loaded before it can be limited
    return ThreadpoolController()


serial_blas = _SerialBlas()
