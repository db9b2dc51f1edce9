"""Which loan of one book is which loan of another."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.credit.book import Book
from core.dependence.ranks import pseudo_observations

_MOST_UNMATCHED = 0.2
_NO_MATCH = "The books have no distinct names (columns.name), and their loans cannot be matched by their figures."


def by_name(old: Sequence[Hashable], new: Sequence[Hashable]) -> tuple[Array, Array]:
    """For each loan of either book, its row in the first and in the second, or −1."""
    every = list(dict.fromkeys([*old, *new]))
    first, second = ({name: row for row, name in enumerate(names)} for names in (old, new))
    return np.array([first.get(name, -1) for name in every]), np.array([second.get(name, -1) for name in every])


def by_figures(old: Book, new: Book) -> tuple[Array, Array]:
    """As `by_name`. Loans are matched row by row if the order is evidently the same.

    Otherwise those that are equal are matched, then those that differ in one respect, then those with an exposure of
    their own. The rest are new or repaid.
    """
    columns = [
        [
            np.array(book.sectors)[book.sector].tolist(),
            *(x.tolist() for x in (book.exposure, book.one_year_pd, book.lgd)),
        ]
        for book in (old, new)
    ]
    partner, free = np.full(len(old), -1), np.ones(len(new), bool)

    def match(kept: Sequence[int], alone: bool = False) -> None:
        groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, waiting in enumerate((partner < 0, free)):
            rows = np.flatnonzero(waiting).tolist()
            for row in sorted(rows, key=lambda row: [column[row] for column in columns[side]]):
                groups[tuple(columns[side][at][row] for at in kept)][side].append(row)
        for olds, news in groups.values():
            if (count := min(len(olds), len(news))) and not (alone and len(olds) + len(news) > 2):
                partner[olds[:count]], free[news[:count]] = news[:count], False

    match(range(4))
    if len(old) == len(new) and _in_one_order(old, new, int((~free).sum())):
        return np.arange(len(old)), np.arange(len(new))
    for changed in (2, 3, 1, 0):
        match([at for at in range(4) if at != changed])
    match([1], alone=True)
    if min((partner < 0).sum(), free.sum()) > _MOST_UNMATCHED * min(len(old), len(new)):
        raise InputError(_NO_MATCH)
    return np.append(np.arange(len(old)), np.full(free.sum(), -1)), np.append(partner, np.flatnonzero(free))


def _in_one_order(old: Book, new: Book, equal: int) -> bool:
    """The `equal` loans stand in the same rows, and what tells loans apart goes together row by row."""
    pairs = (old.exposure, new.exposure), (old.one_year_pd, new.one_year_pd), (old.lgd, new.lgd)
    if np.all([a == b for a, b in pairs], axis=0).sum() < 0.9 * equal:
        return False
    ranks = [pseudo_observations(np.column_stack(pair)).p for pair in pairs if min(map(np.ptp, pair)) > 0]
    # Two books that are both sorted by one column agree in it, whatever their loans.
    telling = [u for u in ranks if (np.diff(u[:, 0]) > 0).any() and (np.diff(u[:, 0]) < 0).any()] or ranks
    return not telling or max(float(np.corrcoef(u.T)[0, 1]) for u in telling) > 0.9
