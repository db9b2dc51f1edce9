"""How long work reports its advance and learns that it should stop."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from core.base.errors import Cancelled

T = TypeVar("T")


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Progress:
    """Call it with the share done, at least every 100 ms or so; it raises `Cancelled` once the user has asked."""

    report: Callable[[float], None] = lambda _: None
    stop: threading.Event = field(default_factory=threading.Event)
    threads: int = field(default_factory=available_threads)
    start: float = 0.0
    span: float = 1.0

    def __call__(self, done: float) -> None:
        self.check()
        self.report(self.start + self.span * done)

    def check(self) -> None:
        if self.stop.is_set():
            raise Cancelled

    def part(self, start: float, end: float) -> "Progress":
        """The progress of a step that takes this share of the work."""
        return replace(self, start=self.start + self.span * start, span=self.span * (end - start))

    def each(self, items: Sequence[T]) -> Iterator[tuple[T, "Progress"]]:
        """Every item with an equal share of the work."""
        for index, item in enumerate(items):
            self(index / len(items))
            yield item, self.part(index / len(items), (index + 1) / len(items))
