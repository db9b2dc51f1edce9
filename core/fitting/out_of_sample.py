"""How well a copula forecasts rows that its fit did not see: everywhere, and in the joint tails."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.copulas.build import from_ranks
from core.copulas.dcc import DCC
from core.copulas.elliptical import Student
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import ROUGH, CopulaFit, fit_afresh
from core.fitting.crashes import JointCounts, corners
from core.fitting.likelihood import Uniforms, log_likelihoods, points_of
from core.fitting.moment_fit import Pair, by_pair
from core.numerics.arithmetic import TINY, Prob, quiet

FOLDS = 5
# Steps in artanh ρ between which the log of a joint tail probability is interpolated.
_STEP = 0.2


class TailScore:
    """The log score of a forecast of how deep in a joint tail each pair falls, less that of independence.

    The levels cut each of the two corners into rings, and all the rest of the square is one more cell. A row scores
    ln(the model's probability of its cell / that under independence), averaged over the pairs. The score is proper:
    in expectation no model beats the true one. And nothing that a model says about the body can earn it anything.

    `taus` holds Kendall's tau of each pair, whose sign says in which two corners its extremes meet.
    """

    def __init__(self, u: Prob, taus: Mapping[Pair, float], levels: Sequence[float], progress: Progress) -> None:
        self._pairs, depth = list(taus), len(levels)
        self._counts = [
            [JointCounts.of(u, [pair], corner, levels, progress) for corner in corners(tau)]
            for pair, tau in taus.items()
        ]
        self._cells = np.full((len(self._pairs), len(u)), 2 * depth)
        for cells, pair, both in zip(self._cells, self._pairs, self._counts, strict=True):
            for side, own in enumerate(both):
                sides = u[:, pair].flip(own.corner).p
                ranks = np.column_stack([np.searchsorted(np.sort(x), x, "right") for x in sides.T]) / len(u)
                for level, share in enumerate(own.shares[0]):  # from the widest tail to the deepest
                    cells[(ranks <= share).all(axis=1)] = side * depth + level
        self._independent = _log_cells(
            np.array([[own.shares[0].prod(axis=1) for own in both] for both in self._counts])
        )

    def _tails(self, pair: Copula, place: int) -> Array:
        """Corners × levels."""
        return np.array([own.chances(pair, 0) for own in self._counts[place]])

    def rows(self, copula: Copula, u: Prob, rows: slice, progress: Progress) -> Array:
        """Of these rows of the series `u`."""
        cells = self._cells[:, rows]
        if isinstance(copula, DCC):
            heights = self._moving(copula, u, rows, progress)
        else:
            pairs = by_pair(copula, self._pairs, lambda pair: pair, progress)
            logs = _log_cells(np.array([self._tails(pair, place) for place, pair in enumerate(pairs)]))
            heights = np.take_along_axis(logs, cells, axis=1)
        return np.asarray((heights - np.take_along_axis(self._independent, cells, axis=1)).mean(axis=0))

    def _moving(self, copula: DCC, u: Prob, rows: slice, progress: Progress) -> Array:
        path = np.arctanh(copula.path(copula.inner.latent(u[: rows.stop]), self._pairs, progress).rho[rows].T)
        grid = _STEP * np.arange(np.floor(path.min() / _STEP) - 1, np.ceil(path.max() / _STEP) + 2)
        curves: dict[bytes, CubicSpline] = {}
        heights = np.empty(path.shape)
        for place, _ in progress.each(range(len(path))):
            key = b"".join(bytes(own.corner) + own.shares.tobytes() for own in self._counts[place])
            if key not in curves:
                tails = [self._tails(Student(2, rho=float(rho), nu=copula.nu), place) for rho in np.tanh(grid)]
                curves[key] = CubicSpline(grid, _log_cells(np.array(tails)))
            heights[place] = curves[key](path[place])[np.arange(path.shape[1]), self._cells[place, rows]]
        return heights


def _log_cells(tails: Array) -> Array:
    """From the probabilities of nested tails, (…, corners, levels), to those of the rings and the rest."""
    rings = -np.diff(tails, axis=-1, append=0.0).reshape(len(tails), -1)
    return np.asarray(np.log(np.maximum(np.column_stack([rings, 1.0 - rings.sum(axis=1)]), TINY)))


@dataclass(frozen=True, eq=False)
class HeldOut:
    """For each row that was scored."""

    log_likelihoods: Array
    tail_scores: Array


def first_forecast(count: int) -> int:
    """The first row that a walk forward scores."""
    return count // 2


def held_out(
    fit: CopulaFit, u: Uniforms, progress: Progress, tails: TailScore | None = None, forward: bool = False
) -> HeldOut:
    """Each row's scores under a fit that did not see it. Folds are runs of rows, as neighbours are alike.

    Going `forward`, only the later half is scored, and each fold by a fit to the rows before it.
    """
    edges = np.linspace(first_forecast(len(u)) if forward else 0, len(u), FOLDS + 1).astype(int).tolist()
    smoothed, heights, scores = COPULAS[fit.part.family].nonparametric, [], [np.empty(0)]
    for (start, end), step in progress.each(list(pairwise(edges))):
        seen = u[np.r_[0:start, len(u) if forward else end : len(u)]]
        copula = from_ranks(fit.part, pseudo_observations(points_of(seen).p)) if smoothed else None
        with quiet():
            copula = copula or fit_afresh(fit, seen, step.part(0.0, 0.8), ROUGH / 50).copula
            known = 0 if copula.moving else start  # a moving correlation runs on through the rows before
            heights.append(log_likelihoods(copula, u[known:end], progress)[start - known :])
            if tails:
                scores.append(tails.rows(copula, points_of(u), slice(start, end), step.part(0.8, 1.0)))
    return HeldOut(np.concatenate(heights), np.concatenate(scores))
