"""Compiled loops that turn random numbers into annual losses."""

import numpy as np

from core.base.arrays import Array
from core.numerics.kernels import kernel
from core.simulation.random_kernels import State, uniform

# Tail probabilities from 2⁻³⁰ to ½, 64 to the octave, so that the knot below a probability is bits of that float.
_SHIFT = 46
_SMALLEST = 2.0**-30
_FIRST = int(np.float64(_SMALLEST).view(np.int64)) >> _SHIFT
KNOTS: Array = ((np.arange(29 * 64 + 1) + _FIRST) << _SHIFT).view(np.float64)
_LAST = len(KNOTS) - 2


@kernel
def _place(p: float, q: float) -> tuple[int, int, float]:
    """The side of a table, the knot, and the way from it to the next."""
    bits = np.float64(max(min(p, q), _SMALLEST)).view(np.int64) - (_FIRST << _SHIFT)
    knot = min(int(bits >> _SHIFT), _LAST)
    return int(q < p), knot, float(bits - (knot << _SHIFT)) * 2.0**-_SHIFT


@kernel
def read_table(table: Array, p: Array, q: Array) -> Array:
    values = np.empty(len(p))
    for row in range(len(p)):
        side, knot, way = _place(p[row], q[row])
        values[row] = table[side, knot] + way * (table[side, knot + 1] - table[side, knot])
    return values


@kernel
def fill_losses(losses: Array, drivers: Array, edges: Array, counts: Array, tables: Array, state: State) -> None:
    """One cell's annual losses. A year has `counts[k]` losses if k of the `edges` lie below its driver.

    Table b is that of the sum of 2ᵇ losses, so a year takes one draw for each binary digit 1 of its count.
    """
    for year in range(len(losses)):
        driver, at, width = drivers[year], 0, len(counts)
        while width > 1:  # a search with no branch to mispredict
            half = width >> 1
            at += half * (edges[at + half - 1] < driver)
            width -= half
        count, total = counts[at], 0.0
        while count:
            lowest = count & -count
            digit = (np.float64(lowest).view(np.int64) >> 52) - 1023
            state, p = uniform(state)
            side, knot, way = _place(p, 1.0 - p)
            total += tables[digit, side, knot] + way * (tables[digit, side, knot + 1] - tables[digit, side, knot])
            count -= lowest
        losses[year] = total
