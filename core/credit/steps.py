"""A loan's loss as a sum of steps, each taken when its obligor's uniform variable falls below a probability.

A default is one step. In migration there is also one for each boundary between grades, so that every engine of defaults
serves for migration too.
"""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Array
from core.credit.book import Book

MOST_STEPS = 3_000_000


@dataclass(frozen=True, eq=False)
class Steps:
    """`book` holds each step as if it were a loan. `loan` is the one that it belongs to. The steps marked `default` add
    up to the loss in default, and the others to the loss in any other grade."""

    book: Book
    loan: Array
    default: Array

    @staticmethod
    def of(book: Book) -> "Steps":
        if book.values is None:
            return Steps(book, np.arange(len(book)), np.ones(len(book), bool))
        values, unchanged, pd = book.values, book.unchanged[:, None], book.pd[:, None]
        worse = np.cumsum(book.surviving[:, ::-1], axis=1)[:, ::-1]
        reached = np.where(worse > 1.0 - 1e-12, 1.0, pd + (1.0 - pd) * worse)
        # The first step is the gain of the best grade. Default takes back the grades' steps, and loses its own.
        falls = np.hstack([-np.diff(values, axis=1, prepend=unchanged), values[:, -1:] - unchanged, unchanged - 1.0])
        sizes = np.hstack([falls, np.ones_like(pd)]) * book.exposure[:, None]
        chances = np.hstack([reached, pd, pd, pd])
        taken = (sizes != 0) & (chances > 0)
        taken[:, -1] = True
        loan, place = np.nonzero(taken)
        own, last = book.defaults_only().take(loan), place == sizes.shape[1] - 1
        lgd, lgd_sd = np.where(last, own.lgd, 1.0), own.lgd_sd * last
        own = replace(own, exposure=sizes[taken], pd=chances[taken], lgd=lgd, lgd_sd=lgd_sd)
        return Steps(own, loan, place >= sizes.shape[1] - 2)
