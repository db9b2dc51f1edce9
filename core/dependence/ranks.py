"""Ranks and the rank correlations."""

from itertools import combinations

import numpy as np
from scipy import stats

from core.arrays import Array
from core.numerics import Prob
from core.progress import Progress


def pseudo_observations(values: Array) -> Prob:
    """Average rank / (n + 1), column by column."""
    ranks = stats.rankdata(values, axis=0)
    return Prob(ranks / (len(values) + 1), (len(values) + 1 - ranks) / (len(values) + 1))


def kendall_tau(x: Array, y: Array) -> float:
    """Tau-b, which allows for ties, in n log n steps."""
    return float(stats.kendalltau(x, y).statistic)


def kendall_matrix(values: Array, progress: Progress) -> Array:
    matrix = np.eye(values.shape[1])
    for (i, j), _ in progress.each(list(combinations(range(values.shape[1]), 2))):
        matrix[i, j] = matrix[j, i] = kendall_tau(values[:, i], values[:, j])
    return matrix
