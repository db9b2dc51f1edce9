"""Value-at-risk and expected shortfall of a sample. A loss is positive."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from core.arrays import Array


@dataclass(frozen=True)
class Risk:
    level: float
    var: float
    es: float
    var_se: float
    es_se: float
    beyond: int  # scenarios ranked above the VaR


def quantile_rank(count: int, level: float) -> int:
    """⌈count × level⌉ in decimal arithmetic: in floating point 100 × 0.07 is just over 7."""
    return max(1, math.ceil(count * Fraction(repr(float(level)))))


def sample_risk(ordered: Array, level: float, count: int | None = None) -> Risk:
    """From losses sorted upwards, which may be just the largest of `count`.

    VaR = inf{x : F(x) ≥ level}. ES = VaR + E(L − VaR)⁺ / (1 − level), which weights the boundary atom.
    The VaR's error is the binomial error of its rank times the slope of the order statistics over two such errors
    either side; the ES's is that of the mean of (L − VaR)⁺. With no scenario beyond the VaR, ES and errors are NaN.
    """
    count, kept = count or len(ordered), len(ordered)
    rank = quantile_rank(count, level) - (count - kept)
    var = float(ordered[rank - 1])
    if rank >= kept:
        return Risk(level, var, math.nan, math.nan, math.nan, 0)
    rank_error = math.sqrt(count * level * (1.0 - level))
    reach = max(1, round(2.0 * rank_error))
    low, high = max(rank - 1 - reach, 0), min(rank - 1 + reach, kept - 1)
    var_se = rank_error * float(ordered[high] - ordered[low]) / (high - low)
    excess = ordered[rank:] - var
    mean = float(excess.sum()) / count
    variance = max(float(np.square(excess).sum()) / count - mean * mean, 0.0)
    return Risk(
        level, var, var + mean / (1.0 - level), var_se, math.sqrt(variance / count) / (1.0 - level), kept - rank
    )
