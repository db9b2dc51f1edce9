"""The order statistics of independent rows."""

import numpy as np
from scipy import special

from core.base.arrays import Array


def order_levels(ranks: Array, count: int, chances: Array) -> Array:
    """The levels of one row's distribution F at which the k-th largest of n rows has these quantiles.

    It is at most x if fewer than k rows exceed x, so its distribution is the beta function I_F(x)(n − k + 1, k).
    The result has a row for each of the `ranks` k.
    """
    return np.asarray(special.betaincinv(count - ranks[:, None] + 1, ranks[:, None], chances))
