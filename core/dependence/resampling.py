"""Bootstrap intervals for the measures of a pair, and tests of independence and of positive quadrant dependence."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.progress import Progress
from core.dependence.empirical import copula_on
from core.dependence.measures import MEASURES, Variable, departure, measure_pair
from core.dependence.ranks import Ranks, kendall_of_ranks
from core.simulation.blocks import blocks
from core.simulation.intervals import circular_blocks, tail_points

LARGEST_RESAMPLE = 20_000
"""Longer samples are resampled at this size, and the spread is scaled by √(m/n)."""


@dataclass(frozen=True)
class Interval:
    std_error: float
    low: float
    high: float


@dataclass(frozen=True)
class Outcome:
    statistic: float
    p_value: float


def bootstrap_intervals(
    x: Variable, y: Variable, replicates: int, block: int, seed: int, confidence: float, progress: Progress
) -> dict[str, Interval]:
    """Percentile intervals from circular blocks of `block` rows, shifted by the bootstrap's own bias.

    Without the shift, the interval of a distance such as σ can lie wholly above its estimate.
    """
    n, size = len(x), min(len(x), LARGEST_RESAMPLE)

    def one(rng: np.random.Generator) -> list[float]:
        rows = circular_blocks(n, block, rng, size)
        found = measure_pair(x.take(rows), y.take(rows))
        return [found[measure.key] for measure in MEASURES]

    drawn = np.vstack(list(blocks(lambda count, rng: [one(rng) for _ in range(count)], replicates, seed, 5, progress)))
    estimates, intervals = measure_pair(x, y), {}
    for measure, values in zip(MEASURES, drawn.T, strict=True):
        values = values[np.isfinite(values)]
        if len(values) > 1:
            errors = (values - values.mean()) * np.sqrt(size / n)
            low, high = np.clip(estimates[measure.key] + np.quantile(errors, tail_points(confidence)), measure.low, 1.0)
            intervals[measure.key] = Interval(float(errors.std(ddof=1)), float(low), float(high))
    return intervals


def kendall_test(x: Ranks, y: Ranks) -> Outcome:
    """The z of concordant less discordant pairs under independence, with Kendall's allowance for ties."""
    n = float(len(x))
    t, u = x.counts.astype(float), y.counts.astype(float)

    def sums(c: Array) -> tuple[float, float, float]:
        pairs = c * (c - 1)
        return float(pairs.sum()), float(pairs @ (c - 2)), float(pairs @ (2 * c + 5))

    (t2, t3, t5), (u2, u3, u5), pairs = sums(t), sums(u), n * (n - 1)
    variance = (pairs * (2 * n + 5) - t5 - u5) / 18 + t2 * u2 / (2 * pairs) + t3 * u3 / (9 * pairs * (n - 2))
    z = kendall_of_ranks(x, y) * np.sqrt((pairs - t2) * (pairs - u2) / variance) / 2
    return Outcome(float(z), float(2.0 * special.ndtr(-abs(z))))


def permutation_tests(
    x: Variable, y: Variable, replicates: int, seed: int, progress: Progress
) -> tuple[Outcome, Outcome]:
    """Of independence, by n ∬ (C − uv)², and of positive quadrant dependence, by √n sup (uv − C) (Scaillet 2005).

    Both are compared with shuffled pairs: independence is the edge of positive quadrant dependence.
    """

    def statistics(copula: Array, count: int) -> tuple[float, float]:
        away = departure(copula, x.levels)
        return count * float(np.square(away).sum()) / x.steps**2, count**0.5 * max(0.0, -float(away.min()))

    observed = statistics(copula_on(x.lattice, y.lattice), len(x))
    if len(x) > LARGEST_RESAMPLE:
        rows = np.random.default_rng(seed).choice(len(x), LARGEST_RESAMPLE, replace=False)
        x, y = x.take(rows), y.take(rows)

    def shuffled(count: int, rng: np.random.Generator) -> list[tuple[float, float]]:
        others = (replace(y.lattice, bins=rng.permutation(y.lattice.bins)) for _ in range(count))
        return [statistics(copula_on(x.lattice, other), len(x)) for other in others]

    drawn = np.vstack(list(blocks(shuffled, replicates, seed, 20, progress)))
    p_values = (1 + (drawn >= np.array(observed) - 1e-12).sum(axis=0)) / (1 + replicates)
    return Outcome(observed[0], float(p_values[0])), Outcome(observed[1], float(p_values[1]))
