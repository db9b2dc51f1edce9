"""How far a fitted copula is from the data, and whether chance can explain it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.copulas.archimedean import Archimedean
from core.copulas.bounds import Independence
from core.copulas.elliptical import Elliptical
from core.copulas.rotation import Rotated
from core.copulas.vines.joined import VineMargin
from core.copulas.vines.vine import Vine
from core.fitting.copula_fit import ROUGH, CopulaFit, fit_copula
from core.fitting.counting import dominated
from core.fitting.likelihood import in_pieces
from core.fitting.measures import Measures
from core.fitting.moment_fit import Pair, by_pair
from core.numerics.arithmetic import Prob
from core.simulation.blocks import block_rng, block_size, blocks

# Beyond two variables counting takes n² steps, and with very many no row lies below another.
MOST_VARIABLES, MOST_ROWS = 20, 20_000
KENDALL_GRID = (np.arange(100) + 0.5) / 100


def can_count(count: int, dimension: int) -> bool:
    return dimension == 2 or (dimension <= MOST_VARIABLES and count <= MOST_ROWS)


def _draws(copula: Copula, count: int, rng: np.random.Generator, progress: Progress) -> Array:
    """Draws of which only the order counts, so an elliptical copula is spared its distribution function."""
    pieces, size = [], block_size(copula.dimension)
    for start in range(0, count, size):
        progress.check()
        part = min(size, count - start)
        pieces.append(copula.latent_sample(part, rng) if isinstance(copula, Elliptical) else copula.sample(part, rng).p)
    return np.vstack(pieces)


def _model_cdf(copula: Copula, u: Prob, draws: int, rng: np.random.Generator, progress: Progress) -> Array:
    """Exact where it is cheap, and otherwise the empirical copula of a large sample (Genest and Rémillard 2008)."""
    if isinstance(copula, Rotated) and copula.dimension == 2:
        # Sn needs no relative accuracy, so the integrals that keep it in the tails can be spared.
        turned = u.flip(copula.flips)
        value = _model_cdf(copula.base, turned, draws, rng, progress)
        if copula.flips[0]:
            value = turned.p[:, 1] - value
        return u.p[:, 0] - value if copula.flips[1] else value
    if copula.dimension == 2 or isinstance(copula, Archimedean | Independence):
        return in_pieces(copula, copula.cdf, u, progress)
    return _share_below(_draws(copula, draws, rng, progress), u, progress)


def _share_below(sample: Array, u: Prob, progress: Progress) -> Array:
    """The empirical copula of a sample."""
    draws = len(sample)
    places = np.minimum((u.p * draws).astype(np.intp), draws - 1)
    return dominated(sample, np.take_along_axis(np.sort(sample, axis=0), places, axis=0), progress) / draws


def cramer_von_mises(copula: Copula, u: Prob, rng: np.random.Generator, progress: Progress, effort: int = 40) -> float:
    """Sn = Σ (Cn(Uᵢ) − C(Uᵢ))². Where C must be simulated, `effort` is the number of draws for each row."""
    gaps = dominated(u.p, u.p, progress) / len(u) - _model_cdf(copula, u, effort * max(len(u), 500), rng, progress)
    return float(gaps @ gaps)


def observed_cramer_von_mises(copula: Copula, u: Prob, progress: Progress) -> float:
    """Sn for a table. A vine is slow to sample, and has a quasi-random sample already."""
    if not (isinstance(copula, Vine) and copula.dimension > 2):
        return cramer_von_mises(copula, u, block_rng(0, 0), progress)
    gaps = dominated(u.p, u.p, progress) / len(u) - _share_below(copula.whole.reference, u, progress)
    return float(gaps @ gaps)


@dataclass(frozen=True)
class FitTest:
    """`statistic` is Sn on maximum ranks. `replicates` counts those that could be refitted."""

    statistic: float
    p_value: float
    replicates: int

    @property
    def error(self) -> float:
        """The p-value's simulation error."""
        return math.sqrt(self.p_value * (1.0 - self.p_value) / self.replicates)


class _Ties:
    """Gives a simulated sample the very ranks that the data have, ties and all."""

    def __init__(self, u: Prob) -> None:
        self._count = len(u)
        self._sorted = [np.sort(stats.rankdata(u.p, method, axis=0), axis=0) for method in ("average", "max")]

    def ranks(self, values: Array) -> tuple[Prob, Prob]:
        """Average ranks, to fit to, and maximum ranks, which are where the empirical copula is exact."""
        order, both = np.argsort(values, axis=0), []
        for pattern in self._sorted:
            ranks = np.empty_like(values, order="F")
            for column, places, ranked in zip(ranks.T, order.T, pattern.T, strict=True):
                column[places] = ranked
            both.append(Prob(ranks / (self._count + 1), (self._count + 1 - ranks) / (self._count + 1)))
        return both[0], both[1]


