"""The measures of dependence of one pair."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.dependence.empirical import Lattice, copula_on
from core.dependence.ranks import Ranks, kendall_of_ranks
from core.numerics.arithmetic import quiet

LATTICE = 100
"""The distances from independence are summed over this many steps a side, or n if that is fewer."""


@dataclass(frozen=True)
class Measure:
    key: str
    label: str
    help: str
    low: float = -1.0


MEASURES = (
    Measure("pearson", "Pearson", "Linear correlation. It depends on the margins, and a few outliers can set it."),
    Measure("normal_score", "Normal scores", "Correlation once each margin is made normal."),
    Measure("kendall", "Kendall τ", "The chance that two rows are ordered alike, less the chance that they are not."),
    Measure("spearman", "Spearman ρ", "Correlation of the ranks."),
    Measure("gini", "Gini γ", "How much nearer the ranks lie to the rising diagonal than to the falling one."),
    Measure("blomqvist", "Blomqvist β", "How much more often both are on the same side of their medians than not."),
    Measure("sigma", "Schweizer–Wolff σ", "Mean distance from independence, whatever its shape.", 0.0),
    Measure("kappa", "Schweizer–Wolff κ", "Largest distance from independence.", 0.0),
    Measure("hoeffding", "Hoeffding Φ²", "Mean squared distance from independence.", 0.0),
    Measure("lower_tail", "Lower tail", "The chance that one is among its lowest values when the other is.", 0.0),
    Measure("upper_tail", "Upper tail", "The chance that one is among its highest values when the other is.", 0.0),
)


def _standardised(x: Array) -> Array:
    with quiet():  # a resample can be constant
        centred = x - x.mean()
        centred = centred / np.abs(centred).max()  # squares of huge or tiny units must not overflow
        return np.asarray(centred / np.sqrt(centred @ centred / len(x)))


def _correlation(x: Array, y: Array) -> float:
    """Of two standardised variables."""
    return float(np.clip(x @ y / len(x), -1.0, 1.0))


class Variable:
    """What the measures need of one variable, worked out once for all its pairs.

    `tail` is the probability at which tail dependence is read, and `steps` the side of the lattice.
    `check` is called between the steps, which are slow for millions of rows.
    """

    def __init__(
        self,
        values: Array,
        tail: float,
        ranks: Ranks | None = None,
        steps: int | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self.values, self.tail = values, tail
        self.ranks = Ranks.of(values) if ranks is None else ranks
        check()
        self.steps = steps or min(len(values), LATTICE)
        self.levels = np.arange(1, self.steps) / self.steps
        self.lattice = Lattice.of(self.ranks, np.concatenate([self.levels, [0.5, tail, 1.0 - tail]]))
        self.centred_ranks = self.ranks.average - (len(values) + 1) / 2
        self.standard = _standardised(values)
        self.standard_ranks = _standardised(self.centred_ranks)
        check()
        self.scores = self.ranks.normal_scores
        self.standard_scores = _standardised(self.scores)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> "Variable":
        return Variable(self.values[rows], self.tail, self.ranks.take(rows), self.steps)

    @cached_property
    def ordered(self) -> Array:
        return np.sort(self.standard)


def departure(copula: Array, levels: Array) -> Array:
    """C(u, v) − uv on the lattice."""
    return np.asarray(copula[: len(levels), : len(levels)] - np.outer(levels, levels))


def measure_pair(x: Variable, y: Variable) -> dict[str, float]:
    """Every measure of `MEASURES`. σ, κ and Φ² are scaled to reach 1 on the lattice, as their sample versions are."""
    copula = copula_on(x.lattice, y.lattice)
    away = np.abs(departure(copula, x.levels))
    utmost = departure(np.minimum.outer(x.levels, x.levels), x.levels)
    half, lower, upper = np.diag(copula)[-3:]
    p, q = x.centred_ranks, y.centred_ranks
    return {
        "pearson": _correlation(x.standard, y.standard),
        "normal_score": _correlation(x.standard_scores, y.standard_scores),
        "kendall": kendall_of_ranks(x.ranks, y.ranks),
        "spearman": _correlation(x.standard_ranks, y.standard_ranks),
        "gini": float((np.abs(p + q).sum() - np.abs(p - q).sum()) / (len(x) ** 2 // 2)),
        "blomqvist": float(4.0 * half - 1.0),
        "sigma": float(away.sum() / utmost.sum()),
        "kappa": float(away.max() / utmost.max()),
        "hoeffding": float(np.square(away).sum() / np.square(utmost).sum()),
        "lower_tail": float(np.clip(lower / x.tail, 0.0, 1.0)),
        "upper_tail": float(np.clip((upper - 1.0 + 2.0 * x.tail) / x.tail, 0.0, 1.0)),
    }


def attainable_pearson(x: Variable, y: Variable) -> tuple[float, float]:
    """The least and greatest correlation that these margins allow: sorted against each other, and alike."""
    return _correlation(x.ordered, y.ordered[::-1]), _correlation(x.ordered, y.ordered)


def scores_differ_p_value(x: Variable, y: Variable) -> float:
    """Two-sided test that Pearson's and the normal-score correlation are equal, as they are under normal margins.

    The error of the difference comes from the influence functions of both. That of the normal scores includes the
    effect of ranking (Ruymgaart, Shorack and van Zwet 1972).
    """

    def influence(a: Array, b: Array) -> Array:
        return np.asarray(a * b - _correlation(a, b) * (a * a + b * b) / 2)

    def ranking(own: Variable, other: Variable) -> Array:
        a, b, codes = own.standard_scores, other.standard_scores, own.ranks.codes
        slope = (b - _correlation(a, b) * a) * np.sqrt(2 * np.pi) * np.exp(own.scores**2 / 2) / own.scores.std()
        sums = np.bincount(codes, slope)
        return np.asarray((np.cumsum(sums[::-1])[::-1] - sums / 2)[codes] / len(a))

    gap = _correlation(x.standard, y.standard) - _correlation(x.standard_scores, y.standard_scores)
    scored = influence(x.standard_scores, y.standard_scores) + ranking(x, y) + ranking(y, x)
    error = float(np.std(influence(x.standard, y.standard) - scored) / np.sqrt(len(x)))
    return float(2.0 * special.ndtr(-abs(gap) / max(error, 1e-12)))
