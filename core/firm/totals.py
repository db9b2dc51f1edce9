"""The sum of the risks under a copula, and each one's Euler contribution, with the errors of the sources."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.progress import Progress
from core.copulas import Copula
from core.firm.curves import NODES, REPLICATES, SCORES, LossCurve
from core.firm.drivers import Driver, Plain, driver_of
from core.risk.contributions import Contributions, localise
from core.risk.distribution import LossDistribution, Risk, tail_of
from core.risk.samples import WeightedLosses
from core.simulation.blocks import block_size, blocks
from core.simulation.importance import Shifts, tune

_MOST_KEPT = 10_000_000
"""The risks' own losses that are kept for their contributions."""
_RESAMPLES, _RESAMPLED_SCENARIOS = 20, 25_000


@dataclass(frozen=True, eq=False)
class Capital:
    """At one level. Errors hold the simulation's and the sources'; `simulation_se` is the first alone, of the VaR."""

    risk: Risk
    capital_se: float
    simulation_se: float
    shares: Contributions
    share_se: Array
    """Of each contribution to the VaR less its expected loss."""


@dataclass(frozen=True, eq=False)
class BadYears:
    """The years beyond the highest VaR: each risk's 10%, 50% and 90% points in them, and how often it loses most."""

    quantiles: Array
    largest: Array


@dataclass(frozen=True, eq=False)
class Total:
    capitals: list[Capital]
    losses: LossDistribution
    bad_years: BadYears | None
    resamples: Sequence[tuple[LossDistribution, float]] = ()
    """The loss and its mean under other estimates of the sources, where their errors matter."""


class _Tables:
    """Each risk's loss at the places of a driver's grid."""

    def __init__(self, curves: Sequence[LossCurve], driver: Driver) -> None:
        values = np.array([curve.at(driver.scores) for curve in curves])
        self._values, self._slopes = values.ravel(), np.diff(values, append=values[:, -1:]).ravel()
        self._starts = NODES * np.arange(len(curves))

    def losses(self, places: Array) -> Array:
        left = places.astype(np.intp)
        losses = places - left
        left += self._starts
        losses *= self._slopes.take(left)
        losses += self._values.take(left)
        return np.asarray(losses)


