"""Prices under many copulas from the same random numbers, so that their differences are sharp."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from core.arrays import Array
from core.copulas import Copula
from core.copulas.elliptical import Elliptical, Gaussian
from core.copulas.latent_map import LatentMap
from core.copulas.rotation import Rotated
from core.derivatives.formula import Formula
from core.derivatives.payoffs import finite_payoffs, quantiles
from core.margins import Margin
from core.progress import Progress
from core.simulation.blocks import block_size, blocks

_AS_CORRELATION = {"independence": 0.0, "comonotone": 1.0, "countermonotone": -1.0}


def as_elliptical(copula: Copula) -> Copula:
    """Independence and the bounds are Gaussian copulas too. Any other is left as it is."""
    plain = copula.key in _AS_CORRELATION and not isinstance(copula, Rotated)
    return Gaussian(copula.dimension, rho=_AS_CORRELATION[copula.key]) if plain else copula


class CommonScenarios:
    """Elliptical copulas and the bounds share their normal draws exactly. Other families share the seed."""

    def __init__(self, copulas: Sequence[Copula], margins: Sequence[Margin], progress: Progress) -> None:
        self._margins, self._progress = margins, progress
        self._copulas = [as_elliptical(each) for each in copulas]
        self._laws: dict[float | None, tuple[Elliptical, LatentMap]] = {}
        for copula in self._copulas:
            if isinstance(copula, Elliptical) and (nu := copula.values().get("nu")) not in self._laws:
                spherical = type(copula)(len(margins), **{**copula.values(), "rho": 0.0})
                self._laws[nu] = spherical, LatentMap(spherical, margins, progress)

    def draw(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """For each copula in turn, a row for each scenario and a column for each variable."""
        seed = int(rng.integers(2**63))
        draws = {nu: law.latent_sample(count, np.random.default_rng(seed)) for nu, (law, _) in self._laws.items()}
        for copula in self._copulas:
            self._progress.check()
            if isinstance(copula, Elliptical):
                nu = copula.values().get("nu")
                yield self._laws[nu][1](draws[nu] @ copula.root.T)
            else:
                yield quantiles(self._margins, copula.sample(count, np.random.default_rng(seed)))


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
