"""Counting concordant pairs in n log n steps, with a Fenwick tree."""

import numpy as np

from core.base.arrays import Array
from core.numerics.kernels import kernel


@kernel
def tau_b(x: Array, y: Array, x_counts: Array, y_counts: Array) -> float:
    """`x` and `y` number the distinct values in rising order, and the counts say how often each occurs."""
    n = len(x)
    ends = np.empty(len(x_counts), np.int64)
    untied_x = untied_y = n * (n - 1) // 2
    total = 0
    for value in range(len(x_counts)):
        ends[value] = total
        total += x_counts[value]
        untied_x -= x_counts[value] * (x_counts[value] - 1) // 2
    for count in y_counts:
        untied_y -= count * (count - 1) // 2
    by_x = np.empty(n, np.int64)
    for row in range(n):
        by_x[ends[x[row]]] = y[row]
        ends[x[row]] += 1
    tree, seen = np.zeros(len(y_counts) + 1, np.int32), np.zeros(len(y_counts), np.int32)
    score = start = 0
    for end in ends:
        # Each row is compared with the `start` rows of smaller x: those below it less those above.
        for row in range(start, end):
            node, below = by_x[row], 0
            while node > 0:
                below += tree[node]
                node &= node - 1
            score += 2 * below + seen[by_x[row]] - start
        for row in range(start, end):
            seen[by_x[row]] += 1
            node = by_x[row] + 1
            while node < len(tree):
                tree[node] += 1
                node += node & -node
        start = int(end)
    return float(score / np.sqrt(float(untied_x) * float(untied_y)))
