"""Euler contributions to VaR and ES, with standard errors.

A part's contribution to VaR is E(Lᵢ | L = VaR), estimated by kernel localisation (Jouanin, Riboulet and Roncalli,
section 4.1); to ES it is the mean of Lᵢ over the worst 1 − level of cases. Both need only eight sums over the scenarios
near and beyond the VaR, so a simulation can replay those in a second pass and need not store any part's losses.
"""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.risk.distribution import Risk, tail_of
from core.risk.samples import WeightedLosses

LINEAR, SUMS = 6, 8
"""Of the `SUMS` multipliers of a scenario, the first `LINEAR` multiply a part's loss and the others its square."""
WINDOW = 0.5


@dataclass(frozen=True, eq=False)
class Contributions:
    """One value for each part. `var` and `es` add up to the totals."""

    var: Array
    es: Array
    var_se: Array
    es_se: Array


@dataclass(frozen=True, eq=False)
class Localisation:
    """The `scenarios` that bear on one level, in ascending order, and a row of `multipliers` for each.

    With kernel weight k, tail weight t and d = L − VaR, a row is k, k², k²d, t, t², kd, k², t².
    """

    risk: Risk
    count: int
    scenarios: Array
    multipliers: Array
    gaps: Array

    def sums(self, scenarios: Array, losses: Array) -> Array:
        """What these scenarios add to the sums, shape (parts, SUMS). `losses` has a row for each and a column for
        each part. Scenarios that have no bearing may be among them."""
        rows = self.multipliers_of(scenarios)
        return np.hstack([losses.T @ rows[:, :LINEAR], np.square(losses).T @ rows[:, LINEAR:]])

    def multipliers_of(self, scenarios: Array) -> Array:
        at = np.minimum(np.searchsorted(self.scenarios, scenarios), len(self.scenarios) - 1)
        return np.asarray(self.multipliers[at] * (self.scenarios[at] == scenarios)[:, None])

    def contributions(self, sums: Array) -> Contributions:
        """From the sums over all of `scenarios`. The errors allow for the VaR being estimated too."""
        var, kk_loss, kkd_loss, es, tt_loss, kd_loss, kk_square, tt_square = sums.T
        _, kk, kkd, _, tt, *_ = self.multipliers.sum(axis=0)
        kkdd, kdd = self.gaps @ self.multipliers[:, [2, 5]]
        # How far a part's contribution moves with the total: within the window, or from an atom towards the ES.
        move, reach = (kd_loss, kdd) if kdd > 0 else (es - var, self.risk.es - self.risk.var)
        slope = move / reach if kdd > 0 or reach > 1e-9 * abs(self.risk.var) else np.zeros_like(var)
        about_line = (
            kk_square - 2 * var * kk_loss + var * var * kk - slope * (2 * (kkd_loss - var * kkd) - slope * kkdd)
        )
        var_variance = _beyond_rounding(about_line, kk_square) + np.square(slope * self.risk.var_se)
        es_variance = tt_square - 2 * var * tt_loss + var * var * tt - np.square(es - var) / self.count
        known = 1.0 if self.risk.beyond else np.nan
        return Contributions(
            var, es * known, np.sqrt(var_variance), np.sqrt(_beyond_rounding(es_variance, tt_square)) * known
        )

    def allocate(self, losses: Array) -> Contributions:
        """Where every scenario's losses are at hand: a row for each scenario and a column for each part."""
        return self.contributions(self.sums(self.scenarios, losses[self.scenarios]))


def _beyond_rounding(difference: Array, size: Array) -> Array:
    return np.where(difference > 1e-11 * size, difference, 0.0)


def localise(sample: WeightedLosses, level: float, window: float = WINDOW) -> Localisation:
    """The triangular kernel is as wide as the losses whose tail probability is within 1 ± `window` times 1 − level.

    Its two sides are balanced so that the weighted mean loss is the VaR itself. The contributions then add up with no
    rescaling, and the slope of the density causes no bias.
    """
    risk, tail = sample.risk(level), tail_of(level)
    low, high = sample.upper_quantile(tail * np.array([1.0 + window, 1.0 - window]))
    # The same defaults added in another order differ in the last digits, yet belong to one atom.
    rounding = 1e-12 * abs(risk.var)
    half_width = (high - low) / 2.0
    start = int(np.searchsorted(sample.ordered, risk.var - half_width - rounding))
    gaps, weights = sample.ordered[start:] - risk.var, sample.weights[start:]
    gaps[np.abs(gaps) <= rounding] = 0.0
    above, below, on = gaps > 0, gaps < 0, gaps == 0

    near = weights * (np.maximum(1.0 - np.abs(gaps) / half_width, 0.0) if half_width > 0 else on)
    up, down = near[above] @ gaps[above], -near[below] @ gaps[below]
    if up > down:
        near[above] *= down / up
    elif down > 0:
        near[below] *= up / down
    near /= near.sum()

    beyond = np.where(above, weights / (len(sample) * tail), 0.0)
    beyond[on] = weights[on] / weights[on].sum() * max(1.0 - beyond.sum(), 0.0)

    rows = np.column_stack([near, near**2, near**2 * gaps, beyond, beyond**2, near * gaps, near**2, beyond**2])
    used = np.flatnonzero((near > 0) | (beyond > 0))
    used = used[np.argsort(sample.scenarios[start:][used])]
    return Localisation(risk, len(sample), sample.scenarios[start:][used], rows[used], gaps[used])
