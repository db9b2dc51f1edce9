"""Is the dependence of a series constant, and if not, when did it change?"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.dependence.ranks import pseudo_observations
from core.fitting.measures import rank_effect
from core.fitting.selection import long_run_variance

# No break is looked for in this share of the rows at either end, where a few rows would decide it.
_MARGIN = 0.1


@dataclass(frozen=True)
class Break:
    """`row` is the first of the later part, counted from 0. `before` and `after` are Spearman's rho in the parts."""

    statistic: float
    p_value: float
    row: int
    before: float
    after: float


def aligning_signs(u: Array) -> Array:
    """The sign of each pair's Spearman's rho, with 0 on the diagonal. A lone pair is left as it is."""
    dimension = u.shape[1]
    return np.asarray((np.where(np.corrcoef(u.T) < 0, -1.0, 1.0) if dimension > 2 else 1.0) * (1.0 - np.eye(dimension)))


def likeliest_break(u: Array) -> Break:
    """The CUSUM test of Spearman's rho (Wied, Dehling, van Kampen and Vogel 2014), on pseudo-observations.

    Sₖ adds up the first k rows' influence on rho, less its mean. max |Sₖ|/(σ√n) has Kolmogorov's distribution, with
    the long-run deviation σ. The influence allows for the ranks, so a change in the margins alone has no first-order
    effect (Kojadinovic, Quessy and Rohmer 2016). The break is where |Sₖ|/√(k(n − k)) is largest.

    Beyond two variables rho is the mean over the pairs, each with the sign that makes its own rho positive.
    """
    count, dimension = u.shape
    signs = aligning_signs(u)
    centred = u - u.mean(axis=0)
    partners = centred @ signs
    influence = (centred * partners).sum(axis=1) / 2.0
    influence += sum(rank_effect(partner, own) for partner, own in zip(partners.T, u.T, strict=True))
    sums, spread = np.abs(np.cumsum(influence - influence.mean())), math.sqrt(count * long_run_variance(influence))
    rows = np.arange(math.ceil(_MARGIN * count), math.floor((1.0 - _MARGIN) * count) + 1)
    row = int(rows[np.argmax(sums[rows - 1] / np.sqrt(rows * (count - rows)))])
    statistic = float(sums.max() / spread) if spread > 1e-9 else 0.0

    def rho(part: Array) -> float:
        with np.errstate(all="ignore"):  # a variable may stand still in one part
            return float((signs * np.corrcoef(pseudo_observations(part).p.T)).sum() / (dimension * (dimension - 1)))

    return Break(statistic, float(special.kolmogorov(statistic)), row, rho(u[:row]), rho(u[row:]))
