"""Sorting a million numbers in steps, between which a job can notice Cancel."""

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress

# Below this, one call of NumPy's own sort is soon enough over.
_SHORT = 100_000


def stable_order(values: Array, progress: Progress) -> Array:
    """`np.argsort(values, kind="stable")` for numbers with no NaN. Long arrays are sorted on 16 bits at a time."""
    if len(values) < _SHORT:
        return np.argsort(values, kind="stable")
    if values.dtype.kind == "f":
        bits = (values.astype(float) + 0.0).view(np.int64)
        # The bits of floats order as integers do, once those of the negative ones are turned over.
        keys = (bits ^ ((bits >> 63) | np.int64(-(2**63)))).view(np.uint64)
    else:
        keys = (values - values.min()).astype(np.uint64)
    order = np.arange(len(values))
    for shift in range(0, int(keys.max()).bit_length(), 16):
        progress.check()
        order = order[np.argsort((keys >> np.uint64(shift)).astype(np.uint16)[order], kind="stable")]
    return order


def dense_codes(values: Array, progress: Progress) -> Array:
    """The place of each value among the distinct ones."""
    order, codes = stable_order(values, progress), np.empty(len(values), np.int64)
    ordered = values[order]
    codes[order] = np.cumsum(np.append(False, ordered[1:] != ordered[:-1]))[: len(values)]
    return codes
