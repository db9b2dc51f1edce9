"""The recursion of a moving correlation, row by row."""

import numpy as np

from core.base.arrays import Array
from core.numerics.kernels import kernel


@kernel
def follow(z: Array, mean: Array, a: float, b: float, q: Array, pairs: Array) -> tuple[Array, Array, Array]:
    """For each row of scores: ln det R, R⁻¹z, and the correlations of the `pairs`. `q` is moved on to the next row.

    With Q = LLᵀ and s the roots of Q's diagonal, R⁻¹z = s·Q⁻¹(s·z). Only the lower triangle of `q` is kept up.
    """
    count, size = z.shape
    log_dets, pulls, rho = np.empty(count), np.empty((count, size)), np.empty((count, len(pairs)))
    root, scale, inverse, work = np.zeros((size, size)), np.empty(size), np.empty(size), np.empty(size)
    for t in range(count):
        log_det, ratio = 0.0, 1.0
        for i in range(size):
            for j in range(i):
                rest = q[i, j]
                for k in range(j):
                    rest -= root[i, k] * root[j, k]
                root[i, j] = rest * inverse[j]
            scale[i] = np.sqrt(q[i, i])
            rest, solved = q[i, i], scale[i] * z[t, i]
            for k in range(i):
                rest -= root[i, k] * root[i, k]
                solved -= root[i, k] * work[k]
            inverse[i] = 1.0 / np.sqrt(rest)
            work[i] = solved * inverse[i]
            ratio *= rest / q[i, i]
            if ratio < 1e-200:
                log_det, ratio = log_det + np.log(ratio), 1.0
        log_dets[t] = log_det + np.log(ratio)
        for i in range(size - 1, -1, -1):
            solved = work[i] * inverse[i]
            pulls[t, i] = scale[i] * solved
            for k in range(i):
                work[k] -= root[i, k] * solved
        for place in range(len(pairs)):
            i, j = max(pairs[place, 0], pairs[place, 1]), min(pairs[place, 0], pairs[place, 1])
            rho[t, place] = q[i, j] / (scale[i] * scale[j])
        for i in range(size):
            for j in range(i + 1):
                q[i, j] = (1.0 - a - b) * mean[i, j] + a * z[t, i] * z[t, j] + b * q[i, j]
    return log_dets, pulls, rho
