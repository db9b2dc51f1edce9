"""The tree of desks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from core.base.arrays import Array
from core.base.errors import InputError
from core.books.paths import SEPARATOR, TOTAL

MOST_DESKS = 5000


@dataclass(frozen=True, eq=False)
class Desks:
    """`names` has the whole book first and each desk before those under it. `members` is desks × positions."""

    names: tuple[str, ...]
    members: sparse.csr_array

    @staticmethod
    def of(paths: Array) -> "Desks":
        own, codes = np.unique(paths, return_inverse=True)
        steps = [tuple(path.split(SEPARATOR)) if path else () for path in own.tolist()]
        levels = sorted({path[:depth] for path in steps for depth in range(len(path) + 1)})
        if len(levels) > MOST_DESKS:
            raise InputError(
                f"A book has at most {MOST_DESKS:,} desks, and this has {len(levels):,}. Check its columns."
            )
        places = {path: place for place, path in enumerate(levels)}
        pairs = [(places[path[:depth]], code) for code, path in enumerate(steps) for depth in range(len(path) + 1)]
        above = sparse.csr_array((np.ones(len(pairs)), tuple(np.array(pairs).T)), (len(levels), len(own)))
        names = tuple(SEPARATOR.join(path) or TOTAL for path in levels)
        return Desks(names, sparse.csr_array(above @ gathering(codes, np.ones(len(codes)), len(own))))


def gathering(places: Array, weights: Array, size: int) -> sparse.csc_array:
    """The matrix that adds each of some rows, times its weight, into one of `size` places."""
    return sparse.csc_array((weights, places, np.arange(len(places) + 1)), (size, len(places)))
