"""What every way of computing a book's loss gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.credit.book import Book
from core.risk.contributions import Contributions
from core.risk.distribution import LossDistribution, Risk

Pairs = Sequence[tuple[LossDistribution, LossDistribution]]


@dataclass(frozen=True, eq=False)
class Allocation:
    """For each level, by cell of the rating × sector table and by its margins; for the last level also by loan."""

    cells: list[Contributions]
    sectors: list[Contributions]
    ratings: list[Contributions]
    loans: Contributions | None


class Engine:
    """Of a book of steps. `risks` has one for each level, the highest last."""

    title: ClassVar[str]
    resolves_small_changes: ClassVar[bool] = False
    """Whether it knows a change in the VaR that is smaller than the VaR's own error."""
    book: Book
    losses: LossDistribution
    risks: list[Risk]

    def deviation(self, mean: float) -> tuple[float, float]:
        """The standard deviation of the loss about its known mean, and its standard error."""
        raise NotImplementedError

    def by_group(self, group: Array, count: int, progress: Progress, last: bool = False) -> list[Contributions]:
        """Euler contributions at each level, or only at the `last`. `group` has a code for each step."""
        raise NotImplementedError

    def with_obligor(self, before: Book, after: Book, progress: Progress) -> Pairs:
        """The loss with one more obligor, who holds the steps `before` or `after`.

        The first pair is the estimate, and any others are independent replicates of it.
        """
        raise NotImplementedError

    def interval(self, risk: Risk, z: float) -> tuple[float, float]:
        return risk.var - z * risk.var_se, risk.var + z * risk.var_se

    def allocate(self, loan: Array | None, progress: Progress) -> Allocation:
        """`loan` has the loan of each step, if their contributions are wanted."""
        book, ratings, sectors = self.book, len(self.book.ratings), len(self.book.sectors)
        return Allocation(
            self.by_group(book.cell, ratings * sectors, progress.part(0.0, 0.7)),
            self.by_group(book.sector, sectors, progress.part(0.7, 0.8)),
            self.by_group(book.rating, ratings, progress.part(0.8, 0.9)),
            None if loan is None else self.by_group(loan, int(loan[-1]) + 1, progress.part(0.9, 1.0), last=True)[0],
        )


def summed(parts: Contributions, group: Array, count: int) -> Contributions:
    """The errors add up too, which can only overstate them."""
    return Contributions(*(np.bincount(group, each, count) for each in vars(parts).values()))


def added_risk(pairs: Pairs, whole: Risk, resolved: bool) -> Risk:
    """What the second distribution of each pair adds to the first. The errors join the spread of the replicates, the
    relative error of the `whole` book, and the effect of the error in the chance of exceeding its VaR."""

    def added(pair: tuple[LossDistribution, LossDistribution], level: float = whole.level) -> Array:
        before, after = (each.risk(level) for each in pair)
        return np.array([after.var - before.var, after.es - before.es])

    found, others = added(pairs[0]), np.reshape([added(pair) for pair in pairs[1:]], (-1, 2))
    others, tail = others[np.isfinite(others).all(axis=1)], 1.0 - whole.level
    errors = others.std(axis=0, ddof=1) / np.sqrt(len(others)) if len(others) > 1 else np.zeros(2)
    errors = np.hypot(errors, found * np.nan_to_num(whole.es_se / (abs(whole.es) or 1.0)))
    if whole.es > whole.var and (doubt := min(2.0 * whole.es_se / (whole.es - whole.var), 0.5)) > 0:
        high, low = (added(pairs[0], 1.0 - tail * (1.0 + sign * doubt)) for sign in (-1.0, 1.0))
        errors = np.hypot(errors, np.nan_to_num(np.fmax(np.abs(high - found), np.abs(low - found))) / 2.0)
    errors[0] = errors[0] if resolved else max(errors[0], min(whole.var_se, max(np.abs(found))))
    return Risk(whole.level, found[0], found[1], errors[0], errors[1])
