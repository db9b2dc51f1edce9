"""Counting the points below and to the left of others."""

import numpy as np

from core.base.arrays import Array
from core.numerics.kernels import kernel


@kernel
def sweep(heights: Array, passed: Array, limits: Array) -> Array:
    """For each i, how many of the first `passed[i]` of `heights` are under `limits[i]`, by a Fenwick tree.

    `heights` is a permutation of 0, 1, … and `passed` never falls.
    """
    tree = np.zeros(len(heights) + 1, np.int64)
    counts = np.zeros(len(passed), np.int64)
    entered = 0
    for i in range(len(passed)):
        while entered < passed[i]:
            node = heights[entered] + 1
            while node < len(tree):
                tree[node] += 1
                node += node & -node
            entered += 1
        node = limits[i]
        while node > 0:
            counts[i] += tree[node]
            node -= node & -node
    return counts
