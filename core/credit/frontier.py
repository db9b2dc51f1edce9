"""Portfolios of least risk for their return, with the total exposure of the book and within its bounds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located, unknown
from core.base.process import in_process
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.programs import Limits, cheapest, least_shortfall
from core.credit.simulation import Simulation
from core.data.table import match_name
from core.numerics.sorting import dense_codes, stable_order
from core.risk.contributions import localise
from core.risk.distribution import tail_of
from core.risk.samples import WeightedLosses

MOST_POOLS = 150
_ALONE = 30
_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Pools:
    """A loan's exposure is `least` + `span` × θ of its pool, so it keeps within its own bounds for any θ in [0, 1]."""

    pool: Array
    least: Array
    span: Array
    count: int
    exact: bool
    """Whether only identical loans share a pool."""

    def exposure(self, theta: Array) -> Array:
        return np.asarray(self.least + self.span * theta[self.pool])

    def sums(self, per_unit: Array | float) -> Array:
        return np.bincount(self.pool, self.span * per_unit, self.count)


def unit_return(book: Book) -> Array:
    """The spread over the time at risk, less the expected loss, for each unit of exposure."""
    assert book.spread is not None
    return np.asarray(book.spread * book.years - book.pd * book.lgd)


def pooled(book: Book, bounds: tuple[float, float], progress: Progress) -> Pools:
    """Identical loans move together, which loses nothing. If that leaves too many unknowns for the scenarios to tell
    apart, the largest risks stand alone and the rest pool by sector, PD and return."""
    least, most = (
        book.exposure * multiple if own is None else np.where(np.isnan(own), book.exposure * multiple, own)
        for own, multiple in zip((book.lowest, book.highest), bounds, strict=True)
    )
    if (crossed := least > most).any():
        raise InputError(f"The least holding is above the most for {int(crossed.sum()):,} of the loans.")
    span, gain = most - least, unit_return(book)
    movable = np.flatnonzero(span > 0)
    if not len(movable):
        raise InputError("The bounds leave no loan free to change.")
    shared = np.where(np.bincount(book.obligor)[book.obligor] > 1, book.obligor, -1)
    traits = (book.sector, book.pd, gain, book.lgd, book.lgd_sd, least, span, shared)
    codes = _joint_codes([trait[movable] for trait in traits], MOST_POOLS, progress)
    exact = codes is not None
    if codes is None:
        risk = (span * book.lgd * np.sqrt(book.pd * (1.0 - book.pd)))[movable]
        alone = np.zeros(len(movable), np.int64)
        alone[stable_order(-risk, progress)[:_ALONE]] = 1 + np.arange(_ALONE)
        bands = max(int(np.sqrt((MOST_POOLS - _ALONE) / len(book.sectors))), 1)
        cell = _banded(book.sector[movable], book.pd[movable], bands, progress)
        per_risk = gain[movable] / np.maximum(risk / span[movable], 1e-12)
        cell = _banded(cell, per_risk, max((MOST_POOLS - _ALONE) // (len(book.sectors) * bands), 2), progress)
        codes = dense_codes(np.where(alone > 0, -alone, cell), progress)
    pool = np.zeros(len(book), np.int64)
    pool[movable] = codes
    return Pools(pool, least, span, int(codes.max()) + 1, exact)


def _joint_codes(traits: list[Array], most: int, progress: Progress) -> Array | None:
    codes = np.zeros(len(traits[0]), np.int64)
    for trait in traits:
        codes = dense_codes(codes * len(codes) + dense_codes(trait, progress), progress)
        if codes.max() >= most:
            return None
    return codes


def _banded(group: Array, values: Array, bands: int, progress: Progress) -> Array:
    """Each group cut at its own quantiles of `values`."""
    codes = group * bands
    for each in np.flatnonzero(np.bincount(group)):
        progress.check()
        members = np.flatnonzero(group == each)
        codes[members] += np.searchsorted(np.quantile(values[members], np.arange(1, bands) / bands), values[members])
    return codes


def limits_of(book: Book, pools: Pools, sector_bounds: Mapping[str, tuple[float, float]]) -> Limits:
    """The total exposure stays, and each bounded sector keeps within its shares of it."""
    total = float(book.exposure.sum())
    bounded = [(np.ones(len(book), dtype=bool), (1.0, 1.0))]
    for name, shares in sector_bounds.items():
        if (found := match_name(name, book.sectors)) is None:
            with located("sector_bounds"):
                raise unknown("sector", name, book.sectors)
        bounded.append((book.sector == book.sectors.index(found), shares))
    rows, most = [], []
    for members, (low, high) in bounded:
        row, fixed = pools.sums(members) / total, float(pools.least[members].sum()) / total
        rows += [row, -row]
        most += [high - fixed, fixed - low]
    return Limits(np.array(rows), np.array(most))


class Optimiser:
    """Works on one set of scenarios, in which it keeps the loss of each pool."""

    def __init__(self, simulation: Simulation, pools: Pools, limits: Limits, level: float, progress: Progress) -> None:
        book, self._limits, self._level = simulation.book, limits, level
        gain = unit_return(book)
        self._gains = pools.sums(gain)
        self._best = float(self._gains @ cheapest(-self._gains, limits))
        self._losses, self._weights = simulation.group_losses(
            pools.span, pools.pool, pools.count, progress.part(0, 0.5)
        )
        self._base = np.zeros(len(self._weights))
        if pools.least.any():
            self._base = simulation.group_losses(pools.least, 0 * pools.pool, 1, progress.part(0.5, 1.0))[0][:, 0]
        placed = np.bincount(pools.pool, (book.exposure - pools.least) * (pools.span > 0), pools.count)
        self._now = np.clip(placed / pools.sums(1.0), 0.0, 1.0)

    def by_shortfall(self, limits: Limits, start: Array, progress: Progress) -> Array:
        caps = self._weights / (len(self._weights) * tail_of(self._level))
        return in_process(least_shortfall, self._base, self._losses, caps, limits, start, progress=progress)

    def by_localisation(self, limits: Limits, window: float, progress: Progress) -> Array:
        """Jouanin, Riboulet and Roncalli: minimise Σ xᵢ·DR(i) with the derivatives at risk of the present book, and
        start again from the answer. Later answers are averaged in, or they would leap from bound to bound."""
        theta, best, least = self._now, self._now, np.inf
        for step in range(_ROUNDS + 1):
            progress.check()
            near = localise(WeightedLosses.of(self._base + self._losses @ theta, self._weights), self._level, window)
            if step and near.risk.var < least:
                best, least = theta, near.risk.var
            if step < _ROUNDS:
                derivatives = near.multipliers[:, 0] @ self._losses[near.scenarios]
                theta = theta + (cheapest(derivatives, limits) - theta) * 2.0 / (step + 2.0)
        return best

    def frontier(self, points: int, window: float, progress: Progress) -> Iterator[tuple[str, Array]]:
        """Each program's θ at returns from that of the safest portfolio to nearly the highest there is."""
        theta = self.by_shortfall(self._limits, self._now, progress)
        safest = float(self._gains @ theta)
        # At the very highest return there is no choice left to make.
        targets = np.linspace(safest, safest + 0.97 * (self._best - safest), points)
        if self._best - safest <= 1e-9 * np.abs(self._gains).sum():
            targets = targets[:1]
        for number, (target, _) in enumerate(progress.each(targets.tolist())):
            limits = self._limits.and_at_least(self._gains, target)
            theta = self.by_shortfall(limits, theta, progress) if number else theta
            yield "localised", self.by_localisation(limits, window, progress)
            yield "shortfall", theta
