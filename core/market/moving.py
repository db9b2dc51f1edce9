"""A moving correlation carried from day to day between two fits of a backtest."""

from collections.abc import Callable

import numpy as np

from core.base.arrays import Array
from core.copulas.dcc import DCC
from core.numerics.arithmetic import Prob
from core.numerics.correlation import square_root, to_correlation


class MovingInnovations:
    """The same uncorrelated Student draws serve every day, under that day's correlation.

    `window` has the innovations that the copula was fitted to, among which each later one is ranked.
    """

    def __init__(self, copula: DCC, window: Array, spherical: Array, from_latent: Callable[[Array], Array]) -> None:
        self._copula, self._window, self._spherical, self._from_latent = copula, window, spherical, from_latent
        self._state = copula.next

    def today(self) -> Array:
        return self._from_latent(self._spherical @ square_root(to_correlation(self._state)).T)

    def observe(self, innovation: Array) -> None:
        """Move on a day. The rank is the one that the row would have had in the window, had it been added."""
        below = ((self._window < innovation).sum(axis=0) + (self._window <= innovation).sum(axis=0)) / 2.0
        u = Prob.of((below + 1.0) / (len(self._window) + 2))
        self._state = self._copula.moved(self._state, np.asarray(self._copula.inner.latent(u)))
