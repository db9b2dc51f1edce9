"""Simulate a book's loss, then replay the tail to see who caused it. No loan's scenarios are stored."""

import copy
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.credit import kernels
from core.credit.book import Book
from core.credit.engine import Allocation
from core.credit.kernels import Loans, Obligors, Tally
from core.credit.models.base import DefaultModel
from core.numerics.arithmetic import quiet
from core.numerics.sorting import stable_order
from core.risk.contributions import SUMS, Localisation
from core.risk.samples import WeightedLosses
from core.simulation.blocks import block_rng, in_threads
from core.simulation.importance import Shifts, tune

# Starting a bucket costs about as much as a wasted landing, and the tail has several times the average's defaults.
_WASTE, _RATIO = 0.3, 4.0
_MOST_GROUP_LOSSES = 500_000
_NO_TALLY = Tally(np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0)))


@dataclass(frozen=True)
class Sampling:
    """With `levels`, the factors are tilted towards the losses beyond those. `tie` binds LGDs to the factors."""

    scenarios: int
    seed: int = 1
    levels: tuple[float, ...] = ()
    tie: float = 0.0


class Simulation:
    """Scenario n depends on the seed and n alone, so any of them can be run again."""

    def __init__(self, book: Book, model: DefaultModel, sampling: Sampling, progress: Progress) -> None:
        self.book, self._model, self._sampling = book, model, sampling
        self._table = kernels.link_table(model.link)
        self._order, first_loan, top_pd = _arranged(book, progress)
        sector = book.sector[self._order[first_loan[:-1]]]
        starts = kernels.bucket_starts(sector, top_pd, _WASTE, _RATIO)
        pd, lgd, lgd_sd, exposure = (each[self._order] for each in (book.pd, book.lgd, book.lgd_sd, book.exposure))
        threshold = _thresholds(model, pd, progress)
        tops = np.maximum.reduceat(threshold, first_loan[:-1]) if len(pd) else threshold
        self._obligors = Obligors(starts, sector[starts[:-1]], tops, first_loan)
        with quiet():
            concentration = np.where(lgd_sd > 1e-9, lgd * (1.0 - lgd) / np.square(lgd_sd) - 1.0, 0.0)
        plain = len(tops) == len(pd) and not (sampling.tie or concentration.any())
        loss_threshold = _thresholds(model, pd * lgd, progress) if sampling.tie else threshold
        self._loans = Loans(
            bool(plain), float(sampling.tie), exposure * lgd, exposure, lgd, concentration, threshold, loss_threshold
        )
        # Even if every loan defaults in every scenario, a block ends soon enough to notice Cancel.
        work = len(pd) * (1 if plain else 8) + 8 * len(book.sectors)
        self._block = int(np.clip(32_000_000 // work, 4, 4096))
        progress.check()
        directions = model.directions(book.by_sector(np.abs(book.amount) * np.sqrt(book.pd * (1.0 - book.pd))))
        self.shifts = Shifts.none(directions.shape[1])
        if sampling.levels and len(pd):
            self.shifts = tune(self._moments(pd, lgd_sd * exposure), directions, sampling.levels, progress)

    def reseeded(self, seed: int) -> "Simulation":
        """Other scenarios, without arranging the book and tuning again."""
        other = copy.copy(self)
        other._sampling = replace(self._sampling, seed=seed)
        return other

    def _moments(self, pd: Array, deviation: Array) -> Callable[[Array], tuple[Array, Array]]:
        starts, sector, _, first_loan = self._obligors
        amount, expected, variance = (
            np.add.reduceat(each, first_loan[:-1])
            for each in (self._loans.amount, self._loans.amount * pd, deviation**2)
        )
        sums = np.add.reduceat(np.column_stack([amount, amount**2, variance, expected]), starts[:-1])
        typical = self._model.threshold(np.minimum(np.abs(sums[:, 3]) / np.where(sums[:, 0] > 0, sums[:, 0], 1.0), 1.0))
        return lambda z: kernels.conditional_moments(self._table, sector, typical, sums, *self._conditions(z))

    def _conditions(self, factors: Array) -> tuple[Array, Array]:
        slopes, shifts = np.empty((2, len(factors), len(self.book.sectors)))
        slopes[:], shifts[:] = self._model.conditions(factors)
        return slopes, shifts

    def _draw(self, start: int) -> tuple[Array, Array, Array, Array]:
        """The weights, seeds, slopes and shifts of the block that starts at this scenario."""
        rng, count = block_rng(self._sampling.seed, start // self._block), self._block
        count = min(count, self._sampling.scenarios - start)
        seeds = rng.integers(2**64, size=count, dtype=np.uint64)
        factors, weights = self.shifts.draw(count, rng)
        return weights, seeds, *self._conditions(factors)

    def _run(self, loans: Loans, draws: Sequence[Array], tally: Tally = _NO_TALLY) -> Array:
        seeds, slopes, shifts = draws
        return kernels.scenario_losses(self._table, self._obligors, loans, seeds, slopes, shifts, tally)

    @property
    def _starts(self) -> range:
        return range(0, self._sampling.scenarios, self._block)

    def losses(self, progress: Progress) -> WeightedLosses:
        def block(start: int) -> tuple[Array, Array]:
            weights, *draws = self._draw(start)
            return self._run(self._loans, draws), weights

        both = np.empty((2, self._sampling.scenarios))
        for start, values in zip(self._starts, in_threads(block, self._starts, progress), strict=True):
            both[:, start : start + self._block] = values
        return WeightedLosses.of(both[0], both[1])

    def group_losses(self, exposure: Array, group: Array, groups: int, progress: Progress) -> tuple[Array, Array]:
        """What each group of loans would lose in every scenario at these exposures, and the scenarios' weights."""
        held, placed = exposure[self._order], group[self._order].astype(np.int64)
        loans = self._loans._replace(exposure=held, amount=held * self._loans.lgd)
        losses = np.zeros((self._sampling.scenarios, groups))

        def block(start: int) -> Array:
            weights, *draws = self._draw(start)
            self._run(loans, draws, _NO_TALLY._replace(group=placed, by_group=losses[start : start + self._block]))
            return weights

        return losses, np.concatenate(list(in_threads(block, self._starts, progress)))

    def conditions(self, progress: Progress) -> Iterator[tuple[Array, Array]]:
        """The slopes and shifts of every scenario, a block at a time."""
        for start, _ in progress.each(self._starts):
            yield self._draw(start)[2:]

    def _replays(self, wanted: Array, most: int, progress: Progress) -> Iterator[tuple[Array, list[Array]]]:
        """These scenarios in batches of at most `most`, each with its seeds, slopes and shifts."""
        for in_block in np.split(wanted, np.flatnonzero(np.diff(wanted // self._block)) + 1):
            start = int(in_block[0]) // self._block * self._block
            _, *draws = self._draw(start)
            for first in range(0, len(in_block), most):
                progress.check()
                batch = in_block[first : first + most]
                yield batch, [each[batch - start] for each in draws]

    def allocate(
        self, levels: Sequence[Localisation], by_loan: bool, progress: Progress, group: Array | None = None
    ) -> Allocation:
        """With a `group` for each loan, the groups take the place of the cells."""
        book, shape = self.book, (len(self.book.ratings), len(self.book.sectors))
        group, shape = (book.cell, shape) if group is None else (group, (1, int(group.max()) + 1))
        cell, cells = group[self._order].astype(np.int64), shape[0] * shape[1]
        needed = np.zeros(self._sampling.scenarios, dtype=bool)
        for level in levels:
            needed[level.scenarios] = True
        wanted, done = np.flatnonzero(needed), itertools.count(1)
        batches = len(self._starts) * (1 + self._block * cells // _MOST_GROUP_LOSSES)

        def lane(scenarios: Array) -> tuple[Array, Array]:
            loan_sums = np.zeros((len(cell) if by_loan else 0, SUMS))
            sums = np.zeros((len(levels), cells + sum(shape), SUMS))
            for batch, draws in self._replays(scenarios, max(_MOST_GROUP_LOSSES // cells, 1), progress):
                by_cell = np.zeros((len(batch), cells))
                self._run(self._loans, draws, Tally(cell, by_cell, levels[-1].multipliers_of(batch), loan_sums))
                table = by_cell.reshape(len(batch), *shape)
                parts = np.hstack([by_cell, table.sum(axis=1), table.sum(axis=2)])
                sums += [level.sums(batch, parts) for level in levels]
                progress(min(next(done) / batches, 1.0))
            return sums, loan_sums

        # A fixed number of lanes, added in order, makes the sums the same for any number of threads.
        count = min(8 if by_loan and len(cell) > 100_000 else 32, len(self._starts))
        lanes = np.split(wanted, np.flatnonzero(np.diff(wanted // self._block * count // len(self._starts))) + 1)
        sums, loan_sums = np.zeros((len(levels), cells + sum(shape), SUMS)), np.zeros((len(book) * by_loan, SUMS))
        for more, more_loans in in_threads(lane, lanes, replace(progress, report=lambda _: None)):
            sums += more
            loan_sums[: len(more_loans)] += more_loans
        by_group = (
            [level.contributions(each[span]) for level, each in zip(levels, sums, strict=True)]
            for span in (slice(cells), slice(cells, cells + shape[1]), slice(cells + shape[1], None))
        )
        by_cell, by_sector, by_rating = by_group
        if not by_loan:
            return Allocation(by_cell, by_sector, by_rating, None)
        # Loans that cannot default are not simulated, and take the empty row at the end.
        place = np.full(len(book), len(book) - 1)
        place[self._order] = np.arange(len(cell))
        return Allocation(by_cell, by_sector, by_rating, levels[-1].contributions(loan_sums[place]))


def _arranged(book: Book, progress: Progress) -> tuple[Array, Array, Array]:
    """The loans that can default, by sector, falling PD of the obligor, and obligor; where each obligor's start; and
    each obligor's PD, the highest of its loans'."""
    top = np.zeros(int(book.obligor.max()) + 1)
    np.maximum.at(top, book.obligor, book.pd)
    order = np.flatnonzero(book.pd > 0)
    progress.check()
    for key in (book.obligor, -top[book.obligor], book.sector):
        order = order[stable_order(key[order], progress)]
    first = np.flatnonzero(np.diff(book.obligor[order], prepend=-1, append=-1))
    first = first if len(order) else np.zeros(1, np.int64)
    return order, first, top[book.obligor[order[first[:-1]]]]


def _thresholds(model: DefaultModel, pd: Array, progress: Progress) -> Array:
    values = np.empty(len(pd))
    for start in range(0, len(pd), 100_000):
        progress.check()
        values[start : start + 100_000] = model.threshold(pd[start : start + 100_000])
    return values
