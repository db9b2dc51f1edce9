"""Which positions cause the risk, and how much holding them together saves."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas.base import uniforms
from core.joint.model import Dynamics, JointModel
from core.margins import Margin
from core.market.scenarios import Revalue, Scenarios, Sweep, in_batches, sweep
from core.numerics.arithmetic import Prob
from core.risk.closed_forms import NormalLoss
from core.risk.contributions import WINDOW, Contributions, localise
from core.risk.distribution import Risk, tail_of
from core.risk.positions import Positions
from core.risk.samples import LossSample, WeightedLosses, quantile_rank
from core.simulation.blocks import in_threads

FIGURES = ("stand_alone_var", "stand_alone_es", "marginal_var", "var", "es", "var_se", "es_se")
Shares = dict[str, Array]
"""For each of `FIGURES`, a row for each level and a column for each part. Marginal VaR is the whole's VaR less that
of the whole without the part; `var` and `es` are Euler's contributions."""
MOST_TAIL_VALUES = 5_000_000


@dataclass(frozen=True, eq=False)
class Parts:
    """`split(moves, count)` gives the whole's loss, and a row for each of at least the first `count` parts.

    The first `essential` parts get stand-alone figures whatever memory that takes.
    """

    count: int
    essential: int
    batch: int
    split: Callable[[Array, int], tuple[Array, Array]]

    def losses(self, moves: Array) -> Array:
        return self.split(moves, self.count)[1].T


def euler_contributions(
    swept: Sweep, portfolio: int, parts: Revalue, batch: int, levels: Sequence[float], progress: Progress
) -> list[Contributions]:
    """For each level. Among past moves, the contribution to VaR is the loss on the very day that gives the VaR."""
    scenarios, losses, lowest = swept.scenarios, swept.losses[portfolio], min(levels)
    # Only the largest losses are sorted, unless a kernel reaches below them.
    beyond = 3.0 * tail_of(lowest) * len(losses)
    ordered = WeightedLosses.largest(losses, math.ceil(beyond + 20.0 * math.sqrt(beyond) + 100))
    width = WINDOW if scenarios.simulated else 0.0
    windows = [localise(ordered, level, width) for level in levels]
    if any(ordered.scenarios[0] in window.scenarios for window in windows):
        windows = [localise(WeightedLosses.of(losses), level, width) for level in levels]
    bearing = np.zeros(scenarios.count, bool)
    for window in windows:
        bearing[window.scenarios] = True

    def block(start: int) -> Array:
        rows = np.flatnonzero(bearing[start : start + scenarios.block])
        moves, sums = swept.moves(start, rows), np.array(0.0)
        for some in in_batches(moves, batch, progress):
            own = parts(moves[some])
            sums = sums + np.array([window.sums(start + rows[some], own) for window in windows])
        return sums

    starts = [start for start in scenarios.starts if bearing[start : start + scenarios.block].any()]
    sums = np.asarray(sum(in_threads(block, starts, progress)))
    return [window.contributions(each) for window, each in zip(windows, sums, strict=True)]


class _Largest:
    """The `kept` largest values of each of many series, which may come from several threads."""

    def __init__(self, series: int, kept: int, batch: int) -> None:
        self._values, self._kept = np.empty((series, kept + max(kept, batch))), kept
        self._used, self._lock = 0, threading.Lock()

    def add(self, values: Array) -> None:
        with self._lock:
            while values.shape[1]:
                count = min(self._values.shape[1] - self._used, values.shape[1])
                self._values[:, self._used : self._used + count], values = values[:, :count], values[:, count:]
                self._used += count
                if self._used == self._values.shape[1]:
                    self._values.partition(-self._kept, axis=1)
                    self._values[:, : self._kept], self._used = self._values[:, -self._kept :], self._kept

    def figures(self, count: int, levels: Sequence[float]) -> tuple[Array, Array]:
        """VaR and ES, as those of a `LossSample` of `count` values."""
        held = self._values[:, : self._used]
        held.partition(-self._kept, axis=1)
        top = np.sort(held[:, -self._kept :], axis=1)
        tails = [top[:, quantile_rank(count, level) - count - 1 :] for level in levels]
        excess = [
            (tail - tail[:, :1]).sum(axis=1) / (count * tail_of(x)) for tail, x in zip(tails, levels, strict=True)
        ]
        var = np.array([tail[:, 0] for tail in tails])
        return var, var + np.array(excess)


def _no_shares(levels: Sequence[float], parts: Parts) -> Shares:
    return {key: np.full((len(levels), parts.count), np.nan) for key in FIGURES}


