"""Which obligors are large enough to be treated exactly, and what the approximation of the rest can cost."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.conditional import kernels
from core.credit.conditional.factors import worst_direction
from core.credit.conditional.large import Large
from core.credit.conditional.obligors import Obligors, at_start
from core.credit.conditional.pool import Nodes, Pool
from core.credit.kernels import link_table
from core.credit.models.base import DefaultModel

_MOST_LARGE, _MOST_STATES = 512, 2000
_COUNTS = np.array([0, 4, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, _MOST_LARGE])
# A small obligor loses at most this share of the tail's scale, and all of them may move the VaR by this share of it.
# The more obligors are large, the more the next ones cost, so that share grows with their number.
_SMALL, _GOAL = 0.4, 1e-4
_SPACINGS, _INTERPOLATION = (0.3, 0.15, 0.075, 0.0375), 2e-3


class Unserved(InputError):
    """The conditional method cannot give this book's figures well enough."""


class Prepared:
    """All that depends on the book alone, which the models share."""

    def __init__(self, book: Book, progress: Progress) -> None:
        self.book, self.loans = book, Obligors.of(book, progress)
        self.count = int(self.loans.rank.max(initial=-1)) + 1
        top = self.loans.largest(_MOST_LARGE)
        states = np.bincount(Large(top).owner).cumsum()
        self.candidates = top.largest(int((states <= _MOST_STATES).sum()))
        self.unit = common_unit(self.loans.amount[self.loans.pd < 1]) if not self.loans.variance.any() else 0.0
        fixed = self.loans.amount * (self.loans.variance == 0)
        after = self.loans.so_far(fixed)
        least = np.where(self.loans.first & (self.loans.pd < 1), np.minimum(after, 0.0), after)
        least[:-1][~self.loans.first[1:] & (self.loans.pd[1:] == self.loans.pd[:-1]) & (self.loans.pd[1:] == 1)] = (
            np.inf
        )
        self.least = float(np.minimum.reduceat(least, np.flatnonzero(self.loans.first)).sum()) if self.count else 0.0
        self._smallest: dict[float, Pool] = {}

    def pool(self, large: int, spacing: float, progress: Progress) -> Pool:
        """Of all but this many of the candidates."""
        top = self.candidates
        if spacing not in self._smallest:
            pool, count = Pool.empty(Nodes(self.loans.pd, spacing), self.loans, len(self.book.sectors)), top.first.sum()
            for chunk in self.loans.chunks(progress):
                pool = pool.with_loans(chunk.take(chunk.rank >= count))
            self._smallest[spacing] = pool
        return self._smallest[spacing].with_loans(top.take(top.rank >= large))

    def regrouped(self, book: Book) -> "Prepared":
        """For the same loans in other sectors."""
        other = copy.copy(self)
        other.book, other._smallest = book, {}
        other.loans, other.candidates = (
            replace(each, sector=book.sector[each.place]) for each in (self.loans, self.candidates)
        )
        return other


def common_unit(amounts: Array) -> float:
    """The largest amount of which all are whole multiples, if it is no mere rounding."""
    unit, largest = 0.0, float(np.abs(amounts).max(initial=0.0))
    for _ in range(40):
        gaps = np.abs(amounts - np.round(amounts / unit) * unit if unit else amounts)
        if not (strays := gaps[gaps > 1e-9 * largest]).size:
            return largest / round(largest / unit) if unit else 0.0
        if (unit := float(strays.min())) < 1e-4 * largest:
            break
    return 0.0


class Chances:
    """The conditional PDs of some PDs, each in its sector."""

    def __init__(self, model: DefaultModel, pds: Array, sectors: Array) -> None:
        distinct, places = np.unique(pds, return_inverse=True)
        self._model, self._sectors = model, sectors.astype(np.int64)
        self._thresholds = np.ascontiguousarray(model.threshold(distinct)[places], dtype=float)

    @staticmethod
    def of_pool(model: DefaultModel, pool: Pool) -> "Chances":
        return Chances(model, np.resize(pool.nodes.pds, len(pool.sectors)), pool.sectors)

    def given(self, conditions: Array) -> Array:
        return kernels.chances(link_table(self._model.link), self._thresholds, self._sectors, *conditions)


def conditions_of(model: DefaultModel, factors: Array) -> Array:
    """The slopes and the shifts, each with a row for each scenario and a column for each sector."""
    both = np.empty((2, len(factors), len(model.correlation)))
    both[0], both[1] = model.conditions(factors)
    return both


@dataclass(frozen=True, eq=False)
class Split:
    """`scale` is the loss over which the small obligors' tail falls by a factor e, at the least. `error` bounds what
    their approximation does to a VaR. `deviation` is that of their loss given a bad year. Where more obligors are large
    than can be treated so, `fourth` is the sum of the others' fourth moments, and otherwise 0."""

    pool: Pool
    large: Large
    direction: Array
    scale: float
    error: float
    deviation: float
    spacing: float
    fourth: float


