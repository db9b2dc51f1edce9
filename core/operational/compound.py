"""The annual loss of cells that are independent or share Poisson shocks, by the fast Fourier transform."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from core.base.arrays import Array, frozen
from core.base.progress import Progress
from core.numerics.arithmetic import quiet
from core.operational.cell import Cell
from core.operational.frequencies import contagion, log_generating, safe_log1p

# The lattice is damped by e^(−TILT) from end to end, so what wraps round is under a millionth of the tail that it
# lands on. Undoing the damping magnifies rounding, so only the first part of the lattice is used.
TILT, USED = 14.0, 0.6
# ln of the probability that may lie under the first point. Wrapping magnifies it by e^TILT.
_NEGLIGIBLE = -48.0
# Steps on either side of an atom. A sum of n losses is smeared by at most √n / 2 steps.
_SMEAR = 24


@dataclass(frozen=True, eq=False)
class Compound:
    """`shocks` come a year on average, and each causes a loss in cell i with probability `hits[i]`.

    Those losses are part of the cell's Poisson frequency, not added to it.
    """

    cells: tuple[Cell, ...]
    shocks: float = 0.0
    hits: tuple[float, ...] = ()

    @cached_property
    def mean(self) -> float:
        return sum(cell.mean for cell in self.cells)

    @cached_property
    def positive(self) -> float:
        """The chance of any loss in a year."""
        return -math.expm1(self.log_transform(np.array([cell.positive]) for cell in self.cells)[0][0])

    def log_transform(self, shortfalls: Iterable[Array]) -> tuple[Array, Array]:
        """ln E z^S from each cell's w = 1 − E z^X; and the same for the loss of one shock."""
        total = shock = np.zeros(1)
        for index, (cell, w) in enumerate(zip(self.cells, shortfalls, strict=True)):
            total = total + log_generating(cell.terms, w)
            if self.shocks:
                total = total + self.shocks * self.hits[index] * w
                shock = shock + safe_log1p(-self.hits[index] * w)
        return (total + self.shocks * np.expm1(shock) if self.shocks else total), shock

    def guess(self, tail: float) -> float:
        """Roughly the quantile: the one large loss, and the mean of the rest."""
        cells = [cell if cell.is_compound else cell.gross for cell in self.cells]
        sizes = [float(cell.size(np.array([min(tail / cell.frequency.mean, 0.5)]))[0]) for cell in cells]
        largest = max(*sizes, 1e-300)
        edges = np.array([0.0, min(largest, 1e300)])
        return largest + sum(cell.frequency.mean * float(cell.layers(edges)[0]) for cell in cells)

    @cached_property
    def _laplace(self) -> tuple[Array, list[Array]] | None:
        """Rates t, and for each cell a lower bound on 1 − E e^(−tX). `None` where a year may well have no loss."""
        if sum(cell.terms.mean * cell.positive for cell in self.cells) < 150:
            return None
        typical = self.guess(0.5)
        rates, edges = np.geomspace(30.0, 1e7, 40) / typical, np.geomspace(1e-10, 1.0, 240) * typical
        weights = rates[:, None] * np.exp(-np.outer(rates, edges))
        return rates, [cell.is_compound * weights @ cell.layers(np.append(0.0, edges)) for cell in self.cells]

    def lowest(self, step: float) -> float:
        """Chernoff's bound: a loss that the year is as good as sure to reach, on a lattice of this step or finer."""
        if self._laplace is None:
            return 0.0
        rates, shortfalls = self._laplace
        logs, _ = self.log_transform(w * np.exp(-rates * step) for w in shortfalls)
        return max(float(np.max((_NEGLIGIBLE - logs) / rates)), 0.0)


