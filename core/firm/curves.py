"""One risk's loss as its quantile against the normal score, whatever it came from. A loss is positive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from core.base.arrays import Array
from core.margins.base import Margin
from core.numerics.arithmetic import Prob, quiet
from core.risk.distribution import LossDistribution, Risk, TabulatedLoss, tail_of
from core.risk.samples import LossSample

REACH, NODES = 8.0, 4097
SCORES = np.linspace(-REACH, REACH, NODES)
"""Straight lines between them are within 0.003% of a Pareto quantile with ξ = 0.5."""
TAILS = special.ndtr(-SCORES)
_WEIGHTS = np.exp(-0.5 * SCORES**2) / np.exp(-0.5 * SCORES**2).sum()
COARSE = slice(None, None, 16)
REPLICATES = 100
_HEAVIEST = 0.9


@dataclass(frozen=True, eq=False)
class LossCurve(LossDistribution):
    """`values` are the quantiles at `SCORES`. Moments of the upper tail exist below the order `index`.

    `reported` are figures that are known better than the curve gives them. A curve that was estimated is worth `count`
    independent draws. Each row of `errors` is then what another such estimate might differ by at the coarse scores.
    """

    values: Array
    mean: float
    index: float = math.inf
    reported: tuple[Risk, ...] = ()
    count: float = math.inf
    errors: Array = field(default_factory=lambda: np.zeros((REPLICATES, len(SCORES[COARSE]))))
    exact_mean: bool = True

    def at(self, scores: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(scores), SCORES, self.values))

    def upper_quantile(self, tails: ArrayLike) -> Array:
        return self.at(-special.ndtri(np.asarray(tails, float)))

    def exceedance(self, losses: Array) -> Array:
        return np.asarray(special.ndtr(-np.interp(losses, self.values, SCORES)))

    def chance_of(self, loss: float) -> float:
        """P(L ≥ loss), which holds an atom there."""
        return float(TAILS[min(int(np.searchsorted(self.values, loss - 1e-9 * abs(loss))), NODES - 1)])

    def resampled(self, row: int) -> "LossCurve":
        """As another estimate might have given it."""
        values = np.maximum.accumulate(self.values + np.interp(SCORES, SCORES[COARSE], self.errors[row]))
        return LossCurve(values, self.mean + float(self.expected_errors[row]), self.index)

    def stop_loss(self, loss: float) -> float:
        """E(L − loss)⁺. Beyond the last score the tail is Pareto."""
        if self.index <= 1:
            return math.inf
        return float(_WEIGHTS @ np.maximum(self.values - loss, 0.0)) + self._remainder

    @property
    def _remainder(self) -> float:
        return float(TAILS[-1] * max(self.values[-1], 0.0) / (self.index - 1.0))

    def risk(self, level: float) -> Risk:
        """The errors are those of the estimate, and 0 for a distribution that was typed."""
        if level not in self._risks:
            self._risks[level] = self._risk(level)
        return self._risks[level]

    @cached_property
    def _risks(self) -> dict[float, Risk]:
        return {}

    def _risk(self, level: float) -> Risk:
        tail, score = tail_of(level), float(special.ndtri(level))
        var = float(self.at(score))
        own = next((each for each in self.reported if each.level == level and not math.isnan(each.es)), None)
        var_errors, es_errors = self.risk_errors(level)
        figures = (own.var, own.es) if own else (var, var + self.stop_loss(var) / tail)
        return Risk(level, *figures, float(var_errors.std()), float(es_errors.std()) if self.index > 1 else math.nan)

    def risk_errors(self, level: float) -> tuple[Array, Array]:
        """What each row of `errors` does to the VaR and to the ES."""
        score = special.ndtri(level)
        beyond = score < SCORES
        return self.mean_errors(np.array([score]), np.ones(1)), self.mean_errors(SCORES[beyond], _WEIGHTS[beyond])

    def mean_errors(self, scores: Array, weights: Array) -> Array:
        """The weighted mean of each row of `errors` over these scores."""
        if math.isinf(self.count):
            return np.zeros(REPLICATES)
        size = self.errors.shape[1]
        places = np.clip((scores + REACH) * ((size - 1) / (2 * REACH)), 0.0, size - 1.001)
        left = places.astype(np.intp)
        right = np.bincount(left + 1, weights * (places - left), size)
        shares = np.bincount(left, weights * (1.0 + left - places), size) + right
        return np.asarray(self.errors @ shares / weights.sum())

    @cached_property
    def expected_errors(self) -> Array:
        """What each row of `errors` does to the expected loss."""
        return np.zeros(REPLICATES) if self.exact_mean else self.mean_errors(SCORES, _WEIGHTS)

    def scaled(self, factor: float) -> "LossCurve":
        reported = tuple(Risk(each.level, factor * each.var, factor * each.es) for each in self.reported)
        values, errors = factor * self.values, factor * self.errors
        return replace(self, values=values, mean=factor * self.mean, reported=reported, errors=errors)

    def with_mean(self, mean: float | None = None) -> "LossCurve":
        """The one given, or else that of the curve."""
        if mean is None:
            mean = math.inf if self.index <= 1 else float(_WEIGHTS @ self.values) + self._remainder
            mean *= abs(mean) > 1e-12 * float(_WEIGHTS @ np.abs(self.values))
        return replace(self, mean=mean)

    def estimated_from(self, count: float, seed: int, exact_mean: bool) -> "LossCurve":
        """With the errors of a sample of this size, by the Bayesian bootstrap of the chances between the scores."""
        scores, values = SCORES[COARSE], self.values[COARSE]
        chances = -np.diff(special.ndtr(-np.abs(scores)) * np.sign(scores + 1e-9) + (scores < 0))
        drawn = np.random.default_rng([seed, 21]).gamma(count * chances, size=(REPLICATES, len(chances)))
        drawn /= drawn.sum(axis=1, keepdims=True)
        above, below = np.cumsum(drawn[:, ::-1], axis=1)[:, ::-1][:, 1:], np.cumsum(drawn, axis=1)[:, :-1]
        with quiet():
            moved = np.where(above < 0.5, -special.ndtri(above), special.ndtri(below))
        # No sample says anything far beyond its last draw, so the curve is held there.
        edge = -special.ndtri(min(0.5 / count, 0.25))
        held = np.clip(scores, -edge, edge)
        errors = np.array([np.interp(held, np.clip(row, -50.0, 50.0), values[1:-1]) for row in moved])
        errors -= errors.mean(axis=0)
        return replace(self, count=count, errors=errors, exact_mean=exact_mean)


def from_margin(margin: Margin) -> LossCurve:
    with quiet():
        values = np.maximum.accumulate(np.clip(margin.quantile(Prob(TAILS[::-1], TAILS)), -1e150, 1e150))
    curve = LossCurve(values, 0.0, margin.tail_index(True)).with_mean()
    if margin.tail_index(False) <= 1:
        return curve.with_mean(math.nan if curve.index <= 1 else -math.inf)
    gains = LossCurve(-values[::-1], 0.0, margin.tail_index(False))
    return curve.with_mean(0.0 if not curve.mean else curve.mean - gains._remainder)


def from_quantiles(points: Sequence[tuple[float, float]]) -> LossCurve:
    """Straight against the normal score between the levels given, and on beyond them. Two points give a normal.

    Where every loss given is above 0, there are no gains.
    """
    levels, losses = np.array(sorted(points)).T
    scores = np.asarray(special.ndtri(levels))
    slopes = np.diff(losses) / np.diff(scores)
    beyond = slopes[0] * np.minimum(SCORES - scores[0], 0.0) + slopes[-1] * np.maximum(SCORES - scores[-1], 0.0)
    curve = LossCurve(
        np.maximum(np.interp(SCORES, scores, losses) + beyond, 0.0 if losses[0] > 0 else -np.inf), 0.0
    ).with_mean()
    exact = (Risk(at, loss, loss + curve.stop_loss(loss) / tail_of(at)) for at, loss in points)
    return replace(curve, reported=tuple(exact))


def from_sample(losses: Array, levels: Sequence[float] = ()) -> LossCurve:
    """Equally likely losses, with nothing beyond the largest."""
    sample = LossSample(np.sort(losses))
    exact = tuple(sample.risk(level) for level in levels)
    return LossCurve(sample.upper_quantile(np.minimum(TAILS, 1.0 - 1e-12)), float(losses.mean()), reported=exact)


def from_table(table: TabulatedLoss) -> LossCurve:
    """Beyond the table lies a generalised Pareto tail. Its shape is that of the table's last two decades, and its
    scale puts there whatever the highest reported ES holds beyond the table."""
    end, top = float(table.tails[0]), max(table.risks, key=lambda risk: risk.level, default=None)
    last, nearer, nearest = table.upper_quantile(np.minimum(end * np.array([1.0, 10.0, 100.0]), 0.5)).tolist()
    shape = math.log10((last - nearer) / (nearer - nearest)) if last > nearer > nearest else 0.0
    shape = min(max(shape, 1e-6), _HEAVIEST)
    scale = (last - nearer) * shape / (1.0 - 10.0**-shape)
    if top and math.isfinite(top.es) and tail_of(top.level) > end:
        between = np.geomspace(end, tail_of(top.level), 4000)
        inside = float(np.trapezoid(table.upper_quantile(between), between))
        excess = (top.es * between[-1] - inside) / end - last
        # What is under a thousandth of the ES may be only the error of the integral.
        most = max(3.0 * scale, excess * (excess * end > 1e-3 * abs(top.es) * between[-1]))
        scale = min(max(excess * (1.0 - shape), 0.0), most)
    far = last + scale * np.expm1(shape * np.log(end / np.minimum(TAILS, end))) / shape
    values = np.where(end > TAILS, far, table.upper_quantile(np.clip(TAILS, end, table.tails[-1])))
    index = 1.0 if top and math.isinf(top.es) else 1.0 / shape
    return LossCurve(values, 0.0, index, table.risks).with_mean()


def with_reported_errors(curve: LossCurve, seed: int) -> LossCurve:
    """For a source that was not sampled plainly. The errors of a plain sample are scaled to those reported at each
    level, and beyond the highest to that of its ES. `count` is the size of the plain sample that is as good there."""
    risks = sorted((each for each in curve.reported if each.var_se > 0), key=lambda risk: risk.level)
    if not risks:
        return curve
    count, scores = 1000.0 / tail_of(risks[-1].level), special.ndtri([each.level for each in risks]).tolist()
    plain = curve.estimated_from(count, seed, exact_mean=True)
    factors = [each.var_se / (plain.risk(each.level).var_se or each.var_se) for each in risks]
    of_es = risks[-1].es_se / (plain.risk(risks[-1].level).es_se or math.nan)
    scale = np.interp(
        SCORES[COARSE],
        [*scores, scores[-1] + 0.07, scores[-1] + 0.14],
        [*factors, factors[-1], of_es if of_es > 0 else factors[-1]],
    )
    return replace(plain, errors=plain.errors * scale, count=min(count / factors[-1] ** 2, 1e15))


def tail_index_of(losses: Array) -> float:
    """Hill's estimate from the largest hundredth, measured from the median. It is infinite for too few to tell."""
    top = np.sort(losses)[-len(losses) // 100 :] - np.median(losses)
    return 1.0 / (float(np.log(top / top[0]).mean()) or 1e-9) if len(top) >= 30 and top[0] > 0 else math.inf