def sample_shares(
    scenarios: Scenarios, parts: Parts, levels: Sequence[float], progress: Progress
) -> tuple[Array, Shares]:
    """The whole's losses, and its parts' figures, from one pass."""
    kept = scenarios.count - quantile_rank(scenarios.count, min(levels)) + 1
    followed = parts.count if parts.count * kept <= MOST_TAIL_VALUES else parts.essential
    followed *= followed * kept <= 4 * MOST_TAIL_VALUES
    alone, without = (_Largest(followed, kept, min(parts.batch, scenarios.block)) for _ in range(2))

    def revalue(moves: Array) -> Array:
        whole, own = parts.split(moves, followed)
        alone.add(own[:followed])
        without.add(whole - own[:followed])
        return whole[:, None]

    swept = sweep(scenarios, revalue, parts.batch, progress.part(0.0, 0.9), tail_of(min(levels)))
    shares, whole = _no_shares(levels, parts), LossSample(np.sort(swept.losses[0]))
    shares["stand_alone_var"][:, :followed], shares["stand_alone_es"][:, :followed] = alone.figures(
        scenarios.count, levels
    )
    var = np.array([[whole.risk(level).var] for level in levels])
    shares["marginal_var"][:, :followed] = var - without.figures(scenarios.count, levels)[0]
    found = euler_contributions(swept, 0, parts.losses, parts.batch, levels, progress.part(0.9, 1.0))
    for key in ("var", "es", "var_se", "es_se"):
        shares[key][:] = [getattr(each, key) * (scenarios.simulated or not key.endswith("_se")) for each in found]
    return swept.losses[0], shares


def normal_shares(
    moves: Array, weights: Array | None, parts: Parts, levels: Sequence[float], progress: Progress
) -> Shares:
    """Each part adds its mean, and z·cov(part, whole)/σ. With `weights`, means are 0 and moments are weighted."""
    w, sums = np.full(len(moves), 1.0 / len(moves)) if weights is None else weights, np.array(0.0)
    for rows in in_batches(moves, parts.batch, progress):
        whole, own = parts.split(moves[rows], parts.count)
        own = np.vstack([whole, own])
        sums = sums + np.array([own @ w[rows], (own * own) @ w[rows], own @ (whole * w[rows])])
    mean, unbiased = (sums[0], len(moves) / (len(moves) - 1.0)) if weights is None else (0.0 * sums[0], 1.0)
    variance, covariance = np.maximum(sums[1] - mean**2, 0.0) * unbiased, (sums[2] - mean * mean[0]) * unbiased
    unit = [NormalLoss(0.0, 1.0).risk(level) for level in levels]
    z, shortfall = np.array([[risk.var] for risk in unit]), np.array([[risk.es] for risk in unit])
    sd, rest = np.sqrt(variance), np.sqrt(np.maximum(variance[0] - 2.0 * covariance + variance, 0.0))
    beta = covariance / (sd[0] or 1.0)
    figures = (z * sd, shortfall * sd, z * (sd[0] - rest), z * beta, shortfall * beta, 0.0 * z - mean, 0.0 * z - mean)
    return {key: (mean + each)[:, 1:] for key, each in zip(FIGURES, figures, strict=True)}


def scaled_shares(moves: Array, parts: Parts, risks: Sequence[Risk], progress: Progress) -> Shares:
    """For a tail fitted to the whole's losses: its figures, split as the worst tenth of the past losses is."""
    swept = sweep(Scenarios.listed(moves), lambda some: parts.split(some, 0)[0][:, None], parts.batch, progress)
    (found,) = euler_contributions(swept, 0, parts.losses, parts.batch, [0.9], progress)
    shares, whole = _no_shares([risk.level for risk in risks], parts), LossSample(np.sort(swept.losses[0])).risk(0.9).es
    for key in ("var", "es"):
        shares[key][:], shares[f"{key}_se"][:] = np.outer([getattr(risk, key) for risk in risks], found.es / whole), 0.0
    return shares


def stand_alone_var(
    margin: Margin,
    dynamics: Dynamics,
    position: Positions,
    levels: Sequence[float],
    scenarios: int,
    seed: int,
    progress: Progress,
) -> list[float]:
    """The VaR of one position. It is exact for one row with no gamma, where the loss is monotone in the move."""
    if not position.held.any():
        return [0.0] * len(levels)
    if dynamics.horizon == 1 and not position.gammas.any():
        innovations = margin.quantile(Prob.of(levels).flip(position.amounts[0, 0] > 0))[:, None]
        return list(position.losses(dynamics.first_moves(innovations))[:, 0])
    alone = JointModel(lambda count, rng: margin.quantile(uniforms(count, rng))[:, None], dynamics)
    ordered = np.sort(alone.losses(position, scenarios, seed, progress)[0])
    return [LossSample(ordered).risk(level).var for level in levels]
