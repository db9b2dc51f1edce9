"""The dependence of a whole book in one number, and the frailty that has as much of it as the sector model."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import optimize, special
from scipy.interpolate import BarycentricInterpolator

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.credit.book import Book
from core.credit.models.base import DefaultModel
from core.credit.models.bounds import Independence
from core.credit.models.build import build_model
from core.credit.models.elliptical import Gaussian
from core.credit.models.frailty import is_matched
from core.numerics.arithmetic import Prob

MATCHINGS = (("default_correlation", "Default correlation"), ("tau", "Kendall's τ"))
_MOST_CLASSES, _MOST_CORRELATIONS = 32, 13
_STRONGEST_TAU = 0.98


class BookPairs:
    """Averages over all pairs of loans of different obligors.

    A pair weighs as the product of the two loans' stand-alone loss deviations, exposure × LGD × √(PD(1 − PD)). Models
    of equal average default correlation therefore have equal loss deviation. Where there are more than 32 different
    PDs, each is shared between its two neighbours on a grid.
    """

    def __init__(self, book: Book, progress: Progress) -> None:
        self._progress = progress
        risky = np.flatnonzero((book.pd > 0) & (book.pd < 1) & (book.amount > 0))
        obligor, pd, sectors = book.obligor[risky], book.pd[risky], len(book.sectors)
        stake = book.amount[risky] * np.sqrt(pd * (1.0 - pd))
        stake /= stake.sum() or 1.0
        progress.check()
        self.pds, lower, part = _classes(pd)
        progress.check()
        size = len(self.pds)
        place = book.sector[risky] * size + lower

        def classed(values: Array) -> Array:
            shared = np.bincount(
                np.append(place, place + 1), np.append(values * (1.0 - part), values * part), sectors * size + 1
            )
            return shared[:-1].reshape(sectors, size)

        self._stakes = classed(stake)
        # An obligor's pairs with itself are taken out, as if all were at the PD of the loan in hand.
        self._own = classed(stake * np.bincount(obligor, stake)[obligor])

    @cached_property
    def _sector_pairs(self) -> Array:
        totals = self._stakes.sum(axis=1)
        return np.asarray(np.outer(totals, totals) - np.diag(self._own.sum(axis=1)))

    @property
    def exist(self) -> bool:
        return bool(self._sector_pairs.sum() > 1e-12)

    def tau(self, model: DefaultModel) -> float:
        if not self.exist:
            return np.nan
        if isinstance(model, Gaussian):
            return float(
                (self._sector_pairs * np.arcsin(model.correlation)).sum() / self._sector_pairs.sum() * 2 / np.pi
            )
        return model.pair(0.0).kendall_tau()

    def default_correlation(self, model: DefaultModel) -> float:
        if not self.exist:
            return np.nan
        if isinstance(model, Independence):
            return 0.0
        if not isinstance(model, Gaussian):
            return float(self._sums(model.pair(0.0)).sum() / self._sector_pairs.sum())
        angles = np.arcsin(model.correlation)
        nodes, basis = _nodes(angles.ravel())
        sums = np.array([self._sums(model.pair(float(np.sin(node)))).ravel() for node in nodes])
        return float((basis(angles.ravel()) * sums.T).sum() / self._sector_pairs.sum())

    def _sums(self, pair: Copula) -> Array:
        """The weighted sum of default correlations for each two sectors, were this the copula of every pair."""
        self._progress.check()
        first, second = np.triu_indices(len(self.pds))
        p, q = self.pds[first], self.pds[second]
        correlation = np.empty((len(self.pds),) * 2)
        joint = pair.cdf(Prob.of(np.column_stack([p, q])))
        correlation[first, second] = correlation[second, first] = (
            (joint - p * q) / np.sqrt(p * (1 - p)) / np.sqrt(q * (1 - q))
        )
        return np.asarray(self._stakes @ correlation @ self._stakes.T - np.diag(self._own @ np.diag(correlation)))

    def model(self, part: Part, correlation: Array, matching: str) -> DefaultModel:
        """A frailty with no θ gets the one at which it equals the Gaussian sector model in the chosen measure."""
        if not is_matched(part):
            return build_model(part, correlation)

        def at(tau: float) -> DefaultModel:
            return build_model(part.with_values(theta=COPULAS[part.family].from_tau(tau, {})), correlation)

        least, gaussian = 1e-9, Gaussian(Part("gaussian"), correlation)
        measure = self.tau if matching == "tau" else self.default_correlation
        target = measure(gaussian)
        if target < -1e-9:
            raise InputError("A frailty cannot match sectors whose dependence is negative on average.")
        if not target > measure(at(least)):
            return at(least)
        if target > measure(at(_STRONGEST_TAU)):
            raise InputError(
                "The sector correlations are too close to 1 for a frailty to match. Use the comonotone bound."
            )
        if matching == "tau":
            return at(target)
        return at(optimize.brentq(lambda tau: measure(at(tau)) - target, least, _STRONGEST_TAU, xtol=1e-13, rtol=1e-10))


def _classes(pd: Array) -> tuple[Array, Array, Array]:
    """The PD of each class; and for each loan the class at or below it, and the part of it that goes to the next."""
    distinct = np.unique(pd)
    if len(distinct) <= _MOST_CLASSES:
        return distinct if len(distinct) else np.full(1, 0.5), np.searchsorted(distinct, pd), np.zeros(len(pd))
    low, high = special.ndtri(distinct[[0, -1]])
    place = (special.ndtri(pd) - low) / (high - low or 1.0) * (_MOST_CLASSES - 1)
    lower = np.clip(place.astype(int), 0, _MOST_CLASSES - 2)
    return special.ndtr(np.linspace(low, high, _MOST_CLASSES)), lower, place - lower


def _nodes(angles: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Where to evaluate a smooth function of the angle, and the weights that then give it at any of `angles`."""
    distinct = np.unique(angles)
    if len(distinct) <= _MOST_CORRELATIONS:
        return distinct, lambda x: np.asarray(x[:, None] == distinct, dtype=float)
    nodes = distinct[0] + max(np.ptp(distinct), 1e-9) * (np.polynomial.chebyshev.chebpts1(_MOST_CORRELATIONS) + 1) / 2
    return nodes, BarycentricInterpolator(nodes, np.eye(len(nodes)), rng=0)
