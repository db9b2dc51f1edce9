"""The transform E(exp(−λL) | factors) of each scenario, at λ = damping + i × frequency × turn.

Losses are in steps of the lattice. A scenario keeps its transform only as far as it is not negligible, so the
transforms stand one after another in a flat array, and that of scenario s begins at `starts[s]`.
"""

import math
from typing import NamedTuple

import numpy as np

from core.base.arrays import Array
from core.credit.kernels import STEPS, LinkTable
from core.numerics.kernels import inlined, kernel


class States(NamedTuple):
    """Obligor j is in one of the states from `first[j]`, each with the real and imaginary parts of its transform."""

    first: Array
    real: Array
    imag: Array


@kernel
def running_sums(values: Array, owner: Array) -> Array:
    """Restarting with each owner. Differences of one long sum would lose the small owners' digits."""
    sums = values.copy()
    for at in range(1, len(sums)):
        if owner[at] == owner[at - 1]:
            sums[at] += sums[at - 1]
    return sums


@kernel
def chances(table: LinkTable, thresholds: Array, sectors: Array, slopes: Array, shifts: Array) -> Array:
    """The conditional PD of each threshold, a row for each scenario."""
    found, chance, last = np.empty((len(slopes), len(thresholds))), table.chance, len(table.chance) - 1.000001
    for row in range(len(slopes)):
        for at in range(len(thresholds)):
            sector = np.uint64(sectors[at])
            place = (slopes[row, sector] * thresholds[at] + shifts[row, sector] - table.origin) * STEPS
            place = min(max(place, 0.0), last)
            cell = np.uint64(np.int64(place))
            found[row, at] = chance[cell] + (place - cell) * (chance[cell + np.uint64(1)] - chance[cell])
    return found


@inlined
def _of_small(shape: Array, damping: float, turn: float, least: float, real: Array, imag: Array) -> int:
    """Of a normal plus a gamma variable. `shape` is their mean, the two variances and the gamma's scale."""
    mean, normal, variance, scale = shape[0], shape[1], shape[2], shape[3]
    floor = math.log(least)
    for at in range(len(real)):
        s = complex(damping, at * turn)
        z = scale * s
        size = z.real * z.real + z.imag * z.imag
        if size < 0.01:
            series = 0.5 - z * (1 / 3 - z * (0.25 - z * (0.2 - z * (1 / 6 - z * (1 / 7 - z * (0.125 - z / 9))))))
            gamma = variance * s * s * series
        else:
            log = complex(0.5 * math.log(1.0 + 2.0 * z.real + size), math.atan2(z.imag, 1.0 + z.real))
            gamma = variance / (scale * scale) * (z - log)
        power = gamma + s * (0.5 * normal * s - mean)
        if power.real < floor:
            return at
        size = math.exp(power.real)
        real[at], imag[at] = size * math.cos(power.imag), size * math.sin(power.imag)
    return len(real)


@inlined
def _of_obligor(states: States, obligor: int, chance: Array, count: int, real: Array, imag: Array) -> None:
    state = states.first[obligor]
    p, a, b = chance[state], states.real[state], states.imag[state]
    for at in range(count):
        real[at], imag[at] = p * a[at], p * b[at]
    for state in range(states.first[obligor] + 1, states.first[obligor + 1]):
        p, a, b = chance[state], states.real[state], states.imag[state]
        for at in range(count):
            real[at] += p * a[at]
            imag[at] += p * b[at]


@kernel
def transforms(
    shapes: Array, states: States, chance: Array, damping: float, turn: float, least: Array
) -> tuple[Array, Array]:
    """The transforms, and how many values each has. Those below a scenario's `least` are dropped."""
    size = states.real.shape[1]
    found, counts, end = np.empty(len(shapes) * size, np.complex128), np.empty(len(shapes), np.int64), 0
    real, imag, a, b = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for row in range(len(shapes)):
        count, square = _of_small(shapes[row], damping, turn, least[row], real, imag), least[row] ** 2
        for obligor in range(len(states.first) - 1):
            _of_obligor(states, obligor, chance[row], count, a, b)
            for at in range(count):
                real[at], imag[at] = real[at] * a[at] - imag[at] * b[at], real[at] * b[at] + imag[at] * a[at]
            while count and real[count - 1] ** 2 + imag[count - 1] ** 2 < square:
                count -= 1
        for at in range(count):
            found[end + at] = complex(real[at], imag[at])
        counts[row] = count
        end += count
    return found[:end].copy(), counts


@kernel
def weighted_sum(flat: Array, starts: Array, weights: Array, size: int) -> Array:
    total = np.zeros(size, np.complex128)
    for row in range(len(weights)):
        own = flat[starts[row] : starts[row + 1]]
        for at in range(len(own)):
            total[at] += complex(weights[row] * own[at].real, weights[row] * own[at].imag)
    return total


@kernel
def expectations(flat: Array, starts: Array, real: Array, imag: Array) -> Array:
    """Of functions of the loss, given each scenario. A function is a column of its dual's two parts."""
    found = np.zeros((len(starts) - 1, real.shape[1]))
    for row in range(len(found)):
        own, sums = flat[starts[row] : starts[row + 1]], found[row]
        for at in range(len(own)):
            x, y, a, b = own[at].real, own[at].imag, real[at], imag[at]
            for column in range(len(sums)):
                sums[column] += x * a[column] - y * b[column]
    return found


@kernel
def without_each(flat: Array, starts: Array, weights: Array, states: States, chance: Array) -> tuple[Array, Array]:
    """For each state, the sum over the scenarios of weight × its chance × the transform of all the other obligors."""
    size = states.real.shape[1]
    sums_real, sums_imag = np.zeros(states.real.shape), np.zeros(states.real.shape)
    real, imag, a, b = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for row in range(len(weights)):
        count = starts[row + 1] - starts[row]
        for at in range(count):
            real[at], imag[at] = flat[starts[row] + at].real, flat[starts[row] + at].imag
        for obligor in range(len(states.first) - 1):
            _of_obligor(states, obligor, chance[row], count, a, b)
            for at in range(count):
                x, y = a[at], b[at]
                inverse = 1.0 / (x * x + y * y + 1e-300)
                a[at], b[at] = (real[at] * x + imag[at] * y) * inverse, (imag[at] * x - real[at] * y) * inverse
            # Nothing is lost in the first state that a contribution would need.
            for state in range(states.first[obligor] + 1, states.first[obligor + 1]):
                p, into_real, into_imag = weights[row] * chance[row, state], sums_real[state], sums_imag[state]
                for at in range(count):
                    into_real[at] += p * a[at]
                    into_imag[at] += p * b[at]
    return sums_real, sums_imag
