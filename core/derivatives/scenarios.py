"""Prices under many copulas from the same random numbers, so that their differences are sharp."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas import Copula
from core.derivatives.formula import Formula
from core.derivatives.payoffs import finite_payoffs
from core.joint.sampling import CommonScenarios
from core.margins import Margin
from core.simulation.blocks import block_size, blocks


@dataclass(frozen=True)
class Means:
    """Sample means, and the sums of products of the deviations from them. Leading axes hold separate sets."""

    count: int
    values: Array
    scatter: Array

    @staticmethod
    def of(samples: Array) -> "Means":
        """The last axis runs over scenarios, and the one before it over the quantities."""
        values = samples.mean(axis=-1)
        centred = samples - values[..., None]
        return Means(samples.shape[-1], values, centred @ centred.swapaxes(-1, -2))

    def joined(self, other: "Means") -> "Means":
        count, gap = self.count + other.count, other.values - self.values
        between = gap[..., :, None] * gap[..., None, :] * (self.count * other.count / count)
        return Means(count, self.values + gap * (other.count / count), self.scatter + other.scatter + between)

    def scaled(self, factor: float) -> "Means":
        return Means(self.count, self.values * factor, self.scatter * factor**2)

    @cached_property
    def covariance(self) -> Array:
        """Of the means."""
        return np.asarray(self.scatter / (self.count * (self.count - 1.0)))

    @property
    def errors(self) -> Array:
        return np.asarray(np.sqrt(np.diagonal(self.covariance, axis1=-2, axis2=-1)))

    def gap_error(self, first: int, second: int) -> float:
        """The standard error of a difference between two of the means."""
        c = self.covariance
        return float(np.sqrt(max(c[first, first] + c[second, second] - 2.0 * c[first, second], 0.0)))


def mean_payoffs(
    formula: Formula,
    copulas: Sequence[Copula],
    margins: Sequence[Margin],
    scenarios: int,
    seed: int,
    progress: Progress,
) -> Means:
    common = CommonScenarios(copulas, margins, progress)

    def block(count: int, rng: np.random.Generator) -> Means:
        return Means.of(np.array([finite_payoffs(formula, x) for x in common.draw(count, rng)]))

    return reduce(Means.joined, blocks(block, scenarios, seed, block_size(len(margins)), progress))