def total_of(
    curves: Sequence[LossCurve],
    copula: Copula | None,
    levels: Sequence[float],
    count: int,
    seed: int,
    progress: Progress,
) -> Total:
    """For rising levels. With no copula, or the comonotone one, the figures add up and nothing is simulated."""
    if copula is None or copula.key == "comonotone":
        return comonotone_total(curves, levels)
    driver = driver_of(copula)
    tables, size, ones = _Tables(curves, driver), len(curves), np.ones(len(curves))

    def moments(factors: Array) -> tuple[Array, Array]:
        totals = tables.losses(driver.places(driver.latent(factors))) @ ones
        # Ranks, since one vast loss must not set the scale of the search.
        return np.argsort(np.argsort(totals)).astype(float) * bool(np.ptp(totals)), np.zeros(len(totals))

    plain = isinstance(driver, Plain)
    shifts = Shifts.none(size) if plain else tune(moments, driver.directions, levels, progress, 0.05 / size)
    # Past this point one risk alone puts the total beyond the VaR, and its excess is known without simulation.
    medians = np.array([curve.at(0.0) for curve in curves])
    caps = medians + max(sum(curve.risk(levels[-1]).var for curve in curves) - medians.sum(), 0.0)
    kept = min(count if plain else max(count // 4, 100_000), count, _MOST_KEPT // size)

    def work(rows: int, rng: np.random.Generator) -> tuple[Array, Array, Array, Array]:
        if isinstance(driver, Plain):
            places, weights = driver.sample(rows, rng), np.ones(rows)
        else:
            factors, weights = shifts.draw(rows, rng)
            places = driver.places(driver.latent(factors))
        losses = tables.losses(places)
        totals = losses @ ones
        losses -= caps
        return totals, weights, np.maximum(losses, 0.0, out=losses) @ ones, places

    found, places, held = np.empty((3, count)), np.empty((kept, size)), 0
    for *columns, own in blocks(work, count, seed, 2 * block_size(size), progress.part(0.0, 0.8)):
        found[:, held : held + len(own)] = columns
        places[held : held + len(own)] = own[: max(kept - held, 0)]
        held += len(own)
    totals, weights, over = found
    order = np.argsort(totals)
    sample = WeightedLosses(totals[order], weights[order], order)
    run = _Run(curves, driver, tables, sample.first(kept), places, caps, over > 0)
    capitals = []
    for level, _ in progress.part(0.8, 1.0).each(levels):
        risk, tail = sample.risk(level), tail_of(level)
        excess = weights * (np.maximum(totals - risk.var, 0.0) - over)
        es = risk.var + (float(excess.mean()) + float(run.excesses.sum())) / tail
        es_se = float(excess.std()) / math.sqrt(count) / tail if math.isfinite(es) else math.nan
        capitals.append(run.capital(replace(risk, es=es, es_se=es_se) if risk.beyond else risk))
    top, resamples = capitals[-1], list[tuple[LossDistribution, float]]()
    if count >= _RESAMPLED_SCENARIOS and top.risk.var_se > 1.1 * top.simulation_se and top.risk.beyond:
        capitals, resamples = run.resampled(capitals, progress.part(1.0, 1.0))
    return Total(capitals, sample, run.bad_years(top.risk.var), resamples)


class _Run:
    """The first scenarios, in which each risk's own loss is known."""

    def __init__(
        self,
        curves: Sequence[LossCurve],
        driver: Driver,
        tables: _Tables,
        sample: WeightedLosses,
        places: Array,
        caps: Array,
        capped: Array,
    ) -> None:
        self._curves, self._driver, self._tables = curves, driver, tables
        self._sample, self._places, self._caps, self._capped = sample, places, caps, capped
        self.excesses = np.array([curve.stop_loss(cap) for curve, cap in zip(curves, caps, strict=True)])

    def capital(self, risk: Risk) -> Capital:
        """A source's error moves the VaR by its mean over the years at the VaR, and the ES by that beyond."""
        near, tail = localise(self._sample, risk.level), tail_of(risk.level)
        places = self._places[near.scenarios]
        losses, at_var, beyond = self._tables.losses(places), near.multipliers[:, 0], near.multipliers[:, 3]
        whole, capped = (
            near.contributions(near.sums(near.scenarios, each)) for each in (losses, np.minimum(losses, self._caps))
        )
        es = capped.es + (self.excesses - self._excess_below(near.risk.var)) / tail
        var_errors, es_errors = np.zeros((2, len(self._curves), REPLICATES))
        for column, curve in enumerate(self._curves):
            if math.isfinite(curve.count):
                scores = self._driver.scores[np.rint(places[:, column]).astype(np.intp)]
                var_errors[column], es_errors[column] = (curve.mean_errors(scores, each) for each in (at_var, beyond))
        finite = np.isfinite(es)
        shares = Contributions(
            _tied(whole.var, whole.var_se, risk.var),
            _tied(es, capped.es_se, risk.es) if finite.all() else es,
            whole.var_se,
            np.where(finite, capped.es_se, np.nan),
        )
        return with_source_errors(self._curves, risk, shares, var_errors, es_errors)

    def resampled(
        self, capitals: list[Capital], progress: Progress
    ) -> tuple[list[Capital], list[tuple[LossDistribution, float]]]:
        """One source's error also moves the others' contributions, which only adding them up again can show."""
        first = self._sample.first(_RESAMPLED_SCENARIOS)
        places, found, resamples = self._places[first.scenarios], [], list[tuple[LossDistribution, float]]()
        for row, _ in progress.each(range(_RESAMPLES)):
            curves = [curve.resampled(row) for curve in self._curves]
            losses, means = _Tables(curves, self._driver).losses(places), np.array([curve.mean for curve in curves])
            sample = WeightedLosses.of(losses.sum(axis=1), first.weights)
            shares = [localise(sample, each.risk.level).allocate(losses) for each in capitals]
            found.append([(own.var, own.es, own.var - np.nan_to_num(means, posinf=0.0, neginf=0.0)) for own in shares])
            resamples.append((sample.tabulated(), float(means.sum())))
        wider = []
        for each, (var, es, capital) in zip(capitals, np.std(found, axis=0, ddof=1), strict=True):
            own = replace(
                each.shares, var_se=np.maximum(each.shares.var_se, var), es_se=np.maximum(each.shares.es_se, es)
            )
            wider.append(replace(each, shares=own, share_se=np.maximum(each.share_se, capital)))
        return wider, resamples

    def _excess_below(self, var: float) -> Array:
        """The part of each excess that falls in years which the others' gains keep within the VaR."""
        below = (self._sample.ordered <= var) & self._capped[self._sample.scenarios]
        losses = self._tables.losses(self._places[self._sample.scenarios[below]])
        return np.asarray(self._sample.weights[below] @ np.maximum(losses - self._caps, 0.0) / len(self._sample))

    def bad_years(self, var: float) -> BadYears | None:
        beyond = np.flatnonzero(self._sample.ordered > var)
        beyond = beyond[:: len(beyond) // 20_000 + 1]
        if len(beyond) < 20:
            return None
        losses, weights = (
            self._tables.losses(self._places[self._sample.scenarios[beyond]]),
            self._sample.weights[beyond],
        )
        quantiles = [np.quantile(each, [0.1, 0.5, 0.9], weights=weights, method="inverted_cdf") for each in losses.T]
        return BadYears(
            np.array(quantiles), np.bincount(losses.argmax(axis=1), weights, losses.shape[1]) / weights.sum()
        )


def _tied(shares: Array, errors: Array, total: float) -> Array:
    """The total is known from more scenarios. The gap to it is shared out by the contributions' variances."""
    variances = np.square(np.nan_to_num(errors))
    variances = variances if variances.any() else np.ones(len(shares))
    return np.asarray(shares + (total - shares.sum()) * variances / variances.sum())


def with_source_errors(
    curves: Sequence[LossCurve], risk: Risk, shares: Contributions, var_errors: Array, es_errors: Array
) -> Capital:
    """The errors have a row for each risk. Sources are estimated apart, so their variances add."""
    of_var, of_es = var_errors.std(axis=1), es_errors.std(axis=1)
    of_capital = (var_errors - [curve.expected_errors for curve in curves]).std(axis=1)
    return Capital(
        replace(risk, var_se=math.hypot(risk.var_se, *of_var), es_se=math.hypot(risk.es_se, *of_es)),
        math.hypot(risk.var_se, *of_capital),
        risk.var_se,
        replace(shares, var_se=np.hypot(shares.var_se, of_var), es_se=np.hypot(shares.es_se, of_es)),
        np.hypot(shares.var_se, of_capital),
    )


def _stand_alone(curves: Sequence[LossCurve], level: float) -> tuple[Array, Array, Array, Array]:
    var, es = np.array([(risk.var, risk.es) for risk in (curve.risk(level) for curve in curves)]).T
    var_errors, es_errors = np.array([curve.risk_errors(level) for curve in curves]).swapaxes(0, 1)
    return var, es, var_errors, es_errors


def _exact(curves: Sequence[LossCurve], level: float, var: Array, es: Array, *errors: Array) -> Capital:
    none = np.where(np.isfinite(es), 0.0, np.nan)
    risk = Risk(level, float(var.sum()), float(es.sum()), 0.0, float(none.sum()))
    return with_source_errors(curves, risk, Contributions(var, es, np.zeros(len(var)), none), *errors)


def _added(curves: Sequence[LossCurve]) -> LossCurve:
    values = np.sum([curve.values for curve in curves], axis=0)
    return LossCurve(values, sum(curve.mean for curve in curves), min(curve.index for curve in curves))


def comonotone_total(curves: Sequence[LossCurve], levels: Sequence[float]) -> Total:
    """VaR and ES both add up when all risks have their bad years together."""
    values, whole = np.array([curve.values for curve in curves]), _added(curves)
    rows = range(_RESAMPLES) if any(math.isfinite(curve.count) for curve in curves) else ()
    resamples = [_added([curve.resampled(row) for curve in curves]) for row in rows]
    scores = -special.ndtri(tail_of(levels[-1]) * np.array([0.9, 0.5, 0.1]))
    beyond = special.ndtri(levels[-1]) < SCORES
    weights = np.exp(-0.5 * SCORES[beyond] ** 2)
    largest = np.bincount(values[:, beyond].argmax(axis=0), weights, len(curves)) / weights.sum()
    capitals = [_exact(curves, level, *_stand_alone(curves, level)) for level in levels]
    return Total(
        capitals,
        whole,
        BadYears(np.array([curve.at(scores) for curve in curves]), largest),
        [(each, each.mean) for each in resamples],
    )


def variance_covariance(curves: Sequence[LossCurve], correlation: Array, level: float) -> Capital:
    """Capital = √(c′Rc) over the stand-alone capitals c, of which risk i has cᵢ(Rc)ᵢ / capital. ES goes alike."""
    means, mean_errors = np.array([curve.mean for curve in curves]), np.array([each.expected_errors for each in curves])
    var, es, var_errors, es_errors = _stand_alone(curves, level)

    def diversified(figures: Array, errors: Array) -> tuple[Array, Array]:
        own = figures - means
        slopes = correlation @ own / (math.sqrt(max(own @ correlation @ own, 0.0)) or 1.0)
        return means + slopes * own, mean_errors + slopes[:, None] * (errors - mean_errors)

    (var, var_errors), (es, es_errors) = diversified(var, var_errors), diversified(es, es_errors)
    return _exact(curves, level, var, es, var_errors, es_errors)


def chance_of_losing(total: Total, mean: float, funds: float, less_capital: bool) -> tuple[float, float]:
    """P(L − mean > funds), or with the capital taken off the funds; and its error, the sources' included."""
    top = total.capitals[-1].risk

    def threshold(var: float, mean: float) -> Array:
        return np.array([mean + funds - (var - mean) * less_capital])

    own, loss = total.losses, threshold(top.var, mean)
    chance, error = (
        own.mean((own.ordered > loss).astype(float))
        if isinstance(own, WeightedLosses)
        else (float(own.exceedance(loss)[0]), 0.0)
    )
    others = [
        each.exceedance(threshold(float(each.upper_quantile(tail_of(top.level))), its)) for each, its in total.resamples
    ]
    return chance, math.hypot(error, float(np.std(others, ddof=1)) if others else 0.0)
