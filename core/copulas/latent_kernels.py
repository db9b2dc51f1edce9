"""The compiled loop behind `LatentMap`."""

import numpy as np

from core.base.arrays import Array
from core.numerics.kernels import kernel

CELL_BITS = 6
SHIFT = 52 - CELL_BITS
FIRST = int(np.float64(1.0).view(np.int64)) >> SHIFT


@kernel
def read_cubics(table: Array, x: Array) -> tuple[Array, Array]:
    """The values, and for each variable whether any is NaN. `table` is variables × signs × cells × powers."""
    values, missed, last = np.empty(x.shape), np.zeros(x.shape[1], np.bool_), table.shape[2] - 1
    for column in range(x.shape[1]):  # one variable at a time, so that its cubics stay in the cache
        # Reading the busiest cells in order fetches them far sooner than the scattered reads below would.
        for cell in range(0, min(3 << CELL_BITS, last), 2):
            missed[column] |= table[column, 0, cell, 0] + table[column, 1, cell, 0] == np.inf
        for row in range(len(x)):
            bits = np.float64(abs(x[row, column]) + 1.0).view(np.int64)
            place = float(bits & ((1 << SHIFT) - 1)) * 2.0**-SHIFT
            sign, cell = int(x[row, column] < 0), min(int(bits >> SHIFT) - FIRST, last)
            value = table[column, sign, cell, 0]
            for power in range(1, 4):
                value = value * place + table[column, sign, cell, power]
            values[row, column] = value
            missed[column] |= value != value
    return values, missed
