"""Comonotone defaults with fixed LGDs, exactly: one uniform variable, and a loss for each gap between two PDs."""

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.engine import Engine, Pairs
from core.risk.contributions import Contributions
from core.risk.distribution import tail_of
from core.risk.lattice import PiecewiseLoss


class ExactComonotone(Engine):
    """In state k the steps of the k highest PDs have been taken."""

    title, resolves_small_changes = "Exact", True

    def __init__(self, book: Book, levels: tuple[float, ...]) -> None:
        self.book = book
        pds, self._place = np.unique(-book.pd, return_inverse=True)
        self._chances = np.diff(pds, prepend=-1.0, append=0.0)
        self._lost = np.append(0.0, np.cumsum(np.bincount(self._place, book.amount)))
        self.losses = PiecewiseLoss.of_atoms(self._lost, self._chances)
        self.risks = [self.losses.risk(level) for level in levels]

    def deviation(self, mean: float) -> tuple[float, float]:
        return float(np.sqrt(self._chances @ np.square(self._lost - mean))), 0.0

    def by_group(self, group: Array, count: int, progress: Progress, last: bool = False) -> list[Contributions]:
        found = []
        for risk in self.risks[-1:] if last else self.risks:
            gaps = np.where(self._chances > 0, np.abs(self._lost - risk.var), np.inf)
            on = self._chances * (gaps == gaps.min())
            beyond = self._chances * ((self._lost > risk.var) & (on == 0)) / tail_of(risk.level)
            marks = on / on.sum(), beyond + on / on.sum() * (1.0 - beyond.sum())
            var, es = (self.book.amount * np.cumsum(each[::-1])[::-1][self._place + 1] for each in marks)
            found.append(
                Contributions(np.bincount(group, var, count), np.bincount(group, es, count), *np.zeros((2, count)))
            )
        return found

    def with_obligor(self, before: Book, after: Book, progress: Progress) -> Pairs:
        first, second = (ExactComonotone(self.book.joined(each), ()).losses for each in (before, after))
        return [(first, second)]
