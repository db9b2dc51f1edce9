"""One side of one variable: a GEV on block maxima or a GPD over a threshold. All values are magnitudes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.parts import Part
from core.base.progress import Progress
from core.extremes.periods import cluster_peaks
from core.fitting.margin_fit import FEWEST_EXCESSES, MarginFit, fit_margin, margin_covariance
from core.margins.extreme import l_moments
from core.numerics.arithmetic import Prob, quiet
from core.risk.closed_forms import GevLoss, GpdLoss
from core.risk.distribution import LossDistribution


@dataclass(frozen=True, eq=False)
class Tail:
    """`peaks` are the fitted block maxima or cluster peaks, and `per_year` how many a year brings.

    For profile likelihoods the parameters form a vector (location, ln σ, ξ), whose rows are tried all at once.
    """

    fit: MarginFit
    peaks: Array
    per_year: float

    @property
    def values(self) -> dict[str, float]:
        return self.fit.margin.values()

    @property
    def threshold(self) -> float:
        return 0.0

    @cached_property
    def covariance(self) -> Array | None:
        """From the observed information, or `None` where that says nothing."""
        try:
            return margin_covariance(self.fit, self.peaks - self.threshold) if self.fit.free else None
        except InputError:
            return None

    def quantile(self, u: Prob) -> Array:
        return self.threshold + self.fit.margin.quantile(u)

    @property
    def chance_of_largest(self) -> float:
        """That as many peaks would reach the largest one seen."""
        below = self.fit.margin.cdf(np.nextafter(self.peaks.max(keepdims=True) - self.threshold, 0.0))
        return -math.expm1(len(self.peaks) * float(below.log_p[0]))

    def return_level(self, years: Array) -> Array:
        """The magnitude that is passed once in so many years on average; NaN if that is within one block or peak."""
        return np.asarray(self.levels(self.vector()[0][None, :], years)[0])

    def vector(self) -> tuple[Array, Array | None]:
        """The estimate and its covariance."""
        raise NotImplementedError

    def log_likelihoods(self, vectors: Array) -> Array:
        raise NotImplementedError

    def levels(self, vectors: Array, years: Array) -> Array:
        """One row for each vector and one column for each return period."""
        raise NotImplementedError

    @property
    def losses(self) -> LossDistribution:
        """Of one row."""
        raise NotImplementedError


def _split(vectors: Array) -> tuple[Array, Array, Array]:
    xi = vectors[:, 2:]
    return vectors[:, :1], np.exp(vectors[:, 1:2]), np.where(np.abs(xi) < 1e-12, 1e-12, xi)


def _summed(log_density: Array, xi: Array) -> Array:
    total = log_density.sum(axis=1)
    return np.where(np.isfinite(total) & (xi[:, 0] > -1.0), total, -np.inf)


@dataclass(frozen=True, eq=False)
class BlockTail(Tail):
    """t years is G = 1 − 1/(t × blocks a year)."""

    rows_per_block: float

    def vector(self) -> tuple[Array, Array | None]:
        mu, sigma, xi = self.values.values()
        slopes = np.array([1.0, 1.0 / sigma, 1.0])
        covariance = None if self.covariance is None else self.covariance * np.outer(slopes, slopes)
        return np.array([mu, math.log(sigma), xi]), covariance

    def log_likelihoods(self, vectors: Array) -> Array:
        with quiet():
            mu, sigma, xi = _split(vectors)
            y = np.log1p(xi / sigma * (self.peaks - mu)) / xi
            return _summed(-(1.0 + xi) * y - np.exp(-y) - np.log(sigma), xi)

    def levels(self, vectors: Array, years: Array) -> Array:
        with quiet():
            mu, sigma, xi = _split(vectors)
            chance = np.where(years * self.per_year > 1, 1.0 / (years * self.per_year), np.nan)
            return np.asarray(mu + sigma * np.expm1(-xi * np.log(-np.log1p(-chance))) / xi)

    @property
    def losses(self) -> LossDistribution:
        return GevLoss(**self.values, periods=self.rows_per_block)


@dataclass(frozen=True, eq=False)
class ThresholdTail(Tail):
    """Peaks arrive as a Poisson process, so the vector starts with the log of their rate over the one seen.

    `share` of all rows exceed the threshold. A cluster's peak has the same limit distribution as any exceedance, so VaR
    takes that share and return levels take the rate of clusters.
    """

    start: float
    share: float

    @property
    def threshold(self) -> float:
        return self.start

    def vector(self) -> tuple[Array, Array | None]:
        sigma, xi = self.values.values()
        covariance = None
        if self.covariance is not None:
            covariance = np.diag([1.0 / len(self.peaks), 0.0, 0.0])
            covariance[1:, 1:] = self.covariance * np.outer([1.0 / sigma, 1.0], [1.0 / sigma, 1.0])
        return np.array([0.0, math.log(sigma), xi]), covariance

    def log_likelihoods(self, vectors: Array) -> Array:
        with quiet():
            rate, sigma, xi = _split(vectors)
            y = np.log1p(xi / sigma * (self.peaks - self.start)) / xi
            return _summed(-(1.0 + xi) * y - np.log(sigma) + rate - np.exp(rate), xi)

    def levels(self, vectors: Array, years: Array) -> Array:
        with quiet():
            rate, sigma, xi = _split(vectors)
            count = np.where(years * self.per_year >= 1, years * self.per_year, np.nan)
            return np.asarray(self.start + sigma * np.expm1(xi * (rate + np.log(count))) / xi)

    @property
    def losses(self) -> LossDistribution:
        return GpdLoss(self.start, share=self.share, **self.values)


def fit_maxima(maxima: Array, per_year: float, rows_per_block: float, name: str, progress: Progress) -> BlockTail:
    return BlockTail(fit_margin(Part("gev"), maxima, name, progress), maxima, per_year, rows_per_block)


def fit_exceedances(
    x: Array, threshold: float, run: int, rows_per_year: float, name: str, progress: Progress
) -> ThresholdTail:
    peaks = cluster_peaks(x, threshold, run)
    if len(peaks) < FEWEST_EXCESSES:
        raise InputError(
            f"The threshold leaves {counted(len(peaks), 'cluster' if run else 'exceedance')}, and a fit needs "
            f"{FEWEST_EXCESSES}. Lower it."
        )
    fit = fit_margin(Part("gpd"), peaks - threshold, name, progress)
    return ThresholdTail(fit, peaks, len(peaks) * rows_per_year / len(x), threshold, float(np.mean(x > threshold)))


def threshold_at(x: Array, share: float) -> float:
    """The observation that about this share of the rows exceed, or enough of them for a fit."""
    count = min(max(int(share * len(x)), 3 * FEWEST_EXCESSES), len(x) // 2)
    return float(np.partition(x, len(x) - count - 1)[len(x) - count - 1])


@dataclass(frozen=True, eq=False)
class Stability:
    """What a GPD would give at each threshold. Above a good one, the mean excess is straight and the others flat.

    Each row of the three figures is the estimate and its standard error. `scale` is σ − ξ·threshold.
    """

    thresholds: Array
    mean_excess: Array
    xi: Array
    scale: Array


def stability(x: Array, run: int, progress: Progress) -> Stability:
    counts = np.geomspace(max(0.35 * len(x), FEWEST_EXCESSES), FEWEST_EXCESSES, 40).astype(int)
    thresholds = np.unique(np.sort(x)[-1 - np.minimum(counts, len(x) - 1)])
    figures = np.full((3, len(thresholds), 2), np.nan)
    for (row, threshold), _ in progress.each(list(enumerate(thresholds))):
        excess = cluster_peaks(x, threshold, run) - threshold
        if len(excess) < FEWEST_EXCESSES or l_moments(excess)[1] <= 0:
            continue
        figures[0, row] = excess.mean(), excess.std(ddof=1) / math.sqrt(len(excess))
        sigma, xi = _quick_gpd(excess)
        if xi > -0.5:  # the expected information (Smith 1987) holds only there
            variance = 2 * sigma**2 + 2 * threshold * sigma + threshold**2 * (1 + xi)
            figures[1, row] = xi, (1 + xi) / math.sqrt(len(excess))
            figures[2, row] = sigma - xi * threshold, math.sqrt(max(variance, 0.0) * (1 + xi) / len(excess))
    return Stability(thresholds, *figures)


def _quick_gpd(excess: Array) -> tuple[float, float]:
    """Maximum likelihood in the one unknown θ = ξ/σ, given which ξ = mean ln(1 + θy) (Grimshaw 1993)."""
    top = float(excess.max())
    centre, reach = 3.0, 9.0
    for _ in range(7):
        grid = centre + reach * np.linspace(-1.0, 1.0, 9) + 1e-9
        theta = np.expm1(grid) / top
        xi = np.array([np.log1p(each * excess).mean() for each in theta])
        best = int(np.argmin(np.where(xi > -1.0, np.log(xi / theta) + xi, np.inf)))
        centre, reach = float(grid[best]), reach / 4.0
    return float(xi[best] / theta[best]), float(xi[best])
