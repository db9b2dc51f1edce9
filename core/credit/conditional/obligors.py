"""A book's loans in the order in which each obligor's default, with the moments of its loss after each."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.conditional.kernels import running_sums
from core.numerics.arithmetic import quiet
from core.numerics.sorting import stable_order

_CLASS_WIDTH, _CHUNK = 0.4, 50_000


@dataclass(frozen=True, eq=False)
class Obligors:
    """One value for each loan that can lose. An obligor's loans stand together, by falling PD.

    `place` is the loan's in the book, and `rank` its obligor's by `reach`, the most that it could plausibly lose.
    `amount`, `variance` and `third` are the cumulants of the loan's loss on default. The obligor's loss is counted from
    its `centre`, the loss in its median state. `gains[n]` is what this loan's
    default adds to its moment of order n + 1. Obligors of one `kind` have similar PDs, and `size` scales them.
    """

    place: Array
    rank: Array
    sector: Array
    pd: Array
    exposure: Array
    amount: Array
    variance: Array
    third: Array
    centre: Array
    gains: Array
    reach: Array
    size: Array
    kind: Array

    @staticmethod
    def of(book: Book, progress: Progress) -> "Obligors":
        place = np.flatnonzero((book.pd > 0) & (book.amount != 0))
        if np.bincount(book.obligor[place]).max(initial=0) > 1:
            for key in (-book.pd, book.obligor):
                place = place[stable_order(key[place], progress)]
        first = np.diff(book.obligor[place], prepend=-1) != 0
        owner, starts = np.cumsum(first) - 1, np.flatnonzero(first)
        pd, exposure, lgd, deviation = (each[place] for each in (book.pd, book.exposure, book.lgd, book.lgd_sd))
        deviation = np.where(deviation > 1e-9, deviation, 0.0)
        amount, variance = exposure * lgd, np.square(exposure * deviation)
        with quiet():
            skew = 2.0 * (1.0 - 2.0 * lgd) * deviation**4 / (lgd * (1.0 - lgd) + deviation**2)
        third = np.where(deviation > 0, skew * exposure**3, 0.0)
        progress.check()
        centre = np.bincount(owner, amount * (pd > 0.5))[owner]
        mean, spread = running_sums(amount, owner) - centre, running_sums(variance, owner)
        square = mean * mean
        moments = np.array([
            mean, square + spread, mean * (square + 3.0 * spread) + running_sums(third, owner),
            square * square + spread * (6.0 * square + 3.0 * spread),
        ])  # fmt: skip
        gains = np.diff(moments, prepend=0.0)
        gains[:, first] = moments[:, first] - (at_start(centre[first]) if centre.any() else 0.0)
        progress.check()

        def most(values: Array) -> Array:
            return np.maximum.reduceat(values, starts) if len(starts) else values

        # Loans that have defaulted already are no risk, however large.
        reached = (np.append(pd[1:], 0.0) < pd) | np.append(first[1:], True)
        size = np.maximum(np.abs(mean) * reached, np.abs(centre) * (first & (pd < 1)))
        reach = most(size + 2.0 * np.sqrt(spread))
        rank = np.empty(len(reach), np.int32)
        rank[stable_order(-reach, progress)] = np.arange(len(reach))
        stakes = np.square(amount / np.abs(amount).max(initial=0.0)) * pd * (1.0 - pd) + 1e-300
        score = np.bincount(owner, stakes * scores(pd)) / np.bincount(owner, stakes)
        kind = np.round(score / _CLASS_WIDTH).astype(np.int32)
        kind -= kind.min(initial=0)
        # Fresh zeros take no memory.
        variance, third, centre = (x if x.any() else np.zeros(len(x)) for x in (variance, third, centre))
        return Obligors(
            place.astype(np.int32), rank[owner], book.sector[place].astype(np.int32), pd, exposure, amount,
            variance, third, centre,
            gains, reach[owner], most(size)[owner], kind[owner],
        )  # fmt: skip

    def __len__(self) -> int:
        return len(self.place)

    @property
    def first(self) -> Array:
        """Marks each obligor's first loan."""
        return np.asarray(np.diff(self.rank, prepend=-1) != 0)

    def take(self, rows: Array | slice) -> "Obligors":
        arrays: dict[str, Any] = {each.name: getattr(self, each.name)[..., rows] for each in fields(self)}
        return Obligors(**arrays)

    def chunks(self, progress: Progress) -> Iterator["Obligors"]:
        """Whole obligors at a time, so that the work on them takes little memory."""
        starts = np.append(np.flatnonzero(self.first), len(self))
        ends = np.unique(starts[np.searchsorted(starts, [*range(0, len(self), _CHUNK), len(self)])])
        for start, end in itertools.pairwise(ends):
            progress.check()
            yield self.take(slice(start, end))

    def largest(self, count: int) -> "Obligors":
        """In the order of their ranks."""
        rows = np.flatnonzero(self.rank < count)
        return self.take(rows[np.argsort(self.rank[rows], kind="stable")])

    def sums(self, values: Array) -> Array:
        """For each loan, over all of its obligor's."""
        owner = np.cumsum(self.first) - 1
        return np.asarray(np.bincount(owner, values)[owner])

    def so_far(self, values: Array) -> Array:
        """For each loan, the sum over it and its obligor's loans that default before it."""
        return running_sums(np.ascontiguousarray(values), self.rank.astype(np.int64))

    def later(self, values: Array) -> Array:
        """For each loan, the sum over its obligor's loans that default after it."""
        return running_sums(values[::-1].copy(), self.rank[::-1].astype(np.int64))[::-1] - values


def at_start(centre: Array) -> Array:
    """The first four moments before any loan defaults."""
    square = centre * centre
    return np.array([-centre, square, -centre * square, square * square])


def scores(pd: Array) -> Array:
    return np.asarray(np.clip(special.ndtri(pd), -7.0, 6.0))
