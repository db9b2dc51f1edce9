"""Yield curves and the flows of bonds.

Zero rates are compounded continuously, and are linear between tenors and flat beyond.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import sparse

from core.base.arrays import Array

_NODES = 14
_LONGEST_PIECE = 10.0


def neighbours(tenors: Array, times: Array) -> tuple[Array, Array, Array]:
    """For each time, the tenors before and after it, and the weight of the one after."""
    place = np.interp(times, tenors, np.arange(len(tenors)))
    before = place.astype(int)
    return before, np.minimum(before + 1, len(tenors) - 1), place - before


def bootstrap(tenors: Array, par: Array, frequency: int) -> Array:
    """The zero rates at which a bond of each tenor, paying its par yield, is worth its face value.

    `par` has a row for each tenor and a column for each scenario. Coupons are counted back from the tenor, and a short
    first period pays in proportion, so a bill's yield is simple interest.
    """
    zero = np.zeros(par.shape)
    for last, tenor in enumerate(tenors.tolist()):
        times = tenor - np.arange(int(np.ceil(tenor * frequency - 1e-9))) / frequency
        flows = np.minimum(times, 1.0 / frequency)[:, None] * par[last]
        flows[0] += 1.0
        before, after, weight = neighbours(tenors[: last + 1], times)
        own = (times * ((before == last) * (1 - weight) + (after == last) * weight))[:, None]
        flows *= np.exp(-times[:, None] * ((1 - weight)[:, None] * zero[before] + weight[:, None] * zero[after]))
        rate = frequency * np.log1p(np.maximum(par[last] / frequency, -0.5))
        for _ in range(50):
            values = flows * np.exp(-own * rate)
            step = (values.sum(axis=0) - 1.0) / (own * values).sum(axis=0)
            rate = rate + step
            if not (np.abs(step) > 1e-9).any():
                break
        zero[last] = np.where(np.abs(step) > 1e-9, np.nan, rate)
    return zero


def coupon_dates(maturities: Array, frequencies: Array, after: np.datetime64) -> tuple[Array, Array]:
    """The bond and the date of each coupon, counted back from maturity in whole months. A short month cuts the day."""
    months, step = maturities.astype("datetime64[M]"), (12 // frequencies).astype(int)
    counts = np.maximum((months - after.astype("datetime64[M]")).astype(int) // step + 1, 0)
    bond = np.repeat(np.arange(len(counts)), counts)
    month = months[bond] - step[bond] * (np.arange(len(bond)) - (np.cumsum(counts) - counts)[bond])
    day = (maturities - months.astype("datetime64[D]"))[bond]
    dates = np.minimum(month.astype("datetime64[D]") + day, (month + 1).astype("datetime64[D]") - 1)
    return bond[dates > after], dates[dates > after]


def mapped_times(tenors: Array, times: Array) -> tuple[Array, sparse.csr_array]:
    """Few times, and the matrix that moves flows at the sorted `times` onto them.

    Between tenors the discount factor is smooth, so its polynomial through 14 Chebyshev nodes is exact to rounding.
    Thousands of payment dates then cost a hundred exponentials.
    """
    edges = np.union1d(tenors, np.arange(0.0, times.max(initial=0.0) + _LONGEST_PIECE, _LONGEST_PIECE))
    nodes, blocks, unit = [], list[Array](), chebpts1(_NODES)
    for piece in np.split(times, np.searchsorted(times, edges)):
        if len(piece) <= _NODES:
            nodes.append(piece)
            blocks.append(np.eye(len(piece)))
        else:
            middle, half = (piece[-1] + piece[0]) / 2, (piece[-1] - piece[0]) / 2
            nodes.append(middle + half * unit)
            blocks.append(
                np.linalg.solve(chebvander(unit, _NODES - 1).T, chebvander((piece - middle) / half, _NODES - 1).T)
            )
    return np.concatenate(nodes), sparse.csr_array(sparse.block_diag(blocks))