def bootstrap_test(fit: CopulaFit, u: Prob, replicates: int, seed: int, progress: Progress) -> FitTest:
    """Could the family have made these ranks? `fit` is what `fit_copula` gives for them.

    The parametric bootstrap of Genest, Rémillard and Beaudoin (2009), adapted to ties as by Kojadinovic (2017).
    The p-value is (replicates at least as far off + ½)/(replicates + 1).
    """
    if COPULAS[fit.part.family].nonparametric:
        raise InputError("A non-parametric copula is made from the data, so there is nothing to test.")
    if fit.copula.moving:
        raise InputError("The test takes all rows to have one copula, and a moving correlation gives each its own.")
    ties = _Ties(u)

    def block(count: int, rng: np.random.Generator) -> list[float]:
        statistics = []
        for _ in range(count):
            average, top = ties.ranks(_draws(fit.copula, len(u), rng, progress))
            try:
                again = fit_copula(fit.part, average, progress, fit, ROUGH).copula if fit.numbers else fit.copula
            except InputError:
                continue
            statistics.append(cramer_von_mises(again, top, rng, progress, effort=10))
        return statistics

    observed = cramer_von_mises(fit.copula, ties.ranks(u.p)[1], block_rng(seed, replicates), progress, effort=10)
    # Short arrays leave the interpreter most of the work, and threads then only queue for it.
    workers = progress if u.p.size > 20_000 or u.p.shape[1] > 2 else replace(progress, threads=1)
    simulated = np.concatenate(list(blocks(block, replicates, seed, 10, workers)))
    simulated = simulated[np.isfinite(simulated)]
    if not simulated.size or not math.isfinite(observed):
        raise InputError("None of the simulated samples could be refitted.")
    return FitTest(observed, float(((simulated >= observed).sum() + 0.5) / (len(simulated) + 1)), len(simulated))


def sample_kendall_function(values: Array, t: Array, progress: Progress) -> Array:
    """The distribution of the share of other rows below a row (Genest and Rivest 1993). Tied rows count as half."""
    below = dominated(values, values, progress, strictly=True) + dominated(values, values, progress) - 1
    return np.asarray(np.searchsorted(np.sort(below / (2 * len(values) - 2)), t, "right") / len(values))


def model_kendall_function(copula: Copula, t: Array, progress: Progress) -> Array:
    """K(t) = P(C(U) ≤ t)."""
    if isinstance(copula, VineMargin) or (copula.dimension > 2 and not isinstance(copula, Archimedean)):
        return sample_kendall_function(_draws(copula, 20_000, block_rng(0, 0), progress), t, progress)
    pieces = []
    for chunk in np.array_split(t, math.ceil(len(t) / 25)):
        progress.check()
        pieces.append(copula.kendall_function(chunk))
    return np.concatenate(pieces)


class Distances:
    """From the data to any model (Durrleman, Nikeghbali and Roncalli 2000, sections 4.1 and 4.2)."""

    def __init__(self, u: Prob, pairs: list[Pair], progress: Progress) -> None:
        self._u, self._pairs, self._progress = u, pairs, progress
        self._lattice = Measures.lattice() if len(pairs) == 1 else Measures.lattice(10)

    @cached_property
    def _empirical(self) -> Array:
        return np.array([self._lattice.observed(self._u[:, pair]) for pair, _ in self._progress.each(self._pairs)])

    @cached_property
    def _kendall(self) -> Array:
        return sample_kendall_function(self._u.p, KENDALL_GRID, self._progress)

    def lattice(self, copula: Copula) -> float:
        """The root mean square gap to the empirical copula."""
        of_pair = partial(self._lattice.implied, progress=self._progress)
        implied = np.array(list(by_pair(copula, self._pairs, of_pair, self._progress)))
        return float(np.sqrt(np.square(implied - self._empirical).sum() / len(self._pairs)))

    def kendall(self, copula: Copula) -> "KendallDistances":
        return kendall_distances(model_kendall_function(copula, KENDALL_GRID, self._progress), self._kendall)


class KendallDistances(NamedTuple):
    square: float
    kolmogorov: float
    hellinger: float


def kendall_distances(model: Array, sample: Array) -> KendallDistances:
    """Between two of Kendall's functions on `KENDALL_GRID`: ∫ (K − Kn)², max |K − Kn|, and √(½ Σ (√p − √pn)²).

    Hellinger's distance needs densities, and Kn has none. So p and pn are the probabilities of 21 cells.
    """
    p, seen = (np.maximum(np.diff(each[4::5], prepend=0.0, append=1.0), 0.0) for each in (model, sample))
    hellinger = math.sqrt(np.square(np.sqrt(p) - np.sqrt(seen)).sum() / 2.0)
    return KendallDistances(float(np.mean(np.square(model - sample))), float(np.abs(model - sample).max()), hellinger)
