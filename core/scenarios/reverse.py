"""Reverse stress: the factors' mean moves, given that the book loses exactly an amount."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import number
from core.base.progress import Progress
from core.risk.positions import Portfolios
from core.scenarios.sampling import LossCurve, Sampler

# The kernel's standard deviation and reach, in the log odds of a larger loss.
_WIDTH, _REACH = 0.7, 1.5
_FEWEST, _MOST_CELLS, _CLUSTERED, _MOST_ROUNDS = 100, 20_000_000, 8000, 40
_LEAST_SHARE, _LEAST_APART = 0.08, 0.55


@dataclass(frozen=True, eq=False)
class Way:
    """Mean moves, each factor's mean loss and the share of the chance, each with its standard error."""

    moves: Array
    errors: Array
    losses: Array
    loss_errors: Array
    share: float
    share_error: float


@dataclass(frozen=True, eq=False)
class Reverse:
    """`scales` turn moves into coordinates in which each factor counts as much as it bears on the loss."""

    typical: Way
    distinct: list[Way]
    scales: Array
    tail: float

    def nearest(self, way: Way, past: Array) -> int:
        """The row of past moves that lies closest to it."""
        return int(np.square((past - way.moves) * self.scales).sum(axis=1).argmin())


def reverse_stress(
    sampler: Sampler, book: Portfolios, loss: float, count: int, seed: int, progress: Progress
) -> Reverse:
    """E[move | L = loss], by local quadratic regression on the loss among scenarios sampled near it.

    The factors' losses are regressed with the same weights, so they add up to `loss` exactly.
    """
    count = min(count, _MOST_CELLS // len(sampler.model.margins))
    pilot = LossCurve.simulated(sampler, count // 8 if sampler.model.elliptical else count, seed, progress.part(0, 0.3))
    if not (rough := pilot.tail(loss)[0]):
        raise InputError(
            f"The model all but never loses {number(loss)}. Its scenarios reach {number(pilot.losses[-1], 2)}."
        )
    centre = float(pilot.logits(np.array(loss)))

    def near(moves: Array, losses: Array, weights: Array) -> tuple[Array, ...]:
        gaps = pilot.logits(losses) - centre
        rows = np.flatnonzero((np.abs(gaps) <= _REACH) & (losses <= pilot.losses[-1]))
        # Dividing by the chance of a larger loss evens out the two sides. Any function of the loss may be used here.
        kernel = np.exp(-0.5 * np.square(gaps[rows] / _WIDTH) - (1.0 - rough) * gaps[rows])
        shares = book.variable_losses(moves[rows], 0) if len(rows) else moves[rows]
        return moves[rows], shares, losses[rows], weights[rows] * kernel, np.array([weights @ (losses >= loss)])

    aimed = sampler.aimed([min(max(1.0 - 2.0 * rough, 0.5), 1.0 - 1e-14)], progress.part(0.3, 0.4))
    found = zip(*aimed.each_block(near, count, seed + 1, progress.part(0.4, 0.95)), strict=True)
    moves, shares, losses, weights, beyond = map(np.concatenate, found)
    if not len(weights) or weights.sum() ** 2 < _FEWEST * (weights @ weights):
        raise InputError(f"Too few scenarios lose about {number(loss)}. Simulate more, or ask for a smaller loss.")

    def way(rows: Array | slice) -> Way:
        return _regressed(moves[rows], shares[rows], losses[rows] - loss, weights[rows], weights)

    weights /= weights.sum()
    sizes = np.sqrt(weights @ np.square(moves))
    scales = np.sqrt(weights @ np.square(shares)) / np.where(sizes > 0, sizes, 1.0)
    # Scaled to one loss, or the clusters would be the smaller and the larger losses.
    points = (
        np.clip(moves, -4.0 * sizes, 4.0 * sizes)
        * scales
        * np.clip(loss / np.maximum(losses, 1e-300), 0.5, 2.0)[:, None]
    )
    distinct: list[Way] = []
    for size, apart, groups in zip((3, 2), (_LEAST_APART, _LEAST_APART / 3), _clusters(points, weights), strict=True):
        if np.bincount(groups, weights, size).min() >= _LEAST_SHARE:
            ways = sorted((way(groups == group) for group in range(size)), key=lambda each: -each.share)
            centres = np.array([each.moves for each in ways]) * scales
            gaps = np.linalg.norm(centres[:, None] - centres, axis=2)[np.triu_indices(size, 1)]
            if gaps.min() >= apart * np.linalg.norm(centres, axis=1).mean():
                distinct = ways
                break
    return Reverse(way(slice(None)), distinct, scales, float(beyond.sum()) / count)


def _regressed(moves: Array, shares: Array, gaps: Array, weights: Array, everyone: Array) -> Way:
    terms = np.vander(gaps / (np.abs(gaps).max() or 1.0), 3, increasing=True)
    weighted = terms * weights[:, None]
    solver = np.linalg.pinv(terms.T @ weighted, 1e-13, hermitian=True) @ weighted.T

    def at_the_loss(values: Array) -> tuple[Array, Array]:
        fitted = solver @ values
        return fitted[0], np.sqrt(np.square(solver[0]) @ np.square(values - terms @ fitted))

    share, own = float(weights.sum() / everyone.sum()), weights @ weights
    error = np.sqrt(max((1.0 - share) ** 2 * own + share**2 * (everyone @ everyone - own), 0.0)) / everyone.sum()
    return Way(*at_the_loss(moves), *at_the_loss(shares), share, float(error))


def _clusters(points: Array, weights: Array) -> tuple[Array, Array]:
    """The group of each point among three groups and among two, by bisecting k-means.

    Nothing is drawn at random, so rounding on another processor cannot lead to other groups.
    """
    some, shares = points[:_CLUSTERED], weights[:_CLUSTERED]

    def best(starts: list[Array]) -> Array:
        return min((_k_means(some, shares, each) for each in starts), key=lambda found: found[1])[0]

    two = best(_halves(some, shares))
    groups = _nearest(some, two)
    three = best([np.vstack([two[1 - at], pair]) for at in (0, 1) for pair in _halves(some, shares * (groups == at))])
    return _nearest(points, _k_means(points, weights, three)[0]), _nearest(points, _k_means(points, weights, two)[0])


def _halves(points: Array, weights: Array) -> list[Array]:
    """Pairs of centres, a standard deviation either way along each of the first principal components."""
    shares = weights / max(weights.sum(), 1e-300)
    gaps = points - (mean := shares @ points)
    variances, axes = np.linalg.eigh((gaps.T * shares) @ gaps)
    return [np.array([mean - step, mean + step]) for step in (axes * np.sqrt(np.abs(variances))).T[-2:]]


def _nearest(points: Array, centres: Array) -> Array:
    return np.asarray((np.square(centres).sum(axis=1) - 2.0 * (points @ centres.T)).argmin(axis=1))


def _k_means(points: Array, weights: Array, centres: Array) -> tuple[Array, float]:
    """The centres, and the weighted sum of squared distances from them, less a constant."""
    groups = np.full(len(points), -1)
    for _ in range(_MOST_ROUNDS):
        before, groups = groups, _nearest(points, centres)
        members = (groups == np.arange(len(centres))[:, None]) * weights
        centres = members @ points / np.maximum(members.sum(axis=1), 1e-300)[:, None]
        if weights @ (before != groups) < 1e-4 * weights.sum():
            break
    return centres, -float(members.sum(axis=1) @ np.square(centres).sum(axis=1))