def split(prepared: Prepared, model: DefaultModel, levels: Sequence[float], progress: Progress) -> Split:
    """A tail that falls like exp(−x/ℓ) is moved by κ₄/(24ℓ³) when a fourth cumulant κ₄ is added to the loss. So as many
    obligors are large as leave the others' fourth moments harmless."""
    book, top = prepared.book, prepared.candidates
    count, radius = int(top.rank.max(initial=-1)) + 1, float(special.ndtri(max(levels)))
    rest = prepared.pool(count, _SPACINGS[0], progress)
    of_rest, of_top = Chances.of_pool(model, rest), Chances(model, top.pd, top.sector)

    def mean_loss(factors: Array) -> Array:
        given = conditions_of(model, factors)
        return np.asarray(rest.moments(of_rest.given(given))[:, 0] + of_top.given(given) @ top.amount)

    guesses = model.directions(book.by_sector(np.abs(book.amount) * np.sqrt(book.pd * (1.0 - book.pd))))
    direction = worst_direction(mean_loss, guesses, radius)
    given = conditions_of(model, np.outer([1.9, 2.3, radius, radius + 0.4], direction))
    spacing, blur = _spacing(prepared, model, given[:, 1:3])
    # Row n has the moments of all but the n largest obligors.
    own = np.array([
        [np.bincount(top.rank, p * gains, count) for gains in top.gains] + at_start(top.centre[top.first])
        for p in of_top.given(given)
    ])  # fmt: skip
    own[:, 1] -= np.square(own[:, 0])
    pooled = rest.moments(of_rest.given(given))
    pooled[:, :3] = rest.cumulants(of_rest.given(given))
    left = pooled[..., None] + np.concatenate([own[..., ::-1].cumsum(axis=2)[..., ::-1], np.zeros((4, 4, 1))], axis=2)
    # The tail is steepest in its first years, or at the highest level if nearly all have defaulted by then.
    slopes = np.hypot((left[[1, 3], 0] - left[[0, 2], 0]) / 0.4, np.sqrt(np.maximum(left[1:3, 1], 0.0)))
    scale = slopes.min(axis=0) / max(radius, 3.0)
    reach = np.append(top.reach[top.first], rest.reach)
    errors = np.where(reach > 0, np.abs(left[1, 3]) / (24.0 * np.maximum(scale, 1e-60) ** 3), 0.0)
    errors = np.minimum(errors, reach + np.sqrt(np.maximum(left[2, 1], 0.0)))
    size = abs(left[2, 0, 0]) + 2.0 * np.sqrt(max(left[2, 1, 0], 0.0))
    fine = [
        n
        for n in _COUNTS[count > _COUNTS]
        if reach[n] <= _SMALL * scale[n] and errors[n] <= _GOAL * (1 + n / 32) * size
    ]
    chosen = int(fine[0] if fine else count)
    error = errors[chosen] + blur * abs(left[2, 0, chosen])
    deviation = np.sqrt(max(left[1, 1, chosen], 0.0))
    fourth = (
        0.0 if fine or blur * abs(left[2, 0, chosen]) > errors[chosen] else float(np.abs(left[1:3, 3, chosen]).max())
    )
    pool, large = prepared.pool(chosen, spacing, progress), Large(top.largest(chosen))
    return Split(pool, large, direction, scale[chosen], error, deviation, spacing, fourth)


def _spacing(prepared: Prepared, model: DefaultModel, given: Array) -> tuple[float, float]:
    """The widest that interpolates a sample of the book's conditional PDs well, and the share by which it misses."""
    loans = prepared.loans
    rows = np.unique(np.append(np.linspace(0, len(loans) - 1, 300).astype(int), [loans.pd.argmin(), loans.pd.argmax()]))
    pd, sector, stakes = loans.pd[rows], loans.sector[rows], np.abs(loans.amount[rows])
    true = Chances(model, pd, sector).given(given)
    for spacing in _SPACINGS:
        nodes = Nodes(np.append(pd, loans.pd[loans.pd < 1].max(initial=pd.min())), spacing)
        places, weights = nodes.weights(pd)
        around = Chances(model, nodes.pds[places].ravel(), np.tile(sector, len(places))).given(given)
        gaps = (around.reshape(len(true), *weights.shape) * weights).sum(axis=1) - true
        total = np.maximum(true @ stakes, 1e-300)
        if (np.abs(gaps) @ stakes <= 0.25 * _INTERPOLATION * total).all():
            return spacing, float((np.abs(gaps @ stakes) / total).max())
    raise Unserved("Defaults depend too strongly on the factors.")
