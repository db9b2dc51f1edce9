"""A beta LGD as a few values that have its moments."""

import numpy as np

from core.base.arrays import Array
from core.credit.book import Book


def beta_nodes(mean: Array, variance: Array, count: int) -> tuple[Array, Array]:
    """Gauss's quadrature for beta distributions (Golub and Welsch): a row of nodes and one of weights for each."""
    if not variance.any():
        return mean[:, None], np.ones((len(mean), 1))
    k = np.arange(count)
    random, mean = variance > 0, mean[:, None]
    nodes, weights = mean + 0.0 * k, np.full((len(mean), len(k)), 1.0 / len(k))
    m, n = mean[random], k[1:]
    total = m * (1.0 - m) / variance[random, None] - 1.0
    a, b, t = total * m, total * (1.0 - m), 2.0 * n + total
    matrix = np.zeros((len(m), len(k), len(k)))
    matrix[:, k, k] = np.hstack([m, 0.5 + 0.5 * (a - b) * (total - 2.0) / ((t - 2.0) * t)])
    ratio = np.divide(n + total - 2.0, t - 3.0, out=np.ones_like(t), where=n > 1)
    matrix[:, n, n - 1] = np.sqrt(n * (n + a - 1.0) * (n + b - 1.0) * ratio / (np.square(t - 2.0) * (t - 1.0)))
    nodes[random], vectors = np.linalg.eigh(matrix)
    weights[random] = np.square(vectors[:, 0])
    return np.clip(nodes, 0.0, 1.0), weights


def lgd_scatter(steps: Book, count: int) -> tuple[Array, Array]:
    """How far one obligor's loss lies from its mean once each of its steps is taken: a row of amounts and one of their
    chances. The steps come by falling PD. Several beta LGDs are taken as one, with their mean and variance."""
    held = steps.exposure * (steps.lgd_sd > 1e-9)
    most = np.maximum(np.cumsum(held), 1e-100)
    mean, variance = np.cumsum(held * steps.lgd) / most, np.cumsum(np.square(held * steps.lgd_sd)) / np.square(most)
    nodes, weights = beta_nodes(mean, variance, count)
    return most[:, None] * (nodes - mean[:, None]), weights
