"""A loss distribution on equally spaced points, as a Fourier transform gives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from core.base.arrays import Array
from core.risk.distribution import LossDistribution, Risk, tail_of

_ATOM = 1e-10


@dataclass(frozen=True, eq=False)
class PiecewiseLoss(LossDistribution):
    """P(L > x) is straight between `points`. `mean` also holds the losses past the last of them.

    Under importance sampling the first of `tails` is 1 only on average. Quantiles are held to `least`, and to multiples
    of `unit` above it if the loss takes no other values.
    """

    points: Array
    tails: Array
    mean: float
    least: float = -np.inf
    unit: float = 0.0

    @staticmethod
    def of_atoms(losses: Array, chances: Array) -> "PiecewiseLoss":
        values, place = np.unique(losses, return_inverse=True)
        tails = np.append(np.cumsum(np.bincount(place, chances)[::-1])[::-1], 0.0)
        points = np.column_stack([np.nextafter(values, -np.inf), values]).ravel()
        return PiecewiseLoss(points, np.repeat(tails, 2)[1:-1], float(losses @ chances), float(values[0]))

    @cached_property
    def _falling(self) -> Array:
        return np.minimum.accumulate(self.tails)

    def crossing(self, tails: ArrayLike) -> Array:
        """Where the line reaches these probabilities."""
        wanted, falling = np.asarray(tails) * (1.0 + 1e-9), self._falling
        after = np.searchsorted(-falling, -wanted)
        at = np.clip(after, 1, len(falling) - 1)
        share = np.clip((falling[at - 1] - wanted) / np.maximum(falling[at - 1] - falling[at], 1e-300), 0.0, 1.0)
        found = self.points[at - 1] + share * (self.points[at] - self.points[at - 1])
        return np.where(after < len(falling), found, np.nan)

    def upper_quantile(self, tails: ArrayLike) -> Array:
        found = np.maximum(self.crossing(tails), self.least)
        return self.least + np.round((found - self.least) / self.unit) * self.unit if self.unit else found

    def exceedance(self, losses: Array) -> Array:
        return np.asarray(np.interp(losses, self.points, np.clip(self._falling / self.tails[0] ** self._body, 0, 1)))

    @cached_property
    def _body(self) -> Array:
        """The share of the weights' error that each probability has: all of it near 1, and none in the tail."""
        return np.clip(self._falling, 0.0, 1.0)

    def stop_loss(self, loss: float) -> float:
        """E(L − loss)⁺, from the mean and the distribution below `loss`."""
        x = np.append(self.points[self.points < loss], loss)
        below = np.trapezoid(np.interp(x, self.points, self.tails), x)
        return max(float(self.mean - x[0] * self.tails[0] - below), 0.0)

    def risk(self, level: float) -> Risk:
        tail = tail_of(level)
        var, at = float(self.upper_quantile(tail)), float(self.crossing(tail))
        return Risk(level, var, max(at + self.stop_loss(at) / tail, var), beyond=1)

    def bins(self, low: float, high: float) -> Array:
        """Where losses are multiples of one amount, each bar holds equally many."""
        if not self.unit:
            return super().bins(low, high)
        width = self.unit * max(np.ceil(1.05 * (high - low) / 90 / self.unit), 1.0)
        return np.asarray(low - self.unit / 2.0 + width * np.arange(int(1.05 * (high - low) / width) + 2))


@dataclass(frozen=True)
class Lattice:
    """`size` points from `low`. With `atoms` the loss lies on them; otherwise each stands for its cell."""

    low: float
    step: float
    size: int
    atoms: bool = False

    @property
    def points(self) -> Array:
        return self.low + self.step * np.arange(self.size)

    def _knots(self, masses: Array) -> tuple[Array, Array]:
        """The points at which the distribution function bends, and its values there."""
        below = np.append(0.0, np.cumsum(masses))
        if not self.atoms:
            return self.low + self.step * (np.arange(self.size + 1) - 0.5), below
        return (self.points[:, None] + [-_ATOM * self.step, 0.0]).ravel(), np.repeat(below, 2)[1:-1]

    def loss(
        self, masses: Array, weight: float, mean: float, least: float = -np.inf, unit: float = 0.0
    ) -> PiecewiseLoss:
        points, below = self._knots(masses)
        return PiecewiseLoss(points, weight - below, mean, least, unit)

    def with_states(
        self, before: PiecewiseLoss, joints: Array, chances: Array, losses: Array, weights: Array
    ) -> PiecewiseLoss:
        """With one more obligor. A row of `joints` is the chance of each loss of the book together with one of its
        states, in which it loses one of a row of `losses` with these `weights`."""
        points, least = before.points, min(float(losses.min(initial=0.0)), 0.0)
        both = np.unique(points + np.append(0.0, (losses * weights).sum(axis=1))[:, None])
        both = both[both <= points[-1] + least]
        both = np.append(points[0] + least, both) if both[0] > points[0] + least else both
        tails = np.interp(both, points, before.tails)
        for joint, amounts, shares in zip(joints, losses, weights, strict=True):
            below = self._knots(joint)[1]
            tails += np.interp(both, points, below) - shares @ np.interp(both - amounts[:, None], points, below)
        return PiecewiseLoss(
            both, tails, before.mean + float(chances @ (losses * weights).sum(axis=1)), before.least + least
        )


def replicated_risk(whole: PiecewiseLoss, replicates: Sequence[PiecewiseLoss], level: float) -> Risk:
    """With the standard errors that independent replicates of equal size give their mean, `whole`."""
    risk, tail = whole.risk(level), tail_of(level)
    if len(replicates) < 2:
        return risk
    at, root = float(whole.crossing(tail)), np.sqrt(len(replicates))
    error = np.std([np.interp(at, each.points, each.tails) for each in replicates], ddof=1) / root
    high, low = whole.crossing(np.array([max(tail - 2.0 * error, 0.1 * tail), tail + 2.0 * error]))
    es_se = np.std([each.stop_loss(at) for each in replicates], ddof=1) / root / tail
    return Risk(level, risk.var, risk.es, float(high - low) / 4.0, float(es_se), 1)
