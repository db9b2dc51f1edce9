"""Draws of variables that a copula joins."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.elliptical import Elliptical, Gaussian
from core.copulas.latent_map import TOLERANCE, LatentMap
from core.copulas.rotation import Rotated
from core.margins import Margin
from core.margins.base import HasQuantile, quantiles_of
from core.numerics.arithmetic import Prob

BOUND = 1e-6
Draw = Callable[[int, np.random.Generator], Array]
"""Gives one row's innovations: a row for each scenario and a column for each variable."""


def copula_draw(
    copula: Copula, margins: Sequence[HasQuantile], progress: Progress, tolerance: float = TOLERANCE
) -> Draw:
    """Models of one copula family use the same random numbers, whatever their margins."""
    if isinstance(copula, Elliptical) and not _lumpy(margins):
        table = LatentMap(copula, margins, progress, tolerance)
        return lambda count, rng: table(copula.latent_sample(count, rng))
    return lambda count, rng: quantiles_of(margins, copula.sample(count, rng))


def from_latent(
    copula: Elliptical, margins: Sequence[Margin], progress: Progress, bounded: bool
) -> Callable[[Array], Array]:
    """Turns the copula's latent values into the variables' own. It serves any correlation."""
    table = None if _lumpy(margins) else LatentMap(copula, margins, progress)
    low, high = _bounds(margins) if bounded else (-np.inf, np.inf)
    return lambda x: np.clip(table(x) if table else quantiles_of(margins, copula.uniform(x).inside()), low, high)


def _lumpy(margins: Sequence[HasQuantile]) -> bool:
    return any(isinstance(margin, Margin) and (margin.discrete or not margin.has_density) for margin in margins)


def _bounds(margins: Sequence[Margin]) -> Array:
    return np.array([margin.quantile(Prob.of([BOUND, 1.0 - BOUND])) for margin in margins]).T


def within_bounds(draw: Draw, margins: Sequence[Margin]) -> Draw:
    """Each variable stops at its quantiles of one in a million.

    A price is exponential in a log return or a yield, so under a heavy tail the ES of any short position would
    otherwise be infinite, on account of moves that no market has seen.
    """
    low, high = _bounds(margins)
    return lambda count, rng: np.clip(draw(count, rng), low, high)


def resampling_draw(rows: Array) -> Draw:
    return lambda count, rng: rows[rng.integers(len(rows), size=count)]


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
        self._distributions: dict[float | None, tuple[Elliptical, LatentMap]] = {}
        for copula in self._copulas:
            if isinstance(copula, Elliptical) and (nu := copula.values().get("nu")) not in self._distributions:
                spherical = type(copula)(len(margins), **{**copula.values(), "rho": 0.0})
                self._distributions[nu] = spherical, LatentMap(spherical, margins, progress)

    def draw(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """For each copula in turn, a row for each scenario and a column for each variable."""
        seed = int(rng.integers(2**63))
        draws = {
            nu: distribution.latent_sample(count, np.random.default_rng(seed))
            for nu, (distribution, _) in self._distributions.items()
        }
        for copula in self._copulas:
            self._progress.check()
            if isinstance(copula, Elliptical):
                nu = copula.values().get("nu")
                yield self._distributions[nu][1](draws[nu] @ copula.root.T)
            else:
                yield quantiles_of(self._margins, copula.sample(count, np.random.default_rng(seed)))
