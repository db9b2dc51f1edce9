"""Tests of VaR and ES forecasts against the losses that followed. An exception is a loss strictly above the VaR."""

import math

import numpy as np
from scipy import special
from scipy.optimize import minimize_scalar

from core.base.arrays import Array
from core.dependence.ranks import pseudo_observations
from core.dependence.resampling import Outcome

BASEL_DAYS = 250
_PLUS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.4, 0.5, 0.65, 0.75, 0.85, 1.0)
_REPLICATES = 20_000


def _bernoulli(hits: float, trials: float, chance: float | None = None) -> float:
    """The log-likelihood of a count, at its own frequency unless a `chance` is given. 0·ln 0 is 0."""
    p = (hits / trials if trials else 0.0) if chance is None else chance
    return float(special.xlogy(hits, p) + special.xlog1py(trials - hits, -p))


def _chi_square(statistic: float, degrees: int) -> Outcome:
    return Outcome(max(statistic, 0.0), float(special.chdtrc(degrees, max(statistic, 0.0))))


def kupiec(exceptions: Array, level: float) -> Outcome:
    """Kupiec (1995): the likelihood ratio of the observed frequency against 1 − level. Too few also fails."""
    hits, days = int(exceptions.sum()), len(exceptions)
    return _chi_square(2.0 * (_bernoulli(hits, days) - _bernoulli(hits, days, 1.0 - level)), 1)


def independence(exceptions: Array) -> Outcome:
    """Christoffersen (1998): whether an exception is likelier on the day after one."""
    before, after = exceptions[:-1], exceptions[1:]
    apart = sum(_bernoulli(int(after[rows].sum()), int(rows.sum())) for rows in (before, ~before))
    return _chi_square(2.0 * (apart - _bernoulli(int(after.sum()), len(after))), 1)


def conditional_coverage(exceptions: Array, level: float) -> Outcome:
    return _chi_square(kupiec(exceptions, level).statistic + independence(exceptions).statistic, 2)


def traffic_light(hits: int, days: int, level: float) -> str:
    """Basel Committee (1996): yellow once P(at most this many) reaches 95%, and red at 99.99%."""
    confidence = special.bdtr(hits, days, 1.0 - level)
    return "green" if hits == 0 or confidence < 0.95 else "yellow" if confidence < 0.9999 else "red"


def worst_year(exceptions: Array) -> int:
    """The most exceptions in any 250 days in a row."""
    return int(np.convolve(exceptions, np.ones(min(BASEL_DAYS, len(exceptions)), int), "valid").max())


def acerbi_szekely(losses: Array, var: Array, es: Array, level: float, seed: int) -> Outcome:
    """Z₂ = 1 − Σ Lₜ·1(Lₜ > VaRₜ)/(T·(1 − level)·ESₜ) of Acerbi and Székely (2014). Below 0, ES was too low.

    The one-sided p-value is simulated from a distribution with each day's VaR and ES and an exponential excess. It thus
    needs only those two columns; the statistic's thresholds depend little on the tail's shape.
    """
    if not (np.isfinite(es).all() and (es > 0).all()):
        return Outcome(math.nan, math.nan)
    days, rng = len(losses), np.random.default_rng(seed)
    expected = days * (1.0 - level)
    observed = float((losses / es)[losses > var].sum())
    replicates = int(min(_REPLICATES, max(2000, 4e6 / expected)))
    counts = rng.binomial(days, 1.0 - level, replicates)
    ratio = (var / es)[rng.integers(days, size=counts.sum())]
    shares = ratio + (1.0 - ratio) * rng.standard_exponential(len(ratio))
    simulated = np.bincount(np.repeat(np.arange(replicates), counts), shares, replicates)
    return Outcome(1.0 - observed / expected, (1 + int((simulated >= observed).sum())) / (1 + replicates))


