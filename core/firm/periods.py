"""From one period to a year: the sum of independent copies of a loss, by the Fourier transform."""

import math
from dataclasses import replace

import numpy as np
from scipy import fft, special

from core.base.arrays import Array
from core.base.progress import Progress
from core.firm.curves import COARSE, SCORES, LossCurve

_NOISE = 1e-11
"""Below this a chance from the transform is mostly rounding."""


def sum_of_periods(curve: LossCurve, periods: int, progress: Progress) -> LossCurve:
    """Each row of the curve's errors is carried through too, on a coarser grid."""
    if periods == 1:
        return curve
    errors = np.zeros_like(curve.errors)
    if curve.errors.any():
        scores, values = SCORES[COARSE], curve.values[COARSE]
        for row, _ in progress.each(range(len(errors))):
            errors[row] = _summed(scores, np.maximum.accumulate(values + curve.errors[row]), periods, 4, 2**12)
        errors -= errors.mean(axis=0)
    values = _summed(SCORES, curve.values, periods, 48, 2**19)
    return replace(curve, values=values, mean=periods * curve.mean, reported=(), errors=errors)


def _summed(scores: Array, values: Array, periods: int, fineness: int, most: int) -> Array:
    """Quantiles of the sum at the same scores. The grid's step is the spread of one period over `fineness`.

    Losses too far out for `most` points are cut off. There one period makes the whole loss, and the quantile at t is
    that of one period at t / periods, with the others at their mean.
    """
    weights = np.exp(-0.5 * scores**2)
    weights /= weights.sum()
    body = np.clip(values, *np.interp([-3.5, 3.5], scores, values))
    centre = float(weights @ body)
    spread = math.sqrt(weights @ np.square(body - centre)) or float(np.ptp(values)) / 100.0
    if not spread:
        return periods * values
    margin = 9.0 * spread * math.sqrt(periods)
    middle = float(np.ptp(np.interp([-1.0, 1.0], scores, values)))
    step = max(min(spread, middle or spread) / fineness, 8.0 * margin / most)
    kept = np.clip(values - centre, -step * most / 8.0, step * most / 4.0)
    kept = np.clip(kept, *np.interp([-7.5, 7.5], scores, kept))
    low, high = 1.5 * kept[0] - margin, 1.5 * kept[-1] + margin
    size = fft.next_fast_len(int((high - low) / step) + 4, real=True)
    # Each value is shared between its two neighbours on the grid, which keeps the mean.
    left = np.floor(kept / step).astype(np.intp)
    right = weights * (kept / step - left)
    masses = np.bincount(left % size, weights - right, size) + np.bincount((left + 1) % size, right, size)
    first = math.floor(low / step)
    masses = np.roll(np.maximum(fft.irfft(fft.rfft(masses) ** periods, size), 0.0), -first)
    edges = periods * centre + step * (first + 0.5 + np.arange(size))
    below, above = np.cumsum(masses), np.append(np.cumsum(masses[::-1])[-2::-1], 0.0)
    known = (below > _NOISE) & (above > _NOISE)
    reached = np.where(above < 0.5, -special.ndtri(above), special.ndtri(np.minimum(below, 1.0)))[known]
    summed = np.interp(scores, np.maximum.accumulate(reached), edges[known])
    rarer = -np.sign(scores) * special.ndtri(special.ndtr(-np.abs(scores)) / periods)
    alone = np.interp(rarer, scores, values) + (periods - 1) * float(weights @ kept + centre)
    cut = np.abs(np.interp(rarer, scores, values - centre - kept)) > 0
    far = np.where(scores > 0, np.maximum(summed, alone), np.minimum(summed, alone))
    return np.asarray(np.maximum.accumulate(np.where(cut, far, summed)))
