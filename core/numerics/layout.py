"""Places on a page for the nodes of a tree."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import shortest_path

from core.base.arrays import Array


def tree_layout(count: int, links: Sequence[tuple[int, int]]) -> Array:
    """Points in the unit square, about as far apart as the steps between their nodes, with the long side across.

    They start on rings, with a sector for each branch so that no links cross, and are then relaxed by stress
    majorisation (Gansner, Koren and North 2004).
    """
    joined = np.zeros((count, count))
    joined[tuple(np.transpose(links))] = 1.0
    steps = shortest_path(joined, directed=False, unweighted=True)
    root = int(np.argmin(steps.max(axis=1)))
    leaves = (steps == 1).sum(axis=1) == 1
    places = np.zeros((count, 2))

    def spread(node: int, start: float, width: float) -> None:
        angle = start + width / 2.0
        places[node] = steps[root, node] * np.array([np.cos(angle), np.sin(angle)])
        children = np.flatnonzero((steps[node] == 1) & (steps[root] > steps[root, node]))
        sizes = [(leaves & (steps[root] == steps[root, child] + steps[child])).sum() for child in children]
        for child, size in zip(children.tolist(), sizes, strict=True):
            spread(child, start, width * size / sum(sizes))
            start += width * size / sum(sizes)

    spread(root, 0.0, 2.0 * np.pi)
    weights = 1.0 / np.square(steps + np.eye(count)) - np.eye(count)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(100):
        pull = weights * steps / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-9)
        places = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ places
    places = places @ np.linalg.svd(places)[2].T
    spans = np.ptp(places, axis=0)
    if spans[1] < 0.05 * spans[0]:  # a chain zigzags, so that its labels have room
        places[:, 1], spans[1] = np.argsort(np.argsort(places[:, 0])) % 2, 2.0
    return np.asarray((places - (places.min(axis=0) + places.max(axis=0)) / 2.0) / spans + 0.5)
