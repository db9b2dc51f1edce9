"""Confidence intervals from bootstrap draws."""

import math

import numpy as np
from scipy import special

from core.base.arrays import Array

_MOST_BIAS = 0.5


def normal_point(confidence: float) -> float:
    """The z for which ±z standard errors make a two-sided interval."""
    return float(special.ndtri(0.5 + confidence / 2.0))


def tail_points(confidence: float) -> list[float]:
    """The probabilities at the ends of a central interval."""
    return [round(0.5 + side * confidence / 2.0, 12) for side in (-1, 1)]


def widening(confidence: float, count: float) -> float:
    """By how much a spread that rests on `count` independent pieces must be widened: Student's t over the normal."""
    level = 0.5 + confidence / 2.0
    return math.sqrt(count / (count - 1)) * float(special.stdtrit(count - 1, level) / special.ndtri(level))


def percentile_interval(draws: Array, estimate: Array, confidence: float) -> tuple[Array, Array]:
    """Efron's bias-corrected interval, for draws along the first axis.

    Its ends are the draws at Φ(2z₀ ± z), where Φ(z₀) is the share of them below the estimate.
    """
    ordered, count = np.sort(draws, axis=0), len(draws)
    below = ((draws < estimate).mean(axis=0) + (draws <= estimate).mean(axis=0)) / 2.0
    bias = np.clip(special.ndtri(below), -_MOST_BIAS, _MOST_BIAS)
    z = normal_point(confidence)

    def end(side: float) -> Array:
        rank = np.clip(np.round(special.ndtr(2.0 * bias + side * z) * (count + 1)) - 1, 0, count - 1).astype(int)
        return np.asarray(np.take_along_axis(ordered, rank[None], axis=0)[0])

    return end(-1.0), end(1.0)


def circular_blocks(count: int, length: int, rng: np.random.Generator, size: int | None = None) -> Array:
    """`size` row numbers below `count`, in runs of `length` that wrap round the end (Politis and Romano 1992)."""
    size = size or count
    starts = rng.integers(count, size=-(-size // length))
    return np.asarray((starts[:, None] + np.arange(length)).ravel()[:size] % count)
