"""How many losses a year brings. Each distribution is its mean m and its contagion c, with variance m + c·m²."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Parameter, Part, Registry
from core.fitting.optimise import maximise
from core.margins.counts import MEAN, Count, NegativeBinomial, Poisson
from core.numerics.arithmetic import Prob, quiet

FREQUENCIES: Registry[Count] = Registry("frequency")
FREQUENCIES.register(Poisson)
FREQUENCIES.register(NegativeBinomial)
MOST_TRIALS = 1e9


@FREQUENCIES.register
class Binomial(Count):
    key = "binomial"
    title = "Binomial"
    summary = "A fixed number of chances of a loss each year: counts vary less than Poisson ones."
    parameters = (
        MEAN,
        Parameter("trials", "Trials", "The most losses that a year can have.", 1.0, MOST_TRIALS, "[]", typical=250),
    )
    trials: float

    def __init__(self, mean: float, trials: float) -> None:
        if trials != round(trials):
            raise InputError(f"trials must be a whole number, not {trials:g}.")
        if mean > trials:
            raise InputError(f"{mean:,.6g} losses a year cannot come from {trials:,.0f} trials.")
        super().__init__(mean=mean, trials=trials)

    def at_most(self, count: Array) -> Prob:
        rest, chance = np.maximum(self.trials - count, 1.0), self.mean / self.trials
        above = np.where(count < self.trials, special.betainc(count + 1.0, rest, chance), 0.0)
        return Prob(np.where(count < self.trials, special.betaincc(count + 1.0, rest, chance), 1.0), above)

    def log_mass(self, count: Array) -> Array:
        rest, chance = self.trials - count, self.mean / self.trials
        ways = -math.log1p(self.trials) - special.betaln(np.maximum(rest, 0.0) + 1.0, count + 1.0)
        return np.where(rest < 0, -np.inf, ways + special.xlogy(count, chance) + special.xlog1py(rest, -chance))


def contagion(distribution: Count) -> float:
    return (
        1.0 / distribution.size
        if isinstance(distribution, NegativeBinomial)
        else -1.0 / distribution.trials
        if isinstance(distribution, Binomial)
        else 0.0
    )


def variance(distribution: Count) -> float:
    return max(distribution.mean * (1.0 + contagion(distribution) * distribution.mean), 0.0)


def with_mean(distribution: Count, mean: float) -> Count:
    """Recording each loss with a fixed chance changes the mean and leaves the contagion alone."""
    return type(distribution)(**{**distribution.values(), "mean": mean})


def safe_log1p(x: Array) -> Array:
    """NumPy's loses the digits of a small complex number. A logarithm of zero is kept finite, to be multiplied."""
    with quiet():
        value = np.asarray(special.log1p(x))
    value.real = np.maximum(value.real, -745.0)
    return value


def log_generating(distribution: Count, w: Array) -> Array:
    """ln E(1 − w)^N = −ln(1 + c·m·w)/c. Taking w rather than 1 − w keeps its digits when m is huge."""
    c = contagion(distribution)
    return safe_log1p(c * distribution.mean * w) / -c if c else -distribution.mean * w


def draw_counts(distribution: Count, years: int, rng: np.random.Generator) -> Array:
    if isinstance(distribution, Binomial):
        return rng.binomial(int(distribution.trials), distribution.mean / distribution.trials, years)
    c = contagion(distribution)
    return np.asarray(rng.poisson(rng.gamma(1.0 / c, c * distribution.mean, years) if c else distribution.mean, years))


def over(distribution: Count, years: float) -> Count:
    """The count of part of a year. Negative binomial parts are independent, so that they add up to the year's
    distribution."""
    size = {"size": distribution.size * years} if isinstance(distribution, NegativeBinomial) else {}
    return type(distribution)(**{**distribution.values(), "mean": distribution.mean * years, **size})


@dataclass(frozen=True)
class FrequencyFit:
    distribution: Count
    errors: dict[str, float]
    """Standard errors of what was fitted; NaN where there is none."""
    log_likelihood: float = math.nan
    remark: str = ""


def fit_frequency(part: Part, counts: Array, exposures: Array, undated: float = 0.0) -> FrequencyFit:
    """By maximum likelihood, from the count of each calendar year and the share of that year that was observed.

    Losses with no date raise the mean, and say nothing about the spread.
    """
    family = FREQUENCIES[part.family]
    given = family.given(part)
    years = float(exposures.sum())
    dated = {"mean": float(counts.sum()) / years, **given}
    mean = given.get("mean", dated["mean"] + undated / years)
    if not mean > 0:
        raise InputError("It has no usable loss in the period. Type its losses a year.")
    shares = [(float(share), counts[exposures == share].astype(float)) for share in np.unique(exposures)]

    def height(values: dict[str, Any]) -> float:
        distribution = family(**{**dated, **values})
        return sum(float(over(distribution, share).log_density(seen).sum()) for share, seen in shares)

    found: dict[str, float] = {}
    errors: dict[str, float] = {}
    remark = ""
    if open_keys := [p.key for p in family.parameters[1:] if p.key not in given]:
        key = open_keys[0]
        if len(counts) < 3 or not counts.any():
            raise InputError(
                f"Fitting the {key} of the {family.title} distribution needs dated losses over three years or more."
            )
        if family is Binomial:
            least = max(float(counts.max()), math.ceil(mean))
            tried = np.unique(np.round(least + np.append(np.arange(60), np.geomspace(60, 1e7, 240))))
            found[key] = float(max(tried, key=lambda trials: height({key: trials})))
            errors[key], at_limit = math.nan, found[key] > 1e6
        else:
            best = maximise(height, family.parameters[1:], {key: 3.0})
            found[key], at_limit = best.values[key], best.values[key] > 1e5
            bend = 2.0 * best.height - sum(height({key: found[key] * math.exp(step)}) for step in (-0.01, 0.01))
            errors[key] = found[key] * 0.01 / math.sqrt(bend) if bend > 0 and not at_limit else math.nan
        if at_limit:
            way = "less" if family is Binomial else "more"
            remark = f"the yearly counts vary no {way} than Poisson ones, so {key} ran to its limit."
    distribution = family(**{**dated, **found, "mean": mean})
    if "mean" not in given:
        errors = {"mean": math.sqrt(variance(distribution) / years), **errors}
    return FrequencyFit(distribution, errors, height(found) if counts.any() else math.nan, remark)


def dispersion_p_value(counts: Array, exposures: Array) -> float:
    """The chance that Poisson counts would vary this much, by Pearson's χ². NaN with too few losses to tell."""
    expected = counts.sum() * exposures / exposures.sum()
    if len(counts) < 3 or expected.mean() < 2:
        return math.nan
    return float(special.chdtrc(len(counts) - 1, np.sum(np.square(counts - expected) / expected)))