@lru_cache(maxsize=8)
def _small_circle(points: int) -> tuple[Array, Array, Array]:
    log_z = -(TILT + 2j * np.pi * np.arange(points // 2 + 1)) / points
    return frozen(np.exp(-TILT / points * np.arange(points))), frozen(log_z), frozen(-np.expm1(log_z))


def circle(points: int) -> tuple[Array, Array, Array]:
    """The damping of each point, and ln z and 1 − z at each frequency."""
    return _small_circle(points) if points <= 2**16 else _small_circle.__wrapped__(points)


class Lattice:
    """P(S > x) up to `top`, from `points` points.

    Each loss is split between the two nearest points so that its mean is kept (Gerber 1982); the chance that it
    passes point k is then its survival function averaged over the next step. The transform is of survival functions,
    not of probabilities, and is tilted (Grübel and Hermesmeier 1999). With many losses a year the lattice starts
    far from zero.
    """

    def __init__(self, compound: Compound, top: float, points: int, progress: Progress) -> None:
        self.compound, self.top, self.points, self._progress = compound, top, points, progress
        used, low = int(USED * points), 0.0
        for _ in range(6):
            low = min(compound.lowest((top - low) / (used - 2)), top * (1.0 - 1e-7))
            if not low:
                break
        self.step = (top - low) / (used - 2)
        first = math.floor(low / self.step)
        self.low = first * self.step
        damping, log_z, gap = circle(points)
        logs, self._shock = compound.log_transform(gap * fft.rfft(s * damping) for s in self._survivals())
        self._logs = logs - first * log_z if first else logs
        progress.check()
        with quiet():
            beyond = fft.irfft(-np.expm1(self._logs) / gap)[:used] / damping[:used]
        progress.check()
        self._areas = np.append(0.0, np.cumsum(beyond)) * self.step
        # Rounding leaves ripples of about 1e-13, which must not make a probability negative or a quantile fall.
        self.survival = np.minimum.accumulate(np.maximum(np.append(compound.positive, beyond), 0.0))
        self.x = self.low + self.step * np.append(0.0, np.arange(used) + 0.5)

    def _survivals(self) -> Iterator[Array]:
        return (cell.survival(self.step, self.points, self._progress) for cell in self.compound.cells)

    def quantile(self, tails: Array) -> Array:
        """Infinite where it lies beyond the lattice."""
        return np.asarray(np.interp(-tails, -self.survival, self.x, right=math.inf))

    def excess(self, x: Array) -> Array:
        """E(S − x)⁺, as the exact mean less E min(S, x). Nothing beyond the lattice is lost."""
        limited = np.interp(x, self.low + self.step * np.arange(len(self._areas)), self._areas)
        return np.asarray(np.maximum(self.compound.mean - np.minimum(x, self.low) - limited, 0.0))

    def at_jump(self, x: Array) -> Array:
        """Whether the probability near x is lumped, so that its place is known only to a step."""
        masses = -np.diff(self.survival)
        at = np.clip(np.searchsorted(self.x, x) - 1, 4, len(masses) - 5)
        return np.asarray(masses[at] > 1.5 * np.minimum(masses[at - 4], masses[at + 4]))

    def shares(self, x: float, tail: float) -> tuple[Array, Array]:
        """For each cell E(Sᵢ | S = x), and its mean over the worst `tail` of the years times that probability.

        Both come from the derivative of the transform. The lattice smears an atom over some steps, each mix of losses
        by its own width, so the whole smear is added up.
        """
        compound, used = self.compound, len(self.x) - 1
        damping, _, gap = circle(self.points)
        whole, places = np.exp(self._logs), np.arange(self.points) * self.step
        centre = round((x - self.low) / self.step)
        smear = slice(max(centre - _SMEAR, 0), min(centre + _SMEAR + 1, used))
        lumpy = any(cell.has_atoms for cell in compound.cells) and self.step * _SMEAR < 0.002 * x
        at, beyond = [], []
        for index, (cell, s) in enumerate(zip(compound.cells, self._survivals(), strict=True)):
            w, distribution = gap * fft.rfft(s * damping), cell.terms
            rate = distribution.mean * np.exp(-safe_log1p(contagion(distribution) * distribution.mean * w))
            if compound.shocks:
                hit = compound.hits[index]
                rate = rate + compound.shocks * hit * np.expm1(self._shock - safe_log1p(-hit * w))
            sized = fft.rfft(places * -np.diff(s, prepend=1.0) * damping)
            parts = fft.irfft(whole * rate * sized)[:used] / damping[:used]
            if lumpy:
                at.append(float(parts[smear].sum()))
                beyond.append(cell.mean - float(parts[: smear.stop].sum()))
            else:
                at.append(float(np.interp(x, self.x[1:] - self.step / 2.0, parts)))
                beyond.append(cell.mean - float(np.interp(x, self.x[1:], np.cumsum(parts))))
        shares = x * np.maximum(at, 0.0) / (np.maximum(at, 0.0).sum() or 1.0)
        return shares, np.maximum(beyond + shares * (tail - self.survival[smear.stop]) * lumpy, 0.0)
