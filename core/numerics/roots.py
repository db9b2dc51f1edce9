"""Inverting many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from core.base.arrays import Array
from core.numerics.arithmetic import quiet


def solve_increasing(miss: Callable[[Array, Array], tuple[Array, Array]], start: Array, limit: float) -> Array:
    """For each row, the smallest x within ±`limit` at which an increasing function reaches zero.

    `miss(rows, x)` gives the values and slopes. Newton's steps are taken while they stay inside the bracket and
    shrink; otherwise the bracket is halved, so jumps and slopes that are NaN do no harm.
    """
    root = np.array(start, dtype=float)
    rows, x = np.arange(len(root)), root.copy()
    low, high = np.full(len(x), -limit), np.full(len(x), limit)
    last = before = high - low
    for _ in range(200):
        if not rows.size:
            break
        with quiet():
            value, slope = miss(rows, x)
            step = -value / slope
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        newton = np.isfinite(slope) & (x + step >= low) & (x + step <= high) & (np.abs(step) <= before / 2.0)
        # Halving in asinh finds a root near zero in a few steps, however wide the bracket.
        step = np.where(newton, step, np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2.0) - x)
        root[rows] = x = x + step
        going = np.abs(step) > np.where(newton, 1e-9, 1e-14) * (1.0 + np.abs(x))
        rows, x, low, high, before, last = (each[going] for each in (rows, x, low, high, last, np.abs(step)))
    return root
