"""The empirical distribution function of a cloud of points, in any dimension."""

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.dependence.ranks import kendall_tau

_POINTS, _QUERIES = 1024, 16_384


def dominated(points: Array, queries: Array, progress: Progress, *, strictly: bool = False) -> Array:
    """For each query, the number of points that are at most it (or below it) in every coordinate."""
    if strictly:
        queries = np.nextafter(queries, -np.inf)
    if points.shape[1] == 2:
        return _in_the_plane(points, queries)
    blocks = [queries[start : start + _QUERIES] for start in range(0, len(queries), _QUERIES)]
    return np.concatenate([_by_bits(points, block, progress) for block in blocks])


def warm_up() -> None:
    """Load the kernels of a comparison now, since a job could not cancel that."""
    kendall_tau(np.arange(3.0), np.arange(3.0))
    _in_the_plane(np.eye(2), np.eye(2))


def _in_the_plane(points: Array, queries: Array) -> Array:
    from core.fitting.counting_kernels import sweep  # Numba takes long to load

    across, up = np.argsort(points[:, 0]), np.argsort(points[:, 1])
    turn, rise = (across, up) if queries is points else (np.argsort(queries[:, 0]), np.argsort(queries[:, 1]))
    heights = np.empty(len(points), np.int64)
    heights[up] = np.arange(len(points))
    passed = np.searchsorted(points[across, 0], queries[turn, 0], "right")
    counts, under = np.empty(len(queries), np.int64), np.empty(len(queries), np.int64)
    # Asked in order, the searches are several times faster.
    under[rise] = np.searchsorted(points[up, 1], queries[rise, 1], "right")
    counts[turn] = sweep(heights[across], passed, under[turn])
    return counts


def _by_bits(points: Array, queries: Array, progress: Progress) -> Array:
    """Row r of a column's table has a bit for each of its r lowest points, so that one AND settles 64 of them."""
    counts = np.zeros(len(queries), np.int64)
    for start in range(0, len(points), _POINTS):
        chunk = points[start : start + _POINTS]
        under = np.full((len(queries), _POINTS // 64), ~np.uint64(0))
        for column, asked in zip(chunk.T, queries.T, strict=True):
            progress.check()
            order = np.argsort(column)
            table = np.zeros((len(chunk) + 1, _POINTS // 64), np.uint64)
            table[np.arange(1, len(chunk) + 1), order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
            under &= np.cumsum(table, axis=0)[np.searchsorted(column[order], asked, "right")]
        counts += np.bitwise_count(under).sum(axis=1, dtype=np.int64)
    return counts
