"""How often a book loses an amount, by importance sampling of the normals behind an elliptical copula."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.numerics.arithmetic import Prob
from core.risk.positions import Portfolios
from core.risk.samples import WeightedLosses
from core.scenarios.model import MoveModel
from core.simulation.blocks import blocks
from core.simulation.importance import Shifts, tune

T = TypeVar("T")
Losses = Callable[[Array], Array]
"""The book's loss under each row of moves."""

RARE = (0.98, 0.999, 0.99998)
FEWEST_BEYOND = 10
_RADIUS, _STEP, _BLOCK = 3.5, 0.3, 4096


def usual_count(book: Portfolios) -> int:
    """As many scenarios as take under a second for a book of up to some thousand positions."""
    return min(max(100 * book.batch, 20_000), 400_000)


def losses_of(book: Portfolios, model: MoveModel) -> Losses:
    """A yield so far out that no curve can be built from it is taken at its quantile of one in a million."""

    def losses(moves: Array) -> Array:
        found = np.array(book.losses(moves).reshape(len(moves)))
        if (void := ~np.isfinite(found)).any():
            found[void] = np.nan_to_num(book.losses(model.bounded(moves[void])).reshape(-1), nan=1e300, posinf=1e300)
        return found

    return losses


def _directions(model: MoveModel, losses: Losses) -> Array:
    """Unit rows towards large losses: the costliest moves of single factors, and the peaks of the loss that a climb
    from those reaches on a sphere of the normals (the design points of Hasofer and Lind 1974)."""
    assert model.elliptical is not None
    size, root = model.normals, model.elliptical.root

    def unit(rows: Array) -> Array:
        return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-300))

    def at(z: Array) -> Array:
        return losses(model.bounded(model.from_normals(z.reshape(-1, size)))).reshape(z.shape[:-1])

    mixing = np.full((2 * len(root), size - len(root)), min(2.0 / math.sqrt(model.nu or 1.0), 1.0))
    singles = unit(np.hstack([np.vstack([root, -root]), mixing]))
    costs = at(1.4 * _RADIUS * singles)
    order = np.argsort(-costs, kind="stable")
    # Starts that differ, or all of them would climb to the same peak.
    starts = _distinct(singles[order[costs[order] >= 0.1 * costs.max()] if costs.max() > 0 else order], 0.6, 5)
    peaks = starts
    for _ in range(6):
        steps = _RADIUS * peaks[:, None] + _STEP * np.vstack([np.zeros(size), np.eye(size)])
        heights = at(steps)
        peaks = unit(peaks + unit(heights[:, 1:] - heights[:, :1]))
    peaks = peaks[np.argsort(-at(_RADIUS * peaks), kind="stable")]
    return _distinct(np.vstack([peaks, singles[order[:3]]]), 0.97, 7)


def _distinct(units: Array, cosine: float, most: int) -> Array:
    kept = units[:1]
    for row in units[1:]:
        if len(kept) < most and (kept @ row).max() < cosine:
            kept = np.vstack([kept, row])
    return kept


@dataclass(frozen=True, eq=False)
class Sampler:
    """The normals are shifted only within the few directions of `basis`: a shift fitted in fifty would be mostly
    noise. A copula that is not elliptical is sampled plainly."""

    model: MoveModel
    losses: Losses
    directions: Array | None = None
    basis: Array | None = None
    shifts: Shifts | None = None

    @staticmethod
    def of(model: MoveModel, losses: Losses) -> "Sampler":
        if not model.elliptical:
            return Sampler(model, losses)
        directions = _directions(model, losses)
        spanning = np.vstack([directions, np.eye(model.normals)[len(model.margins) :]])
        _, sizes, rows = np.linalg.svd(spanning, full_matrices=False)
        return Sampler(model, losses, directions, rows[sizes > 1e-6])

    def _moves(self, lead: Array, rng: np.random.Generator) -> Array:
        assert self.basis is not None
        z = rng.standard_normal((len(lead), self.model.normals))
        z += (lead - z @ self.basis.T) @ self.basis
        return self.model.from_normals(z)

    def _losses(self, moves: Array, progress: Progress) -> Array:
        """In pieces, so that Cancel is noticed on a large book."""
        found = np.empty(len(moves))
        for start in range(0, len(moves), _BLOCK // 4):
            progress.check()
            found[start : start + _BLOCK // 4] = self.losses(moves[start : start + _BLOCK // 4])
        return found

    def aimed(self, levels: Sequence[float], progress: Progress) -> "Sampler":
        if self.basis is None or self.directions is None:
            return self
        rng = np.random.default_rng(1)

        def ranks(lead: Array) -> tuple[Array, Array]:
            """In place of the losses, whose heavy tail would defeat the search for a quantile."""
            losses = self._losses(self._moves(lead, rng), progress)
            return np.unique(losses, return_inverse=True)[1].astype(float), np.zeros(len(lead))

        return replace(self, shifts=tune(ranks, self.directions @ self.basis.T, levels, progress))

    def each_block(
        self, work: Callable[[Array, Array, Array], T], count: int, seed: int, progress: Progress
    ) -> Iterator[T]:
        """`work(moves, losses, weights)` for each block of scenarios."""

        def block(size: int, rng: np.random.Generator) -> T:
            if self.shifts is None:
                moves, weights = self.model.draw(size, rng), np.ones(size)
            else:
                lead, weights = self.shifts.draw(size, rng)
                moves = self._moves(lead, rng)
            return work(moves, self._losses(moves, progress), weights)

        return blocks(block, count, seed, _BLOCK, progress)

    def sample(self, count: int, seed: int, progress: Progress) -> WeightedLosses:
        return WeightedLosses.of(*np.hstack([*self.each_block(lambda _, *both: np.array(both), count, seed, progress)]))


@dataclass(frozen=True, eq=False)
class LossCurve:
    """P(L ≥ x) and its relative standard error at rising `losses`, as far as ten scenarios lie beyond."""

    losses: Array
    tails: Array
    errors: Array

    @staticmethod
    def of(sample: WeightedLosses) -> "LossCurve":
        count, weights = len(sample), sample.weights[::-1]
        beyond = np.union1d(np.geomspace(FEWEST_BEYOND, count, 2000).astype(int), np.arange(count, 50, -count // 2000))
        total, squares = (np.cumsum(each)[beyond[::-1] - 1] for each in (weights, weights * weights))
        errors = np.sqrt(np.maximum(squares / np.maximum(total * total, 1e-300) - 1.0 / count, 0.0))
        return LossCurve(sample.ordered[count - beyond[::-1]], np.clip(total / count, 1e-300, 1.0), errors)

    @staticmethod
    def simulated(sampler: Sampler, count: int, seed: int, progress: Progress) -> "LossCurve":
        return LossCurve.of(sampler.aimed(RARE, progress.part(0.0, 0.3)).sample(count, seed, progress.part(0.3, 1.0)))

    def tail(self, loss: float) -> tuple[float, float]:
        """With its relative error. Past the end of the curve they are 0 and NaN."""
        if loss > self.losses[-1]:
            return 0.0, math.nan
        first = int(np.searchsorted(self.losses, loss))
        near = slice(max(first - 1, 0), first + 1)
        tail = math.exp(np.interp(loss, self.losses[near], np.log(self.tails[near])))
        return tail, float(self.errors[first])

    def logits(self, losses: Array) -> Array:
        return np.asarray(np.interp(losses, self.losses, Prob.of(np.minimum(self.tails, 1.0 - 1e-6)).logit))