def quantile_loss(losses: Array, var: Array, level: float) -> float:
    """The mean of (L − VaR)·(level − 1(L < VaR)), which the true quantile minimises."""
    return float(np.mean((losses - var) * (level - (losses < var))))


def duration_test(exceptions: Array) -> Outcome:
    """Christoffersen and Pelletier (2004): whether the spells between exceptions have a Weibull shape b other than 1.

    The first and last spells are censored. With n whole spells and the rate fitted, the log-likelihood is
    n·ln(n·b/ΣDᵇ) + (b − 1)·Σ ln D − n, the last sum being over the whole ones.
    """
    return _chi_square(weibull_spells(exceptions)[1], 1)


def weibull_spells(exceptions: Array) -> tuple[float, float]:
    """The shape b, and its likelihood ratio against 1. Exceptions bunch if b < 1, and are too regular if b > 1."""
    days = np.flatnonzero(exceptions) + 1
    if len(days) < 2:
        return math.nan, math.nan
    whole = np.diff(days).astype(float)
    spells = np.array([*whole, *[days[0]] * int(days[0] > 1), *[len(exceptions) - days[-1]] * int(not exceptions[-1])])

    def misfit(shape: float) -> float:
        return -float(len(whole) * math.log(shape / (spells**shape).sum()) + (shape - 1.0) * np.log(whole).sum())

    best = minimize_scalar(misfit, bounds=(1e-3, 10.0), method="bounded", options={"xatol": 1e-9})
    return float(best.x), 2.0 * (misfit(1.0) - float(best.fun))


def dynamic_quantile(exceptions: Array, var: Array, level: float, lags: int = 4) -> Outcome:
    """Engle and Manganelli (2004): whether a constant, four lags or the day's VaR predict hit − (1 − level)."""
    tail, count = 1.0 - level, len(exceptions)
    if count <= 2 * (lags + 2):
        return Outcome(math.nan, math.nan)
    hits = exceptions - tail
    earlier = [hits[lags - lag : count - lag] for lag in range(1, lags + 1)]
    x = np.column_stack([np.ones(count - lags), *earlier, var[lags:] / (np.abs(var).max() or 1.0)])
    slopes, _, rank, _ = np.linalg.lstsq(x, hits[lags:], rcond=1e-10)
    return _chi_square(float(np.square(x @ slopes).sum()) / (tail * level), int(rank))


def dynamic_quantile_p(observed: Outcome, var: Array, level: float, seed: int) -> float:
    """The χ² p-value, or a simulated one where that is small: with few exceptions, one close pair makes it tiny."""
    if not observed.p_value < 0.05:
        return observed.p_value
    rng, replicates = np.random.default_rng(seed), 999
    chance = (dynamic_quantile(rng.random(len(var)) > level, var, level).statistic for _ in range(replicates))
    return (1 + sum(each >= observed.statistic * (1 - 1e-9) for each in chance)) / (1 + replicates)


def plus_factor(hits: int, days: int, level: float) -> float:
    """Basel Committee (1996): what is added to the multiplier of 3. It is defined for 250 days at 99% only."""
    return _PLUS[min(hits, len(_PLUS) - 1)] if (days, level) == (BASEL_DAYS, 0.99) else math.nan


def attribution_test(hypothetical: Array, theoretical: Array) -> tuple[float, float, str]:
    """Basel Committee (2019), MAR32: Spearman's correlation, the Kolmogorov–Smirnov distance, and the zone."""
    spearman = float(np.corrcoef(pseudo_observations(np.column_stack([hypothetical, theoretical])).p.T)[0, 1])
    both = np.concatenate([hypothetical, theoretical])
    first, second = (np.searchsorted(np.sort(each), both, side="right") for each in (hypothetical, theoretical))
    distance = int(np.abs(first - second).max()) / len(hypothetical)
    zone = "green" if spearman > 0.8 and distance < 0.09 else "red" if spearman < 0.7 or distance > 0.12 else "amber"
    return spearman, distance, zone
