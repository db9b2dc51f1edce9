"""A cell whose insurance pays at most so much in a year. Its annual loss is no longer a sum of independent losses.

With a deductible d and a cover limit L, a loss is small (up to d), a partial claim, or a full claim of L. In a year
with j partial and m full claims, the bank bears

    the small losses + what the m full claims exceed d + L by + (j + m)·d + R − (1 − haircut)·min(R, annual limit),

where R is m·L plus the partial claims. Given j and m, the three random parts are independent. So the transform of the
annual loss is a sum of products over the pairs (j, m), and nothing is simulated.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import fft, stats

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import number
from core.base.progress import Progress
from core.margins.counts import Count
from core.numerics.arithmetic import Prob
from core.operational.cell import Cell
from core.operational.compound import USED, circle
from core.operational.frequencies import Binomial, contagion, safe_log1p, with_mean

MOST_PAIRS = 3_000
# The stored distribution ends at a tail of 1e-9, and each pair that is left out is far rarer than that.
_RAREST = 1e-13
_ONE_YEAR = Binomial(1.0, 1.0)
_FINEST = 2**15


@dataclass(frozen=True, eq=False)
class LimitedCell(Cell):
    """`size` and `layers` still describe one loss while cover is left. `survival` is that of the whole year."""

    annual_limit: float = math.inf

    is_compound: ClassVar[bool] = False

    @property
    def terms(self) -> Count:
        return _ONE_YEAR

    @cached_property
    def _full(self) -> float:
        """The largest claim that can be paid. No claim can get more than the year's limit."""
        return min(self.limit, self.cap - self.deductible, self.annual_limit)

    @cached_property
    def _chances(self) -> tuple[float, float]:
        """That a loss is a claim, and that it is a full one."""
        over = self.severity.cdf(np.array([self.deductible])).q[0] if self.deductible >= self.floor else 1.0
        full = self.severity.reach(max(self.deductible + self._full, self.floor))
        claim = min(float(over) / self._reach, 1.0)
        return claim, min(full / self._reach, claim)

    @cached_property
    def _pairs(self) -> dict[int, list[tuple[int, float]]]:
        """For each number of full claims, the numbers of all claims that can go with it, and the pair's probability.

        With no deductible the number of partial claims does not matter, and they are not told apart.
        """
        claim, full = self._chances
        counted = claim if self.deductible else full
        if not counted * self.frequency.mean > _RAREST:
            return {0: [(0, 1.0)]}
        counts = with_mean(self.frequency, self.frequency.mean * counted)
        low, high = counts.quantile(Prob.from_logit(np.array([-30.0, 30.0])))
        pairs: dict[int, list[tuple[int, float]]] = {}
        for n in range(int(low), int(min(high, low + MOST_PAIRS)) + 1):
            fulls = np.arange(n + 1) if self.deductible else np.array([n])
            chances = math.exp(counts.log_mass(np.array([float(n)]))[0]) * stats.binom.pmf(fulls, n, full / counted)
            for m, chance in zip(fulls[chances > _RAREST].tolist(), chances[chances > _RAREST].tolist(), strict=True):
                pairs.setdefault(m, []).append((n, chance))
            if sum(map(len, pairs.values())) > MOST_PAIRS or high > low + MOST_PAIRS:
                raise InputError(
                    f"With {number(self.frequency.mean * claim, 3)} insurance claims a year, there are too many to "
                    "compute the yearly limit. Check the deductible, or leave the yearly limit out."
                )
        return pairs

    def check_size(self) -> None:
        """Refuses a cell with too many claims, before anything is computed from it."""
        _ = self._pairs

    def _others(self, w: Array, n: int) -> Array:
        """ln of the transform of the losses that are not counted in a pair, in a year with n that are.

        `w` is 1 − E z^X of one loss, with X = 0 for those that are counted. With mean μ, contagion c and a share p
        counted, it is −(1/c + n)·ln(1 + c·μ·w / (1 + c·μ·p)).
        """
        mean, c = self.frequency.mean, contagion(self.frequency)
        spread = 1.0 + c * mean * self._chances[not self.deductible]
        if not c or spread <= 0:
            return -mean * w * (not c)
        return -(1.0 / c + n) * safe_log1p(c * mean * w / spread)

    def _partial_claims(self, reach: float, points: int) -> Callable[[int, int], tuple[Array, Array]]:
        """For a pair: amounts u up to `reach`, and E min(U, u) of the sum U of its partial claims."""
        claim, full = self._chances
        used = int(USED * points)
        edges = reach / used * np.arange(points + 1)
        inside = np.minimum(edges, self._full)
        areas = np.maximum(self._gross_layers(self.deductible + inside) - full * np.diff(inside), 0.0)
        damping, _, gap = circle(points)
        w = gap * fft.rfft(areas / edges[1] * damping)
        one = safe_log1p(-w / (claim - full)) if claim > full else 0.0 * w
        known: dict[int, Array] = {}

        def limited(n: int, m: int) -> tuple[Array, Array]:
            key = n - m if self.deductible else m * bool(contagion(self.frequency))
            if key not in known:
                logs = key * one if self.deductible else self._others(w, m)
                beyond = fft.irfft(-np.expm1(logs) / gap)[:used] / damping[:used]
                known[key] = np.append(0.0, np.cumsum(beyond)) * edges[1]
            return edges[: used + 1], known[key]

        return limited

    def _claims(self, amounts: Array, partial: tuple[Array, Array], m: int) -> Array:
        """E min(R, amount)."""
        fixed = m * self._full
        return np.asarray(np.minimum(amounts, fixed) + np.interp(amounts - fixed, *partial))

    def _each_pair(self) -> Iterator[tuple[int, int, float]]:
        return ((n, m, chance) for m, row in self._pairs.items() for n, chance in row)

    def survival(self, step: float, points: int, progress: Progress) -> Array:
        damping, _, gap = circle(points)
        edges, (claim, full), limit = step * np.arange(points + 1), self._chances, self.annual_limit

        def shortfall(areas: Array) -> Array:
            return np.asarray(gap * fft.rfft(areas / step * damping))

        below = np.minimum(edges, self.deductible)
        small = shortfall(np.maximum(self._gross_layers(below) - claim * np.diff(below), 0.0))
        excess = safe_log1p(-shortfall(self._gross_layers(self.deductible + self._full + edges)) / (full or 1.0))
        # The claims at which the bank's part of them reaches the end of the lattice, or as many as there can be.
        uncounted = self.haircut * limit
        reach = edges[-1] / self.haircut if edges[-1] < uncounted else limit + edges[-1] - uncounted
        most = max(n for n, _, _ in self._each_pair()) * self._full if self.deductible else math.inf
        partial = self._partial_claims(min(reach, most or reach), max(points, 2**13))
        w, others = np.zeros(len(gap), complex), dict[int, Array]()
        for m, row in self._pairs.items():
            of_full = -np.expm1(m * excess)
            for n, chance in row:
                progress.check()
                if (key := n * bool(contagion(self.frequency))) not in others:
                    others[key] = -np.expm1(self._others(small, n))
                fixed, sums = n * self.deductible, partial(n, m)
                above = np.maximum(edges - fixed, 0.0)
                borne = np.minimum(edges, fixed) + self._claims(limit + np.maximum(above - uncounted, 0.0), sums, m)
                if self.haircut:
                    borne += self.haircut * self._claims(np.minimum(above / self.haircut, limit), sums, m)
                rest = of_full + others[key] - of_full * others[key]
                w += chance * (rest + (1.0 - rest) * shortfall(np.diff(borne)))
        return np.asarray(fft.irfft(w / gap) / damping)

    @cached_property
    def _at_limit(self) -> tuple[float, float]:
        """E min(R, limit), and the chance of a year that the insurance covers in full, with no deductible."""
        width = self.annual_limit / (USED * _FINEST)
        partial, ends = self._partial_claims(self.annual_limit + 4.0 * width, _FINEST), np.array([0.0, width])
        paid = covered = 0.0
        for n, m, chance in self._each_pair():
            at, over = self._claims(self.annual_limit + ends, partial(n, m), m)
            paid += chance * at
            if not m or self._full >= self.cap:
                # A year whose claims are exactly the limit is covered, so the slope is that just above it.
                covered += chance * (1.0 - (over - at) / width)
        return paid, covered

    @cached_property
    def positive(self) -> float:
        """The chance that a year leaves anything to bear."""
        if self.deductible or self.haircut:
            return float(self.frequency.cdf(np.zeros(1)).q[0])
        return min(max(1.0 - self._at_limit[1], 0.0), 1.0)

    @property
    def mean(self) -> float:
        return max(self.gross.mean - (1.0 - self.haircut) * self._at_limit[0], 0.0)

    def annual_losses(self, counts: Array, rng: np.random.Generator) -> Array:
        year = np.repeat(np.arange(len(counts)), counts)
        sizes = self.gross.size(1.0 - rng.random(len(year)))
        claims = np.bincount(year, np.clip(sizes - self.deductible, 0.0, self.limit), len(counts))
        paid = (1.0 - self.haircut) * np.minimum(claims, self.annual_limit)
        return np.asarray(np.maximum(np.bincount(year, sizes, len(counts)) - paid, 0.0))


def insured(gross: Cell, deductible: float, limit: float, haircut: float, annual_limit: float) -> Cell:
    """A cell under these terms. One whose insurance can never pay has no yearly limit to reach."""
    if not (limit and annual_limit and haircut < 1.0):
        return gross
    terms = (gross.frequency, gross.severity, gross.floor, gross.cap, deductible, limit, haircut)
    return Cell(*terms) if math.isinf(annual_limit) or deductible >= gross.cap else LimitedCell(*terms, annual_limit)
